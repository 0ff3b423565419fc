"""Bring results to mg/L of chlorine, µg/L of THM and °C. A unit that the numbers contradict is a question."""

from collections.abc import Callable

import numpy as np

from wq_trace.reading.cells import shown
from wq_trace.reading.grid import Array
from wq_trace.samples.account import Account, Spot
from wq_trace.samples.options import SUMS, SampleOptions
from wq_trace.wording import some_of

UNITS = {"chlorine": "mg/l", "thm": "ug/l", "haa5": "ug/l", "temperature": "C"}
NAMES = {"chlorine": "chlorine", "thm": "THM", "haa5": "HAA5", "temperature": "temperature"}
_UG_L = {"mg/l": 1e3, "mg/kg": 1e3, "g/m3": 1e3, "ug/ml": 1e3, "ng/l": 1e-3, "g/l": 1e6}
_UG_L |= dict.fromkeys(("ug/l", "ug/kg", "mg/m3", "ng/ml"), 1.0)
_SPELLINGS = {"mg/l": "mg/L", "ug/l": "µg/L", "C": "°C", "F": "°F"}
_FILLERS = (99.9, 99.99, 999, 999.9, 999.99, 9999, 9999.9, 9999.99, 99999, 999999, 8888, 32767, 65535)
# Under the first a number looks like mg/L, and over the second like µg/L. Between, the first of the three divides them.
_SIZES = {"thm": (0.5, 0.2, 2.0), "haa5": (0.5, 0.2, 2.0), "chlorine": (10.0, 5.0, 20.0)}


def spelt(unit: str) -> str:
    return _SPELLINGS.get(unit, unit)


def is_filler(numbers: Array) -> Array:
    """What loggers and databases write for "no reading"."""
    return np.isin(np.abs(numbers), _FILLERS)


def convert(numbers: Array, unit: str, target: str) -> Array | None:
    if unit == target:
        return numbers
    if target == "C":
        converted = {"F": (numbers - 32) / 1.8, "K": numbers - 273.15}.get(unit)
    else:
        with np.errstate(over="ignore"):
            converted = numbers * (_UG_L[unit] / _UG_L[target]) if unit in _UG_L else None
    return None if converted is None else np.round(np.clip(converted, -1e99, 1e99), 10)


def settle_unit(
    quantity: str,
    stated: str,
    numbers: Array,
    telling: Array,
    spot_of: Callable[[int], Spot],
    options: SampleOptions,
    account: Account,
) -> Array | None:
    """The numbers that share one stated unit, or none, converted. `telling` are those whose size is evidence."""
    target, name, given = UNITS[quantity], NAMES[quantity], options.units.get(quantity, "")
    if given == "by-size" and stated in ("", "mg/l", "ug/l"):
        account.note(f"Unit of {name}: told from the size of each value.")
        small = np.where(telling, numbers < _SIZES[quantity][0], numbers < _SIZES[quantity][0] / 10)
        return np.round(numbers * np.where(small, _UG_L["mg/l"], _UG_L["ug/l"]) / _UG_L[target], 10)
    unit = stated or target
    if given in ("mg/l", "ug/l", "c", "f"):
        unit = given if "/" in given else given.upper()
        if stated in ("mg/l", "ug/l") and stated != unit:
            trial, rows = Account(""), np.flatnonzero(telling & (numbers > 0) & ~is_filler(numbers))
            if len(rows):
                _judged(quantity, stated, numbers[rows], lambda at: spot_of(rows[at]), trial)
            if len(rows) and not trial.questions:
                text = f"{name} that is said to be in {spelt(stated)} looks it, so it was not read as {spelt(unit)}."
                account.warn("unit-guessed", f"{text} If that unit is wrong, correct it in the table.")
                unit = stated
    elif not given:
        rows = np.flatnonzero(telling & (numbers > 0) & ~is_filler(numbers))
        if not len(rows) and quantity in SUMS and not stated:
            rows = np.flatnonzero((numbers > 0) & (numbers < 0.05))
        unit = _judged(quantity, stated, numbers[rows], lambda at: spot_of(rows[at]), account) if len(rows) else unit
    change = f", converted to {spelt(target)}" * (unit != target)
    account.note(f"Unit of {name}: {spelt(unit)}{' (not stated)' * (not stated and not given)}{change}.")
    return convert(numbers, unit, target)


def _judged(quantity: str, stated: str, numbers: Array, spot_of: Callable[[int], Spot], account: Account) -> str:
    name, usual = NAMES[quantity], stated or UNITS[quantity]
    span = f"runs from {numbers.min():g} to {numbers.max():g}"
    if quantity == "temperature":
        guess = "F" if numbers.min() >= 32 and np.median(numbers) > 38 else usual
    else:
        divide, small, large = _SIZES[quantity]
        low, high = numbers < small, numbers > large
        guess = "mg/l" if quantity in SUMS and numbers.max() < divide and np.median(numbers) < small + 0.1 else usual
        if quantity in SUMS:
            odd = high if usual == "mg/l" else numbers < 1 if numbers.max() < 1 and not stated else low
            # A laboratory may well report a few tenths of a µg/L beside larger results, but not hundredths.
            is_odd = odd.any() and (usual == "mg/l" or not stated or odd.all() or (numbers < 0.1).any())
        else:
            odd = high if usual == "mg/l" else numbers < 2
            is_odd = odd.mean() > 0.3 if stated else odd.mean() > 0.3 or (odd.sum() > 1 and odd.mean() > 0.02)
        if is_odd and usual in ("mg/l", "ug/l") and (stated or guess == usual):
            lines = some_of(list(dict.fromkeys(str(spot_of(at).line) for at in np.flatnonzero(odd)[:6])), 6)
            said = f"is said to be in {spelt(stated)}" if stated else "has no unit"
            choices = {
                f"all is in {spelt(unit)}": f"units={quantity}={unit}"
                for unit in ("mg/l", "ug/l")
                if not stated or unit != stated
            }
            choices |= {"the unit changes part-way": f"units={quantity}=by-size"}
            choices |= {"it is right as written": f"units={quantity}=as-written"} if stated else {}
            text = (
                f"{name} {said} and {span}. {shown(float(numbers[odd][0]))} does not look like "
                f"{spelt(usual)} (see line {lines})."
            )
            account.ask("which-unit", spot_of(int(odd.argmax())), text, choices)
    if stated or guess == usual:
        return usual
    doubt = (
        f"{name} has no unit and {span}, so the unit was guessed to be {spelt(guess)}. Write the unit in the header."
    )
    account.warn("unit-guessed", doubt, "units")
    return guess
