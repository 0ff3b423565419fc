"""The samples that would most narrow the chlorine map."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from wq_trace.advice.next_sites.choices import Choices, after_past
from wq_trace.advice.next_sites.unknowns import chlorine_of, feeds_of, response, unknowns_of
from wq_trace.answers.baseline import Baseline
from wq_trace.errors import InputError
from wq_trace.fitting.moments import sample_weights
from wq_trace.network.model import Floats
from wq_trace.network.units import HOUR_S
from wq_trace.progress import report_progress
from wq_trace.simulation.dynamic import span_s
from wq_trace.simulation.tally import node_means

_SCATTER_MG_L, _LEAST_SCATTER_MG_L = 0.07, 0.02


@dataclass(frozen=True, eq=False)
class SamplingPlan:
    """The most telling sample comes first. Uncertainty is a standard deviation."""

    nodes: np.ndarray
    clock_h: Floats
    expected_mg_l: Floats
    tells_of: list[str | None]  # the unknown that each narrows most, if any
    left_mg_l: list[float]  # the map's uncertainty after no sample, one, two...
    before_mg_l: Floats  # each node's uncertainty
    after_mg_l: Floats


def plan_samples(
    baseline: Baseline, sites: np.ndarray, hours: list[float], past: pd.DataFrame, count: int, at_worst: bool = False
) -> SamplingPlan:
    """With `at_worst`, all the `sites` are taken in their order, each at the hour when its chlorine is lowest."""
    steady = baseline.graph.flows.is_steady
    clock_h = np.array(hours[:1] if steady else hours, dtype=float)
    offered = pd.DataFrame(
        {"node": np.repeat(sites, len(clock_h)), "hour": np.nan, "clock_h": np.tile(clock_h, len(sites))}
    )
    mean, sampled, about, is_fitted = _responses(
        baseline, pd.concat([offered, past[offered.columns]]) if len(past) else offered
    )
    choices = _choices(baseline, mean, sampled, offered.node.to_numpy(), past.node.to_numpy(), np.array(is_fitted))
    report_progress("Choosing the sites")
    worst = np.arange(len(sites)) * len(clock_h) + sampled[: len(offered), 0].reshape(len(sites), -1).argmin(axis=1)
    chosen, slopes = worst.tolist() if at_worst else choices.best(count), mean[:, 1:]

    def tells_of(place: int) -> str | None:
        learnt = (choices.after(chosen[:place]) @ choices.rows[chosen[place]]) ** 2 * np.diag(choices.importance)
        return about[int(learnt.argmax())] if learnt.any() else None

    def at_nodes(covariance: Floats) -> Floats:
        return np.where(baseline.wetted, np.sqrt(np.maximum(((slopes @ covariance) * slopes).sum(axis=1), 0)), np.nan)

    return SamplingPlan(
        choices.site[chosen],
        _steady_times_h(baseline, hours, count) if steady else offered.clock_h.to_numpy()[chosen],
        sampled[chosen, 0],
        [tells_of(place) for place in range(count)],
        [choices.variance(chosen[:number]) ** 0.5 for number in range(count + 1)],
        at_nodes(choices.covariance),
        at_nodes(choices.after(chosen)),
    )


def _responses(baseline: Baseline, samples: pd.DataFrame) -> tuple[Floats, Floats, list[str], list[bool]]:
    """By node and by sample, with chlorine in column 0 and then its response to each unknown; and what those are."""
    graph, feeds = baseline.graph, feeds_of(baseline, baseline.settings)
    weights = sample_weights(graph, samples.node.to_numpy(), samples)[0]
    chlorine = chlorine_of(baseline, baseline.setup.decay, feeds)
    means, sampled, about, is_fitted = [], [], [], []

    def keep(values: Floats) -> None:
        steady = graph.flows.is_steady
        means.append(values[graph.at[0]] if steady else node_means(graph, values[:, None], span_s(graph))[:, 0])
        sampled.append(weights @ values)

    keep(chlorine)
    report_progress("Working out what each sample would show")
    for unknown in unknowns_of(baseline, feeds):
        keep(response(baseline, unknown, chlorine))
        about.append(unknown.about)
        is_fitted.append(unknown.is_fitted)
    mean = np.where(baseline.wetted[:, None], np.stack(means, axis=1), 0.0)
    if not mean[baseline.served, 0].any():
        message = "In the model no chlorine reaches any tap, so no sample would help. Give the source chlorine."
        raise InputError(message, "source_chlorine_mg_l", code="no-source-chlorine")
    return mean, np.stack(sampled, axis=1), about, is_fitted


def _choices(
    baseline: Baseline, mean: Floats, sampled: Floats, sites: np.ndarray, past_sites: np.ndarray, is_fitted: np.ndarray
) -> Choices:
    """Half of a sample's variance is its own. The other half is its site's, which more samples there cannot cut."""
    known, chlorine, slopes = baseline.settings.uncertainty, mean[:, 0], mean[:, 1:]
    scatter = known.scatter_floor + known.scatter_slope * chlorine if known else np.full(len(slopes), _SCATTER_MG_L**2)
    half = np.maximum(scatter, _LEAST_SCATTER_MG_L**2) / 2
    past, visits, sums = (
        sampled[len(sites) :, 1:],
        np.bincount(past_sites, minlength=len(slopes)),
        np.zeros_like(slopes),
    )
    np.add.at(sums, past_sites, past)
    repeated = sums / (visits + 1)[:, None]  # what a further sample there shares with those already taken
    information = past.T @ (past / half[past_sites, None]) - repeated.T @ (sums / half[:, None])
    noise = np.sqrt(half * (1 + 1 / (visits + 1)))
    share = baseline.demand_m3_s / baseline.demand_m3_s.sum()
    return Choices(
        (sampled[: len(sites), 1:] - repeated[sites]) / noise[sites, None],
        sites,
        slopes.T @ (slopes * share[:, None]),
        after_past(information, is_fitted),
    )


def _steady_times_h(baseline: Baseline, hours: list[float], count: int) -> Floats:
    """The hour whose flows are used, or else visits spread over the working day."""
    if (at_hour := baseline.settings.at_hour) is not None:
        clock_h = (at_hour + baseline.network.times.start_clock / HOUR_S) % 24
        return np.full(count, np.clip(clock_h, hours[0], hours[-1]))
    return np.array(hours)[np.linspace(0, len(hours) - 1, count).round().astype(int)]
