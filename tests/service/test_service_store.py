"""The data folder through crashes and other versions, and what a server refuses at its start."""

import json
import shutil
import socket
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from service_kills import kill_rounds
from sqlalchemy import event
from sqlalchemy.exc import OperationalError

import wq_trace
from wq_trace.errors import InputError
from wq_trace.service.config import Config
from wq_trace.service.problems import Problem
from wq_trace.service.records import Base
from wq_trace.service.register import nodes_of
from wq_trace.service.store import DATABASE, Store, new_item
from wq_trace.service.worker import Worker

RELEASED = Path(__file__).parents[1] / "released" / "f8ae309" / "store"
# Opens each folder in a child that is killed at one more statement than the last, until one gets through.
KILLED_MIGRATIONS = """
import itertools, os, shutil, signal, sys
from pathlib import Path
import alembic.autogenerate, sqlalchemy as sa
from wq_trace.service.store import Store
for last in itertools.count():
    folder = shutil.copytree(sys.argv[1], Path(sys.argv[2], str(last)))
    if not (child := os.fork()):
        steps = itertools.count()
        for moment in ("after_cursor_execute", "commit"):
            sa.event.listen(sa.Engine, moment, lambda *_: next(steps) == last and os.kill(os.getpid(), signal.SIGKILL))
        Store(folder)
        os._exit(0)
    if (status := os.waitpid(child, 0)[1]) != signal.SIGKILL:
        sys.exit(status != 0)
"""


def add(store):
    with store.scratch() as folder:
        (folder / "file").touch()
        return store.add(new_item("network", "a", None, "done", request={}, provenance={}), folder).id


@pytest.mark.long
def test_kills_lose_nothing(tmp_path):
    assert kill_rounds(tmp_path, 2)["networks"] > 0


def test_the_migrations_match_the_models(tmp_path):
    with closing(Store(tmp_path)) as store, store.writing() as session:
        assert compare_metadata(MigrationContext.configure(session.connection()), Base.metadata) == []


@pytest.mark.skipif(sys.platform == "win32", reason="needs fork")
def test_a_released_folder_migrates_whole_wherever_the_migration_is_killed(tmp_path):
    def rows(folder, query):
        with closing(sqlite3.connect(folder / DATABASE)) as database:
            return database.execute(query).fetchall()

    def files(folder):
        return {path.relative_to(folder): path.read_bytes() for path in folder.glob("files/**/*") if path.is_file()}

    old = shutil.copytree(RELEASED, tmp_path / "old")
    ((network, outcome),) = rows(old, "SELECT network_id, outcome FROM items WHERE kind = 'campaign'")
    outcome = json.loads(outcome)
    outcome["sites"][0]["site"] = "水道局"
    with closing(sqlite3.connect(old / DATABASE)) as database, database:
        database.execute("UPDATE items SET outcome = ? WHERE kind = 'campaign'", [json.dumps(outcome)])
    items = rows(old, "SELECT * FROM items ORDER BY id")
    subprocess.run([sys.executable, "-c", KILLED_MIGRATIONS, old, tmp_path / "killed"], check=True)
    folders = list((tmp_path / "killed").iterdir())
    assert len(folders) > 8
    assert {rows(each, "SELECT * FROM alembic_version")[0][0] for each in folders} == {"1", "2"}
    for folder in folders:
        with closing(Store(folder)) as store:
            assert nodes_of(store, network) == {"水道局": outcome["sites"][0]["node"]}
        assert rows(folder, "SELECT * FROM items ORDER BY id") == [(*item, 0) for item in items]
        assert files(folder) == files(old)


def test_commits_reach_the_disk_on_macos_too(tmp_path):
    with closing(Store(tmp_path)) as store, store.writing() as session:
        ask = session.connection().exec_driver_sql
        assert (ask("PRAGMA fullfsync").scalar(), ask("PRAGMA synchronous").scalar()) == (1, 2)


def test_an_items_files_take_the_data_folders_permissions(tmp_path):
    with closing(Store(tmp_path)) as store:
        assert store.files(add(store)).stat().st_mode == (tmp_path / "files").stat().st_mode


def test_a_newer_folder_is_refused_untouched(tmp_path):
    def contents():
        return {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file() and path.suffix != ".lock"}

    Store(tmp_path).close()
    with closing(sqlite3.connect(tmp_path / DATABASE)) as database, database:
        database.execute("UPDATE alembic_version SET version_num = '999'")
    before = contents()
    with pytest.raises(InputError, match="newer wq-trace"):
        Store(tmp_path)
    assert contents() == before


def test_a_second_server_is_refused(tmp_path):
    with closing(Store(tmp_path)) as store, store.scratch() as in_use:
        with pytest.raises(InputError, match="Another wq-trace server"):
            wq_trace.serve(port=0, data=tmp_path)
        assert in_use.is_dir()


def test_a_deletion_cut_short_is_finished_at_the_next_start(tmp_path, monkeypatch):
    with closing(Store(tmp_path)) as store:
        kept, gone = add(store), add(store)
        monkeypatch.setattr(store, "_discard", lambda _: None)
        store.remove(gone)
    Store(tmp_path).close()
    assert [path.name for path in (tmp_path / "files").iterdir()] == [kept]


def test_deleting_works_on_a_full_disk(tmp_path):
    def full_until_the_reserve_goes(_connection, _cursor, statement, *_):
        if statement.startswith("DELETE") and (tmp_path / "wq-trace.reserve").exists():
            raise OperationalError(statement, None, sqlite3.OperationalError("database or disk is full"))

    with closing(Store(tmp_path)) as store:
        item = add(store)
        event.listen(store._engine, "before_cursor_execute", full_until_the_reserve_goes)
        store.remove(item)
        assert store.find() == []
        assert (tmp_path / "wq-trace.reserve").stat().st_size > 0


def test_losing_the_database_does_not_lose_the_files(tmp_path):
    with closing(Store(tmp_path)) as store:
        kept = add(store)
    (tmp_path / DATABASE).unlink()
    Store(tmp_path).close()
    assert (store.files(kept) / "file").exists()


def test_the_memory_limit_stops_a_task(tmp_path):
    with closing(Worker(Config(tmp_path, job_memory_mb=1), tmp_path)) as worker, pytest.raises(Problem) as stopped:
        worker.call("uploads:safe_name", "a")
    assert stopped.value.code == "memory_limit"


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "", "water.test"])
def test_it_will_not_listen_elsewhere_without_a_token(tmp_path, monkeypatch, host):
    monkeypatch.setattr(socket, "create_server", lambda *_, **__: pytest.fail("it tried to listen"))
    with pytest.raises(InputError, match="needs a token"):
        wq_trace.serve(host, data=tmp_path)
