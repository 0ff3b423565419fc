"""Slow results, kept on disk under a key of all their inputs. Whatever happens to the files, only time is lost.

There are no locks: a file appears whole, by renaming, and never changes. joblib and diskcache would pickle.
"""

import hashlib
import json
import os
import re
import shutil
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, fields, is_dataclass
from pathlib import Path
from time import perf_counter
from typing import Any, TypeVar, cast

import numpy as np

from wq_trace.display_units import shown_units
from wq_trace.hydraulics.toolkit import EPANET_FILE
from wq_trace.network.model import Network
from wq_trace.settings import Settings
from wq_trace.site_names import named_sites

Value = TypeVar("Value")

LEAST_SECONDS = 0.25  # What is quicker than this is not worth a file.
CODE_FOLDERS = ("", "hydraulics", "kinetics", "network", "settings", "simulation", "transport")
_SPARE_BYTES = 2e9  # of the disk, left for results
_OWN_FILE = re.compile(r"[0-9a-f]{64}\.(npz|\w+\.part)")  # The folder may be one that holds the user's files too.


def _code_digest() -> str | None:
    package = Path(__file__).parents[1]
    digest = hashlib.sha256(f"{sys.version} {np.__version__}".encode())
    try:
        sources = [path for name in CODE_FOLDERS for path in (package / name).glob("**/*.py" if name else "*.py")]
        for path in (EPANET_FILE, *sorted(sources)):
            digest.update(path.read_bytes())
    except OSError:
        return None
    return digest.hexdigest() if sources else None


# Both now, as a server outlives an upgrade of its files, and its workers change folder.
_CODE, _STARTED_IN = _code_digest(), Path()
with suppress(OSError):
    _STARTED_IN = Path.cwd()


def cache_folder() -> Path | None:
    named = os.environ.get("WQ_TRACE_CACHE", "").strip()
    if named.lower() == "off" or _CODE is None:
        return None
    try:
        if named:
            return _STARTED_IN / Path(named).expanduser()
        variable, usual = {"win32": ("LOCALAPPDATA", "AppData/Local"), "darwin": ("", "Library/Caches")}.get(
            sys.platform, ("XDG_CACHE_HOME", ".cache")
        )
        return _STARTED_IN / (os.environ.get(variable) or Path.home() / usual) / "wq-trace"
    except RuntimeError:  # The user has no home.
        return None


def digest_of(*values: object) -> str:
    """Of plain values, arrays, settings, and dataclasses of those."""
    digest = hashlib.sha256()

    def plain(value: Any) -> Any:
        if isinstance(value, np.ndarray | np.generic) and not value.dtype.hasobject:
            digest.update(np.ascontiguousarray(value).data)
            return value.dtype.str, value.shape
        if isinstance(value, Settings):
            return value.model_dump(mode="json")
        if is_dataclass(value):
            return [getattr(value, each.name) for each in fields(value)]
        raise TypeError(f"{type(value).__name__} has no digest")

    digest.update(json.dumps(values, default=plain).encode())
    return digest.hexdigest()


def only(settings: Settings, names: tuple[str, ...]) -> Settings:
    """The rest at their defaults. A calculation that is given these cannot depend on a setting outside its key."""
    return Settings.model_construct(**{name: getattr(settings, name) for name in names})


def wording() -> tuple[object, ...]:
    """What the text of notices depends on, for the key of any value that holds some."""
    return shown_units(), named_sites()


@dataclass(frozen=True)
class Cache:
    """A subfolder with a limit of its own. What was used longest ago goes first."""

    name: str
    most_bytes: float

    def key(self, *inputs: object) -> str | None:
        """None if the cache is off, or if a network that was built in Python holds something unknown."""
        with suppress(TypeError, ValueError):
            return None if cache_folder() is None else digest_of(_CODE, self.name, inputs)
        return None

    def kept(self, key: str | None, network: Network, calculate: Callable[[], Value]) -> Value:
        """The result of `calculate`, now or from an earlier time. It may refer to `network`, which is not stored."""
        folder = cache_folder()
        if key is None or folder is None:
            return calculate()
        path = folder / self.name / f"{_file_stem(network.name, key)}.npz"
        with suppress(Exception):  # Damage takes many forms.
            if path.is_file():
                return cast(Value, _read(path, network))
        started = perf_counter()
        value = calculate()
        if perf_counter() - started >= LEAST_SECONDS:
            with suppress(OSError, TypeError, MemoryError):
                self._write(path, network, value)
        return value

    def _write(self, path: Path, network: Network, value: object) -> None:
        from wq_trace.simulation.archive import Archive

        archive, folder = Archive((path.stem, value), [network]), path.parent
        if archive.size > self.most_bytes / 2:
            return
        folder.mkdir(0o700, parents=True, exist_ok=True)
        if shutil.disk_usage(folder).free < archive.size + _SPARE_BYTES:
            return
        handle, partial = tempfile.mkstemp(".part", f"{path.stem}.", folder)
        try:
            with os.fdopen(handle, "wb") as file:
                archive.write(file)
            Path(partial).replace(path)
        finally:
            Path(partial).unlink(missing_ok=True)
        self._trim(folder)

    def _trim(self, folder: Path) -> None:
        found = []
        for path in folder.iterdir():
            with suppress(OSError):  # Another process may be trimming too.
                if _OWN_FILE.fullmatch(path.name):
                    status = path.stat()
                    found.append((status.st_mtime_ns, status.st_size, path))
        excess = sum(size for _, size, _ in found) - self.most_bytes
        for _, size, path in sorted(found):
            if excess <= 0:
                break
            with suppress(OSError):  # Windows does not delete a file that is being read.
                path.unlink(missing_ok=True)
                excess -= size


def _file_stem(network_name: str, key: str = "") -> str:
    """Its start tells which network it belongs to."""
    return digest_of(network_name)[:8] + key[8:]


def forget(network_name: str) -> None:
    """Delete what is kept of every network of this name."""
    if (folder := cache_folder()) is None:
        return
    for cache in (FLOWS, GRAPHS):
        with suppress(OSError):
            for path in list((folder / cache.name).glob(f"{_file_stem(network_name)}*")):
                with suppress(OSError):
                    if _OWN_FILE.fullmatch(path.name):
                        path.unlink()


def _read(path: Path, network: Network) -> object:
    from wq_trace.simulation.archive import read_archive

    key, value = read_archive(path, [network])
    if key != path.stem:
        raise ValueError(f"{path} holds another key's value")
    with suppress(OSError):
        os.utime(path)
    return value


# Apart, so that a search through many networks' flows does not push out the graphs of the app's runs.
FLOWS, GRAPHS = Cache("flows", 1e9), Cache("graphs", 2e9)
