"""Join separate columns of year, month and day into a date, and of hour and minute into a time."""

import re
from dataclasses import replace

from wq_trace.reading.cells import Cell, Row, fold, text_of
from wq_trace.reading.headers import EXACT, Headed, columns_named
from wq_trace.samples.columns import role_of
from wq_trace.samples.records import Account, SampleOptions

_LEAD = (
    r"(?:(?:sampl(?:e|ing)|collection|date|datum|fecha|time|probenahme"
    r"|採水|採取|測定|調査|年月日|日付|日時|時刻|日)[ _]?)*"
)
_PARTS = {
    "year": "year|yr|yyyy|jahr|annee|ano|年|西暦",
    "month": "month|monat|mois|mes|月",
    "day": "day|dd|tag|jour|dia|日",
    "hour": "hour|hr|hh|stunde|heure|hora|時",
    "minute": "minute|min|minuto|分",
}


def join_calendar_parts(headed: Headed, options: SampleOptions, account: Account) -> Headed:
    named = options.columns or {}
    taken = {column for name in named.values() for column in columns_named(headed.header, name)}
    headers = {at: fold(text_of(cell)[:60]) for at, cell in enumerate(headed.header.cells) if at not in taken}
    found = {
        part: [at for at, header in headers.items() if re.fullmatch(rf"{_LEAD}(?:{words})", header)]
        for part, words in _PARTS.items()
    }
    # 採水日 may be a whole date or only its day, so a column counts as a part only if it holds small numbers.
    found["day"] = [at for at in found["day"] if _holds_days(headed, at)]
    place = {part: columns[0] for part, columns in found.items() if len(columns) == 1}
    others = (role_of(headed.header.at(at)) for at in headers if at not in place.values())
    roles = {role for role, match in others if match == EXACT} | set(named)
    if not place.keys() >= {"year", "month", "day"} or roles & {"date", "datetime"}:
        return headed
    joins = {"Date": [place["year"], place["month"], place["day"]]}
    if place.keys() >= {"hour", "minute"} and "time" not in roles:
        joins["Time"] = [place["hour"], place["minute"]]
    for name, columns in joins.items():
        account.notes.append(f"'{name}' is joined from {', '.join(map(headed.name_of, columns))}.")
    may_be_era = "年" in headers[place["year"]]

    def joined(row: Row, is_header: bool = False) -> Row:
        cells: list[Cell] = [*row.cells, *[""] * (len(headed.header.cells) - len(row.cells))]
        for name, columns in joins.items():
            parts = [re.sub(r"(?:\.0|[年月日時分])$", "", fold(text_of(row.at(at)))) for at in columns]
            for at in columns:
                cells[at] = ""
            if is_header:
                cells[columns[0]] = name
            elif any(parts):
                cells[columns[0]] = _date(parts, may_be_era) if name == "Date" else f"{parts[0]}:{_two(parts[1])}"
        return Row(row.line, tuple(cells))

    return replace(headed, header=joined(headed.header, True), body=tuple(map(joined, headed.body)))


def _holds_days(headed: Headed, column: int) -> bool:
    cells = [fold(text_of(cell)) for row in headed.body[:50] if (cell := row.at(column)) != ""]
    return 2 * sum(bool(re.fullmatch(r"\d\d?(?:\.0|日)?", cell)) for cell in cells) > len(cells)


def _two(number: str) -> str:
    return number.zfill(2) if number else "?"


def _date(parts: list[str], may_be_era: bool) -> str:
    """Text that can be read in one way or not at all."""
    year, month, day = parts
    if re.fullmatch(r"\d\d", year) and not may_be_era:
        year = ("20" if year < "70" else "19") + year
    if not (re.fullmatch(r"\d{4}", year) and month and day):
        return f"year {year or '?'}, month {month or '?'}, day {day or '?'}"
    return f"{year}-{_two(month)}-{_two(day)}" if month.isdigit() else f"{day} {month} {year}"
