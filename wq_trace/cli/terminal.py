"""Results to standard output; progress and warnings to standard error. Users' text is never markup."""

import io
import re
import sys
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

from rich.cells import cell_len
from rich.console import Console
from rich.progress import BarColumn, Progress, SpinnerColumn, TaskProgressColumn, TextColumn, TimeElapsedColumn

from wq_trace.notices import Notice, gravest_first
from wq_trace.progress import listening

_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_QUIET_S = 5.0
_bars: list[Progress] = []


def prepare_streams() -> None:
    """A redirected stream on Windows would otherwise use a code page that cannot hold every id."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="backslashreplace")


def _printable(text: str) -> str:
    while _bars:
        _bars.pop().stop()
    return _CONTROL.sub("?", text)


def say(*lines: str) -> None:
    for line in lines:
        print(_printable(line))


def complain(label: str, text: str) -> None:
    print(f"{label}: {_printable(text)}", file=sys.stderr)


def in_words(notice: Notice) -> str:
    flags = [f"--{name.replace('_', '-')}{'' if value is None else f' {value}'}" for name, value in notice.cures]
    return notice.message + f" ({', '.join(flags)})" * bool(flags) + f" [{notice.code}]"


def warn(notices: Iterable[Notice]) -> None:
    for notice in gravest_first(notices):
        complain(notice.level.capitalize(), in_words(notice))


def say_table(header: Sequence[str], rows: Iterable[Sequence[str]], text_columns: Sequence[int] = (0,)) -> None:
    lines = [header, *rows]
    widths = [max(cell_len(line[column]) for line in lines) for column in range(len(header))]
    for line in lines:
        gaps = [" " * (width - cell_len(cell)) for cell, width in zip(line, widths, strict=True)]
        say("  ".join(line[i] + gap if i in text_columns else gap + line[i] for i, gap in enumerate(gaps)).rstrip())


def number(value: float | None, digits: int = 2) -> str:
    return "" if value is None or value != value else f"{value:,.{digits}f}"


@contextmanager
def progress_bar() -> Iterator[None]:
    """A bar on a terminal. In a log, a line every few seconds."""
    last_line = time.monotonic()

    def log(stage: str, fraction: float | None) -> None:
        nonlocal last_line
        if time.monotonic() - last_line > _QUIET_S:
            last_line = time.monotonic()
            print(stage + ("" if fraction is None else f": {fraction:.0%}"), file=sys.stderr, flush=True)

    if not sys.stderr.isatty():
        with listening(log):
            yield
        return
    columns = SpinnerColumn(), TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn()
    bar = Progress(*columns, TimeElapsedColumn(), console=Console(stderr=True), transient=True, redirect_stdout=False)
    task = bar.add_task("Starting", total=None)

    def show(stage: str, fraction: float | None) -> None:
        bar.tasks[0].total = None if fraction is None else 1.0
        bar.update(task, description=stage, completed=min(fraction or 0.0, 0.999))

    _bars.append(bar)
    with bar, listening(show):
        yield
