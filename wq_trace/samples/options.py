"""What the user can say about a table of samples. Every question that the reader asks is answered by one of these."""

import datetime as dt
import os
import re
import zoneinfo
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import pandas as pd

from wq_trace.errors import InputError
from wq_trace.reading.cells import fold
from wq_trace.reading.dates import ORDERS

SUMS = {
    "thm": ("chloroform", "bromodichloromethane", "dibromochloromethane", "bromoform"),
    "haa5": ("monochloroacetic", "dichloroacetic", "trichloroacetic", "monobromoacetic", "dibromoacetic"),
}
SPECIES = (*SUMS["thm"], *SUMS["haa5"])
QUANTITIES = ("chlorine", "thm", "haa5", "temperature", *SPECIES)
WHEN = ("hour", "date", "time", "datetime", "year", "month", "day", "minute", "am_pm", "zone")
QUALIFYING = ("unit", "limit", "flag", "status", "remark")
ROLES = ("site", *WHEN, *QUANTITIES, "campaign", "parameter", "value", *QUALIFYING, "sample_id", "unused")
MEANINGS = ("use", "omit", "below", "above", "free", "total", "ditto", "daytime", "in-order", "multiply")
MAPPINGS = ("columns", "roles", "meanings", "units")
_CONCENTRATIONS = ("mg/l", "ug/l", "by-size", "as-written")
_UNITS = {**dict.fromkeys(("chlorine", *SUMS), _CONCENTRATIONS), "temperature": ("c", "f")}


@dataclass(frozen=True, eq=False)
class SampleOptions:
    """Settles what a file leaves open. Each mapping may also be given as "key=value", or a list of such."""

    encoding: str | None = None
    sheet: str | int | None = None  # a name, or a position counted from 1; without it, every visible sheet
    columns: Mapping[str, str] = field(default_factory=dict)  # role: header
    date_order: Literal["dmy", "mdy", "ymd", "era"] | None = None
    chlorine: Literal["free", "total"] | None = None
    decimal: Literal[".", ","] | None = None
    detection_limit_mg_l: float | None = None  # of chlorine, for "ND" and its kin
    sites: str | os.PathLike[str] | pd.DataFrame | Mapping[str, str] | None = None
    roles: Mapping[str, str] = field(default_factory=dict)  # a header, column letter, parameter or title: its role
    meanings: Mapping[str, str] = field(default_factory=dict)  # "header: word", or a word anywhere: its meaning
    units: Mapping[str, str] = field(default_factory=dict)  # quantity: unit
    site: str | None = None  # of a table that names none
    time_zone: str | None = None  # of the network
    keep_faulty: bool = False  # readings of dead and stuck sensors
    corrections: str | os.PathLike[str] | None = None  # a file of saved options, which those given here outrank
    save_corrections: str | os.PathLike[str] | None = None  # where to save these options once a table is read

    def __post_init__(self) -> None:
        for name in MAPPINGS:
            object.__setattr__(self, name, _mapping(name, getattr(self, name)))
        units = {name: fold(unit).replace("μ", "u").lstrip("°") for name, unit in self.units.items()}
        object.__setattr__(self, "units", units)
        for option, value, allowed in (
            ("date_order", self.date_order, tuple(ORDERS)),
            ("chlorine", self.chlorine, ("free", "total")),
            ("decimal", self.decimal, (".", ",")),
            *(("columns", role, ROLES) for role in self.columns),
            *(("roles", role, ROLES) for role in self.roles.values()),
            *(("meanings", meaning, MEANINGS) for meaning in self.meanings.values()),
            *(("units", name, tuple(_UNITS)) for name in units),
            *(("units", unit, _UNITS.get(name, ())) for name, unit in units.items()),
        ):
            if value is not None and value not in allowed:
                raise InputError(f"'{value}' is not one of: {' '.join(allowed)}", option, code="bad-setting")
        limit = self.detection_limit_mg_l
        if limit is not None and not (isinstance(limit, int | float) and 0 < limit < float("inf")):
            message = f"The detection limit cannot be '{limit}'. Give a number of mg/L above 0, such as 0.02."
            raise InputError(message, "detection_limit_mg_l", code="bad-setting")
        if self.time_zone is not None and zone_named(self.time_zone) is None:
            message = f"'{self.time_zone}' is not a known time zone. Give one such as Europe/London or +09:00."
            raise InputError(message, "time_zone", code="bad-setting")

    def answered(self, *settings: str) -> "SampleOptions":
        """With the settings of a question's choice, such as "chlorine=free" or "roles=Cl=unused"."""
        options = self
        for name, _, value in (each.partition("=") for each in settings):
            if name not in (*MAPPINGS, "date_order", "chlorine", "decimal", "site", "sheet", "time_zone") or not value:
                raise InputError(f"'{name}={value}' does not answer a question about a table.", code="bad-setting")
            given: Any = {**getattr(options, name), **_mapping(name, value)} if name in MAPPINGS else value
            options = replace(options, **{name: given})
        return options

    def role_for(self, *names: str) -> str:
        """The role given to the first of these names that has one."""
        return _looked_up({name: role for role, name in self.columns.items()} | dict(self.roles), names)

    def meaning_for(self, header: str, word: str) -> str:
        return _looked_up(self.meanings, (f"{header}: {word}", word))


def zone_named(name: str) -> dt.tzinfo | None:
    if found := re.fullmatch(r"(?:utc|gmt)? ?([+-])([01]?[0-9])(?::?([0-5][0-9]))?", fold(str(name))):
        return dt.timezone(int(f"{found[1]}1") * dt.timedelta(hours=int(found[2]), minutes=int(found[3] or 0)))
    try:
        return zoneinfo.ZoneInfo(name)
    except (KeyError, ValueError, OSError, TypeError):
        return None


def _looked_up(given: Mapping[str, str], names: tuple[str, ...]) -> str:
    folded = {fold(key): value for key, value in given.items()}
    return next(
        (found for name in names if given and name and (found := given.get(name) or folded.get(fold(name)))), ""
    )


def _mapping(name: str, given: Any) -> dict[str, str]:
    if given is None or isinstance(given, Mapping):
        return {str(key): str(value) for key, value in (given or {}).items()}
    pairs = [str(pair) for pair in given] if isinstance(given, list | tuple) else [str(given)]
    if bad := [pair for pair in pairs if "=" not in pair]:
        raise InputError(f"'{bad[0]}' needs an equals sign, as in name=value.", name, code="bad-setting")
    # The user's own text may hold an equals sign. It is the value of `columns` and the key of the others.
    return dict((pair.partition("=") if name == "columns" else pair.rpartition("="))[::2] for pair in pairs)
