"""The command `why`."""

from typing import Annotated, Any

import typer

import wq_trace
from wq_trace.cli.answering import say_answer
from wq_trace.cli.app import ADVICE, RUN_OPTIONS, NetworkFile, OptionalOut, command


@command(RUN_OPTIONS, ADVICE)
def why(
    network: NetworkFile,
    node: Annotated[str, typer.Option("--node", "--to", metavar="NODE", help="Where chlorine is low.")],
    out: OptionalOut = None,
    worst: Annotated[bool, typer.Option("--worst", help="At its worst time, not over the whole cycle.")] = False,
    **settings: Any,
) -> None:
    """Rank the pipes and tanks in which a node's water lost its chlorine."""
    say_answer(wq_trace.why(network, node, worst=worst, out=out, **settings), out)
