"""The whole search for boosters: rank the sites, choose sets, lower their set-points, and confirm by a full run."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import chain, islice

import numpy as np

from wq_trace.advice.boosters.search import SECONDS_A_STAGE, Sites, SiteSearch, least_setpoints
from wq_trace.advice.boosters.trials import Boosters, BoosterTrials, with_boosters
from wq_trace.advice.upper_limits import BY_PRODUCTS
from wq_trace.answers.baseline import SLACK_MG_L, Baseline
from wq_trace.answers.confirmation import Confirmation, Verdict
from wq_trace.answers.effects import worst_values
from wq_trace.answers.fine_extremes import FineExtremes
from wq_trace.network.model import Floats, NodeKind
from wq_trace.progress import report_progress
from wq_trace.simulation.result import Result

_SHORTLIST, _MOST_RIVALS = 10, 5


@dataclass(frozen=True, eq=False)
class BoosterPlan:
    chosen: Boosters
    gains: dict[int, float]  # the share of demand that would be lost without each chosen booster
    by_count: list[Boosters]  # the best set of each size, from none
    coverages: list[float]  # of those sets
    reasons: list[str | None]  # why each of those sets does not hold; empty where it does, None if it was not run
    alone: dict[int, float]  # the coverage with one booster at each site, the best first
    was_exhaustive: bool
    before: Result
    after: Result
    verdict: Verdict
    rejected: list[tuple[Boosters, Verdict]]


def plan_boosters(
    baseline: Baseline,
    minimum: float,
    count: int,
    setpoint: float,
    allowed: Sequence[int] | None,
    in_brief: bool = False,
) -> BoosterPlan:
    """`in_brief` only shows whether boosters could help: the shortlist is shorter, and the smaller sets are not run."""
    as_run = FineExtremes(baseline)

    def in_full(trials: Sequence[Boosters]) -> Floats:
        report_progress("Trying the shortlist in full")
        return np.array([baseline.extremes(with_boosters(baseline, trial))[0] for trial in trials])

    def coverage(boosters: Boosters) -> float:
        as_run.exact_for(boosted := with_boosters(baseline, boosters))
        return baseline.coverage(as_run.lowest(boosted), minimum)

    trials, search, ranked = rank_sites(baseline, minimum, setpoint, allowed)
    covered_now = trials.lowest_now >= minimum - SLACK_MG_L
    sets = search.best_sets(ranked, count, covered_now)
    if not trials.is_exact and ranked:  # Where decay depends on the level, the linear trials only make a shortlist.
        passes = 1 if baseline.graph.flows.is_steady else 10  # to settle a cycle
        budget = int(np.clip(2e7 / passes / (len(baseline.graph) + 5000), 20, 20 if in_brief else 2000))
        ranked = list(dict.fromkeys([*chain(*sets), *ranked[: max(_SHORTLIST, budget // 2)]]))
        search = SiteSearch(baseline, in_full, minimum, setpoint, budget)
        sets = search.best_sets(ranked, count, covered_now)
        ranked.sort(key=lambda site: -search.coverage[(site,)])

    report_progress("Finding the set-points")
    is_fine = trials.graph is baseline.graph or not sets or not trials.is_exact
    exact = trials if is_fine else BoosterTrials(baseline, minimum, coarse=False)
    by_count: list[Boosters] = [{}, *(dict.fromkeys(sites, setpoint) for sites in sets)]
    least = cache(lambda sites: least_setpoints(exact, sites, minimum, setpoint))

    def from_best() -> Iterator[tuple[Sites, float]]:
        """With the coverage that the search found. The best set of each smaller size is the last resort."""
        best = islice(search.from_best(baseline.share(covered_now)), _MOST_RIVALS)
        for sites in dict.fromkeys([*sets[-1:], *best, *reversed(sets)] if sets else []):
            yield sites, search.coverage[sites]

    report_progress("Confirming with a full run")
    confirm = baseline.confirmation(minimum)
    chosen, verdict, rejected = _confirmed(baseline, confirm, from_best(), least)
    if rejected:
        del by_count[len(chosen) + 1 :]
    before, after = (baseline.result(with_boosters(baseline, each)) for each in ({}, chosen))
    coverages, reached = [baseline.share(covered_now)], coverage(chosen)
    reasons: list[str | None] = [""]
    for size, sites in enumerate(sets[: len(by_count) - 1], 1):
        if (as_run.is_smoothed or in_brief) and size != len(
            chosen
        ):  # Each would take full runs, so the search's figure stands.
            coverages.append(search.coverage[sites])
            reasons.append(None)
            continue
        by_count[size] = chosen if size == len(chosen) else least(sites)
        coverages.append(coverage(by_count[size]))
        reasons.append(_verdict(baseline, confirm, by_count[size]).reason)

    def gain(site: int) -> float:
        others = {other: value for other, value in chosen.items() if other != site}
        if not as_run.is_smoothed:
            return reached - coverage(others)
        as_run.exact_for(baseline.settings)
        lost = as_run.lowest(with_boosters(baseline, others)) < minimum - SLACK_MG_L
        return baseline.share(lost & (worst_values(after, "chlorine") >= minimum - SLACK_MG_L))

    gains = {site: gain(site) for site in chosen}
    alone = {site: search.coverage[(site,)] for site in ranked}
    was_exhaustive = search.was_exhaustive and trials.is_exact
    return BoosterPlan(
        chosen, gains, by_count, coverages, reasons, alone, was_exhaustive, before, after, verdict, rejected
    )


def _verdict(baseline: Baseline, confirm: Confirmation, boosters: Boosters) -> Verdict:
    return confirm(baseline.operated(with_boosters(baseline, boosters)), waive=BY_PRODUCTS)


def _confirmed(
    baseline: Baseline,
    confirm: Confirmation,
    plans: Iterator[tuple[Sites, float]],
    setpoints: Callable[[Sites], Boosters],
) -> tuple[Boosters, Verdict, list[tuple[Boosters, Verdict]]]:
    """The residual comes first: by-products only choose between plans that cover as much."""
    rejected: list[tuple[Boosters, Verdict]] = []
    held: list[tuple[Boosters, Verdict]] = []
    most = 0.0
    for sites, coverage in plans:
        if coverage < most - 1e-9:
            break
        boosters = {site: value for site, value in setpoints(sites).items() if value > 0}
        verdict = _verdict(baseline, confirm, boosters)
        if not verdict.holds:
            rejected.append((boosters, verdict))
            continue
        held.append((boosters, verdict))
        most = coverage
        if not verdict.waived or baseline.is_rough:
            break

    def harm(plan: tuple[Boosters, Verdict]) -> float:
        return sum(float(baseline.demand_m3_s @ breach.excess) for breach in plan[1].waived)

    return *min(held or [({}, _verdict(baseline, confirm, {}))], key=harm), rejected


def usual_setpoint(baseline: Baseline, minimum: float) -> float:
    """No more than customers near the works get today, but enough to be of use, and within the limit."""
    highest = float(np.nanmax(baseline.extremes(baseline.settings)[1][baseline.source_nodes, 0], initial=0))
    return min(round(max(highest, 2 * minimum), 2), baseline.settings.thresholds().chlorine_max_mg_l or np.inf)


def rank_sites(
    baseline: Baseline, minimum: float, setpoint: float, allowed: Sequence[int] | None = None, every_site: bool = False
) -> tuple[BoosterTrials, SiteSearch, list[int]]:
    """Try one booster at each site that could help. In a city, the backward sweep picks those worth trying."""
    trials = BoosterTrials(baseline, minimum, coarse=True)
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
