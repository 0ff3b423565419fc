"""Columns held as their distinct cells, so that each is judged once however long the table is."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import zip_longest
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import DTypeLike, NDArray

from wq_trace.reading.cells import Cell, Row

Array = NDArray[Any]
_CELLS_TO_JUDGE = 300


@dataclass(frozen=True, eq=False)
class Column:
    codes: Array  # for each row, a position in `values`
    values: list[Cell]  # in the order of their first rows

    @classmethod
    def of(cls, cells: Sequence[Cell]) -> "Column":
        codes, values = pd.factorize(np.fromiter(cells, object, len(cells)), use_na_sentinel=False)
        return cls(codes.astype(np.int32), values.tolist())

    @classmethod
    def constant(cls, cell: Cell, rows: int) -> "Column":
        return cls(np.zeros(rows, np.int32), [cell])

    def at(self, row: int) -> Cell:
        return self.values[int(self.codes[row])]

    def map(self, function: Callable[[Cell], Any], dtype: DTypeLike = bool) -> Array:
        return np.fromiter(map(function, self.values), dtype, len(self.values))[self.codes]

    def take(self, rows: Array) -> "Column":
        codes, kept = pd.factorize(self.codes[rows])
        return Column(codes.astype(np.int32), [self.values[at] for at in kept.tolist()])

    @cached_property
    def filled(self) -> Array:
        return self.codes != (self.values.index("") if "" in self.values else -1)

    @cached_property
    def first_rows(self) -> list[int]:
        return list(np.unique(self.codes, return_index=True)[1].tolist())

    @cached_property
    def some(self) -> list[Cell]:
        """Filled cells from all the way down, enough to judge the column by."""
        codes = self.codes[self.filled]
        return [self.values[code] for code in codes[:: len(codes) // _CELLS_TO_JUDGE + 1].tolist()]

    def share(self, test: Callable[[Cell], object]) -> float:
        passed = {cell for cell in set(self.some) if test(cell)}
        return sum(cell in passed for cell in self.some) / max(len(self.some), 1)


def columns_of(rows: Sequence[Row], width: int) -> list[Column]:
    columns = [Column.of(cells) for cells in zip_longest(*(row.cells for row in rows), fillvalue="")]
    return (columns + [Column.constant("", len(rows))] * width)[:width]


def group_numbers(*keys: Array) -> Array:
    """One number for each combination of the keys, counted in the order of first appearance."""
    groups = np.zeros(len(keys[0]), np.int64)
    for key in keys:
        codes, values = pd.factorize(key, use_na_sentinel=False)
        if len(values) > 1:
            groups = pd.factorize(groups * len(values) + codes)[0]
    return groups


def combinations(*columns: Column) -> tuple[Array, list[int]]:
    """For each row the number of its combination of cells, and the first row of each combination."""
    groups = group_numbers(*(column.codes for column in columns))
    return groups, np.unique(groups, return_index=True)[1].tolist()


def letter_of(column: int) -> str:
    return (letter_of(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)
