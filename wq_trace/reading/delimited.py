"""Split text into rows and cells, finding the separator."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from functools import lru_cache
from itertools import islice

from wq_trace.errors import InputError
from wq_trace.reading.cells import Row, check_size, trim

# In order of preference: commas and spaces also occur inside cells.
SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", "\uff0c": "commas", " ": "spaces"}
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t ]*', re.IGNORECASE)
_NUMBER = re.compile(r"[<+-]?\d{1,20}(?:[.,:]\d{1,20})?")
_UNSPLIT = re.compile(r"[;\t]<?\d{1,20}$")  # the front half of a number with a decimal comma
_LINES_TO_JUDGE = 300


def split_rows(text: str, name: str) -> tuple[list[Row], str]:
    """The rows that hold something, and the separator."""
    check_size(name, text.count("\n"), 0)
    lines = text.split("\n")
    if declared := _DECLARED.fullmatch(lines[0]):
        separator, lines[0] = declared[1], ""
        if separator == '"':
            raise InputError(f"{name}, line 1: a quotation mark cannot separate cells. Delete this line.")
    else:
        separator = _find_separator(lines)
    if separator == " ":
        lines = [line.strip() for line in lines]
    else:
        check_size(name, 0, text.count(separator))
    rows, cell_count = [], 0
    trimmed_once = lru_cache(maxsize=100_000)(trim)  # equal cells then share one string
    for line, cells in _records(lines, separator, name):
        cell_count += len(cells)
        check_size(name, 0, cell_count)
        if any(trimmed := tuple(map(trimmed_once, cells))):
            rows.append(Row(line, trimmed))
    return rows, separator


def _find_separator(lines: list[str]) -> str:
    head = [line[:5000] for line in islice(filter(str.strip, lines), _LINES_TO_JUDGE)]
    scores = {separator: _score(head, separator) for separator in SEPARATORS}
    scores[" "] /= 2
    best = max(scores.values())
    return next(separator for separator, score in scores.items() if score >= 0.8 * best) if best > 0 else ","


def _score(lines: list[str], separator: str) -> float:
    """The right separator splits many lines, into equal numbers of cells, and leaves numbers whole."""
    split = (next(csv.reader([line.strip(" ")], delimiter=separator, skipinitialspace=True)) for line in lines)
    rows = [cells for cells in split if len(cells) > 1]
    if not rows:
        return 0
    with_numbers = sum(any(_NUMBER.fullmatch(cell.strip()) for cell in cells) for cells in rows)
    unsplit = sum(any(_UNSPLIT.search(cell) for cell in cells) for cells in rows if separator not in "\t;")
    return len(rows) + max(Counter(map(len, rows)).values()) + with_numbers - 2 * unsplit


def _records(lines: list[str], separator: str, name: str) -> Iterator[tuple[int, list[str]]]:
    done = 0
    while done < len(lines):
        start = done
        rest = (lines[index] + "\n" for index in range(start, len(lines)))
        reader = csv.reader(rest, delimiter=separator, skipinitialspace=True, strict=True)
        try:
            for cells in reader:
                yield done + 1, cells
                done = start + reader.line_num
        except csv.Error:
            yield done + 1, _carelessly_quoted(lines[done], separator, f"{name}, line {done + 1}")
            done += 1


def _carelessly_quoted(line: str, separator: str, place: str) -> list[str]:
    """Text after a closing quote is harmless. A quote left open would swallow the rows below it."""
    try:
        cells = next(csv.reader([line + "\n"], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        raise InputError(f"{place}: a cell is too long to be part of a table. Export the file again.") from None
    if cells[-1].endswith("\n"):
        raise InputError(f'{place}: a quotation mark (") opens a cell and is not closed. Close it or delete it.')
    return cells
