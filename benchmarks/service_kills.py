"""Kill the server at seeded random moments while clients work. Usage: python benchmarks/service_kills.py [ROUNDS]"""

import hashlib
import random
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import httpx
import psutil
from serving import Server

from wq_trace.examples import example_folder

NETWORK, SAMPLES = example_folder() / "district.inp", example_folder() / "district_samples.csv"
STEADY = {"settings": {"mode": "steady"}}


class Client:
    """Keeps its own record of what the server has acknowledged."""

    def __init__(self, seed):
        self.random, self.counts = random.Random(seed), Counter()
        self.kept, self.deleted = {}, set()  # route -> its network's route; routes

    def work(self, server):
        with suppress(httpx.TransportError):
            while True:
                self.step(server)
                time.sleep(self.random.uniform(0, 0.05))

    def step(self, server):
        networks = [route for route in self.kept if route.startswith("/networks")]
        action = self.random.choice(["networks", "campaigns", "runs", "runs", "delete"]) if networks else "networks"
        if action == "delete":
            route = self.random.choice(list(self.kept))
            gone = [each for each, network in self.kept.items() if route in (each, network)]
            for each in gone:  # Until the answer comes, either outcome is right.
                del self.kept[each]
            server.api.delete(route).raise_for_status()
            self.deleted.update(gone)
        elif action == "networks":
            self.kept[f"/networks/{server.upload(NETWORK)['id']}"] = None
        else:
            network = self.random.choice(networks)
            if action == "campaigns":
                made = server.upload(SAMPLES, f"{network}/campaigns")
            elif (answer := server.api.post(f"{network}/runs", json=STEADY)).status_code == 429:
                return
            else:
                made = answer.raise_for_status().json()
            self.kept[f"/{action}/{made['id']}"] = network
        self.counts[action] += 1

    def check(self, server):
        for route in self.kept:
            server.api.get(route).raise_for_status()
        for route in self.deleted:
            assert server.api.get(route).status_code == 404, f"{route} came back"


def check_whole(server):
    """Every job ends, whatever is listed has its files, and no other files are left."""
    api, stored, endings = server.api, set(), Counter()
    for network in api.get("/networks").json():
        campaigns = api.get(f"/networks/{network['id']}/campaigns").json()
        for kind, upload in [("networks", network), *(("campaigns", each) for each in campaigns)]:
            assert hashlib.sha256(api.get(f"/{kind}/{upload['id']}/file").content).hexdigest() == upload["sha256"]
            stored.add(upload["id"])
    tables = set()
    for job in map(server.wait, api.get("/jobs").json()):
        assert job["status"] == "done" or job["error"]["code"] == "interrupted", job
        endings[f"jobs {job['status']}"] += 1
        if job["status"] == "done":
            route = f"/runs/{job['id']}"
            for name in api.get(route).json()["files"]:
                assert api.get(f"{route}/files/{name}").raise_for_status().content
            tables.add(api.get(f"{route}/files/nodes.csv").content)
            stored.add(job["id"])
    assert len(tables) <= 1, "the same run gave different tables"
    assert {path.name for path in (server.data / "files").iterdir()} == stored
    return endings


def is_running(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


def kill(server):
    children = psutil.Process(server.process.pid).children(recursive=True)
    server.process.kill()
    deadline = time.monotonic() + 20
    while any(map(is_running, children)):
        assert time.monotonic() < deadline, "a worker outlived the server"
        time.sleep(0.02)


def kill_rounds(data, rounds, seed=0):
    moments, clients = random.Random(seed), [Client(f"{seed} {number}") for number in range(3)]
    for number in range(rounds):
        with ThreadPoolExecutor(len(clients)) as pool, Server(data, "--max-queue", 6) as server:
            for client in clients:
                client.check(server)
            if number % 3 != 1:  # The other rounds strike while the workers are starting.
                server.upload(NETWORK)
            working = [pool.submit(client.work, server) for client in clients]
            time.sleep(moments.uniform(0.1, 2))
            kill(server)
            for each in working:
                each.result()
    with Server(data) as server:
        for client in clients:
            client.check(server)
        return sum((client.counts for client in clients), check_whole(server))


if __name__ == "__main__":
    rounds = int(sys.argv[1]) if sys.argv[1:] else 20
    with tempfile.TemporaryDirectory() as folder:
        print(f"{rounds} kills lost nothing. Acknowledged: {dict(kill_rounds(Path(folder), rounds))}")
