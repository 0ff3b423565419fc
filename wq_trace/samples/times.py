"""When each sample was taken: hours since the start, or a date and a time of day."""

import datetime as dt
import math
import re
from typing import NamedTuple

from wq_trace.errors import InputError
from wq_trace.reading.cells import Cell, fold, shown, text_of
from wq_trace.reading.dates import ORDERS, Stamp, date_order, parse_duration_h, parse_stamp
from wq_trace.reading.headers import label_of
from wq_trace.reading.numbers import parse_number
from wq_trace.reading.table import Table
from wq_trace.samples.records import Account, Entries, SampleOptions
from wq_trace.samples.values import is_missing
from wq_trace.samples.vocabulary import ELAPSED
from wq_trace.wording import count_of, some_of

_PER_HOUR = {"min": 60, "s": 3600, "d": 1 / 24}
Lines = dict[Cell, int]  # each distinct cell of a column, and its first line


class When(NamedTuple):
    hour: float = math.nan
    time: dt.datetime | None = None
    clock_h: float = math.nan
    problem: str = ""


def read_times(found: Entries, table: Table, decimal: str, options: SampleOptions, account: Account) -> list[When]:
    columns: dict[str, Lines] = {}
    for entry in found.entries:
        for role, cell in entry.when.items():
            lines = columns.setdefault(role, {})
            if cell not in lines and not is_missing(cell):
                lines[cell] = entry.line
    columns = {role: lines for role, lines in columns.items() if lines}
    elapsed = _elapsed_role(columns, found, options, account)
    hours: dict[Cell, float | None] = {}
    if elapsed:
        unit = label_of(text_of(found.when_headers[elapsed])).unit
        hours = {cell: _hours(cell, unit, decimal) for cell in columns.pop(elapsed)}
        if unit in _PER_HOUR:
            account.notes.append(f"Elapsed time is converted from {unit} to hours.")
    stamps = {role: _stamps(role, lines, table, account) for role, lines in columns.items()}
    order = _order(columns, stamps, found, table, options, account)
    if zones := sorted({stamp.zone.upper() for read in stamps.values() for stamp in read.values() if stamp} - {""}):
        account.warn("time-zone", f"times marked {some_of(zones)} were taken as written, as the network's local time.")

    def when(cells: dict[str, Cell]) -> When:
        hour = hours.get(cells[elapsed], math.nan) if elapsed else math.nan
        if hour is None or hour < 0:
            why = "not a number or h:mm" if hour is None else "before the start of the run"
            return When(problem=f"hour {shown(cells[elapsed or ''])} is {why}")
        day, clock_h = None, None
        for role in ("datetime", "date", "hour", "time"):
            if role not in stamps or cells[role] not in stamps[role]:
                continue
            stamp = stamps[role][cells[role]]
            if stamp is None or (stamp.days and not stamp.days.keys() & {"", order}):
                return When(problem=f"{shown(cells[role])} is not a {'date' if 'date' in role else 'time of day'}")
            day = day or stamp.days.get("") or stamp.days.get(order)
            clock_h = clock_h if stamp.clock_h is None else stamp.clock_h
        if clock_h is None:
            return When(hour)
        time = dt.datetime.combine(day, dt.time()) + dt.timedelta(seconds=round(clock_h * 3600)) if day else None
        return When(hour, time, clock_h % 24)

    return [when(dict(entry.when)) for entry in found.entries]


def _elapsed_role(columns: dict[str, Lines], found: Entries, options: SampleOptions, account: Account) -> str | None:
    """The column of hours since the start. "Hour" and "Time" are each used for both meanings."""
    named = options.columns or {}
    dated = bool(columns.keys() & {"date", "datetime"})
    if "hour" in columns:
        header = found.when_headers["hour"]
        if "hour" in named or ELAPSED.match(header) or label_of(text_of(header)).unit in _PER_HOUR:
            return "hour"
        stamps = [parse_stamp(cell) for cell in columns["hour"] if parse_number(cell) is None]
        if 2 * sum(bool(stamp and stamp.days) for stamp in stamps) > len(columns["hour"]):
            return None
        within_a_day = all((_hours(cell, "", ".") or 0) <= 24 for cell in columns["hour"])
        if "date" in columns and len(columns) == 2 and (within_a_day or _has_leading_zero(columns["hour"])):
            doubt = f"{shown(header)} stands beside a date, so it was read as the time of day."
            account.warn("time-assumed", f"{doubt} If it counts from the start, name it as the hour.", "columns")
            return None
        return "hour"
    if "time" not in columns or dated or "time" in named:
        return None
    cells, header = columns["time"], shown(found.when_headers["time"])
    numbers = [number for cell in cells if (number := parse_number(cell)) is not None]
    serials = bool(numbers) and min(numbers) > 20000
    if (2 * len(numbers) > len(cells) and not serials and not _has_leading_zero(cells)) or any(
        (parse_duration_h(cell) or 0) > 24 for cell in cells
    ):
        doubt = f"{header} was read as hours since the start of the run. For times of day, name it as the time."
        account.warn("time-assumed", doubt, "columns")
        return "time"
    if not any((stamp := parse_stamp(cell)) and stamp.days for cell in cells):
        account.notes.append(f"{header} is the time of day, not hours since the start.")
    return None


def _has_leading_zero(cells: Lines) -> bool:
    return any(re.fullmatch(r"0\d{3}", text_of(cell)) for cell in cells)


def _hours(cell: Cell, unit: str, decimal: str) -> float | None:
    if isinstance(cell, str) and unit not in _PER_HOUR:
        cell = re.sub(r"(?<=\d) ?(?:h|hrs?|hours?|時間)$", "", fold(cell[:100]))
    number = parse_number(cell, decimal)
    return parse_duration_h(cell) if number is None else number / _PER_HOUR.get(unit, 1)


def _stamps(role: str, lines: Lines, table: Table, account: Account) -> dict[Cell, Stamp | None]:
    stamps = {cell: parse_stamp(cell) for cell in lines}
    if role in ("time", "hour"):
        numbers = {cell: n for cell in lines if stamps[cell] is None and (n := parse_number(cell)) is not None}
        stamps |= _numbers_as_clock(numbers, role, lines, table, account)
    elif any(stamp and stamp.days for stamp in stamps.values()) and not any(s and s.clock_h for s in stamps.values()):
        # Spreadsheets and databases write a bare date as midnight.
        stamps = {cell: stamp and stamp._replace(clock_h=None) for cell, stamp in stamps.items()}
    return stamps


def _numbers_as_clock(
    numbers: dict[Cell, float], role: str, lines: Lines, table: Table, account: Account
) -> dict[Cell, Stamp | None]:
    if not numbers:
        return {}
    values = list(numbers.values())
    fractional = [cell for cell, number in numbers.items() if number % 1]
    if not fractional and (max(values) >= 100 or _has_leading_zero(lines)):
        form, hours = "hhmm", [n // 100 + n % 100 / 60 if n % 100 < 60 else -1 for n in values]
    elif role == "time" and max(values) < 1:
        form, hours = "fractions of a day", [round(n * 86400) / 3600 for n in values]
    elif role == "hour" or not fractional or any(n % 1 > 0.595 for n in values):
        form, hours = "decimal hours", values
    elif all(re.fullmatch(r"\d\d?\.\d\d", cell) if isinstance(cell, str) else False for cell in numbers):
        form, hours = "h.mm", [n // 1 + round(n % 1 * 100) / 60 for n in values]
    else:
        raise InputError(
            f"{table.place(lines[fractional[0]])}: the time {shown(fractional[0])} may be decimal hours or hours and "
            "minutes. Write it as h:mm, or name it as the hour if it counts from the start of the run."
        )
    account.notes.append(f"Times of day written as numbers are read as {form}.")
    return {cell: Stamp({}, h) if 0 <= h <= 24 else None for cell, h in zip(numbers, hours, strict=True)}


def _order(
    columns: dict[str, Lines],
    stamps: dict[str, dict[Cell, Stamp | None]],
    found: Entries,
    table: Table,
    options: SampleOptions,
    account: Account,
) -> str:
    dates = [(columns[role][c], c, s) for role in stamps for c, s in stamps[role].items() if s and s.days]
    if all("" in stamp.days for _, _, stamp in dates):
        return ""
    japanese = any(re.search("[日時]", text_of(header)) for header in found.when_headers.values())
    order = options.date_order or date_order(table, dates, year_may_lead=japanese) or ""
    account.notes.append(f"Dates have the {ORDERS[order]} ({order}).")
    typed = [cell for _, cell, _ in dates if isinstance(cell, dt.date)]
    if typed and all(cell.day <= 12 for cell in typed) and any(cell.day != cell.month for cell in typed):
        account.warn(
            "date-order",
            f"some dates are text, and the spreadsheet converted {count_of(len(typed), 'other')} whose day is 12 or "
            "less. It may have swapped their day and month: check them.",
        )
    return order
