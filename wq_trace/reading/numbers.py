"""Numbers as people write them: decimal commas, grouped thousands, full-width digits."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass

from wq_trace.errors import InputError
from wq_trace.reading.cells import Cell, fold, shown
from wq_trace.reading.table import Table

_LONGEST = 60
_PLAIN = re.compile(r"[+-]?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:e[+-]?[0-9]+)?")
_GROUPED = re.compile(r"([+-]?[1-9][0-9]{0,2}([., '])[0-9]{3}(?:\2[0-9]{3})*)(?:(?!\2)[.,]([0-9]+))?")
_EITHER_WAY = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,])[0-9]{3}")
_ORDINARY = re.compile(r"-?(?:0\.[0-9]{1,30}|[0-9]{1,15}(?:\.(?:[0-9]{1,2}|[0-9]{4,30}))?)")  # needs no more thought
_DIGITS = re.compile(r"[0-9.,]*[0-9]")


def parse_number(cell: Cell, decimal: str = ".") -> float | None:
    """The cell's finite number, or None. `decimal` decides only what could be read both ways, such as 1,234."""
    if isinstance(cell, int | float):
        return float(cell) if math.isfinite(cell) else None
    if isinstance(cell, str) and _ORDINARY.fullmatch(cell):
        return float(cell)
    if not isinstance(cell, str) or len(cell) > _LONGEST or any(power in cell for power in "²³¹"):
        return None
    text = fold(cell).removeprefix("'")
    either_way = _EITHER_WAY.fullmatch(text)
    if _PLAIN.fullmatch(text) and not (either_way and either_way[1] != decimal):
        number = float(text.replace(",", "."))
        return number if math.isfinite(number) else None
    if grouped := _GROUPED.fullmatch(text):
        return float(f"{grouped[1].replace(grouped[2], '')}.{grouped[3] or 0}")
    return None


@dataclass(frozen=True)
class _Marks:
    certain: frozenset[str]
    doubtful: tuple[tuple[int, Cell, str], ...]  # line, cell and mark of the first such number with each mark


def decimal_marks(
    table: Table, columns: Iterable[Iterable[tuple[int, Cell]]], decimal: str | None = None, remedy: str | None = None
) -> list[str]:
    """The decimal mark of each column of (line, cell): from the column's own numbers, else from the others'."""
    found = [_marks(column) for column in columns]
    anywhere = frozenset().union(*(marks.certain for marks in found))
    return [decimal or _decide(table, marks, marks.certain or anywhere, remedy) for marks in found]


def _marks(column: Iterable[tuple[int, Cell]]) -> _Marks:
    certain: set[str] = set()
    doubtful: dict[str, tuple[int, Cell, str]] = {}
    seen: set[str] = set()
    for line, cell in column:
        if not isinstance(cell, str) or cell in seen or len(cell) > _LONGEST:
            continue
        if "." in certain and _ORDINARY.fullmatch(cell):
            continue
        seen.add(cell)
        digits = _DIGITS.search(text := fold(cell))
        if digits is None or ":" in text or parse_number(digits[0]) is None:
            continue
        if either_way := _EITHER_WAY.fullmatch(digits[0]):
            doubtful.setdefault(either_way[1], (line, cell, either_way[1]))
        elif marks := [character for character in digits[0] if character in ".,"]:
            certain.add(marks[-1] if marks.count(marks[-1]) == 1 else ",."[marks[-1] == ","])
    return _Marks(frozenset(certain), tuple(doubtful.values()))


def _decide(table: Table, marks: _Marks, certain: frozenset[str], remedy: str | None) -> str:
    if len(certain) == 1:
        return next(iter(certain))
    # Commas between cells, like Python's own numbers, go with decimal points.
    points_are_usual = not certain and table.sheet is None and table.separator in (",", None)
    for line, cell, mark in marks.doubtful:
        if mark == "," or not points_are_usual:
            doubt = f"{table.place(line)}: the '{mark}' in {shown(cell)} may be a decimal mark or separate thousands."
            settings = () if remedy else ("decimal=.", "decimal=,")
            raise InputError(f"{doubt} {remedy or 'Name the decimal mark.'}", *settings, code="decimal-mark")
    return "."
