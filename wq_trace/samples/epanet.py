"""EPANET's calibration files: lines of location, time and value."""

import re
from pathlib import Path

from wq_trace.network import Network
from wq_trace.reading.cells import Row, check_size, shown, trim
from wq_trace.reading.dates import parse_duration_h
from wq_trace.reading.numbers import parse_number
from wq_trace.reading.table import Table, encoding_note
from wq_trace.reading.text import read_text
from wq_trace.samples.quantities import quantity_in
from wq_trace.samples.records import Account, Entries, Entry, Reading
from wq_trace.samples.values import is_measurement
from wq_trace.samples.vocabulary import OTHER_QUANTITY

_WORD = re.compile(r'"([^"]*)"|(\S+)')


def read_calibration_file(path: str, encoding: str | None) -> tuple[Table, list[str]] | None:
    """The rows and the comments above them. None where the file is a table with a header."""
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
    notes = ("Format: EPANET calibration file (location, hours since the start, value).", encoding_note(text))
    return Table(path, tuple(rows), notes), comments[:100]


def calibration_entries(table: Table, comments: list[str], network: Network | None, account: Account) -> Entries:
    role, unit = quantity_in(comments)
    if not role and (other := OTHER_QUANTITY.best(comments)):
        account.warn("quantity-assumed", f"read as chlorine, but a comment says {shown(comments[other[0]])}.")
    role = role or "chlorine"
    account.notes.append(f"The values are read as {'THM' if role == 'thm' else role}.")
    if not unit and role == "chlorine" and network is not None and network.quality.file_unit_mg_l != 1:
        unit = "ug/l"  # EPANET compares the values with results in the network's own unit
    entries, site = [], ""
    for line, cells in table.rows:
        if len(cells) != 2 or not _is_time(cells[0]):
            site, cells = str(cells[0]), cells[1:]
        if len(cells) == 2:
            entries.append(Entry(line, site, {"hour": cells[0]}, "", {role: Reading(cells[1], unit)}))
        else:
            account.unused.append((line, site, "not a location, a time and a value"))
    return Entries(entries, {"hour": "elapsed"})


def _is_time(cell: object) -> bool:
    return parse_number(str(cell)) is not None or parse_duration_h(str(cell)) is not None
