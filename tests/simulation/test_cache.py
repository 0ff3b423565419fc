"""What comes from the cache is what would have been calculated, whatever has happened to its files."""

import ast
import errno
import os
import re
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import wq_trace
from wq_trace import Settings
from wq_trace.display_units import showing
from wq_trace.examples import example_folder
from wq_trace.simulation import archive, cache, explorer, operation
from wq_trace.simulation.cache import Cache, digest_of
from wq_trace.site_names import naming

PACKAGE, RATES = Path(wq_trace.__file__).parent, {"source_chlorine_mg_l": 1.0, "bulk_per_day": 0.5}
SMALL, OWNER = Cache("small", 100_000), SimpleNamespace(name="town.inp")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("WQ_TRACE_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(cache, "LEAST_SECONDS", 0)
    monkeypatch.setattr(cache, "_SPARE_BYTES", 0)
    return tmp_path / "cache"


@pytest.fixture(scope="module")
def network(public):
    return wq_trace.read_network(public("Net1"))


@pytest.fixture
def solves(monkeypatch):
    """One entry for each time that EPANET is opened for flows."""
    opened, begin = [], operation.Simulator.__init__
    monkeypatch.setattr(operation.Simulator, "__init__", lambda *all, **named: opened.append(1) or begin(*all, **named))
    return opened


def uncached(function, *arguments, **named):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("WQ_TRACE_CACHE", "off")
        return function(*arguments, **named)


def assert_same(result, expected):
    for table in ("nodes", "links", "sources"):
        pd.testing.assert_frame_equal(getattr(result, table), getattr(expected, table), check_exact=True)
    np.testing.assert_equal(result.summary | {"timing_s": 0}, expected.summary | {"timing_s": 0})


def stem(name):
    return cache._file_stem(OWNER.name, SMALL.key(name))


def numbers(name, size=1000, within=SMALL):
    """The numbers kept under `name`, and whether they had to be calculated."""
    calls = []
    found = within.kept(within.key(name), OWNER, lambda: calls.append(1) or np.arange(size, dtype=float))
    assert np.array_equal(found, np.arange(size)) and found.flags.writeable
    return bool(calls)


@pytest.mark.parametrize("mode", [{}, {"mode": "steady"}])
def test_another_dose_takes_the_stored_flows_and_their_notices(network, solves, mode):
    strained = {"demand_factor": 12} | mode
    wq_trace.run(network, **RATES, **strained)
    solves.clear()
    result = wq_trace.run(network, source_chlorine=0.4, bulk=0.2, **strained)
    assert not solves and "negative-pressure" in {each.code for each in result.notices}
    assert_same(result, uncached(wq_trace.run, network, source_chlorine=0.4, bulk=0.2, **strained))


def test_flows_are_solved_again_when_an_input_changes(network, solves):
    def is_solved(model=network, **settings):
        solves.clear()
        operation.with_flows(model, Settings(**{"mode": "steady"} | settings))
        return bool(solves)

    rougher = replace(network.links, roughness=np.nextafter(network.links.roughness, 0))
    assert is_solved() and not is_solved(**RATES)
    for change in ({"demand_factor": 1.01}, {"at_hour": 3}, {"pressure_driven": True}, {"mode": "dynamic"}):
        assert is_solved(**change) and not is_solved(**change)
    for change in ({"links": rougher}, {"controls": network.controls[:1]}, {"name": "other.inp"}):
        assert is_solved(replace(network, **change))
    for wording in (showing("us"), naming({"School": "22"})):
        with wording:
            assert is_solved()


@pytest.mark.parametrize("mode", [{}, {"mode": "steady"}, {"hours": 30}])
def test_paths_from_a_stored_graph_are_the_same(network, monkeypatch, mode):
    def answers(**settings):
        opened = explorer.Explorer.open(network, Settings(**RATES | mode | settings))
        return opened.paths(7).to_dict(), opened.paths(7, 2, at_hour=5).to_dict(), opened.destinations(2).to_dict()

    changes = ({}, {"bulk_per_day": 2.0}, {"quality_step_s": 1800})
    expected = [uncached(answers, **change) for change in changes]
    assert expected[0] != expected[1]
    np.testing.assert_equal([answers(**change) for change in changes], expected)
    for name in ("trace", "along_edges"):
        monkeypatch.delattr(explorer, name)
    np.testing.assert_equal([answers(**change) for change in changes], expected)


def test_a_run_with_many_kinds_of_element_is_stored(solves):
    for _ in range(2):
        solves.clear()
        operation.with_flows(wq_trace.read_network(example_folder() / "district.inp"), Settings())
    assert not solves


def test_damage_anywhere_in_a_file_costs_only_time(folder):
    numbers("a", 20)
    (path,) = (folder / "small").iterdir()
    whole = path.read_bytes()
    for place in range(0, len(whole), 3):
        path.write_bytes(whole[:place] + bytes([whole[place] ^ 2]) + whole[place + 1 :])
        numbers("a", 20)
    for content in (b"", whole[:-30], bytes(len(whole)), whole.replace(b"(20,)", b"(10,)")):
        path.write_bytes(content)
        assert numbers("a", 20) and not numbers("a", 20)
    shutil.copy(path, path.with_stem(stem("b")))
    assert numbers("b", 30)
    shutil.rmtree(folder)
    assert numbers("a") and not numbers("a")


def test_what_was_used_longest_ago_goes_first_and_other_files_stay(folder):
    own = folder / "small"
    own.mkdir(parents=True)
    (own / "results.npz").write_bytes(bytes(200_000))
    (own / f"{stem('killed')}.x1.part").write_bytes(bytes(30_000))
    for name in "ab":
        numbers(name, 4000)
    for age, path in enumerate([*own.glob("*.part"), *(own / f"{stem(name)}.npz" for name in "ab")]):
        os.utime(path, (age + 1e9, age + 1e9))
    assert not numbers("a", 4000)
    for name in "cd":
        numbers(name, 4000)
    assert {path.stem for path in own.iterdir()} == {"results", *map(stem, "acd")}
    assert numbers("too large", 7000) and numbers("too large", 7000) and not numbers("a", 4000)


@pytest.mark.parametrize("fault", ["full", "nearly full", "in use", "not a folder", "off", "quick"])
def test_where_nothing_is_stored_nothing_is_left(folder, monkeypatch, fault):
    def fail(error):
        raise error

    if fault == "full":
        monkeypatch.setattr(np.lib.format, "write_array", lambda *_, **__: fail(OSError(errno.ENOSPC, "full")))
    elif fault == "nearly full":
        monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=100))
    elif fault == "in use":  # as on Windows
        monkeypatch.setattr(Path, "replace", lambda *_: fail(PermissionError()))
    elif fault == "not a folder":
        folder.write_text("")
    elif fault == "off":
        monkeypatch.setenv("WQ_TRACE_CACHE", "off")
        assert cache.cache_folder() is None
    else:
        monkeypatch.setattr(cache, "LEAST_SECONDS", 60)
    assert numbers("a") and numbers("a") and not list(folder.glob("*/*"))


def test_a_cache_that_cannot_be_written_is_still_read(monkeypatch):
    numbers("a")
    monkeypatch.setattr(os, "utime", lambda path: path.mkdir())  # which fails
    assert not numbers("a")


def test_many_can_read_write_and_trim_at_once(folder):
    with ThreadPoolExecutor(6) as pool:
        calculated = list(pool.map(lambda turn: numbers(turn % 7, 2000 + turn % 7), range(150)))
    numbers("last")
    assert any(calculated) and sum(path.stat().st_size for path in folder.glob("*/*")) <= SMALL.most_bytes


@pytest.mark.parametrize(
    ("platform", "variable", "place"),
    [
        ("win32", "LOCALAPPDATA", "AppData/Local"),
        ("darwin", None, "Library/Caches"),
        ("linux", "XDG_CACHE_HOME", ".cache"),
    ],
)
def test_the_usual_folder(monkeypatch, tmp_path, platform, variable, place):
    for name in ("WQ_TRACE_CACHE", "LOCALAPPDATA", "XDG_CACHE_HOME"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(cache, "sys", SimpleNamespace(platform=platform))
    assert cache.cache_folder() == Path.home() / place / "wq-trace"
    if variable:
        monkeypatch.setenv(variable, str(tmp_path))
        assert cache.cache_folder() == tmp_path / "wq-trace"


def test_only_plain_data_is_stored(folder):
    for value in (np.array([object()]), ThreadPoolExecutor, Settings(), Path()):
        assert SMALL.kept(SMALL.key("a"), OWNER, lambda value=value: value) is value
    assert not list(folder.glob("*/*")) and SMALL.key(object()) is None
    with pytest.raises(TypeError):
        archive._made("subprocess:Popen", [], [])
    assert len({digest_of(each) for each in (np.zeros(2), np.zeros((2, 1)), np.zeros(2, int), [0.0, 0.0])}) == 4


def test_the_key_covers_the_code_and_the_settings_that_flows_and_graphs_use():
    waiting, used = [PACKAGE / "simulation" / "explorer.py"], set()
    while waiting:
        used.add(path := waiting.pop())
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("wq_trace."):
                source = PACKAGE.parent.joinpath(*node.module.split(".")).with_suffix(".py")
                waiting += [source] * (source.exists() and source not in used)
    assert {"".join(path.relative_to(PACKAGE).parts[:-1][:1]) for path in used} <= set(cache.CODE_FOLDERS)

    with_context = {path.stem for path in used if "ContextVar" in path.read_text(encoding="utf-8")}
    assert with_context <= {"progress", "display_units", "site_names"}  # Any other belongs in `wording`.

    def named(*patterns):
        text = "".join(path.read_text(encoding="utf-8") for each in patterns for path in PACKAGE.glob(each))
        return set(re.findall(r"settings\.(\w+)", text)) & set(Settings.model_fields)

    assert named("hydraulics/**/*.py", "simulation/operation.py") <= set(operation.FLOW_SETTINGS)
    assert named("transport/*.py", "simulation/tracing.py", "simulation/modes.py") <= set(explorer.GRAPH_SETTINGS)


def test_an_edit_to_the_code_or_another_epanet_changes_the_key(tmp_path, monkeypatch):
    for name in ("hydraulics/classic/loops.py", "epanet.so"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text("1")
    monkeypatch.setattr(cache, "__file__", str(tmp_path / "simulation" / "cache.py"))
    monkeypatch.setattr(cache, "EPANET_FILE", tmp_path / "epanet.so")
    keys = set()
    for name in ("epanet.so", "hydraulics/classic/loops.py", "hydraulics/new.py"):
        (tmp_path / name).write_text("2")
        monkeypatch.setattr(cache, "_CODE", cache._code_digest())
        keys.add(SMALL.key("a"))
    assert len(keys) == 3


@pytest.mark.long
def test_two_processes_store_flows_that_a_third_takes(network, public, solves):
    script = "import sys, wq_trace, wq_trace.simulation.cache as c; c.LEAST_SECONDS = c._SPARE_BYTES = 0; "
    command = [sys.executable, "-c", f"{script} wq_trace.run(sys.argv[1])", str(public("Net1"))]
    assert [each.wait() for each in [subprocess.Popen(command) for _ in range(2)]] == [0, 0]
    result = wq_trace.run(network, **RATES)
    assert not solves
    assert_same(result, uncached(wq_trace.run, network, **RATES))
