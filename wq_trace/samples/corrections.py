"""Save the answers given for one table, so that the next of the same form needs none."""

import os
import tomllib
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import tomli_w

from wq_trace.errors import InputError
from wq_trace.reading.cells import fold
from wq_trace.reading.text import read_text
from wq_trace.samples.options import MAPPINGS, SampleOptions

_FORMAT = 1
_TITLE = "# How wq-trace reads tables of samples of one form."
OTHER_FORM = ("corrections", "other form")  # in `meanings`: whether they hold for this table too
_SAVED: dict[str, Any] = {
    **dict.fromkeys(("encoding", "date_order", "chlorine", "decimal", "site", "time_zone"), str),
    **{"sheet": str | int, "detection_limit_mg_l": int | float, "keep_faulty": bool},
    **dict.fromkeys(MAPPINGS, dict),
}


def corrections_text(options: SampleOptions, *forms: Sequence[str]) -> str:
    """Each form is an account's. Without any, the corrections hold for every table."""
    options = with_corrections(options)
    meanings = {key: value for key, value in options.meanings.items() if fold(key) != ": ".join(OTHER_FORM)}
    given = {name: getattr(options, name) for name in _SAVED} | {"meanings": meanings}
    given["forms"] = list(dict.fromkeys(tuple(form) for form in (*saved_forms(options), *forms) if form))
    return f"{_TITLE}\n" + tomli_w.dumps({"format": _FORMAT, **{name: own for name, own in given.items() if own}})


def save_corrections(options: SampleOptions, path: str | os.PathLike[str], form: Sequence[str] = ()) -> None:
    try:
        before = Path(path).read_bytes().decode("utf-8-sig", "replace") if Path(path).is_file() else _TITLE
        if not before.startswith(_TITLE):
            message = f"{path} exists and is not a file of corrections, so it was left alone. Give another name."
            raise InputError(message, "save_corrections", code="bad-setting")
        # One command may read several tables with the same answers.
        try:
            forms = parse_corrections(before, str(path)).get("forms", [])
        except InputError:
            forms = []
        is_same = corrections_text(options, *forms).split() == before.split()
        Path(path).write_text(corrections_text(options, *forms * is_same, form), encoding="utf-8")
    except OSError as error:
        raise InputError(f"{path} cannot be written ({error.strerror}). Check the name and the folder.") from None


def parse_corrections(text: str, name: str) -> dict[str, Any]:
    """Keywords of `SampleOptions`, and `forms`."""
    try:
        saved = tomllib.loads(text)
        if saved.pop("format", None) != _FORMAT:
            raise InputError(f"this version of wq-trace reads only corrections that begin with format = {_FORMAT}.")
        forms = saved.pop("forms", [])
        if not isinstance(forms, list) or not all(
            isinstance(form, list) and all(isinstance(name, str) for name in form) for form in forms
        ):
            raise InputError("forms must hold lists of headers. Delete it, or save the corrections again.")
        for key, value in saved.items():
            if key not in _SAVED or not isinstance(value, _SAVED[key]):
                raise InputError(f"{key} = {value!r} is not a correction. These can be set: {', '.join(_SAVED)}.")
        SampleOptions(**saved)
    except (tomllib.TOMLDecodeError, InputError) as error:
        fault = (
            error.notice.message if isinstance(error, InputError) else f"this is not a file of corrections ({error})."
        )
        raise InputError(f"{name}: {fault}", "corrections", code="bad-setting") from None
    return saved | {"forms": forms}


def _load(path: str | os.PathLike[str]) -> dict[str, Any]:
    return parse_corrections(read_text(path, max_bytes=1_000_000).text, str(path))


def saved_forms(options: SampleOptions) -> list[list[str]]:
    return [] if options.corrections is None else list(_load(options.corrections)["forms"])


def with_corrections(options: SampleOptions) -> SampleOptions:
    """The options, filled in from their file of corrections."""
    if options.corrections is None or options.meaning_for(*OTHER_FORM) == "omit":
        return replace(options, corrections=None)
    saved = _load(options.corrections)
    del saved["forms"]
    for name, value in saved.items():
        given = getattr(options, name)
        saved[name] = {**value, **given} if name in MAPPINGS else given or value
    return replace(options, **saved)
