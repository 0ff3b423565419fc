"""The command `bottles`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import wq_trace
from wq_trace.cli.app import BOTTLE_TABLE_OPTIONS, RUN_OPTIONS, Options, OutFolder, command
from wq_trace.cli.terminal import notices_in, number, say, say_table, warn
from wq_trace.wording import count_of

_OPTIONS: Options = {
    "model": (str, "NAME", None, "auto (default), bulk (first order), second-order or two-reactant."),
    "thm_law": (str, "NAME", None, "auto (default), thmfp, or yield on the chlorine used."),
    "thmfp": (float, "UG_L", None, "THM formation potential. Default: the 72-hour reading."),
    "fit_thmfp": (bool, None, None, "Estimate the formation potential too."),
    **{
        name: RUN_OPTIONS[name]
        for name in ("thm_exposure", "disinfectant", "ph", "alkalinity", "free_ammonia", "encoding")
    },
}
_COLUMNS = "Columns: bottle, hour, dose_mg_l, temperature_c, chlorine_mg_l, thm_ug_l, haa5_ug_l."


@command(_OPTIONS | BOTTLE_TABLE_OPTIONS)
def bottles(
    table: Annotated[Path, typer.Argument(metavar="TABLE", help=_COLUMNS)], out: OutFolder, **options: Any
) -> None:
    """Choose and fit the laws of bulk decay and by-products from bottle tests."""
    fit = wq_trace.bottles(table, out, **options).fit
    warn(notices_in(fit))
    say(f"Fitted to {count_of(fit['n'], 'reading')} from {count_of(len(fit['bottles']), 'bottle')}.")
    rows = [
        [each["model"], number(each["rmse"], 3), number(each["left_out_rmse"], 3), "chosen" * each["chosen"]]
        for each in fit["comparison"]
    ]
    say("")
    say_table(["Model", "RMSE, mg/L", "At a dose left out", ""], rows)
    say("")
    rows = []
    for name, entry in fit["parameters"].items():
        spread = ["", "not fitted" if name in fit["fixed"] else "unknown"]
        if entry["stderr"] is not None:
            spread = [f"{entry['stderr']:.2g}", f"{entry['lower']:.4g} to {entry['upper']:.4g}"]
        use = "not in the study" * (name in fit["not_in_study"])
        rows.append([name, f"{entry['value']:.4g}", *spread, entry["unit"], use])
    say_table(["Parameter", "Value", "Std error", "95% interval", "Unit", ""], rows, text_columns=[0, 3, 4, 5])
    say(f"Results are in {out}. Look at {out / 'bottles.png'}, then give {out / 'study.toml'} to calibrate --study.")
