"""A spanning tree of the easiest pipes, and the loops that the other pipes close."""

from dataclasses import dataclass
from heapq import heappop, heappush
from typing import NamedTuple, Self

import numpy as np

from wq_trace.hydraulics.classic.system import PipeSystem
from wq_trace.network.model import Floats


class Step(NamedTuple):
    pipe: int
    sign: int  # 1 where it is walked as drawn
    origin: int
    target: int

    def reversed(self) -> "Step":
        return Step(self.pipe, -self.sign, self.target, self.origin)


Loop = list[Step]


@dataclass(frozen=True, eq=False)
class Tree:
    system: PipeSystem
    steps: list[Step]  # outwards from the fixed heads
    weights: list[float]

    @classmethod
    def of(cls, system: PipeSystem) -> Self:
        # At equal head loss, dh/dQ goes about as the root of the resistance at equal flow.
        weights = np.sqrt(system.loss.resistance(np.full(len(system.pipes), 0.01))).tolist()
        leaving: list[list[Step]] = [[] for _ in range(system.ground + 1)]
        for step in _as_drawn(system):
            _join(leaving, step)
        steps, reached = [], {system.ground}
        frontier = sorted((weights[step.pipe], step) for step in leaving[system.ground])
        while frontier:
            _, step = heappop(frontier)
            if step.target not in reached:
                reached.add(step.target)
                steps.append(step)
                for onward in leaving[step.target]:
                    heappush(frontier, (weights[onward.pipe], onward))
        return cls(system, steps, weights)

    def balanced(self, flow: Floats) -> Floats:
        """The flows with the tree's own set so that every junction balances exactly."""
        flow = flow.copy()
        flow[[step.pipe for step in self.steps]] = 0
        wanted = [*(-self.system.surplus_m3_s(flow)).tolist(), 0.0]
        for step in reversed(self.steps):
            flow[step.pipe] = step.sign * wanted[step.target]
            wanted[step.origin] += wanted[step.target]
        return flow

    def heads_m(self, flow: Floats) -> Floats:
        system = self.system
        fall = flow * system.loss.resistance(flow) - system.drive_m
        head = np.full(system.ground + 1, system.datum_m)
        for step in self.steps:
            head[step.target] = head[step.origin] - step.sign * fall[step.pipe]
        return head[:-1]

    def loops(self) -> list[Loop]:
        """Each other pipe, easiest first, closes the shortest loop through the pipes before it.

        Each loop thus has a pipe that no earlier one has, so they are independent. And loops share their easy
        pipes, not their hard ones, so that a correction to one disturbs its neighbours little.
        """
        leaving: list[list[Step]] = [[] for _ in range(self.system.ground + 1)]
        for step in self.steps:
            _join(leaving, step)
        in_tree = {step.pipe for step in self.steps}
        closing = [step for step in _as_drawn(self.system) if step.pipe not in in_tree]
        loops = []
        for step in sorted(closing, key=lambda step: self.weights[step.pipe]):
            loops.append(self._in_reading_order([step, *self._shortest(leaving, step.target, step.origin)]))
            _join(leaving, step)
        return sorted(loops)

    def _shortest(self, leaving: list[list[Step]], origin: int, target: int) -> list[Step]:
        arrival: dict[int, Step] = {}
        frontier = sorted((self.weights[step.pipe], step) for step in leaving[origin])
        while target != origin and target not in arrival:
            distance, step = heappop(frontier)
            if step.target not in arrival and step.target != origin:
                arrival[step.target] = step
                for onward in leaving[step.target]:
                    heappush(frontier, (distance + self.weights[onward.pipe], onward))
        route = []
        while target != origin:
            route.append(arrival[target])
            target = route[-1].origin
        return route[::-1]

    def _in_reading_order(self, loop: Loop) -> Loop:
        """Turning as its first pipe in the file is drawn, from a fixed head if it has one."""
        if min(loop).sign < 0:
            loop = [step.reversed() for step in reversed(loop)]
        first = loop.index(min(loop, key=lambda step: (step.origin != self.system.ground, step.pipe)))
        return loop[first:] + loop[:first]


def _as_drawn(system: PipeSystem) -> list[Step]:
    return [
        Step(pipe, 1, *ends) for pipe, ends in enumerate(zip(system.start.tolist(), system.end.tolist(), strict=True))
    ]


def _join(leaving: list[list[Step]], step: Step) -> None:
    leaving[step.origin].append(step)
    leaving[step.target].append(step.reversed())
