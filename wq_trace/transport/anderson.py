"""Anderson acceleration: guess a fixed point from the last few passes, for each column by itself."""

from typing import NamedTuple

import numpy as np

from wq_trace.compiling import compiled, kernel
from wq_trace.network.model import Floats

_MEMORY_VALUES = 16_000_000


class History(NamedTuple):
    residual_steps: Floats  # [column, pass, unknown]
    value_steps: Floats
    products: Floats  # [column, pass, pass] of the residual steps
    residual: Floats  # [column, unknown], of the last pass
    value: Floats
    system: Floats  # scratch for the least squares


@compiled
def new_history(columns: int, unknowns: int) -> History:
    depth = max(1, min(unknowns, 30, max(4, _MEMORY_VALUES // (columns * unknowns))))
    return History(
        np.empty((columns, depth, unknowns)),
        np.empty((columns, depth, unknowns)),
        np.empty((columns, depth, depth)),
        np.empty((columns, unknowns)),
        np.empty((columns, unknowns)),
        np.empty((depth, depth + 1)),
    )


@kernel
def _dot(left: Floats, right: Floats) -> float:
    a = b = c = d = 0.0  # Four sums, so that the processor need not wait for each addition.
    whole = len(left) - len(left) % 4
    for i in range(0, whole, 4):
        a += left[i] * right[i]
        b += left[i + 1] * right[i + 1]
        c += left[i + 2] * right[i + 2]
        d += left[i + 3] * right[i + 3]
    for i in range(whole, len(left)):
        a += left[i] * right[i]
    return a + b + c + d


@kernel
def _solve(system: Floats, size: int) -> None:
    """Solve normal equations in place, into the last column."""
    last = system.shape[1] - 1
    for pivot in range(size):
        for row in range(pivot + 1, size):
            factor = system[row, pivot] / system[pivot, pivot]
            for column in range(pivot, size):
                system[row, column] -= factor * system[pivot, column]
            system[row, last] -= factor * system[pivot, last]
    for row in range(size - 1, -1, -1):
        for column in range(row + 1, size):
            system[row, last] -= system[row, column] * system[column, last]
        system[row, last] /= system[row, row]


@kernel
def improve(history: History, column: int, passes: int, guess: Floats, outcome: Floats) -> None:
    """Replace `guess`, which led to `outcome` in pass number `passes` (from 0), by a better one."""
    steps, moves, system = history.residual_steps[column], history.value_steps[column], history.system
    residual, value = history.residual[column], history.value[column]
    depth = len(steps)
    newest, size = (passes - 1) % depth, min(passes, depth)
    for i in range(len(guess)):
        if passes:
            steps[newest, i] = outcome[i] - guess[i] - residual[i]
            moves[newest, i] = outcome[i] - value[i]
        residual[i] = outcome[i] - guess[i]
        value[i] = guess[i] = outcome[i]
    products = history.products[column]
    for row in range(size):
        products[row, newest] = products[newest, row] = _dot(steps[row], steps[newest])
    # Water that is merely moving down a long pipe changes no residual, and rounding must not pass for a trend.
    floor = 1e-24 * _dot(residual, residual) + 1e-300
    for row in range(size):
        for other in range(size):
            system[row, other] = products[row, other]
        system[row, row] = products[row, row] * (1 + 1e-11) + floor
        system[row, depth] = _dot(steps[row], residual) if products[row, row] > floor else 0.0
    _solve(system, size)
    for row in range(size):
        weight = system[row, depth]
        if abs(weight) < 1e15:
            for i in range(len(guess)):
                guess[i] -= weight * moves[row, i]
    for i in range(len(guess)):
        guess[i] = max(guess[i], 0.0)
