import json
import math
from pathlib import Path

import numpy as np
import pytest

import wq_trace
from wq_trace.errors import InputError

DATA = Path(__file__).parents[2] / "data"
BRANCHES = """[JUNCTIONS]
A 0 5
B 0 0.2
C 0 0.1
End 0 0
[RESERVOIRS]
R 50
[PIPES]
PA R A 1000 300 100
PB A B 1000 150 100
PC A C 1000 150 100
PE B End 50 100 100
[OPTIONS]
UNITS LPS
"""
RATES = {"source_chlorine": 1, "bulk": 1}
TANK = """[JUNCTIONS]
A 0 100 day
B 0 100 day
[RESERVOIRS]
R 0
[TANKS]
T 100 {start} 0 {top} 30 0
[PIPES]
P1 A T 500 12 100
P2 A B 2000 8 100
P3 A B 3000 8 100 0 {status}
[PUMPS]
U R A HEAD c
[CURVES]
c 500 120
[PATTERNS]
day 0.5 1.5
[TIMES]
PATTERN TIMESTEP 12:00
[CONTROLS]
LINK U OPEN IF NODE T BELOW {on}
{control}
[RULES]
RULE 1
IF TANK T {off}
THEN PUMP U STATUS IS CLOSED
{action}
[OPTIONS]
UNITS GPM
"""
REOPENING = {"control": "LINK P3 OPEN IF NODE T BELOW 19", "action": "AND PIPE P3 STATUS IS OPEN"}


@pytest.fixture
def written(tmp_path):
    def write(text):
        path = tmp_path / f"{len(list(tmp_path.iterdir()))}.inp"
        path.write_text(text, encoding="utf-8")
        return path

    return write


def tank(**changes):
    usual = {"start": 10, "top": 20, "on": 8, "off": "LEVEL > 16", "status": "OPEN", "control": "", "action": ""}
    return TANK.format(**usual | changes)


def tried(network, changes, **settings):
    answer = wq_trace.what_if(network, [{"name": "S", **changes}], **settings)
    return answer, answer.tables["differences"].set_index("node")


def days(diameter_m, flow_l_s):
    return math.pi / 4 * diameter_m**2 * 1000 / flow_l_s / 86.4


def assert_same(nodes, network):
    expected = wq_trace.run(network, **RATES).nodes.set_index("node")
    np.testing.assert_allclose(nodes.chlorine_mg_l[expected.index], expected.chlorine_min_mg_l, atol=2e-3)
    assert nodes.chlorine_change_mg_l.abs().max() > 0.005


def test_flush_and_new_demand_are_not_scaled_and_flush_is_no_customer(written):
    network = written(BRANCHES + "DEMAND MULTIPLIER 2\n[PATTERNS]\n1 1.5\n")
    changes = {"flush": {"End": 1}, "demands": {"C": 0.7}, "demand_factor": 2}
    answer, nodes = tried(network, changes, demand_factor=0.5, **RATES)
    a = math.exp(-days(0.3, 15 + 0.6 + 0.7 + 1))
    b, c = a * math.exp(-days(0.15, 1.6)), a * math.exp(-days(0.15, 0.7))
    assert list(nodes.chlorine_mg_l[["A", "B", "C"]]) == pytest.approx([a, b, c], rel=1e-4)
    mean = answer.summary["scenarios"][0]["mean_chlorine_mg_l"]
    assert mean == pytest.approx((15 * a + 0.6 * b + 0.7 * c) / 16.3, rel=1e-4)


def test_closed_link_stays_closed(written):
    _, nodes = tried(written(tank(**REOPENING)), {"close": ["P3"]}, **RATES)
    assert_same(nodes, written(tank(status="CLOSED")))


def test_opened_link_stays_open(written):
    network = written(tank(status="CLOSED", action="AND PIPE P3 STATUS IS CLOSED"))
    assert_same(tried(network, {"open": ["P3"]}, **RATES)[1], written(tank()))


@pytest.mark.parametrize(
    ("off", "moved"),
    [("LEVEL > 16", "LEVEL > 8"), ("HEAD > 116", "HEAD > 108"), ("PRESSURE > 6.9328", "PRESSURE > 3.4664")],
)
def test_tank_levels_move_controls_and_rules(written, off, moved):
    _, nodes = tried(written(tank(off=off)), {"tanks": {"T": {"max_level_m": 3.048}}}, **RATES)
    assert_same(nodes, written(tank(start=5, top=10, on=4, off=moved)))


@pytest.mark.parametrize("law", [{"wall": 0.5}, {"wall_mg_m2_day": 20}, {"roughness_factor": 30}, {"kd": -1, "k0": -1}])
def test_lining_leaves_only_bulk_decay(written, law):
    _, nodes = tried(written(BRANCHES), {"line": [{"pipes": ["PA", "PB"]}]}, **RATES, **law)
    assert nodes.chlorine_mg_l["B"] == pytest.approx(math.exp(-days(0.3, 5.3) - days(0.15, 0.2)), rel=1e-4)
    assert nodes.chlorine_change_mg_l["B"] > 0.01


@pytest.mark.parametrize(("theta", "words"), [(1, "was not changed"), (1.07, "1.97 times")])
def test_temperature_and_dose(written, theta, words):
    changes = {"temperature_c": 30, "source_chlorine_mg_l": 2}
    answer, nodes = tried(written(BRANCHES), changes, theta=theta, bulk=1, source_chlorine={"R": 1})
    assert nodes.chlorine_mg_l["A"] == pytest.approx(2 * math.exp(-(theta**10) * days(0.3, 5.3)), rel=1e-4)
    assert words in " ".join(answer.points)


def test_failed_scenario_leaves_the_rest(written, tmp_path):
    scenarios = [{"name": "Cut", "close": ["PB"]}, {"name": "Boost", "boosters": {"B": 0.9}}]
    answer = wq_trace.what_if(written(BRANCHES), scenarios, out=tmp_path / "out", **RATES)
    cut, boost = json.loads((tmp_path / "out/what_if.json").read_text(encoding="utf-8"))["scenarios"]
    assert "disconnected" in cut["error"]
    assert boost["error"] is None
    assert [each.level for each in answer.notices if each.code == "case-failed"] == ["warning"]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"close": ["PBB"]}, "Closest: PB"),
        ({"close": "PB"}, "square brackets"),
        ({"close": ["PB"], "open": ["PB"]}, "both opens"),
        ({"flush": {"R": 1}}, "cannot be drawn"),
        ({"flush": {"B": True}}, "flush.B"),
        ({"flsh": {}}, "Closest: flush"),
        ({"line": [{"tag": "CI"}]}, "no pipe tagged"),
        ({"line": [{"pipes": ["PA"], "roughness": 0.1}]}, "Hazen-Williams"),
        ({"tanks": {"A": {}}}, "no tank"),
        ({"boosters": {"end": 1}}, "Closest: End"),
        ({}, "changes nothing"),
    ],
)
def test_refusals(written, changes, words):
    with pytest.raises(InputError, match=words) as refusal:
        tried(written(BRANCHES), changes, **RATES)
    assert refusal.value.notice.code == "bad-scenario"


def test_flushing_gain_matches_closed_form(written):
    answer = wq_trace.flush(written(BRANCHES), flow_l_s=0.5, minimum=0.4, candidates=["B", "C", "End"], **RATES)
    table = answer.tables["flushing"].set_index("node")
    assert table.gain_ratio.to_dict() == pytest.approx({"B": 0.4, "End": 0.4, "C": 0.2})
    assert table.index[-1] == "C"
    today, flushed = math.exp(-days(0.3, 5.3)), math.exp(-days(0.3, 5.8))
    removed = 0.1 * (0.4 - today * math.exp(-days(0.15, 0.1))) + 0.2 * (flushed - today) * math.exp(-days(0.15, 0.2))
    assert table.shortfall_removed_mg_l["C"] == pytest.approx(removed / 0.5, rel=1e-3)


def test_flush_that_is_not_needed_or_not_possible(written, tmp_path):
    network = written(BRANCHES)
    assert "no need" in wq_trace.flush(network, minimum=0.01, out=tmp_path / "out", **RATES).headline
    answer = wq_trace.flush(network, flow_l_s=200, minimum=0.4, **RATES)
    assert answer.summary["best"] is None
    (too_large,) = (each for each in answer.notices if each.code == "flush-too-large")
    assert (set(too_large.elements), too_large.settings) == ({"A", "B", "C", "End"}, ("flow_l_s",))


def test_example_file(tmp_path):
    answer = wq_trace.what_if(DATA / "district.inp", DATA / "scenarios.toml", wall=0.1, out=tmp_path / "o", **RATES)
    assert [row["error"] for row in answer.summary["scenarios"]] == [None] * 4
