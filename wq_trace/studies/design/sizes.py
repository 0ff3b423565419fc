"""Shrink every pipe a size at once, then give back where a case breaks a limit.

Giving back ends at the present sizes at the latest, and those break no bound, so the search always ends.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csc_array, diags_array
from scipy.sparse.linalg import spsolve

from wq_trace.errors import HydraulicsError
from wq_trace.network.model import NONE, Flags, Floats, LinkKind, Network, NodeKind
from wq_trace.progress import report_progress
from wq_trace.studies.design.criteria import Criteria
from wq_trace.studies.design.loads import LoadSolver, State

NOISE_M, NOISE_M_S = 0.01, 0.001  # by how much a value that fails already may move in one case
_SAME_SIZE = 0.97  # A stock size this near a pipe's own is that size by another name.


@dataclass(frozen=True, eq=False)
class Case:
    load_solver: LoadSolver
    least_m: Floats | float = -np.inf
    most_m: Floats | float = np.inf
    most_m_s: Floats | float = np.inf
    least_inflow_m3_s: Floats | float = -np.inf
    fire_node: int = NONE
    fire_m3_s: float = 0.0


class Sizes:
    def __init__(self, network: Network, criteria: Criteria, free: Flags) -> None:
        self._network, self._free = network, free
        self._stock_m = np.array([0.0, *criteria.stock_m(network.units.is_us), np.inf])
        self._present_m = network.links.diameter_m
        self.diameter_m = self._present_m.copy()

    def shrink(self, cases: Sequence[Case]) -> None:
        """Until a round saves nothing. A pipe that had to be given back twice is left alone."""
        refusals, length_m = np.zeros(len(self._free)), self._network.links.length_m
        for _ in range(3 * len(self._stock_m)):
            report_progress("Shrinking pipes")
            start = self.diameter_m
            below = self.one_size_down()
            tried = (below < start) & (refusals < 2)
            if not tried.any():
                return
            self.diameter_m = np.where(tried, below, start)
            self.satisfy(cases)
            refusals += tried & (self.diameter_m >= start)
            if length_m @ self.diameter_m**2 > length_m @ start**2:
                self.diameter_m = start

    def one_size_down(self) -> Floats:
        """Or a pipe's own size, where it may not shrink."""
        below = self._stock_m[(np.searchsorted(self._stock_m, _SAME_SIZE * self.diameter_m) - 1).clip(0)]
        return np.where(self._free & (below > 0), below, self.diameter_m)

    def meets(self, case: Case) -> bool:
        case.load_solver.resize(self.diameter_m)
        try:
            return self._faults(case, case.load_solver.state(case.fire_node, case.fire_m3_s)) is None
        except HydraulicsError:
            return False

    def satisfy(self, cases: Sequence[Case]) -> None:
        while sum(self.repair(case) for case in cases):
            pass

    def repair(self, case: Case) -> bool:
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
                if (faults := self._faults(case, state)) is None:
                    break
                links, (fast, short_m) = self._network.links, faults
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

    def _faults(self, case: Case, state: State) -> tuple[Flags, Floats] | None:
        """The pipes that are too fast and the head that each node lacks. None where the case holds."""
        area_m2 = np.where(self._network.links.kind == LinkKind.PIPE, np.pi / 4 * self.diameter_m**2, np.nan)
        fast = np.abs(state.flow_m3_s) / area_m2 > case.most_m_s
        short_m = np.nan_to_num(case.least_m - state.pressure_m, nan=0.0, neginf=0.0)
        short_m[state.demand_m3_s < case.least_inflow_m3_s] = NOISE_M
        return (fast, short_m) if fast.any() or (short_m > 0).any() or (state.pressure_m > case.most_m).any() else None

    def _worst_breach(self, case: Case, state: State, short_m: Floats, fast: Flags) -> tuple[Floats, float]:
        """Where head must rise (1) or fall (-1), and by about how much."""
        links, wanted = self._network.links, np.zeros(len(short_m))
        if (short_m > 0).any():
            wanted[short_m.argmax()] = 1
            return wanted, short_m.max()
        if fast.any():
            link = int(fast.argmax())
            wanted[[links.start[link], links.end[link]]] = np.sign(state.flow_m3_s[link]) * np.array([-1, 1])
            return wanted, NOISE_M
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

    def restore(self, links: Flags) -> None:
        self.diameter_m = np.where(links, self._present_m, self.diameter_m)

    def near(self, nodes: Flags, hops: int) -> Flags:
        links, near = self._network.links, nodes.copy()
        for _ in range(hops):
            touching = near[links.start] | near[links.end]
            near[links.start[touching]] = near[links.end[touching]] = True
        return np.asarray(near[links.start] & near[links.end])
