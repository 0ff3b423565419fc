"""[OPTIONS] and [TIMES], with EPANET's defaults."""

from collections.abc import Iterable
from dataclasses import dataclass
from math import inf, nan

from wq_trace.network.inp.limits import MAX_DURATION_H, MAX_TIME_STEPS
from wq_trace.network.inp.rows import POSITIVE, Row, vocabulary
from wq_trace.network.model import CHLORINE_DIFFUSIVITY_M2_S, WATER_VISCOSITY_M2_S, HydraulicOptions, Times
from wq_trace.network.units import DAY_S, FLOW_M3_S, HOUR_S, Units

# Above these, the file's number is relative to water's viscosity or chlorine's diffusivity. Else, ft²/s or m²/s.
RELATIVE_VISCOSITY_ABOVE = 1e-3
RELATIVE_DIFFUSIVITY_ABOVE = 1e-4
_LONGEST_S = 2**31 - 1  # EPANET counts seconds in a C long, which has 32 bits on Windows

_OPTIONS = vocabulary(
    "UNITs PRESSURE HEADLoss QUALity UNBAlanced PATTern DEMAND BACKflow VISCosity DIFFusivity SPECific TRIALs "
    "ACCUracy EMITter MINImum REQuired HTOL QTOL RQTOL CHECKFREQ MAXCHECK DAMPLIMIT FLOWCHANGE HEADERROR "
    "TOLERance SEGMents HYDRaulics MAP VERIfy"
)
# keyword: (full name, least value)
_NUMBERS = {
    "VISCOSITY": ("VISCOSITY", POSITIVE),
    "DIFFUSIVITY": ("DIFFUSIVITY", 0.0),
    "SPECIFIC": ("SPECIFIC GRAVITY", POSITIVE),
    "DEMAND": ("DEMAND MULTIPLIER", POSITIVE),
    "EMITTER": ("EMITTER EXPONENT", POSITIVE),
    "PRESSURE": ("PRESSURE EXPONENT", 0.0),
    "MINIMUM": ("MINIMUM PRESSURE", 0.0),
    "REQUIRED": ("REQUIRED PRESSURE", 0.0),
    "DAMPLIMIT": ("DAMPLIMIT", -inf),
    **{name: (name, 1.0) for name in ("TRIALS", "CHECKFREQ", "MAXCHECK")},
    **{name: (name, POSITIVE) for name in ("ACCURACY", "HTOL", "QTOL", "RQTOL")},
    **{name: (name, 0.0) for name in ("FLOWCHANGE", "HEADERROR")},
}
_FLOW_UNITS = {name: name for name in FLOW_M3_S} | {"SI": "LPS"}
_TIME_UNITS = vocabulary("SEConds MINutes HOUrs DAYs AM PM")
_TIMES = vocabulary("DURAtion HYDRaulic QUALity RULE PATTern REPOrt STATistic STARt MINImum")


@dataclass(frozen=True)
class Options:
    units: Units
    hydraulic: HydraulicOptions
    default_pattern: str
    diffusivity_m2_s: float
    quality: Row | None


def read_options(rows: Iterable[Row]) -> Options:
    words: dict[str, str] = {}
    numbers: dict[str, float] = {}
    last: dict[str, Row] = {}
    for row in rows:
        key = row.keyword(0, "option", _OPTIONS)
        if key == "HYDRAULICS":
            row.warn(f"HYDRAULICS {row.quoted(1)} was passed over: flows are always computed afresh")
        elif key and len(row.tokens) > 1:
            last[key] = row
            if choice := _choice(key, row):
                words[choice[0]] = choice[1]
            elif key in _NUMBERS:
                name, least = _NUMBERS[key]
                numbers[name] = row.number(1 if row.is_number(1) else len(name.split()), "value", least)
    if numbers.get("RQTOL", 0) >= 1:
        last["RQTOL"].refuse("RQTOL is 1 or more. Give a small number such as 1e-7.")
    if numbers.get("REQUIRED PRESSURE", inf) - numbers.get("MINIMUM PRESSURE", 0) < 0.1:
        if words.get("DEMAND MODEL") == "PDA":
            last["REQUIRED"].refuse("REQUIRED PRESSURE is too low. Put it at least 0.1 above MINIMUM PRESSURE.")
        del numbers["REQUIRED PRESSURE"]

    units = Units(words.pop("UNITS", "") or "GPM")
    viscosity, diffusivity = numbers.pop("VISCOSITY", 1.0), numbers.pop("DIFFUSIVITY", 1.0)
    viscosity *= WATER_VISCOSITY_M2_S if viscosity > RELATIVE_VISCOSITY_ABOVE else units.length_m**2
    diffusivity *= CHLORINE_DIFFUSIVITY_M2_S if diffusivity > RELATIVE_DIFFUSIVITY_ABOVE else units.length_m**2
    default_pattern, headloss = words.pop("PATTERN", "1"), words.pop("HEADLOSS", "")
    hydraulic = HydraulicOptions(
        headloss="D-W" if headloss == "D-W" else "C-M" if headloss == "C-M" else "H-W",
        viscosity_m2_s=viscosity,
        specific_gravity=numbers.pop("SPECIFIC GRAVITY", 1.0),
        demand_multiplier=numbers.pop("DEMAND MULTIPLIER", 1.0),
        # Sorted, because EPANET wants the minimum pressure before the required one.
        solver=words | {name: f"{value:.15g}" for name, value in sorted(numbers.items())},
    )
    return Options(units, hydraulic, default_pattern, diffusivity, last.get("QUALITY"))


def _choice(key: str, row: Row) -> tuple[str, str] | None:
    """The name and value of an option that takes a word."""
    second = row.text(1).upper()
    if key == "UNITS":
        return key, row.keyword(1, "flow unit", _FLOW_UNITS)
    if key == "HEADLOSS":
        return key, row.keyword(1, "head-loss formula", vocabulary("H-W D-W C-M"))
    if key == "PATTERN":
        return key, row.text(1)
    if key == "PRESSURE" and not second.startswith("EXP"):
        return key, row.keyword(1, "pressure unit", vocabulary("PSI KPA METERs BAR FEET"))
    if key == "DEMAND" and second.startswith("MODEL"):
        return "DEMAND MODEL", row.keyword(2, "demand model", vocabulary("DDA PDA"))
    if key == "BACKFLOW" or (key == "EMITTER" and second.startswith("BACK")):
        return "BACKFLOW ALLOWED", row.keyword(2, "answer", vocabulary("YES NO"))
    if key == "UNBALANCED":
        action = row.keyword(1, "action", vocabulary("STOP CONTinue"))
        extra = action == "CONTINUE" and len(row.tokens) > 2
        return key, f"{action} {row.number(2, 'number of extra trials', 0):.0f}" if extra else action
    return None


def hours(row: Row, column: int, unit: str = "") -> float:
    """A time written as 1.5, 1:30, 90 MIN or 1:30 PM. NaN after a fault."""
    try:
        parts = [float(part) for part in row.text(column).split(":")]
    except ValueError:
        parts = [nan]
    first, minutes, seconds = [*parts, 0.0, 0.0][:3]
    value = first + minutes / 60 + seconds / 3600
    word = next((word for short, word in _TIME_UNITS.items() if unit.upper().startswith(short)), "")
    if word in ("AM", "PM"):
        # "20 PM" is redundant, but can mean only one thing.
        value = value % 12 + (12 if word == "PM" else 0) if value < (24 if word == "PM" else 13) else nan
    elif word in ("SECONDS", "MINUTES", "DAYS") and len(parts) == 1:
        value = value * 24 if word == "DAYS" else value / (60 if word == "MINUTES" else HOUR_S)
    elif unit and word != "HOURS":
        value = nan
    if len(parts) <= 3 and min(parts) >= 0 and value * HOUR_S < _LONGEST_S:
        return value
    written = f"{row.text(column)} {unit}".strip()[:60]
    row.refuse(f"{written!r} is not a time from 0 to 68 years. Write it like 1.5, 1:30, 90 MIN or 1:30 PM.")
    return nan


def read_times(rows: Iterable[Row]) -> Times:
    given: dict[str, int] = {}
    duration_row = None
    for row in rows:
        key = row.keyword(0, "time setting", _TIMES)
        if key in ("", "STATISTIC", "MINIMUM") or not row.has(2, "the setting, then a time"):
            continue
        if key in ("PATTERN", "REPORT"):
            key += " " + row.keyword(1, "time setting", vocabulary("TIMEstep STARt"))
        last = len(row.tokens) - 1
        has_unit = last > 1 and row.tokens[last][:1].isalpha() and not row.tokens[last - 1][:1].isalpha()
        value = hours(row, last - 1, row.tokens[last]) if has_unit else hours(row, last)
        if value >= 0:
            given[key] = int(HOUR_S * value + 0.5)
            duration_row = row if key == "DURATION" else duration_row
    duration, report_start = given.get("DURATION", 0), given.get("REPORT START", 0)
    pattern_step = given.get("PATTERN TIMESTEP") or HOUR_S
    report_step = given.get("REPORT TIMESTEP", HOUR_S) or pattern_step
    step = min(given.get("HYDRAULIC") or HOUR_S, pattern_step, report_step)
    if duration_row and duration > MAX_DURATION_H * HOUR_S:
        duration_row.refuse(
            f"the duration, {duration // HOUR_S:,} h, is over the limit of {MAX_DURATION_H:,} h. Shorten it."
        )
    elif duration_row and duration > MAX_TIME_STEPS * step:
        duration_row.refuse(
            f"the duration takes {duration // step:,} steps of {step} s, over the limit of {MAX_TIME_STEPS:,}. "
            "Shorten it, or lengthen the hydraulic, pattern and report steps."
        )
    return Times(
        duration=duration,
        hydraulic_step=step,
        quality_step=min(given.get("QUALITY") or max(step // 10, 1), step),
        pattern_step=pattern_step,
        pattern_start=given.get("PATTERN START", 0),
        report_step=report_step,
        report_start=report_start if report_start <= duration else 0,
        rule_step=min(given.get("RULE") or max(step // 10, 1), step),
        start_clock=given.get("START", 0) % DAY_S,
    )
