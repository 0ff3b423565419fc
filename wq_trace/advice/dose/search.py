"""The least source chlorine that keeps enough of the demand above a minimum."""

import math
from collections.abc import Callable, Iterable, Mapping
from functools import cache

import numpy as np
from scipy.optimize import brentq
from scipy.special import stdtrit

from wq_trace.advice.upper_limits import UpperLimits
from wq_trace.answers.baseline import SLACK_MG_L, Baseline
from wq_trace.answers.fine_extremes import FineExtremes, Place
from wq_trace.answers.rate_uncertainty import model_variance
from wq_trace.errors import InputError
from wq_trace.hydraulics.supply import possible_sources
from wq_trace.network.model import Floats, NodeKind
from wq_trace.settings import Settings, SourceSettings

MOST_MG_L = 20.0
_MOST_WITHOUT_A_LIMIT_MG_L = 5.0  # WHO's guideline
_MOST_SEPARATE_SOURCES = 12
Doses = Mapping[str, float]


def least(margin: Callable[[float], float], top: float = MOST_MG_L) -> float | None:
    """The least dose, in thousandths, at which a rising `margin` is not negative."""
    margin = cache(margin)
    if margin(top) < -SLACK_MG_L:
        return None
    if margin(0.0) >= 0 or margin(top) <= 0:
        return 0.0 if margin(0.0) >= 0 else top
    return min(math.ceil(1000 * brentq(margin, 0.0, top, xtol=1e-5) - 1e-3) / 1000, top)


def lowered(
    doses: Mapping[Place, float],
    order: Iterable[Place],
    margin: Callable[[Mapping[Place, float]], float],
    floor: float = 0,
) -> dict[Place, float]:
    """Each dose in turn, as far as the margin allows."""
    doses = dict(doses)
    for place in order:
        if (found := least(lambda dose: margin(doses | {place: dose}), doses[place])) is not None:  # noqa: B023
            doses[place] = max(found, floor)
    return doses


class Dosing:
    """Chlorine rises with the dose at every node, under any decay law, so each question has one root."""

    def __init__(self, baseline: Baseline, minimum: float, coverage: float, settings: Settings | None = None) -> None:
        """Other `settings` are conditions for which the dose is only a guide."""
        self.baseline, self.minimum, self.coverage = baseline, minimum, coverage
        self._settings, self._is_advised = settings or baseline.settings, settings is None
        self._as_run = FineExtremes(baseline)
        network, water = baseline.network, baseline.setup.water
        supplying = np.intersect1d(baseline.graph.source_nodes(), possible_sources(network)).tolist()
        self.sources = [
            network.nodes.ids[node]
            for node in supplying
            if network.nodes.kind[node] != NodeKind.TANK or water.own(node).chlorine_mg_l is None
        ]
        if not self.sources:
            message = f"No reservoir or inflow of {network.name} supplies water, so there is nothing to dose."
            raise InputError(message, code="no-source")
        self.limits = UpperLimits(baseline, self.settings(self.everywhere(1.0)))

    def today(self) -> dict[str, float]:
        """The most that each source sends out."""
        baseline, index = self.baseline, self.baseline.network.nodes.index
        feeds = baseline.setup.water.feeds(baseline.graph.flows)
        return {name: round(float(feeds.chlorine[:, feeds.source_slot[index[name]]].max()), 3) for name in self.sources}

    def everywhere(self, dose: float) -> dict[str, float]:
        return dict.fromkeys(self.sources, dose)

    def settings(self, doses: Doses) -> Settings:
        sources = dict(self._settings.sources)
        for name, dose in doses.items():
            sources[name] = sources.get(name, SourceSettings()).model_copy(
                update={"chlorine_mg_l": dose, "chlorine_series": ()}
            )
        return self._settings.model_copy(update={"sources": sources})

    def lowest(self, doses: Doses) -> Floats:
        return self._as_run.lowest(self.settings(doses))

    def outcome(self, doses: Doses) -> tuple[Floats, Floats]:
        return self._as_run.extremes(self.settings(doses), with_products=True)

    def level_reached(self, lowest: Floats) -> float:
        """The chlorine that the wanted share of demand stays above."""
        served = self.baseline.served
        order = np.argsort(-lowest[served])
        share = np.cumsum(self.baseline.demand_m3_s[served][order])
        return float(
            lowest[served][order[min(np.searchsorted(share, (self.coverage - 1e-12) * share[-1]), len(order) - 1)]]
        )

    def figures(self, dose: float) -> dict[str, float]:
        """With that dose at every source."""
        lowest, highest = self.outcome(self.everywhere(dose))
        return {
            "dose_mg_l": dose,
            "coverage": self.baseline.coverage(lowest, self.minimum),
            "low_chlorine_mg_l": self.level_reached(lowest),
            **self.limits.figures(highest),
        }

    def is_allowed(self, doses: Doses) -> bool:
        return not len(self.limits.over(self.outcome(doses)[1]))

    def advised(self, chlorine_ceiling: Floats) -> tuple[dict[str, float], dict[str, float] | None]:
        """The doses to give, and those that the coverage needs. By-products never hold the first back."""
        common = self.common_dose()
        needed = None if common is None else self.trimmed(common)

        def excess(highest: Floats) -> float:
            return float(np.fmax.reduce((highest[:, 0] - chlorine_ceiling)[self.baseline.served], initial=-1.0))

        if needed is not None and excess(self.outcome(needed)[1]) <= SLACK_MG_L:
            return needed, needed
        top = self._most(excess) if np.isfinite(chlorine_ceiling).any() else _MOST_WITHOUT_A_LIMIT_MG_L
        reachable = self.baseline.coverage(self.lowest(self.everywhere(top)), self.minimum)
        if not reachable:
            return self.everywhere(min(top, self.highest_allowed())), needed
        # More than this would cover no more, and less than today's would leave the low taps lower.
        enough = Dosing(self.baseline, self.minimum, reachable).common_dose() or top
        return {name: min(max(enough, now), top) for name, now in self.today().items()}, needed

    def common_dose(self) -> float | None:
        def find() -> dict[str, float]:
            dose = least(lambda dose: self.level_reached(self.lowest(self.everywhere(dose))) - self.minimum)
            return {} if dose is None else self.everywhere(dose)

        return max((self._as_run.confirmed(find, self.settings) if self._is_advised else find()).values(), default=None)

    def highest_allowed(self) -> float:
        return self._most(lambda highest: float(self.limits.excess(highest).max()))

    def _most(self, excess: Callable[[Floats], float]) -> float:
        def find() -> dict[str, float]:
            over = least(lambda dose: excess(self.outcome(self.everywhere(dose))[1]) - 2 * SLACK_MG_L)
            return self.everywhere(MOST_MG_L if over is None else max(round(over - 0.001, 3), 0.0))

        return max(self._as_run.confirmed(find, self.settings, is_most=True).values())

    def trimmed(self, common: float) -> dict[str, float]:
        """Lower each source, the largest first, as far as the nodes that the common dose covers stay covered."""
        baseline = self.baseline
        if not 1 < len(self.sources) <= _MOST_SEPARATE_SOURCES:
            return self.everywhere(common)
        covered = baseline.served & (self.lowest(self.everywhere(common)) >= self.minimum - 2 * SLACK_MG_L)
        outflow, index = baseline.outflow_m3_s(), baseline.network.nodes.index
        order = sorted(self.sources, key=lambda name: -outflow[index[name]])
        floor = min(self.minimum, common)  # No water is sent out below the minimum, even where mixing would hide it.

        def margin(doses: Doses) -> float:
            return float(self.lowest(doses)[covered].min()) - self.minimum

        doses = self._as_run.confirmed(lambda: lowered(self.everywhere(common), order, margin, floor), self.settings)
        if margin(doses) >= -2 * SLACK_MG_L:  # A saving of under 1% is only rounding.
            return {name: common if dose > 0.99 * common else dose for name, dose in doses.items()}
        self._as_run.exact_for(self.settings(self.everywhere(common)))
        return self.everywhere(common)

    def safe_factor(self, doses: Doses, with_scatter: bool) -> float | None:
        """What to multiply the doses by for 95% confidence at each covered node. None where no dose gives that."""
        known, top = self._settings.uncertainty, max(doses.values())
        if known is None or top == 0:
            return None

        def margin(dose: float) -> float:
            settings = self.settings({name: value * dose / top for name, value in doses.items()})
            lowest, variance = self._as_run.lowest(settings), model_variance(settings, self._as_run.lowest)
            variance = np.zeros(len(lowest)) if variance is None else variance
            # On a log scale, as uncertainty about a rate scales chlorine and never takes it below zero.
            sure = stdtrit(known.freedom, 0.95)
            lower = lowest * np.exp(-sure * np.sqrt(variance) / np.maximum(lowest, 1e-12))
            if with_scatter:
                lower = lowest - np.hypot(
                    lowest - lower, sure * np.sqrt(known.scatter_floor + known.scatter_slope * lowest)
                )
            return self.level_reached(lower) - self.minimum

        found = least(margin)
        return None if found is None else max(found / top, 1.0)
