"""A network's pressures, velocities and chlorine under the design loads and in each fire."""

from dataclasses import dataclass

import numpy as np

from wq_trace.answers.executor import Outcome, Workers, failure_warnings
from wq_trace.answers.operated import Operated
from wq_trace.answers.short_step import at_short_step, may_hide_dips, size_at_short_step
from wq_trace.hydraulics.supply import refuse_cut_off
from wq_trace.network.model import Floats, LinkKind, Network
from wq_trace.notices import Notice
from wq_trace.settings import Settings
from wq_trace.simulation.chemistry import QualitySetup
from wq_trace.simulation.modes import with_mode
from wq_trace.studies.design.criteria import Criteria
from wq_trace.studies.design.fire import Fire, Fires, plan_fires
from wq_trace.studies.design.loads import Loads, State, design_loads, solved
from wq_trace.studies.failures import quality_notices

_MOST_AT_SHORT_STEP = 1.5e7  # nodes times steps


@dataclass(frozen=True, eq=False)
class Assessment:
    network: Network
    criteria: Criteria
    settings: Settings
    loads: Loads
    fires: Fires
    outcomes: list[Outcome[Fire]]
    today: Operated
    notices: list[Notice]

    def pressure_mpa(self, state: State) -> Floats:
        """NaN at nodes without demand."""
        return np.where(self.loads.served, state.pressure_m, np.nan) / self.loads.metres_an_mpa


def assess(
    network: Network, criteria: Criteria, settings: Settings, workers: Workers, sees_dips: bool = False
) -> Assessment:
    """It `sees_dips` in chlorine by a short step, which would be too slow for a search."""
    limits = {"chlorine_min_mg_l": criteria.min_chlorine_mg_l, "chlorine_max_mg_l": criteria.max_chlorine_mg_l}
    today = Operated(network, settings.model_copy(update=limits))
    if sees_dips and _can_look_closer(today):
        today, settings = today.with_settings(at_short_step(today.settings)), at_short_step(settings)
    ordinary = next((each.flows for each in today.stretches.values()), None) if network.rules else None
    loads = design_loads(network, criteria, settings.demand_factor, ordinary)
    if not loads.served.any():
        refuse_cut_off(network, loads.cut_off)
    fires = plan_fires(loads, criteria)
    outcomes = fires.run(workers)
    failures = failure_warnings([f"fire at {network.nodes.ids[node]}" for node in fires.nodes], outcomes)
    notices = [*failures, *loads.notices, *quality_notices(today)]
    return Assessment(network, criteria, settings, loads, fires, outcomes, today, notices)


def _can_look_closer(today: Operated) -> bool:
    network, settings = today.network, today.settings
    return (
        "long_run" in today.stretches
        and may_hide_dips(network, settings, today.hydraulics)
        and size_at_short_step(network, today.hydraulics) <= _MOST_AT_SHORT_STEP
        and QualitySetup(network, with_mode(network, settings)).has_chlorine
    )


def measure(found: Assessment) -> tuple[Floats, ...]:
    """Peak-hour and static pressure, peak-hour velocity, and the lowest and highest chlorine."""
    loads, links, peak = found.loads, found.network.links, solved(found.loads.peak_hour)
    velocity = np.abs(peak.flow_m3_s) / np.where(links.kind == LinkKind.PIPE, links.area_m2, np.nan)
    chlorine = (np.where(loads.served, each, np.nan) for each in map(found.today.worst, ("chlorine", "chlorine_high")))
    return found.pressure_mpa(peak), found.pressure_mpa(solved(loads.static)), velocity, *chlorine
