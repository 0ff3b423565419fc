"""Try each usual remedy for a conflict of limits: a lower dose with boosters, a flush, a lower tank level."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from wq_trace.advice.boosters.plan import plan_boosters, usual_setpoint
from wq_trace.advice.boosters.trials import with_boosters
from wq_trace.advice.dose.search import Dosing
from wq_trace.advice.scenarios.changes import outlets
from wq_trace.advice.scenarios.runs import QUALITY, Today, as_today, run_scenario
from wq_trace.advice.scenarios.scenario import Scenario
from wq_trace.advice.upper_limits import UpperLimits, waived_criteria
from wq_trace.answers.baseline import SLACK_MG_L, Baseline
from wq_trace.answers.effects import highest_values, worst_values
from wq_trace.errors import HydraulicsError, InputError
from wq_trace.progress import report_progress
from wq_trace.settings import Settings
from wq_trace.simulation.result import Result
from wq_trace.transport.responses import backward

_FLUSHES_L_S = (0.02, 0.05, 0.1, 0.2, 0.5, 1.0, 2.0, 5.0)
_MOST_FLUSHED_POINTS, _MOST_BOOSTERS = 3, 3
_KEPT_OF_A_TANK = 0.7  # of the range of its levels


@dataclass(frozen=True, eq=False)
class Remedy:
    kind: str  # boosters, flush or tank
    changes: dict[str, Any]  # to make on top of the advice
    reason: str  # why it fails when carried out, if it does
    coverage: float = np.nan
    figures: dict[str, float] | None = None
    nodes_over_limit: int | None = None
    # The residual comes first: the coverage that is missing, the demand over a limit, and then the worst excess.
    trouble: tuple[float, ...] = (np.inf,)
    is_tried: bool = True
    fails_on_quality: bool = False  # and on nothing else

    @property
    def resolves(self) -> bool:
        return not self.reason and not any(self.trouble)


class Relief:
    """`coverage` is what a remedy must keep. Each starts from the `advised` settings."""

    def __init__(self, baseline: Baseline, advised: Settings, minimum: float, coverage: float) -> None:
        self._baseline, self._advised, self._minimum, self._coverage = baseline, advised, minimum, coverage
        self._limits, result = UpperLimits(baseline, advised), baseline.result(advised)
        self._is_slow, self._waived = baseline.is_slow, waived_criteria(baseline)
        self._taps = self._limits.over(highest_values(result))
        if not len(self._taps):
            missing = baseline.demand_m3_s * (worst_values(result, "chlorine") < minimum - SLACK_MG_L)
            self._taps = np.argsort(-missing, kind="stable")[: np.count_nonzero(missing)]
        self.as_advised = self._judged("none", {}, result)

    @cached_property
    def _start(self) -> Today:
        """A remedy is made on top of the advice, and may cost no tap what it has today."""
        baseline = self._baseline
        advised, today = (
            as_today(baseline.result(each), each, baseline.hydraulics, chlorine_min_mg_l=self._minimum)
            for each in (self._advised, baseline.settings)
        )
        return replace(advised, confirm=today.confirm, may_shift=False)

    def remedies(self) -> list[Remedy]:
        """The best of each kind that could be tried."""
        found: list[Remedy] = []
        for trials in (self._lower_doses(), self._flushes(), self._lower_tanks()):
            report_progress("Trying what would relieve the conflict", len(found) / 3)
            tried = []
            for remedy in trials:
                tried.append(remedy)
                if remedy.resolves or self._is_slow or not remedy.is_tried:
                    break
            found += [min(tried, key=lambda each: (bool(each.reason), each.trouble))] if tried else []
        return found

    def _judged(self, kind: str, changes: dict[str, Any], result: Result, reason: str = "") -> Remedy:
        baseline, limits, highest = self._baseline, self._limits, highest_values(result)
        coverage, over = baseline.coverage(worst_values(result, "chlorine"), self._minimum), limits.over(highest)
        is_over, worst = np.isin(np.arange(len(highest)), over), max(float(limits.excess(highest).max()), 0.0)
        trouble = max(round(self._coverage - coverage, 9), 0.0), round(baseline.share(is_over), 9), round(worst, 2)
        return Remedy(kind, changes, reason, coverage, limits.figures(highest), len(over), trouble)

    def _tried(self, kind: str, changes: dict[str, Any]) -> Remedy:
        if self._baseline.is_rough or self._baseline.is_run_on:  # It would take minutes, or be run on other flows.
            return Remedy(kind, changes, "", is_tried=False)
        try:
            trial = run_scenario(self._start, Scenario(name=kind, **changes))
        except (HydraulicsError, InputError):
            return Remedy(kind, changes, "the network cannot be run so")
        # By-products are what `trouble` weighs.
        remedy = self._judged(kind, changes, trial.result, trial.reason * bool(trial.broken - set(self._waived)))
        return replace(remedy, fails_on_quality=trial.broken <= QUALITY)

    def _lower_doses(self) -> Iterator[Remedy]:
        """From a dose that leaves the by-products room for the boosters, and then from halfway back."""
        baseline, minimum = self._baseline, self._minimum
        unboosted = baseline.under(self._advised.model_copy(update={"boosters": baseline.settings.boosters}))
        try:
            dosing = Dosing(unboosted, minimum, self._coverage)
        except InputError:
            return  # Tanks supply all the water.
        now = dosing.today
        if baseline.is_rough:
            yield Remedy("boosters", {}, "", is_tried=False)
            return
        lowest = min(max(0.8 * dosing.highest_allowed(dosing.everywhere), minimum), 0.9 * max(now.values()))
        for most in (lowest, (lowest + max(now.values())) / 2):
            doses = {name: min(dose, round(max(most, minimum), 3)) for name, dose in now.items()}
            lower = unboosted.under(dosing.settings(doses))
            plan = plan_boosters(lower, minimum, _MOST_BOOSTERS, usual_setpoint(lower, minimum), None, in_brief=True)
            if plan.chosen:
                changes = {"source_chlorine_mg_l": doses, "boosters": with_boosters(lower, plan.chosen).boosters}
                boosted = baseline.operated(with_boosters(lower, plan.chosen))
                # Against today's network, and not against the lower dose that the boosters were planned on.
                yield self._judged(
                    "boosters", changes, plan.after, baseline.confirmation(minimum)(boosted, self._waived).reason
                )

    def _flushes(self) -> Iterator[Remedy]:
        """More and more water at the worst tap, and then at the few worst together."""
        network = self._baseline.network
        points = [network.nodes.ids[node] for node in self._taps[outlets(network)[self._taps]][:_MOST_FLUSHED_POINTS]]
        for count in dict.fromkeys((1, len(points)) if points else ()):
            for flow in (1.0,) if self._is_slow or self._baseline.is_run_on else _FLUSHES_L_S:
                yield (remedy := self._tried("flush", {"flush": dict.fromkeys(points[:count], flow)}))
                if remedy.reason and not remedy.fails_on_quality:  # More water may mend that, but no lack of pressure.
                    break

    def _lower_tanks(self) -> Iterator[Remedy]:
        """The two tanks where the water of the failing taps spends longest."""
        graph, network = self._baseline.graph, self._baseline.network
        if graph.flows.is_steady or not (network.tanks and len(self._taps)):
            return
        demand = np.tile(self._baseline.demand_m3_s[self._taps], len(graph.at))
        wanted = np.bincount(graph.at[:, self._taps].ravel(), demand, len(graph))
        edges = graph.edges
        time = backward(graph, edges.share, wanted / wanted.sum(), 1e-6)[graph.children()] * edges.share * edges.seconds
        in_tank = edges.vessel >= len(network.links)
        stored_s = np.bincount(edges.vessel[in_tank] - len(network.links), time[in_tank], len(network.tanks))
        for number in np.argsort(-stored_s)[:2]:
            if stored_s[number] > 0.02 * time.sum():
                tank = network.tanks[number]
                top_m = round(tank.min_level_m + _KEPT_OF_A_TANK * (tank.max_level_m - tank.min_level_m), 2)
                levels = {"max_level_m": top_m}
                yield self._tried("tank", {"tanks": {network.nodes.ids[tank.node]: levels}})
