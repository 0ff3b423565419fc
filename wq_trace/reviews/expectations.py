"""What to expect at each site in each round, from the model and the errors of earlier rounds alone.

A site's expectation is the model's value plus its own mean error so far. The interval comes from how far earlier
expectations missed: the site's own misses, eked out with those of all sites.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from wq_trace.reviews.quantities import CHLORINE

LEVEL, STRONG_LEVEL = 0.95, 0.998
_MEMORY = 0.9  # the weight that an error keeps from one of a site's rounds to the next
_SCATTER_MEMORY = 0.8  # and that a miss keeps: sensors and operation change
_CAP_LEVEL = 0.99
_PRIOR_MISSES = 3  # how many misses the first guess at the scatter counts as
_BORROWED_MISSES = 6  # how many of a site's own misses the scatter of all sites counts as


@dataclass(frozen=True)
class _Scale:
    """Errors are about the same size everywhere on this scale. The three sizes are standard deviations on it."""

    onto: Callable[[float], float]
    back: Callable[[float], float]
    new_site: float
    known_site: float
    least: float  # no better than a measurement can be


_CHLORINE = _Scale(float, float, 0.2, 0.06, 0.01)
_BY_PRODUCT = _Scale(lambda value: np.log(value + 5), lambda value: np.exp(value) - 5, 0.4, 0.12, 0.015)


@dataclass
class _FadingMean:
    total: float = 0.0
    weight: float = 0.0

    def add(self, values: Sequence[float], memory: float) -> None:
        if values:
            self.total, self.weight = memory * self.total + sum(values), memory * self.weight + len(values)

    def mean(self, prior: float = 0.0, counts_as: float = 0.0) -> float:
        return (counts_as * prior + self.total) / (counts_as + self.weight)


@dataclass(frozen=True)
class _Forecast:
    centre: float
    deviation: float
    freedom: float
    widening: float  # for not knowing the site's mean error exactly

    def reach(self, level: float) -> float:
        return float(stdtrit(self.freedom, (1 + level) / 2) * self.deviation * self.widening)


class _History:
    """The errors so far, against one kind of base value. Misses are kept as squares."""

    def __init__(self, scale: _Scale, new_site: float) -> None:
        self._scale, self._new_site = scale, new_site
        self._errors: dict[str, _FadingMean] = defaultdict(_FadingMean)
        self._own_misses: dict[str, _FadingMean] = defaultdict(_FadingMean)
        self._first_misses, self._misses = _FadingMean(), _FadingMean()
        self._rounds = 0

    def knows(self, site: str) -> bool:
        return self._errors[site].weight > 0

    def forecast(self, site: str, base: float) -> _Forecast:
        errors, own, least = self._errors[site], self._own_misses[site], self._scale.least
        if not self.knows(site):
            variance = self._first_misses.mean(self._new_site**2, _PRIOR_MISSES)
            return _Forecast(base, max(np.sqrt(variance), least), _PRIOR_MISSES + 2 + self._first_misses.weight, 1.0)
        # The first guess fades like any other miss, so that it does not blunt a model that proves better.
        everywhere = self._misses.mean(self._scale.known_site**2, _PRIOR_MISSES * _SCATTER_MEMORY**self._rounds)
        deviation = max(np.sqrt(own.mean(everywhere, _BORROWED_MISSES)), least)
        freedom = min(_PRIOR_MISSES + 2 + self._misses.weight, 2 * (_BORROWED_MISSES + own.weight))
        return _Forecast(base + errors.mean(), deviation, freedom, np.sqrt(1 + 1 / errors.weight))

    def learn(self, results: Sequence[tuple[str, float, float]]) -> None:
        """From one round's sites, base values and observations."""
        first: list[float] = []
        later: list[float] = []
        for site, base, observed in results:
            forecast = self.forecast(site, base)
            miss = observed - forecast.centre
            if self.knows(site):
                # A fault must not teach the site to expect faults. A lasting change is still learnt, step by step.
                miss = float(np.clip(miss, -forecast.reach(_CAP_LEVEL), forecast.reach(_CAP_LEVEL)))
                later.append((miss / forecast.widening) ** 2)
                self._own_misses[site].add(later[-1:], _SCATTER_MEMORY)
            else:
                first.append(miss**2)
            self._errors[site].add([forecast.centre + miss - base], _MEMORY)
        self._first_misses.add(first, 1.0)
        self._misses.add(later, _SCATTER_MEMORY)
        self._rounds += bool(later)


def with_expectations(means: pd.DataFrame, chlorine_error_mg_l: float | None = None) -> pd.DataFrame:
    """Add `expected, lower, upper, surprising, strong` to site means whose rounds are in order.

    Where nothing is `modelled`, a site follows the mean of the inlets, or else only its own past.
    `chlorine_error_mg_l` is a calibration's error at unseen sites.
    """
    found = {}
    for quantity, table in means.groupby("quantity", sort=False):
        scale = _CHLORINE if quantity == CHLORINE else _BY_PRODUCT
        new_site = chlorine_error_mg_l if quantity == CHLORINE and chlorine_error_mg_l else scale.new_site
        histories = {kind: _History(scale, new_site) for kind in ("model", "inlets", "past")}
        inlets: dict[str, float] = {}
        for _, rows in table.groupby("round", sort=False):
            known = rows[rows.inlet & ~rows.at_least]
            inlets |= dict(zip(known.site, known.observed, strict=True))
            lessons = defaultdict(list)
            for row in rows[~rows.inlet].itertuples():
                kind, value = ("inlets", sum(inlets.values()) / len(inlets)) if inlets else ("past", 0.0)
                kind, value = ("model", row.modelled) if np.isfinite(row.modelled) else (kind, value)
                history, base = histories[kind], scale.onto(value)
                forecast = history.forecast(row.site, base)
                if not row.at_least:
                    lessons[kind].append((row.site, base, scale.onto(row.observed)))
                if kind == "model" or history.knows(row.site):
                    found[row.Index] = _judged(scale, forecast, *_possible(row))
            for kind, results in lessons.items():
                histories[kind].learn(results)
    columns = ["expected", "lower", "upper", "surprising", "strong"]
    judged = pd.DataFrame(list(found.values()), list(found), columns).reindex(means.index)
    return means.join(judged[columns[:3]].astype(float)).join(judged[columns[3:]].eq(True))


def _possible(row: Any) -> tuple[float, float]:
    """A result below detection counts as half the limit, and may be anything up to the limit."""
    if row.below_detection:
        return 0.0, 2 * row.observed
    return row.observed, np.inf if row.at_least else row.observed


def _judged(scale: _Scale, forecast: _Forecast, least: float, most: float) -> tuple[float, float, float, bool, bool]:
    centre = max(forecast.centre, scale.onto(0.0))
    (lower, upper), (far_lower, far_upper) = (
        [max(scale.back(centre + sign * forecast.reach(level)), 0.0) for sign in (-1, 1)]
        for level in (LEVEL, STRONG_LEVEL)
    )
    expected = max(scale.back(centre), 0.0)
    return expected, lower, upper, bool(most < lower or least > upper), bool(most < far_lower or least > far_upper)
