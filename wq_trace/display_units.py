"""Amounts as a reader wants them. Within `showing`, sentences and pages are written in SI or in US units.

Only what people read changes. Files and summaries keep the units in their names.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from wq_trace.errors import InputError

PRESSURE = "m of water"
# The US unit, its factor and its offset. report/assets/format.js has those that the browser converts.
US_UNITS = {
    "L/s": ("gpm", 15.850323, 0),
    "m³": ("gal", 264.17205, 0),
    "m³/day": ("gal/day", 264.17205, 0),
    "m³ a day": ("gal a day", 264.17205, 0),
    "mm": ("in", 1 / 25.4, 0),
    "m": ("ft", 1 / 0.3048, 0),
    "km": ("mi", 1 / 1.609344, 0),
    "mm/s": ("in/s", 1 / 25.4, 0),
    "m/s": ("ft/s", 1 / 0.3048, 0),
    "m/day": ("ft/day", 1 / 0.3048, 0),
    PRESSURE: ("psi", 1.4223343, 0),
    "kg": ("lb", 2.2046226, 0),
    "kg/day": ("lb/day", 2.2046226, 0),
    "°C": ("°F", 1.8, 32),
    "°C of change": ("°F", 1.8, 0),
}
_units: ContextVar[str] = ContextVar("units", default="si")


@contextmanager
def showing(units: str | None) -> Iterator[None]:
    """None keeps the units that are shown already."""
    if units not in (None, "si", "us"):
        message = f"The units are {units!r}, but they must be si or us."
        raise InputError(message, "units=si", "units=us", code="bad-setting")
    token = _units.set(units or _units.get())
    try:
        yield
    finally:
        _units.reset(token)


def shown_units() -> str:
    return _units.get()


def _conversion(unit: str) -> tuple[str, float, float] | None:
    return US_UNITS.get(unit) if _units.get() == "us" else None


def unit_name(unit: str) -> str:
    return found[0] if (found := _conversion(unit)) else unit.removesuffix(" of water").removesuffix(" of change")


def converted(values: Any, unit: str) -> Any:
    """A number or an array."""
    return values * found[1] + found[2] if (found := _conversion(unit)) else values


def _number(value: float, unit: str, form: str) -> str:
    if _conversion(unit):  # A conversion adds digits that mean nothing.
        value = converted(value, unit)
        if abs(value) >= 100:
            form = "+" * form.startswith("+") + ",.0f"
        elif form == "g":
            form = ".3g"
    return format(value, form)


def amount(value: float, unit: str, form: str = "g") -> str:
    """`value` is in `unit`, and `form` is a format such as ".1f"."""
    return f"{_number(value, unit, form)} {unit_name(unit)}"


def from_to(first: float, last: float, unit: str, form: str = "g") -> str:
    return f"{_number(first, unit, form)} to {amount(last, unit, form)}"
