"""The regulators' arithmetic. A result is `incomplete` only where what is missing could still decide it."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from wq_trace.reviews.quantities import results_of
from wq_trace.reviews.rules import Rule, Rules

COLUMNS = ["rule", "quantity", "site", "period", "value", "limit", "result", "bound", "n", "room", "at_least"]
_COUNTS_AS = {"zero": 0.0, "half": 0.5, "limit": 1.0}  # times the detection limit
_WEIGHTS = {"lraa": np.array([1.0, 1, 1, 1]), "oel": np.array([1.0, 1, 2])}  # of the quarters, the latest last
_DIGITS = 9  # so that the last bit of a mean at the limit does not put it over


class _Finding(NamedTuple):
    site: str
    period: str
    value: float
    result: str
    n: int
    room: float = np.nan
    at_least: bool = False  # the value rests on a result above the range of its method


def compliance(samples: pd.DataFrame, rules: Rules) -> pd.DataFrame:
    """`samples` are those from taps, with their `date`. One without a date is judged only on its own."""
    rows: list[dict[str, Any]] = []
    for rule in rules.rules:
        results = results_of(samples, rule.quantity)
        share = _COUNTS_AS["zero" if rule.rule == "sample" else rules.below_detection]
        counted = results.value.where(~results.below, results.value * share)
        results = results.assign(counted=counted)[results.date.notna() | (rule.rule == "sample")]
        if len(results):
            judge = {"sample": _each_sample, "undetected": _undetected, "raa": _whole_system}.get(rule.rule, _quarterly)
            same = {"rule": rule.rule, "quantity": rule.quantity, "limit": rule.limit, "bound": rule.bound}
            rows += [same | each._asdict() for each in judge(results, rule)]
    return pd.DataFrame(rows, columns=COLUMNS).astype(
        {"value": float, "limit": float, "n": int, "room": float, "at_least": bool}
    )


def _over(value: float, limit: float, at_least: bool = False) -> bool:
    return bool(round(value, _DIGITS) > limit or (at_least and round(value, _DIGITS) == limit))


def _each_sample(results: pd.DataFrame, rule: Rule) -> Iterator[_Finding]:
    """Each site's worst of the day. A detection limit above the rule's limit cannot tell on which side a result is."""
    value, below, sign = results.value.round(_DIGITS), results.below, 1 if rule.bound == "max" else -1
    above = results.above
    if rule.bound == "max":
        exceeded = (~below & (value > rule.limit)) | (above & (value == rule.limit))
        unsure = (below & (value > rule.limit)) | (above & ~exceeded)
    else:
        exceeded = (~above & (value < rule.limit)) | (below & (value == rule.limit))
        unsure = (below & ~exceeded & (rule.limit > 0)) | (above & (value < rule.limit))
    judged = results.assign(gravity=2 * exceeded + unsure, harm=sign * results.counted)
    days = judged.sort_values(["gravity", "harm"]).groupby(["date", "site"], dropna=False)
    for (date, site), counted, gravity, n, at_least in days.agg(
        counted=("counted", "last"), gravity=("gravity", "last"), n=("counted", "size"), at_least=("above", "last")
    ).itertuples():
        period = "" if pd.isna(date) else f"{date:%Y-%m-%d}"
        yield _Finding(site, period, counted, ("met", "incomplete", "exceeded")[gravity], n, at_least=at_least)


def _quarterly(results: pd.DataFrame, rule: Rule) -> Iterator[_Finding]:
    """A weighted mean of each site's quarterly means. With a quarter missing, the others may exceed it on their own."""
    weights, quarters = _WEIGHTS[rule.rule], results.date.dt.to_period("Q")
    allowed, span = rule.limit * weights.sum(), len(weights)
    for site, own in results.groupby("site", sort=False):
        periods = pd.period_range(quarters[own.index].min() - (span - 1), quarters.max())
        found = _means(own, quarters).reindex(periods).to_numpy(float)
        for last in range(span - 1, len(periods)):
            means, sizes, above = found[last - span + 1 : last + 1].T
            if np.isnan(means).all():
                continue
            total, at_least = float(np.nansum(weights * means)), bool((above > 0).any())
            is_whole = not np.isnan(means).any()
            result = _result(_over(total, allowed, at_least), is_whole and not at_least)
            value = (
                np.nanmean(means)
                if rule.rule == "lraa"
                else total / weights.sum()
                if is_whole or result == "exceeded"
                else np.nan
            )
            room = (allowed - weights[:-1] @ means[1:]) / weights[-1]
            room = np.nan if room >= 0 and (above[1:] > 0).any() else room
            yield _Finding(site, _quarter(periods[last]), float(value), result, int(np.nansum(sizes)), room, at_least)


def _means(results: pd.DataFrame, periods: pd.Series) -> pd.DataFrame:
    return results.groupby(periods).agg(mean=("counted", "mean"), size=("counted", "size"), above=("above", "sum"))


def _result(is_over: bool, is_known: bool) -> str:
    return "exceeded" if is_over else "met" if is_known else "incomplete"


def _undetected(results: pd.DataFrame, rule: Rule) -> Iterator[_Finding]:
    """The percentage of a month's samples. It is exceeded in the second month running."""
    is_undetected = results.below | ((results.value == 0) & ~results.above)
    months = is_undetected.groupby(results.date.dt.to_period("M")).agg(["mean", "size"])
    over = {month: _over(100 * share, rule.limit) for month, share in months["mean"].items()}
    for month, share, n in months.itertuples():
        before = over.get(month - 1, False if month == months.index[0] else None)
        result = "met" if not over[month] or before is False else "exceeded" if before else "incomplete"
        yield _Finding("", str(month), 100 * share, result, n)


def _whole_system(results: pd.DataFrame, rule: Rule) -> Iterator[_Finding]:
    """The mean of the last twelve monthly means of all sites, worked out each quarter."""
    months = _means(results, results.date.dt.to_period("M"))
    for quarter in months.index.asfreq("Q").unique():
        last = min(quarter.asfreq("M", "end"), months.index[-1])
        year = months.loc[last - 11 : last]
        total, at_least = year["mean"].sum(), bool(year.above.any())
        result = _result(_over(total, 12 * rule.limit, at_least), len(year) == 12 and not at_least)
        yield _Finding("", _quarter(quarter), total / len(year), result, int(year["size"].sum()), at_least=at_least)


def _quarter(period: pd.Period) -> str:
    return f"{period.year}-Q{period.quarter}"
