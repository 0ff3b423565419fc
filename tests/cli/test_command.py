import json
from pathlib import Path

import pytest
from networks import ONE_PIPE, write_inp

from wq_trace.settings import resolve_settings, study_text


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["run", "missing.inp"], "missing.inp"),
        (["run", "empty.inp"], "empty"),
        (["run", "dry.inp"], "source"),
        (["run", "network.inp", "--bulk", "-1"], "--bulk"),
        (["run", "network.inp", "--wall", "nan"], "--wall"),
        (["run", "network.inp", "--kd", "-2"], "--k0"),
        (["run", "network.inp", "--mode", "fast"], "steady"),
        (["run", "network.inp", "--source-chlorine", "RR=1"], "Closest: R"),
        (["run", "network.inp", "--source-chlorine", "much"], "--source-chlorine"),
        (["run", "network.inp", "--study", "typo.toml"], "bulk_per_day"),
        (["run", "network.inp", "--study", "broken.toml"], "line 1"),
        (["run", "network.inp", "--study", "future.toml"], "Update"),
        (["paths", "network.inp", "--to", "J11"], "Closest: J1"),
    ],
)
def test_bad_input_gets_one_clear_message(arguments, said, command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_inp(tmp_path, ONE_PIPE)
    write_inp(tmp_path, "[JUNCTIONS] | A 0 1 | B 0 1 | [PIPES] | P A B 1 100 100", "dry.inp")
    files = {"empty.inp": "", "typo.toml": "bulk_per_dya = 1", "broken.toml": "bulk = = 5", "future.toml": "format = 9"}
    for name, text in files.items():
        Path(name).write_text(text)
    done = command(*arguments, *(["--out", "out"] if arguments[0] == "run" else []))
    assert (done.status, done.out, done.err.count("Error")) == (2, "", 1)
    assert said in done.err
    assert not Path("out").exists()


def test_a_failed_run_leaves_earlier_results_whole(command, tmp_path, monkeypatch):
    path, out = write_inp(tmp_path, ONE_PIPE), tmp_path / "out"
    assert command("run", path, "--bulk", 1, "--out", out).status == 0
    before = {file.name: file.read_bytes() for file in out.iterdir()}
    assert command("run", write_inp(tmp_path, ONE_PIPE + "[STATUS] | P1 CLOSED", "cut.inp"), "--out", out).status == 3
    move = Path.replace

    def locked_as_on_windows(source, target):
        if source == out / "nodes.csv":
            raise PermissionError(13, "The file is open in another program")
        return move(source, target)

    monkeypatch.setattr(Path, "replace", locked_as_on_windows)
    assert "another program" in command("run", path, "--bulk", 2, "--out", out).err
    assert {file.name: file.read_bytes() for file in out.iterdir()} == before


def test_an_old_map_does_not_outlive_its_tables(command, tmp_path):
    path, out = write_inp(tmp_path, ONE_PIPE), tmp_path / "out"
    command("run", path, "--out", out, "--figure", "pdf")
    assert (out / "map.pdf").read_bytes().startswith(b"%PDF")
    command("run", path, "--out", out, "--no-map")
    assert {file.name for file in out.iterdir()} == {"nodes.csv", "links.csv", "sources.csv", "summary.json"}


def test_the_summary_counts_demand_outside_the_limits(command, tmp_path):
    done = command("run", write_inp(tmp_path, ONE_PIPE), "--bulk", 24, "--limits", "us", "--out", tmp_path, "--no-map")
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["demand_outside_limits"]["chlorine_low"]["share"] == 1
    assert summary["timing_s"].keys() == {"read", "hydraulics", "quality", "write"}
    assert "below 0.2 mg/L: 100.0% of demand" in done.out


def test_an_option_beats_the_study_even_in_another_form(tmp_path):
    study = tmp_path / "study.toml"
    study.write_text(study_text(resolve_settings(None, {"kd": -2, "k0": -1, "source_chlorine": {"R": 1}, "thmfp": 9})))
    settings = resolve_settings(study, {"bulk": 0.5, "source_chlorine": 0.4})
    assert (settings.kd, settings.sources["R"].chlorine_mg_l, settings.thmfp_ug_l) == (None, None, 9)
    assert resolve_settings(study, {"k0": -3}).kd == -2


def test_demo_calibrates_and_maps(command, tmp_path):
    assert command("demo", "--out", tmp_path).status == 0
    assert json.loads((tmp_path / "fit" / "fit.json").read_text())["r"] > 0.9
    assert (tmp_path / "map" / "map.html").exists()


@pytest.mark.parametrize("named", ["", "pipes.csv", "nodes.csv"])
def test_results_never_overwrite_a_network_given_as_tables(named, command, tmp_path):
    nodes = "node,kind,elevation_m,head_m,demand_l_s\nR,reservoir,,50,\nJ,junction,0,,10\n"
    (tmp_path / "nodes.csv").write_text(nodes)
    (tmp_path / "pipes.csv").write_text("pipe,from,to,length_m,diameter_mm,roughness\nP,R,J,100,300,120\n")
    done = command("run", tmp_path / named, "--out", tmp_path)
    assert done.status == 2 and "would overwrite" in done.err
    assert (tmp_path / "nodes.csv").read_text() == nodes
