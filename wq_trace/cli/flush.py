"""The command `flush`."""

from typing import Annotated, Any

import typer

import wq_trace
from wq_trace.cli.answering import say_answer
from wq_trace.cli.app import ADVICE, MINIMUM, RUN_OPTIONS, WORKER_OPTIONS, Candidates, NetworkFile, OutFolder, command


@command(MINIMUM | RUN_OPTIONS | WORKER_OPTIONS, ADVICE)
def flush(
    network: NetworkFile,
    out: OutFolder,
    flow: Annotated[float, typer.Option(metavar="L_S", help="The flush, in L/s, day and night.")] = 1.0,
    candidates: Candidates = None,
    **options: Any,
) -> None:
    """Rank flushing points by gain per cubic metre."""
    say_answer(wq_trace.flush(network, flow_l_s=flow, candidates=candidates, out=out, **options), out)
