"""Study files, and the rule that an option beats the study file."""

import os
import re
import tomllib
import unicodedata
from collections.abc import Iterator, Mapping
from typing import Any

import tomli_w
from pydantic import BaseModel, ValidationError

from wq_trace.errors import InputError
from wq_trace.reading.text import Text, read_text
from wq_trace.settings.names import in_words
from wq_trace.settings.schema import (
    HELD_DIAMETERS,
    RATES,
    REACTANT_RATES,
    REACTANTS,
    CalibrationRecord,
    CampaignSettings,
    FittedRange,
    GroupSettings,
    Settings,
    SourceSettings,
    rates_for,
)
from wq_trace.wording import suggestion

STUDY_FORMAT = 1
MAX_STUDY_BYTES = 10_000_000
Study = str | os.PathLike[str] | Settings | None

# An option's short name is accepted wherever the name with its unit is.
_FULL_NAMES = {
    "at": "at_hour",
    "quality_step": "quality_step_s",
    "source_chlorine": "source_chlorine_mg_l",
    "bulk": "bulk_per_day",
    "wall": "wall_m_per_day",
    "temperature": "temperature_c",
    "thmfp": "thmfp_ug_l",
    "source_thm": "source_thm_ug_l",
    "rates_at": "rates_at_c",
    "fast_rate": "fast_l_mg_h",
    "slow_rate": "slow_l_mg_h",
    "fast_reactant": "fast_mg_l",
    "slow_reactant": "slow_mg_l",
    "thm_yield": "thm_yield_ug_mg",
    "haa5_yield": "haa5_yield_ug_mg",
    "source_haa5": "source_haa5_ug_l",
    "alkalinity": "alkalinity_mg_l_caco3",
    "free_ammonia": "free_ammonia_mg_l_n",
}
SHORT_NAMES = {full: short for short, full in _FULL_NAMES.items()}  # a field of Settings -> its option
_PER_SOURCE = {
    **{f"source_{name}": name for name in ("chlorine_mg_l", "thm_ug_l", "haa5_ug_l")},
    **{name: name for name in ("thmfp_ug_l", *REACTANTS)},
}
# The errors of a calibration's record, and the settings that they belong to.
_FORMATION = {
    "thm_rmse": {"thm_yield_ug_mg", "thmfp_ug_l", "k20", "m", "mu", "thm_exposure"},
    "haa5_rmse": {"haa5_yield_ug_mg"},
}
_WORDS = ("mode", "solver", "limits", "thm_exposure", "hazen_williams", "disinfectant")
_SWITCHES = {(name,) for name, field in Settings.model_fields.items() if field.annotation is bool}
_TEXT_OR_COMMENT = re.compile(
    r"""("(?:[^"\\\n]|\\.)*+"|'[^'\n]*+'|[#＃].*|[“„”＂‘‚’«][^“„”＂‘‚’«»"'\n]*+[“”＂‘’»"'])"""
)
# Not 1,000, which may be a thousand, and not in a list, where a comma separates.
_DECIMAL_COMMA = re.compile(
    r"(= *+[-+]?+)(?![1-9]\d{0,2},\d{3}\b)(\d++),(\d++(?:[eE][-+]?\d+)?)(?=[ \t]*+(?:$|[,}]))", re.M
)
_DEEP_KEY = re.compile(r"(?:\.[^.=,\n]*+){20}")


def resolve_settings(
    study: Study = None, options: Mapping[str, Any] | None = None, encoding: str | None = None
) -> Settings:
    """Lay `options` over a study. Options that are None are not given."""
    base = study_as_saved(study, encoding)
    given = _validate({name: value for name, value in (options or {}).items() if value is not None}, None)
    campaign = given.campaign or base.campaign
    if campaign is not None:
        if campaign not in base.campaigns:
            message = f"The study has no campaign {campaign!r}. It has: {', '.join(base.campaigns) or 'none'}."
            raise InputError(message, "campaign", code="bad-setting")
        base = base.during(campaign)
    settings = _validate(_overlay(base.model_dump(exclude_unset=True), given.model_dump(exclude_unset=True)), None)
    for law, names in _laws_of(settings.rates()).items():
        if any(getattr(settings, name) is None for name in names):
            raise _refusal(f"The {law} law needs {in_words(*names)}. Give them together.", None, *names)
    return settings


def study_as_saved(study: Study, encoding: str | None = None) -> Settings:
    return study if isinstance(study, Settings) else Settings() if study is None else read_study(study, encoding)


def read_study(path: str | os.PathLike[str], encoding: str | None = None) -> Settings:
    table, decoded = read_toml(path, encoding)
    return _validate(table, os.fspath(path), decoded.text)


def read_toml(path: str | os.PathLike[str], encoding: str | None) -> tuple[dict[str, Any], Text]:
    """Any of our settings files. `encoding` only replaces a guess: it may be meant for the network."""
    name, decoded = os.fspath(path), read_text(path, max_bytes=MAX_STUDY_BYTES)
    decoded = read_text(path, encoding) if encoding and decoded.guessed else decoded
    table = parse_toml(decoded.text, name)
    if str(version := table.pop("format", STUDY_FORMAT)) not in ("1", "1.0"):
        text = f"{name}: format {version!r} is not one this version reads ({STUDY_FORMAT}). Update wq-trace."
        raise _refusal(text, name)
    return table, decoded


def parse_toml(text: str, name: str) -> dict[str, Any]:
    pieces = _TEXT_OR_COMMENT.split(text)
    pieces[::2] = [_DECIMAL_COMMA.sub(r"\1\2.\3", _plain(piece)) for piece in pieces[::2]]
    pieces[1::2] = [_plainly_quoted(piece) for piece in pieces[1::2]]
    if _DEEP_KEY.search("".join(pieces[::2])):
        raise _refusal(f"{name}: a name is over the limit of 20 dotted parts. Put ids that hold dots in quotes.", name)
    try:
        try:
            return tomllib.loads(text)
        except tomllib.TOMLDecodeError:
            return tomllib.loads("".join(pieces))
    except (ValueError, RecursionError) as error:
        found = re.search(r"\(at line (\d+), column \d+\)$", str(error))
        lines = text.split("\n")
        line = min(int(found[1]), len(lines)) if found else len(lines) - 1
        place = f"{name}, line {line}: {lines[line - 1].strip()[:80]!r}" if found else name
        raise _refusal(
            f"{place} cannot be read: {str(error).partition(' (at line')[0][:200]}. The file is TOML: "
            "one `name = value` a line, text in quotes, and numbers with a decimal point and no commas.",
            name,
        ) from None


def _plain(syntax: str) -> str:
    """Full-width characters, odd spaces and typographic minus signs as ASCII. 10² must not become 102."""
    return re.sub("[\uff01-\uff5e\u3000\xa0\u202f]", lambda c: unicodedata.normalize("NFKC", c[0]), syntax).replace(
        "−", "-"
    )


def _plainly_quoted(piece: str) -> str:
    return piece if piece[0] in "\"'#" else "#" if piece[0] == "＃" else f"'{piece[1:-1]}'"


def _place(file: str | None, text: str, location: list[str]) -> str:
    """A prefix for messages, with the line on which the setting's names have all been met."""
    at = -1
    for name in location:
        forms = "|".join(re.escape(form).replace("_", "[-_]") for form in (name, SHORT_NAMES.get(name, name)))
        if found := re.compile(rf"^[^#\n]*?(?<![\w-])(?:{forms})[\"']?[ \t]*[=.\]]", re.M).search(text, max(at, 0)):
            at = found.start()
    line = text.count("\n", 0, max(at, 0)) + 1
    return "" if file is None else f"{file}: " if at < 0 else f"{file}, line {line}: "


def _booleans(value: Any, location: tuple[str, ...] = ()) -> Iterator[dict[str, Any]]:
    """Problems in pydantic's form, since it would take true for 1."""
    if isinstance(value, bool) and location not in _SWITCHES:
        yield {"loc": location, "type": "bool", "input": value, "msg": "it takes a value, not true or false"}
    elif isinstance(value, Mapping | list | tuple) and len(location) < 8:
        for key, item in value.items() if isinstance(value, Mapping) else enumerate(value):
            yield from _booleans(item, (*location, str(key)))


def study_text(settings: Settings) -> str:
    return tomli_w.dumps({"format": STUDY_FORMAT, **settings.model_dump(mode="json", exclude_defaults=True)})


def _overlay(study: dict[str, Any], given: dict[str, Any]) -> dict[str, Any]:
    """An option also displaces the study's rival forms of the same thing, which would otherwise silently win."""
    parts, displaced = {RATES[name].part for name in given.keys() & RATES}, set[str]()
    if "bulk" in parts:
        displaced |= {*rates_for("bulk"), "bulk_order", "fitted_range"}
    if parts & {"bulk", "both"} and not given.keys() & REACTANT_RATES:
        displaced |= {*REACTANT_RATES, *REACTANTS, "fitted_range"}
    if given.get("theta") == 1:
        displaced.add("rates_at_c")  # With it, the usual theta would be assumed.
    if "thmfp_ug_l" in given or any("thmfp_ug_l" in source for source in given.get("sources", {}).values()):
        displaced.add("thm_yield_ug_mg")
    if parts & {"wall", "both"}:
        displaced |= {*rates_for("wall"), *["groups"] * ("both" in parts)}
    displaced -= {name for names in _laws_of(given).values() for name in names if name not in given}
    unchanged = {
        "groups": {},
        "disinfectant": study.get("disinfectant", "chlorine"),
        "rates_at_c": study.get("rates_at_c"),
    }
    if any(given[name] != unchanged.get(name) for name in given.keys() & {*RATES, "rates_at_c"}):
        displaced |= {"uncertainty", "calibration"}  # They belong to the rates as they were fitted.
    if given.get("mode", study.get("mode")) != study.get("mode"):
        displaced |= {"at_hour", "hours"}
    merged = {name: value for name, value in study.items() if name not in displaced}
    if merged.get("calibration"):
        changed = {name for name, value in given.items() if value != study.get(name)}
        unfitted = [error for error, names in _FORMATION.items() if changed & names]
        merged["calibration"] = _without(merged["calibration"], set(unfitted))
    if "assumed" in merged:
        merged["assumed"] = [name for name in merged["assumed"] if name not in displaced | given.keys()]
    groups = {name: _without(group, displaced) for name, group in merged.get("groups", {}).items()}
    if "kd" in displaced and study.get("kd") is not None:
        groups = _without(groups, {*HELD_DIAMETERS})
    held = {field for name, field in _PER_SOURCE.items() if name in given}
    held |= {"chlorine_series"} if "chlorine_mg_l" in held else set()
    sources = {name: _without(source, held | displaced) for name, source in merged.get("sources", {}).items()}
    for name, source in given.get("sources", {}).items():
        sources[name] = (
            _without(sources.get(name, {}), {"chlorine_series"} if "chlorine_mg_l" in source else set()) | source
        )
    return merged | given | {"sources": sources, "groups": groups | given.get("groups", {})}


def _laws_of(given: Mapping[str, Any]) -> dict[str, list[str]]:
    """The decay laws that have a value in `given`, each with all its settings."""
    laws = [mark.law for name, mark in RATES.items() if mark.law and given.get(name) is not None]
    return {law: [name for name, mark in RATES.items() if mark.law == law] for law in laws}


def _without(table: dict[str, Any], names: set[str]) -> dict[str, Any]:
    return {name: value for name, value in table.items() if name not in names}


def _validate(table: Mapping[str, Any], file: str | None, text: str = "") -> Settings:
    values: dict[str, Any] = {}
    for key, value in table.items():
        name = key.replace("-", "_")
        name = _FULL_NAMES.get(name, name)
        if name in values:
            raise _refusal(f"{file or 'Settings'}: {name} is given twice, once as {key}. Remove one.", file, name)
        is_word = name in _WORDS and isinstance(value, str)
        values[name] = _plain(value).strip().lower() if is_word else value
    _spread_over_sources(values)
    problems: list[Mapping[str, Any]] = []
    try:
        settings = Settings.model_validate(values)
    except ValidationError as error:
        problems += error.errors()
    refused = {tuple(map(str, problem["loc"])) for problem in problems}
    problems += [problem for problem in _booleans(values) if problem["loc"] not in refused]
    if problems:
        more = [f"... and {len(problems) - 50:,} more."] if len(problems) > 50 else []
        lines = [_explain(problem, file, text) for problem in problems[:50]]
        raise _refusal("\n".join(lines + more), file, *(problem["loc"][0] for problem in problems))
    walls = [names[0] for names in _laws_of(values).values() if RATES[names[0]].part == "wall"]
    if len(walls) > 1:
        raise _refusal(f"{file or 'Settings'}: {walls[0]} and {walls[1]} both set wall decay. Keep one.", file, *walls)
    return settings


def _refusal(message: str, file: str | None, *names: str) -> InputError:
    """No option cures a fault in a file."""
    if file is not None:
        return InputError(message, code="settings-file")
    return InputError(
        message, *(name for name in dict.fromkeys(names) if name in Settings.model_fields), code="bad-setting"
    )


def _spread_over_sources(values: dict[str, Any]) -> None:
    """Accept {"R1": 0.8} or ["0.5", "R1=0.8"] where a value for every source is expected."""
    for name, field in _PER_SOURCE.items():
        value = values.get(name)
        if isinstance(value, str):
            value = [value]
        if isinstance(value, list | tuple):
            value = {source: number for source, _, number in (str(item).rpartition("=") for item in value)}
        if not isinstance(value, Mapping):
            continue
        del values[name]
        sources = values.get("sources", {})
        sources = dict(sources) if isinstance(sources, dict) else sources
        for source, number in value.items():
            if source == "":
                values[name] = number
            elif isinstance(sources, dict) and isinstance(entry := sources.get(str(source), {}), dict):
                sources[str(source)] = entry | {field: number}
                values["sources"] = sources


def _explain(problem: Mapping[str, Any], file: str | None, text: str) -> str:
    location = [str(part) for part in problem["loc"]]
    place = ".".join(location)
    if problem["type"] == "extra_forbidden":
        nested: dict[str, type[BaseModel]] = {
            "sources": SourceSettings,
            "groups": GroupSettings,
            "calibration": CalibrationRecord,
            "campaigns": SourceSettings if "sources" in location[2:-1] else CampaignSettings,
            "fitted_range": FittedRange,
        }
        known = list(nested.get(location[0], Settings).model_fields)
        remedy = suggestion(location[-1], known) or f" The settings are: {', '.join(known)}."
        return f"{_place(file, text, location)}{place} is not a setting. Correct or remove it.{remedy}"
    if file is None and len(location) == 1:
        place = f"The setting {SHORT_NAMES.get(place, place).replace('_', ' ')!r}"
    demand = problem["msg"].replace("Input should be", "it must be").split(", unable to parse")[0]
    if problem["type"] == "greater_than_equal" and any(word in place for word in ("bulk", "wall", "roughness")):
        demand = "decay rates are positive here, whatever sign the network file uses. Drop the minus sign"
    return f"{_place(file, text, location)}{place} is {problem['input']!r}, but {demand}."
