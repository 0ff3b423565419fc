"""Study files, and the rule that an option beats the study file."""

import os
import tomllib
from collections.abc import Mapping
from typing import Any

import tomli_w
from pydantic import ValidationError

from wq_trace.errors import InputError
from wq_trace.reading.text import read_text
from wq_trace.settings.model import GroupSettings, Settings, SourceSettings
from wq_trace.wording import suggestion

STUDY_FORMAT = 1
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
}
_OPTION_NAMES = {full: short for short, full in _FULL_NAMES.items()}
_WALL_FORMS = ("wall_m_per_day", "wall_mg_m2_day", "roughness_factor")
_PER_SOURCE = {"source_chlorine_mg_l": "chlorine_mg_l", "source_thm_ug_l": "thm_ug_l", "thmfp_ug_l": "thmfp_ug_l"}


def resolve_settings(study: Study = None, options: Mapping[str, Any] | None = None) -> Settings:
    """Lay `options` over a study. Options that are None are not given."""
    base = study if isinstance(study, Settings) else Settings() if study is None else read_study(study)
    given = _validate({name: value for name, value in (options or {}).items() if value is not None}, None)
    campaign = given.campaign or base.campaign
    if campaign is not None:
        if campaign not in base.campaigns:
            raise InputError(f"The study has no campaign {campaign!r}. It has: {', '.join(base.campaigns) or 'none'}.")
        base = base.during(campaign)
    settings = _validate(_overlay(base.model_dump(exclude_unset=True), given.model_dump(exclude_unset=True)), None)
    if (settings.kd is None) != (settings.k0 is None):
        raise InputError("The diameter law needs both kd and k0. Give --kd and --k0 together.")
    return settings


def read_study(path: str | os.PathLike[str]) -> Settings:
    name = os.fspath(path)
    try:
        table = tomllib.loads(read_text(path).text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(
            f"{name}: {error}. A study is TOML: one `name = value` a line, text in quotes, and a decimal point."
        ) from None
    version = table.pop("format", STUDY_FORMAT)
    if version != STUDY_FORMAT:
        raise InputError(f"{name}: format {version!r} is not one this version reads ({STUDY_FORMAT}). Update wq-trace.")
    return _validate(table, name)


def study_text(settings: Settings) -> str:
    return tomli_w.dumps({"format": STUDY_FORMAT, **settings.model_dump(mode="json", exclude_defaults=True)})


def _overlay(study: dict[str, Any], given: dict[str, Any]) -> dict[str, Any]:
    """An option also displaces the study's rival forms of the same thing, which would otherwise silently win."""
    displaced: set[str] = set()
    if given.keys() & set(_WALL_FORMS):
        displaced |= {*_WALL_FORMS, "kd", "k0"}
    if "bulk_per_day" in given:
        displaced |= {"bulk_per_day", "bulk_order", "kd", "k0"}
    if given.keys() & {"kd", "k0"}:
        displaced = (displaced | {*_WALL_FORMS, "groups"}) - {"kd", "k0"}
    if given.get("mode", study.get("mode")) != study.get("mode"):
        displaced |= {"at_hour", "hours"}
    merged = {name: value for name, value in study.items() if name not in displaced}
    groups = {name: _without(group, displaced) for name, group in merged.get("groups", {}).items()}
    held = {field for name, field in _PER_SOURCE.items() if name in given}
    held |= {"chlorine_series"} if "chlorine_mg_l" in held else set()
    sources = {name: _without(source, held) for name, source in merged.get("sources", {}).items()}
    for name, source in given.get("sources", {}).items():
        sources[name] = (
            _without(sources.get(name, {}), {"chlorine_series"} if "chlorine_mg_l" in source else set()) | source
        )
    return merged | given | {"sources": sources, "groups": groups | given.get("groups", {})}


def _without(table: dict[str, Any], names: set[str]) -> dict[str, Any]:
    return {name: value for name, value in table.items() if name not in names}


def _validate(table: Mapping[str, Any], file: str | None) -> Settings:
    values: dict[str, Any] = {}
    for key, value in table.items():
        name = key.replace("-", "_")
        name = _FULL_NAMES.get(name, name)
        if name in values:
            raise InputError(f"{file or 'Settings'}: {name} is given twice, once as {key}. Remove one.")
        values[name] = value
    _spread_over_sources(values)
    try:
        settings = Settings.model_validate(values)
    except ValidationError as error:
        raise InputError("\n".join(_explain(problem, file) for problem in error.errors())) from None
    if settings.roughness_factor is not None and settings.wall_m_per_day is not None:
        raise InputError(f"{file or 'Settings'}: wall_m_per_day and roughness_factor both set wall decay. Keep one.")
    return settings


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
        for source, number in value.items():
            sources = values.get("sources", {})
            if source == "":
                values[name] = number
            elif isinstance(sources, dict) and isinstance(entry := sources.get(str(source), {}), dict):
                values["sources"] = sources | {str(source): entry | {field: number}}


def _explain(problem: Mapping[str, Any], file: str | None) -> str:
    location = [str(part) for part in problem["loc"]]
    place = ".".join(location)
    if problem["type"] == "extra_forbidden":
        nested = {"sources": SourceSettings.model_fields, "groups": GroupSettings.model_fields}
        known = list(nested.get(location[0], Settings.model_fields))
        remedy = suggestion(location[-1], known) or f" The settings are: {', '.join(known)}."
        return f"{file + ': ' if file else ''}{place} is not a setting. Correct or remove it.{remedy}"
    if file is None and len(location) == 1:
        place = "--" + _OPTION_NAMES.get(place, place).replace("_", "-")
    demand = problem["msg"].replace("Input should be", "it must be").split(", unable to parse")[0]
    if problem["type"] == "greater_than_equal" and any(word in place for word in ("bulk", "wall", "roughness")):
        demand = "decay rates are positive here, whatever sign the network file uses. Drop the minus sign"
    return f"{file + ': ' if file else ''}{place} is {problem['input']!r}, but {demand}."
