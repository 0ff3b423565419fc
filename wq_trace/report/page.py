"""Pages that are one offline file: templates, with their assets and data inside."""

import base64
from functools import cache
from importlib.resources import files
from typing import Any, Literal

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup
from numpy.typing import ArrayLike


def render(template: str, **context: Any) -> str:
    """Templates are autoescaped. They inline a file with `asset(name)` and data with the `tojson` filter."""
    return _environment().get_template(template).render(**context)


def pack(values: ArrayLike, dtype: Literal["u1", "u2", "i4", "f4", "f8"]) -> dict[str, str]:
    """An array, flattened, in the form that `NetworkMap.unpack` turns into a typed array."""
    return {"dtype": dtype, "base64": base64.b64encode(np.asarray(values, "<" + dtype).tobytes()).decode("ascii")}


def _asset(name: str) -> Markup:
    return Markup((files(__package__) / "assets" / name).read_text(encoding="utf-8"))


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals["asset"] = _asset
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment
