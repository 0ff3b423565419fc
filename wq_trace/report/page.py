"""Pages that are one offline file: templates, with their assets and data inside."""

import base64
import json
import re
from collections.abc import Iterable, Mapping
from functools import cache
from importlib.resources import files
from typing import Any, Literal

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup
from numpy.typing import ArrayLike

from wq_trace.notices import Notice, folded
from wq_trace.site_names import called

_IMPORT = re.compile(r'^import (?:\{[^}]*\} from )?"\./([\w-]+\.js)";\n', re.MULTILINE)


def render(template: str, **context: Any) -> str:
    """Templates are autoescaped. They inline a file with `asset`, a module with `script` and data with `tojson`."""
    return _environment().get_template(template).render(**context)


def pack(values: ArrayLike, dtype: Literal["u1", "u2", "i4", "f4", "f8"]) -> dict[str, str]:
    """An array, flattened, in the form that `NetworkMap.unpack` turns into a typed array."""
    return {"dtype": dtype, "base64": base64.b64encode(np.asarray(values, "<" + dtype).tobytes()).decode("ascii")}


def _asset(name: str) -> Markup:
    return Markup((files(__package__) / "assets" / name).read_text(encoding="utf-8"))


def _script(name: str, included: set[str] | None = None) -> Markup:
    """A module after those it imports, as one script, since a page on disk cannot import. They share one scope."""
    included = set() if included is None else included
    if name in included:
        return Markup()
    included.add(name)
    source = _IMPORT.sub(lambda found: _script(found[1], included), str(_asset(name)))
    return Markup(re.sub(r"^export ", "", source, flags=re.MULTILINE))


def _folded(notices: Iterable[Mapping[str, Any]]) -> list[list[Notice]]:
    return folded(map(Notice.from_dict, notices))


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    setting_names = json.loads(_asset("setting-names.json"))
    environment.globals.update(asset=_asset, script=_script, folded=_folded, setting_names=setting_names)
    environment.filters["with_sites"] = called
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment
