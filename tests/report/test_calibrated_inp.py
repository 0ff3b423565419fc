"""EPANET, run on the written file, must give the chlorine of the run."""

import difflib
from dataclasses import replace

import numpy as np
import pytest
from peer import Peer

import wq_trace
from wq_trace.network.inp.editing import InpEditor
from wq_trace.report.calibrated_inp import edited_for_epanet
from wq_trace.settings import resolve_settings

TOWN = """[TITLE]
A synthetic town
[JUNCTIONS]
J1 0 4 Day ;the school
J2 0 6 Day
J3 0 5 Day
W 0 -2
[RESERVOIRS]
R 40
[TANKS]
T 30 8 0 12 9 0
[PIPES]
P1 R J1 900 200 120
P2 J1 J2 700 150 100
P3 J2 J3 600 150 110
P4 J3 T 100 150 110
P5 W J2 300 100 130
[PATTERNS]
Day 0.4 0.6 1.5 1.8 1.2 0.5
Chlorine1 1 0 0.2 2
[TIMES]
Duration 24:00
Quality Timestep 0:01
[OPTIONS]
Units LPS
Quality Chlorine mg/L ;free
"""
REACTING = "[REACTIONS] | Order Bulk 2 | Global Bulk -1 ;jar | Bulk P2 -3 | Wall P1 P3 -0.2 | Tank T -2 | "
DOSED = "[QUALITY] | R 0.9 | T 0.4 | J2 0.3 | [SOURCES] | W CONCEN 0.5 | J3 FLOWPACED 0.1 | "
HELD = {"source_chlorine": 0.8, "bulk": 0.7, "wall": 0.2}
SERIES = {"chlorine_series": [(0, 1.0), (6, 0.4), (12, 0.0), (14, 0.0), (24, 0.9)]}


def town(folder, more=""):
    path = folder / "town.inp"
    path.write_text(TOWN + more.replace(" | ", "\n") + "\n[END]\n", encoding="utf-8")
    return path


def written(source, folder, **options):
    network = source if isinstance(source, wq_trace.Network) else wq_trace.read_network(source)
    settings = resolve_settings(None, {"mode": "dynamic", **options})
    editor, notes = edited_for_epanet(network, settings)
    data, repairs = editor.encoded()
    path = folder / "calibrated.inp"
    path.write_bytes(data)
    return network, settings, path, notes + repairs


def chlorine(result):
    series = result.series.pivot(index="hour", columns="node", values="chlorine_mg_l")
    return series[list(result.network.nodes.ids)]


def gap_to_epanet(network, settings, path):
    """The mean difference in mg/L over all nodes and report times."""
    ours = chlorine(wq_trace.run(network, study=settings))
    with Peer(path) as peer:
        hours, theirs = peer.quality()
    assert hours[-1] == ours.index[-1]
    theirs = theirs[np.isin(hours, ours.index)] * network.quality.file_unit_mg_l
    assert theirs.max() > 0.05
    return np.nanmean(np.abs(ours[ours.index.isin(hours)].to_numpy() - theirs)[1:])


@pytest.mark.parametrize(
    ("more", "options"),
    [
        ("", HELD),
        ("", HELD | {"boosters": {"J1": 1.4}}),
        (REACTING + DOSED, HELD),
        (REACTING + DOSED, {"wall_mg_m2_day": 40}),
        (REACTING + DOSED, {"bulk": 2}),
        (REACTING + DOSED, {"kd": -2.7, "k0": -2.0, "bulk": 0.5}),
        (DOSED + "[REACTIONS] | Roughness Correlation -50 | Limiting Potential 0.3 | Global Bulk -1", HELD),
        (DOSED, {"roughness_factor": 30, "groups": {"old": {"pipes": ["P2"], "bulk_per_day": 4}}}),
        (DOSED + "[OPTIONS] | Quality Chlorine ug/L", {**HELD, "wall": None, "wall_mg_m2_day": 40}),
        (DOSED + "[OPTIONS] | Quality Age", HELD),
        (DOSED + "[OPTIONS] | Quality Trace R", HELD),
        (DOSED + "[OPTIONS] | Quality None", {"bulk": 1}),
        (DOSED + "R CONCEN 2 Chlorine1 | [QUALITY] | J1 W 0.2", {"source_chlorine": {"R": 0.5, "W": 1, "T": 0.7}}),
        (DOSED + "R SETPOINT 2", {"bulk": 1}),
        (DOSED + "R SETPOINT 2 Chlorine1", {"bulk": 1}),
        ("[TIMES] | Pattern Start 2:00", {**HELD, "sources": {"R": SERIES, "W": SERIES}}),
        ("[OPTIONS] | Demand Multiplier 0.8", {**HELD, "demand_factor": 1.5, "hours": 30, "quality_step": 30}),
    ],
)
def test_epanet_agrees_on_the_written_file(tmp_path, more, options):
    network, settings, path, _ = written(town(tmp_path, more), tmp_path, **options)
    assert gap_to_epanet(network, settings, path) < 0.003


@pytest.mark.parametrize("name", ["Net1", "Net3"])
def test_public_networks_in_us_units(tmp_path, public, name):
    network, settings, path, _ = written(public(name), tmp_path, **HELD, hours=24, quality_step=60)
    assert gap_to_epanet(network, settings, path) < 0.003


def test_a_left_over_order_of_zero_is_replaced(tmp_path, public):
    *_, path, notes = written(public("Net6"), tmp_path, **HELD)
    with Peer(path) as peer:
        assert [peer.call("getoption", code) for code in (19, 20, 21)] == [1, 1, 1]
        assert [peer.call("getlinkvalue", 1, code) for code in (6, 7)] == pytest.approx([-0.7, -0.2 / 0.3048])
    assert any("check valve" in note for note in notes)


@pytest.mark.parametrize(
    "name",
    ["saved_bom", "saved_cp1252", "saved_cp932", "saved_utf16", "long_pattern_line", "pipes_first"],
)
def test_awkward_files_open_in_epanet(tmp_path, cases, name):
    network, settings, path, _ = written(cases / f"{name}.inp", tmp_path, **HELD, hours=72, quality_step=60)
    again = wq_trace.read_network(path, None if network.encoding.startswith("utf") else network.encoding)
    assert (again.nodes.ids, again.title, again.patterns) == (network.nodes.ids, network.title, network.patterns)
    assert gap_to_epanet(network, settings, path) < 0.003


def test_a_network_without_text(tmp_path):
    network = replace(wq_trace.read_network(town(tmp_path, REACTING + DOSED)), text=None, encoding=None)
    assert gap_to_epanet(*written(network, tmp_path, **HELD)[:3]) < 0.003


@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_only_the_needed_lines_change(tmp_path, newline):
    source = town(tmp_path, DOSED + "[REACTIONS] |  Global Bulk\t-1  ;Prüfung | Bulk P2 -3 ;old")
    before = source.read_text(encoding="utf-8").replace("\n", newline).encode("cp1252")
    source.write_bytes(before)
    network = wq_trace.read_network(source, "cp1252")
    assert written(network, tmp_path)[2].read_bytes() == before
    after = written(network, tmp_path, bulk=0.5)[2].read_bytes()
    lines = (data.decode("cp1252").split(newline) for data in (before, after))
    added = [line[2:] for line in difflib.ndiff(*lines) if line[0] == "+"]
    assert added == [" Global Bulk\t-0.5  ;Prüfung", ";Bulk P2 -3 ;old"]


def test_random_settings_read_back_as_the_same_run(tmp_path):
    random = np.random.default_rng(7)
    source = town(tmp_path, DOSED + "[REACTIONS] | Global Bulk -1 | Bulk P1 P3 -2 | Roughness Correlation -20")
    for _ in range(8):
        group = {"pipes": random.choice(["P1", "P2", "P3", "P4"], 2).tolist(), "wall_m_per_day": random.random()}
        choices = {name: random.random() for name in ("bulk", "wall", "source_chlorine")} | {"groups": {"g": group}}
        options = {name: value for name, value in choices.items() if random.random() < 0.6}
        network, settings, path, _ = written(source, tmp_path, **options)
        expected = chlorine(wq_trace.run(network, study=settings)).to_numpy()
        assert chlorine(wq_trace.run(path, mode="dynamic")).to_numpy() == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    ("more", "options", "words"),
    [
        (DOSED, {"wall": 0.1, "groups": {"g": {"pipes": ["P2"], "wall_mg_m2_day": 30}}}, "wall order"),
        (REACTING + DOSED, {"groups": {"g": {"pipes": ["P2"], "bulk_per_day": 1}}}, "bulk order"),
        ("", {"thmfp": 60}, "not THM"),
        ("", {"mode": "steady"}, "steady flow"),
        ("", {"mode": "settled"}, "settled state"),
        ("[SOURCES] | W MASS 10", HELD, "booster at W"),
        ('[JUNCTIONS] | "Mill Lane" 0 1 | [PIPES] | P6 J1 "Mill Lane" 9 99 99', {}, "Mill Lane"),
        ("[TIMES] | Duration 0", {}, "168 hours"),
    ],
)
def test_what_epanet_cannot_do_is_said(tmp_path, more, options, words):
    notes = written(town(tmp_path, "[OPTIONS] | Tolerance 0.0001 | " + more), tmp_path, **options)[3]
    assert words in notes[0]
    assert all("moved up" in note for note in notes[1:])


REACTANTS = {"fast_rate": 0.3, "slow_rate": 0.02, "fast_reactant": ["0.3", "W=0.1"], "slow_reactant": 1.5}
CHLORAMINE = {"disinfectant": "chloramine", "ph": 7.2, "temperature": 30, "free_ammonia": 0.05}


@pytest.mark.parametrize(
    ("law", "is_exact"), [(REACTANTS, False), (CHLORAMINE, True), (CHLORAMINE | {"bulk": 0.3}, False)]
)
def test_two_reactants_and_chloramine_become_one_bulk_term(tmp_path, law, is_exact):
    options = {"source_chlorine": 2, "wall": 0.1, "haa5_yield": 20, **law}
    network, settings, path, notes = written(town(tmp_path, REACTING), tmp_path, **options)
    assert gap_to_epanet(network, settings, path) < 0.01
    assert ("cannot carry" not in " ".join(notes)) == is_exact and "not HAA5" in " ".join(notes)


def test_rows_go_after_the_ids_they_use_and_before_the_end(tmp_path):
    source = tmp_path / "early.inp"
    source.write_text("[QUALITY]\n" + TOWN + ";" + "x" * 3000 + "\n[END]\n[QUALITY]\n", encoding="utf-8")
    editor = InpEditor(wq_trace.read_network(source))
    editor.append("QUALITY", ["R 0.5"])
    source.write_bytes(editor.encoded()[0])
    with Peer(source) as peer:
        assert peer.call("getnodevalue", peer.call("getnodeindex", "R"), 4) == pytest.approx(0.5)
