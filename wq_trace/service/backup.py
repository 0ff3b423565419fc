"""Copy a data folder, also while its server runs."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

from wq_trace.errors import InputError
from wq_trace.service.store import DATABASE, unusable


def copy_data(data: Path, target: Path) -> int:
    """The copy is itself a data folder. Returns how many items it holds."""
    if not (data / DATABASE).is_file():
        raise unusable(f"{data} is not a wq-trace data folder. Give the folder that the server uses.")
    if target.exists() and (not target.is_dir() or any(target.iterdir())):
        raise InputError(f"{target} is not empty. Give a new folder for the back-up.", "target", code="cannot-write")
    partial = target / f"{DATABASE}.partial"  # Renamed last, so that half a back-up never passes for a whole one.
    try:
        (target / "files").mkdir(parents=True)
        with closing(sqlite3.connect(data / DATABASE)) as source, closing(sqlite3.connect(partial)) as copy:
            copy.execute("PRAGMA fullfsync = ON")
            source.backup(copy)
            copy.execute("PRAGMA foreign_keys = ON")
            for (item,) in copy.execute("SELECT id FROM items WHERE status = 'done'").fetchall():
                try:
                    shutil.copytree(data / "files" / item, target / "files" / item)
                    failure = None
                except OSError as error:
                    failure = error
                if not source.execute("SELECT 1 FROM items WHERE id = ?", (item,)).fetchone():
                    copy.execute("DELETE FROM items WHERE id = ?", (item,))  # It was deleted meanwhile.
                elif failure is not None:
                    raise failure
            copy.commit()
            kept = {item for (item,) in copy.execute("SELECT id FROM items")}
        for folder in list((target / "files").iterdir()):
            if folder.name not in kept:
                shutil.rmtree(folder)
        partial.replace(target / DATABASE)
    except (OSError, sqlite3.Error) as error:
        raise InputError(
            f"The back-up to {target} failed ({error}). Delete that folder and try another place.",
            "target",
            code="cannot-write",
        ) from None
    return len(kept)
