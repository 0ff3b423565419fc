"""Two promises: what a release offered is still there, and what it stored still opens and gives the same results."""

import inspect
import json
import pkgutil
import shutil
from pathlib import Path

import pandas as pd
import pytest
import typer
from serving import Server

import wq_trace
from wq_trace.cli import app
from wq_trace.settings import resolve_settings


@pytest.fixture(scope="module", params=sorted(Path(__file__).parent.glob("*/offered.txt")), ids=lambda p: p.parent.name)
def release(request):
    return request.param.parent


@pytest.fixture(scope="module")
def server(release, tmp_path_factory):
    with Server(shutil.copytree(release / "store", tmp_path_factory.mktemp("released") / "data")) as server:
        yield server


@pytest.fixture(scope="module")
def ids(release):
    return json.loads((release / "store_ids.json").read_text())


def offered(release, kind):
    lines = [line.split() for line in (release / "offered.txt").read_text().splitlines()]
    assert {line[0] for line in lines} == {"python", "command", "route"}
    return {tuple(rest) for first, *rest in lines if first == kind}


def get(server, path, **query):
    return server.api.get(path, params=query).raise_for_status()


def assert_same(table, file):
    """Columns may have been added since."""
    then = pd.read_csv(file)
    now = table.reset_index()[then.columns]
    pd.testing.assert_frame_equal(now, then, check_dtype=False, rtol=1e-6, atol=1e-9)


def test_every_name_and_argument_exists(release):
    names = offered(release, "python")
    found = {name: pkgutil.resolve_name(name) for name, *_ in names}
    arguments = {each for each in names if len(each) == 2}
    assert [(name, each) for name, each in arguments if each not in inspect.signature(found[name]).parameters] == []


def test_every_flag_exists(release):
    commands = typer.main.get_command(app).commands
    flags = {(name, flag) for name, command in commands.items() for each in command.params for flag in each.opts}
    assert offered(release, "command") - flags == set()


def test_every_route_exists(release, server):
    paths = get(server, f"{server.url}/openapi.json").json()["paths"]
    assert offered(release, "route") - {(method.upper(), path) for path in paths for method in paths[path]} == set()


def test_the_data_folder_opens_with_every_item_whole(release, server, ids):
    def stored(kind, name):
        return (release / "store" / "files" / ids[kind] / name).read_bytes()

    network = f"/networks/{ids['network']}"
    assert [each["id"] for each in get(server, "/networks").json()] == [ids["network"]]
    assert get(server, f"{network}/file").content == stored("network", "input/district.inp")
    assert get(server, f"/campaigns/{ids['campaign']}/file").content == stored("campaign", "input/samples.csv")
    for kind, route in {
        "campaign": "campaigns",
        "calibration": "calibrations",
        "run": "runs",
        "advice": "advice",
    }.items():
        assert [each["id"] for each in get(server, f"{network}/{route}").json()] == [ids[kind]]
        item = get(server, f"/{route}/{ids[kind]}").json()
        if kind != "campaign":
            assert item["status"] == "done" and item["files"]
            for name in item["files"]:
                assert get(server, f"/{route}/{ids[kind]}/files/{name}").content == stored(kind, name)
    for view in (network, f"/runs/{ids['run']}", f"/advice/{ids['advice']}"):
        assert get(server, f"{view}/view").json()


def test_a_stored_run_still_answers_questions(release, server, ids):
    run = f"/runs/{ids['run']}"
    then = pd.read_csv(release / "store" / "files" / ids["run"] / "nodes.csv", index_col="node")
    assert get(server, f"{run}/nodes").json()["columns"]["node"] == list(then.index)
    series = get(server, f"{run}/series", node="J74").json()
    assert len(series["age_h"]) == len(series["hours"]) > 1
    assert get(server, f"{run}/paths", to="J74").json()["mean_age_h"] == pytest.approx(then.age_h["J74"], rel=0.01)


def test_study_files_give_the_same_results(release, tmp_path):
    files = release / "files"
    assert resolve_settings(files / "district.toml").thmfp_ug_l == 64
    wq_trace.run(files / "district.inp", study=files / "calibrated.toml", out=tmp_path, no_map=True)
    assert_same(pd.read_csv(tmp_path / "nodes.csv"), files / "calibrated_nodes.csv")


@pytest.mark.parametrize(
    ("table", "line"),
    [
        ("scenarios", "what-if district.inp scenarios.toml --study calibrated.toml --workers 1"),
        ("checks", "design district.inp --criteria criteria.toml --study calibrated.toml --workers 1"),
        ("plans", "leakage two_zones.inp --plans plans.toml --draws 10 --workers 1"),
        ("alternatives", "mains gravity_main.toml"),
    ],
)
def test_the_other_settings_files_give_the_same_results(table, line, release, command, tmp_path, monkeypatch):
    monkeypatch.chdir(release / "files")
    assert command(*line.split(), "--out", tmp_path).status == 0
    assert_same(pd.read_csv(tmp_path / f"{table}.csv"), release / "answers" / f"{table}.csv")
