"""The commands `design` and `downsize`."""

from pathlib import Path
from typing import Any

import wq_trace
from wq_trace.cli.answering import say_answer
from wq_trace.cli.app import RUN_OPTIONS, STUDIES, WORKER_OPTIONS, NetworkFile, Options, OutFolder, command

_PANEL = "Criteria"
_CRITERIA: Options = {
    "criteria": (Path, "FILE", _PANEL, "TOML file of design criteria. Options beat it."),
    "population": (int, "N", _PANEL, "People served, which sets the fire flow."),
    "storeys": (int, "N", _PANEL, "Storeys fed directly, 1 to 5, which sets the least pressure. Default: 2."),
    "fire_flow": (float, "L_S", _PANEL, "Fire flow, in place of the population's. 0 leaves the fire out."),
    "fire_node": (list[str], "NODE", _PANEL, "Try a fire here. Repeat for more. Default: each node with demand."),
    "peak_day_factor": (float, "X", _PANEL, "Peak-day demand over the file's mean. Default: 1."),
    "peak_hour_factor": (float, "X", _PANEL, "Peak-hour demand over the peak day's. Default: the file's patterns."),
}
_SIZES: Options = {
    "stock": (list[float], "MM", _PANEL, "A diameter that may be used. Repeat for each."),
    "keep_pipe": (list[str], "PIPE", _PANEL, "Leave this pipe as it is. Repeat for more."),
}


@command(_CRITERIA | RUN_OPTIONS | WORKER_OPTIONS, STUDIES)
def design(network: NetworkFile, out: OutFolder, **options: Any) -> None:
    """Check pressure, velocity and chlorine in operation, at the peak hour and in a fire."""
    say_answer(wq_trace.design(network, out=out, **options), out)


@command(_CRITERIA | _SIZES | RUN_OPTIONS | WORKER_OPTIONS, STUDIES)
def downsize(network: NetworkFile, out: OutFolder, **options: Any) -> None:
    """Propose smaller pipes, with and without fire flow, and show the effect on the water."""
    say_answer(wq_trace.downsize(network, out=out, **options), out)
