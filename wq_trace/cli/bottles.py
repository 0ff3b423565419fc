"""The command `bottles`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import wq_trace
from wq_trace.cli.app import RUN_OPTIONS, Options, OutFolder, command
from wq_trace.cli.terminal import notices_in, say, say_table, warn
from wq_trace.wording import count_of

_OPTIONS: Options = {
    "thmfp": (float, "UG_L", None, "THM formation potential. Default: the 72-hour reading."),
    "fit_thmfp": (bool, None, None, "Estimate the formation potential too."),
    **{name: RUN_OPTIONS[name] for name in ("thm_exposure", "encoding")},
}
_COLUMNS = "Columns: bottle, hour, temperature_c, chlorine_mg_l, thm_ug_l."


@command(_OPTIONS)
def bottles(
    table: Annotated[Path, typer.Argument(metavar="TABLE", help=_COLUMNS)], out: OutFolder, **options: Any
) -> None:
    """Fit bulk decay and THM formation to bottle tests."""
    fit = wq_trace.bottles(table, out, **options).fit
    warn(notices_in(fit))
    say(f"Fitted to {count_of(fit['n'], 'reading')} from {count_of(len(fit['bottles']), 'bottle')}.")
    rows = []
    for name, entry in fit["parameters"].items():
        spread = ["", "not fitted" if name in fit["fixed"] else "unknown"]
        if entry["stderr"] is not None:
            spread = [f"{entry['stderr']:.2g}", f"{entry['lower']:.4g} to {entry['upper']:.4g}"]
        rows.append([name, f"{entry['value']:.4g}", *spread, entry["unit"]])
    say_table(["Parameter", "Value", "Std error", "95% interval", "Unit"], rows, text_columns=[0, 3, 4])
    say(f"Results are in {out}. Look at {out / 'bottles.png'}, then give {out / 'study.toml'} to run --study.")
