"""Find readings that no working sensor gives: fillers, impossible values, and dead or stuck periods."""

import datetime as dt
from collections.abc import Iterator

import numpy as np

from wq_trace.reading.cells import shown
from wq_trace.reading.grid import Array, group_numbers
from wq_trace.samples.measurements import CHLORINE, FAMILY, TEMPERATURE, Measurements
from wq_trace.samples.options import SUMS
from wq_trace.samples.times import FIRST_UNKNOWN_DAY
from wq_trace.samples.units import UNITS, is_filler, spelt
from wq_trace.wording import count_of, some_of

_RANGES = {"chlorine": (0, 20), "thm": (0, 5000), "haa5": (0, 5000), "temperature": (-2, 45)}
_LOGGER_STEP_H, _LOGGER_READINGS = 2, 8  # samples taken by hand are fewer and further apart, and may rightly repeat
_STUCK_H = 18  # working sensors in 19 weeks of one utility's logs held a value above 0 for 9 hours at most
_DEAD_READINGS = 6
_SUDDEN_MG_L = 0.15  # water does not lose this much between two readings
_SPIKE_MG_L, _SPIKE_RATIO = 4, 5


def refuse_impossible(found: Measurements) -> None:
    family, number = FAMILY[found["quantity"]], found["number"]
    for code, (quantity, (least, most)) in enumerate(_RANGES.items()):
        own = family == code
        is_code = is_filler(number) & ~((quantity in SUMS) & (np.abs(number) < 100))
        is_code |= (number == 9.99) & (code == CHLORINE)
        found["above"][own & ((number < least) | (number > most))] = False
        found.refuse(own & is_code, "is a code for no reading")
        found.refuse(own & (number < least), "is negative" if least == 0 else f"is under {least} °C")
        found.refuse(own & (number > most), f"is over {most:g} {spelt(UNITS[quantity])}; check its unit")
    found.refuse((family == TEMPERATURE) & found["below"], "is not a number")


def screen_sensors(found: Measurements, keep: bool) -> None:
    """Name each faulty sensor and its periods, and refuse those readings unless told to `keep` them."""
    rows = np.flatnonzero(
        (found["quantity"] == CHLORINE) & ~found["below"] & (~np.isnan(found["number"]) | (found["problem"] > 0))
    )
    if not len(rows):
        return
    hours = found["hour"][rows]
    hours = np.where(np.isnan(hours), found["day"][rows].astype(float) * 24 + found["clock_h"][rows], hours)
    # Hours count from the start of each block's own run, and dates go on from block to block.
    series = group_numbers(
        found["site"][rows], found["campaign"][rows], np.where(np.isnan(found["hour"][rows]), -1, found["block"][rows])
    )
    order = np.lexsort((hours, series))
    parts = np.split(order, np.flatnonzero(np.diff(series[order])) + 1)
    good = [part[found["problem"][rows[part]] == 0] for part in parts]
    some_move = any(len(part) and np.ptp(found["number"][rows[part]]) > 0 for part in good)
    some_read = bool((found["number"][rows] > 0).any())
    texts = found.names.texts
    for part, usable in zip(parts, good, strict=True):
        if len(part) < _DEAD_READINGS:
            continue
        own, site = rows[usable], texts[found["site"][rows[part[0]]]]
        is_logger = len(part) >= _LOGGER_READINGS and 0 < np.median(np.diff(hours[part])) <= _LOGGER_STEP_H
        days = found["day"][own]
        is_by_hand = len(own) > 1 and np.median(np.diff(np.sort(days))) >= 1  # 0 is then a finding, as at a dead end
        faults = dict(_faults(found["number"][own], hours[usable], is_logger, some_move, some_read and not is_by_hand))
        said = [f"{fault} {_periods(found, own, mask)}" for fault, mask in faults.items() if mask.any()]
        if said:
            ending = "They were kept, as asked." if keep else "These readings were left out."
            found.account.warn(
                "faulty-sensor",
                f"the sensor at {shown(site)} {'; '.join(said)}. {ending}",
                *["keep_faulty=True"] * (not keep),
                elements=[site],
            )
        if is_logger and len(usable) < len(part):
            bad = found["problem"][rows[part]] > 0
            found.account.warn(
                "faulty-sensor",
                (
                    f"the sensor at {shown(site)} gave impossible or flagged readings "
                    f"{_periods(found, rows[part], bad)}. They were left out."
                ),
                elements=[site],
            )
        for fault, mask in () if keep else faults.items():
            found["problem"][own[mask]] = found.names[f"is from a sensor that {fault}"]


def _faults(
    values: Array, hours: Array, is_logger: bool, some_move: bool, some_read: bool
) -> Iterator[tuple[str, Array]]:
    if len(values) >= _DEAD_READINGS and not values.any() and some_read:
        yield "is dead (always 0)", np.ones(len(values), bool)
    elif is_logger and len(values):
        starts = np.flatnonzero(np.r_[True, np.diff(values) != 0])
        counts, level = np.diff(np.r_[starts, len(values)]), values[starts]
        # Gaps in the log do not count as time spent stuck.
        lasts_h = np.fmin(
            hours[starts + counts - 1] - hours[starts], counts * np.median(np.diff(hours)) if len(hours) > 1 else 0
        )
        falls, rises = np.r_[0, level[:-1]] >= _SUDDEN_MG_L, np.r_[level[1:], 0] >= _SUDDEN_MG_L
        is_dead = (level == 0) & ((falls & (rises | (counts > 2))) | (rises & (lasts_h >= _STUCK_H)))
        is_coarse = np.allclose(level * 10, np.round(level * 10)) and len(level) > 1
        is_long = (lasts_h >= _STUCK_H * (4 if is_coarse else 1)) | ((len(level) == 1) & (lasts_h >= _STUCK_H / 2))
        yield "is dead (drops to 0)", np.repeat(is_dead, counts)
        yield "is stuck", np.repeat((level > 0.05) & is_long & (counts >= _LOGGER_READINGS) & some_move, counts)
        yield "jumps far above its usual level", values > max(_SPIKE_MG_L, _SPIKE_RATIO * float(np.median(values)))


def _periods(found: Measurements, rows: Array, mask: Array) -> str:
    edges = np.flatnonzero(np.diff(np.r_[False, mask, False])).reshape(-1, 2)
    spans = [(_moment(found, rows[start]), _moment(found, rows[end - 1])) for start, end in edges[:3]]
    texts = [f"at {first}" if first == last else f"from {first} to {last}" for first, last in spans]
    return f"{some_of(texts + [''] * (len(edges) - len(texts)), 3)} ({count_of(int(mask.sum()), 'reading')})"


def _moment(found: Measurements, row: int) -> str:
    day, clock_h, hour = (float(found[name][row]) for name in ("day", "clock_h", "hour"))
    if day < FIRST_UNKNOWN_DAY and clock_h >= 0:
        return f"{dt.datetime.fromordinal(int(day)) + dt.timedelta(seconds=round(clock_h * 3600)):%Y-%m-%d %H:%M}"
    return f"hour {hour:g}" if hour >= 0 else f"line {found['line'][row]}"
