"""Take a user's file into the data folder, under a name that cannot lead out of it."""

import hashlib
import re
import unicodedata
from pathlib import Path
from typing import BinaryIO

_RESERVED = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)\s*(\.|$)", re.IGNORECASE)


def safe_name(name: str | None) -> str:
    """The user's name for the file, less what any file system would take for a path or a device."""
    last = re.split(r"[/\\]", name or "")[-1]
    plain = "".join("_" if char in '<>:"|?*' or unicodedata.category(char)[0] == "C" else char for char in last)
    stem, dot, suffix = plain.strip(" .").rpartition(".")
    plain = (stem[:50] + dot + suffix[: 8 if dot else 50]).strip(" .") or "upload"
    return f"_{plain}" if _RESERVED.match(plain) else plain


def save(source: BinaryIO, name: str, folder: Path) -> str:
    """Write `folder/input/name`, and return its SHA-256."""
    (folder / "input").mkdir(parents=True)
    digest = hashlib.sha256()
    with (folder / "input" / name).open("wb") as target:
        while chunk := source.read(1 << 20):
            digest.update(chunk)
            target.write(chunk)
    return digest.hexdigest()
