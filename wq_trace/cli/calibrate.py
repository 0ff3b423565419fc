"""The command `calibrate`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import wq_trace
from wq_trace.cli.app import RUN_OPTIONS, SAMPLE_OPTIONS, NetworkFile, Options, OutFolder, command
from wq_trace.cli.terminal import complain, notices_in, number, say, say_table, warn
from wq_trace.notices import Level, notice
from wq_trace.report.words import fit_in_words

_MODELS = (
    "auto, diameter, bulk, wall, bulk-wall, wall-zero, wall-mixed, second-order, two-reactant, roughness or groups."
)
_METHOD: Options = {
    "model": (str, "NAME", None, f"{_MODELS} Default: auto."),
    "thm_law": (str, "NAME", None, "auto (default), thmfp, or yield on the chlorine used."),
    "pipes": (Path, "FILE", None, "Table of pipes, for --model groups."),
    "group_by": (str, "COLUMN", None, "Its column. Without a table: tag, diameter or roughness."),
    "folds": (int, "N", None, "Folds of sites to cross-validate; 0 for none. Default: 5."),
    "robust": (bool, None, None, "Let outliers count for less."),
    "rounds": (str, "KIND", None, "Split dated samples by week, month, quarter or file. Default: auto, by their gaps."),
    "inlet": (list[str], "NODE[=SOURCE]", None, "Samples at this node or site give a source's quality."),
    "start": (str, "YYYY-MM-DD HH:MM", None, "When the model's hour 0 is."),
}


@command(_METHOD | RUN_OPTIONS | SAMPLE_OPTIONS)
def calibrate(
    network: NetworkFile,
    samples: Annotated[list[Path], typer.Argument(metavar="SAMPLES...", help="One or more tables of samples.")],
    out: OutFolder,
    **options: Any,
) -> None:
    """Fit decay to sampling campaigns, and say how far the result can be trusted."""
    fit = wq_trace.calibrate(network, *samples, out=out, **options).fit
    for note in fit["notes"]:
        complain("Read", note)
    level: Level = "note" if fit["inp_proof"]["status"] == "agrees" else "warning"
    about_inp = (notice("calibrated-inp", level, each).about("calibrated.inp") for each in fit["inp_notes"])
    warn([*notices_in(fit), *about_inp])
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
