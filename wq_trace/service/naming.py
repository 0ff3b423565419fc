"""Results are named by what they hold, and by the dates of their samples."""

import datetime as dt
import re
from collections.abc import Collection, Sequence
from itertools import chain, count

from wq_trace.display_units import amount
from wq_trace.service.records import Item
from wq_trace.settings import Settings
from wq_trace.wording import some_of

_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")  # in any locale
_NUMBERED = re.compile(r" \(\d\d?\)$")
_STATED = re.compile(r" at [-\d.]+ (mg/L(, [-\d.]+ °[CF])?|°[CF])")  # by the name of an earlier run


def samples_of(campaigns: Sequence[Item]) -> str:
    """Their dates, or their names if they have none."""
    periods = [(each.outcome or {}).get("period") or () for each in campaigns]
    undated = [each.name for each, period in zip(campaigns, periods, strict=True) if not period]
    days = sorted(dt.date.fromisoformat(day) for period in periods for day in period)
    months = dict.fromkeys(f"{_MONTHS[day.month - 1]} {day.year}" for day in days[:1] + days[-1:])
    if len(months) == 1:
        dates = ["–".join(dict.fromkeys((str(days[0].day), str(days[-1].day)))) + f" {next(iter(months))}"]
    else:
        dates = [" – ".join(months)] * bool(months)
    return some_of(dates + undated, 3)


def run_name(origin: Item | None, given: Settings, keep_boosters: bool) -> str:
    if origin is None:
        name = "Uncalibrated map"
    elif origin.kind == "run":
        name = origin.name if keep_boosters else f"{origin.name.replace(', with boosters', '')}, without boosters"
    elif "samples" in origin.request:
        name = f"Map calibrated on {origin.request['samples']}"
    else:
        name = f"Map from {origin.name}"
    dose = None if "source_chlorine_mg_l" in given.assumed else given.source_chlorine_mg_l
    stated = [
        amount(value, unit, ".3g") for value, unit in ((dose, "mg/L"), (given.temperature_c, "°C")) if value is not None
    ]
    if "disinfectant" in given.model_fields_set:
        name = name.replace(" with chloramine", "") + " with chloramine" * given.is_chloramine
    return f"{_STATED.sub('', name)} at {', '.join(stated)}" if stated else name


def unused(name: str, taken: Collection[str]) -> str:
    stem = _NUMBERED.sub("", name) if name in taken else name
    names = chain([name[:190]], (f"{stem[:190]} ({number})" for number in count(2)))
    return next(each for each in names if each not in taken)
