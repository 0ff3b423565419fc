"""Jobs and the server under stress: a full queue, a killed worker, a full disk and a stop."""

import os
import signal
import socket
import time

import httpx
import psutil
import pytest
from api_steps import NETWORK, SLOW, STEADY, finished, refusal, start
from serving import Server

import wq_trace


def until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def is_under_way(server, job):
    return server.api.get(f"/jobs/{job['id']}").json()["stage"] not in (None, "Starting")


def running(server, network):
    job = start(server, network, SLOW)
    until(lambda: is_under_way(server, job))
    return job


@pytest.mark.skipif(not hasattr(psutil, "RLIMIT_FSIZE"), reason="needs a limit on file size")
def test_a_full_disk_harms_nothing(server, network, run):
    def limit(processes, size):
        for process in processes:
            process.rlimit(psutil.RLIMIT_FSIZE, (size, psutil.RLIM_INFINITY))

    workers, main = server.workers(), [psutil.Process(server.process.pid)]
    before = server.api.get("/networks").json(), sorted((server.data / "files").iterdir())
    try:
        limit(workers, 20_000)
        assert server.wait(start(server, network, STEADY))["error"]["code"] == "storage"
        limit(workers, psutil.RLIM_INFINITY)
        for size in (1000, NETWORK.stat().st_size):  # The upload fails; then only the database does.
            limit(main, size)
            assert "disk is full" in refusal(server, server.api.post("/networks/example"), 507)["message"]
        limit(main, 1000)
        refusal(server, server.api.post(f"/networks/{network['id']}/runs", json={}), 507)
        server.api.get(f"/runs/{run['id']}/nodes").raise_for_status()
    finally:
        limit(workers + main, psutil.RLIM_INFINITY)
    assert (server.api.get("/networks").json(), sorted((server.data / "files").iterdir())) == before
    finished(server, start(server, server.upload(NETWORK), STEADY))


def test_a_back_up_of_a_busy_server_restores(server, network, run, tmp_path):
    job = running(server, network)
    wq_trace.backup(tmp_path / "copy", server.data)
    server.api.post(f"/jobs/{job['id']}/cancel")
    with Server(tmp_path / "copy", "--job-minutes", 0.001) as restored:
        for route in ("/networks", f"/runs/{run['id']}", f"/runs/{run['id']}/files/nodes.csv"):
            assert restored.api.get(route).content == server.api.get(route).content
        assert restored.wait(job)["error"]["code"] == "time_limit"


@pytest.mark.long
def test_the_queue_is_bounded_and_jobs_can_be_stopped(server):
    doomed = server.upload(NETWORK)
    jobs = [running(server, doomed), start(server, doomed, SLOW), start(server, doomed, SLOW)]
    assert refusal(server, server.api.post(f"/networks/{doomed['id']}/runs", json={}), 429)["code"] == "busy"
    refusal(server, server.api.get(f"/runs/{jobs[0]['id']}/nodes"), 409)
    for job in (jobs[1], jobs[0]):
        assert server.api.post(f"/jobs/{job['id']}/cancel").json()["status"] == "cancelled"
    until(lambda: is_under_way(server, jobs[2]))
    worker = max(server.workers(), key=psutil.Process.create_time)
    assert server.api.delete(f"/networks/{doomed['id']}").status_code == 204
    until(lambda: not worker.is_running())
    for item in (doomed, *jobs):
        refusal(server, server.api.get(f"/jobs/{item['id']}"), 404)
        assert not (server.data / "files" / item["id"]).exists()


@pytest.mark.long
def test_a_killed_worker_fails_that_job_alone(server, network):
    """Follows the test above, which leaves the jobs' worker to be started last."""
    job, following = running(server, network), start(server, network, STEADY)
    max(server.workers(), key=psutil.Process.create_time).kill()
    assert server.wait(job)["error"]["code"] == "crashed"
    finished(server, following)


@pytest.mark.skipif(os.name == "nt", reason="Windows ends a process without letting it stop")
@pytest.mark.long
def test_stopping_with_a_request_in_flight_is_quiet(tmp_path):
    with (tmp_path / "log").open("wb") as log, Server(tmp_path / "data", stderr=log) as server:
        address = httpx.URL(server.url)
        with socket.create_connection((address.host, address.port), timeout=30) as unfinished:
            head = "POST /api/v1/session HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9\r\nExpect: 100-continue"
            unfinished.sendall(f"{head}\r\n\r\n".encode())
            assert b"100 Continue" in unfinished.recv(100)
            server.process.send_signal(signal.SIGINT)
            server.process.wait(30)
    assert (tmp_path / "log").read_text(encoding="utf-8").strip() == ""
