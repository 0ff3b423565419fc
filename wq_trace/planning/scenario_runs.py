"""One scenario, run in full, and seen from the customers' taps."""

from dataclasses import dataclass, replace

import numpy as np

from wq_trace.errors import InputError
from wq_trace.network.model import Floats, Network, NodeKind
from wq_trace.planning.baseline import SLACK_MG_L, lasting
from wq_trace.planning.effects import quality_figures, worst_values
from wq_trace.planning.scenario import Scenario
from wq_trace.planning.scenario_changes import apply_scenario
from wq_trace.settings import Settings
from wq_trace.simulation.chemistry import Recipe
from wq_trace.simulation.result import Result
from wq_trace.simulation.running import simulate
from wq_trace.simulation.tracing import solve_hydraulics

M3_DAY_PER_L_S = 86.4


@dataclass(frozen=True, eq=False)
class Run:
    result: Result  # Its demand is what customers ask for: no flush, and nothing less where pressure fails.
    lowest_pressure_m: Floats
    flushed_l_s: float = 0.0

    @property
    def demand_l_s(self) -> Floats:
        is_junction = self.result.network.nodes.kind == NodeKind.JUNCTION
        return np.maximum(self.result.nodes.demand_l_s.to_numpy(), 0) * is_junction

    def shortfall_mg_l(self, minimum: float) -> Floats:
        """At each node's worst time. Where no water arrives there is no chlorine."""
        short = minimum - np.nan_to_num(worst_values(self.result, "chlorine"))
        return np.where(short > SLACK_MG_L, short, 0.0)

    def figures(self, minimum: float | None) -> dict[str, float]:
        figures, demand = quality_figures(self.result), self.demand_l_s
        if minimum is not None and np.isfinite(figures["min_chlorine_mg_l"]):
            figures["low_chlorine_share"] = float(demand @ (self.shortfall_mg_l(minimum) > 0) / demand.sum())
        pressure = self.lowest_pressure_m[demand > 0]
        return figures | {"min_pressure_m": float(np.fmin.reduce(pressure)) if len(pressure) else np.nan}


def long_run_settings(network: Network, settings: Settings) -> tuple[Settings, list[str]]:
    settings, warnings = lasting(network, settings)
    Recipe(network, settings).check()
    return settings, warnings


def run_today(network: Network, settings: Settings) -> Run:
    today = _run(network, settings)
    today = _asking_for(today, today.result.nodes.demand_l_s + today.result.nodes.get("shortfall_l_s", 0.0))
    if not today.demand_l_s.any():
        raise InputError(f"{network.name} has no demand, so there is nothing to compare. Add demands.")
    return today


def run_scenario(shared: tuple[Network, Settings, Floats], scenario: Scenario) -> Run:
    """`shared` ends with today's demand in L/s."""
    network, settings, today_l_s = shared
    changed, index = apply_scenario(network, settings, scenario), network.nodes.index
    run = _run(changed.network, changed.settings)
    wanted = today_l_s * (scenario.demand_factor or 1.0)
    wanted[[index[name] for name in scenario.demands]] = list(scenario.demands.values())
    flushed, drawn = sum(scenario.flush.values()), run.demand_l_s
    if settings.pressure_driven or network.options.solver.get("DEMAND MODEL") == "PDA":
        flushes = [(index[name], flow) for name, flow in scenario.flush.items() if flow]
        flushed = sum(flow * min(1.0, drawn[node] / (wanted[node] + flow)) for node, flow in flushes)
    return replace(_asking_for(run, wanted), flushed_l_s=float(flushed))


def _asking_for(run: Run, demand_l_s: Floats) -> Run:
    nodes = run.result.nodes.assign(demand_l_s=demand_l_s).drop(columns="shortfall_l_s", errors="ignore")
    return replace(run, result=replace(run.result, nodes=nodes))


def new_warnings(today: Run, run: Run) -> list[str]:
    return [warning for warning in run.result.warnings if warning not in today.result.warnings]


def _run(network: Network, settings: Settings) -> Run:
    hydraulics = solve_hydraulics(network, settings)
    result = simulate(network, settings, hydraulics=hydraulics)
    slim = replace(result, frames=None, links=result.links[:0], sources=result.sources[:0])
    return Run(slim, hydraulics.flows.pressure_m.min(axis=0).astype(np.float64))
