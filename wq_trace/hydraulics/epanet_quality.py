"""EPANET's own water quality, on a file just as its user would run it."""

import re
import tempfile
from collections.abc import Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor, wait
from contextlib import ExitStack, contextmanager, suppress
from hashlib import sha256
from pathlib import Path
from typing import Any

import numpy as np

from wq_trace.errors import HydraulicsError
from wq_trace.hydraulics.toolkit import call, open_as_written
from wq_trace.network.model import Floats
from wq_trace.network.units import HOUR_S
from wq_trace.progress import report_progress

_QUALITY, _DURATION, _NODE_COUNT, _LINK_COUNT = 12, 0, 0, 2
_MOST_STEPS, _MOST_SAVED_VALUES = 200_000, 2e8  # The flows of every step go to disk.
# A file must not choose what is read or written on this machine.
_NAMES_A_FILE = re.compile(rb'^(?=[ \t\r"]*hydr\S*[ \t\r"]+(use|save))', re.IGNORECASE | re.MULTILINE)
_NO_SAY_IN_FLOWS = re.compile(
    rb"^[ \t]*\[(?:REACTIONS|QUALITY|SOURCES)\].*(?:\n(?![ \t\r\"]*\[).*)*|^[ \t]*TOLERANCE[ \t]+[-+.\de]+[ \t\r]*$",
    re.IGNORECASE | re.MULTILINE,
)
_STAGE = "Running calibrated.inp in EPANET"
_IDLE_S = 60  # The second process ends after this, in case it has lost its parent. It is started again at need.


class RejectedError(HydraulicsError):
    """EPANET cannot read the file."""


class EpanetRuns(ExitStack):
    """Runs files one after another, and solves the flows again only when a change could move them."""

    def __init__(self) -> None:
        super().__init__()
        scratch = tempfile.TemporaryDirectory(prefix="wq-trace-", ignore_cleanup_errors=True)
        self._folder = Path(self.enter_context(scratch))
        self._aside: Executor | None = None

    def step_aside(self, likely: bytes | None) -> None:
        """Move to a second process, as EPANET holds Python's lock, and begin there on a `likely` file's flows."""
        from loky import ProcessPoolExecutor

        with suppress(OSError, NotImplementedError, AssertionError):  # A system or a daemon that may not start one.
            aside = ProcessPoolExecutor(1, timeout=_IDLE_S)
            self.callback(aside.shutdown, kill_workers=True)
            aside.submit(_prepare, self._folder, likely)
            self._aside = aside

    def quality(self, data: bytes, positions: Sequence[int], last_s: float = np.inf) -> tuple[Floats, Floats]:
        """The times of the quality steps in the run's `last_s`, and an array [step, node] in the file's unit.

        `positions` count from 0 in EPANET's order of nodes, as the binding cannot take an id in every encoding.
        """
        if self._aside:
            with suppress(BrokenExecutor):
                found = self._aside.submit(_run, self._folder, data, positions, last_s)
                while wait([found], timeout=0.25).not_done:
                    report_progress(_STAGE)
                return found.result()
        return _run(self._folder, data, positions, last_s)


def _prepare(folder: Path, data: bytes | None) -> Path | None:
    return None if data is None else _saved_flows(folder, data)


def _saved_flows(folder: Path, data: bytes) -> Path:
    """The folder that holds the flows of this file."""
    that_matters = b"\n".join(line for line in _NO_SAY_IN_FLOWS.sub(b"", data).split(b"\n") if line.strip())
    own = folder / sha256(that_matters).hexdigest()[:16]
    if not (own / "solved").exists():
        own.mkdir(exist_ok=True)
        with _opened(data, own, has_flows=False) as project:
            _save_flows(project)
        (own / "solved").touch()
    return own


def _run(folder: Path, data: bytes, positions: Sequence[int], last_s: float) -> tuple[Floats, Floats]:
    with _opened(data, _saved_flows(folder, data), has_flows=True) as project:
        return _quality(project, positions, int(_checked(project, "gettimeparam", _DURATION)), last_s)


@contextmanager
def _opened(data: bytes, folder: Path, has_flows: bool) -> Iterator[Any]:
    project, code = open_as_written(_NAMES_A_FILE.sub(b";", data), folder, has_flows)
    try:
        if code <= 100:
            _checked(project, "setreport", "MESSAGES NO")
            yield project
            return
    finally:
        for function in ("closeQ", "closeH", "close", "deleteproject"):
            call(project, function)
    report = (folder / "run.rpt").read_text(encoding="utf-8", errors="replace")
    said = re.search(r"Error \d+.*(?:(?<=:)\n.*)?", report)
    raise RejectedError(f"EPANET rejects it ({' '.join(said[0].split())[:160] if said else f'error {code}'})")


def _checked(project: Any, function: str, *arguments: Any) -> Any:
    code, *values = call(project, function, *arguments)
    if code > 100:
        raise HydraulicsError(f"EPANET stops with error {code}")
    return values[0] if values else None


def _save_flows(project: Any) -> None:
    duration_s = int(_checked(project, "gettimeparam", _DURATION))
    values = 2 * _checked(project, "getcount", _NODE_COUNT) + 3 * _checked(project, "getcount", _LINK_COUNT)
    for _ in range(min(_MOST_STEPS, int(_MOST_SAVED_VALUES / values))):
        now_s = _checked(project, "runH")
        report_progress(_STAGE, now_s / max(1, 2 * duration_s))
        if not _checked(project, "nextH"):
            break
    else:
        raise HydraulicsError(f"EPANET takes too many steps, and was stopped at hour {now_s / HOUR_S:.4g}")
    if now_s < duration_s:
        raise HydraulicsError(f"EPANET halts at hour {now_s / HOUR_S:.4g}, where its hydraulics is unbalanced")


def _quality(project: Any, positions: Sequence[int], duration_s: int, last_s: float) -> tuple[Floats, Floats]:
    _checked(project, "openQ")
    _checked(project, "initQ", 0)
    times_s, values, left_s = [], [], duration_s
    while True:
        if left_s <= last_s:
            times_s.append(duration_s - left_s)
            values.append([_checked(project, "getnodevalue", position + 1, _QUALITY) for position in positions])
        if left_s <= 0:
            return np.array(times_s, dtype=np.float64), np.array(values, dtype=np.float64)
        report_progress(_STAGE, 1 - left_s / (2 * duration_s))
        _checked(project, "runQ")
        left_s = _checked(project, "stepQ")
