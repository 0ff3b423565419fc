"""What the sample reader takes, passes between its steps, and gives."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import pandas as pd

from wq_trace.errors import InputError
from wq_trace.notices import Notice, warning
from wq_trace.reading.cells import Cell

ROLES = ("site", "hour", "date", "time", "datetime", "chlorine", "thm", "temperature", "campaign")
COLUMNS = (
    *("file", "line", "campaign", "site", "node", "hour", "time", "clock_h"),
    *("chlorine_mg_l", "chlorine_below", "thm_ug_l", "thm_below", "temperature_c"),
)
UNUSED_COLUMNS = ("file", "line", "node", "reason")


@dataclass(frozen=True, eq=False)
class SampleOptions:
    """Settles what a file leaves open."""

    encoding: str | None = None
    sheet: str | int | None = None  # a name, or a position counted from 1
    columns: Mapping[str, str] = field(default_factory=dict)  # role: header
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    chlorine: Literal["free", "total"] | None = None
    decimal: Literal[".", ","] | None = None
    detection_limit_mg_l: float | None = None  # of chlorine, for "ND" and its kin
    sites: str | os.PathLike[str] | pd.DataFrame | Mapping[str, str] | None = None

    def __post_init__(self) -> None:
        for option, value, allowed in (
            ("date_order", self.date_order, ("dmy", "mdy", "ymd")),
            ("chlorine", self.chlorine, ("free", "total")),
            ("decimal", self.decimal, (".", ",")),
            *(("columns", role, ROLES) for role in self.columns or ()),
        ):
            if value is not None and value not in allowed:
                raise InputError(f"'{value}' is not one of: {' '.join(allowed)}", option, code="bad-setting")
        limit = self.detection_limit_mg_l
        if limit is not None and not (isinstance(limit, int | float) and 0 < limit < float("inf")):
            message = f"The detection limit cannot be '{limit}'. Give a number of mg/L above 0, such as 0.02."
            raise InputError(message, "detection_limit_mg_l", code="bad-setting")


@dataclass(frozen=True, eq=False)
class Samples:
    table: pd.DataFrame  # COLUMNS; where a value is `below`, it is the detection limit
    unused: pd.DataFrame  # UNUSED_COLUMNS
    notes: tuple[str, ...] = ()  # how the file was read
    notices: tuple[Notice, ...] = ()
    unknown_sites: Mapping[str, list[str]] = field(default_factory=dict)  # site: closest node ids

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(each.message for each in self.notices)


class Reading(NamedTuple):
    """A measurement as written."""

    cell: Cell
    unit: str = ""
    flag: str = ""  # from a column of qualifiers, folded
    limit: Cell = ""  # from a column of detection limits


class Entry(NamedTuple):
    """What one row says of one site, whatever the layout."""

    line: int
    site: Cell
    when: Mapping[str, Cell]  # by role: hour, date, time, datetime
    campaign: Cell
    readings: Mapping[str, Reading]  # by role: chlorine, thm, temperature


@dataclass(frozen=True, eq=False)
class Account:
    """Collects what the user is told about one file."""

    file: str
    notes: list[str] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)
    unused: list[tuple[int, str, str]] = field(default_factory=list)  # line, node or site, reason

    def warn(self, code: str, text: str, *settings: str, elements: Iterable[str] = ()) -> None:
        self.notices.append(warning(code, text, *settings, elements=elements).about(self.file))


@dataclass(frozen=True, eq=False)
class Entries:
    entries: list[Entry]
    when_headers: Mapping[str, Cell]  # by role
    row_per_quantity: bool = False
