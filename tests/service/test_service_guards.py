"""What the server refuses, and that nothing leads outside its folder."""

import json
import os
from contextlib import contextmanager

import httpx
import pytest
from api_steps import NETWORK, SAMPLES, STEADY, TOKEN, finished, refusal, start

import wq_trace
from wq_trace.errors import InputError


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
