"""The commands `dose`, `boosters` and `why`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import wq_trace
from wq_trace.cli.answering import say_answer
from wq_trace.cli.app import NetworkFile, OutFolder, app, with_settings

_PANEL = "What to change"
Minimum = Annotated[float | None, typer.Option(metavar="MG_L", help="Least chlorine at the tap. Default: the limit.")]


@app.command(rich_help_panel=_PANEL)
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


@app.command(rich_help_panel=_PANEL)
@with_settings
def boosters(
    network: NetworkFile,
    out: OutFolder,
    count: Annotated[int, typer.Option(metavar="N", help="At most this many, from 1 to 5.")] = 3,
    minimum: Minimum = None,
    max_setpoint: Annotated[float | None, typer.Option(metavar="MG_L", help="Default: the sources' chlorine.")] = None,
    candidate: Annotated[list[str] | None, typer.Option(metavar="NODE", help="Try only these. Repeatable.")] = None,
    **settings: Any,
) -> None:
    """Find the best booster sites and their set-points."""
    settings.update(count=count, minimum=minimum, max_setpoint=max_setpoint, candidates=candidate)
    say_answer(wq_trace.boosters(network, out=out, **settings), out)


@app.command(rich_help_panel=_PANEL)
@with_settings
def why(
    network: NetworkFile,
    node: Annotated[str, typer.Option("--node", "--to", metavar="NODE", help="Where chlorine is low.")],
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Folder for the map and table.")] = None,
    worst: Annotated[bool, typer.Option("--worst", help="At its worst time, not over the whole cycle.")] = False,
    **settings: Any,
) -> None:
    """Rank the pipes and tanks in which a node's water lost its chlorine."""
    say_answer(wq_trace.why(network, node, worst=worst, out=out, **settings), out)
