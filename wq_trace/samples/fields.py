"""A block's columns, each with what the rows of headers above it say."""

import re
from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property

from wq_trace.reading.cells import Cell, Row, check_size, fold, shown, text_of
from wq_trace.reading.grid import Column, columns_of, letter_of
from wq_trace.reading.headers import unit_of
from wq_trace.reading.periods import elapsed_h, is_month, stamp_role
from wq_trace.samples import vocabulary as words
from wq_trace.samples.account import Spot
from wq_trace.samples.blocks import Block, row_label
from wq_trace.samples.headings import Heading, Knows, calendar_part, heading_of, role_of, without_limit
from wq_trace.samples.options import WHEN
from wq_trace.samples.values import is_measurement, is_missing

_ROUND = re.compile(
    r"(?:\d{4}[ -]?)?(?:(?:q|qtr|quarter|round|week|wk|survey) ?\d\d?|\d(?:st|nd|rd|th)? ?(?:q|qtr|quarter)"
    r"|spring|summer|autumn|fall|winter|第\d\d?(?:回|四半期))(?:[ /-]*\d{4})?"
)


@dataclass(eq=False)
class Field:
    spot: Spot  # of its header
    cells: Column
    levels: list[str] = field(default_factory=list)  # its headers from the top down, without dates and units
    unit: str = ""  # from a row of units
    when: dict[str, Cell] = field(default_factory=dict)  # role: what a header says of all its cells
    marks: list[tuple[str, str, str]] = field(
        default_factory=list
    )  # role, label and text, from rows such as "Sample type"
    name: str = ""
    key: str = ""  # what the user calls it in `roles`
    role: str = ""
    reason: str = ""  # why it is not used, or how it is
    is_given: bool = False
    heading: Heading = Heading()

    @property
    def at(self) -> int:
        return self.spot.column

    @property
    def own(self) -> str:
        return self.levels[-1] if self.levels else ""

    @property
    def shown(self) -> str:
        return (
            shown(self.name)
            if self.key == self.name
            else f"column {letter_of(self.at)} {shown(self.name)}".removesuffix(" ''")
        )

    @cached_property
    def is_numeric(self) -> bool:
        figures = self.cells.share(is_measurement)
        return figures > 0 and 2 * figures >= 1 - self.cells.share(is_missing)

    def drop(self, reason: str) -> None:
        self.role, self.reason = "unused", reason


def fields_of(block: Block, body: list[Row], knows: Knows) -> list[Field]:
    width = max(len(row.cells) for row in (*block.head, *body))
    check_size(block.table.name, 0, width * len(body))
    fields = [
        Field(Spot(block.table, block.header.line, at), cells) for at, cells in enumerate(columns_of(body, width))
    ]
    written: list[list[str]] = [[] for _ in fields]
    for level, row in enumerate(block.head):
        start, role = row_label(row)
        label = text_of(row.at(start))
        if role and row is block.header:
            fields[start].levels.append(label)
        for at, cell in enumerate(_spread(block.head, level, width, start, role)):
            own, text = fields[at], text_of(cell)
            if at <= start or cell == "" or role == "unused" or text in written[at] or (role and is_missing(cell)):
                continue
            if role and role not in WHEN:
                own.marks.append((role, label, text))
                continue
            written[at].append(text.removesuffix(" 00:00:00"))
            if kind := stamp_role(cell) or "month" * is_month(cell):
                own.when["hour" if role == "hour" or elapsed_h(cell) is not None else kind] = cell
            elif _ROUND.fullmatch(fold(text)) and not knows(text):
                own.when["campaign"] = text
            elif role and is_measurement(cell):
                own.when[role] = cell
            elif own.levels and not calendar_part(cell) and (unit := unit_of(cell)) is not None:
                own.unit = unit
            elif not is_missing(cell):
                own.levels.append(without_limit(text))
            if role in WHEN:
                own.when[f"label of {role}"] = label
    names = Counter(fold(" ".join(each)) for each in written)
    for own, each in zip(fields, written, strict=True):
        own.name = " ".join(each) or own.own
        own.key = own.name if own.name and names[fold(own.name)] <= 1 else letter_of(own.at)
    return [own for own in fields if own.name or own.cells.some]


def take_corner(fields: list[Field], knows: Knows) -> str:
    """The first header of a cross table, if it says what the numbers are and not what its own column holds."""
    if len(fields) < 2 or fields[0].is_numeric:
        return ""
    first, *others = fields
    has_sites = first.cells.share(lambda cell: knows(text_of(cell))) > 0.5
    has_dates = first.cells.share(stamp_role) > 0.2
    is_named = bool(heading_of(first.name).quantity) and not words.SAMPLING.mentioned(first.name)
    is_cross = any(knows(each.own) or (is_named and each.is_numeric) if has_dates else each.when for each in others)
    is_label = role_of(first.name)[0] in ("site", "parameter", *WHEN)
    is_quantity = is_named or ((has_sites or has_dates) and re.search(r"\(.+\)$", first.name))
    if (
        not is_cross
        or is_label
        or not is_quantity
        or first.cells.share(lambda cell: heading_of(text_of(cell)).quantity)
    ):
        return ""
    corner, first.levels = first.name, ["Date" if has_dates else "Site"]
    return corner


def _spread(head: list[Row], level: int, width: int, start: int, role: str) -> list[Cell]:
    """A row of headers with each merged cell repeated over the columns that it spans."""
    row, above, below = head[level], head[:level], head[level + 1 :]
    cells: list[Cell] = []
    spanning: Cell = ""
    for at in range(width):
        cell, is_over = row.at(at), any(each.at(at) not in ("", row.at(at)) for each in below)
        starts_anew = any(each.at(at) != "" for each in above)
        if role in ("date", "datetime", "month", "year"):
            is_over, starts_anew = is_over or starts_anew, False
        if cell != "":
            spanning = cell if is_over and at > start else ""
        elif starts_anew or not is_over:
            spanning = ""
        cells.append(spanning if cell == "" else cell)
    return cells
