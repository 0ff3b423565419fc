"""The command `calibrate`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import wq_trace
from wq_trace.cli.app import RUN_OPTIONS, SAMPLE_OPTIONS, NetworkFile, OutFolder, app, with_options
from wq_trace.cli.terminal import complain, number, say, say_table, warn
from wq_trace.report.words import fit_in_words

_MODELS = "auto, diameter, bulk, wall, bulk-wall, wall-zero, wall-mixed, second-order, roughness or groups."


@app.command()
@with_options(RUN_OPTIONS | SAMPLE_OPTIONS)
def calibrate(
    network: NetworkFile,
    samples: Annotated[list[Path], typer.Argument(metavar="SAMPLES...", help="Tables of samples, one a campaign.")],
    out: OutFolder,
    model: Annotated[str, typer.Option(metavar="NAME", help=_MODELS)] = "auto",
    pipes: Annotated[Path | None, typer.Option(metavar="FILE", help="Table of pipes, for --model groups.")] = None,
    group_by: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="Its column. Without a table: tag, diameter or roughness.")
    ] = None,
    folds: Annotated[int, typer.Option(metavar="N", help="Folds of sites to cross-validate; 0 for none.")] = 5,
    robust: Annotated[bool, typer.Option("--robust", help="Let outliers count for less.")] = False,
    inlet: Annotated[
        list[str] | None, typer.Option(metavar="NODE[=SOURCE]", help="Samples at this node give a source's quality.")
    ] = None,
    start: Annotated[str | None, typer.Option(metavar="YYYY-MM-DD HH:MM", help="When the model's hour 0 is.")] = None,
    **settings: Any,
) -> None:
    """Fit decay to sampling campaigns, and say how far the result can be trusted."""
    method: dict[str, Any] = {"model": model, "pipes": pipes, "group_by": group_by, "folds": folds, "robust": robust}
    fit = wq_trace.calibrate(network, *samples, out=out, inlet=inlet or (), start=start, **method, **settings).fit
    for note in fit["notes"]:
        complain("Read", note)
    warn([*fit["warnings"], *(f"calibrated.inp: {note}" for note in fit["inp_notes"])])
    if fit["comparison"]:
        rows = (
            [
                each["model"],
                str(each["parameters"]),
                number(each["rmse"], 4),
                number(each["cv_rmse"], 4),
                "chosen" * each["chosen"],
            ]
            for each in fit["comparison"]
        )
        say_table(["Model", "Parameters", "RMSE", "At unseen sites", ""], rows)
        say("")
    proven = [f"calibrated.inp: {fit['inp_proof']['message']}"] * (fit["inp_proof"]["status"] == "agrees")
    say(*fit_in_words(fit), *proven, f"Results are in {out}. Open {out / 'report.html'}.")
