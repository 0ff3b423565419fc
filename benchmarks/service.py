"""The web app on loopback. Usage: python benchmarks/service.py DATA_FOLDER [clicks|city|clients|memory]"""

import os
import shutil
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from time import perf_counter

import numpy as np
import psutil
from serving import Server

RATES = {"source_chlorine_mg_l": 1, "bulk_per_day": 0.5, "wall_m_per_day": 0.1}


def clicks(folder, server):
    """Each click is the first request for paths that its server gets, and is sent the moment that it can be."""

    def timed_run():
        started = perf_counter()
        run = server.run(server.upload(folder / "networks" / "Vitens_anonymised.inp"), **RATES)
        return run, perf_counter() - started

    def click(node):
        started = perf_counter()
        answer = server.api.get(f"/runs/{run['id']}/paths", params={"to": node, "top": 10}).raise_for_status().json()
        return answer, perf_counter() - started

    run, run_s = timed_run()
    nodes = server.api.get(f"/runs/{run['id']}/nodes").json()["columns"]
    served = [node for node, demand in zip(nodes["node"], nodes["demand_l_s"], strict=True) if demand > 0]
    chosen, answers = np.random.default_rng(0).choice(served, 5), []
    print(f"Vitens, settled: upload and run {run_s:.1f} s, then the first click {click(chosen[0])[1]:.2f} s")
    print(f"The cache holds {sum(path.stat().st_size for path in server.data.glob('cache/*/*')) / 1e6:.0f} MB")
    server.stop()
    for node in chosen:
        started = perf_counter()
        with Server(server.data) as server:
            ready_s = perf_counter() - started
            answer, click_s = click(node)
        answers.append(answer)
        print(f"A restart takes {ready_s:.1f} s, then the first click {click_s:.2f} s")
    with Server(server.data, env=os.environ | {"WQ_TRACE_CACHE": "off"}) as server:
        again, times = zip(*map(click, chosen), strict=True)
        print(f"With no cache: the first click {times[0]:.1f} s, upload and run {timed_run()[1]:.1f} s")
    print("The answers are", "the same" if list(again) == answers else "DIFFERENT")


def city(folder, server):
    from playwright.sync_api import sync_playwright

    run = server.run(server.upload(folder / "networks" / "Vitens_anonymised.inp"), **RATES)
    nodes = server.api.get(f"/runs/{run['id']}/nodes").json()["columns"]
    served = [node for node, demand in zip(nodes["node"], nodes["demand_l_s"], strict=True) if demand > 0]
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        started = perf_counter()
        with page.expect_response("**/prepare", timeout=300_000):
            page.goto(f"{server.url}/#/runs/{run['id']}")
            page.wait_for_selector("text=Chlorine below")
            page.evaluate("new Promise((painted) => requestAnimationFrame(() => setTimeout(painted)))")
            print(f"Vitens, settled: the map appears after {perf_counter() - started:.1f} s")
        print(f"Paths are ready after {perf_counter() - started:.1f} s")
        times, search = [], page.get_by_placeholder("Find a node")
        for node in np.random.default_rng(0).choice(served, 20):
            search.fill(node)
            started = perf_counter()
            with page.expect_response("**/paths?*") as answer:
                search.press("Enter")
            answer.value.finished()
            page.evaluate("new Promise((painted) => requestAnimationFrame(() => setTimeout(painted)))")
            times.append(perf_counter() - started)
    print(
        f"From choosing a node to its paths on the screen: median {np.median(times):.2f} s, slowest {max(times):.2f} s"
    )


def clients(folder, server):
    field = folder / "field" / "oberlin"
    network = server.upload(field / "network.inp")
    run, campaign = server.run(network), server.upload(field / "samples.csv", f"/networks/{network['id']}/campaigns")
    nodes = server.api.get(f"/runs/{run['id']}/nodes").json()["columns"]["node"]
    job = server.api.post(f"/networks/{network['id']}/calibrations", json={"campaign_ids": [campaign["id"]]}).json()

    def query(seed):
        statuses = []
        for node in np.random.default_rng(seed).choice(nodes, 2000):
            if server.api.get(f"/jobs/{job['id']}").json()["status"] not in ("queued", "running"):
                break
            for route in (f"paths?to={node}", f"series?node={node}", "nodes"):
                statuses.append(server.api.get(f"/runs/{run['id']}/{route}").status_code)
        return statuses

    with ThreadPoolExecutor(20) as pool:
        statuses = np.concatenate(list(pool.map(query, range(20))))
    print(
        f"20 clients during a calibration ({server.wait(job)['status']}): {len(statuses)} queries, "
        f"{(statuses != 200).sum()} errors"
    )


def memory(_, server):
    network, process = server.api.post("/networks/example").json(), psutil.Process(server.process.pid)
    for number in range(1, 201):
        run = server.run(network, **RATES | {"bulk_per_day": number / 100})
        server.api.get(f"/runs/{run['id']}/paths?to=J70").raise_for_status()
        if number in (20, 100, 200):
            total = sum(each.memory_info().rss for each in (process, *process.children()))
            print(f"After {number} runs: {total / 1e6:.0f} MB in the server and its workers")


if __name__ == "__main__":
    for part in sys.argv[2:] or ("clicks", "city", "clients", "memory"):
        with tempfile.TemporaryDirectory() as data:
            os.environ["WQ_TRACE_CACHE"] = str(Path(data, "cache"))  # empty at first
            with Server(Path(data)) as running:
                globals()[part](Path(sys.argv[1]), running)
