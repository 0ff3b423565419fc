"""Rows from the sheets of an xlsx, xls or ods workbook."""

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from wq_trace.errors import InputError
from wq_trace.reading.cells import MAX_CELLS, Row, check_size, fold, trim
from wq_trace.reading.comments import cell_comments
from wq_trace.reading.number_formats import has_unread_signs, shown_numbers
from wq_trace.wording import some_of

SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
MAX_UNPACKED_BYTES = 300_000_000

_FILLED_CELL = re.compile(rb"""\sr=["']([A-Za-z]{1,9})(\d{1,12})["'][^<>]{0,200}(?<!/)>(?!</)""")
_STRING_COUNT = re.compile(rb"""uniqueCount=["'](\d{1,30})""")
_ODS_TAG = re.compile(rb"<table:(table|table-row|table-cell|covered-table-cell)(\s[^<>]*|/)?>")
_ODS_REPEAT = re.compile(rb"""-repeated=["'](\d{1,30})""")


class Workbook:
    def __init__(self, data: bytes, name: str) -> None:
        from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

        self._name, self._data = name, data
        self.merged: dict[str, dict[int, list[int]]] = {}  # of each sheet that has been read
        with self._refusing_damage():
            if data.startswith(SIGNATURES[0]):
                _check_expansion(data, name)
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(data))
            self.has_unread_signs = has_unread_signs(data)
        sheets = [sheet for sheet in self._book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        self.sheets = [sheet.name for sheet in sheets]
        self.visible = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]

    def rows(self, sheet: str, as_shown: bool = False) -> list[Row]:
        with self._refusing_damage():
            content = self._book.get_sheet_by_name(sheet)
            if content.end is None:
                return []
            check_size(self._name, content.end[0] + 1, (content.end[0] + 1) * (content.end[1] + 1))
            grid = content.to_python(skip_empty_area=False)
            for row, column, text in shown_numbers(self._data, sheet) if as_shown else ():
                grid[row][column] = text
            self.merged[sheet] = _fill_merged(grid, content.merged_cell_ranges or [])
        rows = (Row(line, tuple(map(_cell, cells))) for line, cells in enumerate(grid, 1))
        return [row for row in rows if row.filled]

    def comments(self, sheet: str) -> dict[tuple[int, int], str]:
        with self._refusing_damage():
            return cell_comments(self._data, sheet)

    @contextmanager
    def _refusing_damage(self) -> Iterator[None]:
        try:
            yield
        except (InputError, KeyboardInterrupt, SystemExit):
            raise
        except BaseException:  # a panic in calamine is not an Exception
            raise InputError(
                f"{self._name} cannot be opened as a workbook: it is damaged, has a password or is another kind of "
                "file. Open it in a spreadsheet program, and save it as .xlsx or CSV without a password."
            ) from None


def find_sheet(file: str, sheet: str | int, sheets: list[str], visible: list[str]) -> str:
    """A sheet by name, or by position counted from 1."""
    if isinstance(sheet, str) and sheet in sheets:
        return sheet
    by_position = {str(position): name for position, name in enumerate(visible, 1)}
    by_name = {fold(name): name for name in sheets} if isinstance(sheet, str) else {}
    if found := (by_position | by_name).get(fold(str(sheet))):
        return found
    message = f"{file} has no sheet '{sheet}'. Choose one of: {some_of(sheets, 20)}."
    raise InputError(message, "sheet", code="bad-setting")


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        return trim(value)
    return str(value).upper() if isinstance(value, bool) else value


def _fill_merged(grid: list[list[Any]], merged: list[tuple[tuple[int, int], tuple[int, int]]]) -> dict[int, list[int]]:
    """A cell merged downwards belongs to each of its rows. Gives the lines filled in each column."""
    filled: dict[int, list[int]] = {}
    budget = sum(map(len, grid))  # only overlapping ranges, which no program writes, could use it up
    for (top, left), (bottom, _) in merged:
        for below in range(top + 1, min(bottom + 1, len(grid))):
            if (budget := budget - 1) < 0:
                raise ValueError("merged cells overlap")
            if left < len(grid[top]):
                grid[below][left] = grid[top][left]
                filled.setdefault(left, []).append(below + 1)
    return filled


def _check_expansion(data: bytes, name: str) -> None:
    """calamine allocates a sheet's whole rectangle, so one far cell in a tiny file could exhaust the memory."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise InputError(
                f"{name} unpacks to more than {MAX_UNPACKED_BYTES // 10**6} MB. Save the sheet you need as CSV."
            )
        if "xl/workbook.bin" in archive.namelist():
            raise InputError(f"{name} is a binary workbook (.xlsb). Save it as .xlsx or CSV.")
        for part in archive.infolist():
            if not part.filename.lower().endswith(".xml"):
                continue
            xml = archive.read(part)
            if part.filename == "content.xml":
                rows, columns = _ods_extent(xml)
            else:
                rows, columns = _xlsx_extent(xml)
            check_size(name, rows, rows * columns)
            if (strings := _STRING_COUNT.search(xml, 0, 4096)) and int(strings[1]) > MAX_CELLS:
                check_size(name, 0, int(strings[1]))


def _xlsx_extent(xml: bytes) -> tuple[int, int]:
    rows, columns = 0, 0
    letters = set()
    for cell in _FILLED_CELL.finditer(xml):
        letters.add(cell[1])
        rows = max(rows, int(cell[2]))
    for column in letters:
        columns = max(columns, sum((letter - 64) * 26**place for place, letter in enumerate(column.upper()[::-1])))
    return rows, columns


def _ods_extent(xml: bytes) -> tuple[int, int]:
    rows = columns = row = column = 0
    for tag in _ODS_TAG.finditer(xml):
        attributes = tag[2] or b""
        repeat = int(found[1]) if (found := _ODS_REPEAT.search(attributes)) else 1
        if tag[1] == b"table":
            row = 0
        elif tag[1] == b"table-row":
            row, column = row + repeat, 0
        else:
            column += repeat
            if b"office:" in attributes:
                rows, columns = max(rows, row), max(columns, column)
    return rows, columns
