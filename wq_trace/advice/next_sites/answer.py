"""Where and when to sample next, so that the chlorine map is least unsure."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from wq_trace.advice.next_sites import uncertainty as doubts
from wq_trace.advice.next_sites.search import Choices, after_past
from wq_trace.answers.answer import Answer, Chart, Line, MapView
from wq_trace.answers.baseline import Baseline
from wq_trace.errors import InputError
from wq_trace.fitting.moments import sample_weights
from wq_trace.network.model import Flags, Floats, Network
from wq_trace.network.units import HOUR_S
from wq_trace.progress import report_progress
from wq_trace.settings import Settings
from wq_trace.simulation.decay import resolve_decay
from wq_trace.simulation.dynamic import span_s
from wq_trace.simulation.tally import node_means
from wq_trace.wording import count_of, some_of

_SCATTER_MG_L, _LEAST_SCATTER_MG_L = 0.07, 0.02


@dataclass(frozen=True, eq=False)
class _Responses:
    """Column 0 of each array is chlorine, and the others are its response to each doubt."""

    mean: Floats  # by node
    offered: Floats  # by choice
    past: Floats  # by past sample
    about: list[str]
    is_fitted: Flags


def advise_sites(
    network: Network,
    settings: Settings,
    past: pd.DataFrame | None,
    count: int,
    reachable: list[int] | None,
    hours: list[float],
) -> Answer:
    """`past` is a table of read samples. Only their places and times count, not their values."""
    settings, warnings = _with_decay(network, settings)
    baseline = Baseline(network, settings)
    sites = _usable_sites(baseline, reachable, count, warnings)
    count, steady = min(count, len(sites)), baseline.graph.flows.is_steady
    clock_h = np.array(hours[:1] if steady else hours, dtype=float)
    offered = pd.DataFrame(
        {"node": np.repeat(sites, len(clock_h)), "hour": np.nan, "clock_h": np.tile(clock_h, len(sites))}
    )
    taken = _past_samples(baseline, past, warnings)
    found = _responses(baseline, offered, taken)
    choices = _choices(baseline, found, offered.node.to_numpy(), taken.node.to_numpy())
    report_progress("Choosing the sites")
    chosen = choices.best(count)
    nodes = choices.site[chosen]
    left = [choices.variance(chosen[:number]) ** 0.5 for number in range(count + 1)]
    times_h = _steady_times_h(baseline, hours, count) if steady else offered.clock_h.to_numpy()[chosen]
    sheet = pd.DataFrame(
        {
            "node": [network.nodes.ids[node] for node in nodes],
            "x": network.nodes.x[nodes],
            "y": network.nodes.y[nodes],
            "time": [f"{minute // 60 % 24:02}:{minute % 60:02}" for minute in np.rint(60 * times_h).astype(int)],
            "expected_mg_l": found.offered[chosen, 0].round(2),
            "why": [_reason(choices, found.about, chosen[:place], choice) for place, choice in enumerate(chosen)],
            "date": None,
            "chlorine_mg_l": np.nan,
        }
    )
    steps = sheet[["node", "time"]].assign(uncertainty_left_mg_l=left[1:])
    summary = {
        "mode": baseline.settings.mode,
        "calibrated": doubts.is_calibrated(settings),
        "past_samples": len(taken),
        "reachable_sites": len(sites),
        "uncertainty_before_mg_l": left[0],
        "uncertainty_after_mg_l": left[-1],
        "sites": steps.assign(expected_mg_l=sheet.expected_mg_l, why=sheet.why).to_dict("records"),
    }
    before, after = (_node_doubt(baseline, found, choices.after(each)) for each in ([], chosen))
    return Answer(
        "next_sites",
        "Where to sample next",
        f"Sampling at {count_of(count, 'site')} should take the chlorine map's uncertainty from {left[0]:.3f} to "
        f"{left[-1]:.3f} mg/L.",
        summary,
        {"field_sheet": sheet, "uncertainty": steps},
        _points(baseline, len(taken), len(sites)),
        [*warnings, *baseline.notices()],
        {"field_sheet": "Field sheet, the most telling site first", "uncertainty": "Uncertainty left after each site"},
        [
            Chart(
                "Uncertainty left after each site",
                "Sites sampled",
                "Uncertainty, mg/L",
                [Line("Uncertainty of the map", list(range(count + 1)), left)],
            )
        ],
        [
            MapView(
                f"Uncertainty of chlorine {when}, mg/L",
                each,
                None,
                "harm",
                marked=nodes.tolist(),
                marked_as="Sample here",
            )
            for when, each in (("now", before), ("after sampling", after))
        ],
        network=network,
        settings=baseline.settings,
    )


def _with_decay(network: Network, settings: Settings) -> tuple[Settings, list[str]]:
    if doubts.is_calibrated(settings) or doubts.has_decay(resolve_decay(network, settings)):
        return settings, []
    bulk, wall = doubts.USUAL_BULK_PER_DAY, doubts.USUAL_WALL_M_PER_DAY
    return settings.model_copy(
        update={
            "bulk_per_day": bulk,
            "wall_m_per_day": wall,
            "assumed": (*settings.assumed, "bulk_per_day", "wall_m_per_day"),
        }
    ), [
        f"There is no decay in the model, so the plan assumes {bulk:g} per day in the water and {wall:g} m/day at the "
        "wall, and the expected chlorine is a guess. Give --bulk and --wall, or a calibrated --study."
    ]


def _usable_sites(baseline: Baseline, reachable: list[int] | None, count: int, warnings: list[str]) -> np.ndarray:
    sites = np.flatnonzero(baseline.served) if reachable is None else np.unique(reachable)
    if dry := [baseline.network.nodes.ids[node] for node in sites[~baseline.wetted[sites]]]:
        if len(dry) == len(sites):
            raise InputError(f"In the model no water reaches {some_of(dry)}. Give other --reachable sites.")
        warnings.append(f"In the model no water reaches {some_of(dry)}, so the plan has no sample there.")
    sites = sites[baseline.wetted[sites]]
    if count > len(sites):
        warnings.append(f"--count is {count}, but only {count_of(len(sites), 'site')} can be sampled.")
    return sites


def _past_samples(baseline: Baseline, past: pd.DataFrame | None, warnings: list[str]) -> pd.DataFrame:
    settings = baseline.settings
    if past is None:
        if doubts.is_calibrated(settings):
            warnings.append("No past samples are given, so the plan may repeat their sites. Give their tables too.")
        return pd.DataFrame({"node": np.empty(0, dtype=int), "hour": np.empty(0), "clock_h": np.empty(0)})
    past = past[past.chlorine_mg_l.notna()].reset_index(drop=True)
    for name, times in past.time[past.hour.isna()].dropna().groupby(past.campaign):
        if (start := settings.during(str(name)).start) is not None:
            past.loc[times.index, "hour"] = (times - start) / pd.Timedelta(hours=1)
    nodes = np.array([baseline.network.nodes.index[node] for node in past.node], dtype=int)
    if dry := int((~baseline.wetted[nodes]).sum()):
        warnings.append(f"Left out: {count_of(dry, 'past sample')} where no water reaches in the model.")
    return past.assign(node=nodes)[baseline.wetted[nodes]]


def _responses(baseline: Baseline, offered: pd.DataFrame, past: pd.DataFrame) -> _Responses:
    graph, feeds = baseline.graph, baseline.setup.water.feeds(baseline.graph.flows)
    samples = pd.concat([offered, past[offered.columns]]) if len(past) else offered
    weights = sample_weights(graph, samples.node.to_numpy(), samples)[0]
    chlorine = doubts.chlorine_of(baseline, baseline.setup.decay, feeds)
    means, sampled, about, is_fitted = [], [], [], []

    def keep(values: Floats) -> None:
        steady = graph.flows.is_steady
        means.append(values[graph.at[0]] if steady else node_means(graph, values[:, None], span_s(graph))[:, 0])
        sampled.append(weights @ values)

    keep(chlorine)
    report_progress("Working out what each sample would show")
    for doubt in doubts.doubts_of(baseline, feeds):
        keep(doubts.response(baseline, doubt, chlorine))
        about.append(doubt.about)
        is_fitted.append(doubt.is_fitted)
    mean = np.where(baseline.wetted[:, None], np.stack(means, axis=1), 0.0)
    if not mean[baseline.served, 0].any():
        raise InputError("In the model no chlorine reaches any tap, so no sample would help. Give --source-chlorine.")
    rows = np.stack(sampled, axis=1)
    return _Responses(mean, rows[: len(offered)], rows[len(offered) :], about, np.array(is_fitted))


def _choices(baseline: Baseline, found: _Responses, sites: np.ndarray, past_sites: np.ndarray) -> Choices:
    """Half of a sample's variance is its own. The other half is its site's, which more samples there cannot cut."""
    known, chlorine, slopes = baseline.settings.uncertainty, found.mean[:, 0], found.mean[:, 1:]
    scatter = known.scatter_floor + known.scatter_slope * chlorine if known else np.full(len(slopes), _SCATTER_MG_L**2)
    half = np.maximum(scatter, _LEAST_SCATTER_MG_L**2) / 2
    past, visits, sums = found.past[:, 1:], np.bincount(past_sites, minlength=len(slopes)), np.zeros_like(slopes)
    np.add.at(sums, past_sites, past)
    repeated = sums / (visits + 1)[:, None]  # what a further sample there shares with those already taken
    information = past.T @ (past / half[past_sites, None]) - repeated.T @ (sums / half[:, None])
    noise = np.sqrt(half * (1 + 1 / (visits + 1)))
    share = baseline.demand_m3_s / baseline.demand_m3_s.sum()
    return Choices(
        (found.offered[:, 1:] - repeated[sites]) / noise[sites, None],
        sites,
        slopes.T @ (slopes * share[:, None]),
        after_past(information, found.is_fitted),
    )


def _node_doubt(baseline: Baseline, found: _Responses, covariance: Floats) -> Floats:
    slopes = found.mean[:, 1:]
    return np.where(baseline.wetted, np.sqrt(np.maximum(((slopes @ covariance) * slopes).sum(axis=1), 0)), np.nan)


def _reason(choices: Choices, about: list[str], earlier: list[int], choice: int) -> str:
    learnt = (choices.after(earlier) @ choices.rows[choice]) ** 2 * np.diag(choices.importance)
    return f"Tells most about {about[int(learnt.argmax())]}" if learnt.any() else "Adds nothing to the other sites"


def _steady_times_h(baseline: Baseline, hours: list[float], count: int) -> Floats:
    """The hour whose flows are used, or else visits spread over the working day."""
    if (at_hour := baseline.settings.at_hour) is not None:
        clock_h = (at_hour + baseline.network.times.start_clock / HOUR_S) % 24
        return np.full(count, np.clip(clock_h, hours[0], hours[-1]))
    return np.array(hours)[np.linspace(0, len(hours) - 1, count).round().astype(int)]


def _points(baseline: Baseline, past: int, sites: int) -> list[str]:
    points = [
        "Fill in the date and chlorine in field_sheet.csv, correct the times, and give it to calibrate.",
        "Uncertainty is the standard deviation of mean chlorine, over all demand. It leaves out errors in the flows.",
        f"The choice is from {count_of(sites, 'site')}, and counts {count_of(past, 'past sample')}.",
        "The decay rates are as sure as the calibration found them. Past samples are taken to be those it used."
        if doubts.is_calibrated(baseline.settings)
        else f"With no calibration, the bulk and wall rates are each taken as unsure by {doubts.RATE_DOUBT:.0%}.",
        f"Decay is also taken to differ by {doubts.ZONE_DOUBT:.0%} between zones and {doubts.SIZE_DOUBT:.0%} between "
        f"pipe sizes, and each source's chlorine by {doubts.SOURCE_DOUBT:.0%}.",
    ]
    return points + ["Flows are steady in this model, so any time of day serves."] * baseline.graph.flows.is_steady
