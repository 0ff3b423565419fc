"""Turn a cell into a measurement: its unit, and whether it is below the detection limit."""

import math
import re
from dataclasses import dataclass
from typing import NamedTuple

from wq_trace.errors import InputError
from wq_trace.reading.cells import Cell, fold, shown, text_of
from wq_trace.reading.headers import unit_of
from wq_trace.reading.numbers import parse_number
from wq_trace.samples.records import Account, Reading, SampleOptions
from wq_trace.wording import count_of, some_of


@dataclass(frozen=True)
class Quantity:
    name: str
    unit: str
    lowest: float
    highest: float  # more than this is a wrong unit or a code for "missing"
    usual_limit: float = math.nan


QUANTITIES = {
    "chlorine": Quantity("chlorine", "mg/l", 0, 20, 0.02),
    "thm": Quantity("THM", "ug/l", 0, 5000, 1.0),
    "temperature": Quantity("temperature", "C", -2, 60),
}
_UG_L = {
    "mg/l": 1000,
    "mg/kg": 1000,
    "ug/kg": 1,
    "g/m3": 1000,
    "ug/ml": 1000,
    "ug/l": 1,
    "mg/m3": 1,
    "ng/ml": 1,
    "ng/l": 0.001,
    "g/l": 1e6,
}
_UNIT_NAMES = {"mg/l": "mg/L", "ug/l": "µg/L", "C": "°C", "F": "°F"}
_MISSING = re.compile(
    r"[-—―ー/.?*]*|#?n[/.]?a\.?|nan|null|none|n[/.]?[smt]\.?|missing|not (?:measured|sampled)|欠測|未測定"
)
_ABSENT = (
    r"n[./]? ?[dn]\.?|bdl|bld|bql|blq|u|(?:not|non)[ -]?detect(?:ed|s|able|e)?|undetected|trace|traces|spuren"
    r"|no detect(?:ado|able)|nicht nachweisbar|nicht nachgewiesen|不検出|未検出|検出せず|検出されず|痕跡"
    r"|(?:<|below) ?(?:m?dl|lod|loq|m?rl|pql|l[dqc]|n?w?g|bg|detection(?: limit)?)"
    r"|(?:定量|検出)?(?:下限値?|限界)(?:未満|以下)"
)
_BELOW = rf"<=?|≤|≦|less than|{_ABSENT}"
_NUMBER = r"[+-]?[0-9.,][0-9.,' ]*(?:e[+-]?[0-9]+)?"
_MEASUREMENT = re.compile(rf"(?:({_BELOW}|>=?|≥|≧)[ (<]*)?({_NUMBER})(未満|以下|以上|u$|nd$)?(.*?)\)?")
_NO_NUMBER = re.compile(_ABSENT)
_BELOW_FLAG = re.compile(rf"{_BELOW}|lt|uj|未満")
_ABOVE = (">", ">=", "≥", "≧", "以上")


class Value(NamedTuple):
    number: float = math.nan  # NaN with `below`: the limit is not stated
    below: bool = False
    problem: str = ""


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and len(cell) < 20 and _MISSING.fullmatch(fold(cell)) is not None


def is_measurement(cell: Cell) -> bool:
    return _parse(cell, "", ".") is not None


def read_values(
    role: str, readings: list[Reading], decimal: str, options: SampleOptions, account: Account
) -> list[Value]:
    """One value for each reading, in the unit of the sample table."""
    quantity = QUANTITIES[role]
    parsed = {key: _parse(*key, decimal) for key in {(reading.cell, reading.flag) for reading in readings}}
    found = [parsed[reading.cell, reading.flag] for reading in readings]
    units = [(written and written.unit) or reading.unit for reading, written in zip(readings, found, strict=True)]
    unstated = [written.number for written, unit in zip(found, units, strict=True) if written and not unit]
    assumed = _assume_unit(quantity, [number for number in unstated if number > 0], account)
    values = [
        _value(quantity, reading, written, unit or assumed, decimal)
        for reading, written, unit in zip(readings, found, units, strict=True)
    ]
    if used := sorted({unit for unit, value in zip(units, values, strict=True) if not math.isnan(value.number)}):
        names = some_of([_unit_name(unit) if unit else f"{_unit_name(assumed)} (not stated)" for unit in used])
        converted = any((unit or assumed) != quantity.unit for unit in used)
        account.notes.append(
            f"Unit of {quantity.name}: {names}{f', converted to {_unit_name(quantity.unit)}' * converted}."
        )
    return _with_limits(quantity, values, options.detection_limit_mg_l if role == "chlorine" else None, account)


def check_unit(role: str, unit: str, header: Cell, place: str) -> None:
    if unit and _convert(1.0, unit, QUANTITIES[role].unit) is None:
        remedy = "°C" if role == "temperature" else "mg/L or µg/L"
        raise InputError(f"{place}: the unit of {shown(header)} cannot be converted. Give the values in {remedy}.")


class _Written(NamedTuple):
    number: float
    relation: str = "="
    unit: str = ""


def _parse(cell: Cell, flag: str, decimal: str) -> _Written | None:
    flagged = "<" if _BELOW_FLAG.fullmatch(flag) else ">" if flag in _ABOVE else "="
    if (number := parse_number(cell, decimal)) is not None:
        return _Written(number, flagged)
    if not isinstance(cell, str) or len(cell) > 60:
        return None
    text = fold(cell).removeprefix("'")
    if _NO_NUMBER.fullmatch(text) or (flagged == "<" and is_missing(cell)):
        return _Written(math.nan, "<")
    found = _MEASUREMENT.fullmatch(text)
    if found is None or found[2] == text or (number := parse_number(found[2], decimal)) is None:
        return None
    sign, rest = found[1] or found[3], found[4]
    if rest.endswith(("未満", "以下")):
        sign, rest = "<", rest[:-2]
    unit = unit_of(rest) if rest else ""
    return None if unit is None else _Written(number, ">" if sign in _ABOVE else "<" if sign else flagged, unit)


def _value(quantity: Quantity, reading: Reading, written: _Written | None, unit: str, decimal: str) -> Value:
    if written is None:
        return Value() if is_missing(reading.cell) else _refused(quantity, reading, "is not a number")
    if written.relation == ">":
        return _refused(quantity, reading, "is above the range of the method")
    below, number = written.relation == "<", written.number
    if below and not number > 0:
        number = parse_number(reading.limit, decimal) or math.nan
    converted = _convert(number, unit, quantity.unit)
    if converted is None:
        return _refused(quantity, reading, f"is in {shown(unit)}, which cannot be converted")
    if converted < quantity.lowest:
        return _refused(quantity, reading, "is negative")
    if converted > quantity.highest:
        return _refused(quantity, reading, f"is over {quantity.highest:g} {_unit_name(quantity.unit)}; check its unit")
    if below and math.isnan(quantity.usual_limit):
        return _refused(quantity, reading, "is not a number")
    return Value(converted, below)


def _refused(quantity: Quantity, reading: Reading, why: str) -> Value:
    return Value(problem=f"{quantity.name} {shown(reading.flag + text_of(reading.cell))} {why}")


def _unit_name(unit: str) -> str:
    return _UNIT_NAMES.get(unit, unit)


def _convert(number: float, unit: str, target: str) -> float | None:
    if unit == target:
        return number
    if target == "C":
        converted = {"F": (number - 32) / 1.8, "K": number - 273.15}.get(unit)
    else:
        converted = number * _UG_L[unit] / _UG_L[target] if unit in _UG_L else None
    return None if converted is None else float(f"{converted:.12g}")


def _assume_unit(quantity: Quantity, numbers: list[float], account: Account) -> str:
    """The table's own unit, unless the values are impossible in it."""
    if numbers and quantity.unit == "ug/l" and max(numbers) < 0.3:
        unit = "mg/l"
    elif numbers and quantity.unit == "C" and min(numbers) >= 32 and sorted(numbers)[len(numbers) // 2] > 42:
        unit = "F"
    else:
        return quantity.unit
    doubt = f"{quantity.name} has no unit and runs from {min(numbers):g} to {max(numbers):g}"
    account.warn("unit-guessed", f"{doubt}, so it was read as {_unit_name(unit)}. Write the unit in the header.")
    return unit


def _with_limits(quantity: Quantity, values: list[Value], given: float | None, account: Account) -> list[Value]:
    stated = [value.number for value in values if value.below and value.number > 0]
    open_count = sum(value.below for value in values) - len(stated)
    if stated or open_count:
        account.notes.append(
            f"Below the detection limit: {count_of(len(stated) + open_count, quantity.name + ' value')}."
        )
    limit = given or max(stated, default=quantity.usual_limit)
    if open_count and not given:
        origin = "the highest in the file" if stated else "a usual one"
        remedy = ("Give yours.", "detection_limit_mg_l") if quantity.name == "chlorine" else ("Write it as in <0.5.",)
        doubt = f"{count_of(open_count, quantity.name + ' value')} marked as not detected had no limit"
        used = f"{limit:g} {_unit_name(quantity.unit)} was used, {origin}"
        account.warn("limit-assumed", f"{doubt}, so {used}. {remedy[0]}", *remedy[1:])
    return [Value(limit, True) if value.below and not value.number > 0 else value for value in values]
