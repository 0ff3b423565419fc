"""A schedule in sentences, so that the user can check how the file was read."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from wq_trace.hydraulics.schedule import (
    Action,
    Event,
    Schedule,
    operated_links,
    pattern_length_s,
    patterns_in_use,
    plain_action,
    system_clauses,
)
from wq_trace.network.model import NONE, Control, LinkKind, Network, NodeKind
from wq_trace.network.units import DAY_S, HOUR_S, WEEK_S
from wq_trace.wording import count_of, some_of


def schedule_sentences(network: Network, schedule: Schedule) -> list[str]:
    said = [_timetable(network, table.link, table.events, table.period_s) for table in schedule.timetables]
    for link, controls in _by_link(schedule.controls, "clock").items():
        events = [(round(each.value) - network.times.start_clock, each.action) for each in controls]
        said.append(_timetable(network, link, events, DAY_S))
    said += _speed_patterns(network)
    for control in schedule.one_offs:
        when = f"at hour {control.value / HOUR_S:.4g}" if control.value else "at the start"
        after = ", after the file's run has ended" if control.value > network.times.duration > 0 else ""
        said.append(
            f"{_name(network, control.link)} {_does(network, control.link, control.action)} once, {when}{after}."
        )
    for link, controls in _by_link(schedule.controls, "above", "below").items():
        said.append(f"{_name(network, link)} {' and '.join(_by_level(network, each) for each in controls)}.")
    return [*said, *_rules(network, schedule), *_patterns(network), *_disabled(network)]


def _by_link(controls: Iterable[Control], *triggers: str) -> dict[int, list[Control]]:
    found = defaultdict(list)
    for control in controls:
        if control.trigger in triggers:
            found[control.link].append(control)
    return found


def _name(network: Network, link: int) -> str:
    return f"{LinkKind(network.links.kind[link]).name.capitalize()} {network.links.ids[link]}"


def _does(network: Network, link: int, action: Action) -> str:
    action, is_pump = plain_action(network, link, action), network.links.kind[link] == LinkKind.PUMP
    if isinstance(action, str):
        return (("closes", "opens"), ("stops", "starts"))[int(is_pump)][action == "OPEN"]
    return f"is set to {'speed ' * int(is_pump)}{action:g}"


def _every(period_s: int) -> str:
    plain = f"every {period_s / HOUR_S:g} h" if period_s % DAY_S else f"every {period_s // DAY_S} days"
    return {DAY_S: "daily", WEEK_S: "weekly"}.get(period_s, plain)


def _timetable(network: Network, link: int, events: Iterable[Event], period_s: int) -> str:
    """A day is told by the clock, and anything else in hours from the start."""
    offset_s = network.times.start_clock if period_s == DAY_S else 0
    turn = sorted({(time + offset_s) % period_s: plain_action(network, link, act) for time, act in events}.items())
    changes = [event for at, event in enumerate(turn) if event[1] != turn[at - 1][1]] or turn

    def moment(seconds: int) -> str:
        return f"{seconds // HOUR_S}:{seconds // 60 % 60:02}" if period_s == DAY_S else f"hour {seconds / HOUR_S:.4g}"

    if {action for _, action in changes} == {"OPEN", "CLOSED"}:
        verb = "runs " if network.links.kind[link] == LinkKind.PUMP else "is open "
        if period_s != DAY_S and changes[0][0]:  # Only a night reads well across the end of a period.
            changes = [(0, changes[-1][1]), *changes]
        spells = zip(changes, [*changes[1:], changes[0]], strict=True)
        parts = [f"from {moment(on)} to {moment(off or period_s)}" for (on, act), (off, _) in spells if act == "OPEN"]
    else:
        verb, parts = "", [f"{_does(network, link, action)} at {moment(time)}" for time, action in changes]
    listed = " and ".join(parts) if len(parts) == 2 else some_of(parts, 4)
    return f"{_name(network, link)} {verb}{listed}, {_every(period_s)}."


def _speed_patterns(network: Network) -> Iterator[str]:
    times = network.times
    for pump in network.pumps:
        if pump.speed_pattern != NONE and len(set(network.patterns[pump.speed_pattern].multipliers)) > 1:
            pattern = network.patterns[pump.speed_pattern]
            speeds = enumerate(pattern.multipliers)
            events = [(step * times.pattern_step - times.pattern_start, speed) for step, speed in speeds]
            yield _timetable(network, pump.link, events, pattern_length_s(network, pattern))


def _by_level(network: Network, control: Control) -> str:
    name, amount = network.nodes.ids[control.node], f"{control.value:.6g}"
    if network.nodes.kind[control.node] == NodeKind.JUNCTION:
        name = f"the pressure at {name}"
    else:
        amount += " ft" if network.units.is_us else " m"
    return f"{_does(network, control.link, control.action)} when {name} is {control.trigger} {amount}"


def _rules(network: Network, schedule: Schedule) -> Iterator[str]:
    by_link = defaultdict(list)
    for rule in network.rules:
        for link in sorted(operated_links(rule)):
            by_link[link].append(rule)
    for link, rules in by_link.items():
        when = ""
        if any(system_clauses(rule, "TIME") for rule in rules):
            when = f", whose times repeat {_every(schedule.rule_period_s)}"
        elif any(system_clauses(rule, "CLOCKTIME") for rule in rules):
            when = ", by the clock"
        yield f"{_name(network, link)} follows rule{'s' * (len(rules) > 1)} {some_of([r.id for r in rules])}{when}."


def _patterns(network: Network) -> Iterator[str]:
    by_length, used = defaultdict(list), patterns_in_use(network)
    for pattern in used:
        by_length[pattern_length_s(network, pattern)].append(pattern.id)
    for length_s, names in by_length.items():
        subject = f"Pattern {names[0]} repeats" if len(names) == 1 else f"Patterns {some_of(names)} repeat"
        yield f"{subject} {_every(length_s)}."
    if closed := [pattern.id for pattern in used if pattern.was_closed]:
        yield f"The last value of pattern {some_of(closed)} repeats the first, and is left out."


def _disabled(network: Network) -> Iterator[str]:
    for noun, items in (("control", network.controls), ("rule", network.rules)):
        if count := sum(not item.enabled for item in items):
            yield f"{count_of(count, f'disabled {noun}')} {'is' if count == 1 else 'are'} left out."
