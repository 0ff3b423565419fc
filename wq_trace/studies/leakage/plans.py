"""Day and night plans for one pump and one valve: their file, and the network under each."""

import os
from dataclasses import replace
from itertools import compress
from typing import Annotated

import numpy as np
from pydantic import Field

from wq_trace.errors import InputError
from wq_trace.hydraulics.delivery import pressure_units_per_m
from wq_trace.hydraulics.supply import possible_sources
from wq_trace.network.model import Control, LinkKind, Network, Pump, Valve
from wq_trace.network.units import DAY_S, HOUR_S
from wq_trace.settings.own_files import validated
from wq_trace.settings.schema import Id, Strict
from wq_trace.settings.study import read_toml
from wq_trace.wording import some_of

_Head = Annotated[float, Field(gt=0, le=1000, strict=True)]
_Drop = Annotated[float, Field(ge=0, le=1000, strict=True)]
_Hour = Annotated[float, Field(ge=0, le=24, strict=True)]
# EPANET needs a curve that falls, and shuts a pump only above its head at no flow. Against storage or another source,
# a straight and flat one runs backwards before that. The curved one is steep near no flow, and falls as little.
_DROOP = 1e-4
_STRAIGHT, _CURVED = ((0.0, 0.0), (1.0, 1.0)), ((0.0, 0.0), (1 / 16, 0.5), (1.0, 1.0))  # shares of flow and of droop


class Plan(Strict):
    """Pairs are (day, night). An element without a pair runs as in the network's file."""

    name: Annotated[Id, Field(min_length=1)]
    pump_head_m: tuple[_Head, _Head] | None = None
    valve_drop_m: tuple[_Drop, _Drop] | None = None


class Plans(Strict):
    pump: Id | None = None
    valve: Id | None = None
    day_starts_h: _Hour
    night_starts_h: _Hour
    plans: Annotated[tuple[Plan, ...], Field(min_length=1)]


def read_plans(path: str | os.PathLike[str], network: Network, encoding: str | None = None) -> Plans:
    name = os.fspath(path)
    plans = validated(Plans, read_toml(path, encoding)[0], name)
    if plans.day_starts_h % 24 == plans.night_starts_h % 24:
        raise InputError(
            f"{name}: day and night start at the same hour. Change day_starts_h or night_starts_h.", code="bad-plans"
        )
    names = [plan.name for plan in plans.plans]
    if twice := sorted({each for each in names if names.count(each) > 1}):
        raise InputError(
            f"{name}: more than one plan is called {some_of(twice)}. Give each its own name.", code="bad-plans"
        )
    if any(plan.pump_head_m for plan in plans.plans):
        _check_element(network, plans.pump, LinkKind.PUMP, name)
    if any(plan.valve_drop_m for plan in plans.plans):
        _check_element(network, plans.valve, LinkKind.VALVE, name)
    return plans


def _check_element(network: Network, element: str | None, kind: LinkKind, file: str) -> None:
    word, links = kind.name.lower(), network.links
    choices = list(compress(links.ids, links.kind == kind))
    if element is None or element not in choices:
        fault = f"no {word} is named" if element is None else f"{network.name} has no {word} {element!r}"
        remedy = f"Set `{word}` to one of: {some_of(choices)}." if choices else f"Add a {word} to the network."
        raise InputError(f"{file}: {fault}. {remedy}", code="bad-plans")
    for rule in network.rules:
        acts = next((at for at, clause in enumerate(rule.clauses) if clause.keyword == "THEN"), 0)
        targets = {clause.element for clause in rule.clauses[acts:] if clause.subject == "LINK"}
        if rule.enabled and links.index[element] in targets:
            raise InputError(
                f"{file}: rule {rule.id} of {network.name} also works {word} {element}. Take the {word} out of it.",
                code="bad-plans",
            )


def under_plan(network: Network, plans: Plans, plan: Plan) -> Network:
    """The pump adds its head at any flow, and the valve takes away its drop. Their own controls give way."""
    day_s, night_s = (round(hour * HOUR_S) % DAY_S for hour in (plans.day_starts_h, plans.night_starts_h))
    first = int((network.times.start_clock - day_s) % DAY_S >= (night_s - day_s) % DAY_S)
    pumps, valves, curves = list(network.pumps), list(network.valves), dict(network.curves)
    settings: dict[int, tuple[float, float]] = {}
    if plan.pump_head_m and plans.pump:
        link, (day_m, night_m) = network.links.index[plans.pump], plan.pump_head_m
        settings[link] = (1.0, (night_m / day_m) ** 0.5)  # Head goes with the square of speed.
        ample_flow = max(10 * float(np.abs(network.demands.base_m3_s).sum()), 1.0) / network.units.flow_m3_s
        head, shape = day_m / network.units.length_m, _CURVED if len(possible_sources(network)) > 1 else _STRAIGHT
        curves["planned head"] = tuple((flow * ample_flow, head * (1 - droop * _DROOP)) for flow, droop in shape)
        pump = Pump(link, "planned head", speed=settings[link][first])
        pumps = [pump if each.link == link else each for each in pumps]
    if plan.valve_drop_m and plans.valve:
        link, per_m = network.links.index[plans.valve], pressure_units_per_m(network)
        settings[link] = (plan.valve_drop_m[0] * per_m, plan.valve_drop_m[1] * per_m)
        valves = [Valve(link, "PBV", settings[link][first]) if each.link == link else each for each in valves]
    controls = [control for control in network.controls if control.link not in settings]
    for link, (day, night) in settings.items():
        if day != night:
            controls += [Control(link, day, "clock", day_s), Control(link, night, "clock", night_s)]
    closed = network.links.closed.copy()
    closed[list(settings)] = False
    return replace(
        network,
        links=replace(network.links, closed=closed),
        pumps=tuple(pumps),
        valves=tuple(valves),
        curves=curves,
        controls=tuple(controls),
    )
