"""Parts of dates: a month, a year, or a day that leaves its year to the title."""

import re
from functools import lru_cache

from wq_trace.reading.cells import Cell, fold, text_of
from wq_trace.reading.dates import ERAS, MONTHS, parse_stamp

NO_YEAR = 2196  # stands in for a year that is not known, so that days stay apart; it has a 29 February
_YEAR = re.compile(r"(?<![\w.,#/-])((?:19|20)\d\d)(?![\d.,])|(令和|平成|昭和|\b[rh]) ?(\d\d?|元)(?= ?年|\.)", re.ASCII)
_NUMBERED_MONTH = re.compile(r"(?<!\d)(\d\d?)月|^(?:\d{4}|[rh]\d\d?)[-/.](\d\d?)$|(?<![\d/.-])(\d\d?)[-/.]\d{4}\b")
_ELAPSED = re.compile(r"(?:t ?= ?)?(\d+(?:[.,]\d+)?) ?(?:h|hrs?|hours?|時間|(min|mins|minutes)|( d|days?))")


def year_in(text: str) -> int | None:
    found = _YEAR.search(fold(text).replace("_", " "))
    return None if not found else int(found[1]) if found[1] else ERAS[found[2]] + int(found[3].replace("元", "1"))


def month_in(text: str) -> int | None:
    """A short name such as "set" or "may" counts only alone or beside a number."""
    folded = fold(text)
    if found := _NUMBERED_MONTH.search(folded):
        return month if 1 <= (month := int(found[1] or found[2] or found[3])) <= 12 else None
    names = re.findall("[a-z]+", folded)
    is_clear = len(names) == 1 or year_in(text) is not None
    months = {MONTHS[name] for name in names if name in MONTHS and (is_clear or len(name) > 4)}
    return months.pop() if len(months) == 1 else None


def is_month(cell: Cell) -> bool:
    if not isinstance(cell, str) or len(cell) > 20 or month_in(cell) is None:
        return False
    return all(word in MONTHS or word in "rh" for word in re.findall("[a-z]+", fold(cell))) and "日" not in cell


def with_year(cell: Cell, year: int, month_first: bool = False) -> str | None:
    """A whole date from 5/14, 14-May or 5月14日; None for anything else."""
    text = re.sub(r" ?\(\w{1,3}\)", "", fold(text_of(cell)[:40]))
    if found := re.fullmatch(r"(\d\d?)(?:([/-])|(\.)(?=\d\d?\.)|月)(\d\d?)[.日]?( \d\d?:\d\d.*)?", text):
        first, mark, second, clock = found[1], found[2] or found[3], found[4], found[5] or ""
        whole = f"{year}-{first}-{second}" if month_first or not mark else mark.join((first, second, str(year)))
        return whole + clock if parse_stamp(whole + clock) else None
    is_named = re.fullmatch(r"\d\d?[ .-]*[a-z]+\.?|[a-z]+\.? \d\d?", text)
    return f"{text} {year}" if is_named and parse_stamp(f"{text} {year}") else None


@lru_cache(maxsize=8192)
def stamp_role(cell: Cell) -> str:
    """Whether a cell is a "date" or a "time" of day; else "". A bare number is neither."""
    if (
        isinstance(cell, int | float)
        or re.fullmatch(r"[\d.,]{0,7}(?<!\.)|\d+[.,]\d+", text := text_of(cell))
        and text.count(".") < 2
    ):
        return ""
    if stamp := parse_stamp(cell):
        return "date" if stamp.days else "time"
    return "date" if with_year(text, NO_YEAR) else "time" * bool(elapsed_h(cell) is not None)


def elapsed_h(cell: Cell) -> float | None:
    """Of a time that carries its unit, such as 24 h or 30 min."""
    found = isinstance(cell, str) and _ELAPSED.fullmatch(fold(cell[:40]))
    return float(found[1].replace(",", ".")) * (1 / 60 if found[2] else 24 if found[3] else 1) if found else None
