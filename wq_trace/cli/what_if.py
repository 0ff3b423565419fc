"""The command `what-if`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import wq_trace
from wq_trace.cli.answering import say_answer
from wq_trace.cli.app import ADVICE, RUN_OPTIONS, WORKER_OPTIONS, NetworkFile, OutFolder, command


@command(RUN_OPTIONS | WORKER_OPTIONS, ADVICE)
def what_if(
    network: NetworkFile,
    scenarios: Annotated[Path, typer.Argument(metavar="SCENARIOS", help="TOML file of the changes to try.")],
    out: OutFolder,
    **options: Any,
) -> None:
    """Compare changes to valves, pipes, tanks, demand or temperature with today."""
    say_answer(wq_trace.what_if(network, scenarios, out=out, **options), out)
