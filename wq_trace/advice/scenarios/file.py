"""Scenarios from a TOML file, or from a caller's list."""

import os
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from pydantic import ValidationError

from wq_trace.advice.scenarios.scenario import Flusher, Lining, Scenario, TankLevels
from wq_trace.errors import InputError
from wq_trace.notices import Notice, warning
from wq_trace.settings.schema import Strict
from wq_trace.settings.study import read_toml
from wq_trace.wording import suggestion

TODAY = "Today"
Scenarios = str | os.PathLike[str] | Sequence[Scenario | Mapping[str, Any]]
_PARTS: dict[str, type[Strict]] = {"line": Lining, "tanks": TankLevels, "flushers": Flusher}
_SHAPES = {
    "int_type": "it must be a whole number, without quotes",
    "too_short": "it must not be empty",
    "float_type": "it must be a number, without quotes",
    "tuple_type": 'it must be a list in square brackets, such as ["P1", "P2"]',
    "dict_type": "it must be a table in braces, such as { J1 = 0.5 }",
    "model_type": "it must be a table of names and values in braces",
}


def read_scenarios(given: Scenarios, encoding: str | None = None) -> tuple[list[Scenario], str, list[Notice]]:
    """The scenarios, the words that start a message about one of them, and notices of their file."""
    if isinstance(given, str | os.PathLike):
        place, (entries, notices) = f"{os.fspath(given)}, scenario", _entries(os.fspath(given), encoding)
    else:
        place, entries, notices = "Scenario", [given] if isinstance(given, Scenario | Mapping) else list(given), []
    if not entries:
        raise _refusal("No scenario is given. Give at least one, with a name and a change.")
    scenarios = [_validated(entry, f"{place} {number}") for number, entry in enumerate(entries, 1)]
    for name, count in Counter([TODAY, *(scenario.name for scenario in scenarios)]).items():
        if count > 1:
            raise _refusal(f"{place} {name!r}: that name is taken. Give each scenario its own, and not {TODAY!r}.")
    return scenarios, place, notices


def _refusal(message: str) -> InputError:
    return InputError(message, code="bad-scenario")


def _entries(name: str, encoding: str | None) -> tuple[list[Any], list[Notice]]:
    table, decoded = read_toml(name, encoding)
    entries = table.pop("scenario", None)
    if table or not entries or not isinstance(entries, list):
        fault = f"{next(iter(table))!r} stands outside any scenario" if table else "there is no list of scenarios"
        raise _refusal(f"{name}: {fault}. Start each scenario with the line [[scenario]].")
    guessed = f"The encoding of {name} was guessed. If its names look wrong, give the encoding."
    return entries, [warning("encoding-guessed", guessed, "encoding")] if decoded.guessed and not encoding else []


def _validated(entry: Any, place: str) -> Scenario:
    try:
        return Scenario.model_validate(entry)
    except ValidationError as error:
        raise _refusal("\n".join(f"{place}: {_explained(problem)}" for problem in error.errors()[:20])) from None


def _explained(problem: Mapping[str, Any]) -> str:
    parts = [str(part + 1 if isinstance(part, int) else part) for part in problem["loc"]]
    key = ".".join(parts) or "it"
    if problem["type"] == "missing":
        return f"{key} is missing. Add it."
    if problem["type"] == "extra_forbidden":
        known = list((Scenario if len(parts) == 1 else _PARTS[parts[0]]).model_fields)
        return f"{key} is not known.{suggestion(parts[-1], known)} The keys are: {', '.join(known)}."
    demand = _SHAPES.get(problem["type"], problem["msg"].replace("Input should be", "it must be"))
    return f"{key} is {problem['input']!r:.80}, but {demand}."
