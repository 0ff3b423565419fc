"""Checking a question's own file, and its options, against a model."""

from collections.abc import Mapping
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from wq_trace.errors import InputError
from wq_trace.wording import suggestion

Model = TypeVar("Model", bound=BaseModel)


def validated(model: type[Model], values: Mapping[str, Any], file: str | None = None, **keywords: str) -> Model:
    """Values from no file are options. `keywords` gives the option for each field that is named otherwise."""
    try:
        return model.model_validate(values)
    except ValidationError as error:
        problems = error.errors()[:20]
    lines = [_explained(model, problem) for problem in problems]
    if file is not None:
        raise InputError("\n".join(f"{file}: {line}" for line in lines), code="settings-file")
    fields = (str(problem["loc"][0]) for problem in problems)
    raise InputError("\n".join(lines), *(keywords.get(name, name) for name in fields), code="bad-setting")


def _explained(model: type[BaseModel], problem: Mapping[str, Any]) -> str:
    location, given = problem["loc"], problem["input"]
    place = " ".join(str(part + 1) if isinstance(part, int) else part for part in location)
    if problem["type"] == "missing":
        return f"{place} is missing. Add it."
    if problem["type"] != "extra_forbidden":
        quoted = isinstance(given, str) and given and problem["type"] in ("float_type", "int_type")
        return f"{place} cannot be {given!r:.60}. {problem['msg']}.{' Write it without quotes.' if quoted else ''}"
    if location[-1] in model.model_fields:
        return f"{place} is in the wrong place. Move it above the first [heading]."
    if len(location) > 1:
        table: Any = model.model_fields[location[0]].annotation
        model = (get_args(table) or [table])[0]
    hint = suggestion(location[-1], model.model_fields) or f" The names are: {', '.join(model.model_fields)}."
    return f"{place} is not a known name. Correct or remove it.{hint}"
