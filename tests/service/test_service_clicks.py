"""Paths of a stored run, with and without what the cache keeps of it."""

import json
import os
import shutil
from contextlib import closing, suppress
from queue import Queue
from types import SimpleNamespace

import pytest
from serving import Server

import wq_trace
from wq_trace.display_units import showing
from wq_trace.report.folder import plain
from wq_trace.service import preparing, queries
from wq_trace.service.config import Config
from wq_trace.service.context import Service
from wq_trace.service.store import Store, new_item
from wq_trace.simulation import cache, explorer
from wq_trace.site_names import naming

SETTINGS = {"source_chlorine_mg_l": 1.0, "bulk_per_day": 0.5}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("WQ_TRACE_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(cache, "LEAST_SECONDS", 0)
    monkeypatch.setattr(cache, "_SPARE_BYTES", 0)
    return tmp_path / "cache"


def stored_request(files, network):
    (files / "n" / "input").mkdir(parents=True)
    shutil.copy(network, files / "n" / "input")
    return json.dumps({"network": {"id": "n", "file": network.name, "encoding": None}, "settings": SETTINGS})


def test_a_click_on_a_kept_run_calculates_only_its_routes(folder, tmp_path, public, monkeypatch):
    request = stored_request(tmp_path, public("Net1"))
    expected = plain(wq_trace.paths(public("Net1"), "32", **SETTINGS).to_dict())["paths"]
    queries.keep(tmp_path, request)
    for name in ("with_flows", "trace", "along_edges", "route_bounds"):
        monkeypatch.delattr(explorer, name)
    with showing("us"), naming({"School": "22"}):
        found = queries.paths(tmp_path, request, "32", None, 20, None)["paths"]
    assert [each["links"] for each in found] == [each["links"] for each in expected]
    for name in ("share", "travel_time_h", "chlorine_mg_l"):
        assert [each[name] for each in found] == pytest.approx([each[name] for each in expected], rel=1e-3)


def test_a_deleted_network_leaves_the_cache_and_others_stay(folder, tmp_path, public):
    queries.keep(tmp_path / "other", stored_request(tmp_path / "other", public("Net2")))
    others, request = set(folder.glob("*/*")), stored_request(tmp_path, public("Net1"))
    queries.keep(tmp_path, request)
    assert {path.parent.name for path in set(folder.glob("*/*")) - others} == {"flows", "graphs"}
    with closing(Store(tmp_path / "data")) as store:
        item = store.add(new_item("network", "renamed", None, "done", request={"file": "Net1.inp"}, provenance={}))
        Service(None, store, SimpleNamespace(abandon=list), None, None).delete(item.id, "network")
    assert others and set(folder.glob("*/*")) == others


@pytest.mark.parametrize("fails", [False, True])
def test_a_slow_run_is_kept_unasked_unless_it_fails(folder, tmp_path, monkeypatch, fails):
    calls, preparer = Queue(), preparing.Preparer(SimpleNamespace(folder=tmp_path), Config(tmp_path))
    monkeypatch.setattr(preparing, "_QUICK_RUN_S", 0)
    monkeypatch.setattr(preparing.Worker, "call", lambda _, task, *__, cancelled: calls.put((task, cancelled)))
    with closing(preparer), suppress(RuntimeError), preparer.beside(SimpleNamespace(kind="run", request={})):
        task, is_cancelled = calls.get(timeout=60)
        if fails:
            raise RuntimeError
    assert task == "queries:keep" and is_cancelled() == fails


def test_the_warm_up_follows_routes_through_a_cycle(monkeypatch):
    """The server passes over a failure of it in silence."""
    found, route = [], explorer.RouteFinder.route
    monkeypatch.setattr(explorer.RouteFinder, "route", lambda *all: found.append(route(*all)) or found[-1])
    queries.warm_up()
    assert found and found[0][0].links


@pytest.mark.long
def test_a_restarted_server_takes_what_was_kept_and_can_do_without(folder, tmp_path, public):
    data = tmp_path / "data"

    def click(server):
        return server.api.get(f"/runs/{run['id']}/paths?to=32").raise_for_status().json()

    with Server(data, env=os.environ | {"WQ_TRACE_CACHE": "off"}) as server:
        network = server.upload(public("Net1"))
        run = server.run(network, **SETTINGS)
        expected = click(server)
    with closing(Store(data)) as store:
        queries.keep(data / "files", json.dumps(store.get(run["id"]).request))
    kept = {path: path.stat() for path in folder.glob("graphs/*")}
    with Server(data) as server:
        assert click(server) == expected
    assert len(kept) == 3
    for path, before in kept.items():  # It was read, and not written again.
        assert path.stat().st_ino == before.st_ino and path.stat().st_mtime_ns > before.st_mtime_ns
