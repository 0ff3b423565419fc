"""The commands `what-if` and `flush`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import wq_trace
from wq_trace.cli.advising import Minimum
from wq_trace.cli.answering import WORKER_OPTIONS, say_answer
from wq_trace.cli.app import RUN_OPTIONS, NetworkFile, OutFolder, app, with_options

_PANEL = "What to change"


@app.command("what-if", rich_help_panel=_PANEL)
@with_options(RUN_OPTIONS | WORKER_OPTIONS)
def what_if(
    network: NetworkFile,
    scenarios: Annotated[Path, typer.Argument(metavar="SCENARIOS", help="TOML file of the changes to try.")],
    out: OutFolder,
    **options: Any,
) -> None:
    """Compare changes to valves, pipes, tanks, demand or temperature with today."""
    say_answer(wq_trace.what_if(network, scenarios, out=out, **options), out)


@app.command(rich_help_panel=_PANEL)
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
