"""After how long a network's patterns, timed controls and rules come round again."""

import math
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from wq_trace.network.model import NONE, Control, Network
from wq_trace.network.units import DAY_S, HOUR_S
from wq_trace.wording import some_of

_WEEK_S = 7 * DAY_S


@dataclass(frozen=True)
class Schedule:
    length_s: int
    varies: bool
    warnings: tuple[str, ...] = ()


def schedule_of(network: Network) -> Schedule:
    """Tanks need a turn to be compared over even where nothing is scheduled, so the shortest schedule is a day."""
    schedule = _repeating({**_pattern_lengths(network), **_control_lengths(network)})
    # A one-off control has to happen within the first turn.
    timed = Counter(control.link for control in network.controls if control.enabled and control.trigger == "time")
    once = (control.value for control in network.controls if control.trigger == "time" and timed[control.link] == 1)
    last_s = max(once, default=0)
    turns = int(last_s // schedule.length_s) + 1
    return replace(schedule, length_s=turns * schedule.length_s, varies=schedule.varies or last_s > 0)


def _repeating(lengths: dict[str, int]) -> Schedule:
    if not lengths:
        return Schedule(DAY_S, varies=False)
    longest, common = max(lengths.values()), math.lcm(*lengths.values())
    if common <= max(longest, 2 * _WEEK_S):
        return Schedule(DAY_S if DAY_S % common == 0 else common, varies=True)
    length = max((each for each in lengths.values() if each % DAY_S == 0 and each > longest / 2), default=longest)
    cut = [f"{name} ({each / HOUR_S:g} h)" for name, each in lengths.items() if length % each]
    warning = (
        f"The cycle is taken as {length / HOUR_S:g} h. These do not fit it, and start again with it: {some_of(cut)}."
    )
    return Schedule(length, varies=True, warnings=(warning,))


def _pattern_lengths(network: Network) -> dict[str, int]:
    used = {*network.demands.pattern[network.demands.base_m3_s != 0].tolist(), *network.nodes.head_pattern.tolist()}
    used |= {pump.speed_pattern for pump in network.pumps}
    if network.quality.kind in ("chemical", "none"):
        used |= {source.pattern for source in network.quality.sources}
    lengths, step_s = {}, network.times.pattern_step
    for pattern in (network.patterns[index] for index in sorted(used - {NONE})):
        values = np.array(pattern.multipliers)
        repeats = (n for n in range(1, len(values) + 1) if len(values) % n == 0)
        count = next(n for n in repeats if np.array_equal(values, np.roll(values, n)))
        # Tools often write hour 24 as well as hour 0. The run would then slip by a step a day.
        if count > 2 and (count - 1) * step_s % DAY_S == 0 and count * step_s % DAY_S and values[0] == values[-1]:
            count -= 1
        if count > 1:
            lengths[f"pattern {pattern.id}"] = count * step_s
    return lengths


def _control_lengths(network: Network) -> dict[str, int]:
    lengths: dict[str, int] = {}
    timed: dict[int, list[Control]] = {}
    for control in network.controls:
        if control.enabled and control.trigger == "clock":
            lengths["clock controls"] = DAY_S
        elif control.enabled and control.trigger == "time":
            timed.setdefault(control.link, []).append(control)
    for link, controls in timed.items():
        if len(controls) > 1:
            lengths[f"timed controls of {network.links.ids[link]}"] = _timed_length(controls, network.times.duration)
    for rule in network.rules:
        for attribute, _, value in (each.words for each in rule.clauses if rule.enabled and each.subject == "SYSTEM"):
            if attribute == "CLOCKTIME":
                lengths["clock rules"] = DAY_S
            elif attribute == "TIME":
                until_s = network.times.duration or float(value) * HOUR_S + 1
                lengths["timed rules"] = max(
                    _whole_days(max(until_s, float(value) * HOUR_S)), lengths.get("timed rules", 0)
                )
    return lengths


def _timed_length(controls: list[Control], duration_s: int) -> int:
    """A day or a week if the list repeats so, else the whole days that it was written for."""
    events = {(control.value, control.action) for control in controls}
    last = max(time for time, _ in events)
    for length in (DAY_S, _WEEK_S):
        repeated = all((time - length, action) in events for time, action in events if time >= length)
        complete = all(
            (time + length, action) in events for time, action in events if 0 < time + length <= last and time
        )
        if repeated and complete and (last >= length or duration_s <= length):
            return length
    return _whole_days(max(last, duration_s))


def _whole_days(seconds: float) -> int:
    return max(1, math.ceil(seconds / DAY_S)) * DAY_S


def last_timed_control_s(network: Network) -> float:
    return max(
        (control.value for control in network.controls if control.enabled and control.trigger == "time"), default=0
    )
