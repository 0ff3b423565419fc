"""Kill the server at seeded random moments while clients work. Usage: python benchmarks/service_kills.py [ROUNDS]"""

import csv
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
DATED = b"site,date,chlorine\nJ12,2026-01-20,0.4\nJ27,2026-01-20,0.3\n"
QUICK = ("networks", "campaigns", "runs", "runs", "studies", "sites", "rename", "delete")
EVERY_KIND = (*QUICK, "corrections", "calibrations", "reviews", "advice")


class Client:
    """Keeps its own record of what the server has acknowledged."""

    def __init__(self, seed, actions, run):
        self.run = run  # finished, and never deleted: advice needs one
        self.actions, self.edits = actions, {}  # route -> text that its answer holds
        self.random, self.counts = random.Random(seed), Counter()
        self.kept, self.deleted = {}, set()  # route -> its network's route; routes

    def work(self, server):
        with suppress(httpx.TransportError):
            while True:
                self.step(server)
                time.sleep(self.random.uniform(0, 0.05))

    def step(self, server):
        networks = [route for route in self.kept if route.startswith("/networks")]
        action = self.random.choice(self.actions) if networks else "networks"
        if action == "delete":
            route = self.random.choice(list(self.kept))
            gone = [each for each, network in self.kept.items() if route in (each, network)]
            for each in gone:  # Until the answer comes, either outcome is right.
                del self.kept[each]
            server.api.delete(route).raise_for_status()
            self.deleted.update(gone)
        elif action == "networks":
            self.kept[f"/networks/{server.upload(NETWORK)['id']}"] = None
        elif action == "rename":
            route, name = self.random.choice(list(self.kept)), f"name {self.random.random()}"
            self.edit(server, route, {"name": name}, name)
        elif action == "sites":
            name = f"site {self.random.random()}"
            self.edit(server, f"{self.random.choice(networks)}/sites", {"sites": {name: {"node": "J1"}}}, name)
        else:
            network = self.random.choice(networks)
            answer = self.add(server, network, action)
            if answer.status_code == 429:
                return
            route = f"/{'campaigns' if action == 'corrections' else action}/{answer.raise_for_status().json()['id']}"
            self.kept[route] = None if action == "advice" else network
            if action == "corrections":
                self.edit(server, route, {"answers": ["date_order=ymd"]}, '"ymd"')
        self.counts[action] += 1

    def edit(self, server, route, change, text):
        self.edits.pop(route, None)
        server.api.patch(route, json=change).raise_for_status()
        self.edits[route] = text

    def add(self, server, network, kind):
        def upload(to, name, content):
            return server.api.post(f"{network}/{to}", files={"file": (name, content)})

        if kind == "runs":
            return server.api.post(f"{network}/runs", json=STEADY)
        if kind == "studies":
            return upload(kind, "study.toml", b"bulk_per_day = 0.5")
        if kind == "advice":
            return server.api.post(f"/runs/{self.run['id']}/why", json={"node": "J27"})
        made = upload("campaigns", "samples.csv", DATED if kind == "reviews" else SAMPLES.read_bytes())
        if kind in ("campaigns", "corrections"):
            return made
        method = {"model": "bulk", "folds": 0} if kind == "calibrations" else {}
        return server.api.post(f"{network}/{kind}", json={"campaign_ids": [made.json()["id"]], **STEADY, **method})

    def check(self, server):
        for route in self.kept:
            server.api.get(route).raise_for_status()
        for route, text in self.edits.items():
            if route.removesuffix("/sites") in self.kept:
                assert text in server.api.get(route).text, f"an edit of {route} was lost"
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
        for study in api.get(f"/networks/{network['id']}/studies").json():
            assert b"0.5" in api.get(f"/studies/{study['id']}/files/study.toml").content
            stored.add(study["id"])
    tables = set()
    for job in map(server.wait, api.get("/jobs").json()):
        assert job["status"] == "done" or job["error"]["code"] == "interrupted", job
        endings[f"{job['kind']} {job['status']}"] += 1
        if job["status"] == "done":
            route = f"/{job['kind']}{'s' * (job['kind'] != 'advice')}/{job['id']}"
            for name in api.get(route).json()["files"]:
                assert api.get(f"{route}/files/{name}").raise_for_status().content
            if job["kind"] == "run":
                rows = csv.DictReader(api.get(f"{route}/files/nodes.csv").text.splitlines())
                tables.add(str([row | {"site": None} for row in rows]))  # Sites are named as the rounds go on.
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


def kill_rounds(data, rounds, seed=0, actions=QUICK, longest_s=2):
    run = None
    if "advice" in actions:
        with Server(data) as server:
            run = server.run(server.upload(NETWORK), **STEADY["settings"])
    moments, clients = random.Random(seed), [Client(f"{seed} {number}", actions, run) for number in range(3)]
    for number in range(rounds):
        with ThreadPoolExecutor(len(clients)) as pool, Server(data, "--max-queue", 6) as server:
            for client in clients:
                client.check(server)
            if number % 3 != 1:  # The other rounds strike while the workers are starting.
                server.upload(NETWORK)
            working = [pool.submit(client.work, server) for client in clients]
            time.sleep(moments.uniform(0.1, longest_s))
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
        counts = kill_rounds(Path(folder), rounds, actions=EVERY_KIND, longest_s=8)
        print(f"{rounds} kills lost nothing. Acknowledged: {dict(counts)}")
