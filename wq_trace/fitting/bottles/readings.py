"""Read a table of bottle tests, and work out which rows follow the same water at the same temperature."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from wq_trace.errors import InputError
from wq_trace.network.model import Floats
from wq_trace.notices import Notice, warning
from wq_trace.reading.cells import Row, fold, shown, text_of
from wq_trace.reading.headers import Headed, Meaning, find_header, label_of
from wq_trace.reading.numbers import decimal_marks, parse_number
from wq_trace.reading.table import Table, TableSource, read_table
from wq_trace.wording import count_of, some_of

_COLUMNS = {
    "bottle": Meaning("bottle flask", "id no name number"),
    "hour": Meaning("hour hours time elapsed", "contact reaction holding", never="date clock"),
    "temperature_c": Meaning("temperature temp", "water"),
    "chlorine_mg_l": Meaning("chlorine cl cl2", "free residual", never="dose initial combined total demand"),
    "thm_ug_l": Meaning("thm tthm thms trihalomethanes", "total", never="potential fp"),
}
# column: least, most, unit, and what to multiply by for each unit that a header may name
_NUMBERS = {
    "hour": (0, 10_000, "hours", {"h": 1.0, "min": 1 / 60, "d": 24.0}),
    "temperature_c": (-5, 60, "°C", {"C": 1.0}),
    "chlorine_mg_l": (0, 200, "mg/L", {"mg/l": 1.0, "ug/l": 0.001}),
    "thm_ug_l": (0, 10_000, "µg/L", {"ug/l": 1.0, "mg/l": 1000.0}),
}
_NOT_MEASURED = {"", "-", "na", "n/a", "#n/a", "nan", "null"}
_BELOW_DETECTION = ("<", "≤", "nd", "n.d", "bdl")
_SAME_BATH_C = 1.5
_MOST_DRIFT_C = 2.0
_MOST_BOTTLES = 100
_refusal = partial(InputError, code="bottle-table")


@dataclass(frozen=True, eq=False)
class Readings:
    """A series is one bottle, or the bottles that stand for one."""

    name: str
    table: pd.DataFrame  # series, hour, chlorine_mg_l, thm_ug_l; NaN where nothing was measured
    names: tuple[str, ...]  # of each series
    temperature_c: Floats  # of each series
    notices: tuple[Notice, ...]


def read_bottles(source: TableSource, encoding: str | None = None) -> Readings:
    cells, warnings = read_table(source, encoding), list[str]()
    name = cells.name
    rows = _rows(cells, warnings).dropna(how="all", subset=["chlorine_mg_l", "thm_ug_l"])
    if rows.empty:
        raise _refusal(f"{name} has no readings. Put numbers under chlorine_mg_l.")
    labelled = rows.bottle != ""
    if rows.temperature_c.isna().all():
        warnings.append(f"{name} gives no temperature_c, so 20 °C was taken.")
        rows["temperature_c"] = 20.0
    stated = rows.groupby("bottle").temperature_c
    is_plain = (stated.transform("nunique") == 1) & (labelled | ~labelled.any())
    rows["temperature_c"] = rows.temperature_c.fillna(stated.transform("first").where(is_plain))
    for column in ("hour", "temperature_c", *["bottle"] * bool(labelled.any())):
        for line in rows.index[rows[column].isna() | (rows[column] == "")]:
            raise _refusal(f"{cells.place(line)}: a reading has no {column}. Fill it in on every row.")

    rows["label"] = _labels(rows, warnings)
    series, names = pd.factorize(rows.label)
    if len(names) > _MOST_BOTTLES:
        raise _refusal(f"{name} has {len(names):,} bottles. Give one water, in at most {_MOST_BOTTLES} bottles.")
    warmth = rows.temperature_c.groupby(series)
    if drifting := names[warmth.max() - warmth.min() > _MOST_DRIFT_C].tolist():
        warnings.append(f"The temperature of {some_of(drifting)} varies by over 2 °C, and its mean was used.")
    table = rows[["hour", "chlorine_mg_l", "thm_ug_l"]].assign(series=series)
    notices = tuple(warning("bottle-reading", message) for message in warnings)
    return Readings(name, table, tuple(names), warmth.mean().to_numpy(), notices)


def _labels(rows: pd.DataFrame, warnings: list[str]) -> pd.Series:
    levels = np.unique(rows.temperature_c)
    bath = np.cumsum(np.diff(levels, prepend=levels[0]) > _SAME_BATH_C)[np.searchsorted(levels, rows.temperature_c)]
    bath_name = rows.temperature_c.groupby(bath).transform("mean").map("{:.3g} °C".format)
    if (rows.bottle == "").all():
        return bath_name
    if (rows.groupby("bottle").hour.nunique() == 1).mean() > 0.5:
        warnings.append("Most bottles were read once, so those at one temperature were taken to share one dose.")
        return bath_name
    # A label that is at two temperatures at once was used for two bottles.
    is_reused = (bath_name.groupby([rows.bottle, rows.hour]).transform("nunique") > 1).groupby(rows.bottle)
    return rows.bottle.where(~is_reused.transform("any"), rows.bottle + " at " + bath_name)


def _rows(table: Table, warnings: list[str]) -> pd.DataFrame:
    """The five columns, by line number. What is absent is NaN, or "" for a bottle."""
    headed, at = _columns(table)
    for row in headed.body:
        if reason := headed.misfit(row):
            raise _refusal(f"{table.place(row.line)}: {reason}.")
    lines = [row.line for row in headed.body]
    columns = [list(zip(lines, headed.cells(at.get(name)), strict=True)) for name in _NUMBERS]
    marks = decimal_marks(table, columns, remedy="Write it with more or fewer than three digits after the mark.")
    rows = pd.DataFrame({"bottle": [text_of(cell) for cell in headed.cells(at.get("bottle"))]}, index=lines)
    undetected = 0
    for (name, (least, most, unit, factors)), column, mark in zip(_NUMBERS.items(), columns, marks, strict=True):
        stated = label_of(text_of(headed.header.at(at.get(name)))).unit
        if stated and stated not in factors:
            raise _refusal(f"{table.place(headed.header.line)}: {name} is in {stated}. Give it in {unit}.")
        values = np.full(len(lines), np.nan)
        for position, (line, cell) in enumerate(column):
            text, number = fold(text_of(cell)), parse_number(cell, mark)
            if name in ("chlorine_mg_l", "thm_ug_l") and text.startswith(_BELOW_DETECTION):
                undetected += 1
            elif number is not None and least <= (number := number * factors.get(stated, 1.0)) <= most:
                values[position] = number
            elif text not in _NOT_MEASURED:
                raise _refusal(
                    f"{table.place(line)}: {name} is {shown(cell)}. Give a number from {least} to {most:,} {unit}."
                )
        rows[name] = values
    if undetected:
        warnings.append(f"Left out of the fit: {count_of(undetected, 'reading')} below the detection limit.")
    unread = [
        shown(cell) for column, cell in enumerate(headed.header.cells) if cell != "" and column not in at.values()
    ]
    if unread and len(at) < len(_COLUMNS):
        warnings.append(f"Columns not used: {some_of(unread)}. Those read are {', '.join(_COLUMNS)}.")
    return rows


def _columns(table: Table) -> tuple[Headed, dict[str, int]]:
    def score(row: Row) -> int:
        return len({column for meaning in _COLUMNS.values() for column in meaning.best(row.cells)[:1]})

    headed = find_header(table, score)
    found = {name: meaning.best(headed.header.cells) for name, meaning in _COLUMNS.items()} if headed else {}
    place = table.place((headed.header if headed else table.rows[0]).line)
    if headed is None or not found["hour"] or not found["chlorine_mg_l"]:
        raise _refusal(f"{place}: the header must name hour and chlorine_mg_l. Use: {', '.join(_COLUMNS)}.")
    found["bottle"] = [column for column in found["bottle"] if not any(column in found[name] for name in _NUMBERS)]
    for name, columns in found.items():
        if len(columns) > 1:
            raise _refusal(
                f"{place}: {some_of([headed.name_of(column) for column in columns])} could each be {name}. "
                "Keep one, with a row for each reading."
            )
    return headed, {name: columns[0] for name, columns in found.items() if columns}
