"""One turn of a cycle at a fine step, from the water that its rough fixed point ends with."""

from collections.abc import Iterator

import numpy as np

from wq_trace.hydraulics.flows import Flows
from wq_trace.network.model import Floats, Ints
from wq_trace.progress import report_progress
from wq_trace.simulation.chemistry import QualitySetup
from wq_trace.simulation.dynamic import Stream, cycle_windows
from wq_trace.simulation.series import Frames
from wq_trace.transport.dynamic import Tracer
from wq_trace.transport.graph import FlowGraph
from wq_trace.transport.parcels import Contents
from wq_trace.transport.periodic import restarted
from wq_trace.transport.rough import LEAD_IN_S

_ENOUGH_STEPS, _WINDOW_BYTES, _VERTEX_BYTES = 72, 550e6, 120


class FineTurn(Stream):
    """First a lead-in, over which sharp fronts replace the rough start. The turn is tallied from where that ends."""

    def __init__(
        self, setup: QualitySetup, flows: Flows, water: tuple[Floats, Floats], sources: Ints, labels: Ints
    ) -> None:
        """`labels` are those of the share columns in `water`."""
        times_s = flows.times_s
        super().__init__(setup, (0.0, times_s[-1]), water)
        self._flows, self.sources, self.labels = flows, sources, labels
        turns, rest_s = divmod(LEAD_IN_S, times_s[-1])
        cut, end = int(np.searchsorted(times_s, rest_s)), len(times_s) - 1
        self._stretches = [range(end)] * int(turns) + [range(cut), range(cut, end), range(cut)]
        self._lead_in_s, self._swept_s = turns * times_s[-1] + times_s[cut], 0.0

    def solve(self, tracer: Tracer, left: Contents) -> None:
        self.follow(tracer, map(tracer.clean, self._windows(tracer.step_s)), left)
        frames, self.tally.frames = self.tally.frames, Frames(len(tracer.network.nodes), self.tally.frames.quantities)
        for position in np.argsort(frames.hours).tolist():
            self.tally.frames.append(frames.hours[position], frames.read(position))

    def _windows(self, step_s: int) -> Iterator[Flows]:
        # Settled pipes are full of parcels, and each window hands them all on: in a short one, most of the work.
        columns = len(self.labels) + self._setup.reacting_columns
        step_bytes = len(self._setup.network.nodes) * (_VERTEX_BYTES + 8 * columns)
        steps = max(2 * self.steps_a_window, min(_ENOUGH_STEPS, int(_WINDOW_BYTES / step_bytes)))
        for rows in self._stretches:
            for window in cycle_windows(self._flows, rows, step_s, steps):
                report_progress("Following the water", self._swept_s / (self._lead_in_s + self._flows.times_s[-1]))
                yield window

    def _starting(self, tracer: Tracer, flows: Flows, left: Contents | None) -> Contents:
        assert left is not None
        return left if flows.times_s[0] else restarted(tracer, self._flows, left)

    def sweep_window(self, graph: FlowGraph, left: Contents) -> tuple[Floats, Floats]:
        self.is_tallying = self._swept_s >= self._lead_in_s
        self._swept_s += graph.flows.times_s[-1] - graph.flows.times_s[0]
        return super().sweep_window(graph, left)
