"""The single moments that smaller pipes are sized for: the design loads, and the telling moments of operation."""

from collections.abc import Iterator
from contextlib import ExitStack, suppress
from dataclasses import replace

import numpy as np

from wq_trace.answers.confirmation import Breach, Confirmation
from wq_trace.errors import HydraulicsError
from wq_trace.hydraulics.flows import STAGNANT_M3_S, Flows
from wq_trace.hydraulics.moments import moment_of
from wq_trace.hydraulics.step_ends import moves_in_steps
from wq_trace.network.model import Flags, Floats, LinkKind, NodeKind
from wq_trace.studies.design.loads import LoadSolver, State, within_reach
from wq_trace.studies.design.search import Assessment
from wq_trace.studies.design.sizes import NOISE_M, NOISE_M_S, Case

# A change moves the pumps' switching times, so the moments are sized with something to spare.
_SPARE_M, _SPARE_SPEED = 0.2, 0.01
_ROWS_FOR_FLOW, _ROWS_FOR_PRESSURE, _ROWS_FOR_TANKS, _ROWS_A_BREACH = 8, 4, 8, 3


class Cases:
    def __init__(self, present: Assessment, confirm: Confirmation, stack: ExitStack) -> None:
        self._present, self._confirm, self._stack = present, confirm, stack
        network, loads, today = present.network, present.loads, present.today
        self._tanks = np.array([tank.node for tank in network.tanks], dtype=np.intp)
        self._area_m2 = np.where(network.links.kind == LinkKind.PIPE, network.links.area_m2, np.nan)
        self._slack = np.full(len(self._tanks), 1 - present.criteria.min_tank_filling_share)
        self._exchange_m3_s = np.zeros(len(self._tanks))
        solvers = [stack.enter_context(LoadSolver(load)) for load in (loads.peak_hour, loads.night, loads.static)]
        self.peak_day = stack.enter_context(LoadSolver(loads.peak_day))
        states = [each.state() for each in (*solvers, self.peak_day)]
        self._of_loads = self._load_cases(solvers, states)
        self._moments: list[tuple[Case, Floats | None]] = []  # with the tanks' inflows, in a moment of today's
        used = np.abs([state.flow_m3_s for state in states]).max(axis=0) > 10 * STAGNANT_M3_S
        self.used: Flags = used | (today.overall("fastest_m_s", False) * self._area_m2 > 10 * STAGNANT_M3_S)
        for stretch in (each for name, each in today.stretches.items() if name != "settling"):
            inflow = stretch.flows.demand_m3_s[:, self._tanks]
            self._exchange_m3_s = np.maximum(self._exchange_m3_s, np.abs(inflow).mean(axis=0))
            for row in dict.fromkeys(self._telling_rows(stretch.flows)):
                self._add(stretch.flows, row, is_today=True)

    def all(self) -> list[Case]:
        return [*self._of_loads, *(self._with_tanks(*each) for each in self._moments)]

    def limits(self) -> list[Case]:
        """Without the moments' guard on the tanks, which only keeps a large step from straying."""
        return [*self._of_loads, *(case for case, _ in self._moments)]

    def learn(self, breach: Breach) -> None:
        """Add the moments at which a plan broke a limit. If it failed its tanks, allow them less change."""
        if breach.criterion == "tanks":
            self._slack[breach.excess > 0] /= 2
        elif breach.criterion in ("operation", "supply"):
            self._slack /= 2
        elif breach.during is not None:
            flows, broken = breach.during.flows, np.argsort(-breach.excess)[: len(breach.names)]
            values = (
                np.abs(flows.flow_m3_s[:, broken]) if breach.criterion == "velocity" else flows.pressure_m[:, broken]
            )
            rows = np.nanargmin(values, axis=0) if breach.criterion == "min_pressure" else np.nanargmax(values, axis=0)
            for row in list(dict.fromkeys(rows.tolist()))[:_ROWS_A_BREACH]:
                self._add(flows, row, is_today=False)

    def _load_cases(self, solvers: list[LoadSolver], states: list[State]) -> list[Case]:
        network, loads, criteria = self._present.network, self._present.loads, self._present.criteria
        kind, (peak, night, static, _) = network.nodes.kind, states
        wanted_m = np.where(loads.served, criteria.dynamic_mpa * loads.metres_an_mpa, 0.0)
        # Without demand a junction has no criterion, but it must stay under pressure, or get no worse.
        wanted_m[~loads.served & (kind != NodeKind.JUNCTION)] = -np.inf
        always = loads.served & ~loads.cut_off
        allowed_m = np.where(always, criteria.max_static_pressure_mpa * loads.metres_an_mpa, np.inf)
        filling = (kind == NodeKind.TANK) & (night.demand_m3_s > STAGNANT_M3_S)
        inflow = np.where(filling, criteria.min_tank_filling_share * night.demand_m3_s, -np.inf)
        most_m_s = _at_most(criteria.max_velocity_m_s, np.abs(peak.flow_m3_s) / self._area_m2, NOISE_M_S)
        at_night_m = np.where(loads.cut_off, -np.inf, wanted_m)
        return [
            Case(solvers[0], _at_least(wanted_m, peak.pressure_m, NOISE_M), most_m_s=most_m_s),
            Case(solvers[1], _at_least(at_night_m, night.pressure_m, NOISE_M), least_inflow_m3_s=inflow),
            Case(solvers[2], most_m=_at_most(allowed_m, static.pressure_m, NOISE_M)),
        ]

    def _telling_rows(self, flows: Flows) -> Iterator[int]:
        """A few periods that between them hold most pipes' greatest flow, and the extremes of taps and tanks."""
        flow, pressure = np.abs(flows.flow_m3_s[:, self.used]), flows.pressure_m[:, self._confirm.taps]
        yield from _covering(flow >= 0.97 * flow.max(axis=0), _ROWS_FOR_FLOW)
        yield from _covering(pressure <= np.fmin.reduce(pressure) + _SPARE_M, _ROWS_FOR_PRESSURE)
        yield from _covering(pressure >= np.fmax.reduce(pressure) - _SPARE_M, _ROWS_FOR_PRESSURE)
        both_ways = np.hstack([sign * flows.demand_m3_s[:, self._tanks] for sign in (1, -1)])
        yield from _covering((both_ways > 0) & (both_ways >= 0.8 * both_ways.max(axis=0)), _ROWS_FOR_TANKS)

    def _add(self, flows: Flows, row: int, is_today: bool) -> None:
        """A moment that cannot be solved alone is left to the confirmation."""
        with suppress(HydraulicsError):
            moment, cut_off = within_reach(moment_of(self._present.network, flows, row))
            solver = self._stack.enter_context(LoadSolver(moment))
            state, allowed = solver.state(), self._confirm.strictest
            judged = np.where(cut_off | (flows.dry is not None and flows.dry[row]), np.nan, 1.0)
            spare_m, spare = (_SPARE_M, _SPARE_SPEED) if self._present.network.tanks else (NOISE_M, 1e-3)
            rise_m = moves_in_steps(self._present.network, flows, slice(row, row + 1))[0]
            case = Case(
                solver,
                _at_least(judged * allowed("min_pressure") + spare_m - rise_m.clip(max=0), state.pressure_m, NOISE_M),
                _at_most(judged * allowed("max_pressure") - spare_m - rise_m.clip(min=0), state.pressure_m, NOISE_M),
                _at_most(allowed("velocity") * (1 - spare), np.abs(state.flow_m3_s) / self._area_m2, NOISE_M_S),
            )
            self._moments.append((case, state.demand_m3_s[self._tanks] if is_today else None))

    def _with_tanks(self, case: Case, inflow_m3_s: Floats | None) -> Case:
        """No tank may fill much slower than today, or drain much faster."""
        if inflow_m3_s is None:
            return case
        least = np.full(len(self._present.network.nodes), -np.inf)
        scale = np.maximum(np.abs(inflow_m3_s), self._exchange_m3_s)
        least[self._tanks] = inflow_m3_s - self._slack * scale - 10 * STAGNANT_M3_S
        return replace(case, least_inflow_m3_s=least)


def _at_least(limit: Floats | float, present: Floats, noise: float) -> Floats:
    return np.where(present < limit, present - noise, limit)


def _at_most(limit: Floats | float, present: Floats, noise: float) -> Floats:
    return np.where(present > limit, present + noise, limit)


def _covering(covers: Flags, most: int) -> Iterator[int]:
    """Rows, each time the one that covers most of the columns that are left."""
    for _ in range(most):
        if not covers.any():
            return
        row = int(covers.sum(axis=1).argmax())
        covers = covers[:, ~covers[row]]
        yield row
