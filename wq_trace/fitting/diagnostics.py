"""Checks after the fit. Each names the offenders and what to do."""

from collections.abc import Callable, Iterator
from itertools import combinations

import numpy as np
import pandas as pd

from wq_trace.fitting.earlier import AT_INLETS
from wq_trace.fitting.solver import Problem
from wq_trace.fitting.uncertainty import Scatter, Spread
from wq_trace.network.model import Flags, Floats, Network
from wq_trace.notices import Notice, warning
from wq_trace.settings.names import in_words
from wq_trace.site_names import called
from wq_trace.wording import count_of, some_of

_NOTICEABLE_MG_L = 0.05
_DECAY_FACTORS = (0.0, 1 / 3, 3.0)


def parameter_warnings(spread: Spread, bulk_or_wall_is_said: bool) -> Iterator[Notice]:
    parameters, correlation = spread.parameters(), spread.correlations()
    for each in spread.fit.model.parameters:
        known, name = parameters[each.name], in_words(each.name, opening=True)
        if known["at_bound"] and each.low == 0 and known["value"] < each.high / 2:
            yield warning("at-bound", f"{name} is at its lower bound of zero: the samples show no sign of it.")
        elif known["at_bound"]:
            yield warning(
                "at-bound",
                f"{name} is at its bound, {known['value']:.3g}, so it is no measurement. "
                "Something that this model lacks may be at work: check the source value, the demands and the valves.",
            )
    for first, second in combinations(parameters, 2):
        r = correlation[first][second]
        if abs(r) > 0.95 and not (bulk_or_wall_is_said and {first, second} == {"bulk_per_day", "wall_m_per_day"}):
            how = "almost perfectly" if abs(r) > 0.99 else "strongly"
            pair = f"{in_words(first, second, opening=True)} are {how} correlated ({r:.3f})"
            yield warning("inseparable", f"{pair}: the samples cannot separate them. Use them only together.")


def bulk_or_wall_warnings(spread: Spread) -> Iterator[Notice]:
    """From a fit of both: can the samples say where chlorine is lost?"""
    parameters = spread.parameters()
    r = spread.correlations()["bulk_per_day"]["wall_m_per_day"]
    may_be_zero = any(parameters[name]["lower"] <= 0 for name in ("bulk_per_day", "wall_m_per_day"))
    if r < -0.98 or (may_be_zero and r <= -0.7):
        message = (
            f"Bulk and wall decay cannot be told apart by these samples (correlation {r:.2f}): more of one and less "
            "of the other fits as well. A bottle test gives bulk decay; give that rate, and fit the wall model."
        )
        yield warning("bulk-or-wall", message, "bulk_per_day", "model=wall")


def outliers(problem: Problem, predicted: Floats, scatter: Scatter, least: float = _NOTICEABLE_MG_L) -> Flags:
    errors = problem.errors(predicted)
    scaled = np.abs(errors) / scatter.deviation(predicted)
    typical = 1.4826 * np.median(scaled[problem.measured])
    return problem.measured & (scaled > np.clip(5 * typical, 2.5, 4)) & (np.abs(errors) > least)


def outlier_warnings(residuals: pd.DataFrame, robust: bool) -> list[Notice]:
    far = residuals[residuals.outlier]
    far = far.loc[
        ((far.observed - far.predicted).abs() / (far.upper - far.predicted)).sort_values(ascending=False).index
    ]
    if far.empty:
        return []
    quantities, campaigns = residuals.quantity.nunique() > 1, residuals.campaign.nunique() > 1
    names = [
        f"{AT_INLETS[row.quantity]} at " * quantities
        + called(row.node)
        + f" in {row.campaign}" * campaigns
        + f" at hour {row.hour:.4g}" * (not np.isnan(row.hour))
        for row in far.itertuples()
    ]
    remedy = "They were given less weight." if robust else "Check them, or use a robust fit, where they count for less."
    message = f"{count_of(len(far), 'outlier')}, far from the model: {some_of(names, 4)}. {remedy}"
    return [warning("outliers", message, *["robust=True"] * (not robust), elements=far.node.unique())]


def site_table(
    problem: Problem, nodes: pd.Series, predicted: Floats, age_h: Floats, with_decay_times: Callable[[float], Floats]
) -> pd.DataFrame:
    """A site is unexplained if it stands out, and neither a third nor three times the fitted decay would reach it."""
    errors = problem.errors(predicted)
    table = pd.DataFrame(
        {
            "node": nodes,
            "observed": problem.observed,
            "predicted": predicted,
            "bias": errors,
            "rmse": errors**2,
            "age_h": age_h,
        }
    )
    for factor in _DECAY_FACTORS:
        table[factor] = problem.errors(with_decay_times(factor))
    by_site = table[problem.measured].groupby("node")
    sites = by_site.mean().assign(n=by_site.size())
    sites["rmse"] = np.sqrt(sites.rmse)
    none, less, more = (sites.pop(factor) for factor in _DECAY_FACTORS)
    stands_out = sites.bias.abs() > max(_NOTICEABLE_MG_L, 2.5 * 1.4826 * sites.bias.abs().median())
    out_of_reach = np.where(sites.bias > 0, more > 0, less < 0)
    sites["unexplained"] = (stands_out & out_of_reach) | (none < -2 * _NOTICEABLE_MG_L)
    columns = ["node", "n", "observed", "predicted", "bias", "rmse", "age_h", "unexplained"]
    return sites.reset_index()[columns].sort_values("rmse", ascending=False, ignore_index=True)


def site_warnings(sites: pd.DataFrame) -> Iterator[Notice]:
    for site in sites[sites.unexplained].head(5).itertuples():
        cause = (
            "Its water may come a longer way than the model thinks: look for a wrongly set valve"
            if site.bias > 0
            else "Its water may be fresher than the model thinks: look for a wrongly set valve, a missing demand or "
            "a low source value"
        )
        message = (
            f"No plausible decay coefficient explains site {called(site.node)}: it measures {site.observed:.2f} mg/L "
            f"and the model gives {site.predicted:.2f}. {cause}, or a wrong node for the site."
        )
        yield warning("unexplained-site", message, elements=[site.node])


def coverage_warnings(network: Network, informed: Flags, groups: dict[str, list[str]]) -> Iterator[Notice]:
    links, length = network.links, network.links.length_m
    if len(missed := np.flatnonzero((length > 0) & ~informed)):
        message = (
            f"No sample informs {count_of(len(missed), 'pipe')} ({length[missed].sum() / length.sum():.0%} of the "
            "length), as no sampled water passed through them. They take the decay fitted elsewhere."
        )
        yield warning("uninformed-pipes", message, elements=[links.ids[link] for link in missed])
    if blind := [name for name, pipes in groups.items() if not informed[[links.index[pipe] for pipe in pipes]].any()]:
        message = f"No sample informs these groups, which take the common wall rate: {some_of(blind)}."
        yield warning("uninformed-pipes", message, elements=[pipe for name in blind for pipe in groups[name]])


def initial_water_warnings(initial_share: Floats) -> Iterator[Notice]:
    if (early := int((initial_share > 0.5).sum())) >= 0.25 * len(initial_share):
        message = (
            f"{early:,} of the {len(initial_share):,} samples are mostly water that was in the network when the run "
            "began, so the fit leans on the file's initial quality. Check that, or try settled mode."
        )
        yield warning("initial-water", message, "mode=settled")
