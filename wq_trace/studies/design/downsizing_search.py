"""Find smaller diameters: shrink every pipe a size at once, then give back where a limit is broken.

Giving back ends at the present sizes at the latest, and those break no bound, so the search always ends.
"""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from functools import lru_cache
from itertools import count

import numpy as np
from scipy.sparse import csc_array, diags_array
from scipy.sparse.linalg import spsolve

from wq_trace.answers.executor import Outcome, Workers
from wq_trace.errors import HydraulicsError
from wq_trace.hydraulics.flows import STAGNANT_M3_S
from wq_trace.network.model import NONE, Flags, Floats, LinkKind, Network, NodeKind
from wq_trace.notices import Notice
from wq_trace.progress import report_progress
from wq_trace.simulation.result import Result
from wq_trace.studies.design.criteria import Criteria
from wq_trace.studies.design.fire import Fire
from wq_trace.studies.design.loads import Loads, LoadSolver, State, positions, resized, solved
from wq_trace.studies.design.search import Assessment, chlorine_range, water_quality

_NOISE_M, _NOISE_M_S = 0.01, 0.001  # by how much a value that fails already may move
_CHLORINE_NOISE_MG_L = 0.005
_CHLORINE_ATTEMPTS = 9
_SAME_SIZE = 0.97  # A stock size this near a pipe's own is that size by another name.


@dataclass(frozen=True, eq=False)
class _Case:
    load_solver: LoadSolver
    least_m: Floats | float = -np.inf
    most_m: Floats | float = np.inf
    most_m_s: Floats | float = np.inf
    least_inflow_m3_s: Floats | float = -np.inf
    fire_node: int = NONE
    fire_m3_s: float = 0.0


@dataclass(frozen=True, eq=False)
class Plan:
    network: Network
    quality: Result | None
    notices: list[Notice]
    too_low: Flags  # where chlorine leaves its range, or goes further outside it
    too_high: Flags
    min_pressure_mpa: float
    fires_failing: int


def downsizing_plans(present: Assessment, workers: Workers) -> list[Plan]:
    """The present sizes, smaller ones with fire flow, and smaller ones without."""
    network, criteria, served = present.network, present.criteria, present.loads.served
    was_low, was_high = chlorine_range(present.quality, len(served))
    floor = np.minimum(criteria.min_chlorine_mg_l, was_low - _CHLORINE_NOISE_MG_L)
    ceiling = np.maximum(criteria.max_chlorine_mg_l, was_high + _CHLORINE_NOISE_MG_L)

    @lru_cache(maxsize=3)
    def water(diameters: bytes) -> tuple[Result | None, list[Notice], Flags, Flags]:
        quality, notices = present.quality, list[Notice]()
        if diameters != network.links.diameter_m.tobytes():
            sized = resized(network, np.frombuffer(diameters).copy())
            quality, notices = water_quality(sized, criteria, present.settings)
        low, high = chlorine_range(quality, len(served))
        return quality, notices, served & (low < floor), served & (high > ceiling)

    def plan(diameter_m: Floats, fires: Sequence[Outcome[Fire]]) -> Plan:
        least_mpa = present.pressure_mpa(solved(resized(present.loads.peak_hour, diameter_m)))[served].min()
        failing = sum(each.value is None or len(each.value.short_nodes) > 0 for each in fires)
        return Plan(resized(network, diameter_m), *water(diameter_m.tobytes()), float(least_mpa), failing)

    first = plan(network.links.diameter_m, present.outcomes)
    smaller = _smaller_diameters(present, workers, lambda diameter_m: water(diameter_m.tobytes())[2])
    return [first, *(plan(each, present.fires.run(workers, each)) for each in smaller)]


def _smaller_diameters(
    present: Assessment, workers: Workers, losing_chlorine: Callable[[Floats], Flags]
) -> tuple[Floats, Floats]:
    """Diameters with fire flow, and without. `losing_chlorine` marks the nodes that given diameters harm."""
    network, criteria, loads, fires = present.network, present.criteria, present.loads, present.fires
    with ExitStack() as stack:
        solvers = [
            stack.enter_context(LoadSolver(load))
            for load in (loads.peak_hour, loads.night, loads.static, loads.peak_day)
        ]
        states = [load_solver.state() for load_solver in solvers]
        cases = _ordinary_cases(network, loads, criteria, solvers, states)
        sizes = _Sizes(network, criteria, _may_shrink(network, criteria, states))

        def keep_chlorine(settle: Callable[[], None]) -> None:
            """Smaller pipes mostly help, but they can move a loop's slack water to another node."""
            settle()
            for attempt in range(_CHLORINE_ATTEMPTS):
                if not (harmed := losing_chlorine(sizes.diameter_m)).any():
                    return
                sizes.restore_near(harmed, 2**attempt)
                settle()

        sizes.shrink(cases)
        keep_chlorine(lambda: sizes.satisfy(cases))
        without_fire = sizes.diameter_m.copy()
        solvable = {node: each.value for node, each in zip(fires.nodes, present.outcomes, strict=True) if each.value}

        def least_m(node: int) -> Floats:
            least = np.where(fires.watched, fires.least_m, -np.inf)
            least[node] = fires.least_m
            least[solvable[node].short_nodes] = solvable[node].short_m - _NOISE_M
            return least

        def breaks(node: int, fire: Fire | None) -> bool:
            return node in solvable and (fire is None or bool((fire.short_m < least_m(node)[fire.short_nodes]).any()))

        def survive_fires() -> None:
            # The fires that were hardest before settle the mains, and most of the others then pass.
            critical = sorted(solvable, key=lambda node: solvable[node].lowest_m)[:50]
            for sweep in count():
                start = sizes.diameter_m.copy()
                for done, node in enumerate(critical):
                    report_progress("Sizing for fires", done / len(critical))
                    sizes.repair(_Case(solvers[3], least_m(node), fire_node=node, fire_m3_s=fires.flow_m3_s))
                sizes.satisfy(cases)
                if sweep and (start == sizes.diameter_m).all():
                    break
                now = zip(fires.nodes, fires.run(workers, sizes.diameter_m), strict=True)
                critical = [node for node, outcome in now if breaks(node, outcome.value)]

        keep_chlorine(survive_fires)
        return sizes.diameter_m, without_fire


def _may_shrink(network: Network, criteria: Criteria, states: Sequence[State]) -> Flags:
    """A pipe that carries nothing in any load may be a standby, whose duty is not known."""
    used = np.abs([state.flow_m3_s for state in states]).max(axis=0) > 10 * STAGNANT_M3_S
    free: Flags = used & (network.links.kind == LinkKind.PIPE)
    free[positions(criteria.keep_pipes, network.links.index, "pipe", network, "keep_pipe")] = False
    return free


def _ordinary_cases(
    network: Network, loads: Loads, criteria: Criteria, solvers: Sequence[LoadSolver], states: Sequence[State]
) -> list[_Case]:
    def bound(limit: Floats | float, present: Floats, noise: float) -> Floats:
        return np.where(present < limit, present - noise, limit)

    links, kind, (peak, night, static, _) = network.links, network.nodes.kind, states
    wanted_m = np.where(loads.served, criteria.dynamic_mpa * loads.metres_an_mpa, 0.0)
    # Without demand a junction has no criterion, but one that is under pressure must stay so.
    pressed = np.minimum(peak.pressure_m, night.pressure_m) > 0
    wanted_m[~(loads.served | (pressed & (kind == NodeKind.JUNCTION)))] = -np.inf
    allowed_m = np.where(loads.served, criteria.max_static_pressure_mpa * loads.metres_an_mpa, np.inf)
    speed = np.abs(peak.flow_m3_s) / np.where(links.kind == LinkKind.PIPE, links.area_m2, np.nan)
    filling = (kind == NodeKind.TANK) & (night.demand_m3_s > STAGNANT_M3_S)
    inflow = np.where(filling, criteria.min_tank_filling_share * night.demand_m3_s, -np.inf)
    most_m_s = -bound(-criteria.max_velocity_m_s, -speed, _NOISE_M_S)
    return [
        _Case(solvers[0], bound(wanted_m, peak.pressure_m, _NOISE_M), most_m_s=most_m_s),
        _Case(solvers[1], bound(wanted_m, night.pressure_m, _NOISE_M), least_inflow_m3_s=inflow),
        _Case(solvers[2], most_m=-bound(-allowed_m, -static.pressure_m, _NOISE_M)),
    ]


class _Sizes:
    def __init__(self, network: Network, criteria: Criteria, free: Flags) -> None:
        self._network, self._free = network, free
        self._stock_m = np.array([0.0, *criteria.stock_m(network.units.is_us), np.inf])
        self._present_m = network.links.diameter_m
        self.diameter_m = self._present_m.copy()

    def shrink(self, cases: Sequence[_Case]) -> None:
        """Until a round saves nothing. A pipe that had to be given back twice is left alone."""
        refusals, length_m = np.zeros(len(self._free)), self._network.links.length_m
        for _ in range(3 * len(self._stock_m)):
            report_progress("Shrinking pipes")
            start = self.diameter_m
            below = self._stock_m[(np.searchsorted(self._stock_m, _SAME_SIZE * start) - 1).clip(0)]
            tried = self._free & (below > 0) & (refusals < 2)
            if not tried.any():
                return
            self.diameter_m = np.where(tried, below, start)
            self.satisfy(cases)
            refusals += tried & (self.diameter_m >= start)
            if length_m @ self.diameter_m**2 > length_m @ start**2:
                self.diameter_m = start

    def satisfy(self, cases: Sequence[_Case]) -> None:
        while sum(self.repair(case) for case in cases):
            pass

    def repair(self, case: _Case) -> bool:
        """Enlarge pipes until the case holds, and say whether any had to be."""
        step = blind = 0
        while (shrunk := self.diameter_m < self._present_m).any():
            above = self._stock_m[np.searchsorted(self._stock_m, self.diameter_m, side="right")]
            larger = np.where(above < _SAME_SIZE * self._present_m, above, self._present_m)
            case.load_solver.resize(self.diameter_m)
            try:
                state = case.load_solver.state(case.fire_node, case.fire_m3_s)
            except HydraulicsError:
                # There are no flows to go by. The largest pipes are those that decide what pumps and valves do.
                chosen = np.argsort(-self.diameter_m * shrunk)[: 1 + shrunk.sum() // 10]
            else:
                links = self._network.links
                area_m2 = np.where(links.kind == LinkKind.PIPE, np.pi / 4 * self.diameter_m**2, np.nan)
                fast = np.abs(state.flow_m3_s) / area_m2 > case.most_m_s
                short_m = np.nan_to_num(case.least_m - state.pressure_m, nan=0.0, neginf=0.0)
                short_m[state.demand_m3_s < case.least_inflow_m3_s] = _NOISE_M
                if not (fast.any() or (short_m > 0).any() or (state.pressure_m > case.most_m).any()):
                    break
                head = np.nan_to_num(state.pressure_m + self._network.nodes.elevation_m)
                kept = (self.diameter_m / np.where(shrunk, larger, 1.0)) ** 4.87
                gain_m = np.abs(head[links.start] - head[links.end]) * np.where(shrunk, 1 - kept, 0.0)
                chosen = np.flatnonzero(fast & shrunk)
                if not len(chosen):
                    wanted, lack_m = self._worst_breach(case, state, short_m, fast)
                    chosen = self._best_buys(gain_m * self._influence(state, wanted), lack_m, larger, 1 + step // 20)
                if not len(chosen):
                    # No pipe stands out as the cause, so give back ever more of the hardest worked.
                    power = np.where(shrunk, gain_m * np.abs(state.flow_m3_s), -1.0)
                    chosen, blind = np.argsort(-power)[: int(1.2**blind)], blind + 1
            self.diameter_m = self.diameter_m.copy()
            self.diameter_m[chosen] = larger[chosen]
            step += 1
        return step > 0

    def _worst_breach(self, case: _Case, state: State, short_m: Floats, fast: Flags) -> tuple[Floats, float]:
        """Where head must rise (1) or fall (-1), and by about how much."""
        links, wanted = self._network.links, np.zeros(len(short_m))
        if (short_m > 0).any():
            wanted[short_m.argmax()] = 1
            return wanted, short_m.max()
        if fast.any():
            link = int(fast.argmax())
            wanted[[links.start[link], links.end[link]]] = np.sign(state.flow_m3_s[link]) * np.array([-1, 1])
            return wanted, _NOISE_M
        over_m = np.nan_to_num(state.pressure_m - case.most_m, nan=0.0, neginf=0.0)
        wanted[over_m.argmax()] = -1
        return wanted, over_m.max()

    def _best_buys(self, gain_m: Floats, lack_m: float, larger_m: Floats, least: int) -> np.ndarray:
        """The pipes that win most head for their volume, enough for half of what is lacking."""
        useful = np.flatnonzero(gain_m > max(1e-2 * gain_m.max(), 1e-12))
        added = (self._network.links.length_m * (larger_m**2 - self.diameter_m**2))[useful]
        order = useful[np.argsort(-gain_m[useful] / added)]
        return order[: max(least, int(np.searchsorted(gain_m[order].cumsum(), lack_m / 2)) + 1)]

    def _influence(self, state: State, wanted: Floats) -> Floats:
        """The `wanted` head that is lost for a metre more of loss in each link, from the linearised network."""
        links, nodes = self._network.links, self._network.nodes
        head, flow = np.nan_to_num(state.pressure_m + nodes.elevation_m), state.flow_m3_s
        conductance = np.abs(flow) / np.abs(head[links.start] - head[links.end]).clip(1e-6)
        ends = (np.tile(np.arange(len(links)), 2), np.concatenate([links.start, links.end]))
        incidence = csc_array((np.repeat([-1.0, 1.0], len(links)), ends), shape=(len(links), len(nodes)))
        grounding = np.where(
            (nodes.kind == NodeKind.JUNCTION) | ((nodes.kind == NodeKind.TANK) & (wanted > 0) & (wanted.min() == 0)),
            1e-10,
            1e6,
        )
        matrix = incidence.T @ diags_array(conductance) @ incidence + diags_array(grounding)
        return np.asarray(conductance * np.sign(flow) * (incidence @ spsolve(csc_array(matrix), wanted)))

    def restore_near(self, nodes: Flags, hops: int) -> None:
        links, near = self._network.links, nodes.copy()
        for _ in range(hops):
            touching = near[links.start] | near[links.end]
            near[links.start[touching]] = near[links.end[touching]] = True
        self.diameter_m = np.where(near[links.start] & near[links.end], self._present_m, self.diameter_m)
