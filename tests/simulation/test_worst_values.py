"""A step that is long, in the file or to save memory, must not flatter the lowest chlorine or the highest THM."""

import numpy as np
import pytest
from networks import ONE_PIPE, at, write_inp
from test_dynamic import DAILY, MIXINGS, THM, TOWN, random_text

import wq_trace
from wq_trace.answers.baseline import Baseline
from wq_trace.settings import resolve_settings
from wq_trace.simulation import tracing
from wq_trace.transport import periodic, routing
from wq_trace.transport import rough as rough_module
from wq_trace.transport.dynamic import Tracer
from wq_trace.transport.parcels import fair_limit
from wq_trace.transport.rough import rough_flows

RATES = {"bulk": 1.0, "wall": 0.1, **THM}
# The source is weak for one hour a day, and that water crosses six pipes of under an hour each.
DIP = (
    "[JUNCTIONS] | "
    + " | ".join(f"J{n} 0 {10 * (n == 6)}" for n in range(1, 7))
    + " | [RESERVOIRS] | J0 50 | [PIPES] | "
    + " | ".join(f"P{n} J{n - 1} J{n} 250 300 120" for n in range(1, 7))
    + " | [SOURCES] | J0 CONCEN 1 DIP | [PATTERNS] | DIP 0.2"
    + " 1" * 23
    + " | [TIMES] | QUALITY TIMESTEP 1:00 | DURATION 72"
)
# By night the taps draw so little that the water waiting in the pipes loses much of its chlorine.
NIGHTS = (
    "[JUNCTIONS] | "
    + " | ".join(f"J{n} 0 2" for n in range(1, 7))
    + " | [RESERVOIRS] | J0 50 | B 49.97 | [PIPES] | PB B J3 900 100 120 0 CV | "
    + " | ".join(f"P{n} J{n - 1} J{n} 170 250 120" for n in range(1, 7))
    + " | [PATTERNS] | 1 0.05 2 1 2 | [TIMES] | PATTERN TIMESTEP 6"
)


@pytest.fixture
def little_memory(monkeypatch):
    monkeypatch.setattr(tracing, "_MOST_SETTLED_VERTICES", 1)


@pytest.mark.parametrize("mode", ["settled", "dynamic"])
def test_a_long_step_in_the_file_does_not_hide_a_dip(mode, tmp_path):
    path = write_inp(tmp_path, DIP)
    assert at(wq_trace.run(path, mode=mode), "J6").chlorine_min_mg_l == pytest.approx(0.2, abs=0.001)
    assert at(wq_trace.run(path, mode=mode, quality_step=3600), "J6").chlorine_min_mg_l > 0.5


def test_a_step_lengthened_for_memory_does_not_hide_a_dip(little_memory, tmp_path):
    result = wq_trace.run(write_inp(tmp_path, DIP))
    assert at(result, "J6").chlorine_min_mg_l == pytest.approx(0.2, abs=0.001)
    assert result.summary["quality_step_s"] == 300


@pytest.mark.parametrize(
    "text",
    [
        *(f"{TOWN}[MIXING] | T {mixing}" for mixing in MIXINGS),
        random_text(0, 20),
        random_text(1, 20),
        TOWN + "[PATTERNS] | 1" + " 1.1 0.9" * 18 + " | WEEK 1 1 0.5 1 0.8 1 0.3 | [SOURCES] | W CONCEN 1 WEEK",
    ],
    ids=[*MIXINGS, "grid 0", "grid 1", "a week"],
)
def test_a_turn_from_a_rough_start_is_the_whole_cycle_at_five_minutes(text, little_memory, tmp_path):
    path = write_inp(tmp_path, text)
    followed, whole = wq_trace.run(path, **RATES), wq_trace.run(path, quality_step=300, **RATES)
    taps = whole.nodes.kind == "junction"
    for column, close in {
        "chlorine_min_mg_l": {"abs": 0.01},
        "chlorine_mg_l": {"abs": 0.005},
        "thm_max_ug_l": {"rel": 0.03},
        "age_h": {"rel": 0.06 if "LIFO" in text else 0.03},  # Joining the ends renews what only sloshes.
        "demand_l_s": {"abs": 1e-9},
    }.items():
        assert followed.nodes[taps][column].values == pytest.approx(whole.nodes[taps][column].values, **close), column
    assert followed.frames.hours == whole.frames.hours
    assert followed.frames.read(0)[1, taps] == pytest.approx(whole.frames.read(0)[1, taps], abs=0.01)
    assert followed.summary["mass_balance"]["relative_error"] < 1e-6
    assert followed.summary["mass_balance"]["entered"] == pytest.approx(whole.summary["mass_balance"]["entered"])
    assert np.allclose(followed.sources.groupby("node").share.sum(), 1, atol=2e-3)


@pytest.mark.parametrize("source", ["0.5", "0.5 1"], ids=["constant", "patterned"])
def test_a_start_from_means_over_hours_is_still_good_enough(source, little_memory, monkeypatch, tmp_path):
    monkeypatch.setattr(rough_module, "_MOST_VERTICES", 200)
    path = write_inp(tmp_path, random_text(1, 20).replace("0.5 1 | J6 SETPOINT 1.1 1", source))
    followed, whole = (wq_trace.run(path, quality_step=step, **RATES).nodes for step in (None, 300))
    assert followed.chlorine_min_mg_l.values == pytest.approx(whole.chlorine_min_mg_l.values, abs=0.01)
    assert followed.age_h.values == pytest.approx(whole.age_h.values, rel=0.05)


@pytest.mark.parametrize("in_all", [0, 30, 31, 100, 400, 5000])
def test_the_limit_on_parcels_is_the_highest_that_fits(in_all):
    counts = np.random.default_rng(0).integers(1, 40, 30)
    fitting = [most for most in range(1, 33) if np.minimum(counts, most).sum() <= in_all]
    assert fair_limit(counts, 32, in_all) == max(fitting, default=1)


@pytest.mark.parametrize("mode", ["settled", "dynamic"])
def test_parcels_merged_for_memory_keep_the_means_and_are_owned_up_to(mode, little_memory, monkeypatch, tmp_path):
    path = write_inp(tmp_path, DIP)
    plain = wq_trace.run(path, mode=mode)
    monkeypatch.setattr(routing, "_MOST_IN_ALL_PIPES", 24)
    merged = wq_trace.run(path, mode=mode)
    assert ["merged-parcels" in {each.code for each in run.notices} for run in (plain, merged)] == [False, True]
    assert at(merged, "J6").chlorine_mg_l == pytest.approx(23.2 / 24, abs=0.001)


def test_advice_on_a_rough_graph_sees_the_whole_cycle(little_memory, tmp_path):
    network, settings = wq_trace.read_network(write_inp(tmp_path, NIGHTS)), {"source_chlorine": 1, "bulk": 1}
    baseline = Baseline(network, resolve_settings(None, settings), for_dosing=True)
    lowest = wq_trace.run(network, **settings).nodes.chlorine_min_mg_l.values
    assert baseline.is_rough and (baseline.graph.at >= 0).all()
    assert baseline.extremes(baseline.settings)[0][baseline.served] == pytest.approx(lowest[baseline.served], abs=0.05)


def test_a_whole_cycle_joined_with_few_parcels_says_so(monkeypatch, tmp_path):
    monkeypatch.setattr(periodic, "_MOST_IN_ALL_PIPES", 24)
    assert [each.code for each in wq_trace.run(write_inp(tmp_path, DIP)).notices].count("merged-parcels") == 1


def test_a_step_that_was_asked_for_is_kept_without_the_whole_cycle(monkeypatch, tmp_path):
    monkeypatch.setattr(tracing, "_MOST_VERTICES_ASKED_FOR", 1)
    result = wq_trace.run(write_inp(tmp_path, DIP), quality_step=60)
    assert (result.summary["quality_step_s"], at(result, "J6").chlorine_min_mg_l) == (60, pytest.approx(0.2))


def test_means_do_not_hide_a_large_tank_that_fills_and_drains_within_the_hour(tmp_path):
    text = TOWN.replace(DAILY, " | 1 0.5 1.5 | [TIMES] | PATTERN TIMESTEP 0:10 | ").replace("10 10 0", "10 30 0")
    network = wq_trace.read_network(write_inp(tmp_path, text))
    flows = tracing.solve_hydraulics(network, wq_trace.Settings(mode="settled")).flows
    flows.pattern_times_s[:] = 0  # As if a pump, and no pattern, had switched the flows.
    rough, pipe = rough_flows(Tracer(network, 3600), flows), list(network.links.ids).index("P2")
    passed_m3 = [np.abs(each.flow_m3_s[:, pipe]) @ np.diff(each.times_s) for each in (rough, flows)]
    assert passed_m3[0] == pytest.approx(passed_m3[1], rel=0.05)


def test_the_advised_dose_reaches_its_coverage_in_a_run(little_memory, tmp_path):
    path, rates = write_inp(tmp_path, NIGHTS), {"bulk": 2.0, "minimum": 0.3, "coverage": 1.0}
    doses = wq_trace.dose(path, out=tmp_path / "dose", **rates).summary["source_chlorine_mg_l"]
    nodes = wq_trace.run(path, study=tmp_path / "dose" / "dosed.toml").nodes
    assert 0.3 - 1e-5 <= nodes[nodes.kind == "junction"].chlorine_min_mg_l.min() < 0.303
    smoothed = wq_trace.dose(path, quality_step=3600, **rates).summary["source_chlorine_mg_l"]
    assert smoothed["J0"] < doses["J0"] - 0.01


def test_the_advised_setpoints_cover_as_much_as_at_five_minutes(little_memory, tmp_path):
    path, given = write_inp(tmp_path, NIGHTS), {"bulk": 2.0, "source_chlorine": 0.6, "minimum": 0.3, "max_setpoint": 1}
    advised, fine = (wq_trace.boosters(path, quality_step=step, **given).summary for step in (None, 300))
    assert advised["coverage"] == fine["coverage"] == pytest.approx(1)
    assert fine["coverage_before"] < 1


def test_a_dynamic_graph_kept_at_a_long_step_says_so(tmp_path):
    network, settings = wq_trace.read_network(write_inp(tmp_path, ONE_PIPE + DAILY)), wq_trace.Settings(mode="dynamic")
    kept = [tracing.trace(network, settings, most_dynamic_vertices=most) for most in (1, 1e6)]
    assert [any("lowest chlorine may be too high" in each.message for each in one.warnings) for one in kept] == [
        True,
        False,
    ]
