"""Results to standard output; progress and warnings to standard error. Users' text is never markup."""

import io
import re
import shlex
import sys
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from rich.cells import cell_len

from wq_trace.notices import Notice, folded
from wq_trace.progress import listening
from wq_trace.wording import some_of

_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_QUIET_S = 5.0
_REPEATS_SHOWN = 4
_UNIT_OR_PLURAL = re.compile("(_mg_l|_ug_l|_l_s|_m_per_day|_per_day|_hour|_mm|_m|_c|_s|s)$")  # what flags leave out
_bars: list[Any] = []
flags: dict[str, str | None] = {}  # of the running command, by keyword; None for a run setting that it has no use for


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


def _quoted(value: str) -> str:
    """Ready to paste, on Windows too."""
    if re.search("[$`!]", value):  # Shells act on these inside double quotes.
        return shlex.quote(value)
    return '"{}"'.format(value.replace('"', r"\"")) if re.search(r"[^\w=.,:/+-]", value) else value


def _cure(setting: str, value: str | None) -> str | None:
    """The running command's flag, or else the key in a study file. None where neither would have any effect."""
    from wq_trace.settings import SHORT_NAMES, Settings

    if setting == "units" and "unit" in flags and value not in ("si", "us"):
        setting = "unit"  # of the samples, where the command also takes those of the report
    for name in (setting, SHORT_NAMES.get(setting), _UNIT_OR_PLURAL.sub("", setting)):
        if name in flags:
            flag = flags[name]
            without_value = {None: flag, "True": flag, "False": f"without {flag}"}
            return flag and without_value.get(value, f"{flag} {_quoted(value or '')}")
    if flags.get("study") and setting.partition(".")[0] in Settings.model_fields:
        return f"{setting}{'' if value is None else f' = {value}'} in the study file"
    return None


def in_words(notice: Notice) -> str:
    cures = ", ".join(dict.fromkeys(filter(None, (_cure(*each) for each in notice.cures))))
    return notice.message + f" ({cures})" * bool(cures)


def notice_lines(notices: Iterable[Notice]) -> Iterator[str]:
    for first, *repeats in folded(notices):
        yield f"{first.level.capitalize()}: {in_words(first)} [{first.code}]"
        yield from (f"  Also: {in_words(each)}" for each in repeats[:_REPEATS_SHOWN])
        if rest := repeats[_REPEATS_SHOWN:]:
            ids = list(dict.fromkeys(element for each in rest for element in each.elements))
            yield f"  And {len(rest):,} more of this kind{f': {some_of(ids)}' if ids else ''}."


def notices_in(summary: Mapping[Any, Any]) -> list[Notice]:
    return [Notice.from_dict(each) for each in summary["notices"]]


def warn(notices: Iterable[Notice]) -> None:
    for line in notice_lines(notices):
        print(_printable(line), file=sys.stderr)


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
    from rich.console import Console
    from rich.progress import BarColumn, Progress, SpinnerColumn, TaskProgressColumn, TextColumn, TimeElapsedColumn

    columns = SpinnerColumn(), TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn()
    bar = Progress(*columns, TimeElapsedColumn(), console=Console(stderr=True), transient=True, redirect_stdout=False)
    task = bar.add_task("Starting", total=None)

    def show(stage: str, fraction: float | None) -> None:
        bar.tasks[0].total = None if fraction is None else 1.0
        bar.update(task, description=stage, completed=min(fraction or 0.0, 0.999))

    _bars.append(bar)
    with bar, listening(show):
        yield
