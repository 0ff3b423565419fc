"""One scenario, run in full, and seen from the customers' taps."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from wq_trace.advice.scenarios.changes import apply_scenario
from wq_trace.advice.scenarios.scenario import Scenario
from wq_trace.answers.baseline import SLACK_MG_L, for_the_long_run
from wq_trace.answers.confirmation import Bounds, Confirmation, Verdict
from wq_trace.answers.effects import quality_figures, worst_values
from wq_trace.answers.operated import STRETCHES, Operated
from wq_trace.errors import HydraulicsError, InputError
from wq_trace.hydraulics.extremes import extremes_of
from wq_trace.hydraulics.simulator import is_pressure_driven
from wq_trace.hydraulics.supply import refuse_cut_off
from wq_trace.network.model import Floats, Network, NodeKind
from wq_trace.notices import Notice
from wq_trace.settings import Settings
from wq_trace.simulation.operation import Hydraulics, solve_hydraulics
from wq_trace.simulation.result import Result
from wq_trace.simulation.running import simulate

QUALITY = frozenset({"min_chlorine", "max_chlorine", "thm", "haa5"})  # among the criteria


@dataclass(frozen=True, eq=False)
class Run:
    result: Result  # Its demand is what customers ask for: no flush, and nothing less where pressure fails.
    settings: Settings
    lowest_pressure_m: Floats
    short_share: Floats  # of the time for which a node is dry, or its inflow has nowhere to go
    obstacle: str  # why the operation has no true cycle
    flushed_l_s: float = 0.0

    @property
    def demand_l_s(self) -> Floats:
        is_junction = self.result.network.nodes.kind == NodeKind.JUNCTION
        return np.maximum(self.result.nodes.demand_l_s.to_numpy(), 0) * is_junction

    @property
    def flushed_m3_day(self) -> float:
        return self.flushed_l_s * 86.4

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


@dataclass(frozen=True, eq=False, kw_only=True)
class Today(Run):
    confirm: Confirmation
    may_shift: bool = True  # old water between the taps that fail today. The answer must then name them.


@dataclass(frozen=True, eq=False, kw_only=True)
class Trial(Run):
    """With what the confirmation found, and without the flows, so that it is light enough to keep."""

    broken: frozenset[str]  # the criteria
    reason: str
    sentence: str
    caveat: str  # to follow a sentence
    confirmation: dict[str, Any]


def run_today(network: Network, settings: Settings, **bounds: float) -> Today:
    settings, hydraulics, notices = for_the_long_run(network, settings)
    result = simulate(network, settings, hydraulics=hydraulics)
    return as_today(replace(result, notices=(*result.notices, *notices)), settings, hydraulics, **bounds)


def as_today(result: Result, settings: Settings, hydraulics: Hydraulics, **bounds: float) -> Today:
    """`bounds` replace those that the settings give."""
    run, network = _run(result, settings, hydraulics), result.network
    if not run.demand_l_s.any():
        raise InputError(
            f"{network.name} has no demand, so there is nothing to compare. Add demands.", code="no-demand"
        )
    asking = _asking_for(run, run.demand_l_s + np.maximum(np.asarray(result.nodes.get("shortfall_l_s", 0.0)), 0))
    operated = Operated(network, settings, hydraulics, asking.result)
    return Today(**vars(asking), confirm=Confirmation(operated, Bounds.of(settings, **bounds), run.demand_l_s > 0))


def run_scenario(today: Today, scenario: Scenario) -> Trial:
    return as_trial(today, *carried_out(today, scenario, under(today, scenario))[:2])


def under(today: Today, scenario: Scenario) -> Operated:
    return Operated(*apply_scenario(today.result.network, today.settings, scenario)[:2])


def carried_out(
    today: Today, scenario: Scenario, changed: Operated, stretches: Sequence[str] = STRETCHES
) -> tuple[Run, Verdict, Hydraulics]:
    """A scenario cannot be run if it cuts off a supply, or ends today's cycle."""
    network, settings = changed.network, changed.settings
    hydraulics, index = solve_hydraulics(network, settings), network.nodes.index
    if hydraulics.operation.obstacle and not today.obstacle:
        raise HydraulicsError(f"{network.name}: the operation cannot go on for ever: {hydraulics.operation.obstacle}")
    run = _run(simulate(network, settings, hydraulics=hydraulics), settings, hydraulics)
    if not is_pressure_driven(network, settings):
        cut_off = run.short_share > today.short_share + 0.02 * (today.short_share > 0)
        refuse_cut_off(network, cut_off, is_steady=hydraulics.operation.kind == "steady")
    wanted = today.demand_l_s * (scenario.demand_factor or 1.0)
    wanted[[index[name] for name in scenario.demands]] = list(scenario.demands.values())
    drawn, flushes = run.demand_l_s, [(index[name], flow) for name, flow in scenario.flushed_l_s.items() if flow]
    flushed = sum(flow * min(1.0, drawn[node] / (wanted[node] + flow)) for node, flow in flushes)
    run = replace(_asking_for(run, wanted), flushed_l_s=float(flushed))
    changed.take(hydraulics, run.result)
    return run, today.confirm(changed, stretches=stretches, shifts=today.may_shift and scenario.moves_water), hydraulics


def as_trial(today: Today, run: Run, verdict: Verdict) -> Trial:
    return Trial(
        **vars(run),
        broken=frozenset(each.criterion for each in verdict.breaches),
        reason=verdict.reason,
        sentence=today.confirm.sentence(verdict),
        caveat=verdict.caveat,
        confirmation=today.confirm.summary(verdict),
    )


def _asking_for(run: Run, demand_l_s: Floats) -> Run:
    nodes = run.result.nodes.assign(demand_l_s=demand_l_s).drop(columns="shortfall_l_s", errors="ignore")
    return replace(run, result=replace(run.result, nodes=nodes))


def new_notices(today: Run, run: Run, name: str) -> list[Notice]:
    return [each.about(name) for each in run.result.notices if each not in today.result.notices]


def _run(result: Result, settings: Settings, hydraulics: Hydraulics) -> Run:
    slim = replace(result, frames=None, links=result.links[:0], sources=result.sources[:0])
    flows, short_share = hydraulics.flows, np.zeros(len(result.nodes))
    if flows.shortfall_m3_s is not None and flows.dry is not None:
        weights = None if flows.is_steady else np.diff(flows.times_s)
        short_share = np.average(flows.dry | (flows.shortfall_m3_s < 0), axis=0, weights=weights)
    lowest_pressure_m = extremes_of(result.network, flows).lowest_m
    return Run(slim, settings, lowest_pressure_m, short_share, hydraulics.operation.obstacle)
