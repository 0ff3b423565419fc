"""Step EPANET through time, and refuse any step that is not a real solution."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from wq_trace.errors import HydraulicsError
from wq_trace.hydraulics import toolkit
from wq_trace.hydraulics.flows import STAGNANT_M3_S, Period
from wq_trace.hydraulics.supply import cut_off_demands, islands, possible_sources, unconnected_without_demand
from wq_trace.network.model import Floats, Network, NodeKind
from wq_trace.network.units import HOUR_S
from wq_trace.settings import Settings
from wq_trace.wording import count_of, some_of

_MOST_REPEATS = 15
_SOLVER_WARNINGS = {
    toolkit.STATUS_HELD: "Hydraulics balanced only once valves and pumps were held still",
    toolkit.PUMP_SHORT: "A pump cannot deliver its head or flow",
    toolkit.VALVE_SHORT: "A flow-control valve cannot deliver its flow",
}


def with_demand_settings(network: Network, settings: Settings) -> Network:
    options = network.options
    solver = dict(options.solver)
    if settings.pressure_driven:
        solver["DEMAND MODEL"] = "PDA"
    multiplier = options.demand_multiplier * settings.demand_factor
    return replace(network, options=replace(options, demand_multiplier=multiplier, solver=solver))


class Simulator(toolkit.Toolkit):
    def __init__(self, network: Network, settings: Settings) -> None:
        network = with_demand_settings(network, settings)
        self._omitted = unconnected_without_demand(network)
        super().__init__(network, self._omitted)
        self._junction = network.nodes.kind == NodeKind.JUNCTION
        self._pressure_driven = network.options.solver.get("DEMAND MODEL") == "PDA"
        self._only_draws = network.nodes.emitter == 0
        self._only_draws[possible_sources(network)] = False
        self._max_steps_per_hour = settings.max_steps_per_hour
        self._clock_s = 0
        self._elapsed_s = 0  # unlike the clock, never rewound
        self._steps_in_hour: Counter[int] = Counter()
        self._first_warned_s: dict[int, int] = {}
        self._below_zero = np.zeros(len(network.nodes), dtype=bool)
        self._short = np.zeros(len(network.nodes), dtype=bool)

    def present(self) -> Period:
        """Solve the present moment."""
        network = self._network
        code = self.solve()
        flow, demand = self.flows_m3_s(), self.demands_m3_s()
        pressure = self.heads_m() - network.nodes.elevation_m
        pressure[network.nodes.kind == NodeKind.RESERVOIR] = 0.0
        if self._pressure_driven:
            self._dry_out(flow, demand)
        below_zero = self._junction & (demand > 0) & (pressure < 0)
        # Demand behind a closed link shows as an absurd head, which is far cheaper to spot than the cut itself.
        if code == toolkit.UNBALANCED or below_zero.any() or (pressure > 300).any():
            self._refuse_cut_off(flow, demand)
        if code == toolkit.UNBALANCED or not np.isfinite(flow).all():
            raise HydraulicsError(
                f"{network.name}: the hydraulics is unbalanced{self._when()}: it does not converge, even with damping "
                "and extra trials. Look for valves or pumps that work against each other. "
                f"{self._earlier_remedy()}"
            )
        self._first_warned_s.setdefault(code, self._elapsed_s)
        self._below_zero |= below_zero
        shortfall = self.shortfalls_m3_s() if self._pressure_driven else np.zeros(0)
        shortfall[shortfall <= STAGNANT_M3_S] = 0.0
        if shortfall.any():
            self._short |= shortfall > 0
        return Period(
            self._clock_s,
            self._clock_s,
            flow,
            demand,
            pressure.clip(-1e30, 1e30).astype(np.float32),
            self.tank_volumes_m3(),
            shortfall if shortfall.any() else None,
        )

    def converge(self) -> None:
        """Solve the same moment until the flows stop moving. A file's own ACCURACY may leave them far from it."""
        before = np.zeros(len(self._network.links))
        for _ in range(_MOST_REPEATS):
            if self.solve() == toolkit.UNBALANCED:
                return
            flow = self.flows_m3_s()
            if np.abs(flow - before).max() <= 1e-6 * np.abs(flow).max():
                return
            before = flow

    def periods(self, until_s: int) -> Iterator[Period]:
        times = self._network.times
        while self._clock_s < until_s:
            period = self.present()
            to_report = min((start - self._clock_s - 1) % times.report_step + 1 for start in (0, times.report_start))
            step = self.advance(min(times.hydraulic_step, to_report, until_s - self._clock_s))
            if step < min(times.hydraulic_step, to_report):
                self._refuse_stall()
            self._clock_s += step
            self._elapsed_s += step
            yield period._replace(end_s=self._clock_s)

    def rewind(self) -> None:
        super().rewind()
        self._clock_s = 0

    def warnings(self) -> list[str]:
        found = [
            f"{text}" + (f", first at hour {self._first_warned_s[code] / HOUR_S:.4g}." if self._elapsed_s else ".")
            for code, text in _SOLVER_WARNINGS.items()
            if code in self._first_warned_s
        ]
        for nodes, text in (
            (self._omitted, "No pipe joins {} to a source: {}."),
            (self._below_zero, "Pressure is negative at {} with demand, so the flows there may not be real: {}."),
            (self._short, "Pressure is too low for the full demand at {}: {}."),
        ):
            names = [self._network.nodes.ids[node] for node in np.flatnonzero(nodes)]
            if names:
                found.append(text.format(count_of(len(names), "node"), some_of(names)))
        return found

    def _dry_out(self, flow: Floats, demand: Floats) -> None:
        """EPANET leaves a trickle at a dry node, into it or out of it, which would pass for a supply or a source."""
        demand[self._only_draws & (demand < 0)] = 0.0
        demand[islands(self._network, flow != 0)[0] & self._only_draws] = 0.0

    def _refuse_cut_off(self, flow: Floats, demand: Floats) -> None:
        names = cut_off_demands(self._network, flow, demand)
        if not names:
            return
        network = self._network
        levels = self.heads_m() - network.nodes.elevation_m
        empty = [network.nodes.ids[tank.node] for tank in network.tanks if levels[tank.node] <= tank.min_level_m + 0.01]
        full = [network.nodes.ids[tank.node] for tank in network.tanks if levels[tank.node] >= tank.max_level_m - 0.01]
        cause = f"Tanks that have run empty: {some_of(empty)}. " if empty else ""
        if full and any(demand[network.nodes.index[name]] < 0 for name in names):
            cause += f"An inflow has nowhere to go, as these tanks are full: {some_of(full)}. "
        raise HydraulicsError(
            f"{network.name}: the network is disconnected{self._when()}. Closed links cut off "
            f"{count_of(len(names), 'node')} with demand: {some_of(names)}. {cause}"
            "Check the valves, pumps and controls that feed them, or give --pressure-driven to let them go dry. "
            f"{self._earlier_remedy()}".rstrip()
        )

    def _refuse_stall(self) -> None:
        hour = self._elapsed_s // HOUR_S
        if hour not in self._steps_in_hour:
            self._steps_in_hour.clear()
        self._steps_in_hour[hour] += 1
        if self._steps_in_hour[hour] > self._max_steps_per_hour:
            raise HydraulicsError(
                f"{self._network.name}: the hydraulics has stalled{self._when()}: it needs more than "
                f"{self._max_steps_per_hour} steps for one hour, usually because a full or empty tank or a control "
                "switches every few seconds. Give that tank a level control with a dead band, or raise "
                f"--max-steps-per-hour and wait. {self._earlier_remedy()}"
            )

    def _when(self) -> str:
        return f" at hour {self._elapsed_s / HOUR_S:.4g}" if self._elapsed_s else ""

    def _earlier_remedy(self) -> str:
        if not self._elapsed_s:
            return ""
        hours = self._elapsed_s // HOUR_S
        shorter = f"--mode dynamic --hours {hours} stops before it, and " if hours else ""
        return f"Meanwhile, {shorter}--mode steady uses one flow field."
