"""The command `bottles`."""

from pathlib import Path
from typing import Annotated

import typer

import wq_trace
from wq_trace.cli.app import OutFolder, app
from wq_trace.cli.terminal import say, say_table, warn
from wq_trace.wording import count_of


@app.command()
def bottles(
    table: Annotated[
        Path,
        typer.Argument(metavar="TABLE", help="Columns: bottle, hour, temperature_c, chlorine_mg_l, thm_ug_l."),
    ],
    out: OutFolder,
    thmfp: Annotated[
        float | None, typer.Option(metavar="UG_L", help="THM formation potential. Default: the 72-hour reading.")
    ] = None,
    fit_thmfp: Annotated[bool, typer.Option("--fit-thmfp", help="Estimate the formation potential too.")] = False,
    thm_exposure: Annotated[str, typer.Option(metavar="KIND", help="integrated or inlet.")] = "integrated",
    encoding: Annotated[str | None, typer.Option(metavar="NAME", help="The table's, if the guess is wrong.")] = None,
) -> None:
    """Fit bulk decay and THM formation to bottle tests."""
    fit = wq_trace.bottles(
        table,
        out,
        thmfp=thmfp,
        fit_thmfp=fit_thmfp,
        thm_exposure=thm_exposure,  # type: ignore[arg-type]
        encoding=encoding,
    ).fit
    warn(fit["warnings"])
    say(f"Fitted to {count_of(fit['n'], 'reading')} from {count_of(len(fit['bottles']), 'bottle')}.")
    rows = []
    for name, entry in fit["parameters"].items():
        spread = ["", "not fitted" if name in fit["fixed"] else "unknown"]
        if entry["stderr"] is not None:
            spread = [f"{entry['stderr']:.2g}", f"{entry['lower']:.4g} to {entry['upper']:.4g}"]
        rows.append([name, f"{entry['value']:.4g}", *spread, entry["unit"]])
    say_table(["Parameter", "Value", "Std error", "95% interval", "Unit"], rows, text_columns=[0, 3, 4])
    say(f"Results are in {out}. Look at {out / 'bottles.png'}, then give {out / 'study.toml'} to run --study.")
