"""A run's report times as a payload of bounded size, for assets/map-time.js."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wq_trace.network.model import Floats
from wq_trace.report.map_layers import Layer
from wq_trace.report.page import pack
from wq_trace.report.scales import Scale
from wq_trace.simulation.result import Result

MOST_VALUES = 3_500_000  # 9.3 MB in the page
MOST_FRAMES = 2_000
_COLUMNS = {"chlorine": "chlorine_mg_l", "thm": "thm_ug_l", "haa5": "haa5_ug_l", "age": "age_h"}
# What each 16-bit code stands for: steps of 0.0001 up to 1, then four significant digits. map-time.js has the same.
LEVELS = np.concatenate([np.arange(1000), *(np.arange(1000, 10_000) * 10**power for power in range(7))]) / 1e4
_DECADES = 10.0 ** np.arange(3, 10)


def series_payload(result: Result, layers: Sequence[Layer]) -> dict[str, Any] | None:
    """None where nothing varies in time. Frames are read one by one, so memory does not grow with the run."""
    frames, nodes = result.frames, len(result.nodes)
    scales = {layer.quantity: layer.scale for layer in layers if layer.quantity in _COLUMNS and not layer.missing}
    if frames is None or not frames.hours or not scales:
        return None
    room = min(MOST_FRAMES, max(2, MOST_VALUES // (nodes * len(scales))))
    kept = kept_frames(frames.hours, room, whole=result.mode == "settled")
    codes = {quantity: np.empty((len(kept), nodes), dtype=np.uint16) for quantity in scales}
    for row, position in enumerate(kept):
        values = frames.read(position).astype(float).round(6)
        for quantity, scale in scales.items():
            codes[quantity][row] = quantise(values[frames.quantities.index(_COLUMNS[quantity])], scale)
    limits, hours = result.limits, [frames.hours[position] for position in kept]
    return {
        "version": 1,
        "hours": hours,
        # A dynamic run's first days show little but the initial water.
        "firstShown": 0 if result.mode == "settled" else _last_day_start(hours),
        "startClockS": int(result.network.times.start_clock),
        "codes": {quantity: pack(table, "u2") for quantity, table in codes.items()},
        "limits": {
            "chlorine": {"low": limits.chlorine_min_mg_l, "high": limits.chlorine_max_mg_l},
            "thm": {"high": limits.thm_max_ug_l},
            "haa5": {"high": limits.haa5_max_ug_l},
            "age": {},
        },
        "note": _note(frames.hours, kept),
    }


def kept_frames(hours: Sequence[float], room: int, whole: bool) -> range:
    """At most `room` evenly spaced frames, up to the last. They span the `whole` series, or at least its last day."""
    last = len(hours) - 1
    first = 0 if whole else _last_day_start(hours)
    stride = max(1, -(-(last - first + 1) // room))
    return range(last, -1, -stride)[:room][::-1]


def quantise(values: Floats, scale: Scale) -> NDArray[np.uint16]:
    """The nearest level in the same class, so that no value crosses a limit. The code after the last is no value."""
    steps = np.nan_to_num(values).clip(0, LEVELS[-1]) * 1e4
    power = np.searchsorted(_DECADES[1:], steps, side="right")
    code = 9000 * power + np.rint(steps * 1e3 / _DECADES[power]).astype(np.intp)
    code += np.sign(scale.classify(values) - scale.classify(LEVELS[code]))
    return np.where(np.isfinite(values), code.clip(0, len(LEVELS) - 1), len(LEVELS)).astype(np.uint16)


def _last_day_start(hours: Sequence[float]) -> int:
    return int(np.searchsorted(hours, hours[-1] - 24 - 1e-9))


def _note(hours: Sequence[float], kept: range) -> str:
    if len(kept) == len(hours):
        return ""
    first, last = hours[kept[0]], hours[kept[-1]]
    return (
        f"To keep this file small, the slider and charts hold {len(kept):,} of {len(hours):,} report times: "
        f"every {(last - first) / max(1, len(kept) - 1):.3g} h from hour {first:g} to {last:g}. "
        "Worst and mean values use every step."
    )
