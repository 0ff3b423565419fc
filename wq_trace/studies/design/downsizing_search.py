"""Find smaller diameters on single moments, carry them out, and size again for whatever then fails."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from itertools import count

import numpy as np

from wq_trace.answers.confirmation import Bounds, Confirmation, Verdict
from wq_trace.answers.executor import Outcome, Workers
from wq_trace.answers.operated import Operated
from wq_trace.hydraulics.supply import branches
from wq_trace.network.model import Flags, Floats, LinkKind
from wq_trace.progress import report_progress
from wq_trace.studies.design.cases import Cases
from wq_trace.studies.design.criteria import Criteria
from wq_trace.studies.design.fire import Fire
from wq_trace.studies.design.loads import positions, resized, solved
from wq_trace.studies.design.search import Assessment
from wq_trace.studies.design.sizes import NOISE_M, Case, Sizes

_TANK_RESERVE_SHARE = 0.5
_ATTEMPTS, _ATTEMPTS_ON_BRANCHES = 14, 6
_TRIMMING_WORK, _MOST_TRIMS, _WORTH_A_TRIAL = 4e6, 20, 0.003  # nodes × periods; trials; of the volume
_LITTLE_SAVED = 0.92


@dataclass(frozen=True, eq=False)
class Plan:
    verdict: Verdict
    min_pressure_mpa: float  # at the peak hour
    fires_failing: int
    too_much_chlorine: Sequence[str] = ()  # where that ruled out smaller pipes


def downsizing_plans(present: Assessment, workers: Workers) -> tuple[Confirmation, list[Plan]]:
    """The present sizes, smaller ones with fire flow, and smaller ones without."""
    criteria, metres = present.criteria, present.loads.metres_an_mpa
    bounds = Bounds.of(
        present.today.settings,
        min_pressure_m=criteria.dynamic_mpa * metres,
        max_pressure_m=criteria.max_static_pressure_mpa * metres,
        max_velocity_m_s=criteria.max_velocity_m_s,
        tank_reserve_share=_TANK_RESERVE_SHARE,
        chlorine_min_mg_l=max(criteria.min_chlorine_mg_l, present.settings.thresholds().chlorine_min_mg_l or 0.0),
        chlorine_max_mg_l=_most_chlorine_mg_l(present),
    )
    confirm = Confirmation(present.today, bounds)

    def plan(verdict: Verdict, fires: Sequence[Outcome[Fire]] | None = None) -> Plan:
        diameter_m, loads = verdict.run.network.links.diameter_m, present.loads
        least_mpa = present.pressure_mpa(solved(resized(loads.peak_hour, diameter_m)))[loads.served].min()
        fires = present.fires.run(workers, diameter_m) if fires is None else fires
        failing = sum(each.value is None or len(each.value.short_nodes) > 0 for each in fires)
        return Plan(verdict, float(least_mpa), failing, list(search.too_much_chlorine))

    with ExitStack() as stack:
        search = _Search(present, confirm, Cases(present, confirm, stack), workers)
        without_fire = search.without_fire()
        with_fire = search.with_fire()
    without_fire = min(without_fire, with_fire, key=_volume_m3)
    return confirm, [plan(confirm(present.today), present.outcomes), plan(with_fire), plan(without_fire)]


def _most_chlorine_mg_l(present: Assessment) -> float | None:
    """The criteria's default is a goal for taste that most doses exceed, so it would forbid any fresher water."""
    criteria, limit = present.criteria, present.settings.thresholds().chlorine_max_mg_l
    if criteria.max_chlorine_mg_l == Criteria().max_chlorine_mg_l:
        return limit
    return min(criteria.max_chlorine_mg_l, np.inf if limit is None else limit)


def _volume_m3(verdict: Verdict) -> float:
    return float(verdict.run.network.links.volume_m3.sum())


class _Search:
    def __init__(self, present: Assessment, confirm: Confirmation, cases: Cases, workers: Workers) -> None:
        self._present, self._confirm, self._cases, self._workers = present, confirm, cases, workers
        network, criteria = present.network, present.criteria
        # A pipe that never carries anything may be a standby, whose duty is not known.
        free = cases.used & (network.links.kind == LinkKind.PIPE)
        free[positions(criteria.keep_pipes, network.links.index, "pipe", network, "keep_pipe")] = False
        self._sizes, self._branches = Sizes(network, criteria, free), branches(network)
        self._last = confirm(present.today)
        self.too_much_chlorine: dict[str, None] = {}
        outcomes = zip(present.fires.nodes, present.outcomes, strict=True)
        self._fires = {node: each.value for node, each in outcomes if each.value}
        self._hardest = sorted(self._fires, key=lambda node: self._fires[node].lowest_m)[:50]

    def without_fire(self) -> Verdict:
        self._sizes.shrink(self._cases.all())
        return self._best(lambda: None, lambda: True)

    def with_fire(self) -> Verdict:
        """Enlarges the last plan."""
        if not self._fires:
            return self._verdict()
        return self._best(self._survive_fires, self._keeps_fires)

    def _best(self, also: Callable[[], None], also_holds: Callable[[], bool]) -> Verdict:
        """Where large steps end with little saved, small ones from the present sizes may find a better way."""
        found = [self._trimmed(self._confirmed(also), also_holds)]
        if _volume_m3(found[0]) > _LITTLE_SAVED * self._present.network.links.volume_m3.sum():
            self._sizes.restore(np.ones(len(self._branches), dtype=bool))
            found.append(self._trimmed(self._verdict(), also_holds))
        self._last = min(found, key=_volume_m3)
        self._sizes.diameter_m = self._last.run.network.links.diameter_m.copy()
        return self._last

    def _confirmed(self, also: Callable[[], None]) -> Verdict:
        """The next best after the whole network is its branches alone, as they move no flow. The last is no change."""
        sizes, hops = self._sizes, 1
        for attempt in range(_ATTEMPTS + _ATTEMPTS_ON_BRANCHES):
            if attempt == _ATTEMPTS:
                sizes.restore(~self._branches)
            sizes.satisfy(self._cases.all())
            also()
            report_progress("Carrying out the plan")
            if (verdict := self._verdict()).holds:
                return verdict
            tried = sizes.diameter_m.copy()
            for breach in verdict.breaches:
                self._cases.learn(breach)
            sizes.satisfy(self._cases.all())
            # Where no single moment shows the cause, as for chlorine, give back ever more around the place.
            while (sizes.diameter_m == tried).all() and hops < 2 * len(tried):
                sizes.restore(sizes.near(self._places(verdict), hops) & self._suspects(tried))
                hops *= 2
        sizes.restore(np.ones(len(self._branches), dtype=bool))
        return self._verdict()

    def _trimmed(self, best: Verdict, also_holds: Callable[[], bool]) -> Verdict:
        """Giving back is blunt. So the pipes with most to save are tried again, each alone, while the work allows."""
        sizes, network = self._sizes, self._present.network
        periods = sum(len(each.flows.times_s) for each in self._present.today.stretches.values())
        trials = int(np.clip(_TRIMMING_WORK / (periods + 1) / len(network.nodes), 2, _MOST_TRIMS))
        refused, cases = np.zeros(len(network.links), dtype=bool), self._cases.limits()
        at_last_round = best
        while trials:
            report_progress("Trying single pipes")
            start, below = sizes.diameter_m, sizes.one_size_down()
            saved = network.links.length_m * (start**2 - below**2) * ~refused
            if saved.max() <= _WORTH_A_TRIAL * network.links.length_m @ start**2:
                if best is at_last_round:
                    break
                refused[:], at_last_round = False, best  # A pipe may fit among the others' new sizes.
                continue
            sizes.diameter_m = np.where(np.arange(len(start)) == saved.argmax(), below, start)
            if all(map(sizes.meets, cases)) and also_holds():
                trials -= 1
                if (verdict := self._verdict()).holds:
                    best = verdict
                    continue
            sizes.diameter_m, refused[saved.argmax()] = start, True
        return best

    def _verdict(self) -> Verdict:
        today, diameter_m = self._present.today, self._sizes.diameter_m
        if not np.array_equal(diameter_m, self._last.run.network.links.diameter_m):
            is_today = np.array_equal(diameter_m, today.network.links.diameter_m)
            run = today if is_today else Operated(resized(today.network, diameter_m.copy()), today.settings)
            self._last = self._confirm(run)
            for breach in self._last.breaches:
                self.too_much_chlorine |= dict.fromkeys(breach.names if breach.criterion == "max_chlorine" else ())
        return self._last

    def _places(self, verdict: Verdict) -> Flags:
        nodes, links = self._present.network.nodes, self._present.network.links
        places = np.zeros(len(nodes), dtype=bool)
        for breach in verdict.breaches:
            if breach.criterion == "velocity":
                places[links.start[breach.excess > 0]] = True
            else:
                places[[nodes.index[name] for name in breach.names if name in nodes.index]] = True
        return places if places.any() else ~places

    def _suspects(self, diameter_m: Floats) -> Flags:
        """A branch moves no flow, so it is given back only when no other pipe is left."""
        others = (diameter_m < self._present.network.links.diameter_m) & ~self._branches
        return others if others.any() else ~others

    def _survive_fires(self) -> None:
        """The fires that were hardest before settle the mains, and most of the others then pass."""
        sizes = self._sizes
        critical = self._hardest
        for sweep in count():
            start = sizes.diameter_m.copy()
            for done, node in enumerate(critical):
                report_progress("Sizing for fires", done / len(critical))
                sizes.repair(self._fire(node))
            sizes.satisfy(self._cases.all())
            if sweep and (start == sizes.diameter_m).all():
                return
            critical = self._lost_fires()

    def _keeps_fires(self) -> bool:
        """A fire that is lost is tried first from then on."""
        if not all(self._sizes.meets(self._fire(node)) for node in self._hardest):
            return False
        lost = self._lost_fires()
        self._hardest[:0] = lost[:3]
        return not lost

    def _lost_fires(self) -> list[int]:
        fires = self._present.fires
        now = zip(fires.nodes, fires.run(self._workers, self._sizes.diameter_m), strict=True)
        return [node for node, outcome in now if self._is_lost(node, outcome.value)]

    def _fire(self, node: int) -> Case:
        flow_m3_s = self._present.fires.flow_m3_s
        return Case(self._cases.peak_day, self._least_m(node), fire_node=node, fire_m3_s=flow_m3_s)

    def _least_m(self, node: int) -> Floats:
        fires, today = self._present.fires, self._fires[node]
        least = np.where(fires.watched, fires.least_m, -np.inf)
        least[node] = fires.least_m
        least[today.short_nodes] = today.short_m - NOISE_M
        return least

    def _is_lost(self, node: int, fire: Fire | None) -> bool:
        if node not in self._fires:
            return False
        return fire is None or bool((fire.short_m < self._least_m(node)[fire.short_nodes]).any())
