"""Paths of a stored run, with and without what the cache keeps of it."""

import os
import shutil
import time

import pytest
from serving import Server

import wq_trace
from wq_trace.report.folder import plain

SETTINGS = {"source_chlorine_mg_l": 1.0, "bulk_per_day": 0.5, "quality_step_s": 20}  # The step makes it slow enough.


@pytest.mark.long
def test_a_slow_run_is_traced_unasked_and_serves_clicks_after_a_restart(tmp_path, public):
    network, cache = public("Net3"), tmp_path / "cache"
    env = os.environ | {"WQ_TRACE_CACHE": str(cache)}

    def stored():
        return {path: (path.stat().st_ino, path.stat().st_mtime_ns) for path in cache.glob("graphs/*.npz")}

    def click(server):
        return server.api.get(f"/runs/{run['id']}/paths?to=123").raise_for_status().json()

    with Server(tmp_path / "data", env=env) as server:
        run, deadline = server.run(server.upload(network), **SETTINGS), time.monotonic() + 120
        while not stored() and time.monotonic() < deadline:
            time.sleep(0.1)
    before = stored()
    assert before
    with Server(tmp_path / "data", env=env) as server:
        answer = click(server)
    for path, (inode, used) in before.items():  # It was read, and not written again.
        assert stored()[path][0] == inode and stored()[path][1] > used
    assert answer["paths"] == plain(wq_trace.paths(network, "123", **SETTINGS).to_dict())["paths"]
    shutil.rmtree(cache)
    with Server(tmp_path / "data", env=env) as server:
        assert click(server) == answer
