"""Cells and rows, whatever kind of file they came from."""

import datetime as dt
import re
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

from wq_trace.errors import InputError

Cell = str | float | dt.date | dt.time | dt.timedelta  # an empty cell is ""

MAX_FILE_BYTES = 100_000_000
MAX_ROWS = 1_000_000
MAX_CELLS = 20_000_000

_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff\u00ad"))
_ACCENT = re.compile("[\u0300-\u036f]")
_WHOLE_NUMBER = re.compile(r"([0-9]+)(?:[.,]0+)?")


class Row(NamedTuple):
    line: int  # as the user's editor or spreadsheet numbers it
    cells: tuple[Cell, ...]

    def at(self, column: int | None) -> Cell:
        return self.cells[column] if column is not None and column < len(self.cells) else ""

    @property
    def filled(self) -> int:
        return len(self.cells) - self.cells.count("")


def trim(text: str) -> str:
    text = (text if text.isascii() else text.translate(_INVISIBLE)).strip()
    # Exports write ="007" to stop Excel from dropping the zeros.
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text


def text_of(cell: Cell) -> str:
    """The cell as a spreadsheet shows it: 12.0 is "12"."""
    if isinstance(cell, float):
        return f"{cell:.15g}"
    return str(cell)


def shown(cell: Cell) -> str:
    """The cell in quotes, cut short for a message."""
    text = " ".join(text_of(cell)[:200].split())
    return f"'{text}'" if len(text) <= 60 else f"'{text[:57]}...'"


def fold(text: str) -> str:
    """Text without its differences of case, width, accents and spacing."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", _ACCENT.sub("", unicodedata.normalize("NFKD", text)))
        text = text.casefold().replace("œ", "oe")
        text = text.replace("\u2212", "-").replace("\u2013", "-").replace("\u2010", "-").replace("\u2019", "'")
    return " ".join(text.casefold().split())


def loose_id(name: str) -> str:
    """What is left of an id after a spreadsheet or a typist has had it: 007, 7.0 and a full-width 7 agree."""
    folded = fold(name).removeprefix("'")
    whole = _WHOLE_NUMBER.fullmatch(folded)
    return whole[1].lstrip("0") or "0" if whole else folded


class IdFinder:
    """Finds the id that a cell means: the exact one, else the only one that agrees loosely."""

    def __init__(self, ids: Iterable[str]) -> None:
        self._exact = dict.fromkeys(ids)
        self._loose: dict[str, list[str]] = {}
        for name in self._exact:
            self._loose.setdefault(loose_id(name), []).append(name)

    def alike(self, name: str) -> list[str]:
        return self._loose.get(loose_id(name), [])

    def find(self, name: str) -> str | None:
        if name in self._exact:
            return name
        alike = self.alike(name)
        return alike[0] if len(alike) == 1 else None


def check_size(name: str, rows: int, cells: int) -> None:
    for count, most, what in ((rows, MAX_ROWS, "rows"), (cells, MAX_CELLS, "cells")):
        if count > most:
            raise InputError(
                f"{name} spans more than {most:,} {what}. Delete the rows and columns you do not need, or split it."
            )
