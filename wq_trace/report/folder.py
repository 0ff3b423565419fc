"""Write a set of result files so that a failure leaves the earlier set whole."""

import json
import math
import os
import shutil
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from wq_trace.errors import InputError

FilePath = str | os.PathLike[str]


def check_folder(out: FilePath | None) -> None:
    """Refuse an impossible folder before the work, not after it."""
    if out is None:
        return
    folder = Path(out).absolute()
    nearest = next(path for path in (folder, *folder.parents) if path.exists())
    if not nearest.is_dir():
        raise _unwritable(f"Results cannot go in {out}: {nearest} is a file.")
    if not os.access(nearest, os.W_OK):
        raise _unwritable(f"Results cannot go in {out}: {nearest} is read-only.")


def _unwritable(reason: str, remedy: str = "Choose another folder.") -> InputError:
    return InputError(f"{reason} {remedy}", "out", code="cannot-write")


@contextmanager
def scratch_in(folder: Path, prefix: str = "") -> Iterator[Path]:
    """Not `mkdtemp`: its folder is private, and on Windows so is every file that is moved out of it."""
    scratch = folder / f"{prefix}{uuid.uuid4().hex[:12]}"
    scratch.mkdir(parents=True)
    try:
        yield scratch
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


@contextmanager
def replacing(out: FilePath, outdated: Iterable[str] = (), inputs: Iterable[object] = ()) -> Iterator[Path]:
    """Yield a scratch folder. What is written there moves into `out` together, and `outdated` files go."""
    folder = Path(out)
    try:
        with scratch_in(folder, ".wq-trace-") as new, scratch_in(folder, ".wq-trace-") as old:
            yield new
            names = sorted({path.name for path in new.iterdir()} | set(outdated))
            _refuse_overwriting(folder, names, inputs)
            _swap(folder, names, new, old)
    except OSError as error:
        raise _unwritable(
            f"Results could not be written to {out}: {error.strerror or error}.",
            "Close any program that has them open, or choose another folder. Earlier results are unchanged.",
        ) from None


def _refuse_overwriting(folder: Path, names: list[str], inputs: Iterable[object]) -> None:
    own = {Path(path).resolve() for path in inputs if isinstance(path, str | os.PathLike)}
    # A network given as tables may be named by its folder, or by the sibling of its nodes.csv.
    holds_tables = folder.resolve() in own or any(
        path.parent == folder.resolve() and path.suffix.lower() in (".csv", ".tsv") for path in own
    )
    for target in (folder / name for name in names):
        is_table = holds_tables and target.name.casefold() in ("nodes.csv", "links.csv", "sources.csv")
        if target.resolve() in own or target.is_dir() or is_table:
            raise _unwritable(f"The results would overwrite {target}, which is not a result.")


def _swap(folder: Path, names: list[str], new: Path, old: Path) -> None:
    moved: list[tuple[Path, Path]] = []
    try:
        for source, target in ((folder, old), (new, folder)):
            for name in names:
                if (source / name).exists():
                    (source / name).replace(target / name)
                    moved.append((target / name, source / name))
    except BaseException:
        for now, before in reversed(moved):
            with suppress(OSError):
                now.replace(before)
        raise


def plain(value: Any) -> Any:
    """`value` with only what JSON can hold: no NumPy types, and null for NaN."""
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if hasattr(value, "tolist"):
        return plain(value.tolist())
    return None if isinstance(value, float) and not math.isfinite(value) else value


def json_text(value: Any) -> str:
    return json.dumps(plain(value), indent=2) + "\n"


def write_json(path: Path, value: Any) -> None:
    path.write_text(json_text(value), encoding="utf-8")
