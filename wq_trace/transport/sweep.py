"""Sweep a whole flow graph: once where water only moves on, and to a fixed point where it goes round."""

from typing import NamedTuple

import numpy as np

from wq_trace.compiling import compiled
from wq_trace.network.model import Floats, Ints
from wq_trace.transport.anderson import improve, new_history
from wq_trace.transport.graph import Clock, Edges, FlowGraph, Vertices
from wq_trace.transport.kernels import Chemistry, Linear, Species, Tracers, carry, decay_only, react, superpose

EXACT = 1e-13
_SMALL_BLOCK = 2000  # Blocks up to this size are cheap, and always solved exactly.
_MOST_PASSES = 400
# With reactants, early passes far from the answer can mislead the guesses. So each later round forgets them,
# and opens with passes that do not guess.
_ROUND, _PLAIN_PASSES = 24, 6


class Outcome(NamedTuple):
    ledger: Floats  # see `kernels`
    passes: int  # over the largest block
    change: float  # the largest relative change in any block's last pass


def sweep(graph: FlowGraph, lane: Tracers | Chemistry, values: Floats, tolerance: float = EXACT) -> Outcome:
    """Fill `values`, a row for each vertex. GIVEN rows are read, and rows within blocks are the first guess."""
    tracers, chemistry = (lane, None) if isinstance(lane, Tracers) else (None, lane)
    assert chemistry is None or chemistry.feeds.water.shape[1] == values.shape[1]
    species = None if chemistry is None else chemistry.species
    return Outcome(*_sweep(*_parts(graph), tracers, chemistry, species, None, None, values, tolerance))


def sweep_trial(graph: FlowGraph, chemistry: Chemistry, values: Floats, tolerance: float) -> None:
    """As `sweep`, by a shorter way where there is one. It keeps no ledger."""
    if values.shape[1] > 1 or not chemistry.rates.is_linear.all():
        sweep(graph, chemistry, values, tolerance)
    else:
        _sweep(*_parts(graph), None, None, None, chemistry, None, values, tolerance)


def sweep_linear(graph: FlowGraph, linear: Linear, tolerance: float, guess: Floats | float = 0.0) -> Floats:
    values = np.empty((len(graph), len(linear.scale)))
    values[:] = guess
    _sweep(*_parts(graph), None, None, None, None, linear, values, tolerance)
    return values


def _parts(graph: FlowGraph) -> tuple[Vertices, Edges, Clock, Ints]:
    return graph.vertices, graph.edges, graph.clock, graph.blocks


@compiled
def _fed_back(vertices: Vertices, edges: Edges, first: int, last: int) -> Ints:
    """The vertices of a block that are read before they are written."""
    wanted = np.zeros(last - first, np.bool_)
    for vertex in range(first, last):
        for edge in range(vertices.first_edge[vertex], vertices.first_edge[vertex + 1]):
            if edges.parent[edge] >= vertex:
                wanted[edges.parent[edge] - first] = True
    found = np.empty(last - first, np.int32)
    count = 0
    for offset in range(last - first):
        if wanted[offset]:
            found[count] = first + offset
            count += 1
    return found[:count]


@compiled
def _sweep(
    vertices: Vertices,
    edges: Edges,
    clock: Clock,
    blocks: Ints,
    tracers: Tracers | None,
    chemistry: Chemistry | None,
    species: Species | None,
    trial_chemistry: Chemistry | None,
    linear: Linear | None,
    values: Floats,
    tolerance: float,
) -> tuple[Floats, int, float]:
    columns = values.shape[1]
    ledger, trial = np.zeros(4), np.zeros(4)
    largest = largest_passes = last = 0
    worst, together = 0.0, 1
    if species is not None and species.has_reactants:
        together = columns  # Chlorine and its reactants drive each other, so no column can be guessed by itself.
    for stretch in range(2 * len(blocks) + 1):  # Plain stretches and blocks alternate.
        first = last
        last = blocks[stretch // 2, stretch % 2] if stretch < 2 * len(blocks) else len(values)
        unknowns = _fed_back(vertices, edges, first, last if stretch % 2 else first)
        history = new_history(columns // together, max(1, together * len(unknowns)))
        count = len(unknowns)
        guess, outcome = np.empty(columns * count), np.empty(columns * count)
        passes, change = 0, 0.0
        while True:
            for column in range(columns):
                for i, vertex in enumerate(unknowns):
                    if passes:
                        values[vertex, column] = guess[column * count + i]
                    guess[column * count + i] = values[vertex, column]
            trial[:] = 0.0
            if tracers is not None:
                carry(vertices, edges, tracers, values, first, last)
            if chemistry is not None:
                react(vertices, edges, clock, chemistry, species, values, trial, first, last)
            if trial_chemistry is not None:
                decay_only(vertices, edges, clock, trial_chemistry, values, first, last)
            if linear is not None:
                superpose(vertices, edges, linear, values, first, last)
            change = 0.0
            for column in range(columns):
                for i, vertex in enumerate(unknowns):
                    value = outcome[column * count + i] = values[vertex, column]
                    change = max(change, abs(value - guess[column * count + i]) / (value + 1))
            if change <= (EXACT if last - first <= _SMALL_BLOCK else tolerance) or passes + 1 == _MOST_PASSES:
                break
            remembered = passes
            if together > 1 and passes >= _ROUND:
                remembered = max(passes % _ROUND - _PLAIN_PASSES, 0)
            for part in range(columns // together):
                low, high = part * together * count, (part + 1) * together * count
                improve(history, part, remembered, guess[low:high], outcome[low:high])
            passes += 1
        for entry in range(len(ledger)):
            ledger[entry] += trial[entry]
        worst = max(worst, change)
        if len(unknowns) and last - first > largest:
            largest, largest_passes = last - first, passes + 1
    return ledger, largest_passes, worst
