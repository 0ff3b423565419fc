"""The account of one file: how each sheet, block, column and row was read, and what must be asked."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from wq_trace.errors import InputError
from wq_trace.notices import Notice, notice, warning
from wq_trace.reading.cells import text_of
from wq_trace.reading.grid import Array, letter_of
from wq_trace.reading.table import Table
from wq_trace.samples.options import ROLES
from wq_trace.wording import count_of

Choices = Mapping[str, str | tuple[str, ...]]  # label: the settings that choose it
_ROWS_SHOWN, _COLUMNS_SHOWN, _MOST_LISTED = 60, 60, 200


class TableQuestion(InputError):
    """A table cannot be read until something is settled. `account` holds every open question."""

    account: dict[str, Any]


class Spot(NamedTuple):
    table: Table
    line: int = 0
    column: int = 0

    @property
    def cell(self) -> str:
        return f"{letter_of(self.column)}{self.line}" if self.line else ""

    def __str__(self) -> str:
        if self.line:
            return f"{self.table.place(self.line)} (cell {self.cell})"
        return self.table.name if self.table.sheet is None else f"{self.table.name}, sheet '{self.table.sheet}'"


class Question(NamedTuple):
    notice: Notice
    spot: Spot
    choices: dict[str, tuple[str, ...]]


@dataclass(eq=False)
class BlockAccount:
    table: Table
    lines: tuple[int, int]
    title: str
    key: str
    header_lines: list[int]
    reason: str = ""  # why it is not used
    columns: list[dict[str, str]] = field(default_factory=list)
    parameters: dict[str, tuple[str, str]] = field(default_factory=dict)  # name: role, reason

    @property
    def range(self) -> str:
        return f"A{self.lines[0]}:{self.columns[-1]['letter'] if self.columns else 'A'}{self.lines[1]}"


@dataclass(eq=False)
class Account:
    file: str
    tables: list[Table] = field(default_factory=list)
    blocks: list[BlockAccount] = field(default_factory=list)
    form: list[str] = field(default_factory=list)  # what saved corrections are matched by
    notes: list[str] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)
    questions: dict[object, Question] = field(default_factory=dict)
    _left: list[pd.DataFrame] = field(default_factory=list)

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def warn(self, code: str, text: str, *settings: str, elements: Iterable[str] = ()) -> None:
        if (new := warning(code, text, *settings, elements=elements).about(self.file)) not in self.notices:
            self.notices.append(new)

    def ask(self, code: str, spot: Spot, text: str, choices: Choices) -> None:
        """Reading goes on, so that one round shows as many questions as it can."""
        own = {label: (each,) if isinstance(each, str) else each for label, each in choices.items()}
        settings = tuple(dict.fromkeys(each[0] for each in own.values() if len(each) == 1))
        message = f"{spot}: {text} Choose: {'; '.join(own)}."
        if len(self.questions) < _MOST_LISTED:
            self.questions.setdefault((code, settings), Question(notice(code, "error", message, *settings), spot, own))

    def ask_instead(self, refusal: InputError, table: Table) -> None:
        """For a refusal whose settings are its choices."""
        choices = {f"{name.replace('_', ' ')} {value}": (f"{name}={value}",) for name, value in refusal.notice.cures}
        self.questions.setdefault(refusal.notice.code, Question(refusal.notice, Spot(table), dict(choices)))

    def leave(
        self, block: Array | int, lines: Array | list[int], reason: Any, site: Any = "", lost: bool = True
    ) -> None:
        """Rows that are not used. They are `lost` if they might have been samples, unlike a row of pH or a caption."""
        if len(lines):
            self._left.append(
                pd.DataFrame({"block": block, "line": lines, "site": site, "reason": reason, "lost": lost})
            )

    def left_out(self) -> pd.DataFrame:
        none = pd.DataFrame({"block": [0], "line": [0], "site": [""], "reason": [""], "lost": [False]})[:0]
        return pd.concat([none, *self._left]).drop_duplicates().sort_values(["block", "line"], kind="stable")

    def settle(self) -> None:
        """Stop here if a question is open."""
        if self.questions:
            first, *others = (question.notice for question in self.questions.values())
            more = f" After this, {count_of(len(others), 'more question')} will follow." if others else ""
            raise self.refusal(Notice(first.code, "error", first.message + more, cures=first.cures))

    def refusal(self, reason: Notice) -> TableQuestion:
        error = TableQuestion(reason)
        error.account = self.as_data()
        return error

    def as_data(self, summary: Iterable[str] = ()) -> dict[str, Any]:
        unused: dict[int, list[dict[str, Any]]] = {}
        for (block, reason), lines in self.left_out().groupby(["block", "reason"], sort=False)["line"]:
            unused.setdefault(block, []).append(
                {"reason": reason, "count": lines.nunique(), "lines": _runs(lines.unique())}
            )
        sheets = [self._sheet(table, unused) for table in self.tables]
        read = {table.sheet for table in self.tables}
        passed = [name for table in self.tables[:1] for name in table.other_sheets if name not in read]
        sheets += [
            {"name": name, "reason": "hidden, empty or not chosen", "lines": 0, "preview": [], "blocks": []}
            for name in passed
        ]
        questions = [
            {
                **{"code": asked.code, "message": asked.message, "sheet": spot.table.sheet, "cell": spot.cell},
                "choices": [{"label": label, "settings": list(settings)} for label, settings in choices.items()],
            }
            for asked, spot, choices in self.questions.values()
        ]
        return {
            "file": self.file,
            "form": self.form,
            "summary": list(summary),
            "roles": list(ROLES),
            "questions": questions,
            "sheets": sheets,
        }

    def _sheet(self, table: Table, unused: dict[int, list[dict[str, Any]]]) -> dict[str, Any]:
        blocks = {number: block for number, block in enumerate(self.blocks) if block.table is table}
        wanted = {spot.line for _, spot, _ in self.questions.values() if spot.table is table}
        for block in list(blocks.values())[:_ROWS_SHOWN]:
            wanted |= {*range(block.lines[0], min(block.header_lines[0], block.lines[0] + 10) + 6), *block.header_lines}
        rows = [row for at, row in enumerate(table.rows) if at < _ROWS_SHOWN or row.line in wanted]
        reasons = [block.reason for block in blocks.values()] or ["no header was recognised"]
        return {
            **{"name": table.sheet, "reason": reasons[0] if all(reasons) else "", "lines": table.rows[-1].line},
            "preview": [
                {"line": line, "cells": [text_of(cell)[:200] for cell in cells[:_COLUMNS_SHOWN]]}
                for line, cells in rows
            ],
            "blocks": [
                {
                    "range": block.range,
                    **{name: getattr(block, name) for name in ("title", "key", "header_lines", "reason", "columns")},
                    "parameters": [
                        {"name": name, "role": role, "reason": why} for name, (role, why) in block.parameters.items()
                    ],
                    "unused_rows": unused.get(number, []),
                }
                for number, block in blocks.items()
            ],
        }


def _runs(lines: Array) -> list[list[int]]:
    breaks = np.flatnonzero(np.diff(lines) > 1)
    return list(np.column_stack([lines[np.r_[0, breaks + 1]], lines[np.r_[breaks, -1]]]).tolist())
