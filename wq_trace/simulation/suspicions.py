"""What looks wrong in a network that was read without fault."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from wq_trace.display_units import PRESSURE, amount
from wq_trace.errors import HydraulicsError
from wq_trace.hydraulics.schedule import operated_links
from wq_trace.hydraulics.simulator import Simulator
from wq_trace.hydraulics.steady import at_mean_patterns
from wq_trace.hydraulics.supply import demands_m3_s, islands, possible_sources
from wq_trace.network.model import Flags, Floats, LinkKind, Network, NodeKind
from wq_trace.notices import Level, Notice, flagged, gravest_first, warning
from wq_trace.settings import Settings
from wq_trace.settings.schema import REACTANT_RATES
from wq_trace.simulation.basis import stretch_notices
from wq_trace.simulation.chemistry import QualitySetup
from wq_trace.simulation.decay import decay_warnings, resolve_decay, vessel_rates
from wq_trace.simulation.laws import law_notices
from wq_trace.simulation.sources import SourceWater

_ROUGHNESS = {
    "H-W": ("Hazen-Williams C", 30.0, 170.0),
    "D-W": ("Darcy-Weisbach roughness", 1e-4, 30.0),
    "C-M": ("Manning n", 0.005, 0.05),
}


def suspicions(network: Network, settings: Settings) -> list[Notice]:
    """Findings, gravest first. Costs one hydraulic solve."""
    QualitySetup(network, settings).check()
    checks = (_cut_off, _sources, _chlorine, decay_warnings, _decay, _laws, _yields, _sizes, _roughness, _coordinates)
    found = [finding for check in checks for finding in check(network, settings)]
    if not any(finding.level == "error" for finding in found):
        found += _flows(network, settings)
    return list(gravest_first(found))


def result_warnings(setup: QualitySetup, speed_m3_s: Floats, pressure_m: Floats, demand_m3_s: Floats) -> list[Notice]:
    """The findings that bear on a result and that a run does not give in other words. Takes the run's own means."""
    checks = [_sources, _sizes, _roughness, *[_chlorine, _decay, _yields] * setup.has_chlorine]
    found = [finding for check in checks for finding in check(setup.network, setup.settings)]
    found += _mean_flows(setup.network, speed_m3_s, pressure_m, demand_m3_s)
    return [finding for finding in found if finding.code != "no-source-chlorine"]


def _mean_flows(network: Network, speed_m3_s: Floats, pressure_m: Floats, demand_m3_s: Floats) -> Iterator[Notice]:
    nodes, links = network.nodes, network.links
    speed = np.divide(speed_m3_s, links.area_m2, out=np.zeros(len(links)), where=links.kind == LinkKind.PIPE)
    remedy = "Check the units of demand and diameter."
    problem = f"On average, water is over {amount(5, 'm/s')} in {{}}"
    yield from _flag("velocity", speed > 5, links.ids, "pipe", problem, remedy)
    drawing = (nodes.kind == NodeKind.JUNCTION) & (demand_m3_s > 0)
    if drawing.any() and 0 < speed.max(initial=0) < 0.005:
        yield warning("demand", f"On average, water is under {amount(5, 'mm/s')} in every pipe. {remedy}")
    problem = f"On average, pressure is over {amount(250, PRESSURE)} at {{}}"
    remedy = "Check heads and elevations, and their unit."
    yield from _flag("high-pressure", drawing & (pressure_m > 250), nodes.ids, "node", problem, remedy)


def _flag(
    code: str, where: Flags, ids: Sequence[str], noun: str, problem: str, remedy: str, level: Level = "warning"
) -> list[Notice]:
    """`problem` has {} for the count of offenders."""
    names = [ids[at] for at in np.flatnonzero(where).tolist()]
    return flagged(code, names, f"{problem.replace('{}', '{count}')}: {{names}}. {remedy}", noun=noun, level=level)


def _never_joined(network: Network) -> Flags:
    """The nodes that no link which is ever open joins to a reservoir or tank."""
    usable = ~network.links.closed
    usable[[control.link for control in network.controls if control.enabled]] = True
    usable[[link for rule in network.rules for link in operated_links(rule)]] = True
    usable[[pump.link for pump in network.pumps if pump.speed_pattern >= 0]] = True
    return islands(network, usable)[0]


def _cut_off(network: Network, settings: Settings) -> Iterator[Notice]:
    ids, demands = network.nodes.ids, network.demands
    apart, never = islands(network)[0], _never_joined(network)
    unserved = never[demands.node[demands.base_m3_s > 0]]
    level: Level = "error" if unserved.any() and unserved.all() else "warning"
    problem = "No pipe joins {} to a reservoir or tank"
    yield from _flag("cut-off", apart, ids, "node", problem, "Add the missing pipe, or remove the nodes.", level)
    problem, remedy = "Links that stay closed cut off {}", "Open a link, if they should have water."
    yield from _flag("closed-off", never & ~apart, ids, "node", problem, remedy, level)


def _sources(network: Network, settings: Settings) -> Iterator[Notice]:
    kind, demand = network.nodes.kind, demands_m3_s(network)
    if not (kind == NodeKind.RESERVOIR).any() and not (kind[possible_sources(network)] == NodeKind.JUNCTION).any():
        problem = "There is no reservoir or inflow, so all water drains from {}"
        remedy = "Add the source as a reservoir."
        yield from _flag("no-source", kind == NodeKind.TANK, network.nodes.ids, "tank", problem, remedy)
    if not (demand > 0).any() and not network.nodes.emitter.any():
        yield warning("no-demand", "No junction draws water. Add the demands.")


def _chlorine(network: Network, settings: Settings) -> Iterator[Notice]:
    water, nodes = SourceWater(network, settings), network.nodes
    chlorine = water.initial_chlorine().copy()
    supplies = (nodes.kind == NodeKind.RESERVOIR) | (demands_m3_s(network) < 0)
    chlorine[supplies & (nodes.kind == NodeKind.JUNCTION)] = 0.0
    dosed = np.zeros(len(nodes), bool)
    for node, source in water.file_sources.items():
        dosed[node] = source.strength > 0
        if source.kind.name != "MASS":
            multipliers = network.patterns[source.pattern].multipliers if source.pattern >= 0 else (1.0,)
            chlorine[node] = max(chlorine[node], source.strength * max(multipliers))
    for node in possible_sources(network).tolist():
        if (held := water.held_chlorine(node)) is not None:
            chlorine[node] = held
    if not supplies.any():
        supplies = nodes.kind == NodeKind.TANK
    lacking = supplies & ~dosed & (chlorine == 0)
    level: Level = "note" if any(booster.strength > 0 for booster in water.boosters()) else "warning"
    text = "There is no chlorine at {count}: {names}. Give the source chlorine, unless that water has none."
    yield from flagged(
        "no-source-chlorine", nodes.names(lacking), text, "source_chlorine_mg_l", noun="source", level=level
    )
    odd = (chlorine > 5) | (supplies & (chlorine > 0) & (chlorine < 0.02))
    problem = "Chlorine is above 5 mg/L, or a source has under 0.02 mg/L, at {}"
    remedy = "Check the unit, and that the substance is chlorine."
    yield from _flag("chlorine", odd, nodes.ids, "node", problem, remedy)


def _decay(network: Network, settings: Settings) -> Iterator[Notice]:
    decay = resolve_decay(network, settings)
    ids, rates = vessel_rates(network, decay)
    fast = ((rates[0] > 20) & (decay.bulk_order >= 0)) | (rates[1] > 5) | (rates[2] > 2000)
    problem = f"Decay is above 20 a day in the water, or {amount(5, 'm/day')} or 2,000 mg/m²/day at the wall, in {{}}"
    yield from _flag("fast-decay", fast, ids.tolist(), "place", problem, "Check the coefficient and its unit.")
    if 0 < rates.max() < 1e-3 and not (settings.has_reactants or settings.is_chloramine):
        yield warning("slow-decay", "Every decay rate is below 0.001. Check that the rates are per day.")
    if (settings.slow_l_mg_h or 0) > (settings.fast_l_mg_h or 0):
        text = "The slow reactant's rate is above the fast one's. Check that they are not swapped."
        yield warning("reactants-swapped", text, *REACTANT_RATES)


def _laws(network: Network, settings: Settings) -> list[Notice]:
    """What a run will assume of its laws. Without flows, every reservoir and net inflow is taken to supply water."""
    setup = QualitySetup(network, settings)
    supplies = (network.nodes.kind == NodeKind.RESERVOIR) | (demands_m3_s(network) < 0)
    return law_notices(setup.water, np.flatnonzero(supplies).astype(np.int32)) + stretch_notices(setup)


def _yields(network: Network, settings: Settings) -> Iterator[Notice]:
    for product, name in (("THM", "thm_yield_ug_mg"), ("HAA5", "haa5_yield_ug_mg")):
        if (value := getattr(settings, name)) and not 0.5 <= value <= 300:
            text = f"The {product} yield is {value:g}, where 10 to 50 is usual. Check that it is in µg for each mg."
            yield warning("odd-yield", text, name)


def _sizes(network: Network, settings: Settings) -> Iterator[Notice]:
    links = network.links
    pipes = links.kind == LinkKind.PIPE
    # Modellers use short, wide pipes as connectors without loss.
    odd = pipes & ((links.diameter_m < 0.01) | ((links.diameter_m > 5) & (links.length_m > 10)))
    remedy = "Check the unit: inches go with US flow units, and millimetres with metric ones."
    if pipes.any() and not 0.025 <= (usual := float(np.median(links.diameter_m[pipes]))) <= 2:
        problem = f"The median diameter is {amount(usual, 'm', '.3g')} in {{}}"
        yield from _flag("diameter", pipes, links.ids, "pipe", problem, remedy)
    else:
        problem = f"The diameter is under {amount(10, 'mm')} or over {amount(5, 'm')} in {{}}"
        yield from _flag("diameter", odd, links.ids, "pipe", problem, remedy)
    remedy = "Check the unit of length."
    if pipes.any() and not 1 <= (usual := float(np.median(links.length_m[pipes]))) <= 10_000:
        problem = f"The median length is {amount(usual, 'm', '.3g')} in {{}}"
        yield from _flag("length", pipes, links.ids, "pipe", problem, remedy)
    else:
        problem = f"The length is over {amount(50, 'km')} in {{}}"
        yield from _flag("length", links.length_m > 50_000, links.ids, "pipe", problem, remedy)


def _roughness(network: Network, settings: Settings) -> Iterator[Notice]:
    links = network.links
    name, low, high = _ROUGHNESS[network.options.headloss]
    odd = (links.kind == LinkKind.PIPE) & ((links.roughness < low) | (links.roughness > high))
    remedy = "Check that the head-loss formula is the one these values were meant for."
    yield from _flag("roughness", odd, links.ids, "pipe", f"{name} is outside {low:g} to {high:g} in {{}}", remedy)


def _coordinates(network: Network, settings: Settings) -> Iterator[Notice]:
    nodes, remedy = network.nodes, "Add x and y to see them in their true places on the map."
    yield from _flag("coordinates", np.isnan(nodes.x), nodes.ids, "node", "No coordinates for {}", remedy, "note")


def _flows(network: Network, settings: Settings) -> Iterator[Notice]:
    try:
        with Simulator(at_mean_patterns(network)[0], settings) as simulator:
            state, drawn_in = simulator.present(), simulator.backflow.notices
    except HydraulicsError as error:
        yield replace(error.notice.about("At mean demand"), code="hydraulics")
        return
    yield from drawn_in
    nodes = network.nodes
    if state.shortfall_m3_s is not None:
        dry = (state.shortfall_m3_s > 0) & (state.demand_m3_s <= 0) & ~_never_joined(network)
        problem, remedy = "At the start, no water reaches {} with demand", "Check the links and tanks that feed them."
        yield from _flag("dry", dry, nodes.ids, "node", problem, remedy)
    yield from _mean_flows(network, np.abs(state.flow_m3_s), state.pressure_m.astype(np.float64), state.demand_m3_s)
    below_zero = (nodes.kind == NodeKind.JUNCTION) & (state.demand_m3_s > 0) & (state.pressure_m < 0)
    problem = "At mean demand, pressure is negative at {}"
    remedy = "Check heads and elevations, and the units of demand and diameter."
    yield from _flag("negative-pressure", below_zero, nodes.ids, "node", problem, remedy)
