"""Hardy Cross: correct the flow round each loop until its head losses cancel."""

from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from wq_trace.hydraulics.classic.loops import Loop
from wq_trace.hydraulics.classic.system import PipeSystem
from wq_trace.network.model import Floats

MOST_TABLE_ROWS = 100_000


class TableRow(NamedTuple):
    """One pipe of one loop, before the loop's correction. Signs follow the loop."""

    iteration: int
    loop: int
    link: int
    r: float
    flow_m3_s: float
    loss_m: float
    loss_over_flow: float
    head_difference_m: float  # between the fixed heads at the ends of a pseudo-loop
    correction_m3_s: float


class _Batch:
    """Loops that share no pipe, so that correcting them together is the same as one after another."""

    def __init__(self, system: PipeSystem, loops: list[Loop], members: list[int]) -> None:
        sizes = [len(loops[member]) for member in members]
        self.numbers, self.firsts = np.array(members) + 1, np.cumsum([0, *sizes[:-1]])
        self.owner = np.repeat(np.arange(len(members)), sizes)
        self.pipes = np.array([step.pipe for member in members for step in loops[member]], dtype=np.int32)
        self.signs = np.array([step.sign for member in members for step in loops[member]], dtype=float)
        self.links, self.loss = system.pipes[self.pipes], system.loss.only(self.pipes)
        self.drive_m = np.add.reduceat(self.signs * system.drive_m[self.pipes], self.firsts)
        self.brisk_m3_s = system.area_m2[self.pipes]  # at 1 m/s

    def correct(self, flow: Floats, iteration: int, table: list[TableRow] | None) -> float:
        along = self.signs * flow[self.pipes]
        resistance, slope = self.loss.resistance_and_slope(along)
        excess_m = np.add.reduceat(resistance * along, self.firsts) - self.drive_m
        # Still water between two fixed heads has no slope, and would be sent an absurd flow.
        most = np.maximum.reduceat(np.maximum(np.abs(along), self.brisk_m3_s), self.firsts)
        correction = np.clip(-excess_m / np.add.reduceat(slope, self.firsts), -most, most)
        flow[self.pipes] += self.signs * correction[self.owner]
        if table is not None:
            columns = (self.numbers[self.owner], self.links, self.loss.r, along, resistance * along, resistance)
            columns_of_loops = (self.drive_m[self.owner], correction[self.owner])
            rows = zip(*(column.tolist() for column in (*columns, *columns_of_loops)), strict=True)
            table.extend(TableRow(iteration, *row) for row in rows)
        return float(np.abs(correction).max())


def hardy_cross(
    system: PipeSystem, loops: list[Loop], start: Floats, table: list[TableRow] | None
) -> Iterator[tuple[Floats, float]]:
    """The flows and the largest correction, after each pass. A loop sees the corrections made before it."""
    batches, flow = [_Batch(system, loops, members) for members in _disjoint_sets(loops)], start.copy()
    for iteration in count(1):
        kept = table if table is not None and len(table) < MOST_TABLE_ROWS else None
        yield flow, max((batch.correct(flow, iteration, kept) for batch in batches), default=0.0)


def _disjoint_sets(loops: list[Loop]) -> list[list[int]]:
    sets: list[tuple[set[int], list[int]]] = []
    for number, loop in enumerate(loops):
        pipes = {step.pipe for step in loop}
        home = next((each for each in sets if each[0].isdisjoint(pipes)), None)
        if home is None:
            sets.append(home := (set(), []))
        home[0].update(pipes)
        home[1].append(number)
    return [members for _, members in sets]
