"""EPANET's own water quality, on a file just as its user would run it."""

import re
import tempfile
from collections.abc import Sequence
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


class RejectedError(HydraulicsError):
    """EPANET cannot read the file."""


def epanet_quality(data: bytes, positions: Sequence[int], last_s: float = np.inf) -> tuple[Floats, Floats]:
    """The times of the quality steps in the run's `last_s`, and an array [step, node] in the file's unit.

    `positions` count from 0 in EPANET's order of nodes, as the binding cannot take an id in every encoding.
    """
    with tempfile.TemporaryDirectory(prefix="wq-trace-", ignore_cleanup_errors=True) as folder:
        project, code = open_as_written(_NAMES_A_FILE.sub(b";", data), Path(folder))
        try:
            if code <= 100:
                return _quality(project, positions, _save_flows(project), last_s)
        finally:
            for function in ("closeQ", "closeH", "close", "deleteproject"):
                call(project, function)
        report = (Path(folder) / "run.rpt").read_text(encoding="utf-8", errors="replace")
    said = re.search(r"Error \d+.*(?:(?<=:)\n.*)?", report)
    raise RejectedError(f"EPANET rejects it ({' '.join(said[0].split())[:160] if said else f'error {code}'})")


def _checked(project: Any, function: str, *arguments: Any) -> Any:
    code, *values = call(project, function, *arguments)
    if code > 100:
        raise HydraulicsError(f"EPANET stops with error {code}")
    return values[0] if values else None


def _save_flows(project: Any) -> int:
    """Solve the whole run, and return its length."""
    duration_s = int(_checked(project, "gettimeparam", _DURATION))
    values = 2 * _checked(project, "getcount", _NODE_COUNT) + 3 * _checked(project, "getcount", _LINK_COUNT)
    _checked(project, "setreport", "MESSAGES NO")
    for _ in range(min(_MOST_STEPS, int(_MOST_SAVED_VALUES / values))):
        now_s = _checked(project, "runH")
        report_progress("Running calibrated.inp in EPANET", now_s / max(1, 2 * duration_s))
        if not _checked(project, "nextH"):
            break
    else:
        raise HydraulicsError(f"EPANET takes too many steps, and was stopped at hour {now_s / HOUR_S:.4g}")
    if now_s < duration_s:
        raise HydraulicsError(f"EPANET halts at hour {now_s / HOUR_S:.4g}, where its hydraulics is unbalanced")
    _checked(project, "closeH")
    return duration_s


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
        report_progress("Running calibrated.inp in EPANET", 1 - left_s / (2 * duration_s))
        _checked(project, "runQ")
        left_s = _checked(project, "stepQ")
