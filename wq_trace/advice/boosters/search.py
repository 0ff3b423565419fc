"""Choose booster sites, and then the least set-points that do their job."""

import math
from collections.abc import Callable, Sequence
from itertools import combinations

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, linprog, milp

from wq_trace.advice.boosters.trials import Boosters, BoosterTrials, with_boosters
from wq_trace.advice.dose.search import lowered
from wq_trace.answers.baseline import SLACK_MG_L, Baseline
from wq_trace.answers.fine_extremes import FineExtremes
from wq_trace.network.model import Floats
from wq_trace.simulation.tally import wet_vertices

Sites = tuple[int, ...]
SECONDS_A_STAGE = 4.0
_MOST_EXHAUSTIVE = 20_000
_ROOM, _WORTH_A_RUN = 1.03, 0.9  # factors on a set-point


class SiteSearch:
    """The best sites cover the most demand at the highest set-point. On a tie, they treat the least water."""

    def __init__(
        self,
        baseline: Baseline,
        lowest: Callable[[Sequence[Boosters]], Floats],
        minimum: float,
        setpoint: float,
        budget: int,
    ) -> None:
        self._baseline, self._lowest, self._minimum, self._setpoint = baseline, lowest, minimum, setpoint
        self._budget = min(budget, _MOST_EXHAUSTIVE)
        self._outflow = baseline.outflow_m3_s()
        self._alone: dict[int, np.ndarray] = {}
        self.coverage: dict[Sites, float] = {}
        self.was_exhaustive = True

    def best_of(self, choices: Sequence[Sites]) -> Sites:
        choices = [tuple(sorted(sites)) for sites in choices]
        new = [sites for sites in dict.fromkeys(choices) if sites not in self.coverage]
        for first in range(0, len(new), 2000):
            part = new[first : first + 2000]
            for sites, lowest in zip(
                part, self._lowest([dict.fromkeys(each, self._setpoint) for each in part]), strict=True
            ):
                self.coverage[sites] = self._baseline.coverage(lowest, self._minimum)
                if len(sites) == 1:
                    self._alone[sites[0]] = lowest >= self._minimum - SLACK_MG_L
        return max(choices, key=self._merit)

    def from_best(self, to_beat: float) -> list[Sites]:
        """The sets tried that cover more than `to_beat`."""
        return sorted((each for each in self.coverage if self.coverage[each] > to_beat + 1e-9), key=self._merit)[::-1]

    def _merit(self, sites: Sites) -> tuple[float, int, float]:
        return round(self.coverage[sites], 9), -len(sites), -self._outflow[list(sites)].sum()

    def best_sets(self, candidates: Sequence[int], most: int, covered_now: np.ndarray) -> list[Sites]:
        """The best set of each size, for as long as another booster helps."""
        found: list[Sites] = []
        reached = self._baseline.share(covered_now)
        for size in range(1, min(most, len(candidates)) + 1):
            if size == 1 or math.comb(len(candidates), size) <= self._budget:
                best = self.best_of(list(combinations(candidates, size)))
            else:
                self.was_exhaustive = False
                best = self._improved(candidates, found[-1], self._best_cover(candidates, size, covered_now))
            if self.coverage[best] <= reached + 1e-9:
                break
            found.append(best)
            reached = self.coverage[best]
            if reached >= 1 - 1e-9:
                break
        return found

    def _best_cover(self, candidates: Sequence[int], size: int, covered_now: np.ndarray) -> Sites:
        """A mixed-integer programme over what each site covers alone. It cannot see what two cover only together."""
        short = self._baseline.served & ~covered_now
        patterns, group = np.unique(
            np.array([self._alone[site][short] for site in candidates]).T, axis=0, return_inverse=True
        )
        demand = np.bincount(group.ravel(), self._baseline.demand_m3_s[short])
        is_site = np.arange(len(candidates) + len(demand)) < len(candidates)
        needs_a_site = sparse.hstack([-sparse.csr_array(patterns.astype(float)), sparse.eye_array(len(demand))])
        found = milp(
            np.concatenate([np.zeros(len(candidates)), -demand / demand.sum()]),
            constraints=[LinearConstraint(needs_a_site, ub=0), LinearConstraint(is_site[None] * 1.0, size, size)],
            integrality=is_site,
            bounds=Bounds(0, 1),
            options={"time_limit": SECONDS_A_STAGE},
        )
        chosen = np.zeros(len(candidates)) if found.x is None else found.x[is_site]
        return tuple(candidates[position] for position in np.argsort(-chosen, kind="stable")[:size])

    def _improved(self, candidates: Sequence[int], smaller: Sites, start: Sites) -> Sites:
        """Swap one site at a time, judged by full trials, until no swap helps."""
        width = max(8, self._budget // (3 * len(start)))

        def completions(rest: Sites) -> list[Sites]:
            covered = np.any([self._alone[site] for site in rest], axis=0)
            others = [site for site in candidates if site not in rest]
            others.sort(key=lambda site: -self._baseline.share(covered | self._alone[site]))
            return [(*rest, site) for site in others[:width]]

        best = self.best_of([start, *completions(smaller)])
        for _ in range(4):
            swaps = [each for rest in combinations(best, len(best) - 1) for each in completions(rest)]
            best, before = self.best_of([best, *swaps]), best
            if best == before:
                break
        return best


def least_setpoints(trials: BoosterTrials, sites: Sites, minimum: float, highest: float) -> dict[int, float]:
    """The set-points that use the least chlorine and still cover all that the highest set-point does."""
    baseline, as_run = trials.baseline, FineExtremes(trials.baseline)
    start = dict.fromkeys(sites, highest)

    def lowest(boosters: Boosters) -> Floats:
        return as_run.lowest(with_boosters(baseline, boosters))

    as_run.exact_for(with_boosters(baseline, start))
    covered = baseline.served & (lowest(start) >= minimum - SLACK_MG_L)
    outflow, planned = baseline.outflow_m3_s(), None
    if trials.is_exact:  # The programme sees the graph's own values, which may be smoother than a run's.
        sharpening = as_run.low(baseline.settings, np.ones(len(covered)))[covered]
        planned = _programme(trials, sites, covered, minimum / sharpening, highest)

    def margin(boosters: Boosters) -> float:
        return float(lowest(boosters)[covered].min(initial=np.inf)) - minimum

    def find() -> dict[int, float]:
        first = planned if planned and margin(planned) >= -SLACK_MG_L else start
        # The programme takes a booster to fix its water's chlorine. A real one leaves richer water alone.
        return lowered(first, sorted(sites, key=lambda site: -outflow[site]), margin)

    if baseline.is_rough:  # One more full run at most, and only for a saving that is worth it.
        found = {site: round(_ROOM * value, 3) for site, value in (planned or start).items()}
        found = {site: value if value < _WORTH_A_RUN * highest else highest for site, value in found.items()}
        as_run.exact_for(with_boosters(baseline, found))
    else:
        found = as_run.confirmed(find, lambda setpoints: with_boosters(baseline, setpoints))
    return found if margin(found) >= -2 * SLACK_MG_L else start


def _programme(
    trials: BoosterTrials, sites: Sites, covered: np.ndarray, minimum: Floats, highest: float
) -> dict[int, float] | None:
    """A linear programme with a row for each covered node at each step. Only the rows that bind are ever added."""
    at = wet_vertices(trials.graph)[:, covered]
    responses = trials.responses(sites)[at.ravel()]
    shortfall, effect = np.tile(minimum, len(at)) - responses[:, 0], responses[:, 1:]
    cost, setpoints = trials.baseline.outflow_m3_s()[list(sites)], np.zeros(len(sites))
    rows = np.empty(0, dtype=int)
    for _ in range(30):
        missing = shortfall - effect @ setpoints
        if missing.max(initial=0) <= SLACK_MG_L:
            return {
                site: min(math.ceil(1000 * value) / 1000, highest) for site, value in zip(sites, setpoints, strict=True)
            }
        short = np.flatnonzero(missing > SLACK_MG_L)
        rows = np.union1d(rows, short[np.argsort(-missing[short] / (effect[short].sum(axis=1) + 1e-12))[:50]])
        found = linprog(cost / cost.max(), A_ub=-effect[rows], b_ub=-shortfall[rows], bounds=(0, highest))
        if not found.success:
            return None
        setpoints = found.x
    return None
