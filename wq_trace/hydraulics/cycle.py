"""Find the operating cycle, and the flows over one turn of it once tank levels have stopped drifting."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from wq_trace.errors import HydraulicsError
from wq_trace.hydraulics.flows import Flows, Period
from wq_trace.hydraulics.schedule import schedule_of
from wq_trace.hydraulics.simulator import Simulator
from wq_trace.network.model import NONE, Floats, Network
from wq_trace.network.units import DAY_S, HOUR_S
from wq_trace.progress import report_progress
from wq_trace.settings import Settings
from wq_trace.wording import some_of

_SEARCH_S, _LONGEST_S, _IRREGULAR_S = 28 * DAY_S, 14 * DAY_S, 7 * DAY_S
_CLOSES = 0.005  # of the water that a tank takes in over the cycle
_SMALL_NETWORK = 200
_DRIFTS = 0.25
_MEMORY_BYTES = 800e6


@dataclass(frozen=True, eq=False)
class Cycle:
    flows: Flows
    schedule_s: int
    starts_after_s: int
    level_change_m: Floats  # per tank, from the cycle's start to its end
    mismatch: Floats  # that change, as a share of the water that the tank exchanges

    @property
    def length_s(self) -> float:
        return float(self.flows.times_s[-1])

    @property
    def drifting(self) -> np.ndarray:
        """The tanks that keep filling or draining, whose water has no repeating state."""
        return np.flatnonzero((self.mismatch > _DRIFTS) & (np.abs(self.level_change_m) > 0.01))


def operating_cycle(network: Network, settings: Settings) -> tuple[Cycle, list[str]]:
    """Repeat the schedule until the tanks return to levels that they had before.

    Pumps that follow levels may never do so. Then the cycle is the week or two over which the levels close best.
    """
    schedule = schedule_of(network)
    turn_s, tank_nodes = schedule.length_s, [tank.node for tank in network.tanks]
    patience = 4 if len(network.nodes) <= _SMALL_NETWORK else 1  # One pump's irregular turns average out slowly.
    longest, most_turns = max(1, patience * _LONGEST_S // turn_s), max(3, math.ceil(patience * _SEARCH_S / turn_s))
    warm_up = 1 if network.controls or network.rules else 0  # Levels alone do not show the state of the links.
    turns: list[list[Period]] = []
    with Simulator(network, settings) as simulator:
        volumes, levels = [simulator.tank_volumes_m3()], [simulator.tank_heads_m()]
        exchanged = [np.zeros(len(tank_nodes))]

        def mismatch(first: int, last: int) -> Floats:
            passed = exchanged[last] - exchanged[first]
            return np.abs(volumes[last] - volumes[first]) / (passed + 1e-4 * simulator.tank_capacity_m3 + 1e-9)

        def repeats(first: int, last: int) -> bool:
            """Levels can cross by chance, so a close miss must also hold a turn earlier."""
            miss = mismatch(first, last).max(initial=0)
            return miss <= _CLOSES / 50 or (first > 0 and max(miss, mismatch(first - 1, last - 1).max()) <= _CLOSES)

        failure = None
        while True:
            try:
                turns.append(
                    list(
                        _reported(
                            simulator.periods(turn_s), len(turns), turn_s, most_turns if tank_nodes else 1 + warm_up
                        )
                    )
                )
            except HydraulicsError as error:
                if not turns:
                    raise
                failure = error
                spans = [(first, last) for last in range(len(turns), 0, -1) for first in range(last)]
                first, last = min(spans, key=lambda span: float(np.sum(mismatch(*span) ** 2)))
                break
            simulator.rewind()
            volumes.append(simulator.tank_volumes_m3())
            levels.append(simulator.tank_heads_m())
            exchanged.append(exchanged[-1] + _exchange_m3(network, turns[-1]))
            last = len(turns)
            starts = range(last - 1, max(warm_up, last - longest) - 1, -1)
            first = next((start for start in starts if repeats(start, last)), NONE)
            if first != NONE:
                break
            if last >= most_turns or (last > warm_up and _bytes(turns) > _MEMORY_BYTES):
                spans = _long_spans(last, math.ceil(patience * _IRREGULAR_S / turn_s), longest)
                first, last = min(spans, key=lambda span: float(np.mean(mismatch(*span) ** 2)))
                break
        periods = [period for turn in turns[first:last] for period in turn]
        flows = replace(Flows.join(periods, simulator.tank_capacity_m3, start_s=0), repeats=True)
        cycle = Cycle(flows, turn_s, first * turn_s, levels[last] - levels[first], mismatch(first, last))
        warnings = [*schedule.warnings, *simulator.warnings(), *_drift_warnings(network, cycle)]
    if failure is not None:
        if len(cycle.drifting) or not tank_nodes:
            raise failure
        warnings.append(
            f"The operation cannot go on for ever, so hours {first * turn_s / HOUR_S:g} to {last * turn_s / HOUR_S:g} "
            f"stand for the cycle. {failure}"
        )
    return cycle, warnings


def _reported(periods: Iterator[Period], done: int, turn_s: int, turns: int) -> Iterator[Period]:
    for period in periods:
        report_progress("Finding the operating cycle", (done + period.end_s / turn_s) / turns)
        yield period


def _long_spans(turns: int, shortest: int, longest: int) -> list[tuple[int, int]]:
    earliest = min(max(1, turns // 3), turns - 1)
    shortest = min(shortest, turns - earliest)
    return [
        (first, last)
        for last in range(turns, earliest, -1)
        for first in range(max(earliest, last - max(longest, shortest)), last - shortest + 1)
    ]


def _exchange_m3(network: Network, periods: list[Period]) -> Floats:
    """For each tank, the mean of what came in and what went out."""
    links, lengths = network.links, np.array([period.end_s - period.start_s for period in periods])
    moved = sum(np.abs(period.flow_m3_s) * length for period, length in zip(periods, lengths, strict=True))
    at_nodes = sum(np.bincount(ends, moved, len(network.nodes)) for ends in (links.start, links.end))
    return np.asarray(at_nodes)[[tank.node for tank in network.tanks]] / 2


def _bytes(turns: list[list[Period]]) -> int:
    period = turns[-1][0]
    return sum(map(len, turns)) * (period.flow_m3_s.nbytes + period.demand_m3_s.nbytes + period.pressure_m.nbytes)


def _drift_warnings(network: Network, cycle: Cycle) -> list[str]:
    tanks = [
        f"{network.nodes.ids[network.tanks[tank].node]} ({cycle.level_change_m[tank]:+.2f} m)"
        for tank in cycle.drifting
    ]
    if not tanks:
        return []
    return [
        f"Tank levels do not come back over the {cycle.length_s / HOUR_S:g} h cycle: {some_of(tanks)}. Their water "
        "never settles. Check what fills them and their controls, or use --mode dynamic."
    ]
