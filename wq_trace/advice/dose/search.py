"""The least source chlorine that keeps enough of the demand above a minimum, and costs no tap what it has today."""

import math
from collections.abc import Callable, Iterable, Mapping
from copy import copy
from functools import cache
from typing import Self

import numpy as np
from scipy.optimize import brentq
from scipy.special import stdtrit

from wq_trace.advice.dose.response import DoseResponse, Doses
from wq_trace.advice.upper_limits import UpperLimits
from wq_trace.answers.baseline import SLACK_MG_L, Baseline
from wq_trace.answers.confirmation import judged_taps
from wq_trace.answers.fine_extremes import FineExtremes, Place
from wq_trace.answers.rate_uncertainty import model_variance
from wq_trace.errors import InputError
from wq_trace.hydraulics.supply import possible_sources
from wq_trace.network.model import Floats, NodeKind
from wq_trace.settings import Settings, SourceSettings
from wq_trace.simulation.conditions import warmth

MOST_MG_L = 20.0
_MOST_WITHOUT_A_LIMIT_MG_L = 5.0  # WHO's guideline
_MOST_SEPARATE_SOURCES = 12
_NONE_TO_LOSE_MG_L = 0.004
_SAME = 0.998  # of a tap's chlorine. With no room at all, a tap would hold up sources that hardly reach it.
_NO_SAVING = 0.99  # of a dose
_ROUNDING_MG_L = 1e-8


def least(margin: Callable[[float], float], top: float = MOST_MG_L, guess: float = 1.0) -> float | None:
    """The least dose, in thousandths, at which a rising `margin` is not negative.

    Each try may cost a sweep, so only whole thousandths are tried, outwards from the `guess`.
    """
    most = math.ceil(1000 * top - 1e-6)

    @cache
    def at(thousandths: int) -> float:
        return margin(min(thousandths / 1000, top)) + _ROUNDING_MG_L

    low = high = min(max(round(1000 * guess), 1), most)
    factor = 1.25
    while at(high) < 0 and high < most:
        low, high, factor = high, min(math.ceil(factor * high), most), factor**2
    if at(high) < 0:
        return top if at(high) >= -SLACK_MG_L else None
    while at(low) >= 0 and low > 0:
        low, high, factor = int(low / factor) * (factor < 4), low, factor**2
    if at(low) >= 0:
        return 0.0
    found = max(round(brentq(lambda dose: at(round(dose)), low, high, xtol=1)), low + 1)
    while at(found) < 0:
        found += 1
    while at(found - 1) >= 0:
        found -= 1
    return min(found / 1000, top)


def lowered(
    doses: Mapping[Place, float],
    order: Iterable[Place],
    margin: Callable[[Mapping[Place, float]], float],
    floor: float = 0,
) -> dict[Place, float]:
    """Each dose in turn, as far as the margin allows."""
    doses = dict(doses)
    for place in order:
        top = doses[place]
        if (found := least(lambda dose: margin(doses | {place: dose}), top, top)) is not None:  # noqa: B023
            doses[place] = min(max(found, floor), top)
    return doses


class Dosing:
    """Chlorine rises with the dose at every node, under any decay law, so each question has one root."""

    def __init__(self, baseline: Baseline, minimum: float, coverage: float) -> None:
        self.baseline, self.minimum, self.coverage = baseline, minimum, coverage
        self._settings, self._as_run = baseline.settings, FineExtremes(baseline)
        network, water = baseline.network, baseline.setup.water
        supplying = [
            node
            for node in np.intersect1d(baseline.source_nodes, possible_sources(network)).tolist()
            if network.nodes.kind[node] != NodeKind.TANK or water.own(node).chlorine_mg_l is None
        ]
        if not supplying:
            message = f"No reservoir or inflow of {network.name} supplies water, so there is nothing to dose."
            raise InputError(message, code="no-source")
        self.sources = [network.nodes.ids[node] for node in supplying]
        feeds = water.feeds(baseline.graph.flows)
        sent = feeds.chlorine[:, feeds.source_slot[supplying]].round(9)
        self.today: dict[str, float] = dict(zip(self.sources, sent.max(axis=0).tolist(), strict=True))  # at its most
        self._varies_today = bool(np.ptp(sent, axis=0).any())
        self._alike = [
            [name for name in self.sources if self.today[name] == dose] for dose in sorted({*self.today.values()})
        ]
        self._are_separate = len(self.sources) <= _MOST_SEPARATE_SOURCES
        groups = [[name] for name in self.sources] if self._are_separate else self._alike
        self._response = DoseResponse(baseline, self.settings, groups)
        self._guess = max(self.today.values()) or 1.0
        self._first_run: tuple[Settings, Floats] | None = None
        self._products: dict[tuple[float | None, ...], tuple[Floats, Floats]] = {}
        self.limits = UpperLimits(baseline, self.settings(self.everywhere(1.0)))

    def at(self, celsius: float) -> Self:
        """For one dose at all sources, as a guide: no full run checks it."""
        other = copy(self)
        other._settings = self._settings.model_copy(update={"temperature_c": celsius})
        if warmth(other._settings) != warmth(self._settings) or self._settings.is_chloramine:
            other._response = DoseResponse(self.baseline, other.settings, self._alike)
        return other

    def everywhere(self, dose: float) -> dict[str, float]:
        return dict.fromkeys(self.sources, dose)

    def raised_to(self, dose: float) -> dict[str, float]:
        return {name: max(dose, now) for name, now in self.today.items()}

    def is_todays(self, doses: Doses) -> bool:
        return self.baseline.setup.has_chlorine and doses == self.today and not self._varies_today

    def settings(self, doses: Doses) -> Settings:
        sources = dict(self._settings.sources)
        for name, dose in doses.items():
            sources[name] = sources.get(name, SourceSettings()).model_copy(
                update={"chlorine_mg_l": dose, "chlorine_series": ()}
            )
        return self._settings.model_copy(update={"sources": sources})

    def to_run(self, doses: Doses) -> Settings:
        """As `settings`, sparing a full run where the doses are today's, or a multiple of those that were run."""
        settings = self._settings if self.is_todays(doses) else self.settings(doses)
        if self._as_run.is_smoothed and self._response.is_proportional and not self.limits.products:
            new = np.array([*doses.values()])
            if self._first_run is None and new.any():
                self._first_run = settings, new
            elif self._first_run is not None:
                known, old = self._first_run
                if np.allclose(new, old * (factor := new.max() / old.max()), rtol=1e-12, atol=0):
                    self.baseline.add_multiple(settings, factor, known)
        return settings

    def lowest(self, doses: Doses) -> Floats:
        return self._as_run.low(self._settings, self._response.extremes(doses)[0])

    def highest(self, doses: Doses, with_products: bool = True) -> Floats:
        if with_products and self.limits.products:
            return self._as_run.high(self._with_products(doses)[1])
        chlorine = self._response.extremes(doses)[1]
        return self._as_run.high(np.stack([chlorine, np.nan * chlorine, np.nan * chlorine], axis=1))

    def _with_products(self, doses: Doses) -> tuple[Floats, Floats]:
        key = self._settings.temperature_c, *doses.values()
        if key not in self._products:
            self._products[key] = self.baseline.extremes(self.settings(doses), with_products=True)
        return self._products[key]

    def level_reached(self, lowest: Floats, coverage: float | None = None) -> float:
        """The chlorine that the wanted share of demand stays above."""
        served, wanted = self.baseline.served, (coverage or self.coverage) - 1e-12
        order = np.argsort(-lowest[served])
        share = np.cumsum(self.baseline.demand_m3_s[served][order])
        return float(lowest[served][order[min(np.searchsorted(share, wanted * share[-1]), len(order) - 1)]])

    def figures(self, dose: float) -> dict[str, float]:
        """With that dose at every source."""
        doses = self.everywhere(dose)
        lowest = (
            self._as_run.low(self._settings, self._with_products(doses)[0])
            if self.limits.products
            else self.lowest(doses)
        )
        return {
            "dose_mg_l": dose,
            "coverage": self.baseline.coverage(lowest, self.minimum),
            "low_chlorine_mg_l": self.level_reached(lowest),
            **self.limits.figures(self.highest(doses)),
        }

    def is_allowed(self, doses: Doses) -> bool:
        return not len(self.limits.over(self.highest(doses)))

    def advised(self, chlorine_ceiling: Floats) -> dict[str, float]:
        """By-products never hold the doses back. The upper limit on chlorine does."""
        if self.baseline.setup.has_chlorine:
            self._as_run.exact_for(self._settings if self._varies_today else self.to_run(self.today))
        floors = self._floors()

        def excess(doses: Doses) -> float:
            over = self.highest(doses, with_products=False)[:, 0] - chlorine_ceiling
            return float(np.fmax.reduce(over[self.baseline.served], initial=-1.0))

        def find() -> dict[str, float]:
            enough = self._enough(self.raised_to)
            if enough is not None and excess(doses := self._trimmed(self.raised_to(enough), floors)) <= SLACK_MG_L:
                return doses
            top = self._most(excess) if np.isfinite(chlorine_ceiling).any() else _MOST_WITHOUT_A_LIMIT_MG_L
            reachable = self.baseline.coverage(self.lowest(self.raised_to(top)), self.minimum)
            if not reachable:
                return self.raised_to(min(top, self.highest_allowed(self.raised_to)))
            enough = self._enough(self.raised_to, reachable)  # More than this would cover no more.
            return self.raised_to(top if enough is None else min(enough, top))

        return self._as_run.confirmed(find, self.to_run)

    def common_dose(self, coverage: float | None = None) -> float | None:
        """What the coverage alone takes at every source, whatever the upper limits and what taps have today."""
        return self._enough(self.everywhere, coverage)

    def needed(self) -> dict[str, float] | None:
        """The same, source by source."""
        common = self.common_dose()
        return None if common is None else self._trimmed(self.everywhere(common), np.nan)

    def costing_no_tap(self, common: float) -> float:
        """The least dose at every source, from `common` up, that leaves each tap its floor."""
        floors, most = self._floors(), max(self.today.values())
        if common >= most:
            return common
        kept = least(lambda dose: self._margin(self.everywhere(dose), floors), most, most)
        dose = most if kept is None else max(kept, common, min(self.minimum, most))
        return most if dose > _NO_SAVING * most else dose

    def highest_allowed(self, doses_of: Callable[[float], Doses]) -> float:
        return self._most(lambda doses: float(self.limits.excess(self.highest(doses)).max()), doses_of)

    def _enough(self, doses_of: Callable[[float], Doses], coverage: float | None = None) -> float | None:
        def margin(dose: float) -> float:
            return self.level_reached(self.lowest(doses_of(dose)), coverage) - self.minimum

        if margin(0.0) >= -SLACK_MG_L:
            return 0.0
        found = least(margin, guess=self._guess)
        self._guess = found or self._guess
        return found

    def _most(self, excess: Callable[[Doses], float], doses_of: Callable[[float], Doses] | None = None) -> float:
        over = least(lambda dose: excess((doses_of or self.raised_to)(dose)) - 2 * SLACK_MG_L)
        return MOST_MG_L if over is None else max(round(over - 0.001, 3), 0.0)

    def _floors(self) -> Floats:
        """The minimum at each tap that has it today, and today's chlorine at one that has not. NaN elsewhere."""
        baseline = self.baseline
        today = self._as_run.lowest(self._settings) if self._varies_today else self.lowest(self.today)
        floors = np.where(today >= self.minimum - SLACK_MG_L, self.minimum, _SAME * today)
        is_tap = baseline.served | judged_taps(baseline.network)
        return np.where(is_tap & (today > _NONE_TO_LOSE_MG_L), floors, np.nan)

    def _margin(self, doses: Doses, floors: Floats) -> float:
        return float(np.fmin.reduce(self.lowest(doses) - floors, initial=MOST_MG_L))

    def _trimmed(self, start: dict[str, float], floors: Floats | float) -> dict[str, float]:
        """Lower each source, the largest first, as far as the covered taps stay covered and all keep their `floors`."""
        baseline = self.baseline
        covered = baseline.served & (self.lowest(start) >= self.minimum - 2 * SLACK_MG_L)
        wanted = np.fmax(floors, np.where(covered, self.minimum, np.nan))

        def capped(most: float) -> dict[str, float]:
            return {name: min(dose, most) for name, dose in start.items()}

        # No water is sent out below the minimum, even where mixing would hide it.
        if self._are_separate:
            outflow, index = baseline.outflow_m3_s(), baseline.network.nodes.index
            order = sorted(self.sources, key=lambda name: -outflow[index[name]])
            doses = lowered(start, order, lambda doses: self._margin(doses, wanted), self.minimum)
        else:
            most = least(lambda most: self._margin(capped(most), wanted), max(start.values()))
            doses = start if most is None else capped(max(most, self.minimum))
        return {name: start[name] if dose > _NO_SAVING * start[name] else dose for name, dose in doses.items()}

    def safe_factor(self, doses: Doses, with_scatter: bool) -> float | None:
        """What to multiply the doses by for 95% confidence at each covered node. None where no dose gives that."""
        known, top = self._settings.uncertainty, max(doses.values())
        if known is None or top == 0:
            return None

        @cache
        def with_deviation(factor: float) -> Floats:
            if factor != 1 and self._response.is_proportional:
                return factor * with_deviation(1.0)
            settings = self.settings({name: value * factor for name, value in doses.items()})
            lowest, variance = self._as_run.lowest(settings), model_variance(settings, self._as_run.lowest)
            return np.array([lowest, 0 * lowest if variance is None else np.sqrt(variance)])

        def margin(dose: float) -> float:
            lowest, deviation = with_deviation(dose / top)
            # On a log scale, as uncertainty about a rate scales chlorine and never takes it below zero.
            sure = stdtrit(known.freedom, 0.95)
            lower = lowest * np.exp(-sure * deviation / np.maximum(lowest, 1e-12))
            if with_scatter:
                lower = lowest - np.hypot(
                    lowest - lower, sure * np.sqrt(known.scatter_floor + known.scatter_slope * lowest)
                )
            return self.level_reached(lower) - self.minimum

        found = least(margin)
        return None if found is None else max(found / top, 1.0)
