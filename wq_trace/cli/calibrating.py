"""The commands `calibrate` and `demo`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import wq_trace
from wq_trace.cli.app import NetworkFile, OutFolder, app, with_settings
from wq_trace.cli.terminal import progress_bar, say, warn
from wq_trace.report.words import fit_in_words, run_in_words


@app.command()
@with_settings
def calibrate(
    network: NetworkFile,
    samples: Annotated[Path, typer.Argument(metavar="SAMPLES", help="Table of measured chlorine.")],
    out: OutFolder,
    model: Annotated[str, typer.Option(help="Decay model.")] = "diameter",
    **settings: Any,
) -> None:
    """Fit decay to sampling campaigns."""
    calibration = wq_trace.calibrate(network, samples, out=out, model=model, **settings)
    warn(calibration.fit["warnings"])
    say(*fit_in_words(calibration.fit), f"Results are in {out}.")


@app.command()
def demo(out: OutFolder = Path("demo")) -> None:
    """Calibrate and map a synthetic district, to see what wq-trace does."""
    with progress_bar():
        calibration, result = wq_trace.demo(out)
    warn([*calibration.fit["warnings"], *result.warnings])
    say("A synthetic district and campaign.", "", *fit_in_words(calibration.fit), "", *run_in_words(result.summary))
    say("", f"Open {out / 'map' / 'map.html'}.")
