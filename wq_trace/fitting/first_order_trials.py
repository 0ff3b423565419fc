"""Quicker trials of first-order decay on a large graph.

Where each passage finds its rates is the same in every trial, and what survives it is the same in every pass round a
loop. So the first is worked out once, and the second once a trial. What is left is a linear sweep.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from wq_trace.compiling import kernel, uintp
from wq_trace.kinetics.decay import survival
from wq_trace.network.model import NONE, Floats, Ints
from wq_trace.simulation.repeated import Sweeper
from wq_trace.transport.graph import GIVEN, SOURCE, Clock, Edges, Vertices
from wq_trace.transport.kernels import CHLORINE, Chemistry, Linear
from wq_trace.transport.sweep import sweep

_FEWEST_EDGES, _MOST_EDGES = 1e5, 8e6  # Fewer are not worth the compiling, and more not the memory.


class _Passages(NamedTuple):
    """The edges that take time. A slot is a vessel's row and a period, flattened."""

    edge: Ints
    entry_slot: Ints
    exit_slot: Ints
    entry_s: Floats  # since the start of its period
    exit_s: Floats


class TrialSweeper(Sweeper):
    def _react(self, chemistry: Chemistry, values: Floats) -> None:
        graph, rates, feeds = self.graph, chemistry.rates, chemistry.feeds
        is_plain = values.shape[1] == 1 and rates.is_linear.all() and not len(feeds.booster_kind)
        if not (is_plain and _FEWEST_EDGES <= len(graph.edges.share) <= _MOST_EDGES):
            super()._react(chemistry, values)
            return
        if (linear := getattr(self._own, "linear", None)) is None:
            no_rows, zeros = np.full(len(graph.network.nodes), NONE, dtype=np.int32), np.zeros((2, len(graph)))
            linear = Linear(graph.edges.share.copy(), zeros[0], zeros[1], np.ones(1), no_rows, np.empty((0, 1)), False)
            self._own.linear = linear
        (given, sources), vertices = self._starts, graph.vertices
        linear.constant[given] = values[given, CHLORINE]
        periods, slots = graph.clock.period[vertices.step[sources]], feeds.source_slot[vertices.node[sources]]
        linear.constant[sources] = feeds.chlorine[periods, slots]
        _weigh(self._passages, graph.edges.share, rates.linear.reshape(-1, 2), linear.weight)
        sweep(graph, linear, values, self._tolerance)

    @cached_property
    def _starts(self) -> list[np.ndarray]:
        return [np.flatnonzero(self.graph.vertices.role == role) for role in (GIVEN, SOURCE)]

    @cached_property
    def _passages(self) -> _Passages:
        graph, count = self.graph, np.count_nonzero(self.graph.edges.seconds > 0)
        passages = _Passages._make([*np.empty((3, count), np.int32), *np.empty((2, count))])
        rows = np.zeros(len(graph.network.links) + len(graph.network.tanks), np.int32)
        rows[self.tables.vessels] = np.arange(len(self.tables.vessels))
        _locate(graph.vertices, graph.edges, graph.clock, rows * (len(graph.flows.times_s) - 1), passages)
        return passages


@kernel
def _locate(vertices: Vertices, edges: Edges, clock: Clock, first_slot: Ints, passages: _Passages) -> None:
    at = 0
    for vertex in range(len(vertices.role)):
        period = clock.period[vertices.step[vertex]]
        for edge in range(vertices.first_edge[vertex], vertices.first_edge[vertex + 1]):
            if edges.seconds[edge] > 0:
                slot, entry_step = first_slot[edges.vessel[edge]], vertices.step[edges.parent[edge]]
                entry, entry_s = clock.period[entry_step], clock.end_s[entry_step]
                passages.edge[at], passages.entry_slot[at], passages.exit_slot[at] = edge, slot + entry, slot + period
                passages.entry_s[at] = entry_s - clock.period_start_s[entry]
                passages.exit_s[at] = entry_s - clock.period_start_s[period] + edges.seconds[edge]
                at += 1


@kernel
def _weigh(passages: _Passages, share: Floats, rates: Floats, weight: Floats) -> None:
    """`rates` has for each slot the rate, and its integral up to the period's start."""
    for at in range(uintp(len(passages.edge))):
        edge, entry, leaving = uintp(passages.edge[at]), uintp(passages.entry_slot[at]), uintp(passages.exit_slot[at])
        decay = rates[leaving, 1] - rates[entry, 1]
        decay += rates[leaving, 0] * passages.exit_s[at] - rates[entry, 0] * passages.entry_s[at]
        weight[edge] = share[edge] * survival(decay)
