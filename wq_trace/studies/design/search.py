"""A network's pressures, velocities and chlorine under the design loads and in each fire."""

from dataclasses import dataclass

import numpy as np

from wq_trace.answers.effects import worst_values
from wq_trace.answers.executor import Outcome, Workers, failure_warnings
from wq_trace.errors import HydraulicsError
from wq_trace.network.model import Floats, LinkKind, Network
from wq_trace.notices import Notice
from wq_trace.settings import Settings
from wq_trace.simulation.result import Result
from wq_trace.simulation.running import simulate
from wq_trace.studies.design.criteria import Criteria
from wq_trace.studies.design.fire import Fire, Fires, plan_fires
from wq_trace.studies.design.loads import Loads, State, design_loads, solved
from wq_trace.studies.failures import survived


@dataclass(frozen=True, eq=False)
class Assessment:
    network: Network
    criteria: Criteria
    settings: Settings
    loads: Loads
    fires: Fires
    outcomes: list[Outcome[Fire]]
    quality: Result | None
    notices: list[Notice]

    def pressure_mpa(self, state: State) -> Floats:
        """NaN at nodes without demand."""
        return np.where(self.loads.served, state.pressure_m, np.nan) / self.loads.metres_an_mpa


def assess(network: Network, criteria: Criteria, settings: Settings, workers: Workers) -> Assessment:
    loads = design_loads(network, criteria, settings.demand_factor)
    fires = plan_fires(loads, criteria)
    quality, of_quality = water_quality(network, criteria, settings)
    outcomes = fires.run(workers)
    failures = failure_warnings([f"fire at {network.nodes.ids[node]}" for node in fires.nodes], outcomes)
    notices = [*failures, *loads.notices, *of_quality]
    return Assessment(network, criteria, settings, loads, fires, outcomes, quality, notices)


def measure(found: Assessment) -> tuple[Floats, ...]:
    """Peak-hour and static pressure, peak-hour velocity, and the lowest and highest chlorine."""
    loads, links, peak = found.loads, found.network.links, solved(found.loads.peak_hour)
    velocity = np.abs(peak.flow_m3_s) / np.where(links.kind == LinkKind.PIPE, links.area_m2, np.nan)
    chlorine = (np.where(loads.served, each, np.nan) for each in chlorine_range(found.quality, len(loads.served)))
    return found.pressure_mpa(peak), found.pressure_mpa(solved(loads.static)), velocity, *chlorine


def water_quality(network: Network, criteria: Criteria, settings: Settings) -> tuple[Result | None, list[Notice]]:
    """Ordinary operation, judged by the criteria's chlorine limits. The pressures stand even if it cannot be run."""
    limits = {"chlorine_min_mg_l": criteria.min_chlorine_mg_l, "chlorine_max_mg_l": criteria.max_chlorine_mg_l}
    try:
        result = simulate(network, settings.model_copy(update=limits))
    except HydraulicsError as error:
        return None, [
            survived(error, "no-water-quality", "Ordinary operation could not be run, so water quality is not known.")
        ]
    return result, list(result.notices)


def chlorine_range(result: Result | None, count: int) -> tuple[Floats, Floats]:
    if result is None:
        return np.full(count, np.nan), np.full(count, np.nan)
    highest = result.nodes.get("chlorine_max_mg_l", result.nodes.chlorine_mg_l)
    return worst_values(result, "chlorine"), np.asarray(highest, dtype=float)
