"""Sweep a whole flow graph: once where water only moves on, and to a fixed point where it goes round."""

from typing import Any, NamedTuple

import numpy as np

from wq_trace.compiling import compiled, kernel, uncompiled
from wq_trace.network.model import Floats, Ints
from wq_trace.transport.anderson import History, improve, new_history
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


def sweep(graph: FlowGraph, lane: Tracers | Chemistry | Linear, values: Floats, tolerance: float = EXACT) -> Outcome:
    """Fill `values`, a row for each vertex. GIVEN rows are read, and rows within blocks are the first guess."""
    if isinstance(lane, Tracers):
        return Outcome(*_run(graph, lane, None, None, None, None, values, tolerance))
    if isinstance(lane, Linear):
        return Outcome(*_run(graph, None, None, None, None, lane, values, tolerance))
    assert lane.feeds.water.shape[1] == values.shape[1]
    if values.shape[1] == 1 and lane.rates.is_linear.all():
        return Outcome(*_run(graph, None, None, None, lane, None, values, tolerance))
    return Outcome(*_run(graph, None, lane, lane.species, None, None, values, tolerance))


def sweep_linear(graph: FlowGraph, linear: Linear, tolerance: float, guess: Floats | float = 0.0) -> Floats:
    values = np.empty((len(graph), len(linear.scale)))
    values[:] = guess
    sweep(graph, linear, values, tolerance)
    return values


def _run(graph: FlowGraph, *arguments: Any) -> tuple[Floats, int, float]:
    """Where no water goes round, `_sweep` only calls a kernel once, and is not worth the seconds of compiling it."""
    sweeper = _sweep if len(graph.blocks) else uncompiled(_sweep)
    return sweeper(graph.vertices, graph.edges, graph.clock, graph.blocks, *arguments)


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


@kernel
def _read_back(values: Floats, unknowns: Ints, before: Floats, found: Floats) -> float:
    """Copy the unknowns into `found`, one column after another, and return their largest relative change."""
    change, count = 0.0, len(unknowns)
    for column in range(values.shape[1]):
        for i in range(count):
            value = found[column * count + i] = values[unknowns[i], column]
            change = max(change, abs(value - before[column * count + i]) / (value + 1))
    return change


@kernel
def _guess_again(
    history: History, together: int, passes: int, unknowns: Ints, guess: Floats, outcome: Floats, values: Floats
) -> None:
    columns, count = values.shape[1], len(unknowns)
    if together > 1 and passes >= _ROUND:
        passes = max(passes % _ROUND - _PLAIN_PASSES, 0)
    for part in range(columns // together):
        low, high = part * together * count, (part + 1) * together * count
        improve(history, part, passes, guess[low:high], outcome[low:high])
    for column in range(columns):
        for i in range(count):
            values[unknowns[i], column] = guess[column * count + i]


@compiled
def _sweep(
    vertices: Vertices,
    edges: Edges,
    clock: Clock,
    blocks: Ints,
    tracers: Tracers | None,
    chemistry: Chemistry | None,
    species: Species | None,
    first_order: Chemistry | None,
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
        is_block, passes, change = stretch % 2 == 1, 0, 0.0
        if is_block:
            unknowns = _fed_back(vertices, edges, first, last)
            history = new_history(columns // together, max(1, together * len(unknowns)))
            guess, outcome = np.zeros(columns * len(unknowns)), np.zeros(columns * len(unknowns))
            _read_back(values, unknowns, outcome, guess)
        while True:
            if tracers is not None:
                carry(vertices, edges, tracers, values, first, last)
            if chemistry is not None:
                react(vertices, edges, clock, chemistry, species, values, trial, first, last)
            if first_order is not None:
                decay_only(vertices, edges, clock, first_order, values, trial, first, last)
            if linear is not None:
                superpose(vertices, edges, linear, values, first, last)
            if not is_block:
                break
            change = _read_back(values, unknowns, guess, outcome)
            if change <= (EXACT if last - first <= _SMALL_BLOCK else tolerance) or passes + 1 == _MOST_PASSES:
                break
            _guess_again(history, together, passes, unknowns, guess, outcome, values)
            passes += 1
        for entry in range(len(ledger)):
            ledger[entry] += trial[entry]
        worst = max(worst, change)
        if is_block and len(unknowns) and last - first > largest:
            largest, largest_passes = last - first, passes + 1
    return ledger, largest_passes, worst
