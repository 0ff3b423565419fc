"""The command `boosters`."""

from typing import Annotated, Any

import typer

import wq_trace
from wq_trace.cli.answering import say_answer
from wq_trace.cli.app import NetworkFile, OutFolder, app, with_settings
from wq_trace.cli.dose import ADVICE_PANEL, Minimum


@app.command(rich_help_panel=ADVICE_PANEL)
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
