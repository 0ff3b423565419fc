"""The command `next-sites`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import wq_trace
from wq_trace.cli.answering import say_answer
from wq_trace.cli.app import RUN_OPTIONS, SAMPLE_OPTIONS, NetworkFile, OutFolder, app, with_options


@app.command("next-sites", rich_help_panel="What to change")
@with_options(RUN_OPTIONS | SAMPLE_OPTIONS)
def next_sites(
    network: NetworkFile,
    out: OutFolder,
    samples: Annotated[list[Path] | None, typer.Argument(metavar="[SAMPLES...]", help="Past campaigns.")] = None,
    count: Annotated[int, typer.Option(metavar="N", help="How many sites.")] = 8,
    reachable: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Table of nodes. Default: junctions with demand.")
    ] = None,
    first_hour: Annotated[float, typer.Option(metavar="HOUR", help="Earliest clock hour for a sample.")] = 8,
    last_hour: Annotated[float, typer.Option(metavar="HOUR", help="Latest clock hour.")] = 17,
    **settings: Any,
) -> None:
    """Choose where and when to sample next."""
    settings.update(count=count, reachable=reachable, first_hour=first_hour, last_hour=last_hour)
    say_answer(wq_trace.next_sites(network, *samples or (), out=out, **settings), out)
