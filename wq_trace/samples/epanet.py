"""EPANET's calibration files: lines of location, time and value."""

import re
from pathlib import Path

from wq_trace.reading.cells import Row, check_size, shown, trim
from wq_trace.reading.dates import parse_duration_h
from wq_trace.reading.headers import label_of
from wq_trace.reading.numbers import parse_number
from wq_trace.reading.table import Table, encoding_note
from wq_trace.reading.text import read_text
from wq_trace.samples.account import Account
from wq_trace.samples.blocks import Block
from wq_trace.samples.units import NAMES
from wq_trace.samples.values import is_measurement
from wq_trace.samples.vocabulary import CHLORINE_NAMED, MEASURES, OTHER_QUANTITY

_WORD = re.compile(r'"([^"]*)"|(\S+)')


def read_calibration_file(path: str, encoding: str | None, file_unit: str, account: Account) -> Block | None:
    """The lines under a header that says what they hold. None where the file is a table with its own header."""
    if Path(path).suffix.lower() in (".csv", ".tsv"):
        return None
    text = read_text(path, encoding)
    check_size(path, text.text.count("\n"), 0)
    rows: list[Row] = []
    comments = []
    for line, content in enumerate(text.text.split("\n"), 1):
        data, _, comment = content.partition(";")
        if cells := tuple(trim(quoted or bare) for quoted, bare in _WORD.findall(data[:1000])):
            if not rows and not (len(cells) == 3 and _is_time(cells[1]) and is_measurement(cells[2])):
                return None
            rows.append(Row(line, cells))
        elif comment and not rows:
            comments.append(comment.strip())
    if not any(_is_time(row.at(-2)) for row in rows[1:3] or rows if len(row.cells) > 1):
        return None
    account.notes += ["Format: EPANET calibration file (location, hours since the start, value).", encoding_note(text)]
    body, site = [], ""
    for row in rows:
        rest = row.cells
        if len(rest) != 2 or not _is_time(rest[0]):
            site, rest = str(rest[0]), rest[1:]
        if len(rest) == 2:
            body.append(Row(row.line, (site, *rest)))
        else:
            account.leave(0, [row.line], "not a location, a time and a value", site)
    header = Row(rows[0].line - 1, ("node", "elapsed", _measured(comments[:100], file_unit, account)))
    account.tables = [Table(path, tuple({row.line: row for row in (*rows, *body)}.values()), ())]
    return Block(account.tables[0], [], [header], header, body)


def _measured(comments: list[str], file_unit: str, account: Account) -> str:
    is_chlorine, is_thm = CHLORINE_NAMED.best(comments), MEASURES["thm"].best(comments)
    if not is_chlorine and not is_thm and (other := OTHER_QUANTITY.best(comments)):
        account.warn("quantity-assumed", f"read as chlorine, but a comment says {shown(comments[other[0]])}.")
    quantity = "thm" if is_thm and not is_chlorine else "chlorine"
    account.note(f"The values are read as {NAMES[quantity]}.")
    units = {unit for text in comments if "/" in (unit := label_of(text).unit)}
    # EPANET compares the values with results in the network's own unit.
    unit = units.pop() if len(units) == 1 and not (is_thm and is_chlorine) else file_unit * (quantity == "chlorine")
    return f"{quantity} {unit}".strip()


def _is_time(cell: object) -> bool:
    return parse_number(str(cell)) is not None or parse_duration_h(str(cell)) is not None
