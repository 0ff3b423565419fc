"""No tap loses what it has today. Closed forms, plain runs and EPANET are the judges."""

import math

import numpy as np
import pytest
from networks import PIPE_H, write_inp
from peer import Peer

import wq_trace
from wq_trace.advice.dose.search import least
from wq_trace.simulation import tracing

# Town has 99% of the demand, one PIPE_H from the works. House's water is a day older.
TOWN = (
    "[JUNCTIONS] | Town 0 9.9 | House 0 0.1 | [RESERVOIRS] | R 50 | "
    "[PIPES] | P1 R Town 1000 300 120 | P2 Town House 1100 100 120"
)
SECOND_ZONE = " | [JUNCTIONS] | Other 0 10 | [RESERVOIRS] | S 50 | [PIPES] | P3 S Other 1000 300 120"
TO_TOWN = math.exp(-PIPE_H / 24)
TO_HOUSE = TO_TOWN * math.exp(-1100 * math.pi * 0.05**2 / 1e-4 / 86_400)
# A tenth more comes in than is used, so the tank is full within a week.
FILLS = (
    "[JUNCTIONS] | In 0 -11 | A 0 0 | Town 0 10 day | [TANKS] | T 30 2 0.5 6 12 0 | [PATTERNS] | day 0.5 1.5 | "
    "[PIPES] | P1 In A 100 200 120 | P2 A T 50 200 120 | P3 A Town 300 200 120 | "
    "[TIMES] | Duration 24 | Pattern Timestep 12:00"
)


def test_the_dose_falls_only_as_far_as_the_last_tap_that_complies(tmp_path):
    answer = wq_trace.dose(write_inp(tmp_path, TOWN), source_chlorine=1, bulk=1)
    found = answer.summary
    assert found["source_chlorine_mg_l"]["R"] == pytest.approx(0.2 / TO_HOUSE, abs=1.1e-3)
    assert found["needed_source_chlorine_mg_l"]["R"] == pytest.approx(0.2 / TO_TOWN, abs=1.1e-3)
    assert found["coverage"] == 1 and "1 tap would fall below the minimum (House)" in answer.points[0]


@pytest.mark.parametrize("law", [{"bulk": 1}, {"bulk": 1, "wall_mg_m2_day": 1}])
def test_todays_dose_is_kept_where_less_would_take_a_short_tap_lower(law, tmp_path):
    answer = wq_trace.dose(write_inp(tmp_path, TOWN), source_chlorine=0.4321987, **law)
    assert answer.summary["source_chlorine_mg_l"] == {"R": 0.4321987} and answer.headline.startswith("Keep today's")
    assert answer.summary["nodes_left_out"] == ["House"] and answer.summary["feasible"]
    assert {row["dose_mg_l"] for row in answer.summary["by_temperature"]} == {0.4321987}


def test_a_short_tap_holds_up_only_its_own_source(tmp_path):
    found = wq_trace.dose(write_inp(tmp_path, TOWN + SECOND_ZONE), source_chlorine=0.4, bulk=1).summary
    assert found["source_chlorine_mg_l"] == pytest.approx({"R": 0.4, "S": 0.2 / TO_TOWN}, abs=1.1e-3)


def test_raising_one_source_does_not_lower_another_onto_its_taps(tmp_path):
    path = write_inp(tmp_path, TOWN + SECOND_ZONE)
    found = wq_trace.dose(path, source_chlorine={"R": 1, "S": 0.1}, bulk=1).summary
    assert found["source_chlorine_mg_l"] == pytest.approx({"R": 0.2 / TO_HOUSE, "S": 0.2 / TO_TOWN}, abs=1.1e-3)


@pytest.mark.long
def test_a_remedy_that_costs_a_tap_is_not_offered(tmp_path):
    path, given = write_inp(tmp_path, TOWN), {"bulk": 1, "thm_yield_ug_mg": 250}
    today = wq_trace.run(path, source_chlorine=0.7, **given).nodes.chlorine_mg_l[:2]
    (remedy,) = (
        each
        for each in wq_trace.dose(path, source_chlorine=0.7, **given).summary["relief"]
        if each["kind"] == "boosters"
    )
    changes = {"source_chlorine": remedy["changes"]["source_chlorine_mg_l"], "boosters": remedy["changes"]["boosters"]}
    after = wq_trace.run(path, **changes, **given).nodes.chlorine_mg_l[:2]
    assert remedy["holds"] == (after >= np.minimum(today, 0.2) - 1e-6).all()


def test_the_dose_holds_once_a_filling_tank_is_full(tmp_path):
    path = write_inp(tmp_path, FILLS)
    answer = wq_trace.dose(path, minimum=0.3, coverage=1, bulk=0.5)
    with Peer(path) as peer:
        peer.set_chlorine(answer.summary["source_chlorine_mg_l"]["In"], 0.5, 0).call("settimeparam", 5, 300)
        lowest = peer.run_for(24 * 30, 300).quality(after_h=24 * 28)[1][:, 2].min()
    assert lowest == pytest.approx(0.3, abs=0.01) and "no-cycle" in [each.code for each in answer.notices]


def test_boosters_from_steady_flow_give_their_coverage_over_the_cycle(tmp_path):
    path = write_inp(tmp_path, TOWN + " | [PATTERNS] | 1 0.2 1.8 | [TIMES] | Pattern Timestep 12:00")
    given = {"source_chlorine": 0.25, "bulk": 1}
    found = wq_trace.boosters(path, mode="steady", **given).summary
    nodes = wq_trace.run(path, boosters={row["node"]: row["setpoint_mg_l"] for row in found["boosters"]}, **given).nodes
    covered = nodes.demand_l_s[:2] @ (nodes.chlorine_min_mg_l[:2] >= 0.2 - 1e-6) / 10
    assert found["cycle_coverage"] == pytest.approx(covered) and covered < found["coverage"]


def test_a_large_network_is_run_once_for_any_first_order_dose(tmp_path, monkeypatch):
    path = write_inp(tmp_path, TOWN + " | [PATTERNS] | 1 0.2 1.8 | [TIMES] | Pattern Timestep 12:00")
    monkeypatch.setattr(tracing, "_MOST_SETTLED_VERTICES", 1)
    runs, simulate = [], wq_trace.answers.baseline.simulate
    monkeypatch.setattr("wq_trace.answers.baseline.simulate", lambda *a, **k: runs.append(a) or simulate(*a, **k))
    found = wq_trace.dose(path, source_chlorine=0.25, bulk=1, coverage=1).summary
    nodes = wq_trace.run(path, source_chlorine=found["source_chlorine_mg_l"], bulk=1).nodes
    assert found["confirmation"]["criteria"][0]["advised"] == pytest.approx(nodes.chlorine_min_mg_l.min(), abs=1e-5)
    assert len(runs) == 1


def test_the_least_dose_is_the_first_thousandth_that_is_enough():
    random, doses = np.random.default_rng(0), np.arange(20_001) / 1000
    for spent, slope, guess in random.uniform([-1, 0.005, 0], [5, 2, 20], (200, 3)):

        def margin(dose, spent=spent, slope=slope):
            return slope * np.maximum(dose - spent, 0) ** 1.5 - 0.2

        assert least(margin, guess=guess) == next(iter(doses[margin(doses) >= 0]), None)


@pytest.mark.long
def test_where_no_dose_mends_a_full_tank_the_figures_are_the_maps_and_the_dose_stays(tmp_path):
    text = FILLS.replace("T 30 2 0.5 6 12", "T 30 0.6 0.5 6 40").replace("A Town", "T Town")
    path = write_inp(tmp_path, text.replace("A 0 0", "A 0 0.1"))
    given = {"source_chlorine": 3, "bulk": 3}
    found, nodes = wq_trace.dose(path, **given).summary, wq_trace.run(path, **given).nodes.set_index("node")
    assert (found["source_chlorine_mg_l"], found["coverage"]) == ({"In": 3}, 1) and found["full_tanks_coverage"] < 0.01
    assert found["confirmation"]["criteria"][0]["advised"] == pytest.approx(nodes.chlorine_min_mg_l["Town"], abs=0.01)
