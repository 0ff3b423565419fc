import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from carrying import in_epanet
from networks import write_inp

import wq_trace
from wq_trace.answers.confirmation import Bounds, Confirmation
from wq_trace.answers.operated import Operated
from wq_trace.commands.inputs import read_inputs

CASES = Path(__file__).parents[1] / "cases" / "advice"


def operated(name, **settings):
    return Operated(*read_inputs(CASES / f"{name}.inp", None, settings, None, None))


def drawing(today, node, flow_l_s):
    """A constant draw on top of the node's own."""
    network, old = today.network, today.network.demands
    rows = {"node": network.nodes.index[node], "base_m3_s": flow_l_s / 1000, "pattern": -1}
    demands = replace(old, **{name: np.append(getattr(old, name), value) for name, value in rows.items()})
    return Operated(replace(network, demands=demands), today.settings)


def hill_m(flow_l_s):
    """At the peak, by Hazen-Williams."""
    pipes = ((300, 0.15, 4.1 + flow_l_s), (1900, 0.05, 0.1 + flow_l_s))
    return 25 - sum(10.667 * 110**-1.852 * size**-4.871 * length * (q / 1000) ** 1.852 for length, size, q in pipes)


@pytest.mark.parametrize("mode", ["auto", "steady"])
def test_a_tank_that_takes_weeks_to_empty_is_seen(mode):
    """The works can spare 0.4 L/s."""
    today = operated("flush_drains_tank", mode=mode)
    confirm = Confirmation(today, Bounds())
    best, verdict, rejected = confirm.first([1.0, 0.45, 0.35, 0.1], lambda flow: drawing(today, "END", flow))
    assert (best, verdict.holds, len(rejected)) == (0.35, True, 2)
    assert all("tank T" in each.reason for _, each in rejected)


def test_pressure_is_judged_at_the_peak():
    today = operated("flush_pressure")
    confirm = pickle.loads(pickle.dumps(Confirmation(today, Bounds())))
    for flow in np.random.default_rng(0).uniform(0.3, 0.9, 6):
        verdict = confirm(drawing(today, "HILL", flow), quality=False)
        assert verdict.holds == (hill_m(flow) >= 15)
        row = confirm.table(verdict).iloc[0]
        assert (row.today, row.advised) == pytest.approx((hill_m(0), hill_m(flow)), abs=0.03)


def test_a_broken_limit_may_stay_but_not_worsen():
    today = operated("flush_pressure")
    confirm = Confirmation(today, Bounds(min_pressure_m=30))
    assert confirm(drawing(today, "TOWN", 0.01), quality=False).holds
    (breach,) = confirm(drawing(today, "HILL", 0.1), quality=False).breaches
    assert (breach.criterion, breach.names) == ("min_pressure", ["HILL"])
    assert f"(today {hill_m(0):.1f} m, limit 30.0 m)" in breach.words


def test_a_dose_is_judged_on_its_water_and_a_criterion_can_be_waived():
    today = operated("flush_pressure", source_chlorine=1.0, bulk=0.5, wall=0.0)
    confirm = Confirmation(today, Bounds(chlorine_min_mg_l=0.2, chlorine_max_mg_l=1.5))

    def dosed(dose):
        return today.with_settings(today.settings.model_copy(update={"source_chlorine_mg_l": dose}))

    found = {dose: [each.criterion for each in confirm(dosed(dose)).breaches] for dose in (0.21, 1.2, 2.0)}
    assert found == {0.21: ["min_chlorine"], 1.2: [], 2.0: ["max_chlorine"]}
    verdict = confirm(dosed(2.0), waive=["max_chlorine"])
    assert verdict.holds
    assert "TOWN" in verdict.waived[0].names


def test_pressure_is_read_at_the_end_of_a_step_too(tmp_path):
    """Town is lowest as the pump is about to start, and highest as it is about to stop. EPANET solves neither."""
    text = (
        "[JUNCTIONS] | Works 0 0 | Town 10 20 | [RESERVOIRS] | R 0 | [TANKS] | T 40 3 0 6 10 0 | [PUMPS] | "
        "U R Works HEAD C | [CURVES] | C 50 55 | [PIPES] | P1 Works Town 900 200 120 | P2 Town T 2000 200 120 | "
        "[CONTROLS] | LINK U OPEN IF NODE T BELOW 1 | LINK U CLOSED IF NODE T ABOVE 5 | [TIMES] | Duration 24"
    )
    path = write_inp(tmp_path, text)
    found = Operated(*read_inputs(path, None, {}, None, None)).opening
    coarse, fine = in_epanet(path, ends=False), in_epanet(path, change=lambda peer: peer.call("settimeparam", 1, 10))
    assert in_epanet(path).lowest_m[1] == pytest.approx(fine.lowest_m[1], abs=0.02)
    assert coarse.lowest_m[1] > fine.lowest_m[1] + 0.1
    assert (found.lowest_m[1], found.highest_m[1]) == pytest.approx((fine.lowest_m[1], fine.highest_m[1]), abs=0.02)


def test_a_junction_without_demand_that_is_below_zero_may_not_fall_further(tmp_path):
    text = (
        "[JUNCTIONS] | Ridge 51 0 | Town 0 5 | [RESERVOIRS] | R 50 | "
        "[PIPES] | P1 R Ridge 500 150 120 | P2 Ridge Town 500 150 120"
    )
    today = Operated(*read_inputs(write_inp(tmp_path, text), None, {}, None, None))
    confirm = Confirmation(today, Bounds())
    assert confirm(drawing(today, "Town", 0.1), quality=False).holds
    (breach,) = confirm(drawing(today, "Town", 3), quality=False).breaches
    assert (breach.criterion, breach.names) == ("min_pressure", ["Ridge"])


def test_smaller_pipes_may_not_take_chlorine_over_its_maximum(tmp_path):
    path = write_inp(tmp_path, "[JUNCTIONS] | Town 0 1 | [RESERVOIRS] | R 50 | [PIPES] | P R Town 2000 300 120")
    given = {"source_chlorine": 1.5, "bulk": 0.5, "fire_flow": 0, "workers": 1}
    answer = wq_trace.downsize(path, chlorine_max_mg_l=1.1, **given)
    days = answer.tables["plans"].volume_m3.to_numpy() / 86.4
    assert days[-1] < days[0] and 1.5 * np.exp(-0.5 * days[-1]) <= 1.1
    assert "chlorine-harmed" in [each.code for each in answer.notices]


@pytest.mark.parametrize(("own", "limit"), [({}, 0.2), ({"chlorine_min_mg_l": 1.0}, 1.0)])
def test_smaller_pipes_may_not_take_chlorine_under_the_limit_in_force(tmp_path, own, limit):
    """Turbulent flow brings more chlorine to the wall: 50 mm leaves 0.15 mg/L, which the design criteria allow."""
    path = write_inp(tmp_path, "[JUNCTIONS] | Town 0 0.3 | [RESERVOIRS] | R 50 | [PIPES] | P R Town 2000 300 120")
    answer = wq_trace.downsize(path, source_chlorine=2, bulk=0, wall=0.3, fire_flow=0, workers=1, **own)
    today, _, advised = answer.tables["plans"].min_chlorine_mg_l
    assert advised >= limit
    assert f"lowest chlorine is {advised:.2f} mg/L (today {today:.2f})" in answer.points[1]


def test_a_scenario_that_cuts_off_a_tap_through_time_is_not_sent_to_another_hour(tmp_path):
    pipes = "[PIPES] | P R Town 200 150 120 | Q Town End 200 100 120 | [PATTERNS] | 1 0.5 1.5"
    path = write_inp(tmp_path, f"[JUNCTIONS] | Town 0 1 | End 0 1 | [RESERVOIRS] | R 50 | {pipes}")
    answer = wq_trace.what_if(path, [{"name": "Shut", "close": ["Q"]}], source_chlorine=1, bulk=0.5, workers=1)
    (message,) = [each.message for each in answer.notices if each.code == "case-failed"]
    assert "End" in message and "steady" not in message
