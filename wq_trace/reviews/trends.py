"""Each site's results over the years, compared season with season so that summer is not taken for a trend."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from wq_trace.reviews.quantities import CHLORINE

COLUMNS = [
    *("site", "node", "quantity", "rounds", "latest", "latest_start", "limit"),
    *("usual_for_season", "change_per_year", "direction", "worst_month"),
]
_YEAR_DAYS, _SEASON_DAYS = 365.25, 45
_LEAST_PAIRS = 6


def trends(means: pd.DataFrame, limits: Mapping[str, Mapping[str, float | None]]) -> pd.DataFrame:
    rows = []
    for (site, quantity), own in means[(means.start != "") & ~(means.at_least & (means.observed == 0))].groupby(
        ["site", "quantity"], sort=False
    ):
        values, last = pd.Series(own.observed.to_numpy(), pd.to_datetime(own.start)), own.iloc[-1]
        limit = limits[quantity]["min" if quantity == CHLORINE else "max"]
        head = site, last.node, quantity, len(own), last.observed, last.start, limit
        rows.append((*head, _usual_for_season(values), *seasonal_slope(values), _worst_month(values, quantity)))
    numbers = dict.fromkeys(("limit", "usual_for_season", "change_per_year", "worst_month"), float)
    return pd.DataFrame(rows, columns=COLUMNS).astype(numbers)


def _usual_for_season(values: pd.Series) -> float:
    """The mean of earlier years' rounds at about the latest round's time of year."""
    years = (values.index[-1] - values.index).days.to_numpy() / _YEAR_DAYS
    return float(values[(years > 0.5) & (np.abs(years - years.round()) <= _SEASON_DAYS / _YEAR_DAYS)].mean())


def seasonal_slope(values: pd.Series) -> tuple[float, str]:
    """The median change a year between like months, and its direction by the seasonal Kendall test at 95%."""
    slopes: list[float] = []
    variance = 0.0
    for _, month in values.groupby(values.index.month):
        yearly = month.groupby(month.index.year).mean()
        early, late = np.triu_indices(len(yearly), 1)
        slopes += list(
            (yearly.to_numpy()[late] - yearly.to_numpy()[early]) / (yearly.index[late] - yearly.index[early])
        )
        variance += len(yearly) * (len(yearly) - 1) * (2 * len(yearly) + 5) / 18
    if len(slopes) < _LEAST_PAIRS:
        return np.nan, ""
    score = np.sign(slopes).sum()
    is_clear = abs(score) - 1 > 1.96 * np.sqrt(variance)
    return float(np.median(slopes)), "level" if not is_clear else "rising" if score > 0 else "falling"


def _worst_month(values: pd.Series, quantity: str) -> float:
    if values.index.quarter.nunique() < 4:
        return np.nan
    months = values.groupby(values.index.month).mean()
    return float(months.idxmin() if quantity == CHLORINE else months.idxmax())
