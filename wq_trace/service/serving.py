"""Start the server, and back up its data."""

import logging
import os
import socket
import tempfile
from collections.abc import Callable, Sequence
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Any

from wq_trace.errors import InputError
from wq_trace.service.config import Config

if TYPE_CHECKING:
    from wq_trace.service.worker import Worker

DEFAULT_DATA = Path.home() / "wq-trace-data"


def _missing_extra(error: ModuleNotFoundError) -> InputError:
    return InputError(
        f'The web service needs {error.name}. In wq-trace\'s folder, run: python -m pip install ".[service]"'
    )


def _is_worth_logging(record: logging.LogRecord) -> bool:
    """Stopping the server cancels the requests in flight, which is no fault."""
    from asyncio import CancelledError

    if record.exc_info and isinstance(record.exc_info[1], CancelledError):
        return False
    return not record.getMessage().rstrip().endswith(("graceful shutdown exceeded", "CancelledError"))


def serve(
    host: str = "127.0.0.1",
    port: int = 8000,
    data: str | os.PathLike[str] = DEFAULT_DATA,
    *,
    allow_host: Sequence[str] = (),
    on_ready: Callable[[str], None] | None = None,
    **options: Any,
) -> None:
    """Serve the web app until interrupted. `options` are the command's, such as `token` and `job_minutes`.

    Workers are new Python processes, so a script must call this under `if __name__ == "__main__":`.
    """
    config = Config(Path(data), host, port, allowed_hosts=tuple(allow_host), **options)
    try:
        from wq_trace.service.worker import Worker
    except ModuleNotFoundError as error:
        raise _missing_extra(error) from None
    with closing(Worker(config, config.temporary)) as explorer:
        explorer.start()  # It loads on another core while the server does.
        _serve(config, explorer, on_ready)


def _serve(config: Config, explorer: "Worker", on_ready: Callable[[str], None] | None) -> None:
    host, port = config.host, config.port
    try:
        import uvicorn

        from wq_trace.service.app import create_app
    except ModuleNotFoundError as error:
        raise _missing_extra(error) from None
    try:
        listener = socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET, backlog=1024
        )
    except (OSError, OverflowError) as error:
        message = f"The server cannot listen at {host}, port {port} ({error}). Give another port or host."
        raise InputError(message, "port", "host", code="cannot-listen") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    usual_temporary = tempfile.tempdir
    with listener:
        app = create_app(config, explorer)
        if on_ready is not None:
            on_ready(f"http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}/")
        tempfile.tempdir = str(app.state.service.store.temporary)  # where large uploads wait
        logging.getLogger("uvicorn.error").addFilter(_is_worth_logging)
        try:
            uvicorn.Server(uvicorn.Config(app, log_level="warning", timeout_graceful_shutdown=3)).run([listener])
        finally:
            tempfile.tempdir = usual_temporary


def backup(target: str | os.PathLike[str], data: str | os.PathLike[str] = DEFAULT_DATA) -> int:
    """Copy the server's data into the new folder `target`, and return how many items it holds."""
    try:
        from wq_trace.service.backup import copy_data
    except ModuleNotFoundError as error:
        raise _missing_extra(error) from None
    return copy_data(Path(data), Path(target))
