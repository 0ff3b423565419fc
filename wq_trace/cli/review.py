"""The command `review`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import wq_trace
from wq_trace.cli.app import RUN_OPTIONS, SAMPLE_OPTIONS, UNITS, NetworkFile, Options, OutFolder, command
from wq_trace.cli.terminal import complain, say, warn
from wq_trace.report.words import basis_in_words

_METHOD: Options = {
    "rules": (str, "NAME|FILE", None, "us, japan, eu, uk, who or your own file of rules. Default: as the limits."),
    "rounds": (str, "KIND", None, "Split dated samples by week, month, quarter or file. Default: auto, by their gaps."),
    "inlet": (list[str], "SITE[=SOURCE]", None, "Samples at this site or node give a source's quality."),
}


@command(_METHOD | UNITS | RUN_OPTIONS | SAMPLE_OPTIONS)
def review(
    network: NetworkFile,
    samples: Annotated[list[Path], typer.Argument(metavar="SAMPLES...", help="Every table of results so far.")],
    out: OutFolder,
    **options: Any,
) -> None:
    """Check results for compliance, trends and surprises, and write a report to hand over."""
    found = wq_trace.review(network, *samples, out=out, **options)
    summary = found.summary
    for note in summary["notes"]:
        complain("Read", note)
    warn(found.notices)
    say(found.headline, *summary["points"], "", "What to do:", *(f"  {action}" for action in summary["actions"]))
    say("", *basis_in_words(summary), f"Results are in {out}. Hand over {out / 'report.pdf'}.")
