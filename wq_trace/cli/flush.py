"""The command `flush`."""

from typing import Annotated, Any

import typer

import wq_trace
from wq_trace.cli.answering import WORKER_OPTIONS, say_answer
from wq_trace.cli.app import RUN_OPTIONS, NetworkFile, OutFolder, app, with_options
from wq_trace.cli.dose import ADVICE_PANEL, Minimum


@app.command(rich_help_panel=ADVICE_PANEL)
@with_options(RUN_OPTIONS | WORKER_OPTIONS)
def flush(
    network: NetworkFile,
    out: OutFolder,
    flow: Annotated[float, typer.Option(metavar="L_S", help="The flush, in L/s, day and night.")] = 1.0,
    minimum: Minimum = None,
    candidate: Annotated[list[str] | None, typer.Option(metavar="NODE", help="Try only these. Repeatable.")] = None,
    **options: Any,
) -> None:
    """Rank flushing points by gain per cubic metre."""
    say_answer(wq_trace.flush(network, flow_l_s=flow, minimum=minimum, candidates=candidate, out=out, **options), out)
