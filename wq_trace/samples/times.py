"""When each result was taken: hours since the start, or a date and a time of day."""

import datetime as dt
import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from wq_trace.errors import InputError
from wq_trace.reading.cells import Cell, fold, shown, text_of
from wq_trace.reading.dates import ORDERS, Stamp, date_order, parse_duration_h, parse_stamp
from wq_trace.reading.grid import Array, Column, combinations
from wq_trace.reading.headers import label_of
from wq_trace.reading.numbers import parse_number
from wq_trace.reading.periods import NO_YEAR, elapsed_h, month_in, with_year, year_in
from wq_trace.reading.table import Table
from wq_trace.samples.account import Account, Spot
from wq_trace.samples.options import SampleOptions, zone_named
from wq_trace.samples.titles import zone_in
from wq_trace.samples.twelve_hours import is_afternoon, settle_afternoons
from wq_trace.samples.values import is_missing
from wq_trace.samples.vocabulary import ELAPSED
from wq_trace.wording import count_of, some_of

FIRST_UNKNOWN_DAY = dt.date(NO_YEAR, 1, 1).toordinal()
UNIX_DAY = dt.date(1970, 1, 1).toordinal()
_LAST_DUMMY_DAY = dt.date(1904, 1, 2).toordinal()
_SAME_TIME_H = 0.26  # one of two times may be rounded
# "3rd", "3日(火)" and "3 Tue" are days. "3 day mean" and "1-15" are not.
_DAY = re.compile(r"\d\d?(?=(?:\.0?|日|st|nd|rd|th)?[ ,]*(?:\(\w+\)|[a-z]{2,3}\.?|[a-z]+day|[月火水木金土日])?[*※]?$)")
_PER_HOUR = {"min": 60, "s": 3600, "d": 1 / 24}
_UNIT_WORDS = {"min": "min", "mins": "min", "minute": "min", "minutes": "min", "day": "d", "days": "d"}
_OFFSETS_H = {"z": 0, "utc": 0, "gmt": 0, "cet": 1, "cest": 2, "jst": 9, "brt": -3, "bst": 1}
_OFFSETS_H |= {"est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}


class Source(NamedTuple):
    """Cells that say part of when: a column, or what a header or a title says of many rows."""

    cells: Column
    header: str
    spot: Spot
    key: str = ""
    is_given: bool = False


class Times(NamedTuple):
    """For each row; NaN where it is not known."""

    hour: Array
    day: Array  # an ordinal, from FIRST_UNKNOWN_DAY on if the year is not known
    clock_h: Array
    problem: Array


def whole_dates(sources: dict[str, Source], from_april: bool) -> dict[str, Source]:
    """With year, month and day joined into a date."""
    parts: dict[str, Source] = {
        role: sources[role] for role in ("datetime", "date", "day", "month", "year") if role in sources
    }
    rest = {role: source for role, source in sources.items() if role not in ("day", "month", "year")}
    role = next(iter(parts), "year")
    if role == "year" or (
        role.startswith("date") and not parts[role].cells.share(lambda cell: with_year(cell, NO_YEAR))
    ):
        return rest
    japanese = _is_japanese(source.header for source in parts.values())
    groups, firsts = combinations(*(source.cells for source in parts.values()))
    dates = [_date({role: own.cells.at(row) for role, own in parts.items()}, japanese, from_april) for row in firsts]
    return rest | {role if role == "datetime" else "date": parts[role]._replace(cells=Column.of(dates).take(groups))}


def _date(parts: dict[str, Cell], japanese: bool, from_april: bool) -> Cell:
    year_text, month_text, day_text = (fold(text_of(parts.get(role, ""))) for role in ("year", "month", "day"))
    year = year_in(year_text + "年") or year_in(month_text) or (None if year_text else NO_YEAR)
    if re.fullmatch(r"\d\d", year_text) and not japanese:
        year = int(year_text) + (2000 if year_text < "70" else 1900)
    month = int(float(month_text)) if re.fullmatch(r"\d\d?(?:\.0)?", month_text) else month_in(month_text)
    if (written := parts.get("datetime", parts.get("date"))) is not None:
        stamp = parse_stamp(with_year(written, NO_YEAR, japanese) or "")
        is_next = from_april and stamp is not None and all(day.month < 4 for day in stamp.days.values())
        return with_year(written, year + is_next if year and year != NO_YEAR else NO_YEAR, japanese) or written
    day = _DAY.match(day_text)
    if "day" not in parts:
        return f"{NO_YEAR + (year or 0) % 4}-{month}-1" if month else month_text  # only to keep the months apart
    if not day_text:
        return ""
    if "month" not in parts:
        year, month = NO_YEAR, 1
    if not (year and month and day):
        return f"year {year_text or '?'}, month {month_text or '?'}, day {day_text}"
    return f"{year + (from_april and month < 4 and not year_in(month_text))}-{month}-{day[0]}"


def _is_japanese(headers: Iterable[str]) -> bool:
    return any(re.search("[年日時]", header) for header in headers)


def find_order(sources: list[tuple[Source, Array]], options: SampleOptions, account: Account) -> str:
    """The order of day, month and year throughout a file, from its dates and their lines."""
    open_dates: dict[object, tuple[int, Cell, Stamp]] = {}
    typed: list[dt.date] = []
    table: Table | None = None
    for source, lines in sources:
        for cell, first in zip(source.cells.values, source.cells.first_rows, strict=True):
            if isinstance(cell, dt.date):
                typed.append(cell)
            elif text_of(cell)[4:5] != "-" and (stamp := parse_stamp(cell)) and stamp.days and "" not in stamp.days:
                open_dates.setdefault(tuple(stamp.days.items()), (int(lines[first]), cell, stamp))
                table = table or source.spot.table
    if table is None:
        return ""
    try:
        japanese = _is_japanese(source.header for source, _ in sources)
        order = options.date_order or date_order(table, open_dates.values(), year_may_lead=japanese) or ""
    except InputError as refusal:
        account.ask_instead(refusal, table)
        order = refusal.notice.cures[0][1] or ""
    misfits = [(line, cell) for line, cell, stamp in open_dates.values() if order not in stamp.days]
    for other in ("dmy", "mdy") if misfits and options.date_order else ():
        if all(other in stamp.days for _, _, stamp in open_dates.values()):
            text = f"{shown(misfits[0][1])} (line {misfits[0][0]}) cannot have the {ORDERS[order]}"
            text += f", and every date can have the {ORDERS[other]}."
            account.warn("date-order", f"{text} If they do, the dates that were read are wrong.", f"date_order={other}")
    account.note(f"Dates have the {ORDERS[order]} ({order}).")
    if typed and all(cell.day <= 12 for cell in typed) and any(cell.day != cell.month for cell in typed):
        doubt = (
            f"some dates are text, and the spreadsheet converted {count_of(len(typed), 'other')} whose "
            "day is 12 or less."
        )
        account.warn("date-order", f"{doubt} It may have swapped their day and month: check them.")
    return order


@dataclass(frozen=True, eq=False)
class TimeReader:
    order: str
    options: SampleOptions
    account: Account

    def read(self, sources: dict[str, Source], lines: Array, decimal: str) -> Times:
        rows = len(lines)
        sources = {role: own for role, own in sources.items() if not all(map(is_missing, own.cells.values))}
        hour, day, clock_h = np.full((3, rows), math.nan)
        times = Times(hour, day, clock_h, np.full(rows, "", object))
        if "minute" in sources and "hour" in sources:
            hours, minutes = sources.pop("hour"), sources.pop("minute").cells
            groups, firsts = combinations(hours.cells, minutes)
            pairs = (
                [re.sub(r"\.0$|[時分]", "", text_of(each.at(row))) for each in (hours.cells, minutes)] for row in firsts
            )
            joined = Column.of(
                [f"{hour}:{minute.zfill(2) if minute else '?'}" if hour or minute else "" for hour, minute in pairs]
            )
            sources.setdefault("time", hours._replace(cells=joined.take(groups), is_given=True))
        if elapsed := self._elapsed_role(sources):
            self._read_elapsed(sources.pop(elapsed), decimal, times)
        zones = np.full(rows, "", object)
        for role in ("datetime", "date", "hour", "time"):
            if role in sources:
                self._read_stamps(role, sources[role], times, zones, lines)
        if "am_pm" in sources:
            half = sources["am_pm"].cells.map(
                lambda cell: {"a": 0, "午前": 0, "p": 12, "午後": 12}.get(
                    re.sub(r"[. m]", "", fold(text_of(cell))), -1
                ),
                int,
            )
            np.copyto(times.clock_h, times.clock_h % 12 + half, where=(half >= 0) & (times.clock_h < 13))
        elif "hour" not in sources and (own := sources.get("time") or sources.get("datetime") or sources.get("date")):
            if own.key and is_afternoon(own.header, own.cells):
                clock_h[(clock_h >= 1) & (clock_h < 12)] += 12
            elif own.key:
                settle_afternoons(own.cells, own.key, own.spot, day, clock_h, self.options, self.account)
        if "zone" in sources:
            np.copyto(zones, sources["zone"].cells.map(text_of, object), where=zones == "")
        self._to_local(times, zones)
        times.day[times.clock_h >= 24] += 1
        np.mod(times.clock_h, 24, out=times.clock_h)
        if ((times.day >= FIRST_UNKNOWN_DAY) & ~(np.isnan(times.clock_h) & np.isnan(times.hour))).any():
            header = shown(sources.get("date", sources.get("datetime", next(iter(sources.values())))).header)
            self.account.warn(
                "time-assumed", f"the times leave out {header}, which lacks its month or year. Write them in a title."
            )
        return times

    def _read_elapsed(self, source: Source, decimal: str, times: Times) -> None:
        unit = _unit(source.header)
        if unit in _PER_HOUR:
            self.account.note(f"Elapsed time is converted from {unit} to hours.")
        hours = [math.nan if is_missing(cell) else _hours(cell, unit, decimal) for cell in source.cells.values]
        whys = [
            "not a number or h:mm" if hour is None else "before the start of the run" * (hour < 0) for hour in hours
        ]
        problems = [why and f"hour {shown(cell)} is {why}" for cell, why in zip(source.cells.values, whys, strict=True)]
        times.hour[:] = np.array(hours, float)[source.cells.codes]
        times.problem[:] = np.array(problems, object)[source.cells.codes]

    def _read_stamps(self, role: str, source: Source, times: Times, zones: Array, lines: Array) -> None:
        cells, codes = source.cells.values, source.cells.codes
        stamps = [Stamp({}) if is_missing(cell) else parse_stamp(cell) for cell in cells]
        if role in ("time", "hour"):
            numbers = {
                cell: n
                for cell, stamp in zip(cells, stamps, strict=True)
                if not stamp and (n := parse_number(cell)) is not None
            }
            as_clock = self._numbers_as_clock(numbers, role, source)
            stamps = [as_clock.get(cell, stamp) for cell, stamp in zip(cells, stamps, strict=True)]
        days, clocks = np.full(len(cells), math.nan), np.full(len(cells), math.nan)
        problems, marked = np.full(len(cells), "", object), np.full(len(cells), zone_in(source.header), object)
        for at, stamp in enumerate(stamps):
            day = stamp and (stamp.days.get("") or stamp.days.get(self.order))
            if stamp is None or (stamp.days and not day):
                problems[at] = f"{shown(cells[at])} is not a {'date' if 'date' in role else 'time of day'}"
                continue
            if day:
                days[at] = day.toordinal()
            if stamp.clock_h is not None:
                clocks[at] = stamp.clock_h
            if stamp.zone:
                marked[at] = stamp.zone
        if "date" in role and not (clocks > 0).any():
            clocks[:] = math.nan  # spreadsheets and databases write a bare date as midnight
        self._join(source, days[codes], clocks[codes], times, lines)
        np.copyto(times.problem, problems[codes], where=(problems != "")[codes])
        np.copyto(zones, marked[codes], where=(marked != "")[codes])

    def _join(self, source: Source, day: Array, clock_h: Array, times: Times, lines: Array) -> None:
        """Add what one column says to what is known. Where the two contradict each other, ask which holds."""
        is_real = (day > _LAST_DUMMY_DAY) & (day != UNIX_DAY)  # programs put a bare time on their first day
        other_day = is_real & (day != times.day) & (np.maximum(day, times.day) < FIRST_UNKNOWN_DAY)
        stated = times.clock_h[times.clock_h > 0]
        is_filler = len(stated) > 2 and np.ptp(stated) == 0  # every date at noon, say
        apart_h = np.abs(clock_h - times.clock_h)
        other_clock = (times.clock_h > 0) & (apart_h > _SAME_TIME_H) & (not is_filler)
        is_vaguer = (clock_h < times.clock_h) & (np.abs(apart_h - 12) <= _SAME_TIME_H)  # 1:30 beside 13:30
        is_vaguer |= clock_h == np.floor(times.clock_h)
        differs = other_day | (other_clock & ~is_vaguer)
        given = self.options.meaning_for(source.key, "conflict") if source.key else "omit"
        if differs.any() and not given:
            row, answer = int(differs.argmax()), f"meanings={source.key}: conflict"
            known = [str(dt.date.fromordinal(int(times.day[row])))] if other_day[row] else []
            known += ["{}:{:02}".format(*divmod(round(times.clock_h[row] * 60), 60))] if other_clock[row] else []
            text = f"{shown(source.cells.at(row))} under {shown(source.key)} contradicts the {' '.join(known)}"
            choices = {f"{shown(source.key)} holds": f"{answer}=use", "the other holds": f"{answer}=omit"}
            spot = source.spot._replace(line=int(lines[row]))
            self.account.ask("which-column", spot, f"{text} that is also given for this row.", choices)
        yields = (other_clock & is_vaguer) | (differs & (given == "omit") & ~np.isnan(times.clock_h))
        np.copyto(times.day, day, where=np.isnan(times.day) | (other_day & (given == "use")))
        np.copyto(times.clock_h, clock_h, where=~np.isnan(clock_h) & ~yields)

    def _to_local(self, times: Times, zones: Array) -> None:
        local = zone_named(self.options.time_zone) if self.options.time_zone else None
        zones[np.isnan(times.clock_h)] = ""
        unconverted = []
        for name in sorted(set(zones.tolist()) - {""}):
            offset = _OFFSETS_H.get(fold(name))
            zone = zone_named(name) if offset is None else dt.timezone(dt.timedelta(hours=offset))
            rows = zones == name
            if local is None or zone is None or not (times.day[rows] < FIRST_UNKNOWN_DAY).all():
                unconverted.append(name.upper())
                continue
            written = pd.to_datetime(
                np.round((times.day[rows] - UNIX_DAY) * 86400 + times.clock_h[rows] * 3600), unit="s"
            )
            moved = written.tz_localize(
                zone, ambiguous=np.ones(len(written), bool), nonexistent="shift_forward"
            ).tz_convert(local)
            seconds = moved.tz_localize(None).as_unit("s").to_numpy().astype(np.int64)
            times.day[rows], times.clock_h[rows] = seconds // 86400 + UNIX_DAY, seconds % 86400 / 3600
            self.account.note(f"Times are converted from {name.upper()} to {self.options.time_zone}.")
        if unconverted:
            doubt = f"times marked {some_of(unconverted)} were taken as written, as the network's local time."
            remedy = (
                "To convert them, each needs a date and a known zone."
                if local
                else "To convert them, give the network's time zone."
            )
            self.account.warn("time-zone", f"{doubt} {remedy}", "time_zone")

    def _elapsed_role(self, sources: dict[str, Source]) -> str | None:
        """The column of hours since the start. "Hour" and "Time" are each used for both meanings."""
        dated = [role for role in ("date", "datetime") if role in sources]
        if own := sources.get("hour"):
            if own.is_given or ELAPSED.match(own.header) or _unit(own.header) in _PER_HOUR:
                return "hour"
            if (
                own.cells.share(lambda cell: parse_number(cell) is None and (stamp := parse_stamp(cell)) and stamp.days)
                > 0.5
            ):
                return None
            within_a_day = all((_hours(cell, "", ".") or 0) <= 24 for cell in own.cells.values)
            is_real = dated == ["date"] and str(NO_YEAR) not in text_of(sources["date"].cells.some[0])
            if is_real and "time" not in sources and (within_a_day or _has_leading_zero(own.cells)):
                doubt = f"{shown(own.header)} stands beside a date, so it was read as the time of day."
                self.account.warn(
                    "time-assumed",
                    f"{doubt} If it counts from the start, name it as the hour.",
                    f"roles={own.key}=hour",
                )
                return None
            return "hour"
        if not (own := sources.get("time")) or dated or own.is_given or "am_pm" in sources:
            return None
        cells = [cell for cell in own.cells.values if not is_missing(cell)]
        numbers = [number for cell in cells if (number := parse_number(cell)) is not None]
        are_hours = 2 * len(numbers) > len(cells) and min(numbers) <= 20000 and not _has_leading_zero(own.cells)
        if are_hours or any((parse_duration_h(cell) or 0) > 24 for cell in cells):
            doubt = (
                f"{shown(own.header)} was read as hours since the start of the run. For times of day, "
                "name it as the time."
            )
            self.account.warn("time-assumed", doubt, f"roles={own.key}=time")
            return "time"
        if not own.cells.share(lambda cell: (stamp := parse_stamp(cell)) and stamp.days):
            self.account.note(f"{shown(own.header)} is the time of day, not hours since the start.")
        return None

    def _numbers_as_clock(self, numbers: dict[Cell, float], role: str, source: Source) -> dict[Cell, Stamp | None]:
        if not numbers:
            return {}
        values = list(numbers.values())
        fractional = [cell for cell, number in numbers.items() if number % 1]
        given = self.options.meaning_for(source.key, "h.mm")
        if not fractional and (max(values) >= 100 or _has_leading_zero(source.cells)):
            form, hours = "hhmm", [n // 100 + n % 100 / 60 if n % 100 < 60 else -1 for n in values]
        elif role == "time" and max(values) < 1:
            form, hours = "fractions of a day", [round(n * 86400) / 3600 for n in values]
        elif role == "hour" or not fractional or any(n % 1 > 0.595 for n in values) or given == "omit":
            form, hours = "decimal hours", values
        else:
            form, hours = "h.mm", [n // 1 + round(n % 1 * 100) / 60 for n in values]
            if not given and not all(isinstance(cell, str) and re.fullmatch(r"\d\d?\.\d\d", cell) for cell in numbers):
                choices = {
                    "hours and minutes": f"meanings={source.key}: h.mm=use",
                    "decimal hours": f"meanings={source.key}: h.mm=omit",
                }
                text = f"the time {shown(fractional[0])} may be decimal hours or hours and minutes."
                self.account.ask("time-form", source.spot, text, choices)
        self.account.note(f"Times of day written as numbers are read as {form}.")
        return {cell: Stamp({}, h) if 0 <= h <= 24 else None for cell, h in zip(numbers, hours, strict=True)}


def _unit(header: str) -> str:
    label = label_of(header)
    words = () if "of" in label.words else label.words  # "Hour of day"
    return label.unit or next((_UNIT_WORDS[word] for word in words if word in _UNIT_WORDS), "")


def _has_leading_zero(cells: Column) -> bool:
    return any(re.fullmatch(r"0\d{3}", text_of(cell)) for cell in cells.values)


def _hours(cell: Cell, unit: str, decimal: str) -> float | None:
    if (stated := elapsed_h(cell)) is not None:
        return stated
    number = parse_number(cell, decimal)
    return parse_duration_h(cell) if number is None else number / _PER_HOUR.get(unit, 1)
