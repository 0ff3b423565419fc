"""Save the answers given for one table, so that the next of the same form needs none."""

import os
import tomllib
from dataclasses import replace
from pathlib import Path
from typing import Any

import tomli_w

from wq_trace.errors import InputError
from wq_trace.reading.text import read_text
from wq_trace.samples.options import MAPPINGS, SampleOptions

_FORMAT = 1
_TITLE = "# How wq-trace reads tables of samples of one form."
_SAVED: dict[str, Any] = {
    **dict.fromkeys(("encoding", "date_order", "chlorine", "decimal", "site", "time_zone"), str),
    **{"sheet": str | int, "detection_limit_mg_l": int | float, "keep_faulty": bool},
    **dict.fromkeys(MAPPINGS, dict),
}


def corrections_text(options: SampleOptions) -> str:
    options = with_corrections(options)
    given = {name: value for name in _SAVED if (value := getattr(options, name))}
    return f"{_TITLE}\n" + tomli_w.dumps({"format": _FORMAT, **given})


def save_corrections(options: SampleOptions, path: str | os.PathLike[str]) -> None:
    text = corrections_text(options)
    try:
        if Path(path).is_file() and not Path(path).read_bytes().removeprefix(b"\xef\xbb\xbf").startswith(
            _TITLE.encode()
        ):
            message = f"{path} exists and is not a file of corrections, so it was left alone. Give another name."
            raise InputError(message, "save_corrections", code="bad-setting")
        Path(path).write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(f"{path} cannot be written ({error.strerror}). Check the name and the folder.") from None


def parse_corrections(text: str, name: str) -> dict[str, Any]:
    """Keywords of `SampleOptions`."""
    try:
        saved = tomllib.loads(text)
        if saved.pop("format", None) != _FORMAT:
            raise InputError(f"this version of wq-trace reads only corrections that begin with format = {_FORMAT}.")
        for key, value in saved.items():
            if key not in _SAVED or not isinstance(value, _SAVED[key]):
                raise InputError(f"{key} = {value!r} is not a correction. These can be set: {', '.join(_SAVED)}.")
        SampleOptions(**saved)
    except (tomllib.TOMLDecodeError, InputError) as error:
        fault = (
            error.notice.message if isinstance(error, InputError) else f"this is not a file of corrections ({error})."
        )
        raise InputError(f"{name}: {fault}", "corrections", code="bad-setting") from None
    return saved


def with_corrections(options: SampleOptions) -> SampleOptions:
    """The options, filled in from their file of corrections."""
    if options.corrections is None:
        return options
    saved = parse_corrections(read_text(options.corrections, max_bytes=1_000_000).text, str(options.corrections))
    for name, value in saved.items():
        given = getattr(options, name)
        saved[name] = {**value, **given} if name in MAPPINGS else given or value
    return replace(options, corrections=None, **saved)
