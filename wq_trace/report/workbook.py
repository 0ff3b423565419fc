"""An xlsx workbook, written a row at a time, in which users' text stays text."""

import math
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from wq_trace.report.folder import plain

MAX_SHEET_ROWS = 1_048_575  # Excel's limit, less the header
_MAX_WIDTH = 100


def write_workbook(path: Path, sheets: Mapping[str, pd.DataFrame | Iterable[pd.DataFrame]]) -> None:
    """Write a sheet for each table, which may come in parts."""
    from xlsxwriter import Workbook
    from xlsxwriter.exceptions import FileCreateError

    with tempfile.TemporaryDirectory(dir=path.parent, ignore_cleanup_errors=True) as scratch:
        book = Workbook(path, {"constant_memory": True, "tmpdir": scratch, "use_zip64": True})
        bold, text = book.add_format({"bold": True, "bottom": 1}), book.add_format({"num_format": "@"})
        for name, tables in sheets.items():
            _write_sheet(book.add_worksheet(name), [tables] if isinstance(tables, pd.DataFrame) else tables, bold, text)
        try:
            book.close()
        except FileCreateError as error:
            raise error.args[0] from None


def summary_table(summary: Mapping[str, Any]) -> pd.DataFrame:
    """A row for each value in the summary, named by its path, such as `settings.mode`."""
    return pd.DataFrame(list(_leaves("", plain(dict(summary)))), columns=["item", "value"], dtype=object)


def _leaves(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict):
        for key, item in value.items():
            yield from _leaves(f"{name}.{key}" if name else key, item)
    elif isinstance(value, list):
        for item in value:
            yield from _leaves(name, item)
    elif value is not None:
        yield name, value


def _write_sheet(sheet: Any, parts: Iterable[pd.DataFrame], bold: Any, text: Any) -> None:
    row = 0
    for position, table in enumerate(parts):
        if position == 0:
            sheet.freeze_panes(1, 1)
            for column, name in enumerate(table.columns):
                sheet.set_column(column, column, _width(str(name), table[name]))
                _write_text(sheet, 0, column, str(name), bold)
        if row + len(table) > MAX_SHEET_ROWS:
            raise ValueError(f"The table {sheet.name} has more rows than a sheet can hold.")
        for cells in table.itertuples(index=False, name=None):
            row += 1
            for column, cell in enumerate(cells):
                if isinstance(cell, str):
                    # Excel shows a long cell in the text format as ####.
                    _write_text(sheet, row, column, cell, text if len(cell) < 256 else None)
                elif isinstance(cell, bool):
                    sheet.write_boolean(row, column, cell)
                elif cell is not None and cell is not pd.NA and math.isfinite(cell):
                    sheet.write_number(row, column, cell)
        sheet.autofilter(0, 0, row, len(table.columns) - 1)
    sheet.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})


def _write_text(sheet: Any, row: int, column: int, cell: str, style: Any) -> None:
    if cell.startswith("<r>") and cell.endswith("</r>"):
        # XlsxWriter would take this for its own markup and leave it unescaped.
        sheet.write_rich_string(row, column, cell[0], cell[1], cell[2:])
    elif cell:
        sheet.write_string(row, column, cell, style)


def _width(name: str, cells: pd.Series) -> int:
    from rich.cells import cell_len

    widest = max((cell_len(cell) for cell in cells.tolist() if isinstance(cell, str)), default=8)
    return min(max(widest + 2, cell_len(name) + 4), _MAX_WIDTH)
