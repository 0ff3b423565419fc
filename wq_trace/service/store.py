"""The data folder: a database, and a folder of files for each item.

Files reach the disk before the row that names them, and a row goes before its files. So after a crash at any moment,
whatever the database lists is whole. Files that a crash could leave without a row are marked first, and the next start
removes them. Unmarked files are never removed, in case it is the database that was lost.
"""

import os
import shutil
import sys
import threading
import uuid
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any
from weakref import WeakValueDictionary

from alembic import command
from alembic.config import Config
from alembic.util import CommandError
from filelock import FileLock, Timeout
from sqlalchemy import URL, Executable, create_engine, delete, event, select, update
from sqlalchemy.exc import DatabaseError, OperationalError
from sqlalchemy.orm import Session, sessionmaker

from wq_trace.errors import InputError
from wq_trace.report.folder import scratch_in
from wq_trace.service.config import TEMPORARY
from wq_trace.service.problems import Problem
from wq_trace.service.records import UNFINISHED, Item

DATABASE = "wq-trace.sqlite3"
_RESERVE_BYTES = 2_000_000
# Without fullfsync, macOS leaves a commit in the drive's own cache.
_PRAGMAS = ("busy_timeout = 30000", "fullfsync = ON", "journal_mode = WAL", "synchronous = FULL", "foreign_keys = ON")


def new_item(kind: str, name: str, network_id: str | None, status: str, **fields: Any) -> Item:
    created = datetime.now(UTC).isoformat(timespec="microseconds")
    return Item(
        id=uuid.uuid4().hex, kind=kind, name=name, network_id=network_id, status=status, created=created, **fields
    )


def unusable(message: str) -> InputError:
    return InputError(message, "data", code="data-folder")


class Store:
    def __init__(self, folder: Path) -> None:
        self.folder = folder.absolute()
        self.temporary = self.folder / TEMPORARY
        self._marks, self._reserve = self.temporary / "in-doubt", self.folder / "wq-trace.reserve"
        self._writing = threading.RLock()
        self._editors: WeakValueDictionary[str, Any] = WeakValueDictionary()
        self._lock = FileLock(self.folder / "wq-trace.lock", thread_local=False)
        self._engine = create_engine(
            URL.create("sqlite", database=str(self.folder / DATABASE)), pool_size=8, max_overflow=-1
        )
        event.listen(self._engine, "connect", _make_durable)
        event.listen(self._engine, "begin", lambda connection: connection.exec_driver_sql("BEGIN"))
        self._sessions = sessionmaker(self._engine, expire_on_commit=False)
        try:
            (self.folder / "files").mkdir(parents=True, exist_ok=True)
            self._lock.acquire(timeout=3)
            self._migrate()
            self._tidy()
        except Timeout:
            raise unusable(
                f"Another wq-trace server is using {folder}. Stop it, or choose another data folder."
            ) from None
        except CommandError:
            self.close()
            raise unusable(f"{folder} was written by a newer wq-trace. Update wq-trace to open it.") from None
        except (OSError, DatabaseError) as error:
            self.close()
            cause = getattr(error, "orig", error)
            raise unusable(f"{folder} cannot be used ({cause}). Restore a back-up, or choose another folder.") from None

    def close(self) -> None:
        self._engine.dispose()
        self._lock.release()

    def files(self, item_id: str) -> Path:
        return self.folder / "files" / item_id

    def get(self, item_id: str, *kinds: str) -> Item:
        with self._sessions() as session:
            item = session.get(Item, item_id) if item_id.isascii() else None
        if item is None or (kinds and item.kind not in kinds):
            raise Problem(
                "not_found", f"There is no such {kinds[0] if len(kinds) == 1 else 'item'}. It may have been deleted."
            )
        return item

    def find(self, *conditions: Any) -> list[Item]:
        with self._sessions() as session:
            return list(session.scalars(select(Item).where(*conditions).order_by(Item.created)))

    def reading(self) -> Session:
        return self._sessions()

    @contextmanager
    def editing(self, seen: Item, fields: Iterable[str] = (), revision: int | None = None) -> Iterator[Item]:
        """The item as it is now, for one editor at a time.

        Refused if one of `fields` has changed since it was `seen`, or anything has since the client's `revision`.
        """
        with self._writing:
            turn = self._editors.setdefault(seen.id, threading.Lock())
        with turn:
            item = self.get(seen.id)
            before, now = (each.request | {"name": each.name} for each in (seen, item))
            if revision not in (None, item.revision) or any(before.get(name) != now.get(name) for name in fields):
                message = f"This {item.kind} was changed elsewhere meanwhile, so your change was not saved."
                raise Problem("conflict", f"{message} Open it again, and repeat the change.")
            yield item

    def revise(self, item: Item) -> Item:
        """Store an upload that is being edited."""
        changed = {name: getattr(item, name) for name in ("name", "request", "outcome")}
        return self.update(item.id, revision=item.revision + 1, **changed)

    @contextmanager
    def writing(self) -> Iterator[Session]:
        with self._writing, self._sessions.begin() as session:
            yield session

    def scratch(self) -> AbstractContextManager[Path]:
        return scratch_in(self.temporary)

    def add(self, item: Item, files: Path | None = None) -> Item:
        with self._keeping(item.id, files), self.writing() as session:
            if item.network_id is not None and session.get(Item, item.network_id) is None:
                raise Problem("not_found", "The network has been deleted.")
            session.add(item)
        return item

    def update(self, item_id: str, only_if: tuple[str, ...] = (), files: Path | None = None, **fields: Any) -> Item:
        """Change an item, if its status is one of `only_if`."""
        with self._writing:
            item = self.get(item_id)
            if only_if and item.status not in only_if:
                return item
            with self._keeping(item_id, files), self.writing() as session:
                for name, value in fields.items():
                    setattr(item, name, value)
                session.add(item)
        return item

    def end_job(self, item_id: str, status: str, error: dict[str, Any] | None = None) -> None:
        """A job that has ended already stays as it is."""
        unfinished = update(Item).where(Item.id == item_id, Item.status.in_(UNFINISHED))
        self._even_if_full(unfinished.values(status=status, error=error))

    def remove(self, item_id: str) -> list[str]:
        """Delete an item and all that belongs to it, in one step. Returns their ids."""
        with self._writing:
            gone = [item_id, *(child.id for child in self.find(Item.network_id == item_id))]
            for each in gone:
                self._mark(each)
            self._even_if_full(delete(Item).where(Item.id == item_id))
        for each in gone:
            self._discard(each)
        self._set_room_aside()
        return gone

    def _even_if_full(self, statement: Executable) -> None:
        """Ending a job and deleting make room on the disk, but need a little first."""
        try:
            with self.writing() as session:
                session.execute(statement)
        except OperationalError:
            self._reserve.unlink(missing_ok=True)
            with self.writing() as session:
                session.execute(statement)
            self._set_room_aside()

    def _set_room_aside(self) -> None:
        with self._writing, suppress(OSError):
            if not self._reserve.exists() or self._reserve.stat().st_size < _RESERVE_BYTES:
                room = shutil.disk_usage(self.folder).free // 2
                with self._reserve.open("ab") as file:
                    file.write(os.urandom(min(room, _RESERVE_BYTES - file.tell())))  # Zeros might be compressed away.

    def _mark(self, item_id: str) -> None:
        with suppress(OSError):
            (self._marks / item_id).touch()

    def _discard(self, item_id: str) -> None:
        shutil.rmtree(self.files(item_id), ignore_errors=True)
        if not self.files(item_id).exists():  # Windows keeps a file that is being downloaded.
            (self._marks / item_id).unlink(missing_ok=True)

    def _tidy(self) -> None:
        for mark in list(self._marks.glob("*")):
            if not self.find(Item.id == mark.name, Item.status == "done"):
                self._discard(mark.name)
        shutil.rmtree(self.temporary, ignore_errors=True)
        self._marks.mkdir(parents=True, exist_ok=True)
        self._set_room_aside()

    @contextmanager
    def _keeping(self, item_id: str, files: Path | None) -> Iterator[None]:
        if files is None:
            yield
            return
        target = self.files(item_id)
        for path in [*files.rglob("*"), files]:
            _flush(path)
        shutil.rmtree(target, ignore_errors=True)  # What an attempt left that was killed before its row changed.
        self._mark(item_id)
        files.replace(target)
        try:
            _flush(target.parent)
            yield
        except BaseException:
            self._discard(item_id)
            raise
        (self._marks / item_id).unlink(missing_ok=True)

    def _migrate(self) -> None:
        config = Config()
        config.set_main_option("script_location", str(Path(__file__).with_name("migrations")).replace("%", "%%"))
        with self._engine.begin() as connection:
            config.attributes["connection"] = connection
            command.upgrade(config, "head")


def _make_durable(connection: Any, _: object) -> None:
    connection.isolation_level = None  # We begin transactions ourselves, so that migrations are inside one too.
    for pragma in _PRAGMAS:
        connection.execute(f"PRAGMA {pragma}")


def _flush(path: Path) -> None:
    # Windows cannot open a folder, and flushes only files that are open for writing.
    with suppress(PermissionError):
        descriptor = os.open(path, os.O_RDONLY if path.is_dir() else os.O_RDWR)
        try:
            os.fsync(descriptor)
            if sys.platform == "darwin":
                import fcntl

                with suppress(OSError):  # Network drives do not offer it.
                    fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
        finally:
            os.close(descriptor)
