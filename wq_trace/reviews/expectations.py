"""What to expect at each site in each round, from the model and the errors of earlier rounds alone.

A site's expectation is the model's value plus its own mean error so far. The interval comes from how far earlier
expectations missed: the site's own misses, eked out with those of all sites.
"""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from wq_trace.reviews.quantities import CHLORINE

LEVEL, STRONG_LEVEL = 0.95, 0.998
_MEMORY = 0.9  # the weight that an error keeps from one of a site's rounds to the next
_PRIOR_ROUNDS = 3  # how many misses the first guess at the scatter counts as
_BORROWED_ROUNDS = 6  # how many of a site's own misses the scatter of all sites counts as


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
class _Site:
    error_sum: float = 0.0
    weight: float = 0.0
    misses: list[float] = field(default_factory=list)  # squared


@dataclass(frozen=True)
class _Forecast:
    centre: float
    deviation: float
    freedom: float
    widening: float  # for not knowing the site's mean error exactly

    def reach(self, level: float) -> float:
        return float(stdtrit(self.freedom, (1 + level) / 2) * self.deviation * self.widening)


class _History:
    """The errors so far, against one kind of base value."""

    def __init__(self, scale: _Scale, new_site: float) -> None:
        self._scale, self._new_site = scale, new_site
        self._sites: dict[str, _Site] = defaultdict(_Site)
        self._first_misses: list[float] = []
        self._misses: list[float] = []

    def knows(self, site: str) -> bool:
        return self._sites[site].weight > 0

    def forecast(self, name: str, base: float) -> _Forecast:
        site, least = self._sites[name], self._scale.least
        if not site.weight:
            variance = _blend(self._new_site**2, _PRIOR_ROUNDS, self._first_misses)
            return _Forecast(base, max(np.sqrt(variance), least), _PRIOR_ROUNDS + 2 + len(self._first_misses), 1.0)
        everywhere = _blend(self._scale.known_site**2, _PRIOR_ROUNDS, self._misses)
        deviation = max(np.sqrt(_blend(everywhere, _BORROWED_ROUNDS, site.misses)), least)
        freedom = min(_PRIOR_ROUNDS + 2 + len(self._misses), 2 * _BORROWED_ROUNDS + len(site.misses))
        return _Forecast(base + site.error_sum / site.weight, deviation, freedom, np.sqrt(1 + 1 / site.weight))

    def learn(self, name: str, base: float, forecast: _Forecast, observed: float) -> None:
        site, miss = self._sites[name], observed - forecast.centre
        if site.weight:
            # A fault must not teach the site to expect faults. A lasting change is still learnt, a step each round.
            reach = forecast.reach(0.99)
            miss = float(np.clip(miss, -reach, reach))
            for misses in (site.misses, self._misses):
                misses.append((miss / forecast.widening) ** 2)
        else:
            self._first_misses.append(miss**2)
        site.error_sum = _MEMORY * site.error_sum + forecast.centre + miss - base
        site.weight = _MEMORY * site.weight + 1


def _blend(prior: float, counts_as: int, squares: list[float]) -> float:
    return (counts_as * prior + sum(squares)) / (counts_as + len(squares))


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
            inlets |= dict(zip(rows.site[rows.inlet], rows.observed[rows.inlet], strict=True))
            lessons = []
            for row in rows[~rows.inlet].itertuples():
                kind, value = ("inlets", np.mean(list(inlets.values()))) if inlets else ("past", 0.0)
                kind, value = ("model", row.modelled) if np.isfinite(row.modelled) else (kind, value)
                history, base = histories[kind], scale.onto(value)
                forecast = history.forecast(row.site, base)
                lessons.append((history, row.site, base, forecast, scale.onto(row.observed)))
                if kind == "model" or history.knows(row.site):
                    found[row.Index] = _judged(scale, forecast, row.observed, row.below_detection)
            for history, *lesson in lessons:
                history.learn(*lesson)
    columns = ["expected", "lower", "upper", "surprising", "strong"]
    judged = pd.DataFrame(list(found.values()), list(found), columns).reindex(means.index)
    return means.join(judged[columns[:3]].astype(float)).join(judged[columns[3:]].eq(True))


def _judged(scale: _Scale, forecast: _Forecast, observed: float, below: bool) -> tuple[float, float, float, bool, bool]:
    """A result below detection counts as half the limit, and may be anything up to the limit."""
    least, most = (0.0, 2 * observed) if below else (observed, observed)
    centre = max(forecast.centre, scale.onto(0.0))
    (lower, upper), (far_lower, far_upper) = (
        [max(scale.back(centre + sign * forecast.reach(level)), 0.0) for sign in (-1, 1)]
        for level in (LEVEL, STRONG_LEVEL)
    )
    expected = max(scale.back(centre), 0.0)
    return expected, lower, upper, bool(most < lower or least > upper), bool(most < far_lower or least > far_upper)
