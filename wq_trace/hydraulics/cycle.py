"""Find the operating cycle: the flows over one turn of it, once the tanks' levels have stopped drifting."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from wq_trace.display_units import amount
from wq_trace.hydraulics.audit import Audit
from wq_trace.hydraulics.flows import Flows, Period
from wq_trace.hydraulics.levels import History
from wq_trace.hydraulics.simulator import Simulator
from wq_trace.network.model import Floats, Network
from wq_trace.network.units import DAY_S, HOUR_S
from wq_trace.notices import Notice, flagged
from wq_trace.progress import report_progress
from wq_trace.settings import Settings
from wq_trace.wording import some_of

# A small network is searched for longer, as it is cheap and one pump's irregular turns average out slowly.
_USUAL_DAYS, _MOST_DAYS = 28, 320
_CHEAP_WORK, _MOST_WORK, _NODES_A_SOLVE_COSTS = 4e6, 3e7, 300  # nodes × solves
_HORIZON_DAYS = 2000  # A creep that takes longer than this to tell is none.
_SETTLED = 0.003  # of a tank's volume: what it may still have to move
_DRIFTS = 0.25
_MEMORY_BYTES = 800e6


@dataclass(frozen=True, eq=False)
class Cycle:
    flows: Flows
    schedule_s: int
    starts_after_s: int
    level_change_m: Floats  # per tank, from the cycle's start to its end
    mismatch: Floats  # that change, as a share of the water that the tank exchanges
    audit: Audit
    notices: tuple[Notice, ...]
    is_regular: bool = True  # False where it is a typical stretch of an operation that never quite repeats

    @property
    def length_s(self) -> float:
        return float(self.flows.times_s[-1])

    @property
    def drifting(self) -> np.ndarray:
        """The tanks that keep filling or draining, whose water has no repeating state."""
        return np.flatnonzero((self.mismatch > _DRIFTS) & (np.abs(self.level_change_m) > 0.01))

    def level_changes(self, network: Network, tanks: np.ndarray) -> tuple[list[str], str]:
        """The ids of `tanks`, and in words how far each ends from where it started."""
        names = [network.nodes.ids[network.tanks[tank].node] for tank in tanks]
        changes = zip(names, self.level_change_m[tanks], strict=True)
        return names, some_of([f"{name} ({amount(change, 'm', '+.2f')})" for name, change in changes])


def operating_cycle(network: Network, settings: Settings) -> Cycle:
    """Repeat the schedule until the tanks return to levels that they had before, and move on those that creep."""
    with Simulator(network, settings, for_ever=True) as simulator:
        return _Search(network, simulator).cycle()


def repeated_period(network: Network, settings: Settings, length_s: int) -> Cycle:
    """The start of the file's own run, as if the tanks went back to their initial levels at its end."""
    with Simulator(network, settings) as simulator:
        history = History(network, simulator.tank_capacity_m3, length_s)
        periods = []
        for period in simulator.periods(length_s):
            periods.append(period)
            report_progress("Solving the file's own period", period.end_s / length_s)
        history.add(periods, simulator.tank_volumes_m3())
        return _as_cycle(network, simulator, history, (0, 1), 0)


class _Search:
    def __init__(self, network: Network, simulator: Simulator) -> None:
        self._network, self._simulator, self._turn_s = network, simulator, simulator.schedule.length_s
        self._done, self._budget, self._progress = 0, self._turns(_USUAL_DAYS), 0.0
        self._reach = np.full(len(network.tanks), 0.5)  # the longest move, as a share of each tank's range
        self._last_move = np.zeros(len(network.tanks))
        self._history = self._new_history()

    def cycle(self) -> Cycle:
        network = self._network
        # Levels do not show the state of the links, so the first turn and any one-off control must be past.
        for _ in range(self._simulator.opening_turns()):
            self._turn()
        if not network.tanks:
            self._history.add(self._turn(), np.zeros(0))
            return self._cycle(0, 1)
        opened = since_move = self._done
        while True:
            history = self._history
            history.add(self._turn(), self._simulator.tank_volumes_m3())
            self._budget = self._affordable_turns()
            longest, count = max(1, self._budget // 2), len(history)
            creep = history.creep_m3(_HORIZON_DAYS * DAY_S / self._turn_s)
            creep[np.abs(creep) <= _SETTLED * history.mean[-1]] = 0.0
            lag = history.exact_cycle(longest)
            if not lag and not creep.any() and count >= min(4, self._budget - 1):
                lag = history.close_cycle(longest, proof=max(2, self._budget // 10))
            if lag:
                return self._cycle(count - lag, count)
            if creep.any() and self._done - opened < max(self._budget // 2, 8) and self._move(creep):
                self._history, since_move = self._new_history(), self._done
            elif self._done >= max(self._budget, since_move + self._budget * 3 // 4) or _is_large(history.turns):
                cycle = self._cycle(*history.typical_span(max(1, self._budget // 4), longest), creep)
                return replace(cycle, is_regular=bool((cycle.mismatch < 1e-3).all() and not creep.any()))

    def _affordable_turns(self) -> int:
        work = self._simulator.solves / self._done * (len(self._network.nodes) + _NODES_A_SOLVE_COSTS)
        usual = min(self._turns(_USUAL_DAYS), int(_MOST_WORK / work))
        return max(3, usual, min(self._turns(_MOST_DAYS), int(_CHEAP_WORK / work)))

    def _turns(self, days: int) -> int:
        return math.ceil(days * DAY_S / self._turn_s)

    def _new_history(self) -> History:
        return History(self._network, self._simulator.tank_capacity_m3, self._turn_s)

    def _turn(self) -> list[Period]:
        periods = list(self._reported(self._simulator.periods(self._turn_s)))
        self._simulator.rewind()
        self._done += 1
        return periods

    def _reported(self, periods: Iterator[Period]) -> Iterator[Period]:
        for period in periods:
            share = (self._done + period.end_s / self._turn_s) / (self._budget if self._network.tanks else 2)
            self._progress = max(self._progress, min(share, 1.0))
            report_progress("Finding the operating cycle", self._progress)
            yield period

    def _move(self, creep_m3: Floats) -> bool:
        """Move the tanks toward where they are heading, but not past a limit or a level that a control watches."""
        simulator, history = self._simulator, self._history
        self._reach[creep_m3 * self._last_move < 0] /= 4  # It overshot, or it follows a slow cycle of its own.
        reach = self._reach * (simulator.tank_capacity_m3 - simulator.tank_least_m3)
        now, change_m = history.volume[-1], np.zeros(len(reach))
        for tank in np.flatnonzero((creep_m3 != 0) & (self._reach > 0.01)).tolist():
            volumes = (
                history.low[-1, tank],
                history.high[-1, tank],
                now[tank],
                now[tank] + creep_m3[tank].clip(-reach[tank], reach[tank]),
            )
            low, high, level, wanted = (simulator.level_m(tank, volume) for volume in volumes)
            marks = self._marks_m(tank)
            up, down = (
                (marks[marks >= high] - high).min(initial=np.inf),
                (low - marks[marks <= low]).min(initial=np.inf),
            )
            change_m[tank] = np.clip(wanted - level, -down, up)
            if abs(change_m[tank]) <= abs(level - simulator.level_m(tank, history.volume[-2, tank])):
                change_m[tank] = 0.0  # The next turn goes as far.
        self._last_move = np.where(change_m != 0, change_m, self._last_move)
        simulator.move_tanks(change_m)
        return bool(change_m.any())

    def _marks_m(self, tank: int) -> Floats:
        network, own = self._network, self._network.tanks[tank]
        watched = [each.value for each in self._simulator.schedule.controls if each.node == own.node]
        clauses = (each for rule in network.rules for each in rule.clauses if each.subject == "NODE")
        watched += [float(each.words[2]) for each in clauses if each.element == own.node and each.words[0] == "LEVEL"]
        return np.array([own.min_level_m, own.max_level_m, *(level * network.units.length_m for level in watched)])

    def _cycle(self, first: int, last: int, creep_m3: Floats | None = None) -> Cycle:
        network, starts_after_s = self._network, (self._done - len(self._history) + first) * self._turn_s
        cycle = _as_cycle(network, self._simulator, self._history, (first, last), starts_after_s)
        moving = cycle.drifting
        if creep_m3 is not None:
            moving = np.union1d(moving, np.flatnonzero(np.abs(creep_m3) > 0.1 * self._history.mean[-1]))
        names, listed = cycle.level_changes(network, moving)
        text = (
            f"Tank levels do not come back over the {cycle.length_s / HOUR_S:g} h cycle: {listed}. Their water never "
            "settles. Check what fills them and their controls, or make a dynamic run."
        )
        drifting = flagged("tank-drifts", names, text, "mode=dynamic")
        return replace(cycle, notices=(*self._simulator.schedule.notices, *cycle.notices, *drifting))


def _as_cycle(network: Network, simulator: Simulator, history: History, span: tuple[int, int], after_s: int) -> Cycle:
    periods = [period for turn in history.turns[slice(*span)] for period in turn]
    flows = replace(Flows.join(periods, simulator.tank_capacity_m3, start_s=0), repeats=True)
    start, end = ([simulator.level_m(*each) for each in enumerate(history.volume[turn])] for turn in span)
    audit = Audit(network, periods)
    notices, change_m = (*simulator.notices(), *audit.notices()), np.subtract(end, start)
    return Cycle(flows, simulator.schedule.length_s, after_s, change_m, history.mismatch(*span), audit, notices)


def _is_large(turns: Sequence[Sequence[Period]]) -> bool:
    period = turns[-1][0]
    size = period.flow_m3_s.nbytes + period.demand_m3_s.nbytes + period.pressure_m.nbytes
    return sum(map(len, turns)) * size > _MEMORY_BYTES
