"""The `wq-trace` command."""

import copy
import os
import sys
from collections.abc import Sequence
from importlib import import_module

import typer

from wq_trace.cli.app import app
from wq_trace.cli.terminal import prepare_streams, warn
from wq_trace.errors import WqTraceError

# Each adds its commands to the app, in the order in which the help lists them.
for _module in (
    *("run", "paths", "calibrate", "review", "demo", "check", "bottles", "serve"),
    *("dose", "boosters", "why", "what_if", "flush", "next_sites"),
    *("solve", "pressure", "design", "leakage", "mains"),
):
    import_module(f"{__name__}.{_module}")


def _app_for(arguments: Sequence[str]) -> typer.Typer:
    """With only the command that is asked for, as preparing the options of all takes a tenth of a second."""
    asked = [
        each
        for each in app.registered_commands
        if each.callback and [each.name or each.callback.__name__.replace("_", "-")] == [*arguments[:1]]
    ]
    narrowed = copy.copy(app)
    narrowed.registered_commands = asked or app.registered_commands
    return narrowed


def main(arguments: Sequence[str] | None = None) -> None:
    """Exit with 0 when done, 2 when input is refused, and 3 when hydraulics or a fit fails. Never a traceback."""
    prepare_streams()
    try:
        _app_for(sys.argv[1:] if arguments is None else arguments)(args=arguments, prog_name="wq-trace")
    except Exception as error:
        if isinstance(error, WqTraceError):
            failure = error
        elif isinstance(error, MemoryError):
            message = "There is not enough memory. Try a longer quality step, fewer hours, or steady flow."
            failure = WqTraceError(message, "quality_step_s", "hours", "mode=steady", code="out-of-memory")
        elif os.environ.get("WQ_TRACE_DEBUG"):
            raise
        else:
            message = f"A fault in wq-trace: {error!r}. Set WQ_TRACE_DEBUG=1 for details, and please report it."
            failure = WqTraceError(message, code="fault")
        warn([failure.notice])
        sys.exit(failure.exit_status)
