"""The command `flush`."""

from typing import Annotated, Any

import typer

import wq_trace
from wq_trace.cli.answering import say_answer
from wq_trace.cli.app import (
    ADVICE,
    MINIMUM,
    RUN_OPTIONS,
    WORKER_OPTIONS,
    Candidates,
    NetworkFile,
    Options,
    OutFolder,
    command,
)

_OPTIONS: Options = {
    "kind": (str, "KIND", None, "bleed (default: day and night), flusher (each day) or hydrant (every few days)."),
    "minutes": (int, "N", None, "Length of each flush. Default: the least for a flusher, 60 for a hydrant."),
    "every_days": (int, "N", None, "Days from one opening of a hydrant to the next. Default: the most that will do."),
    "start_hour": (int, "HOUR", None, "Clock hour at which a flusher or hydrant opens. Default: 2."),
    "coverage": (float, "SHARE", None, "Share of demand above the minimum that is enough. Default: 1."),
    "min_pressure_m": (float, "M", None, "Least pressure at the taps. Default: 15."),
}


@command(_OPTIONS | MINIMUM | RUN_OPTIONS | WORKER_OPTIONS, ADVICE)
def flush(
    network: NetworkFile,
    out: OutFolder,
    flow: Annotated[
        float | None, typer.Option(metavar="L_S", help="The flow while it runs. Default: the search chooses.")
    ] = None,
    candidates: Candidates = None,
    **options: Any,
) -> None:
    """Find the best flushing point, and the least water that does the job."""
    say_answer(wq_trace.flush(network, flow_l_s=flow, candidates=candidates, out=out, **options), out)
