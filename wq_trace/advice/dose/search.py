"""The least source chlorine that keeps enough of the demand above a minimum."""

import math
from collections.abc import Callable, Iterable, Mapping
from functools import cache

import numpy as np
from scipy.optimize import brentq
from scipy.special import stdtrit

from wq_trace.answers.baseline import SLACK_MG_L, Baseline
from wq_trace.answers.fine_extremes import FineExtremes, Place
from wq_trace.answers.rate_uncertainty import model_variance
from wq_trace.errors import InputError
from wq_trace.hydraulics.supply import possible_sources
from wq_trace.network.model import Floats, NodeKind
from wq_trace.settings import Settings, SourceSettings
from wq_trace.simulation.chemistry import QualitySetup
from wq_trace.transport.kernels import CHLORINE, THM

MOST_MG_L = 20.0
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

    def __init__(
        self,
        baseline: Baseline,
        minimum: float,
        coverage: float,
        settings: Settings | None = None,
        decay_factor: float = 1.0,
    ) -> None:
        self.baseline, self.minimum, self.coverage = baseline, minimum, coverage
        self._settings, self._decay_factor = settings or baseline.settings, decay_factor
        self._as_run, self._is_advised = FineExtremes(baseline), settings is None and decay_factor == 1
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
        self.limits = self._settings.thresholds()
        self.has_thm = QualitySetup(network, self.settings(self.everywhere(1.0))).has_thm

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
        return self._as_run.lowest(self.settings(doses), self._decay_factor)

    def outcome(self, doses: Doses) -> tuple[Floats, Floats, Floats]:
        """Each node's lowest and highest chlorine, and its highest THM."""
        low, high = self._as_run.extremes(self.settings(doses), self.has_thm, self._decay_factor)
        return low[:, CHLORINE], high[:, CHLORINE], high[:, THM] if self.has_thm else np.full(len(low), np.nan)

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
        baseline, thm_limit = self.baseline, self.limits.thm_max_ug_l
        lowest, highest, thm = self.outcome(self.everywhere(dose))
        return {
            "dose_mg_l": dose,
            "coverage": baseline.coverage(lowest, self.minimum),
            "low_chlorine_mg_l": self.level_reached(lowest),
            "max_chlorine_mg_l": highest[baseline.served].max(),
            "max_thm_ug_l": thm[baseline.served].max(),
            "high_thm_share": baseline.share(thm > thm_limit) if self.has_thm and thm_limit is not None else np.nan,
        }

    def excess(self, doses: Doses) -> Floats:
        """How far each tap is over an upper limit, as a share of that limit. Negative within them."""
        _, chlorine, thm = self.outcome(doses)
        pairs = (chlorine, self.limits.chlorine_max_mg_l), (thm, self.limits.thm_max_ug_l)
        shares = np.fmax(*(values / (np.inf if limit is None else max(limit, 1e-9)) for values, limit in pairs))
        return np.where(self.baseline.served, shares, 0.0) - 1

    def over_limits(self, doses: Doses) -> np.ndarray:
        """The nodes, the worst first."""
        excess = self.excess(doses)
        over = np.flatnonzero(excess > 1e-9)
        return over[np.argsort(-excess[over])]

    def is_allowed(self, doses: Doses) -> bool:
        return not len(self.over_limits(doses))

    def common_dose(self) -> float | None:
        def find() -> dict[str, float]:
            dose = least(lambda dose: self.level_reached(self.lowest(self.everywhere(dose))) - self.minimum)
            return {} if dose is None else self.everywhere(dose)

        # The doses for other conditions are a guide, and not worth full runs of their own.
        return max((self._as_run.confirmed(find, self.settings) if self._is_advised else find()).values(), default=None)

    def highest_allowed(self) -> float:
        def find() -> dict[str, float]:
            over = least(lambda dose: self.excess(self.everywhere(dose)).max())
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
        if margin(doses) >= -2 * SLACK_MG_L:
            return doses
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
