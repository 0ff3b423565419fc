"""The point where a flush covers most demand within every limit, and the least water that does it."""

from bisect import bisect_left
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import Any

import numpy as np

from wq_trace.advice.flush.ways import USUAL_MEAN_L_S, Flush, Ladder, Way, usual_rung
from wq_trace.advice.scenarios.changes import outlets
from wq_trace.advice.scenarios.runs import QUALITY, Today, run_scenario
from wq_trace.answers.executor import Outcome, Workers
from wq_trace.errors import HydraulicsError
from wq_trace.hydraulics.schedule import schedule_of
from wq_trace.network.model import Floats
from wq_trace.progress import report_progress

GAIN, REMOVED = "gain_ratio", "shortfall_removed_mg_l"
_MOST_OF_DEMAND = 0.1  # that is flushed, where more than the usual flow is tried
_TOO_STRONG = {"min_pressure", "velocity", "supply"}


@dataclass(frozen=True, eq=False)
class Attempt:
    """One flush at one point, carried out."""

    node: str
    flush: Flush
    reason: str  # why it fails, if it does
    broken: frozenset[str] = frozenset()
    figures: dict[str, float] = field(default_factory=dict)

    @property
    def usable(self) -> bool:
        return not self.reason

    @property
    def low_share(self) -> float:
        return round(self.figures.get("low_chlorine_share", 0.0), 9)

    @property
    def gains(self) -> bool:
        return self.figures.get(GAIN, 0.0) > 1e-9

    @property
    def helps(self) -> bool:
        return self.usable and (round(self.figures[GAIN], 9), self.figures[REMOVED]) > (0, 1e-9)

    def row(self) -> dict[str, Any]:
        timing = {} if self.flush.is_constant else self.flush._asdict()
        given = {"node": self.node, "flow_l_s": self.flush.flow_l_s, **timing}
        return {**given, **self.figures, "usable": self.usable, "reason": self.reason}


def attempt(today: Today, node: str, flush: Flush, minimum: float) -> Attempt:
    """Gains are net: demand that a flush pushes below the minimum counts against it."""
    try:
        run = run_scenario(today, flush.at(node))
    except HydraulicsError as error:
        why = error.notice.message.removeprefix(f"{today.result.network.name}: ").partition(". ")[0].rstrip(".")
        return Attempt(node, flush, why[0].lower() + why[1:], frozenset({"operation"}))
    before, after = today.shortfall_mg_l(minimum), run.shortfall_mg_l(minimum)
    flows = run.flushed_l_s > 0.01 * flush.mean_l_s
    has_pressure = run.lowest_pressure_m[today.result.network.nodes.index[node]] >= 0

    def per_flushed(gain: Floats) -> float:
        return float(today.demand_l_s @ gain / run.flushed_l_s) if flows else 0.0

    figures = {GAIN: per_flushed(np.sign(before) - np.sign(after)), REMOVED: per_flushed(before - after)}
    figures |= run.figures(minimum) | {"flushed_m3_day": run.flushed_m3_day}
    reason = run.reason or ("" if flows and has_pressure else f"there is no pressure to draw it at {node}")
    return Attempt(node, flush, reason, run.broken, figures)


def _first_attempt(shared: tuple[Today, list[Ladder], float], node: str) -> list[Attempt]:
    """Ever weaker flows, until one is not too strong."""
    (today, ladders, minimum), tried = shared, []
    for ladder in ladders:
        tried.append(attempt(today, node, ladder[usual_rung(ladder)], minimum))
        if not tried[-1].broken & _TOO_STRONG:
            break
    return tried


class FlushSearch:
    """More water is taken to cover no less, and a flush that is too much for the network to stay too much."""

    def __init__(self, today: Today, way: Way, minimum: float, coverage: float, workers: Workers) -> None:
        self._today, self._minimum, self._enough, self._workers = today, minimum, round(1 - coverage, 9), workers
        most_l_s = max(USUAL_MEAN_L_S, _MOST_OF_DEMAND * float(today.demand_l_s.sum()))
        schedule_s = schedule_of(today.result.network).length_s
        self._ladders, self._last_resorts = way.ladders(most_l_s, schedule_s), way.last_resorts(most_l_s, schedule_s)
        self.is_fixed = len(self._ladders[0]) == 1
        self.usual_mean_l_s = self._ladders[0][usual_rung(self._ladders[0])].mean_l_s
        self.outcomes: dict[str, Outcome[list[Attempt]]] = {}
        self.attempts: dict[str, dict[Flush, Attempt]] = {}
        self._too_strong: dict[str, list[Attempt]] = {}

    def try_points(self, nodes: Iterable[str]) -> None:
        """Each at the usual rung."""
        new, shared = [node for node in dict.fromkeys(nodes) if node not in self.outcomes], (self._today, self._ladders)
        outcomes = self._workers.run(_first_attempt, (*shared, self._minimum), new, "Trying flushing points")
        for node, outcome in zip(new, outcomes, strict=True):
            self.outcomes[node] = outcome
            if outcome.value is not None:
                *self._too_strong[node], found = outcome.value
                self.attempts[node] = {found.flush: found}

    def try_neighbours(self, leaders: int, rounds: int) -> None:
        """The shortlist cannot see a flush move the place where two flows meet, so climb from its best points."""
        network = self._today.result.network
        links, possible = network.links, outlets(network)
        for _ in range(rounds):
            firsts = [next(iter(own.values())) for own in self.attempts.values()]
            by_gain = sorted((each for each in firsts if each.figures), key=lambda each: self._merit(each)[1:])
            best = [*by_gain[:leaders], *[each for each in by_gain if each.usable][:leaders]]
            at = [network.nodes.index[each.node] for each in best]
            beside = np.unique(np.r_[links.end[np.isin(links.start, at)], links.start[np.isin(links.end, at)]])
            self.try_points(network.nodes.ids[node] for node in beside[possible[beside]])

    def find_least_water(self, most_rivals: int) -> None:
        """The best so far sets the mark, and each point that might beat it is tried against that."""
        if self.is_fixed or not self.attempts:
            return
        firsts = (next(iter(own.values())) for own in self.attempts.values())
        rivals = sorted(firsts, key=lambda each: (max(each.low_share, self._enough), -each.figures.get(REMOVED, 0.0)))
        for done, first in enumerate([each for each in rivals if not each.usable][:most_rivals]):
            report_progress("Finding the most that the network can spare", done / most_rivals)
            self._most_that_holds(first)
        # A strong flow may have failed only for running so long that it drained a tank, or met the morning peak.
        for first in rivals[: min(2, most_rivals)]:
            for strong in self._too_strong[first.node]:
                self.attempts[first.node][strong.flush] = strong
                self._most_that_holds(strong)
        if self._mark() > self._enough:
            for leader in self.ranked()[: min(3, most_rivals)]:
                self._try_more(leader)
        if not any(each.usable and each.gains for each in self.ranked()):
            for first, ladder in product(rivals[: min(2, most_rivals)], self._last_resorts):
                self._most_that_holds(self._at(first.node, ladder[usual_rung(ladder)]))
        mark = self._mark()
        tied = [each for each in self.ranked() if each.usable and each.gains and each.low_share <= mark]
        for done, rival in enumerate(tied[: 2 * most_rivals]):
            report_progress("Finding the least water", done / len(tied))
            self._least_that_does(rival, mark)

    def ranked(self) -> list[Attempt]:
        """Each point's best attempt, the best first."""
        return sorted((min(self._counted(node), key=self._merit) for node in self.attempts), key=self._merit)

    def _counted(self, node: str) -> Sequence[Attempt]:
        """More than the usual water counts only where it finishes the job, or where nothing less covers anyone."""
        usual_l_s, own = max(each[usual_rung(each)].mean_l_s for each in self._ladders), self.attempts[node].values()
        others = (each for tried in self.attempts.values() for each in tried.values())
        modest_gains = any(each.usable and each.gains and each.flush.mean_l_s <= USUAL_MEAN_L_S for each in others)
        return [
            each
            for each in own
            if each.flush.mean_l_s <= usual_l_s or (each.gains and (each.low_share <= self._enough or not modest_gains))
        ]

    def _merit(self, each: Attempt) -> tuple[Any, ...]:
        if not each.figures:
            return True, np.inf
        water, removed = each.flush.mean_l_s, each.figures[REMOVED] * each.figures["flushed_m3_day"]
        return not each.usable, max(each.low_share, self._enough), water * each.gains, -removed

    def _mark(self) -> float:
        """The share of demand that the best usable flush so far leaves low."""
        best = self.ranked()[0]
        return max(best.low_share, self._enough) if best.usable else 1.0

    def _ladder_of(self, found: Attempt) -> Ladder:
        return next(ladder for ladder in self._ladders + self._last_resorts if found.flush in ladder)

    def _at(self, node: str, flush: Flush) -> Attempt:
        if flush not in self.attempts[node]:
            self.attempts[node][flush] = attempt(self._today, node, flush, self._minimum)
        return self.attempts[node][flush]

    def _most_that_holds(self, first: Attempt) -> None:
        """First the most that the hydraulics bears, as a small flush can spoil water that a larger one mends.

        Given up once even a flush that is too much covers less than the best.
        """
        node, ladder, mark = first.node, self._ladder_of(first), self._mark()
        fails = usual_rung(ladder) + 1
        for bears in (
            lambda each: each.usable or bool(each.broken and each.broken <= QUALITY),
            lambda each: each.usable,
        ):
            holds, middle = -1, fails - 1
            while fails - holds > 1:
                found = self._at(node, ladder[middle])
                holds, fails = (middle, fails) if bears(found) else (holds, middle)
                if not found.usable and found.low_share > mark:
                    return
                middle = (holds + fails + 1) // 2

    def _try_more(self, found: Attempt) -> None:
        """Double the water while the network bears it, unless that already failed."""
        ladder = self._ladder_of(found)
        had_gain = found.gains
        if found.flush != ladder[usual_rung(ladder)]:
            return
        while found.usable and found.flush != ladder[-1] and found.low_share > self._enough:
            double = bisect_left(ladder, 2 * found.flush.mean_l_s, key=lambda flush: flush.mean_l_s)
            found = self._at(found.node, ladder[min(double, len(ladder) - 1)])
            if found.gains and not had_gain:
                break

    def _least_that_does(self, found: Attempt, mark: float) -> None:
        best, ladder = self.ranked()[0], self._ladder_of(found)
        less = [each for each in ladder if each.mean_l_s < min(found.flush.mean_l_s, best.flush.mean_l_s) - 1e-12]

        def does(flush: Flush) -> bool:
            tried = self._at(found.node, flush)
            return bool(tried.figures) and tried.low_share <= mark

        if less and does(less[-1]):
            bisect_left(less, True, hi=len(less) - 1, key=does)
