"""A scenario as a changed network and settings, with what had to be assumed."""

from collections.abc import Collection, Iterable
from dataclasses import replace

import numpy as np

from wq_trace.advice.scenarios.operation import with_links_held, with_tank_levels, with_timer
from wq_trace.advice.scenarios.scenario import Lining, Scenario
from wq_trace.display_units import amount
from wq_trace.errors import InputError
from wq_trace.hydraulics.schedule import schedule_of
from wq_trace.network.model import NONE, Demands, LinkKind, Network, NodeKind
from wq_trace.settings import GroupSettings, Settings
from wq_trace.simulation.chemistry import QualitySetup
from wq_trace.simulation.conditions import temperature_in_words, warmth
from wq_trace.simulation.decay import group_pipes, resolve_decay
from wq_trace.simulation.sources import possible_sources
from wq_trace.wording import count_of, some_of, suggestion


def apply_scenario(network: Network, settings: Settings, scenario: Scenario) -> tuple[Network, Settings, list[str]]:
    """The changed network and settings, and notes. Refuses anything that the network lacks. Nothing is solved."""
    notes: list[str] = []
    if scenario.close or scenario.open:
        _require([*scenario.close, *scenario.open], network.links.index, "link", network)
        if both := [name for name in scenario.close if name in scenario.open]:
            raise InputError(f"it both opens and closes {some_of(both)}. Keep one.", elements=both)
        shut = {network.links.index[name]: name in scenario.close for name in (*scenario.close, *scenario.open)}
        network, notes = with_links_held(network, shut)
    tanks = {network.nodes.ids[tank.node]: tank for tank in network.tanks}
    _require(scenario.tanks, tanks, "tank", network)
    for name, levels in scenario.tanks.items():
        network, said = with_tank_levels(network, tanks[name], levels)
        notes += said
    if scenario.tanks and settings.mode == "steady":
        notes.append("Steady mode does not age the water in tanks. Use settled mode to see what the levels do.")
    for lining in scenario.line:
        network, settings, said = _lined(network, settings, lining)
        notes += said
    if scenario.temperature_c is not None:
        notes += _temperature_notes(settings, scenario.temperature_c)
    settings = _with_conditions(settings, scenario, tanks)
    if scenario.flushed_l_s or scenario.demands:
        check_outlets(network, [*scenario.flushed_l_s, *scenario.demands])
        if scenario.flushers:
            check_timers(network, settings)
            settings = settings.model_copy(update={"mode": "settled", "at_hour": None})
        network = _with_draws(network, settings, scenario)
    QualitySetup(network, settings).check()
    return network, settings, notes


def checked_notes(network: Network, settings: Settings, scenarios: Iterable[Scenario], place: str) -> list[list[str]]:
    """What each scenario assumes. The faults of all are refused together, before any is run."""
    notes, faults = [], []
    for scenario in scenarios:
        try:
            if not scenario.model_dump(exclude_defaults=True).keys() - {"name"}:
                raise InputError("it changes nothing. Add a change, such as close, flush or line.")
            notes.append(apply_scenario(network, settings, scenario)[-1])
        except InputError as error:
            faults.append(error.notice.about(f"{place} {scenario.name!r}"))
    if faults:
        elements = dict.fromkeys(name for fault in faults for name in fault.elements)
        raise InputError("\n".join(fault.message for fault in faults[:20]), code="bad-scenario", elements=elements)
    return notes


def outlets(network: Network) -> np.ndarray:
    """Whether water can be drawn at each node: the junctions that are not inflows."""
    possible = network.nodes.kind == NodeKind.JUNCTION
    possible[possible_sources(network)] = False
    return possible


def check_outlets(network: Network, names: Collection[str]) -> None:
    _require(names, network.nodes.index, "node", network)
    possible = outlets(network)
    if wrong := [name for name in names if not possible[network.nodes.index[name]]]:
        message = f"Water cannot be drawn at a reservoir, tank or inflow: {some_of(wrong)}. Name a junction beside it."
        raise InputError(message, code="not-an-outlet", elements=wrong)


def _require(names: Iterable[str], known: Collection[str], noun: str, network: Network) -> None:
    for name in names:
        if name not in known:
            hint = suggestion(name, known) or f" It has: {some_of(list(known), 8) or 'none'}."
            raise InputError(f"{network.name} has no {noun} {name!r}.{hint}", code="unknown-id", elements=[name])


def _with_conditions(settings: Settings, scenario: Scenario, tanks: Collection[str]) -> Settings:
    update: dict[str, object] = {
        "demand_factor": settings.demand_factor * (scenario.demand_factor or 1.0),
        "boosters": settings.boosters | scenario.boosters,
    }
    if scenario.temperature_c is not None:
        update["temperature_c"] = scenario.temperature_c
    if scenario.source_chlorine_mg_l is not None:
        update["source_chlorine_mg_l"] = scenario.source_chlorine_mg_l
        update["sources"] = {
            name: source if name in tanks else source.model_copy(update={"chlorine_mg_l": None, "chlorine_series": ()})
            for name, source in settings.sources.items()
        }
    return settings.model_copy(update=update)


def _temperature_notes(settings: Settings, temperature_c: float) -> list[str]:
    factor = warmth(settings.model_copy(update={"temperature_c": temperature_c})) / warmth(settings)
    change = "Chlorine decay was not changed." if factor == 1 else f"Decay rates are {factor:.3g} times today's."
    return [f"{change} {temperature_in_words(settings)}"]


def check_timers(network: Network, settings: Settings) -> None:
    """Where nothing else varies, today's steady state is its settled one, so the two can be compared."""
    if settings.mode == "steady" and (network.tanks or schedule_of(network).varies or settings.solver != "epanet"):
        message = "A flush at set times cannot be followed in steady flow. Use settled mode, with EPANET's solver."
        raise InputError(message, "mode=settled", code="mode-conflict")


def _with_draws(network: Network, settings: Settings, scenario: Scenario) -> Network:
    """Flows that are given in L/s are final, so the multipliers are divided out."""
    index, demands = network.nodes.index, network.demands
    l_s_per_base = 1000 * network.options.demand_multiplier * settings.demand_factor
    if l_s_per_base <= 0:
        raise InputError(f"{network.name} has a DEMAND MULTIPLIER of 0, so no water can be drawn. Set it to 1.")
    means = np.array([np.mean(pattern.multipliers) for pattern in network.patterns] + [1.0])
    base, mean_m3_s = demands.base_m3_s.copy(), demands.base_m3_s * means[demands.pattern]
    by_pattern = np.bincount(demands.pattern + 1, np.maximum(mean_m3_s, 0), minlength=1)
    usual = int(by_pattern.argmax()) - 1
    added = [(index[name], flow / l_s_per_base, NONE) for name, flow in scenario.flush.items()]
    for name, flusher in scenario.flushers.items():
        network = with_timer(network, flusher)
        added.append((index[name], flusher.flow_l_s / l_s_per_base, len(network.patterns) - 1))
    for name, flow in scenario.demands.items():
        rows = demands.node == index[name]
        if (now := mean_m3_s[rows].sum()) > 0:
            base[rows] *= flow / l_s_per_base / now
        else:
            added.append((index[name], flow / l_s_per_base / means[usual], usual))
    node, flows, pattern = np.array(added).reshape(-1, 3).T
    node, pattern = (
        np.append(old, new).astype(np.int32) for old, new in ((demands.node, node), (demands.pattern, pattern))
    )
    order = np.argsort(node, kind="stable")
    return replace(network, demands=Demands(node[order], np.append(base, flows)[order], pattern[order]))


def _lined_pipes(network: Network, settings: Settings, lining: Lining) -> np.ndarray:
    links = network.links
    is_pipe = links.kind == LinkKind.PIPE
    _require(lining.pipes, {links.ids[link]: link for link in np.flatnonzero(is_pipe)}, "pipe", network)
    chosen = np.zeros(len(links), dtype=bool)
    chosen[[links.index[name] for name in lining.pipes]] = True
    if lining.tag is not None:
        tags = sorted({links.tags[link] for link in np.flatnonzero(is_pipe)} - {""})
        _require([lining.tag], tags, "pipe tagged", network)
        chosen |= np.array(links.tags) == lining.tag
    if lining.group is not None:
        if lining.group not in settings.groups:
            known = some_of(list(settings.groups), 8) or "none"
            raise InputError(f"the study has no pipe group {lining.group!r}. It has: {known}.")
        chosen[group_pipes(network, lining.group, settings.groups[lining.group])] = True
    if not (chosen & is_pipe).any():
        raise InputError("a lining names no pipe. Give it pipes, a tag or a group.")
    return np.flatnonzero(chosen & is_pipe)


def _lined(network: Network, settings: Settings, lining: Lining) -> tuple[Network, Settings, list[str]]:
    """A last pipe group outranks every other form of wall decay."""
    links, pipes = network.links, _lined_pipes(network, settings, lining)
    today = resolve_decay(network, settings.model_copy(update={"temperature_c": None}))
    notes = [f"It lines {count_of(len(pipes), 'pipe')}, {amount(links.length_m[pipes].sum(), 'm', ',.0f')} in all."]
    groups = dict(settings.groups)

    def add(members: np.ndarray, **rates: float) -> None:
        if len(members):
            name = max(groups, key=len, default="") + "+"  # Longer than any other, so new.
            groups[name] = GroupSettings.model_validate({"pipes": [links.ids[pipe] for pipe in members], **rates})

    add(pipes, wall_m_per_day=lining.wall_m_per_day)
    if settings.kd is not None:
        if settings.bulk_order != 1:
            raise InputError("lining under the diameter law needs a first-order bulk rate. Remove bulk_order.")
        bulk, origin = settings.bulk_per_day, "the study's bulk rate"
        if bulk is None:
            law = resolve_decay(network, Settings(kd=settings.kd, k0=settings.k0)).bulk_per_day[: len(links)]
            bulk, origin = float(law[links.kind == LinkKind.PIPE].min()), "the law's slowest rate in this network"
        add(pipes[today.bulk_per_day[pipes] > bulk], bulk_per_day=bulk)
        notes.append(
            "The diameter law does not tell the wall from the water, so the water in lined pipes is assumed to "
            f"decay at no more than {bulk:.3g} a day, {origin}."
        )
    elif not (today.wall_m_per_day[pipes].any() or today.wall_mg_m2_day[pipes].any()):
        notes.append("These pipes have no wall decay in the model, so lining saves none. Calibrate a wall rate.")
    if lining.roughness is not None:
        _check_roughness(network, lining.roughness)
        roughness = links.roughness.copy()
        roughness[pipes] = lining.roughness
        network = replace(network, links=replace(links, roughness=roughness))
    return network, settings.model_copy(update={"groups": groups}), notes


def _check_roughness(network: Network, roughness: float) -> None:
    low, high, kind = {
        "H-W": (20, 200, "a Hazen-Williams C"),
        "D-W": (0, 20, "a Darcy-Weisbach height"),
        "C-M": (0, 0.1, "a Manning n"),
    }[network.options.headloss]
    if not low <= roughness <= high:
        raise InputError(f"roughness is {roughness:g}, but {network.name} needs {kind}, from {low} to {high}.")
