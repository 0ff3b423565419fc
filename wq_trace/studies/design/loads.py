"""The moments at which a design is judged, each as a network with nothing left that varies."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from wq_trace.errors import HydraulicsError, InputError
from wq_trace.hydraulics.steady import at_mean_patterns
from wq_trace.hydraulics.supply import cut_off_demands, multipliers, unconnected_without_demand
from wq_trace.hydraulics.toolkit import UNBALANCED, Toolkit
from wq_trace.network.model import NONE, Control, Demands, Flags, Floats, Network, NodeKind
from wq_trace.network.units import DAY_S, HOUR_S
from wq_trace.notices import Notice, warning
from wq_trace.studies.design.criteria import METRES_AN_MPA, Criteria
from wq_trace.wording import some_of, suggestion

_OFF_THE_LIMIT_M = 0.001  # EPANET shuts a tank that is exactly empty or full.
_DIAMETER, _BASE_DEMAND, _FRESH_FLOWS = 0, 1, 10


class State(NamedTuple):
    pressure_m: Floats
    flow_m3_s: Floats
    demand_m3_s: Floats


class LoadSolver(Toolkit):
    """One load, kept open. Each solve starts afresh, so it does not depend on those before it."""

    def __init__(self, load: Network) -> None:
        super().__init__(load, unconnected_without_demand(load))
        self._diameter_m = load.links.diameter_m.copy()
        self._demand_m3_s = np.bincount(load.demands.node, load.demands.base_m3_s, len(load.nodes))

    def resize(self, diameter_m: Floats) -> None:
        for at in np.flatnonzero((diameter_m != self._diameter_m)[self._links]):
            size = float(diameter_m[self._links[at]] / self._network.units.diameter_m)
            self._call("setlinkvalue", int(self._link_order[at]) + 1, _DIAMETER, size)
        self._diameter_m = diameter_m.copy()

    def state(self, fire_node: int = NONE, fire_m3_s: float = 0.0) -> State:
        load = self._network
        self._draw(fire_node, fire_m3_s)
        try:
            self._call("initH", _FRESH_FLOWS)
            self.solve()
            code = self.solve()  # A file's own ACCURACY may stop the first well short.
            state = State(self.heads_m() - load.nodes.elevation_m, self.flows_m3_s(), self.demands_m3_s())
        finally:
            self._draw(fire_node, 0.0)
        if code == UNBALANCED or not np.isfinite(state.flow_m3_s).all():
            raise HydraulicsError(
                f"{load.name}: the flows do not converge. Look for valves or pumps at odds.", code="unbalanced"
            )
        if (state.pressure_m < -1000).any() and (dry := cut_off_demands(load, state.flow_m3_s, state.demand_m3_s)):
            raise HydraulicsError(
                f"{load.name}: closed links cut off {some_of(dry)}. Check the links that feed them.",
                code="disconnected",
                elements=dry,
            )
        return state

    def _draw(self, node: int, extra_m3_s: float) -> None:
        if node != NONE:
            demand = float((self._demand_m3_s[node] + extra_m3_s) / self._network.units.flow_m3_s)
            self._call("setnodevalue", self._call("getnodeindex", f"n{node}"), _BASE_DEMAND, demand)


@dataclass(frozen=True, eq=False)
class Loads:
    peak_hour: Network
    peak_day: Network
    night: Network  # the quietest hour with storage low, when tanks fill
    static: Network
    served: Flags
    metres_an_mpa: float
    drawn_m3_s: tuple[float, float]  # on the peak day, and in the peak hour
    peak_at_h: float | None  # None where no pattern sets the peak
    static_is_night: bool
    notices: tuple[Notice, ...]


def resized(network: Network, diameter_m: Floats) -> Network:
    return replace(network, links=replace(network.links, diameter_m=diameter_m))


def solved(load: Network) -> State:
    with LoadSolver(load) as load_solver:
        return load_solver.state()


def positions(names: Sequence[str], index: Mapping[str, int], noun: str, network: Network, keyword: str) -> list[int]:
    for name in names:
        if name not in index:
            raise InputError(
                f"{network.name} has no {noun} {name}.{suggestion(name, index)}",
                keyword,
                code="unknown-id",
                elements=[name],
            )
    return [index[name] for name in dict.fromkeys(names)]


def design_loads(network: Network, criteria: Criteria, demand_factor: float) -> Loads:
    demands, times = network.demands, network.times
    lengths = [len(network.patterns[used].multipliers) for used in set(demands.pattern.tolist()) - {NONE}]
    hours = np.arange(max(lengths, default=1)) * times.pattern_step / HOUR_S
    table = np.array([multipliers(network, hour) for hour in hours]).T
    base = demands.base_m3_s * network.options.demand_multiplier * demand_factor
    drawn = base > 0
    base = np.where(drawn, base * criteria.peak_day_factor, base)
    mean = base * multipliers(network, None)[demands.pattern]
    served = np.bincount(demands.node, mean.clip(0), len(network.nodes)) > 0
    if not served.any():
        raise InputError(
            f"{network.name} has no demand, so there is nothing to design for. Give junctions a demand.",
            code="no-demand",
        )
    total = np.bincount(demands.pattern % len(table), base * drawn, len(table)) @ table
    busiest, quietest = int(total.argmax()), int(total.argmin())
    peak_s, night_s = busiest * times.pattern_step, quietest * times.pattern_step
    peak, night = (base * table[demands.pattern, step] for step in (busiest, quietest))
    held, of_pumps = at_mean_patterns(network)
    kept = "Pump {} runs only part of the time. The design loads keep it running."
    notices = [warning(each.code, kept.format(pump), elements=[pump]) for each in of_pumps for pump in each.elements]
    if criteria.peak_hour_factor is not None:
        peak = np.where(drawn, mean * criteria.peak_hour_factor, mean)
    elif np.ptp(total) == 0:
        flat = "Demand does not vary, so the file's demand is taken as the peak hour. Give a peak-hour factor."
        notices.append(warning("no-peak-hour", flat, "peak_hour_factor"))
    if network.rules:
        idle = "Rules do not act in the design loads. Their links keep the status that they start with."
        notices.append(warning("rules-not-applied", idle))
    peak_at_h = peak_s / HOUR_S if criteria.peak_hour_factor is None and np.ptp(total) else None

    def load(demand: Floats, at_s: int, full: bool = False) -> Network:
        return _moment(network, held, demand, at_s, full)

    static = load(0 * mean, night_s, full=True)
    if at_night := any(pump.power is not None for pump in network.pumps) or not _solves(static):
        static = load(night, night_s, full=True)
    metres = METRES_AN_MPA / network.options.specific_gravity
    moments = (load(peak, peak_s), load(mean, peak_s), load(night, night_s), static)
    return Loads(*moments, served, metres, (mean[drawn].sum(), peak[drawn].sum()), peak_at_h, at_night, tuple(notices))


def _solves(load: Network) -> bool:
    try:
        solved(load)
    except HydraulicsError:
        return False
    return True


def _moment(network: Network, held: Network, demand_m3_s: Floats, at_s: int, full: bool) -> Network:
    nodes = network.nodes
    junctions = np.flatnonzero(nodes.kind == NodeKind.JUNCTION).astype(np.int32)
    demand = np.bincount(network.demands.node, demand_m3_s, len(nodes))[junctions]
    extremes = np.array([(max if full else min)(each.multipliers) for each in network.patterns] + [1.0])
    heads = nodes.elevation_m * extremes[nodes.head_pattern]
    tanks = []
    for tank in network.tanks:
        gap = min(_OFF_THE_LIMIT_M, (tank.max_level_m - tank.min_level_m) / 2)
        tanks.append(replace(tank, initial_level_m=tank.max_level_m - gap if full else tank.min_level_m + gap))
    solver = {**network.options.solver, "DEMAND MODEL": "DDA"}
    return replace(
        held,
        nodes=replace(nodes, elevation_m=heads, head_pattern=np.full_like(nodes.head_pattern, NONE)),
        demands=Demands(junctions, demand.astype(float), np.full_like(junctions, NONE)),
        tanks=tuple(tanks),
        controls=_controls_at(network, at_s),
        rules=(),
        options=replace(network.options, demand_multiplier=1.0, solver=solver),
        text=None,
    )


def _controls_at(network: Network, at_s: int) -> tuple[Control, ...]:
    """Each link's latest timed control acts at once. Those on levels and pressures stay."""

    def ago_s(control: Control) -> float:
        if control.trigger == "time":
            return at_s - control.value
        return (network.times.start_clock + at_s - control.value) % DAY_S

    timed = [each for each in network.controls if each.node == NONE and each.enabled and ago_s(each) >= 0]
    latest = {each.link: replace(each, trigger="time", value=0.0) for each in sorted(timed, key=ago_s, reverse=True)}
    return (*latest.values(), *(each for each in network.controls if each.node != NONE))
