"""The answer to "where should boosters go?"."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from wq_trace.advice.boosters.search import Sites, SiteSearch, affordable_trials, least_setpoints
from wq_trace.advice.boosters.trials import Boosters, BoosterTrials, with_boosters
from wq_trace.answers.answer import Answer, Chart, Line, MapView
from wq_trace.answers.baseline import SLACK_MG_L, Baseline
from wq_trace.answers.effects import change_maps, quality_figures, worst_values
from wq_trace.answers.fine_extremes import FineExtremes
from wq_trace.network.model import Floats, NodeKind
from wq_trace.network.units import DAY_S
from wq_trace.progress import report_progress
from wq_trace.settings import study_text
from wq_trace.simulation.running import simulate
from wq_trace.wording import count_of, some_of

_SHORTLIST = 10


def usual_setpoint(baseline: Baseline, minimum: float) -> float:
    """No more than customers near the works get today, but enough to be of use, and within the limit."""
    highest = float(np.nanmax(baseline.extremes(baseline.settings)[1][baseline.graph.source_nodes()], initial=0))
    return min(round(max(highest, 2 * minimum), 2), baseline.settings.thresholds().chlorine_max_mg_l or np.inf)


def rank_sites(
    baseline: Baseline, minimum: float, setpoint: float, allowed: Sequence[int] | None = None, every_site: bool = False
) -> tuple[BoosterTrials, SiteSearch, list[int]]:
    """Try one booster at each site that could help. In a city, the backward sweep picks those worth trying."""
    trials = BoosterTrials(baseline, coarse=True)
    possible = baseline.wetted & (baseline.network.nodes.kind != NodeKind.RESERVOIR)
    if allowed is not None:
        possible &= np.isin(np.arange(len(possible)), allowed)
    budget, candidates = affordable_trials(trials), np.flatnonzero(possible)
    if not every_site:
        reach = trials.reach(minimum - SLACK_MG_L) * possible
        candidates = np.argsort(-reach, kind="stable")[: min(int((reach > 0).sum()), 4 * budget)]
    search = SiteSearch(baseline, trials.lowest, minimum, setpoint, budget)
    if len(candidates):
        search.best_of([(site,) for site in candidates.tolist()])
    return trials, search, sorted(candidates.tolist(), key=lambda site: -search.coverage[(site,)])


def advise_boosters(
    baseline: Baseline, minimum: float, count: int, setpoint: float, allowed: Sequence[int] | None
) -> Answer:
    network, ids = baseline.network, baseline.network.nodes.ids
    as_run = FineExtremes(baseline)
    as_run.exact_for(baseline.settings)
    covered_now = as_run.lowest(baseline.settings) >= minimum - SLACK_MG_L
    now = baseline.share(covered_now)
    trials, search, ranked = rank_sites(baseline, minimum, setpoint, allowed)
    sets = search.best_sets(ranked, count, trials.lowest_now >= minimum - SLACK_MG_L)
    if not trials.is_exact and ranked:
        search, ranked, sets = _searched_by_full_runs(baseline, minimum, setpoint, count, ranked, sets, covered_now)

    def coverage(boosters: Boosters) -> float:
        as_run.exact_for(boosted := with_boosters(baseline, boosters))
        return baseline.coverage(as_run.lowest(boosted), minimum)

    report_progress("Finding the set-points")
    exact = trials if trials.graph is baseline.graph or not sets else BoosterTrials(baseline, coarse=False)
    plans = [least_setpoints(exact, sites, minimum, setpoint) for sites in sets]
    chosen, reached = (
        {site: value for site, value in (plans[-1] if plans else {}).items() if value > 0},
        [now, *map(coverage, plans)],
    )
    report_progress("Confirming with a full run")
    settings = with_boosters(baseline, chosen)
    before, after = (
        simulate(network, baseline.settings, hydraulics=baseline.hydraulics),
        simulate(network, settings, hydraulics=baseline.hydraulics),
    )
    lowest = worst_values(after, "chlorine")
    confirmed, outflow = baseline.coverage(lowest + 1e-4, minimum), baseline.outflow_m3_s()
    table = pd.DataFrame(
        [
            (
                ids[site],
                value,
                reached[-1] - coverage({s: v for s, v in chosen.items() if s != site}),
                1000 * outflow[site],
            )
            for site, value in chosen.items()
        ],
        columns=["node", "setpoint_mg_l", "gain_share", "flow_l_s"],
    ).sort_values("gain_share", ascending=False, ignore_index=True)
    by_count = pd.DataFrame(
        {
            "boosters": range(len(reached)),
            "sites": [
                "",
                *(", ".join(f"{ids[site]} at {value:g} mg/L" for site, value in plan.items()) for plan in plans),
            ],
            "coverage": reached,
            "gain_share": np.diff(reached, prepend=np.nan),
        }
    )
    singles = pd.DataFrame(
        {"node": [ids[site] for site in ranked], "coverage": [search.coverage[(site,)] for site in ranked]}
    )
    left_out = [ids[node] for node in np.flatnonzero(baseline.served & ~(lowest >= minimum - 1e-4))]
    points = [f"Left out: {count_of(len(left_out), 'node')}: {some_of(left_out)}."] if left_out else []
    if chosen:
        headline = (
            f"{count_of(len(chosen), 'booster')} at {some_of(table.node.tolist())} would raise the "
            f"{baseline.demand_words} above {minimum:g} mg/L from {now:.1%} to {confirmed:.1%}."
        )
        balance = after.summary["mass_balance"], before.summary["mass_balance"]
        days = 1.0 if baseline.graph.flows.is_steady else baseline.graph.flows.times_s[-1] / DAY_S
        points += [
            f"That adds {(balance[0]['dosed'] - balance[1]['dosed']) / days / 1000:.3g} kg of chlorine a day, at "
            f"set-points of at most {setpoint:g} mg/L.",
            (
                "Every set of the useful sites was tried"
                if search.was_exhaustive and trials.is_exact
                else "The search was not exhaustive, so another set may do a little better"
            )
            + ". A full run confirmed the result.",
        ]
    else:
        headline = (
            f"No booster is needed: all {baseline.demand_words} is above {minimum:g} mg/L."
            if not left_out
            else f"No booster at up to {setpoint:g} mg/L helps. Raise --max-setpoint, or allow more sites."
        )
    outside = [result.summary["demand_outside_limits"] for result in (before, after)]
    worse = [
        f"The boosters put more demand over the {name} limit: {outside[1][key]['share']:.1%}, from "
        f"{outside[0][key]['share']:.1%}."
        for key, name in (("thm_high", "THM"), ("chlorine_high", "upper chlorine"))
        if key in outside[1] and outside[1][key]["share"] > outside[0][key]["share"] + 1e-9
    ]
    summary = {
        "boosters": table.to_dict("records"),
        "minimum_mg_l": minimum,
        "max_setpoint_mg_l": setpoint,
        "coverage_before": now,
        "coverage": confirmed,
        "nodes_left_out": left_out,
        "by_count": by_count.to_dict("records"),
        "before": quality_figures(before),
        "after": quality_figures(after),
        "mode": baseline.settings.mode,
    }
    marked = {"marked": list(chosen), "marked_as": "Booster"}
    return Answer(
        "boosters",
        "Booster sites",
        headline,
        summary,
        {"boosters": table, "by_count": by_count, "single_sites": singles},
        points,
        [*worse, *baseline.notices()],
        {
            "boosters": "Boosters, and the demand that each alone keeps covered",
            "by_count": "The best set of each size",
            "single_sites": "One booster at each site",
        },
        [
            Chart(
                "Demand covered",
                "Boosters",
                f"% of demand above {minimum:g} mg/L",
                [Line("Covered", list(range(len(reached))), [100 * each for each in reached])],
            )
        ]
        * bool(plans),
        [
            MapView("Lowest chlorine with the boosters (mg/L)", lowest, low=minimum, **marked),  # type: ignore[arg-type]
            MapView("Lowest chlorine today (mg/L)", worst_values(before, "chlorine"), low=minimum),
            *(view for view in change_maps(before, after) if " age " not in view.title),
        ],
        {"boosted.toml": study_text(settings).encode()},
        network,
        settings=baseline.settings,
    )


def _searched_by_full_runs(
    baseline: Baseline,
    minimum: float,
    setpoint: float,
    count: int,
    ranked: list[int],
    sets: list[Sites],
    covered_now: np.ndarray,
) -> tuple[SiteSearch, list[int], list[Sites]]:
    """Where decay depends on the level, the linear trials only make a shortlist."""

    def lowest(trials: Sequence[Boosters]) -> Floats:
        report_progress("Trying the shortlist in full")
        return np.array([baseline.lowest(with_boosters(baseline, trial)) for trial in trials])

    budget = int(np.clip(2e7 / (len(baseline.graph) + 5000), 20, 2000))
    shortlist = list(
        dict.fromkeys([*(site for sites in sets for site in sites), *ranked[: max(_SHORTLIST, budget // 2)]])
    )
    search = SiteSearch(baseline, lowest, minimum, setpoint, budget)
    sets = search.best_sets(shortlist, count, covered_now)
    return search, sorted(shortlist, key=lambda site: -search.coverage[(site,)]), sets
