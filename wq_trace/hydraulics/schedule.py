"""The one reading of a file's schedule: what comes round again, and after how long."""

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from wq_trace.network.model import NONE, Clause, Control, LinkKind, Network, Pattern, Rule
from wq_trace.network.units import DAY_S, HOUR_S, WEEK_S
from wq_trace.notices import Notice, flagged, warning
from wq_trace.wording import some_of

Action = Literal["OPEN", "CLOSED"] | float
Event = tuple[int, Action]  # seconds, and what happens


@dataclass(frozen=True)
class Timetable:
    """A link's AT TIME controls that come round again."""

    link: int
    period_s: int
    events: tuple[Event, ...]  # the last period's worth


@dataclass(frozen=True)
class Schedule:
    length_s: int  # of one turn
    varies: bool
    controls: tuple[Control, ...]  # those in force
    timetables: tuple[Timetable, ...]
    one_offs: tuple[Control, ...]
    rule_period_s: int  # after which SYSTEM TIME starts again; 0 if no rule reads it
    notices: tuple[Notice, ...]


def schedule_of(network: Network) -> Schedule:
    """Tanks need a turn to be compared over even where nothing is scheduled, so the shortest schedule is a day."""
    controls = [control for control in network.controls if control.enabled]
    timetables, one_offs = _timed_controls(network, controls)
    for table in timetables:
        controls = _completed(controls, table)
    lengths = {f"pattern {each.id}": pattern_length_s(network, each) for each in patterns_in_use(network)}
    lengths |= {f"timed controls of {network.links.ids[table.link]}": table.period_s for table in timetables}
    times = [float(each.words[2]) * HOUR_S for rule in network.rules for each in system_clauses(rule, "TIME")]
    if times:
        # A time after the end of the file's run only means "always" or "never".
        lengths["timed rules"] = _whole_days(network.times.duration or max(times))
    by_clock = (system_clauses(rule, "CLOCKTIME") for rule in network.rules)
    if any(control.trigger == "clock" for control in controls) or any(by_clock):
        lengths["clock controls"] = DAY_S
    length_s, notices = _common_length(lengths)
    notices += (*_ambiguities(network, timetables, one_offs),)
    varies = bool(lengths) or any(control.value > 0 for control in one_offs)
    return Schedule(length_s, varies, (*controls,), timetables, one_offs, lengths.get("timed rules", 0), notices)


def patterns_in_use(network: Network) -> list[Pattern]:
    """Those that vary."""
    used = {*network.demands.pattern[network.demands.base_m3_s != 0].tolist(), *network.nodes.head_pattern.tolist()}
    used |= {pump.speed_pattern for pump in network.pumps}
    if network.quality.kind in ("chemical", "none"):
        used |= {source.pattern for source in network.quality.sources}
    patterns = (network.patterns[index] for index in sorted(used - {NONE}))
    return [pattern for pattern in patterns if len(set(pattern.multipliers)) > 1]


def pattern_length_s(network: Network, pattern: Pattern) -> int:
    values = np.array(pattern.multipliers)
    divisors = (count for count in range(1, len(values) + 1) if len(values) % count == 0)
    return next(n for n in divisors if np.array_equal(values, np.roll(values, n))) * network.times.pattern_step


def system_clauses(rule: Rule, attribute: str) -> list[Clause]:
    return [each for each in rule.clauses if rule.enabled and each.subject == "SYSTEM" and each.words[0] == attribute]


def operated_links(rule: Rule) -> set[int]:
    first = next(at for at, clause in enumerate(rule.clauses) if clause.keyword == "THEN")
    return {clause.element for clause in rule.clauses[first:] if rule.enabled}


def moved_links(network: Network) -> set[int]:
    """By a control, a rule or a speed pattern."""
    moved = {control.link for control in network.controls if control.enabled}
    moved |= {pump.link for pump in network.pumps if pump.speed_pattern != NONE}
    return moved.union(*map(operated_links, network.rules))


def adjusted_links(network: Network) -> list[int]:
    """The moved links that may be more than open or shut, so that their flow does not tell their position."""
    adjusted = {valve.link for valve in network.valves}
    adjusted |= {pump.link for pump in network.pumps if pump.speed != 1 or pump.speed_pattern != NONE}
    adjusted |= {each.link for each in network.controls if each.action not in ("OPEN", "CLOSED", 0, 1)}
    clauses = (each for rule in network.rules for each in rule.clauses)
    adjusted |= {each.element for each in clauses if each.subject == "LINK" and each.words[0] == "SETTING"}
    return sorted(adjusted & moved_links(network))


def plain_action(network: Network, link: int, action: Action) -> Action:
    """A pump's speeds 0 and 1, and any number on a pipe, are other ways to write CLOSED and OPEN."""
    if isinstance(action, str) or (kind := int(network.links.kind[link])) == LinkKind.VALVE:
        return action
    return "CLOSED" if action == 0 else "OPEN" if action == 1 or kind == LinkKind.PIPE else action


def _common_length(lengths: dict[str, int]) -> tuple[int, tuple[Notice, ...]]:
    longest, common = max(lengths.values(), default=DAY_S), math.lcm(*lengths.values())
    if common <= max(longest, 2 * WEEK_S):
        return DAY_S if DAY_S % common == 0 else common, ()
    length = max((each for each in lengths.values() if each % DAY_S == 0 and each > longest / 2), default=longest)
    cut = [f"{name} ({each / HOUR_S:g} h)" for name, each in lengths.items() if length % each]
    text = f"The cycle is taken as {length / HOUR_S:g} h. These do not fit it, and start again with it: {some_of(cut)}."
    return length, (warning("schedule-cut", text),)


def _timed_controls(network: Network, controls: list[Control]) -> tuple[tuple[Timetable, ...], tuple[Control, ...]]:
    """A link whose timed controls change it only once, as to set its opening position, has no timetable."""
    driven = {control.link for control in controls if control.trigger != "time"}  # by something else as well
    driven |= {pump.link for pump in network.pumps if pump.speed_pattern != NONE}
    driven = driven.union(*map(operated_links, network.rules))
    lists: dict[int, dict[int, Action]] = defaultdict(dict)
    for control in controls:
        if control.trigger == "time":  # Of two at one time, the later in the file wins.
            lists[control.link][round(control.value)] = plain_action(network, control.link, control.action)
    duration_s = network.times.duration
    changes = {link: _changes(sorted(own.items()), link in driven) for link, own in lists.items()}
    span_s = _whole_days(max([duration_s, *(events[-1][0] for events in changes.values() if len(events) > 1)]))
    timetables, one_offs = [], []
    for link, events in changes.items():
        if len(events) == 1:
            one_offs.append(Control(link, events[0][1], "time", events[0][0]))
            continue
        start = None if link in driven else _starting_action(network, link)
        periods = range(DAY_S, span_s, DAY_S)
        period_s = next((each for each in periods if _repeats(events, each, duration_s, start)), span_s)
        timetables.append(
            Timetable(link, period_s, _last_period(events, period_s, start if duration_s <= period_s else None))
        )
    return (*timetables,), (*one_offs,)


def _changes(events: list[Event], driven: bool) -> list[Event]:
    return [event for at, event in enumerate(events) if driven or not at or event[1] != events[at - 1][1]]


def _repeats(events: list[Event], period_s: int, duration_s: int, start: Action | None) -> bool:
    """Whether the link does the same a period later, all through the list and the file's duration.

    `start` is its opening position, or None where other controls move it too.
    """
    times = [time for time, _ in events]
    until_s = max(times[-1], duration_s - 1)

    def holds(time: int, action: Action) -> bool:
        if time < times[0]:  # A first control that changes nothing shows that the opening position was not meant.
            return time <= 0 or start in (action, events[0][1])
        then, done = events[bisect_right(times, time) - 1]
        return time > until_s or (done == action and (then == time or start is not None))

    is_shown = period_s in (DAY_S, WEEK_S) or times[0] + period_s <= times[-1]
    both_ways = (holds(time + shift, action) for time, action in events for shift in (period_s, -period_s))
    return is_shown and times[0] <= period_s and all(both_ways)


def _ambiguities(
    network: Network, timetables: tuple[Timetable, ...], one_offs: tuple[Control, ...]
) -> Iterator[Notice]:
    """Where the author may have meant a day that repeats, and did not write it."""
    ids, duration_s = network.links.ids, network.times.duration
    text = (
        "A timed control moves {names} once, and never again in the long run. "
        "If that is meant to happen every day, write it AT CLOCKTIME, with the control that undoes it."
    )
    once = [ids[each.link] for each in one_offs if 0 < each.value <= (duration_s or np.inf)]
    yield from flagged("one-off-control", once, text)
    text = (
        f"The timetable of {{names}} ends over a day before the file does, at hour {duration_s / HOUR_S:g}. It is "
        "taken as written, idle days included. If it is meant to go on, write it out or shorten the duration."
    )
    early = [ids[each.link] for each in timetables if each.period_s > DAY_S and each.events[-1][0] + DAY_S < duration_s]
    yield from flagged("timetable-ends", early, text)


def _last_period(events: list[Event], period_s: int, start: Action | None) -> tuple[Event, ...]:
    (first_s, first), (last_s, last) = events[0], events[-1]
    if first_s == 0 and last_s == period_s and first != last:  # The next period's first instant has its own.
        return (*events[:-1],)
    if start is not None and first_s > 0 and last_s < period_s and start not in (first, last):
        return (*events, (period_s, start))  # Each period begins as the first did.
    return tuple(event for event in events if event[0] > last_s - period_s)


def _starting_action(network: Network, link: int) -> Action:
    if network.links.closed[link]:
        return "CLOSED"
    speeds = {pump.link: pump.speed for pump in network.pumps}
    settings = {valve.link: valve.setting for valve in network.valves if not valve.held_open and valve.type != "GPV"}
    return plain_action(network, link, (speeds | settings).get(link, "OPEN"))


def _completed(controls: list[Control], table: Timetable) -> list[Control]:
    """The controls with the timetable's own in place of the link's from then on."""
    from_s = table.events[0][0]
    kept = [each for each in controls if each.link != table.link or each.trigger != "time" or each.value < from_s]
    own = next(at for at, each in enumerate(controls) if each.link == table.link and each.trigger == "time")
    added = [replace(controls[own], action=action, value=time) for time, action in table.events]
    return [*kept[:own], *added, *kept[own:]]  # EPANET lets the later of two controls win, so their place matters.


def _whole_days(seconds: float) -> int:
    return max(1, math.ceil(seconds / DAY_S)) * DAY_S
