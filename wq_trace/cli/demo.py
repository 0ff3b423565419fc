"""The command `demo`."""

from pathlib import Path

import wq_trace
from wq_trace.cli.app import OutFolder, app
from wq_trace.cli.terminal import notices_in, progress_bar, say, warn
from wq_trace.report.words import fit_in_words, run_in_words


@app.command()
def demo(out: OutFolder = Path("demo")) -> None:
    """Calibrate and map a synthetic district, to see what wq-trace does."""
    with progress_bar():
        calibration, result = wq_trace.demo(out)
    warn([*notices_in(calibration.fit), *result.notices])
    say("A synthetic district and campaign.", "", *fit_in_words(calibration.fit), "", *run_in_words(result.summary))
    say("", f"Open {out / 'map' / 'map.html'} and {out / 'fit' / 'report.html'}.")
