"""The API, its guards and its jobs, on one real server."""

import hashlib
import json
import os
import signal
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from io import BytesIO

import httpx
import numpy as np
import openpyxl
import psutil
import pytest
from serving import Server

import wq_trace
from wq_trace.errors import InputError
from wq_trace.examples import example_folder
from wq_trace.report.folder import plain

NETWORK, SAMPLES = example_folder() / "district.inp", example_folder() / "district_samples.csv"
STEADY = {"mode": "steady", "source_chlorine_mg_l": 0.8, "bulk_per_day": 0.4}
SLOW = {"mode": "dynamic", "hours": 20_000}
METHOD = {"model": "bulk", "folds": 0}
TOKEN = "a-token-for-tests"


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    options = "--token", TOKEN, "--max-upload-mb", 1, "--max-queue", 3, "--allow-host", "water.test"
    with Server(tmp_path_factory.mktemp("service") / "data", *options) as server:
        server.api.headers["Authorization"] = f"Bearer {TOKEN}"
        yield server


@pytest.fixture(scope="module")
def network(server):
    return server.upload(NETWORK)


@pytest.fixture(scope="module")
def campaign(server, network):
    return server.upload(SAMPLES, f"/networks/{network['id']}/campaigns")


@pytest.fixture(scope="module")
def run(server, network):
    return finished(server, start(server, network, STEADY))


@pytest.fixture(scope="module")
def calibration(server, network, campaign):
    body = {"campaign_ids": [campaign["id"]], "settings": {"mode": "steady"}, **METHOD}
    return finished(server, server.api.post(f"/networks/{network['id']}/calibrations", json=body).json())


def start(server, network, settings, **more):
    body = {"settings": settings, **more}
    return server.api.post(f"/networks/{network['id']}/runs", json=body).raise_for_status().json()


def finished(server, job):
    assert (ended := server.wait(job))["status"] == "done", ended
    return server.api.get(f"/{job['kind']}s/{job['id']}").json()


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


def refusal(server, answer, status):
    assert answer.status_code == status, answer.text
    assert list(answer.json()) == ["error"]
    assert list(error := answer.json()["error"]) == ["code", "message", "details", "notice"]
    assert error["message"] and server.data.parent.name not in answer.text
    return error


def test_a_run_equals_the_librarys(server, run):
    expected = wq_trace.run(NETWORK, **STEADY).nodes
    columns = server.api.get(f"/runs/{run['id']}/nodes").json()["columns"]
    assert columns == plain(expected.to_dict("list"))
    series = server.api.get(f"/runs/{run['id']}/series", params={"node": columns["node"][5]}).json()
    assert series["chlorine_mg_l"] == pytest.approx([columns["chlorine_mg_l"][5]], abs=1e-5)
    for name in run["files"]:
        content = server.api.get(f"/runs/{run['id']}/files/{name}").raise_for_status().content
        assert server.data.parent.name.encode() not in content


def test_path_queries_equal_the_librarys(server, network, run):
    found = server.api.get(f"/runs/{run['id']}/paths", params={"to": "J27"}).json()
    assert found["paths"] == plain(wq_trace.paths(NETWORK, "J27", **STEADY).to_dict()["paths"]) != []
    source = network["sources"][0]["id"]
    found = server.api.get(f"/runs/{run['id']}/destinations", params={"from": source}).json()
    assert found["columns"] == plain(wq_trace.destinations(NETWORK, source, **STEADY).to_dict("list"))


def test_a_calibration_equals_the_librarys_and_can_be_applied(server, network, run, calibration, tmp_path):
    wq_trace.calibrate(NETWORK, SAMPLES, out=tmp_path, mode="steady", **METHOD)
    for name in ("study.toml", "residuals.csv", "calibrated.inp"):
        assert (
            server.api.get(f"/calibrations/{calibration['id']}/files/{name}").content == (tmp_path / name).read_bytes()
        )
    applied = finished(server, start(server, network, {}, calibration_id=calibration["id"]))
    change = server.api.get(f"/runs/{run['id']}/difference", params={"other_id": applied["id"]}).json()["columns"]
    after, before = wq_trace.run(NETWORK, study=tmp_path / "study.toml").nodes, wq_trace.run(NETWORK, **STEADY).nodes
    np.testing.assert_allclose(np.array(change["chlorine_mg_l"], float), after.chlorine_mg_l - before.chlorine_mg_l)
    assert applied["provenance"]["inputs"][1]["sha256"] == sha256(tmp_path / "study.toml")


@pytest.mark.long
def test_applying_a_dynamic_calibration_gives_the_long_run(server, network, campaign):
    other = server.upload(SAMPLES, f"/networks/{network['id']}/campaigns")
    body = {"campaign_ids": [campaign["id"], other["id"]], "settings": {"mode": "dynamic", "hours": 30}, **METHOD}
    fit = finished(server, server.api.post(f"/networks/{network['id']}/calibrations", json=body).json())
    lasting, own = (
        finished(server, start(server, network, settings, calibration_id=fit["id"]))["summary"]
        for settings in ({"temperature_c": 7}, {"mode": "dynamic"})
    )
    assert (lasting["mode"], lasting["basis"], lasting["settings"]["temperature_c"]) == ("settled", "calibrated", 7)
    assert (own["mode"], own["hours"]) == ("dynamic", 30)


def sha256(path):
    return hashlib.sha256(path.read_bytes()).hexdigest()


def test_results_record_what_made_them(server, network, run, calibration):
    assert [each["sha256"] for each in calibration["provenance"]["inputs"]] == [sha256(NETWORK), sha256(SAMPLES)]
    assert run["provenance"]["version"] == calibration["provenance"]["version"] == wq_trace.__version__
    assert run["provenance"]["settings"].items() >= STEADY.items()
    assert server.data.parent.name not in json.dumps([run, calibration])
    matched = server.upload(SAMPLES, f"/networks/{network['id']}/campaigns")
    server.api.patch(f"/campaigns/{matched['id']}", json={"sites": {"J12": "J13"}}).raise_for_status()
    body = {"campaign_ids": [matched["id"]], "folds": 1}
    job = server.api.post(f"/networks/{network['id']}/calibrations", json=body).json()
    assert job["provenance"]["inputs"][1]["read_with"] == {"sites": {"J12": "J13"}}
    assert server.wait(job)["error"]["code"] == "input_refused"


def table(server, network, text, **form):
    files = {"file": ("table.csv", text.encode())}
    return server.api.post(f"/networks/{network['id']}/campaigns", files=files, data=form)


def test_simultaneous_changes_are_both_kept_or_one_is_refused(server, network):
    def together(*changes):
        with ThreadPoolExecutor() as pool:
            return list(pool.map(lambda change: server.api.patch(route, json=change), changes))

    route = "/campaigns/" + table(server, network, SAMPLES.read_text(encoding="utf-8")).json()["id"]
    for turn in range(5):
        node, conditions = f"J{turn + 1}", {"temperature_c": turn}
        answers = together({"sites": {"J12": node}}, {"name": str(turn)}, {"conditions": conditions})
        assert [each.status_code for each in answers] == [200] * 3
        now = server.api.get(route).json()
        assert (now["name"], now["conditions"]["temperature_c"]) == (str(turn), turn)
        assert {each["site"]: each["node"] for each in now["sites"]}["J12"] == node
    answers = together(*({"name": name, "revision": now["revision"]} for name in "ab"))
    kept, refused = sorted(answers, key=lambda each: each.status_code)
    assert refusal(server, refused, 409)["code"] == "conflict"
    assert server.api.get(route).json()["name"] == kept.json()["name"]
    route = f"/networks/{server.upload(NETWORK)['id']}"
    assert [each.status_code for each in together({"crs": "EPSG:27700"}, {"name": "new"})] == [200] * 2
    assert server.api.get(route).json().items() >= {"crs": "EPSG:27700", "name": "new"}.items()


def test_sites_are_matched_once_for_every_table(server):
    network, text = server.upload(NETWORK), "site,chlorine\n=1+1,0.4\n学校,0.3\nJ12,0.5\n"
    route, first = f"/networks/{network['id']}/sites", table(server, network, text).json()
    assert first["samples"] == 1
    sites = {"file": ("sites.csv", "site,node,purpose\n学校,J18,By-products\nLost,nowhere,\n".encode())}
    read = server.api.post(f"{route}/table", files=sites).json()
    assert read["sites"] == [{"name": "学校", "node": "J18", "purpose": "By-products"}]
    assert "nowhere" in read["notices"][0]["message"]
    refusal(server, server.api.patch(route, json={"sites": {"=1+1": {"node": "nowhere"}}}), 422)
    server.api.patch(f"/campaigns/{first['id']}", json={"sites": {"=1+1": "J27"}}).raise_for_status()
    second = table(server, network, text).json()
    assert (second["samples"], second["notices"]) == (3, [])
    server.api.patch(route, json={"sites": {"=1+1": {"node": "J28"}, "学校": None}}).raise_for_status()
    for campaign in server.api.get(f"/networks/{network['id']}/campaigns").json():
        assert [each["node"] for each in campaign["sites"]] == ["J28", None, "J12"]


def test_corrections_serve_the_next_table_of_that_form_only(server):
    network, text = server.upload(NETWORK), "site,date,free chlorine,total chlorine\nJ12,2026-{}-20,0.4,0.6\n"
    refusal(server, table(server, network, text.format("01")), 422)
    asked = table(server, network, text.format("01"), ask="true").json()
    route, (question,) = f"/campaigns/{asked['id']}", asked["account"]["questions"]
    total = next(each["settings"] for each in question["choices"] if "total" in each["label"])
    assert server.api.patch(route, json={"answers": total}).json()["problem"] is None
    later = table(server, network, text.format("02")).json()
    assert later["recalled"] and later["preview"][0]["chlorine_mg_l"] == 0.6
    refusal(server, table(server, network, text.format("02").replace("site", "node")), 422)
    refusal(server, server.api.patch(route, json={"answers": ["corrections=/a/file"]}), 422)
    assert server.api.patch(route, json={"reading": {}}).json()["problem"]
    refusal(server, table(server, network, text.format("03")), 422)


def test_a_run_again_keeps_its_calibration_and_boosters(server, network, calibration):
    first = finished(server, start(server, network, {"boosters": {"J27": 0.9}}, calibration_id=calibration["id"]))
    again, bare = (
        finished(server, start(server, network, {}, run_id=first["id"], keep_boosters=keep)) for keep in (True, False)
    )
    assert server.api.get(f"/runs/{again['id']}/nodes").json() == server.api.get(f"/runs/{first['id']}/nodes").json()
    assert (again["name"], again["request"]["calibration_id"]) == (f"{first['name']} (2)", calibration["id"])
    assert (bare["summary"]["basis"], bare["provenance"]["settings"]["boosters"]) == ("calibrated", {})


def test_a_review_counts_a_result_above_the_range(server):
    network = server.upload(NETWORK)
    sites = {"School": {"node": "J28"}, "Park": {"node": "J20"}}
    assert server.api.patch(f"/networks/{network['id']}/sites", json={"sites": sites}).is_success
    alone = table(server, server.upload(NETWORK), "site,date,thm_ug_l\nJ12,2026-01-20,> 120\n").json()
    assert alone["notes"][0] == "Read 1 over-range result at 1 site, 2026-01-20."
    table(server, network, "site,date,thm_ug_l\nJ12,2026-01-20,40\nSchool,2026-01-20,> 120\nPark,2026-01-20,spilt\n")
    started = server.api.post(f"/networks/{network['id']}/reviews", json={"settings": STEADY, "rules": "uk"})
    summary = finished(server, started.json())["summary"]
    (verdict,) = summary["compliance"]
    assert (verdict["exceeded"], verdict["value"], verdict["at_least"]) == (["School"], 120, True)
    assert {each["site"]: each["node"] for each in summary["sites"]} == {"J12": "J12", "School": "J28"}
    assert "unknown-sites" not in [each["code"] for each in summary["notices"]]


def test_a_comparison_tells_a_new_law_from_new_readings(server, network, campaign, calibration):
    server.api.patch(f"/networks/{network['id']}/sites", json={"sites": {"=1+1": {"node": "J12"}}}).raise_for_status()
    body = {"campaign_ids": [campaign["id"]], "settings": {"mode": "steady"}, "model": "diameter", "folds": 0}
    other = finished(server, server.api.post(f"/networks/{network['id']}/calibrations", json=body).json())
    before, after = (
        finished(server, start(server, network, {}, calibration_id=each["id"], report=each is other))
        for each in (calibration, other)
    )
    route, query = f"/runs/{before['id']}/comparison", {"other_id": after["id"]}
    measured, given, modelled = map(" ".join, server.api.get(route, params=query).json()["parts"].values())
    assert "same readings" in measured and "changed its law" in given and "where no reading fell" in modelled
    book = openpyxl.load_workbook(BytesIO(server.api.get(f"{route}.xlsx", params=query).content))
    assert [cell.data_type for cell in book["measured"]["B"] if cell.value == "=1+1"] == ["s"]
    book = openpyxl.load_workbook(BytesIO(server.api.get(f"/runs/{after['id']}/files/results.xlsx").content))
    assert (book["sites"]["A2"].value, book["sites"]["A2"].data_type) == ("=1+1", "s")
    assert {"report.pdf", "map.png"} <= set(after["files"]) - set(before["files"])


def test_bottles_studies_and_pipe_tables(server, network, campaign):
    def upload(route, name, text):
        return server.api.post(f"/networks/{network['id']}/{route}", files={"file": (name, text.encode())})

    readings = "".join(f"{hour},{np.exp(-0.5 * hour / 24):.4f}\n" for hour in (0, 6, 12, 24, 48, 72))
    study = upload("bottles", "jar.csv", f"hour,chlorine_mg_l\n{readings}").json()
    assert study["provenance"]["settings"]["bulk_per_day"] == pytest.approx(0.5, rel=0.01)
    groups = upload("pipe-groups", "pipes.csv", "pipe,material\nP1,iron\nP2,PVC\n").json()["groups"]
    assert groups == {"iron": ["P1"], "PVC": ["P2"]}
    assert "a.toml" in refusal(server, upload("studies", "a.toml", "bulk = fast"), 422)["message"]
    study = upload("studies", "a.toml", "bulk_per_day = 0.3\nhaa5_yield_ug_mg = 20").json()
    run = finished(server, start(server, network, {"mode": "dynamic", "hours": 6}, study_id=study["id"]))
    series = server.api.get(f"/runs/{run['id']}/series", params={"node": "J1"}).json()
    assert series["haa5_ug_l"][-1] == pytest.approx(20 * (0.6 - series["chlorine_mg_l"][-1]), rel=0.05)


def test_errors_carry_the_readers_message(server, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "bad.inp").write_bytes(text := b"[JUNCTIONS]\nA x\n[RESERVOIRS]\nR 9\n[PIPES]\nP R B 1 1 1\n")
    with pytest.raises(InputError) as expected:
        wq_trace.read_network("bad.inp")
    answer = server.api.post("/networks", files={"file": ("bad.inp", text)})
    assert refusal(server, answer, 422)["message"] == str(expected.value)


def test_errors_have_one_shape(server, network, run):
    api = server.api
    for route in ("/nothing", "/runs/0", f"/runs/{network['id']}", f"/runs/{run['id']}/files/..%5Cwq-trace.sqlite3"):
        refusal(server, api.get(route), 404)
    refusal(server, api.put("/networks"), 405)
    refusal(server, api.post("/networks"), 422)
    refusal(server, api.post("/networks", content=b"x", headers={"Content-Type": "multipart/form-data"}), 400)
    refusal(server, api.get(f"/runs/{run['id']}/paths", params={"to": "nowhere"}), 422)
    for name in ("a.xlsx", "nodes.csv", "a.inp"):
        for route in ("/networks", f"/networks/{network['id']}/campaigns"):
            refusal(server, api.post(route, files={"file": (name, b"PK\x03\x04 broken")}), 422)
    halves = {"file": ("a.inp", NETWORK.read_bytes().replace(b"J12", rb"\ud800"))}
    refusal(server, api.post("/networks", files=halves, data={"encoding": "unicode_escape"}), 422)
    assert api.get(f"/networks/{network['id']}/file", headers={"Range": "bytes=x"}).content == NETWORK.read_bytes()


@pytest.mark.parametrize(
    "settings",
    [
        r'{"sources": {"\ud800": {}}}',
        r'{"groups": {"a": {"tag": "\udfff"}}}',
        r'{"campaign": "a\u0000"}',
        '{"hours": NaN}',
        '{"hours": 1e999}',
        '{"hours": 1' + "0" * 400 + "}",
        "{",
    ],
    ids=range(7),
)
def test_json_that_cannot_be_kept_is_refused(server, network, settings):
    route, headers = f"/networks/{network['id']}/runs", {"Content-Type": "application/json"}
    refusal(server, server.api.post(route, content=f'{{"settings": {settings}}}', headers=headers), 422)
    server.api.get(route).raise_for_status()


def test_host_and_origin_are_checked(server):
    for name, value in [
        ("Host", "other.test"),
        ("Host", "localhost.other.test"),
        ("Origin", "http://other.test"),
        ("Origin", "null"),
        ("Origin", "http://127.0.0.1:1"),
        ("Sec-Fetch-Site", "cross-site"),
    ]:
        refusal(server, server.api.post("/networks/example", headers={name: value}), 403)
    for headers in ({"Host": "localhost:80"}, {"Host": "Water.test"}, {"Origin": server.url}):
        server.api.get("/about", headers=headers).raise_for_status()


def test_the_token_is_needed(server):
    with httpx.Client(base_url=server.api.base_url, trust_env=False) as stranger:
        for headers in ({}, {"Authorization": "Bearer wrong"}, {"Cookie": f"wq_trace_session={TOKEN}"}):
            refusal(server, stranger.get("/networks", headers=headers), 401)
        refusal(server, stranger.post("/session", json={"token": "wrong"}), 401)
        stranger.post("/session", json={"token": TOKEN}).raise_for_status()
        stranger.get("/networks").raise_for_status()


def test_uploads_have_a_size_limit(server):
    request = server.api.build_request("POST", "/networks", files={"file": ("a.inp", b";" * 1_100_000)})
    body, headers = request.read(), {"Content-Type": request.headers["Content-Type"]}
    for content in (body, iter([body[:600_000], body[600_000:]])):
        assert "1 MB" in refusal(server, server.api.post("/networks", content=content, headers=headers), 413)["message"]


@contextmanager
def untouched(folder, **contents):
    """Files that nothing may read, change or add to."""
    for name, text in contents.items():
        (folder / name).write_text(text, encoding="utf-8")
        os.utime(folder / name, (1000, 2000))
    yield
    times = {path.name: (path.stat().st_atime, path.stat().st_mtime) for path in folder.iterdir()}
    assert times == dict.fromkeys(contents, (1000, 2000))


def test_an_uploads_name_cannot_lead_outside(server, tmp_path):
    names = {"../../x": "x", "../../../../x": "x", "C:\\x": "x", "C:x": "C_x", "CON": "_CON", "nul.inp": "_nul.inp"}
    with untouched(tmp_path, x="mine"):
        for name, kept in (names | {"..": "upload", str(tmp_path / "x"): "x", "水" * 300: "水" * 50}).items():
            made = server.api.post("/networks", files={"file": (name, NETWORK.read_bytes())}).json()
            assert made["name"] == kept
            assert (server.data / "files" / made["id"] / "input" / kept).is_file()
    assert list(server.data.parent.iterdir()) == [server.data]


@pytest.mark.parametrize("verb", ["USE", "SAVE"])
def test_directives_cannot_lead_outside(server, run, tmp_path, verb):
    old, new = tmp_path / "old", tmp_path / "new"
    directives = f"[OPTIONS]\nHYDRAULICS {verb} {old}\nMAP {old}\n[REPORT]\nFILE {new}\n[BACKDROP]\nFILE {old}\n[END]"
    text = NETWORK.read_text(encoding="utf-8").replace("[END]", directives)
    with untouched(tmp_path, old="mine"):
        made = server.api.post("/networks", files={"file": ("a.inp", text.encode())}).raise_for_status().json()
        again = finished(server, start(server, made, STEADY))
    assert server.api.get(f"/runs/{again['id']}/nodes").json() == server.api.get(f"/runs/{run['id']}/nodes").json()


@pytest.mark.long
def test_no_field_is_taken_as_a_path(server, network, campaign, tmp_path):
    api, path, route = server.api, str(tmp_path / "sites.csv"), f"/networks/{network['id']}"
    with untouched(tmp_path, **{"sites.csv": "site,node\nJ12,J13\n"}):
        answers = [
            *(api.patch(route, json={"crs": crs}) for crs in (path, f"+init={path}:1")),
            *(api.patch(f"/campaigns/{campaign['id']}", json={"sites": sites}) for sites in (path, {"J12": path})),
            api.post("/networks", files={"file": ("a.inp", NETWORK.read_bytes())}, data={"encoding": path}),
            *(
                api.post(f"{route}/campaigns", files={"file": ("a.csv", SAMPLES.read_bytes())}, data={"reading": text})
                for text in (json.dumps({name: path}) for name in ("sites", "encoding", "columns"))
            ),
            *(api.post(f"{route}/runs", json={"settings": given}) for given in (path, {"study": path}, {"out": path})),
            *(
                api.post(f"{route}/calibrations", json={"campaign_ids": [campaign["id"]], name: path})
                for name in ("settings", "pipe_groups", "group_by")
            ),
        ]
        job = api.post(f"{route}/calibrations", json={"campaign_ids": [campaign["id"]], "model": path}).json()
        assert server.wait(job)["error"]["code"] == "input_refused"
    for answer in answers:
        refusal(server, answer, 422)


def test_deleting_a_result_or_a_campaign(server, network):
    made = {
        "runs": finished(server, start(server, network, STEADY)),
        "campaigns": server.upload(SAMPLES, f"/networks/{network['id']}/campaigns"),
    }
    for kind, item in made.items():
        assert server.api.delete(f"/{kind}/{item['id']}").status_code == 204
        refusal(server, server.api.get(f"/{kind}/{item['id']}"), 404)
        assert not (server.data / "files" / item["id"]).exists()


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


@pytest.mark.long
def test_schemathesis_finds_no_server_error(server, network, campaign, run, calibration, tmp_path):
    """Set WQ_TRACE_FUZZ_EXAMPLES for a longer search."""
    ids = {"network": network, "campaign": campaign, "run": run, "other": run, "job": run, "calibration": calibration}
    ids["advice"] = server.wait(server.api.post(f"/runs/{run['id']}/why", json={"node": "J27"}).json())
    route, dated = f"/networks/{network['id']}", "site,date,chlorine\nJ12,2026-01-20,0.4\n"
    study = {"file": ("a.toml", b"bulk_per_day = 0.5")}
    ids["study"] = server.api.post(f"{route}/studies", files=study).json()
    doomed = {"network": server.upload(NETWORK), "campaign": table(server, network, dated).json()}
    doomed["study"] = server.api.post(f"{route}/studies", files=study).json()
    ids["review"] = finished(server, server.api.post(f"{route}/reviews", json={"settings": STEADY}).json())
    for kind, path, body in (
        ("run", f"{route}/runs", {}),
        ("calibration", f"{route}/calibrations", {"campaign_ids": [campaign["id"]]}),
        ("review", f"{route}/reviews", {}),
        ("advice", f"/runs/{run['id']}/why", {"node": "J27"}),
    ):
        doomed[kind] = server.api.post(path, json=body).json()
        server.api.post(f"/jobs/{doomed[kind]['id']}/cancel").raise_for_status()
    values = {f"{kind}_id": item["id"] for kind, item in ids.items()}
    values |= {"path.name": "nodes.csv", "body.campaign_ids[*]": campaign["id"]}
    values |= {"query.to": "J27", "query.node": "J27", "query.from": "J12"}
    lines = ["[parameters]", *(f'"{name}" = "{value}"' for name, value in values.items())]
    lines += [
        "[[operations]]",
        'include-path-regex = "(calibrations|advice|reviews)/.*files"',
        'parameters.name = "report.html"',
        "[[operations]]",
        'include-path-regex = "studies/.*files"',
        'parameters.name = "study.toml"',
        "[[operations]]",
        'include-method = "DELETE"',
        *(f'parameters.{kind}_id = "{item["id"]}"' for kind, item in doomed.items()),
    ]
    (tmp_path / "schemathesis.toml").write_text("\n".join(lines), encoding="utf-8")
    examples = os.environ.get("WQ_TRACE_FUZZ_EXAMPLES")
    options = (
        f"run {server.url}/openapi.json --checks not_a_server_error --seed 1 --max-examples {examples or 4} "
        f"--phases {'coverage,fuzzing' if examples else 'fuzzing'} --request-timeout 120 "
        "--suppress-health-check all --generation-database none --no-shrink"
    )
    command = [sys.executable, "-m", "schemathesis.cli", *options.split(), "-H", f"Authorization: Bearer {TOKEN}"]
    environment = os.environ | {"PYTHONUTF8": "1", "NO_PROXY": "127.0.0.1"}
    jobs = {job["id"] for job in server.api.get("/jobs").json()}
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, encoding="utf-8")
    print(done.stdout, done.stderr)
    assert done.returncode == 0
    after = server.api.get("/jobs").raise_for_status().json()
    assert {job["id"] for job in after} - jobs, "no request reached a handler"
    plural = {"study": "studies", "advice": "advice"}
    for kind, item in doomed.items():
        refusal(server, server.api.get(f"/{plural.get(kind, f'{kind}s')}/{item['id']}"), 404)
        assert not (server.data / "files" / item["id"]).exists()
    for job in after:
        server.api.post(f"/jobs/{job['id']}/cancel")
    after = server.api.get("/jobs").json()
    assert not [job for job in after if job["error"] and job["error"]["code"] == "internal"]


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
