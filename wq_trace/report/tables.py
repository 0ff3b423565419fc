"""CSV that a spreadsheet opens with the right characters, and in which users' text stays text."""

import codecs
import re
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

_FORMULA = re.compile(r"\s*[=+\-@＝＋－＠]")
_NUMBER = re.compile(r"[+-]?\d+(\.\d+)?")


def as_text(cell: object) -> object:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    runs = isinstance(cell, str) and len(cell) > 1 and _FORMULA.match(cell) and not _NUMBER.fullmatch(cell)
    return f"'{cell}" if runs else cell


def csv_text(table: pd.DataFrame, header: bool = True) -> str:
    safe = table.copy(deep=False)
    for name in table.select_dtypes(exclude=["number", "bool", "datetime"]):
        safe[name] = pd.Series([as_text(cell) for cell in table[name].tolist()], table.index, dtype=object)
    for name in table.columns[table.dtypes == "float64"]:  # Three times as quick as `float_format`.
        figures = [f"{value:.12g}" if value == value else "" for value in table[name].tolist()]
        safe[name] = pd.Series(figures, table.index, dtype=object)
    names = [str(as_text(name)) for name in table.columns]
    return str(safe.to_csv(index=False, header=names if header else False, float_format="%.12g", lineterminator="\n"))


def write_csv(path: Path, tables: pd.DataFrame | Iterable[pd.DataFrame]) -> None:
    """Excel needs a byte-order mark to read UTF-8; a plain ASCII file goes without, as some scripts trip on one."""
    marked = needs_mark = False
    with path.open("w", encoding="utf-8") as file:
        for position, table in enumerate([tables] if isinstance(tables, pd.DataFrame) else tables):
            text = csv_text(table, header=position == 0)
            needs_mark = needs_mark or not text.isascii()
            if position == 0 and needs_mark:
                text, marked = "\ufeff" + text, True
            file.write(text)
    if needs_mark and not marked:
        path.write_bytes(codecs.BOM_UTF8 + path.read_bytes())
