"""Dates, times of day and durations, as people and spreadsheets write them."""

import datetime as dt
import re
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from wq_trace.errors import InputError
from wq_trace.reading.cells import Cell, fold, shown, text_of
from wq_trace.reading.table import Table

ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first", "era": "year of the Japanese era first"}
_EXCEL_DAY_0 = dt.datetime(1899, 12, 30)
_FIRST_YEAR, _LAST_YEAR = 1905, 2199  # Excel hangs bare times on days in 1899, 1900 and 1904
ERAS = {"令和": 2018, "r": 2018, "平成": 1988, "h": 1988, "昭和": 1925, "s": 1925}
_LAST_REIWA = 15  # a higher year with no era named is taken for Heisei
_MONTH_NAMES = (
    "jan january januar janv janvier ene enero janeiro gennaio januari",
    "feb february februar fev fevr fevrier febrero fevereiro febbraio februari",
    "mar march marz maerz mrz mars marzo marco maart",
    "apr april avr avril abr abril aprile",
    "may mai mayo maio maggio mei",
    "jun june juni juin junio junho giugno",
    "jul july juli juil juillet julio julho luglio",
    "aug august aout ago agosto augustus",
    "sep sept september septembre septiembre set setembro settembre",
    "oct october okt oktober octobre octubre out outubro ottobre",
    "nov november novembre noviembre novembro",
    "dec december dez dezember decembre dic diciembre dezembro dicembre",
)
MONTHS = {name: month for month, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}
_CLOCK = re.compile(
    r"(?:(午前|午後) ?)?(?<![0-9:])([0-9]{1,2})"
    r"(?:(?::| ?h ?|時)([0-9]{2}|[0-9](?=分))分?(?::?([0-9]{2}(?:[.,][0-9]+)?)秒?)?|\.([0-9]{2})(?= ?(?:uhr|[ap]\.?m))"
    r"|時|(?= ?(?:uhr|h$|[ap]\.? ?m)))"
    r" ?(?:([ap])\.? ?m\.?|uhr|h|hrs?)? ?(z|utc|gmt|[+-][0-9]{2}(?::?[0-9]{2})?|[a-z]{1,2}[sde]t|brt)?$"
)
_DURATION = re.compile(r"(?:([0-9]+) days?,? )?([0-9]+):([0-5][0-9])(?::([0-5][0-9](?:\.[0-9]+)?))?")
_NUMERIC_DATE = re.compile(r"([0-9]{1,4}) ?([./-]) ?([0-9]{1,2}) ?\2 ?([0-9]{1,4})\.?")
_JAPANESE_DATE = re.compile(
    r"(令和|平成|昭和|[rhs])? ?([0-9]{1,4}|元) ?[年./-] ?([0-9]{1,2}) ?[月./-] ?([0-9]{1,2})日?"
)
_WEEKDAY = re.compile(r"\(\w{1,3}\)|^(?:mon|tue|wed|thu|fri|sat|sun|mo|di|mi|do|fr|sa|so)[a-z]*\.?,? ")
_DAY_AND_CLOCK = re.compile(r"([0-9./-]{8,10})[ T]([0-9]{1,2}:[0-9]{2}[0-9:.APMZ +-]{0,20})")
_SERIAL = re.compile(r"[2-7][0-9]{4}(?:[.,][0-9]+)?")


class Stamp(NamedTuple):
    days: dict[str, dt.date]  # for each order that gives a real date; the key is "" where the order is certain
    clock_h: float | None = None
    zone: str = ""


def parse_stamp(cell: Cell) -> Stamp | None:
    """A date, a time of day or both. None where the cell is neither."""
    if isinstance(cell, dt.datetime):
        days = {"": cell.date()} if _FIRST_YEAR <= cell.year <= _LAST_YEAR else {}
        return Stamp(days, _hours(cell), cell.tzname() or "") if cell.year <= _LAST_YEAR else None
    if isinstance(cell, dt.date):
        return parse_stamp(dt.datetime(cell.year, cell.month, cell.day))
    if isinstance(cell, dt.time):
        return Stamp({}, _hours(cell))
    if isinstance(cell, dt.timedelta):
        return Stamp({}, cell.total_seconds() / 3600) if dt.timedelta(0) <= cell <= dt.timedelta(1) else None
    # A logger's stamps are all different, but their days and their times of day are not.
    if isinstance(cell, str) and (halves := _DAY_AND_CLOCK.fullmatch(cell)):
        day, clock = _parse_text(halves[1]), _parse_text(halves[2])
        if day and clock and day.days:
            return Stamp(day.days, clock.clock_h, clock.zone)
    return _parse_text(text_of(cell)[:100])


@lru_cache(maxsize=100_000)
def _parse_text(text: str) -> Stamp | None:
    text = fold(text).removeprefix("'")
    if _SERIAL.fullmatch(text):
        return parse_stamp(_EXCEL_DAY_0 + dt.timedelta(seconds=round(float(text.replace(",", ".")) * 86400)))
    clock_h, zone = None, ""
    if clock := _CLOCK.search(text):
        clock_h, zone = _clock_hours(clock), clock[7] or ""
        if clock_h is None:
            return None
        text = re.sub(r"(?:(?<=[0-9])t| at| um| a| a las)$", "", text[: clock.start()].rstrip(" ,-_"))
        if not text or re.fullmatch(r"(?:1899|1900|1904)\D\d\d?\D\d\d?|\d\d?\D\d\d?\D(?:1899|1900|1904)", text):
            return Stamp({}, clock_h, zone)
    days = _days(_WEEKDAY.sub("", text).strip())
    return Stamp(days, clock_h, zone) if days else None


def parse_duration_h(cell: Cell) -> float | None:
    """Hours from h:mm, which may pass 24, or from what Excel makes of that."""
    if isinstance(cell, dt.timedelta):
        return cell.total_seconds() / 3600
    if isinstance(cell, dt.time):
        return _hours(cell)
    if isinstance(cell, dt.date):
        days = (dt.date(cell.year, cell.month, cell.day) - dt.date(1899, 12, 31)).days
        clock_h = _hours(cell) if isinstance(cell, dt.datetime) else 0.0
        return 24 * max(days, 0) + clock_h if -1 <= days < 60 else None  # Excel's calendar slips on day 60
    found = _DURATION.fullmatch(fold(cell)) if isinstance(cell, str) and len(cell) < 40 else None
    return None if found is None else int(found[1] or 0) * 24 + _sum_h(found[2], found[3], found[4])


def date_order(table: Table, stamps: Iterable[tuple[int, Cell, Stamp]], year_may_lead: bool = False) -> str | None:
    """The one order that fits every date. None where no date depends on it."""
    open_dates = [(line, cell, stamp.days) for line, cell, stamp in stamps if stamp.days and "" not in stamp.days]
    if not open_dates:
        return None
    fitting = {
        order: [days[order] for _, _, days in open_dates]
        for order in ORDERS
        if all(order in days for _, _, days in open_dates)
    }
    if not year_may_lead:
        fitting.pop("era", None)
    elif "era" in fitting and all(re.match(r"\d\. ?\d+\.", fold(text_of(cell))) for _, cell, _ in open_dates):
        return "era"
    if "dmy" in fitting and all(re.match(r"\d+\. ?\d+\.", text_of(cell)) for _, cell, _ in open_dates):
        fitting.pop("mdy", None)  # nobody writes the month first with dots
    spans = {order: max(days) - min(days) for order, days in fitting.items()}
    if len(fitting) > 1 and "ymd" in fitting and not year_may_lead and min(spans, key=spans.__getitem__) != "ymd":
        del fitting["ymd"]  # 25/04/24 is hardly 2025, unless that reading brings the dates closer together
    if not fitting:
        raise _conflict(table, open_dates)
    for line, cell, days in open_dates:
        if len({days[order] for order in fitting}) > 1:
            readings = " or ".join(f"{days[order]} ({ORDERS[order]})" for order in fitting)
            message = f"{table.place(line)}: {shown(cell)} may be {readings}. Say which is right."
            raise InputError(message, *(f"date_order={order}" for order in fitting), code="date-order")
    return next(iter(fitting))


def _conflict(table: Table, dates: list[tuple[int, Cell, dict[str, dt.date]]]) -> InputError:
    usual = max(ORDERS, key=lambda order: sum(order in days for _, _, days in dates))
    line, cell = next((line, cell) for line, cell, days in dates if usual not in days)
    fault = f"{table.place(line)}: {shown(cell)} does not have the {ORDERS[usual]}, as other dates do."
    return InputError(
        f"{fault} Correct it, or give the order to leave it out.", f"date_order={usual}", code="date-order"
    )


def _hours(moment: dt.datetime | dt.time) -> float:
    return (moment.hour * 3600 + moment.minute * 60 + round(moment.second + moment.microsecond / 1e6)) / 3600


def _sum_h(hours: str | int, minutes: str | None, seconds: str | None) -> float:
    return (int(hours) * 3600 + int(minutes or 0) * 60 + round(float((seconds or "0").replace(",", ".")))) / 3600


def _clock_hours(clock: re.Match[str]) -> float | None:
    hours, minutes, half = int(clock[2]), clock[3] or clock[5], clock[1] or clock[6]
    afternoon = half in ("p", "午後")
    if int(minutes or 0) > 59 or int((clock[4] or "0")[:2]) > 59 or (half and hours > 12 and not afternoon):
        return None
    if half and hours <= 12:
        hours = hours % 12 + 12 * afternoon
    total = _sum_h(hours, minutes, clock[4])
    return total if total <= 24 else None


def _days(text: str) -> dict[str, dt.date]:
    readings: dict[str, tuple[str, str | int, str]] = {}
    if found := _NUMERIC_DATE.fullmatch(text):
        a, _, b, c = found.groups()
        readings = {"": (a, b, c)} if len(a) == 4 else {"dmy": (c, b, a), "mdy": (c, a, b), "ymd": (a, b, c)}
        if len(a) <= 2 and 0 < int(a) <= 31:
            readings["era"] = (str(ERAS["令和" if int(a) <= _LAST_REIWA else "平成"] + int(a)), b, c)
    elif found := _JAPANESE_DATE.fullmatch(text):
        era, year = found[1], found[2].replace("元", "1")
        if era or len(year) == 4:
            readings = {"": (str(ERAS[era] + int(year)) if era else year, found[3], found[4])}
    elif re.fullmatch(r"[0-9]{8}", text):
        readings = {"": (text[:4], text[4:6], text[6:])}
    else:
        months = [MONTHS[word] for word in re.findall(r"[a-z]+", text) if word in MONTHS]
        digits = re.findall(r"[0-9]+", text)
        if months and len(digits) == 2:
            year, day = digits if len(digits[0]) == 4 else digits[::-1]
            readings = {"": (year, months[-1], day)}
    return {order: date for order, parts in readings.items() if (date := _real_date(*parts))}


def _real_date(year: str, month: str | int, day: str) -> dt.date | None:
    full = int(year) + (0 if len(year) != 2 else 2000 if int(year) < 69 else 1900)
    try:
        return dt.date(full, int(month), int(day)) if _FIRST_YEAR <= full <= _LAST_YEAR and len(day) <= 2 else None
    except ValueError:
        return None
