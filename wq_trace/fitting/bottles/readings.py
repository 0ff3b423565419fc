"""Read a table of bottle tests, and work out which rows follow the same water at the same temperature."""

import re
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from wq_trace.errors import InputError
from wq_trace.network.model import Floats
from wq_trace.notices import Notice, warning
from wq_trace.reading.cells import fold, shown, text_of
from wq_trace.reading.grid import group_numbers
from wq_trace.reading.headers import EXACT, Meaning
from wq_trace.reading.table import TableSource
from wq_trace.samples import SampleOptions, save_corrections
from wq_trace.samples.corrections import with_corrections
from wq_trace.samples.headings import OTHER, quantities_in
from wq_trace.samples.marks import CONTROL
from wq_trace.samples.measurements import TEMPERATURE, Measurements, read_measurements
from wq_trace.samples.options import QUANTITIES, SUMS
from wq_trace.samples.records import VALUE_COLUMNS
from wq_trace.samples.results import NOT_A_NUMBER, BlockReader
from wq_trace.samples.units import NAMES, UNITS, convert, spelt
from wq_trace.samples.values import is_missing, parse_result
from wq_trace.samples.visits import TOO_FEW_ACIDS, add_up_species
from wq_trace.wording import count_of, some_of

_RESULTS = list(VALUE_COLUMNS[:TEMPERATURE])
_RANGES = {"chlorine": (0, 200), "thm": (0, 10_000), "haa5": (0, 10_000), "temperature": (-5, 60)}
_MOST_HOURS = 10_000
# Among samples from a network these would be a water's age. Here they are the time of the reading.
_TIMES = {f"{kind} time": "hour" for kind in ("contact", "reaction", "holding", "incubation")}
_DOSE = Meaning(
    "dose dosed dosage dosis applied initial c0 注入率 添加",
    "chlorine chlor cl cl2 free naocl hypochlorite concentration conc target nominal added of as 塩素",
)
_NUMBER = r"(?<![\w.,])(\d+(?:[.,]\d+)?)"
_SAID = {
    "temperature_c": rf"{_NUMBER} ?(?:°|deg ?)?c\b(?! ?/)",
    "dose_mg_l": rf"{_NUMBER} ?(?:mg/l|ppm)|\bdose:? {_NUMBER}",
}
_BOTTLE = re.compile(
    rf"(?:bottle|flask|jar|flasche|flacon|frasco|ボトル)[ _#]*(?:\d+|[a-z]\d*)|.*(?:{'|'.join(_SAID.values())}).*"
)
_SAME_BATH_C = 1.5
_MOST_DRIFT_C = 2.0
_MOST_BOTTLES = 100
_refusal = partial(InputError, code="bottle-table")


@dataclass(frozen=True, eq=False)
class Readings:
    """A series is one bottle, or the bottles that stand for one."""

    name: str
    table: pd.DataFrame  # series, hour, dose_mg_l, chlorine_mg_l, thm_ug_l, haa5_ug_l; NaN where nothing was measured
    names: tuple[str, ...]  # of each series
    temperature_c: Floats  # of each series
    notices: tuple[Notice, ...]
    has_temperature: bool = True


def read_bottles(source: TableSource, encoding: str | None = None, options: SampleOptions | None = None) -> Readings:
    options, warnings = with_corrections(options or SampleOptions(encoding)), list[str]()
    found = _measurements(source, options)
    name = found.account.file
    rows = _rows(found, warnings)
    if rows.empty or not rows.is_read.any():
        raise _refusal(f"{name} has no readings. Put numbers under chlorine_mg_l.")
    has_temperature = bool(rows.temperature_c.notna().any())
    labelled = (rows.bottle != "") & (rows.bottle[rows.is_read] != "").any()
    rows["bottle"] = rows.bottle.where(labelled, "")
    if not has_temperature:
        warnings.append(f"{name} gives no temperature, so 20 °C was taken.")
        rows["temperature_c"] = 20.0
    for column in ("temperature_c", "dose_mg_l"):
        stated = rows.groupby("bottle")[column]
        is_plain = (stated.transform("nunique") == 1) & (labelled | ~labelled.any())
        rows[column] = rows[column].fillna(stated.transform("first").where(is_plain))
    is_by_dose = not labelled.any() and rows.dose_mg_l.notna().any()
    for column in ("hour", "temperature_c", *["bottle"] * bool(labelled.any()), *["dose_mg_l"] * bool(is_by_dose)):
        is_lacking = rows[column].isna() | (rows[column] == "")
        for place in rows.place[is_lacking & rows.is_read]:
            raise _refusal(f"{place}: a reading has no {column}. Fill it in on every row.")
        rows = rows[~is_lacking].copy()

    rows["label"] = _labels(rows, warnings)
    rows["hour"] -= rows.groupby("label").hour.transform("min").where(rows.by_clock, 0)
    rows = rows[rows.is_read].reset_index(drop=True)
    series, names = pd.factorize(rows.label)
    if len(names) > _MOST_BOTTLES:
        raise _refusal(f"{name} has {len(names):,} bottles. Give one water, in at most {_MOST_BOTTLES} bottles.")
    if rows.by_clock.any():
        warnings.append("The times are by the clock, so each bottle's first reading was taken as its hour 0.")
    warmth = rows.temperature_c.groupby(series)
    if drifting := names[warmth.max() - warmth.min() > _MOST_DRIFT_C].tolist():
        warnings.append(f"The temperature of {some_of(drifting)} varies by over 2 °C, and its mean was used.")
    if options.save_corrections is not None:
        save_corrections(options, options.save_corrections, found.account.form)
    table = rows[["hour", "dose_mg_l", *_RESULTS]].assign(series=series)
    notices = [
        each for each in found.account.notices if each.code not in ("time-assumed", "time-zone", "quantity-assumed")
    ]
    notices += [warning("bottle-reading", message) for message in warnings]
    return Readings(name, table, tuple(names), warmth.mean().to_numpy(), tuple(notices), has_temperature)


def _measurements(source: TableSource, options: SampleOptions) -> Measurements:
    def read(roles: dict[str, str]) -> Measurements:
        own = replace(options, roles={**roles, **options.roles})
        return read_measurements(source, own, lambda name: _BOTTLE.fullmatch(fold(name[:200])) is not None)

    times = {} if "hour" in (*options.columns, *options.roles.values()) else _TIMES
    found = read(times)
    for layout in (reader.layout for reader in found.readers):
        if (days := layout.having("day")) and not (layout.having("month", "hour", "time") or layout.facts.month):
            return read({days[0].key: "hour"})  # days since the dose
    return found


def _labels(rows: pd.DataFrame, warnings: list[str]) -> pd.Series:
    levels = np.unique(rows.temperature_c)
    bath = np.cumsum(np.diff(levels, prepend=levels[0]) > _SAME_BATH_C)[np.searchsorted(levels, rows.temperature_c)]
    treatment = rows.temperature_c.groupby(bath).transform("mean").map("{:.3g} °C".format)
    if rows.dose_mg_l.nunique() > 1:
        treatment += rows.dose_mg_l.map(lambda dose: "" if np.isnan(dose) else f", {dose:g} mg/L")
    if (rows.bottle == "").all():
        return treatment
    if (rows.groupby("bottle").hour.nunique() == 1).mean() > 0.5:
        if rows.dose_mg_l.isna().any():
            warnings.append("Most bottles were read once, so those at one temperature were taken to share one dose.")
        return treatment
    # A label that is at two temperatures at once, or has two doses, was used for two bottles.
    is_reused = treatment.groupby([rows.bottle, rows.hour]).transform("nunique") > 1
    is_reused |= rows.groupby("bottle").dose_mg_l.transform("nunique") > 1
    return rows.bottle.where(~is_reused.groupby(rows.bottle).transform("any"), rows.bottle + " at " + treatment)


def _rows(found: Measurements, warnings: list[str]) -> pd.DataFrame:
    """A row for each reading of a bottle. What is absent is NaN, or "" for a bottle.

    A reading by the clock that gave no number stays, though not `is_read`, as it may be its bottle's hour 0.
    """
    _screen(found, warnings)
    keys = [found[name] for name in ("block", "section", "site", "hour", "day", "clock_h")]
    by_parameter = np.array([bool(reader.layout.having("parameter")) for reader in found.readers])[found["block"]]
    claims = group_numbers(*keys, found["quantity"], found["problem"] > 0)
    nth = np.where(by_parameter, pd.Series(claims).groupby(claims).cumcount(), found["line"])
    found.arrays["sample"] = group_numbers(*keys, nth)
    noted = len(found.account.notes)
    for total in SUMS:
        add_up_species(found, total)
    warnings += [note for note in found.account.notes[noted:] if note == TOO_FEW_ACIDS]
    _say_what_is_left(found, warnings)
    is_refused, is_part = found["problem"] > 0, found["quantity"] > TEMPERATURE
    if undetected := int((found["below"] & ~is_refused).sum()):
        warnings.append(f"Left out of the fit: {count_of(undetected, 'reading')} below the detection limit.")
    is_control = np.array([text.endswith(CONTROL.why) for text in found.names])[found["problem"]]
    is_unread = is_refused | found["below"]
    may_start = is_unread & ~is_control & np.isnan(found["hour"]) & (found["quantity"] != TEMPERATURE)
    found["number"][is_unread | is_part] = np.nan
    found.keep(may_start | ~np.isnan(found["number"]))
    found.keep(np.lexsort((found["column"], found["line"], found["block"])))
    results = pd.DataFrame(found.arrays)
    values = results.pivot_table("number", "sample", "quantity").reindex(columns=range(len(VALUE_COLUMNS)))
    rows = results[results.quantity != TEMPERATURE].drop_duplicates("sample")
    rows = rows.join(values.set_axis(VALUE_COLUMNS, axis=1), on="sample").reset_index(drop=True)
    if rows.empty:
        return rows
    rows["is_read"] = rows[_RESULTS].notna().any(axis=1)
    is_shared = (results.site == 0) | results[["hour", "day", "clock_h"]].isna().all(axis=1)
    of_row = results[(results.quantity == TEMPERATURE) & is_shared].groupby(["block", "line"]).number.first()
    rows["temperature_c"] = rows.temperature_c.fillna(rows.join(of_row.rename("shared"), on=["block", "line"]).shared)
    has_parts = len(rows.groupby(["block", "section"])) > 1
    texts = found.names.texts
    described = pd.DataFrame(
        _described(found.readers[block], section, line, texts[site], has_parts)
        for block, section, line, site in rows[["block", "section", "line", "site"]].to_numpy().tolist()
    )
    rows["temperature_c"] = rows.temperature_c.fillna(described.pop("temperature_c"))
    if (clock_h := rows.clock_h).isna().all():
        clock_h = clock_h.fillna(0)
    day = rows.day.astype(float)
    by_clock = 24 * (day - day.min()) + clock_h if day.notna().any() else rows.clock_h
    rows["by_clock"] = rows.hour.isna() & by_clock.notna()
    if day.isna().all() and (rows.clock_h.where(rows.by_clock).groupby(described.bottle).diff() < 0).any():
        raise _refusal(f"{found.account.file}: the times of day go back. Add a column of dates, or of hours elapsed.")
    return rows.assign(hour=rows.hour.fillna(by_clock)).join(described)


def _screen(found: Measurements, warnings: list[str]) -> None:
    """A bottle test has few readings, so one that cannot be read stops it. One that is marked is left out."""
    texts, has_number = found.names.texts, ~np.isnan(found["number"])
    for row in np.flatnonzero(has_number & (found["untimely"] > 0)):
        raise _refusal(f"{found.spot(row).table.place(found['line'][row])}: {texts[found['untimely'][row]]}.")
    for row in np.flatnonzero(found["hour"] > _MOST_HOURS):
        raise _refusal(f"{found.spot(row)}: this reading is after more than {_MOST_HOURS:,} hours. Check the unit.")
    for row in np.flatnonzero(found["problem"] > 0):
        if (problem := texts[found["problem"][row]]).endswith(NOT_A_NUMBER):
            raise _refusal(f"{found.spot(row)}: {problem}. Correct it, or empty the cell.")
    for quantity, (least, most) in _RANGES.items():
        number, unit = np.where(found["problem"] > 0, np.nan, found["number"]), spelt(UNITS[quantity])
        for row in np.flatnonzero(
            (found["quantity"] == QUANTITIES.index(quantity)) & ((number < least) | (number > most))
        ):
            remedy = f"Give a number from {least} to {most:,} {unit}."
            raise _refusal(f"{found.spot(row)}: {NAMES[quantity]} is {number[row]:g}. {remedy}")


def _say_what_is_left(found: Measurements, warnings: list[str]) -> None:
    bad = found["problem"] > 0
    found.account.leave(
        found["block"][bad], found["line"][bad], "the result " + found.names.texts[found["problem"][bad]]
    )
    left = found.account.left_out().query("lost")
    if lost := [f"line {line} ({reason})" for line, reason in zip(left.line, left.reason, strict=True)]:
        warnings.append(f"Left out: {some_of(lost)}.")
    for layout in (reader.layout for reader in found.readers):
        unread = [each.shown for each in layout.numeric if each.role == "unused" and not _is_dose(each.name)]
        if unread:
            warnings.append(f"Columns not used: {some_of(unread)}.")


def _is_dose(header: str) -> bool:
    """Of chlorine, and not of alum. Not what is worked out from it, such as C/C0."""
    return _DOSE.match(header) == EXACT and not re.search(r"[/-] ?c0|c0 ?[/-]|%", fold(header))


def _described(reader: BlockReader, section: int, line: int, bottle: str, has_parts: bool) -> dict[str, object]:
    """A reading's bottle, and the dose and temperature that its row, its label or its title gives."""
    row, place = int(np.searchsorted(reader.lines, line)), reader.block.table.place(line)
    if not bottle and (ids := reader.layout.having("sample_id")):
        bottle = text_of(ids[0].cells.at(row))
    title = " ".join(text for _, text in reader.sections[section].marks) if section else reader.entry.title
    title = re.sub(
        r"([^\W\d]+)[ :=]+[\d.,]+ ?(?:mg/[lL]|ppm)", lambda own: "" if OTHER in quantities_in(own[1]) else own[0], title
    )
    said = {}
    for name, pattern in _SAID.items():
        numbers = ["".join(match.groups("")) for match in re.finditer(pattern, fold(f"{bottle}; {title}"))]
        said[name] = float(numbers[0].replace(",", ".")) if len(set(numbers)) == 1 else np.nan
    for dose in [each for each in reader.layout.numeric if each.role == "unused" and _is_dose(each.name)][:1]:
        if not is_missing(cell := dose.cells.at(row)):
            written = parse_result(cell, "," if "," in text_of(cell) else ".")
            mg_l = written and convert(np.array(written.number), written.unit or dose.heading.unit or "mg/l", "mg/l")
            if mg_l is None or not 0 <= mg_l <= _RANGES["chlorine"][1]:
                raise _refusal(f"{place}: the dose is {shown(cell)}. Give a number of mg/L.")
            said["dose_mg_l"] = float(mg_l)
    part = (title or reader.block.table.sheet or f"line {reader.block.header.line}") if has_parts else ""
    return {"bottle": ", ".join(filter(None, (part, bottle))), "place": place, **said}
