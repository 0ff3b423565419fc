import math

import numpy as np
import pytest
from grid import grid_text
from networks import ONE_PIPE, PIPE_H, PIPE_M3, at, write_inp
from peer import Peer
from scipy.integrate import solve_ivp

import wq_trace

TWO_PIPES = (
    "[JUNCTIONS] | J1 0 0 | J2 0 10 | [RESERVOIRS] | R 50 | [QUALITY] | R 1 | "
    "[PIPES] | P1 R J1 1000 300 120 | P2 J1 J2 1000 300 120 | "
)
REACTIONS = [
    "GLOBAL BULK -3",
    "GLOBAL WALL -1",
    "ORDER WALL 0 | GLOBAL WALL -300 | GLOBAL BULK -1",
    "ORDER WALL 0 | GLOBAL WALL -5000",
    "ORDER BULK 0 | GLOBAL BULK -3",
    "ORDER BULK 0 | GLOBAL BULK -30",
    "ORDER BULK 0.5 | GLOBAL BULK -4 | GLOBAL WALL -0.2",
    "ORDER BULK 2 | GLOBAL BULK -9 | LIMITING POTENTIAL 0.4",
    "ORDER BULK 2 | GLOBAL BULK -9 | GLOBAL WALL -0.3",
    "GLOBAL BULK 5 | LIMITING POTENTIAL 2",
    "ORDER BULK -1 | GLOBAL BULK -2 | LIMITING POTENTIAL 3",
    "ROUGHNESS CORRELATION -60 | WALL P2 -0.1 | BULK P1 -2",
    "GLOBAL WALL -0.4 | [OPTIONS] | DIFFUSIVITY 0",
    "GLOBAL BULK -3 | [SOURCES] | J1 MASS 300",
    "GLOBAL BULK -3 | [SOURCES] | J1 FLOWPACED 0.3",
    "GLOBAL BULK -3 | [SOURCES] | J1 SETPOINT 0.2",
    "GLOBAL BULK -3 | [SOURCES] | R CONCEN 2",
    "GLOBAL BULK -3 | [SOURCES] | R MASS 900",
]


@pytest.mark.parametrize("reactions", REACTIONS)
def test_every_reaction_and_source_matches_epanet(reactions, tmp_path):
    path = write_inp(tmp_path, TWO_PIPES + "[REACTIONS] | " + reactions)
    with Peer(path) as peer:
        expected = peer.run_for(6, quality_step_s=5).quality(tolerance=1e-7)[1][-1]
    result = wq_trace.run(path)
    assert result.nodes.chlorine_mg_l[:2].tolist() == pytest.approx(expected[:2], abs=5e-4)
    assert result.summary["mass_balance"]["relative_error"] < 1e-9


@pytest.mark.parametrize("m", [0.6, 1.0, 1.618, 2.5])
def test_thm_solves_its_differential_equation(m, tmp_path):
    rate = 0.00851 * 1.078**5
    slope = lambda hour, thm: rate * math.exp(-hour / 12) * (120 - thm) ** m  # noqa: E731
    expected = solve_ivp(slope, (0, 2 * PIPE_H), [10], rtol=1e-11, atol=1e-11).y[0, -1]
    result = wq_trace.run(write_inp(tmp_path, TWO_PIPES), bulk=2, thmfp=120, source_thm=10, temperature=25, m=m)
    assert at(result, "J2").thm_ug_l == pytest.approx(expected, rel=1e-5)


def test_thm_at_its_potential_forms_no_more(tmp_path):
    result = wq_trace.run(write_inp(tmp_path, ONE_PIPE), bulk=1, thmfp=30, source_thm=45)
    assert at(result, "J1").thm_ug_l == 45


def test_recirculation_is_solved(cases):
    result = wq_trace.run(cases / "pump_loop.inp")
    back = result.links.set_index("link").flow_l_s["PU"] / 1000
    kept = [math.exp(-PIPE_M3 / flow / 86400) for flow in (0.01, 0.01 + back, back)]
    expected = 0.01 * kept[0] * kept[1] / (0.01 + back - back * kept[1] * kept[2])
    assert at(result, "J2").chlorine_mg_l == pytest.approx(expected, rel=1e-5)
    assert at(result, "J2").path_count is None


def test_a_draining_tank_is_a_source_that_the_user_can_set(tmp_path):
    path = write_inp(tmp_path, "[JUNCTIONS] | J1 0 10 | [TANKS] | T 40 5 0 10 20 0 | [PIPES] | P1 T J1 1000 300 120")
    result = wq_trace.run(path, mode="steady", bulk=1, sources={"T": {"chlorine_mg_l": 0.5, "age_h": 30}})
    assert at(result, "J1").chlorine_mg_l == pytest.approx(0.5 * math.exp(-PIPE_H / 24), rel=1e-5)
    assert at(result, "J1").age_h == pytest.approx(30 + PIPE_H, rel=1e-5)
    assert any("T (0.5 mg/L, age 30 h)" in warning for warning in result.warnings)


def test_water_that_passes_through_a_tank_is_stirred(tmp_path):
    text = (
        "[JUNCTIONS] | W 0 -10 | J1 0 10 | [TANKS] | T 40 5 0 10 20 0 | "
        "[PIPES] | P1 W T 1000 300 120 | P2 T J1 1000 300 120"
    )
    result = wq_trace.run(write_inp(tmp_path, text), mode="steady", bulk=1, source_chlorine=1)
    days = math.pi * 100 * 5 / 0.01 / 86400
    assert at(result, "J1").age_h == pytest.approx(2 * PIPE_H + 24 * days, rel=1e-4)
    assert at(result, "J1").chlorine_mg_l == pytest.approx(math.exp(-2 * PIPE_H / 24) / (1 + days), rel=1e-4)


def test_a_tiny_demand_is_not_stagnant(tmp_path):
    text = ONE_PIPE + "[JUNCTIONS] | J2 0 0.0001 | [PIPES] | P2 J1 J2 10 25 120"
    expected = PIPE_H + math.pi / 4 * 0.025**2 * 10 / 1e-7 / 3600
    assert at(wq_trace.run(write_inp(tmp_path, text)), "J2").age_h == pytest.approx(expected, rel=1e-2)


def test_at_takes_that_hours_flows(tmp_path):
    path = write_inp(tmp_path, ONE_PIPE + "[PATTERNS] | 1 0.5 1 2 0.5")
    assert at(wq_trace.run(path, mode="steady", at=2), "J1").age_h == pytest.approx(PIPE_H / 2, rel=1e-5)
    assert at(wq_trace.run(path, mode="steady"), "J1").age_h == pytest.approx(PIPE_H, rel=1e-5)


def test_missing_chlorine_is_left_empty_and_said(tmp_path):
    result = wq_trace.run(write_inp(tmp_path, ONE_PIPE.replace("R 1", "")))
    assert result.nodes.chlorine_mg_l.isna().all()
    assert "No source chlorine" in result.warnings[0]
    assert "No decay rate" in wq_trace.run(write_inp(tmp_path, ONE_PIPE)).warnings[0]


@pytest.mark.parametrize("seed", range(8))
def test_age_times_demand_is_the_networks_volume(seed, tmp_path):
    result = wq_trace.run(write_inp(tmp_path, grid_text(7, seed, sources=1 + seed % 3, keep=0.7)), bulk=2, wall=0.3)
    served = result.nodes[result.nodes.kind == "junction"]
    assert (served.age_h * 3.6 * served.demand_l_s).sum() == pytest.approx(result.network.links.volume_m3.sum(), 1e-5)
    assert np.allclose(result.sources.groupby("node").share.sum(), 1, atol=1e-11)
    assert result.summary["mass_balance"]["relative_error"] < 1e-12


def test_a_network_built_in_code():
    builder = wq_trace.NetworkBuilder()
    builder.add_reservoir("R", head_m=50, chlorine_mg_l=1)
    builder.add_junction("J1", demand_l_s=10)
    builder.add_pipe("P1", "R", "J1", length_m=1000, diameter_mm=300, roughness=120)
    assert at(wq_trace.run(builder.build(), bulk=1), "J1").chlorine_mg_l == pytest.approx(math.exp(-PIPE_H / 24), 1e-5)


@pytest.mark.parametrize(
    "extra", ["[JUNCTIONS] | J2 0 1 | [PIPES] | P2 J1 J2 10 100 120 0 CLOSED", "[JUNCTIONS] | J2 0 1"]
)
@pytest.mark.parametrize("settings", [{}, {"hours": 6}, {"mode": "settled"}], ids=["steady", "dynamic", "settled"])
def test_disconnected_demand_is_cut_off_and_draws_nothing(extra, settings, tmp_path):
    result = wq_trace.run(write_inp(tmp_path, ONE_PIPE + extra), **settings)
    assert result.nodes.status.tolist() == ["ok", "cut_off", "ok"] and np.isnan(at(result, "J2").age_h)
    assert result.links.flow_l_s[0] == pytest.approx(10, rel=1e-4)
    assert any("J2" in warning and "cut off" in warning for warning in result.warnings)


@pytest.mark.parametrize("mode", ["auto", "dynamic", "settled"])
def test_a_network_whose_whole_demand_is_disconnected_is_refused(mode, tmp_path):
    with pytest.raises(wq_trace.HydraulicsError, match="disconnected.*J1"):
        wq_trace.run(write_inp(tmp_path, ONE_PIPE + "[STATUS] | P1 CLOSED"), mode=mode)


def test_an_island_without_demand_is_stagnant(tmp_path):
    result = wq_trace.run(write_inp(tmp_path, ONE_PIPE + "[JUNCTIONS] | A 0 | B 0 | [PIPES] | P2 A B 10 100 120"))
    assert result.nodes.status.tolist() == ["ok", "stagnant", "stagnant", "ok"]


def test_too_few_trials_still_give_balanced_flows(tmp_path):
    expected = wq_trace.run(write_inp(tmp_path, grid_text(5))).links.flow_l_s
    hurried = wq_trace.run(write_inp(tmp_path, grid_text(5) + "[OPTIONS] | TRIALS 1")).links.flow_l_s
    assert np.allclose(hurried, expected, atol=1e-3)


def test_hydraulics_that_cannot_balance_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("wq_trace.hydraulics.toolkit.run_hydraulics", lambda project: 1)  # no convergence
    with pytest.raises(wq_trace.HydraulicsError, match="unbalanced"):
        wq_trace.run(write_inp(tmp_path, ONE_PIPE))


def test_pressure_driven_nodes_go_dry_and_do_not_become_sources(tmp_path):
    extra = "[JUNCTIONS] | J2 0 1 | J3 900 1 | HILL 4000 1 | "
    extra += "[PIPES] | P2 J1 J2 10 100 120 0 CLOSED | P3 J2 J3 10 100 120 | "
    result = wq_trace.run(write_inp(tmp_path, ONE_PIPE + extra + "P4 J1 HILL 10 100 120"), pressure_driven=True, bulk=1)
    assert result.nodes.status.tolist() == ["ok", "cut_off", "cut_off", "cut_off", "ok"]
    assert set(result.sources.source) == {"R"}


def test_a_temporary_folder_in_another_script_is_no_obstacle(tmp_path, monkeypatch):
    (tmp_path / "田中").mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "田中"))
    assert at(wq_trace.run(write_inp(tmp_path, ONE_PIPE)), "J1").age_h == pytest.approx(PIPE_H, rel=1e-5)
