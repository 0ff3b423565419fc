"""The settled cycle, what stands in for it where there is none, and the mends to EPANET's flows."""

import math

import numpy as np
import pytest
import tank_networks
from networks import ONE_PIPE, PIPE_H, at, write_inp
from test_operation_cases import CASES

import wq_trace
from wq_trace.hydraulics.audit import Audit
from wq_trace.hydraulics.flows import Period

# A well that gives `{}` L/s to a town that takes 10 on average, through a tank.
WELL = (
    "[JUNCTIONS] | W 0 -{} | U 0 10 d | [TANKS] | T 20 3 0 6 20 0 | [PIPES] | a W T 100 150 120 | b T U 100 150 120 | "
    "[PATTERNS] | d 0.5 1.5 | [SOURCES] | W CONCEN 1 | [TIMES] | PATTERN TIMESTEP 12 | DURATION 24 | "
)


@pytest.mark.parametrize("seed", [0, 1, 2, 6])
def test_random_tank_networks_match_300_days_of_epanet(seed, tmp_path):
    age, chlorine, _ = tank_networks.against_epanet(seed, tmp_path)
    assert age < 0.03 and chlorine < 0.01


@pytest.mark.parametrize("seed", range(8))
def test_the_age_before_a_full_tank_is_volume_over_demand(seed, tmp_path):
    assert tank_networks.full_tank_gap(seed, tmp_path) < 1e-3


@pytest.mark.parametrize("diameter", [25, 60])
def test_a_creeping_tank_settles_at_one_level_from_any_start(diameter, tmp_path):
    text, ages = (CASES / "creeping_tank_high.inp").read_text(), []
    for level in (0.5, 3, 6):
        (tmp_path / "a.inp").write_text(text.replace("T 40 5 0 6 25", f"T 40 {level} 0 6 {diameter}"))
        ages.append(at(wq_trace.run(tmp_path / "a.inp"), "U").age_h)
    assert ages == pytest.approx([ages[0]] * 3, rel=0.005)


@pytest.mark.parametrize(("inflow", "cause"), [(9, "T runs empty"), (11, "T fills")])
@pytest.mark.parametrize("mode", ["auto", "settled"])
def test_an_operation_that_cannot_last_repeats_the_files_period(inflow, cause, mode, tmp_path):
    result = wq_trace.run(write_inp(tmp_path, WELL.format(inflow)), mode=mode)
    assert result.summary["operation"]["kind"] == "repeated" and set(result.nodes.status) == {"ok"}
    assert any(cause in warning and "24 h" in warning for warning in result.warnings)
    level = np.interp(np.linspace(0, 24, 49), [0, 12, 24], 3 + np.cumsum([0, inflow - 5, inflow - 15]) * 43.2 / 314.16)
    assert at(result, "T").age_h == pytest.approx(level.mean() * 314.16 / (3.6 * inflow), rel=0.05)


def test_a_tank_that_nothing_refills_is_the_source_of_steady_flows_in_every_command():
    path = CASES / "tank_snapshot.inp"
    result = wq_trace.run(path)
    assert (result.mode, result.summary["operation"]["kind"]) == ("steady", "steady")
    assert any("T runs empty" in warning for warning in result.warnings)
    assert wq_trace.paths(path, "A").mean_age_h == pytest.approx(PIPE_H, rel=1e-4)
    assert any("T runs empty" in warning for warning in wq_trace.dose(path, minimum=0.5).warnings)


@pytest.mark.parametrize("settings", [{}, {"hours": 72}, {"pressure_driven": True}], ids=["settled", "dynamic", "PDA"])
def test_a_zone_that_is_shut_off_at_night_has_the_values_of_its_day(settings, tmp_path):
    text = (
        ONE_PIPE + "[JUNCTIONS] | Z 0 5 | [PIPES] | V J1 Z 0.1 100 120 | "
        "[CONTROLS] | LINK V CLOSED AT CLOCKTIME 6 PM | LINK V OPEN AT CLOCKTIME 6 AM"
    )
    result = wq_trace.run(write_inp(tmp_path, text), quality_step=60, **settings)
    assert result.nodes.status.tolist() == ["ok", "cut_off", "ok"]
    assert result.links.flow_l_s.tolist() == pytest.approx([12.5, 2.5], rel=1e-3)
    day_h = PIPE_H / 1.5  # The night's slower water takes that long to clear.
    assert at(result, "Z").age_h == pytest.approx(day_h + (PIPE_H - day_h) / 2 * day_h / 12, rel=0.02)
    assert result.summary["water_balance"]["relative_error"] < 1e-4


def test_a_check_valve_opens_again_to_a_zone_that_went_dry(tmp_path):
    text = (
        "[JUNCTIONS] | A 0 0 | Z 0 5 | [RESERVOIRS] | R 50 | [PIPES] | V R A 10 100 120 | C A Z 10 100 120 0 CV | "
        "[CONTROLS] | LINK V CLOSED AT TIME 6 | LINK V OPEN AT TIME 12"
    )
    assert at(wq_trace.run(write_inp(tmp_path, text)), "Z").demand_l_s == pytest.approx(3.75, rel=1e-4)


def test_tanks_that_take_turns_at_being_full_do_not_stall(tmp_path):
    text = (
        "[JUNCTIONS] | A 0 0 | B 0 3 | C 0 3 | [RESERVOIRS] | R 60 | [TANKS] | T 30 4.9 0 5 10 0 | U 30 4.9 0 5 10 0 | "
        "[PIPES] | m R A 1000 150 120 | t A T 10 150 120 | u A U 12 150 120 | b T B 10 100 120 | c U C 10 100 120"
    )
    result = wq_trace.run(write_inp(tmp_path, text), max_steps_per_hour=100)
    stored = math.pi * 25 * 5 + math.pi / 8 * 0.15**2 * 1000
    assert at(result, "B").age_h == pytest.approx(stored / 10.8, rel=0.03)
    assert max(tank["relative_error"] for tank in result.summary["water_balance"]["tanks"].values()) < 0.005


def test_the_audit_names_a_tank_that_swallows_water():
    network = wq_trace.read_network(CASES / "full_tank.inp")
    flow, demand = np.array([0.0542, 0.054]), np.array([0.0002, -0.0542, 0.054])
    audit = Audit(network, [Period(0, 3600, flow, demand, np.ones(3), np.ones(1), None, np.zeros(1))])
    assert audit.water_balance()["tanks"]["T"]["relative_error"] == 1
    assert "T (100%)" in audit.notices()[0].message and "enters and leaves" in audit.notices()[1].message


def test_an_overflow_is_no_imbalance(tmp_path):
    (tmp_path / "a.inp").write_text((CASES / "full_tank.inp").read_text().replace("* NO", "* YES"))
    result = wq_trace.run(tmp_path / "a.inp")
    balance = result.summary["water_balance"]
    assert balance["spilled"] == pytest.approx(86.4 * result.links.flow_l_s[1], rel=1e-4)
    assert balance["relative_error"] < 1e-5 and not result.warnings


NIGHTLY = ONE_PIPE + (
    "[JUNCTIONS] | Z 0 10 | [PIPES] | V J1 Z 500 150 120 | "
    "[CONTROLS] | LINK V CLOSED AT CLOCKTIME 6 PM | LINK V OPEN AT CLOCKTIME 6 AM"
)


def test_paths_to_a_node_that_is_dry_by_night_cover_its_day(tmp_path):
    path = write_inp(tmp_path, NIGHTLY)
    found, reached = wq_trace.paths(path, "Z"), wq_trace.destinations(path, "R").set_index("node")
    assert found.paths.source_fraction.sum() == pytest.approx(1 / 3, rel=1e-3)
    assert pytest.approx((1, found.mean_age_h), rel=1e-3) == (reached.share.Z, reached.travel_time_h.Z)


def test_scenarios_count_the_demand_that_is_dry_by_night(tmp_path):
    scenarios = [{"name": "Flush", "flush": {"Z": 1}}, {"name": "Shut", "close": ["V"]}]
    answer = wq_trace.what_if(write_inp(tmp_path, NIGHTLY), scenarios, bulk=5, workers=1)
    today, flush, shut = answer.tables["scenarios"].itertuples()
    assert today.low_chlorine_share == pytest.approx(0.5) and shut.failed
    assert flush.flushed_m3_day == pytest.approx(43.2, rel=1e-3)
