"""The commands `serve` and `backup`."""

from pathlib import Path
from typing import Annotated

import typer

import wq_trace
from wq_trace.cli.app import app
from wq_trace.cli.terminal import say
from wq_trace.service.config import Config
from wq_trace.service.serving import DEFAULT_DATA
from wq_trace.wording import count_of

DataFolder = Annotated[Path, typer.Option(metavar="DIR", help="Where the server keeps everything.")]


@app.command()
def serve(
    host: Annotated[str, typer.Option(help="Any address but loopback needs a token.")] = Config.host,
    port: Annotated[int, typer.Option(help="0 takes any free port.")] = Config.port,
    data: DataFolder = DEFAULT_DATA,
    token: Annotated[str | None, typer.Option(envvar="WQ_TRACE_TOKEN", help="Users must give this.")] = None,
    allow_host: Annotated[list[str] | None, typer.Option(metavar="NAME", help="Another name of this server.")] = None,
    tiles: Annotated[str | None, typer.Option(metavar="URL", help="Base map tiles, with {z}, {x} and {y}.")] = None,
    max_upload_mb: float = Config.max_upload_mb,
    job_minutes: Annotated[float, typer.Option(help="Time limit of one job.")] = Config.job_minutes,
    job_memory_mb: Annotated[float, typer.Option(help="Memory limit of one job.")] = Config.job_memory_mb,
    max_queue: Annotated[int, typer.Option(help="How many jobs may be unfinished.")] = Config.max_queue,
    workers: Annotated[int, typer.Option(help="How many jobs run at once.")] = Config.workers,
) -> None:
    """Start the web app."""
    wq_trace.serve(
        host,
        port,
        data,
        allow_host=allow_host or (),
        on_ready=lambda address: print(f"Open {address} in a browser. Data is in {data}. Ctrl-C stops.", flush=True),
        token=token,
        tiles=tiles,
        max_upload_mb=max_upload_mb,
        job_minutes=job_minutes,
        job_memory_mb=job_memory_mb,
        max_queue=max_queue,
        workers=workers,
    )


@app.command()
def backup(
    target: Annotated[Path, typer.Argument(metavar="NEW_FOLDER")],
    data: DataFolder = DEFAULT_DATA,
) -> None:
    """Copy the web app's data, also while it runs."""
    count = wq_trace.backup(target, data)
    say(f"{count_of(count, 'item')} copied. To restore: wq-trace serve --data {target}")
