"""The command `dose`."""

from typing import Annotated, Any

import typer

import wq_trace
from wq_trace.cli.answering import say_answer
from wq_trace.cli.app import NetworkFile, OutFolder, app, with_settings

ADVICE_PANEL = "What to change"
Minimum = Annotated[float | None, typer.Option(metavar="MG_L", help="Least chlorine at the tap. Default: the limit.")]


@app.command(rich_help_panel=ADVICE_PANEL)
@with_settings
def dose(
    network: NetworkFile,
    out: OutFolder,
    minimum: Minimum = None,
    coverage: Annotated[float, typer.Option(metavar="SHARE", help="Share of demand to keep above it.")] = 0.95,
    **settings: Any,
) -> None:
    """Find the least source chlorine that is enough."""
    say_answer(wq_trace.dose(network, minimum=minimum, coverage=coverage, out=out, **settings), out)
