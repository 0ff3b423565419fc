"""This package's objects in a zip file of JSON and NumPy arrays. Reading one runs no code, and finds any damage."""

import json
import sys
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import IO, Any
from zipfile import ZipFile

import numpy as np

_LAYOUT = "layout.json"
_CONTAINERS = {"list": list, "tuple": tuple, "set": set, "frozenset": frozenset}


class Archive:
    """The `given` objects are not written: the reader has them too. Raises TypeError for what it cannot hold."""

    def __init__(self, value: object, given: Sequence[object] = ()) -> None:
        self._arrays: list[np.ndarray] = []
        self._parts: list[list[Any]] = []  # each after those that it holds
        self._places = {id(each): place for place, each in enumerate(given)}
        self._held = list(given)  # so that no id is used twice
        self._root = self._add(value)

    @property
    def size(self) -> int:
        return sum(array.nbytes for array in self._arrays)

    def write(self, file: IO[bytes]) -> None:
        with ZipFile(file, "w") as zipped:
            zipped.writestr(_LAYOUT, json.dumps([len(self._arrays), self._parts, self._root]))
            for number, array in enumerate(self._arrays):
                with zipped.open(f"{number}.npy", "w", force_zip64=True) as member:
                    np.lib.format.write_array(member, array, allow_pickle=False)

    def _add(self, value: Any) -> Any:
        """A plain value as it is, and any other as [its place]."""
        if value is None or type(value) in (bool, int, float, str):
            return value
        if id(value) not in self._places:
            self._parts.append(self._part(value))
            self._places[id(value)] = len(self._held)
            self._held.append(value)
        return [self._places[id(value)]]

    def _part(self, value: Any) -> list[Any]:
        kind = type(value)
        if (kind is np.ndarray or isinstance(value, np.generic)) and not value.dtype.hasobject:
            self._arrays.append(np.asarray(value))
            return ["array" if kind is np.ndarray else "scalar", len(self._arrays) - 1]
        if kind in _CONTAINERS.values():
            return [kind.__name__, *map(self._add, value)]
        if kind is dict:
            return ["dict", *map(self._add, value.items())]
        name = f"{kind.__module__}:{kind.__qualname__}"
        if _own_class(name) is not kind:
            raise TypeError(f"{name} cannot be archived")
        return [name, *map(self._add, value if isinstance(value, tuple) else vars(value).items())]


def read_archive(path: Path, given: Sequence[object] = ()) -> Any:
    def array(number: int) -> np.ndarray:
        with zipped.open(f"{number}.npy") as member:
            found = np.lib.format.read_array(member, allow_pickle=False)
            if member.read(1):  # The checksum is tested only at the end.
                raise ValueError(f"{path} is damaged")
            return found

    def value(entry: Any) -> Any:
        return made[entry[0]] if isinstance(entry, list) else entry

    with path.open("rb") as file, ZipFile(file) as zipped, ThreadPoolExecutor(2) as pool:
        count, parts, root = json.loads(zipped.read(_LAYOUT))
        arrays = list(pool.map(array, range(count)))
    made = list(given)
    for kind, *entries in parts:
        made.append(_made(kind, [value(each) for each in entries], arrays))
    return value(root)


def _made(kind: str, content: list[Any], arrays: list[np.ndarray]) -> Any:
    if kind in ("array", "scalar"):
        return arrays[content[0]] if kind == "array" else arrays[content[0]][()]
    if kind in _CONTAINERS or kind == "dict":
        return _CONTAINERS.get(kind, dict)(content)
    own = _own_class(kind)
    if issubclass(own, tuple):
        return tuple.__new__(own, content)
    made = object.__new__(own)
    vars(made).update(content)
    return made


def _own_class(name: str) -> type:
    """Only named tuples, and classes whose attributes are all that there is to them."""
    module, _, title = name.partition(":")
    found = getattr(sys.modules.get(module), title, None)
    if isinstance(found, type) and all(
        base in (object, tuple) or base.__module__.startswith("wq_trace.") for base in found.__mro__
    ):
        return found
    raise TypeError(f"{name} cannot be archived")
