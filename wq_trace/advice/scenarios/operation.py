"""A scenario's changes to how the network is run: links held open or closed, tank levels and timers."""

import itertools
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from wq_trace.advice.scenarios.scenario import Flusher, TankLevels
from wq_trace.display_units import from_to
from wq_trace.errors import InputError
from wq_trace.hydraulics.delivery import pressure_units_per_m
from wq_trace.network.model import NONE, Clause, Network, Pattern, Rule, Tank
from wq_trace.network.units import DAY_S, HOUR_S
from wq_trace.wording import count_of, some_of


def with_links_held(network: Network, shut: dict[int, bool]) -> tuple[Network, list[str]]:
    """Each link in `shut` stays closed (True) or open (False), whatever controls, rules and timetables say."""
    links = network.links
    closed, check_valve = links.closed.copy(), links.check_valve.copy()
    closed[list(shut)] = list(shut.values())
    check_valve[[link for link in shut if shut[link]]] = False
    controls = tuple(control for control in network.controls if control.link not in shut)
    rules = tuple(_without_actions(rule, shut) for rule in network.rules)
    pumps = tuple(
        replace(pump, speed_pattern=NONE, speed=pump.speed or 1.0) if pump.link in shut else pump
        for pump in network.pumps
    )
    valves = tuple(
        replace(valve, held_open=not shut[valve.link]) if valve.link in shut else valve for valve in network.valves
    )
    notes = []
    if (controls, rules) != (network.controls, network.rules) or pumps != network.pumps:
        notes.append("Controls, rules and timetables no longer move the links that it opens or closes.")
    elif same := [links.ids[link] for link in shut if links.closed[link] == shut[link] and valves == network.valves]:
        notes.append(f"Already as asked today: {some_of(same)}.")
    if wide := [links.ids[valve.link] for valve in valves if shut.get(valve.link) is False]:
        notes.append(f"An opened valve is fully open, and holds no setting: {some_of(wide)}.")
    links = replace(links, closed=closed, check_valve=check_valve)
    return replace(network, links=links, controls=controls, rules=rules, pumps=pumps, valves=valves), notes


def _without_actions(rule: Rule, links: dict[int, bool]) -> Rule:
    """EPANET demands a THEN, so an action becomes ACTIVE, which changes nothing."""
    clauses, acting = [], False
    for clause in rule.clauses:
        acting |= clause.keyword == "THEN"
        idle = acting and clause.element in links
        clauses.append(replace(clause, words=("STATUS", "IS", "ACTIVE")) if idle else clause)
    return replace(rule, clauses=tuple(clauses))


def with_tank_levels(network: Network, tank: Tank, levels: TankLevels) -> tuple[Network, list[str]]:
    """The initial level, and each level in a control or rule, keep their place between the lowest and the highest."""
    name, metres = network.nodes.ids[tank.node], network.units.length_m
    low = tank.min_level_m if levels.min_level_m is None else levels.min_level_m
    high = tank.max_level_m if levels.max_level_m is None else levels.max_level_m
    if low >= high or tank.min_level_m >= tank.max_level_m:
        raise InputError(
            f"tank {name} would run from {from_to(low, high, 'm')}, and runs from "
            f"{from_to(tank.min_level_m, tank.max_level_m, 'm')} today. The lowest level must be below the highest."
        )
    if tank.volume_curve is not None:
        depths = [depth * metres for depth, _ in network.curves[tank.volume_curve]]
        if low < depths[0] or high > depths[-1]:
            raise InputError(
                f"the volume curve of tank {name} covers only {from_to(depths[0], depths[-1], 'm')}. Keep within it."
            )

    def moved(level_m: float) -> float:
        return low + (level_m - tank.min_level_m) * (high - low) / (tank.max_level_m - tank.min_level_m)

    stored_m3 = tank.min_volume_m3
    if stored_m3 > 0 and tank.volume_curve is None:  # At 0, EPANET works it out from the level.
        stored_m3 = max(0.0, stored_m3 + np.pi / 4 * tank.diameter_m**2 * (low - tank.min_level_m))
    start = min(high, max(low, moved(tank.initial_level_m)))
    changed = replace(tank, min_level_m=low, max_level_m=high, initial_level_m=start, min_volume_m3=stored_m3)
    controls = tuple(
        replace(control, value=moved(control.value * metres) / metres) if control.node == tank.node else control
        for control in network.controls
    )
    rules = tuple(
        replace(rule, clauses=tuple(_moved_clause(network, tank, clause, moved) for clause in rule.clauses))
        for rule in network.rules
    )
    followers = sum(old != new for old, new in zip(network.controls + network.rules, controls + rules, strict=True))
    note = (
        f"Tank {name} runs from {from_to(low, high, 'm', '.3g')}, in place of "
        f"{from_to(tank.min_level_m, tank.max_level_m, 'm', '.3g')}. "
        + (f"{count_of(followers, 'level control')} moved in proportion." if followers else "No level control moved.")
    )
    tanks = tuple(changed if each.node == tank.node else each for each in network.tanks)
    return replace(network, tanks=tanks, controls=controls, rules=rules), [note]


def _moved_clause(network: Network, tank: Tank, clause: Clause, moved: Callable[[float], float]) -> Clause:
    if clause.subject != "NODE" or clause.element != tank.node:
        return clause
    attribute, relation, value = clause.words
    per_m, floor_m = 1 / network.units.length_m, 0.0
    if attribute in ("HEAD", "GRADE"):
        floor_m = float(network.nodes.elevation_m[tank.node])
    elif attribute == "PRESSURE":
        per_m = pressure_units_per_m(network)
    elif attribute != "LEVEL":
        return clause
    level_m = moved(float(value) / per_m - floor_m)
    return replace(clause, words=(attribute, relation, f"{(level_m + floor_m) * per_m:.12g}"))


def with_timer(network: Network, flusher: Flusher) -> Network:
    """A last pattern that is 1 while the flusher runs. All patterns share one step, so the others are cut to fit."""
    times, open_s = network.times, 60 * flusher.minutes
    start_s = int((flusher.start_hour * HOUR_S - times.start_clock) % DAY_S) + times.pattern_start
    step_s = math.gcd(times.pattern_step, open_s, start_s, int(DAY_S))
    patterns = [
        replace(each, multipliers=tuple(np.repeat(each.multipliers, times.pattern_step // step_s).tolist()))
        for each in network.patterns
    ]
    is_open = np.roll(np.arange(0, flusher.every_days * DAY_S, step_s) < open_s, start_s // step_s)
    name = next(name for number in itertools.count(1) if (name := f"flush{number}") not in {p.id for p in patterns})
    steps = {step: min(getattr(times, step), step_s) for step in ("hydraulic_step", "quality_step", "rule_step")}
    timer = Pattern(name, tuple(is_open.astype(float).tolist()))
    return replace(network, patterns=(*patterns, timer), times=replace(times, pattern_step=step_s, **steps))
