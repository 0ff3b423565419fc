"""The command `next-sites`."""

from pathlib import Path
from typing import Any

import wq_trace
from wq_trace.cli.answering import say_answer
from wq_trace.cli.app import ADVICE, RUN_OPTIONS, SAMPLE_OPTIONS, NetworkFile, Options, OutFolder, SampleFiles, command

_OPTIONS: Options = {
    "count": (int, "N", None, "How many sites. Default: 8."),
    "goal": (str, "NAME", None, "spread (default), map (its least uncertainty) or compliance (for regulators)."),
    "reachable": (Path, "FILE", None, "Table of nodes. Default: junctions with demand."),
    "first_hour": (float, "HOUR", None, "Earliest clock hour for a sample. Default: 8."),
    "last_hour": (float, "HOUR", None, "Latest clock hour. Default: 17."),
}


@command(_OPTIONS | RUN_OPTIONS | SAMPLE_OPTIONS, ADVICE)
def next_sites(network: NetworkFile, out: OutFolder, samples: SampleFiles = None, **options: Any) -> None:
    """Choose where and when to sample next, given any past samples."""
    say_answer(wq_trace.next_sites(network, *samples or (), out=out, **options), out)
