"""The whole search for boosters: rank the sites, choose sets, lower their set-points, and confirm by a full run."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np

from wq_trace.advice.boosters.search import SECONDS_A_STAGE, SiteSearch, least_setpoints
from wq_trace.advice.boosters.trials import Boosters, BoosterTrials, with_boosters
from wq_trace.answers.baseline import SLACK_MG_L, Baseline
from wq_trace.answers.fine_extremes import FineExtremes
from wq_trace.network.model import Floats, NodeKind
from wq_trace.progress import report_progress
from wq_trace.simulation.result import Result
from wq_trace.simulation.running import simulate

_SHORTLIST = 10


@dataclass(frozen=True, eq=False)
class BoosterPlan:
    chosen: Boosters
    gains: dict[int, float]  # the share of demand that would be lost without each chosen booster
    by_count: list[Boosters]  # the best set of each size, from none
    coverages: list[float]  # of those sets
    alone: dict[int, float]  # the coverage with one booster at each site, the best first
    was_exhaustive: bool
    before: Result
    after: Result


def plan_boosters(
    baseline: Baseline, minimum: float, count: int, setpoint: float, allowed: Sequence[int] | None
) -> BoosterPlan:
    as_run = FineExtremes(baseline)

    def in_full(trials: Sequence[Boosters]) -> Floats:
        report_progress("Trying the shortlist in full")
        return np.array([baseline.extremes(with_boosters(baseline, trial))[0][:, 0] for trial in trials])

    def coverage(boosters: Boosters) -> float:
        as_run.exact_for(boosted := with_boosters(baseline, boosters))
        return baseline.coverage(as_run.lowest(boosted), minimum)

    trials, search, ranked = rank_sites(baseline, minimum, setpoint, allowed)
    covered_now = trials.lowest_now >= minimum - SLACK_MG_L
    sets = search.best_sets(ranked, count, covered_now)
    if not trials.is_exact and ranked:  # Where decay depends on the level, the linear trials only make a shortlist.
        budget = int(np.clip(2e7 / (len(baseline.graph) + 5000), 20, 2000))
        ranked = list(dict.fromkeys([*chain(*sets), *ranked[: max(_SHORTLIST, budget // 2)]]))
        search = SiteSearch(baseline, in_full, minimum, setpoint, budget)
        sets = search.best_sets(ranked, count, covered_now)
        ranked.sort(key=lambda site: -search.coverage[(site,)])

    report_progress("Finding the set-points")
    exact = trials if trials.graph is baseline.graph or not sets else BoosterTrials(baseline, coarse=False)
    by_count: list[Boosters] = [{}, *(least_setpoints(exact, sites, minimum, setpoint) for sites in sets)]
    coverages = [baseline.share(covered_now), *map(coverage, by_count[1:])]
    chosen = {site: value for site, value in by_count[-1].items() if value > 0}
    report_progress("Confirming with a full run")
    before, after = (
        simulate(baseline.network, with_boosters(baseline, each), hydraulics=baseline.hydraulics)
        for each in ({}, chosen)
    )
    gains = {site: coverages[-1] - coverage({s: v for s, v in chosen.items() if s != site}) for site in chosen}
    alone = {site: search.coverage[(site,)] for site in ranked}
    was_exhaustive = search.was_exhaustive and trials.is_exact
    return BoosterPlan(chosen, gains, by_count, coverages, alone, was_exhaustive, before, after)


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
    budget, candidates = trials.affordable(SECONDS_A_STAGE), np.flatnonzero(possible)
    if not every_site:
        reach = trials.reach(minimum - SLACK_MG_L) * possible
        candidates = np.argsort(-reach, kind="stable")[: min(int((reach > 0).sum()), 4 * budget)]
    search = SiteSearch(baseline, trials.lowest, minimum, setpoint, budget)
    if len(candidates):
        search.best_of([(site,) for site in candidates.tolist()])
    return trials, search, sorted(candidates.tolist(), key=lambda site: -search.coverage[(site,)])
