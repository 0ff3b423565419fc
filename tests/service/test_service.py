"""Results through the API, beside the library's."""

import hashlib
import json
from io import BytesIO

import numpy as np
import openpyxl
import pytest
from api_steps import METHOD, NETWORK, SAMPLES, STEADY, finished, refusal, start

import wq_trace
from wq_trace.report.folder import plain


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


def test_a_run_again_keeps_its_calibration_and_boosters(server, network, calibration):
    given = {"calibration_id": calibration["id"], "name": "Boosted"}
    first = finished(server, start(server, network, {"boosters": {"J27": 0.9}}, **given))
    again, bare = (
        finished(server, start(server, network, {}, run_id=first["id"], keep_boosters=keep)) for keep in (True, False)
    )
    assert server.api.get(f"/runs/{again['id']}/nodes").json() == server.api.get(f"/runs/{first['id']}/nodes").json()
    assert (again["name"], again["request"]["calibration_id"]) == (f"{first['name']} (2)", calibration["id"])
    assert (bare["summary"]["basis"], bare["provenance"]["settings"]["boosters"]) == ("calibrated", {})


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
