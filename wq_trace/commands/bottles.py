"""Bulk decay and by-products from bottle tests."""

from typing import Any, Literal

from wq_trace.commands.calibrate import take_sample_options
from wq_trace.errors import InputError
from wq_trace.fitting.bottles.decay import check_law_name
from wq_trace.fitting.bottles.fit import BottleFit, fit_bottles
from wq_trace.fitting.bottles.readings import read_bottles
from wq_trace.fitting.yields import check_thm_law
from wq_trace.reading.table import TableSource
from wq_trace.report.bottle_figure import save_bottle_figure
from wq_trace.report.folder import FilePath, check_folder, replacing, write_json
from wq_trace.report.tables import write_csv
from wq_trace.settings import resolve_settings, study_text


def bottles(
    table: TableSource,
    out: FilePath | None = None,
    *,
    model: str = "auto",
    thm_law: str = "auto",
    thmfp: float | None = None,
    fit_thmfp: bool = False,
    thm_exposure: Literal["integrated", "inlet"] = "integrated",
    disinfectant: str | None = None,
    ph: float | None = None,
    alkalinity: float | None = None,
    free_ammonia: float | None = None,
    encoding: str | None = None,
    **reading: Any,
) -> BottleFit:
    """Fit the readings in `table`, and write the result files if `out` names a folder.

    `model` is auto, bulk, second-order or two-reactant, and `thm_law` is auto, thmfp or yield.
    The THM formation potential is the 72-hour reading, unless `thmfp` gives it in µg/L or `fit_thmfp` is set.
    `reading` says how to read the table, as for samples.
    """
    options = take_sample_options(reading, encoding)
    for name in reading:
        raise InputError(f"{name!r} is not an option of a bottle test. Check its spelling.", code="bad-setting")
    if thmfp is not None and fit_thmfp:
        message = "The formation potential is both given and to be fitted. Drop one of the two."
        raise InputError(message, "thmfp", "fit_thmfp", code="bad-setting")
    water = {"disinfectant": disinfectant, "ph": ph, "alkalinity": alkalinity, "free_ammonia": free_ammonia}
    given = resolve_settings(None, {"thmfp": thmfp, "thm_exposure": thm_exposure, **water})
    if thmfp is not None and not given.thmfp_ug_l:
        raise InputError(f"The formation potential is {thmfp!r}, but it must be above 0.", "thmfp", code="bad-setting")
    if not given.is_chloramine and (ph, alkalinity, free_ammonia) != (None, None, None):
        message = "pH, alkalinity and free ammonia are used only for chloramine. Name it, or leave them out."
        raise InputError(message, "disinfectant=chloramine", code="bad-setting")
    check_law_name(model, given)
    check_thm_law(thm_law, wants_potential=thmfp is not None or fit_thmfp)
    if given.is_chloramine and (thm_law == "thmfp" or thmfp is not None or fit_thmfp):
        message = "In bottles of chloramine, THM is fitted as a yield. Leave out the formation potential."
        raise InputError(message, "thm_law=yield", code="rival-laws")
    check_folder(out)
    result = fit_bottles(read_bottles(table, options=options), given, model, thm_law, fit_thmfp)
    if out is not None:
        with replacing(out, inputs=[table]) as folder:
            write_json(folder / "fit.json", result.fit)
            write_csv(folder / "residuals.csv", result.residuals)
            (folder / "study.toml").write_text(study_text(result.study), encoding="utf-8")
            save_bottle_figure(result, folder / "bottles.png")
    return result
