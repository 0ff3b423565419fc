"""The one way in for tables: delimited text, workbooks and DataFrames."""

import datetime as dt
import numbers
import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from wq_trace.errors import InputError
from wq_trace.reading.cells import MAX_FILE_BYTES, Cell, Row, check_size, trim
from wq_trace.reading.delimited import SEPARATORS, split_rows
from wq_trace.reading.markup import has_signs_in_formats, is_markup, markup_sheets
from wq_trace.reading.text import Text, read_text
from wq_trace.reading.workbook import SIGNATURES, Workbook, find_sheet
from wq_trace.wording import some_of

TableSource: TypeAlias = str | os.PathLike[str] | pd.DataFrame


@dataclass(frozen=True, eq=False)
class Table:
    name: str  # for messages
    rows: tuple[Row, ...]  # never empty; titles and the header are among them, empty rows are not
    notes: tuple[str, ...]  # how it was read
    separator: str | None = None  # of a text file
    sheet: str | None = None  # of a workbook
    other_sheets: tuple[str, ...] = ()  # of the same workbook, whether read or not
    has_unread_signs: bool = False  # some number format shows a "<" that the cells lack
    comments: dict[tuple[int, int], str] = field(default_factory=dict)  # by line and column
    merged: dict[int, list[int]] = field(default_factory=dict)  # column: lines that repeat a cell merged downwards

    def place(self, line: int) -> str:
        return f"{self.name}, line {line}" if self.sheet is None else f"{self.name}, sheet '{self.sheet}', line {line}"


def read_table(source: TableSource, encoding: str | None = None, sheet: str | int | None = None) -> Table:
    """Read a table. Without `sheet`, a workbook gives its first visible sheet that holds anything."""
    return next(read_tables(source, encoding, sheet))


def read_tables(
    source: TableSource, encoding: str | None = None, sheet: str | int | None = None, as_shown: bool = False
) -> Iterator[Table]:
    """As `read_table`, but each such sheet in turn. `as_shown` keeps the signs and units of number formats."""
    if isinstance(source, pd.DataFrame):
        tables = iter([_from_frame(source)])
    elif is_workbook(source):
        tables = _from_workbook(source, sheet, as_shown)
    else:
        tables = _from_text(read_text(source, encoding), str(source), sheet)
    found = False
    for table in tables:
        if table.rows:
            found = True
            yield table
    if not found:
        name = "The DataFrame" if isinstance(source, pd.DataFrame) else str(source)
        raise InputError(f"{name}{'' if sheet is None else f', sheet {sheet},'} is empty. Save or export it again.")


def is_workbook(path: str | os.PathLike[str]) -> bool:
    """Judged by content, because files get renamed. Refuses a file that is too large to be a table."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"A table cannot be read from a {type(path).__name__}. Give a file name or a DataFrame.")
    try:
        if not Path(path).is_file():
            return False
        if Path(path).stat().st_size > MAX_FILE_BYTES:
            raise InputError(f"{path} is larger than {MAX_FILE_BYTES // 10**6} MB. Export only what you need.")
        with Path(path).open("rb") as file:
            return file.read(4) in SIGNATURES
    except (OSError, ValueError):
        return False  # read_text says what is wrong


def encoding_note(text: Text) -> str:
    return f"Encoding: {text.encoding}" + (" (guessed)." if text.guessed else ".")


def _from_text(text: Text, name: str, sheet: str | int | None) -> Iterator[Table]:
    if is_markup(text.text):
        if not (sheets := markup_sheets(text.text, name)):
            raise InputError(f"{name} is a web page or XML without a table. Save the table as .xlsx or CSV.")
        names = [each for each in sheets if each]
        for own in [find_sheet(name, sheet, names, names)] if sheet is not None and names else sheets:
            rows, merged, hidden = sheets[own]
            notes: tuple[str, ...] = ("Format: a web page or XML.", encoding_note(text))
            notes += (f"Text that the page hides was not read: {some_of(hidden, 3)}.",) * bool(hidden)
            others = tuple(n for n in names if n != own)
            yield Table(name, tuple(rows), notes, None, own, others, has_signs_in_formats(text.text), merged=merged)
        return
    rows, separator = split_rows(text.text, name)
    notes = (f"Format: text separated by {SEPARATORS.get(separator, repr(separator))}.", encoding_note(text))
    yield Table(name, tuple(rows), notes, separator=separator)


def _from_workbook(path: str | os.PathLike[str], sheet: str | int | None, as_shown: bool) -> Iterator[Table]:
    book = Workbook(Path(path).read_bytes(), str(path))
    for name in book.visible if sheet is None else [find_sheet(str(path), sheet, book.sheets, book.visible)]:
        among = f" of {len(book.visible)}" if sheet is None and len(book.visible) > 1 else ""
        notes, others = (f"Format: workbook, sheet '{name}'{among}.",), tuple(n for n in book.sheets if n != name)
        rows, comments = tuple(book.rows(name, as_shown)), book.comments(name) if as_shown else {}
        yield Table(
            str(path), rows, notes, None, name, others, book.has_unread_signs, comments, book.merged.get(name, {})
        )


def _from_frame(frame: pd.DataFrame) -> Table:
    """Lines are those of the frame saved as CSV: the header is line 1."""
    check_size("The DataFrame", len(frame), frame.size)
    dated = isinstance(frame.index, pd.DatetimeIndex)
    if dated and frame.index.name is None:
        frame = frame.rename_axis("datetime")
    if named := [name for name in frame.index.names if name is not None and name not in frame.columns]:
        frame = frame.reset_index(level=named)
    header = [" ".join(map(str, name)) if isinstance(name, tuple) else name for name in frame.columns]
    # Through numpy, so that a float32 keeps its type and with it its short decimal form.
    columns = [column.to_numpy() if column.dtype == np.float32 else column.tolist() for _, column in frame.items()]
    grid = [header, *zip(*columns, strict=True)]
    rows = (Row(line, tuple(map(_frame_cell, cells))) for line, cells in enumerate(grid, 1))
    return Table("DataFrame", tuple(row for row in rows if row.filled), ("Format: DataFrame.",))


def _frame_cell(value: Any) -> Cell:
    if isinstance(value, str):
        return trim(value)
    if pd.isna(value) is True:
        return ""
    if isinstance(value, bool | np.bool_):
        return str(value).upper()
    if isinstance(value, numbers.Integral):
        return int(value) if abs(int(value)) < 10**15 else str(value)
    if isinstance(value, float | np.floating):
        return float(str(value))
    if isinstance(value, pd.Timestamp):
        return value.to_pydatetime(warn=False)
    return value if isinstance(value, dt.date | dt.time | dt.timedelta) else str(value)
