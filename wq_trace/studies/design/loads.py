"""The moments at which a design is judged, each as a network with nothing left that varies."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from wq_trace.answers.confirmation import judged_taps
from wq_trace.errors import HydraulicsError, InputError
from wq_trace.hydraulics.flows import Flows
from wq_trace.hydraulics.moments import frozen, held_at, positions_at, positions_by_rules
from wq_trace.hydraulics.schedule import operated_links
from wq_trace.hydraulics.steady import at_mean_patterns
from wq_trace.hydraulics.supply import cut_off_demands, islands, multipliers
from wq_trace.hydraulics.toolkit import UNBALANCED, Toolkit
from wq_trace.network.model import NONE, Control, Flags, Floats, Network
from wq_trace.network.units import DAY_S, HOUR_S
from wq_trace.notices import Notice, flagged, warning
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
        super().__init__(load, islands(load)[0])
        self._diameter_m = load.links.diameter_m.copy()
        self._demand_m3_s = np.bincount(load.demands.node, load.demands.base_m3_s, len(load.nodes))

    def resize(self, diameter_m: Floats) -> None:
        for link in np.flatnonzero((diameter_m != self._diameter_m) & (self._link_index > 0)):
            size = float(diameter_m[link] / self._network.units.diameter_m)
            self._call("setlinkvalue", int(self._link_index[link]), _DIAMETER, size)
        self._diameter_m = diameter_m.copy()

    def state(self, fire_node: int = NONE, fire_m3_s: float = 0.0) -> State:
        load = self._network
        if fire_node != NONE and fire_node not in self._nodes:
            raise HydraulicsError(
                f"{load.name}: no pipe joins {load.nodes.ids[fire_node]} to a source.", code="disconnected"
            )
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
    cut_off: Flags  # nodes with demand that some load cannot reach, and which it leaves out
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


def design_loads(network: Network, criteria: Criteria, demand_factor: float, ordinary: Flows | None) -> Loads:
    """`ordinary` is the network's own run, which says where rules have left their links by each hour."""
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
    peak_at_h = peak_s / HOUR_S if criteria.peak_hour_factor is None and np.ptp(total) else None

    def load(demand: Floats, at_s: int, full: bool = False) -> Network:
        return _under_rules(_moment(network, held, demand, at_s, full), network, ordinary, at_s)

    static = load(0 * mean, night_s, full=True)
    if at_night := any(pump.power is not None for pump in network.pumps) or not _solves(static):
        static = load(night, night_s, full=True)
    metres = METRES_AN_MPA / network.options.specific_gravity
    moments = (load(peak, peak_s), load(mean, peak_s), load(night, night_s), static)
    (hour, day, quiet, static), cuts = zip(*map(within_reach, moments), strict=True)
    served |= judged_taps(network) & (network.nodes.emitter > 0)
    cut_off = served & np.any(cuts, axis=0)
    text = "No water reaches {count} with demand in a design load, which goes on without them: {names}."
    notices += flagged("cut-off", network.nodes.names(cut_off), text)
    drawn_m3_s = mean[drawn].sum(), peak[drawn].sum()
    served &= ~(cuts[0] | cuts[1])
    return Loads(hour, day, quiet, static, served, cut_off, metres, drawn_m3_s, peak_at_h, at_night, tuple(notices))


def within_reach(load: Network) -> tuple[Network, Flags]:
    """The load without the demands that nothing can supply, and their nodes."""
    cut_off = islands(load)[0]
    while True:
        demands = load.demands
        load = replace(load, demands=replace(demands, base_m3_s=demands.base_m3_s * ~cut_off[demands.node]))
        try:
            solved(load)
        except HydraulicsError as error:
            more = [load.nodes.index[name] for name in error.notice.elements]
            if cut_off[more].all():
                raise
            cut_off[more] = True
        else:
            return load, cut_off


def _under_rules(load: Network, network: Network, ordinary: Flows | None, at_s: int) -> Network:
    """Links that rules work start where they are at that time, and then follow the rules under the load."""
    links = sorted(set().union(*map(operated_links, network.rules)))
    if not links:
        return load
    start: dict[int, float] = {}
    if ordinary is not None:
        row = int(np.searchsorted(ordinary.times_s[:-1], at_s, "right")) - 1
        start = {link: position for link, position in positions_at(network, ordinary, row).items() if link in links}
    ruled = replace(load, rules=network.rules, controls=(*held_at(start), *load.controls))
    return replace(load, controls=(*held_at(positions_by_rules(ruled, at_s, links)), *load.controls))


def _solves(load: Network) -> bool:
    try:
        solved(load)
    except HydraulicsError:
        return False
    return True


def _moment(network: Network, held: Network, demand_m3_s: Floats, at_s: int, full: bool) -> Network:
    nodes = network.nodes
    demand = np.bincount(network.demands.node, demand_m3_s, len(nodes)).astype(np.float64)
    extremes = np.array([(max if full else min)(each.multipliers) for each in network.patterns] + [1.0])
    heads = nodes.elevation_m * extremes[nodes.head_pattern]
    tanks = []
    for tank in network.tanks:
        gap = min(_OFF_THE_LIMIT_M, (tank.max_level_m - tank.min_level_m) / 2)
        tanks.append(replace(tank, initial_level_m=tank.max_level_m - gap if full else tank.min_level_m + gap))
    return replace(frozen(held, demand, heads), tanks=tuple(tanks), controls=_controls_at(network, at_s))


def _controls_at(network: Network, at_s: int) -> tuple[Control, ...]:
    """Each link's latest timed control acts at once. Those on levels and pressures stay."""

    def ago_s(control: Control) -> float:
        if control.trigger == "time":
            return at_s - control.value
        return (network.times.start_clock + at_s - control.value) % DAY_S

    timed = [each for each in network.controls if each.node == NONE and each.enabled and ago_s(each) >= 0]
    latest = {each.link: replace(each, trigger="time", value=0.0) for each in sorted(timed, key=ago_s, reverse=True)}
    return (*latest.values(), *(each for each in network.controls if each.node != NONE))
