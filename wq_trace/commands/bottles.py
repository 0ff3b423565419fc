"""Bulk decay and THM formation from bottle tests."""

from typing import Literal

from wq_trace.errors import InputError
from wq_trace.fitting.bottles.laws import BottleFit, fit_bottles
from wq_trace.fitting.bottles.readings import read_bottles
from wq_trace.reading.table import TableSource
from wq_trace.report.bottle_figure import save_bottle_figure
from wq_trace.report.folder import FilePath, check_folder, replacing, write_json
from wq_trace.report.tables import write_csv
from wq_trace.settings import resolve_settings, study_text


def bottles(
    table: TableSource,
    out: FilePath | None = None,
    *,
    thmfp: float | None = None,
    fit_thmfp: bool = False,
    thm_exposure: Literal["integrated", "inlet"] = "integrated",
    encoding: str | None = None,
) -> BottleFit:
    """Fit the readings in `table`, and write the result files if `out` names a folder.

    The THM formation potential is the 72-hour reading, unless `thmfp` gives it in µg/L or `fit_thmfp` is set.
    """
    if thmfp is not None and fit_thmfp:
        message = "The formation potential is both given and to be fitted. Drop one of the two."
        raise InputError(message, "thmfp", "fit_thmfp", code="bad-setting")
    given = resolve_settings(None, {"thmfp": thmfp, "thm_exposure": thm_exposure})
    if thmfp is not None and not given.thmfp_ug_l:
        raise InputError(f"The formation potential is {thmfp!r}, but it must be above 0.", "thmfp", code="bad-setting")
    check_folder(out)
    result = fit_bottles(read_bottles(table, encoding), given, fit_thmfp)
    if out is not None:
        with replacing(out, inputs=[table]) as folder:
            write_json(folder / "fit.json", result.fit)
            write_csv(folder / "residuals.csv", result.residuals)
            (folder / "study.toml").write_text(study_text(result.study), encoding="utf-8")
            save_bottle_figure(result, folder / "bottles.png")
    return result
