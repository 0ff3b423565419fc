"""The point where a flush covers most demand within every limit, and the least water that does it."""

from bisect import bisect_left
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any

import numpy as np

from wq_trace.advice.flush.ways import USUAL_MEAN_L_S, Flush, Ladder, Way, usual_rung
from wq_trace.advice.scenarios.changes import outlets
from wq_trace.advice.scenarios.runs import QUALITY, Run, Today, Trial, as_trial, carried_out, under
from wq_trace.answers.confirmation import Verdict
from wq_trace.answers.executor import Outcome, Workers
from wq_trace.answers.operated import STRETCHES
from wq_trace.errors import HydraulicsError
from wq_trace.hydraulics.schedule import schedule_of
from wq_trace.network.model import Floats
from wq_trace.progress import report_progress
from wq_trace.simulation.operation import Hydraulics

GAIN, REMOVED = "gain_ratio", "shortfall_removed_mg_l"
_MOST_OF_DEMAND = 0.1  # that is flushed, where more than the usual flow is tried
_TOO_STRONG = {"min_pressure", "velocity", "supply"}
_SCREENED = ("opening", "long_run")  # The weeks between them are dear, and seldom decide.
_NEAR = 1.15  # A flush that holds is near enough the most, when one with this much more water does not.
_LEAST_WITHOUT_GAIN = 0.05  # of the usual water: the least that is tried where more brought nobody up to the minimum
_MOST_FINALISTS = 6


@dataclass(frozen=True, eq=False)
class Attempt:
    """One flush at one point, carried out."""

    node: str
    flush: Flush
    reason: str  # why it fails, if it does
    broken: frozenset[str] = frozenset()
    figures: dict[str, float] = field(default_factory=dict)
    is_screened: bool = False  # only, so that it may yet fail

    @property
    def usable(self) -> bool:
        return not self.reason

    @property
    def is_borne(self) -> bool:
        """By the hydraulics. A small flush can move old water to a tap, which a larger one draws away again."""
        return self.usable or bool(self.broken and self.broken <= QUALITY)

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
        return {
            **given,
            **self.figures,
            "usable": self.usable,
            "confirmed": self.usable and not self.is_screened,
            "reason": self.reason,
        }


def attempt(today: Today, node: str, flush: Flush, minimum: float, may_stop: bool = False) -> Attempt:
    """Screened. If it `may_stop`, a flush that fails in the file's own period is run no further and has no figures."""
    changed = under(today, flush.at(node))
    if may_stop and not (early := today.confirm(changed, quality=False, stretches=_SCREENED[:1])).holds:
        return Attempt(node, flush, early.reason, _broken(early))
    try:
        run, verdict, _ = carried_out(today, flush.at(node), changed, _SCREENED)
    except HydraulicsError as error:
        why = error.notice.message.removeprefix(f"{today.result.network.name}: ").partition(". ")[0].rstrip(".")
        return Attempt(node, flush, why[0].lower() + why[1:], frozenset({"operation"}))
    return replace(
        _judged(today, node, flush, minimum, run, verdict), is_screened="settling" in today.confirm.today.stretches
    )


def _broken(verdict: Verdict) -> frozenset[str]:
    return frozenset(each.criterion for each in verdict.breaches)


def _judged(today: Today, node: str, flush: Flush, minimum: float, run: Run, verdict: Verdict) -> Attempt:
    """Gains are net: demand that a flush pushes below the minimum counts against it."""
    before, after = today.shortfall_mg_l(minimum), run.shortfall_mg_l(minimum)
    flows = run.flushed_l_s > 0.01 * flush.mean_l_s
    has_pressure = run.lowest_pressure_m[today.result.network.nodes.index[node]] >= 0

    def per_flushed(gain: Floats) -> float:
        return float(today.demand_l_s @ gain / run.flushed_l_s) if flows else 0.0

    figures = {GAIN: per_flushed(np.sign(before) - np.sign(after)), REMOVED: per_flushed(before - after)}
    figures |= run.figures(minimum) | {"flushed_m3_day": run.flushed_m3_day}
    reason = verdict.reason or ("" if flows and has_pressure else f"there is no pressure to draw it at {node}")
    return Attempt(node, flush, reason, _broken(verdict), figures)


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

    def __init__(self, today: Today, way: Way, minimum: float, coverage: float, workers: Workers, runs: int) -> None:
        """`runs` is about how many flushes may be carried out after the points are compared."""
        self._runs, self._runs_left = runs, float(runs)
        self._today, self._minimum, self._enough, self._workers = today, minimum, round(1 - coverage, 9), workers
        most_l_s = max(USUAL_MEAN_L_S, _MOST_OF_DEMAND * float(today.demand_l_s.sum()))
        schedule_s = schedule_of(today.result.network).length_s
        self._ladders, self._last_resorts = way.ladders(most_l_s, schedule_s), way.last_resorts(most_l_s, schedule_s)
        self.is_fixed = len(self._ladders[0]) == 1
        self.usual_mean_l_s = self._ladders[0][usual_rung(self._ladders[0])].mean_l_s
        self.outcomes: dict[str, Outcome[list[Attempt]]] = {}
        self.attempts: dict[str, dict[Flush, Attempt]] = {}
        self._too_strong: dict[str, list[Attempt]] = {}
        self._screens = True  # until a screened flush has failed in full

    def try_points(self, nodes: Iterable[str]) -> None:
        """Each at the usual rung."""
        new, shared = [node for node in dict.fromkeys(nodes) if node not in self.outcomes], (self._today, self._ladders)
        outcomes = self._workers.run(_first_attempt, (*shared, self._minimum), new, "Trying flushing points")
        for node, outcome in zip(new, outcomes, strict=True):
            self.outcomes[node] = outcome
            if outcome.value is not None:
                *self._too_strong[node], found = outcome.value
                self.attempts[node] = {found.flush: found}

    def try_neighbours(self, leaders: int, rounds: int, most_points: int) -> None:
        """The shortlist cannot see a flush move the place where two flows meet, so climb from its best points."""
        network = self._today.result.network
        links, possible = network.links, outlets(network)
        for _ in range(rounds):
            firsts = [next(iter(own.values())) for own in self.attempts.values()]
            by_gain = sorted((each for each in firsts if each.figures), key=lambda each: self._merit(each)[1:])
            best = [*by_gain[:leaders], *[each for each in by_gain if each.usable][:leaders]]
            at = [network.nodes.index[each.node] for each in best]
            beside = np.unique(np.r_[links.end[np.isin(links.start, at)], links.start[np.isin(links.end, at)]])
            names = (network.nodes.ids[node] for node in beside[possible[beside]])
            self.try_points([name for name in names if name not in self.outcomes][: most_points - len(self.outcomes)])

    def find_least_water(self, most_rivals: int) -> None:
        """The best so far sets the mark, and each point that might beat it is tried against that."""
        if self.is_fixed or not self.attempts:
            return
        firsts = (next(iter(own.values())) for own in self.attempts.values())
        rivals = sorted(
            firsts,
            key=lambda each: (not each.figures, max(each.low_share, self._enough), -each.figures.get(REMOVED, 0.0)),
        )
        for first in [each for each in rivals if each.is_borne and each.gains and not each.usable][:most_rivals]:
            if self._runs_left > self._runs * 2 / 3 and not self._is_done_with(first.flush.mean_l_s):
                self._try_more(first)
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
            if not done or self._runs_left > 0:
                self._least_that_does(rival, mark)

    def confirmed_best(self) -> tuple[Attempt, Trial, Hydraulics] | None:
        """The best flush that helps and passes the whole confirmation. One that fails is tried with less water."""
        for _ in range(_MOST_FINALISTS):
            best = next(iter(self.ranked()), None)
            if best is None or not best.helps:
                break
            report_progress("Carrying out the best flush")
            found, trial, hydraulics = self._in_full(best.node, best.flush)
            if found.usable:
                return found, trial, hydraulics
            self._screens = False
            self._runs_left = max(self._runs_left, self._runs // 2)
            self._most_that_holds(found)
        return None

    def _in_full(self, node: str, flush: Flush) -> tuple[Attempt, Trial, Hydraulics]:
        today, scenario = self._today, flush.at(node)
        run, verdict, hydraulics = carried_out(today, scenario, under(today, scenario), STRETCHES)
        self.attempts[node][flush] = found = _judged(today, node, flush, self._minimum, run, verdict)
        return found, as_trial(today, run, verdict), hydraulics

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

    def _at(self, node: str, flush: Flush, may_stop: bool = False) -> Attempt:
        if flush not in self.attempts[node]:
            self.attempts[node][flush] = found = attempt(self._today, node, flush, self._minimum, may_stop)
            self._runs_left -= 1 if found.figures else 0.25
            if found.usable and found.is_screened and not self._screens:
                self._in_full(node, flush)
        return self.attempts[node][flush]

    def _most_that_holds(self, first: Attempt) -> None:
        """First the most that the hydraulics bears, and then the most that keeps the water too."""
        node, ladder, best, too_much = first.node, self._ladder_of(first), self.ranked()[0], first
        water, fails = [*(each.mean_l_s for each in ladder), np.inf], ladder.index(first.flush) + 1
        for bears in (lambda each: each.is_borne, lambda each: each.usable):
            holds, middle = -1, fails - 1
            while fails - holds > 1 and self._runs_left > self._runs / 3:
                found = self._at(node, ladder[middle], may_stop=True)
                holds, fails = (middle, fails) if bears(found) else (holds, middle)
                too_much = found if found.figures and not found.usable else too_much
                if not found.usable and self._is_hopeless(too_much, water[middle], best):
                    return
                if holds >= 0 and water[fails] < _NEAR * water[holds]:
                    break
                wanted_l_s = (water[holds] * water[fails]) ** 0.5 if holds >= 0 else water[fails] / 3
                middle = min(max(bisect_left(water, wanted_l_s), holds + 1), fails - 1)

    def _is_hopeless(self, too_much: Attempt, failing_l_s: float, best: Attempt) -> bool:
        """Less water at that point will do no more than `too_much` did."""
        if too_much.gains:
            return best.usable and too_much.low_share > max(best.low_share, self._enough)
        is_beaten = best.helps and (best.gains or self._merit(too_much)[1:] >= self._merit(best)[1:])
        return is_beaten or failing_l_s < _LEAST_WITHOUT_GAIN * self.usual_mean_l_s

    def _try_more(self, found: Attempt) -> None:
        """Double the water while the network bears it, unless that already failed."""
        ladder = self._ladder_of(found)
        had_gain = found.gains
        if found.flush != ladder[usual_rung(ladder)]:
            return
        while found.is_borne and found.flush != ladder[-1] and self._runs_left > 0:
            if found.usable and (found.low_share <= self._enough or (found.gains and not had_gain)):
                break
            double = bisect_left(ladder, 2 * found.flush.mean_l_s, key=lambda flush: flush.mean_l_s)
            found = self._at(found.node, ladder[min(double, len(ladder) - 1)])

    def _is_done_with(self, water_l_s: float) -> bool:
        best = self.ranked()[0]
        return best.usable and best.low_share <= self._enough and best.flush.mean_l_s <= water_l_s

    def _least_that_does(self, found: Attempt, mark: float) -> None:
        best, ladder = self.ranked()[0], self._ladder_of(found)
        less = [each for each in ladder if each.mean_l_s < min(found.flush.mean_l_s, best.flush.mean_l_s) - 1e-12]

        def does(flush: Flush) -> bool:
            if self._runs_left <= -self._runs / 3:
                return False
            tried = self._at(found.node, flush)
            return bool(tried.figures) and tried.low_share <= mark and (tried.usable or not tried.is_borne)

        if (
            less and not found.flush.is_constant and found is best
        ):  # A long run may draw old water, and a short one not.
            shorter = (len(less) * quarters // 4 for quarters in (1, 2, 3))
            less = less[: next((rung + 1 for rung in shorter if does(less[rung])), len(less))]
        if less and does(less[-1]):
            bisect_left(less, True, hi=len(less) - 1, key=does)
