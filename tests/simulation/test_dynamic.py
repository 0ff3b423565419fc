import math

import numpy as np
import pandas as pd
import pytest
from grid import grid_text
from networks import ONE_PIPE, PIPE_H, at, write_inp
from peer import Peer
from scipy.integrate import solve_ivp
from test_steady import REACTIONS, TWO_PIPES

import wq_trace
from wq_trace.progress import listening

MIXINGS = ["MIXED", "2COMP 0.3", "FIFO", "LIFO"]
VALUES = ["age_h", "chlorine_mg_l", "thm_ug_l"]
THM = {"thmfp": 120, "source_thm": 10, "temperature": 25}
DAILY = " | [PATTERNS] | 1 0.4 0.6 1.7 1.3 1.5 0.5 | [TIMES] | PATTERN TIMESTEP 4 | "
# A well fills the tank by night, and the town drains it by day.
TOWN = (
    "[JUNCTIONS] | W 0 -10 FLAT | J1 0 0 | J2 0 10 | [TANKS] | T 40 5 0 10 10 0 | [PIPES] | P1 W J1 500 200 120 | "
    "P2 J1 T 100 200 120 | P3 J1 J2 500 200 120 | [SOURCES] | W CONCEN 1 | [PATTERNS] | FLAT 1" + DAILY
)
SEESAW = (
    "[JUNCTIONS] | J1 0 1 | J2 0 1 | [RESERVOIRS] | A 50 TIDE | B 50 | [PIPES] | P1 A J1 {0} 200 120 | "
    "P2 J1 J2 2000 300 120 | P3 J2 B {0} 200 120 | [QUALITY] | A 1 | B 0.4 | [PATTERNS] | TIDE 1.02 0.99 0.98 1.03"
    " | [TIMES] | PATTERN TIMESTEP 3 | "
)
PUMP_LOOP = (
    "[JUNCTIONS] | J1 0 0 | J2 0 10 | J3 0 0 | [RESERVOIRS] | R 50 | [PIPES] | P1 R J1 1000 300 120 | "
    "P2 J1 J2 {0} 200 120 | P3 J3 J1 {0} 200 120 5 | [PUMPS] | PU J2 J3 HEAD C | [CURVES] | C 20 2 | [QUALITY] | R 1 | "
)
HEADER = (
    "[JUNCTIONS] | S 0 0 | D 0 0 | J2 0 5 | [PIPES] | PS J1 S 20 300 120 | PD D J2 20 300 120 | P2 J1 J2 500 200 120 | "
    "[PUMPS] | PU S D HEAD C | [CURVES] | C 10 5 | [STATUS] | PU CLOSED | "
)


def over_time(result, column):
    return result.series.pivot(index="hour", columns="node", values=column)


def gap_to_epanet(path, kind="chlorine", hours=48, step_s=30, after_h=0, tolerance=1e-6):
    """How far each node is from EPANET at each report time."""
    result = wq_trace.run(path, hours=hours, quality_step=step_s)
    with Peer(path) as peer:
        times, values = peer.give_check_valves_volume().run_for(hours, step_s).quality(kind, tolerance, after_h=after_h)
        expected = pd.DataFrame(values, times, peer.node_ids)
    assert result.summary["mass_balance"]["relative_error"] < 1e-6
    ours = over_time(result, "age_h" if kind == "age" else "chlorine_mg_l").dropna(axis=1, how="all")
    return (ours.loc[times] - expected[ours.columns]).abs()


def random_text(seed, tank_m=None):
    """A grid with a tank, a well, a booster and a pump that runs by night."""
    return grid_text(4, seed, sources=1 + seed % 2, keep=0.7) + (
        f"[TANKS] | T 75 4.9 0 10 {tank_m or 4 + seed} 0 | [MIXING] | T {MIXINGS[seed % 4]} | [JUNCTIONS] | W 0 -2 | "
        f"[PIPES] | PT J10 T {[2, 300][seed // 4 % 2]} 200 120 | PW W J7 5 100 120 | [PUMPS] | PU J5 J9 HEAD C | "
        "[CURVES] | C 5 1 | [CONTROLS] | LINK PU CLOSED AT CLOCKTIME 6 AM | LINK PU OPEN AT CLOCKTIME 10 PM | "
        f"[SOURCES] | W CONCEN 0.5 1 | J6 {['MASS 40', 'SETPOINT 1.1', 'FLOWPACED 0.2'][seed % 3]} 1 | "
        f"[REACTIONS] | {REACTIONS[seed % 12]}" + DAILY
    )


def test_a_front_arrives_when_the_pipe_has_been_flushed(tmp_path):
    result = wq_trace.run(write_inp(tmp_path, ONE_PIPE), hours=5, bulk=1)
    left = math.exp(-PIPE_H / 24)
    assert over_time(result, "chlorine_mg_l").J1[[0, 1, 3, 5]].tolist() == pytest.approx([0, 0, left, left], abs=1e-5)
    assert over_time(result, "age_h").J1[[0, 1, 3, 5]].tolist() == pytest.approx([0, 1, PIPE_H, PIPE_H], abs=1e-5)
    assert any("already in the network" in warning for warning in result.warnings)


@pytest.mark.parametrize("reactions", REACTIONS)
def test_every_reaction_matches_epanet_under_varying_flow(reactions, tmp_path):
    assert (
        gap_to_epanet(write_inp(tmp_path, TWO_PIPES + DAILY + "[REACTIONS] | " + reactions), hours=24).max().max()
        < 3e-3
    )


@pytest.mark.parametrize("node", ["R", "W", "J1", "T"])
@pytest.mark.parametrize("source", ["CONCEN 1.5", "MASS 300", "SETPOINT 1.5", "FLOWPACED 0.5"])
def test_patterned_sources_match_epanet(source, node, tmp_path):
    text = (
        "[JUNCTIONS] | J1 0 0 | J2 0 15 | W 0 -2 | [RESERVOIRS] | R 46 | [TANKS] | T 40 5 0 10 10 0 | [PIPES] | "
        "P1 R J1 900 200 120 | P2 J1 T 100 200 120 | P3 J1 J2 500 200 120 | P4 W J2 100 100 120 | [QUALITY] | T 0.3 | "
        f"[SOURCES] | {node} {source} DOSE | [PATTERNS] | DOSE 0 1 0.5 0 2 | [REACTIONS] | GLOBAL BULK -1" + DAILY
    )
    path = write_inp(tmp_path, text)
    if (node, source) == ("R", "SETPOINT 1.5"):  # EPANET's value oscillates there.
        held = over_time(wq_trace.run(path, hours=20), "chlorine_mg_l").R
        assert held[[2, 6, 10, 14, 18]].tolist() == [0, 1.5, 0.75, 0.75, 3]
    elif (node, source) == ("R", "MASS 300"):  # While the pattern is 0, EPANET keeps a concentration and we a rate.
        assert gap_to_epanet(path).R.loc[[6, 10, 18]].max() < 5e-3
    else:
        assert gap_to_epanet(path).max().max() < 5e-3


@pytest.mark.parametrize("kind", ["chlorine", "age"])
@pytest.mark.parametrize(
    "text",
    [
        pytest.param(SEESAW.format(500), id="reversal"),
        pytest.param(SEESAW.format(1), id="short pipes"),
        pytest.param(PUMP_LOOP.format(800) + DAILY, id="loop"),
        pytest.param(TWO_PIPES + "[EMITTERS] | J1 0.7" + DAILY, id="emitter"),
        pytest.param(
            TWO_PIPES + "[JUNCTIONS] | H 60 0 | [PIPES] | P3 H J1 50 100 120 | [EMITTERS] | H 0.5 | "
            "[OPTIONS] | BACKFLOW ALLOWED NO | [DEMANDS] | H 0.2" + DAILY,
            id="emitter at negative pressure",
        ),
        pytest.param(TWO_PIPES + "[LEAKAGE] | P1 10 0.01 | P2 5 0" + DAILY, id="leakage"),
        pytest.param(
            TWO_PIPES
            + "[JUNCTIONS] | J3 0 4 SWING | [PIPES] | P3 J1 J3 100 150 120 | [PATTERNS] | SWING 1 -1 0.5"
            + DAILY,
            id="demand changes sign",
        ),
    ],
)
def test_flows_of_every_kind_match_epanet(text, kind, tmp_path):
    gap = gap_to_epanet(write_inp(tmp_path, text + "[REACTIONS] | GLOBAL BULK -2 | GLOBAL WALL -0.2"), kind)
    assert gap.max().max() < (0.02 if kind == "age" else 5e-3)


def test_water_sucked_in_at_an_emitter_is_not_given_source_chlorine(tmp_path):
    text = ONE_PIPE + "[JUNCTIONS] | H 60 0 | [PIPES] | P3 H J1 50 100 120 | [EMITTERS] | H 0.5"
    result = wq_trace.run(write_inp(tmp_path, text), hours=30, source_chlorine=1, bulk=1)
    assert at(result, "H").status == "stagnant" and set(result.sources.source) == {"R"}
    assert any("draws water in" in warning for warning in result.warnings)


@pytest.mark.parametrize("mode", ["dynamic", "settled"])
@pytest.mark.parametrize(
    "text", [PUMP_LOOP.format(800), PUMP_LOOP.format(1), grid_text(4, 1, sources=2)], ids=["loop", "short loop", "grid"]
)
def test_constant_flows_give_the_steady_answer(text, mode, tmp_path):
    path, settings = write_inp(tmp_path, text + "[TIMES] | DURATION 240"), {"bulk": 1, "wall": 0.1, **THM}
    steady, result = wq_trace.run(path, **settings), wq_trace.run(path, mode=mode, quality_step=120, **settings)
    assert steady.mode == "steady"
    assert result.nodes[VALUES].to_numpy() == pytest.approx(steady.nodes[VALUES].to_numpy(), rel=3e-3)
    assert result.summary["mass_balance"]["relative_error"] < 1e-5


@pytest.mark.parametrize("mode", ["dynamic", "settled"])
def test_an_idle_pumps_header_does_not_disturb_the_age_next_to_it(mode, tmp_path):
    result = wq_trace.run(write_inp(tmp_path, ONE_PIPE + HEADER + "[TIMES] | DURATION 96"), mode=mode)
    assert at(result, "J1").age_h == pytest.approx(PIPE_H / 1.5, rel=1e-4)
    assert at(result, "J2").age_h == pytest.approx(PIPE_H / 1.5 + math.pi * 0.01 * 500 / 18, rel=1e-4)
    assert [at(result, node).status for node in "SD"] == ["stagnant"] * 2


@pytest.mark.parametrize("mode", ["dynamic", "settled"])
def test_a_pump_that_idles_by_day_leaves_its_header_to_age(mode, tmp_path):
    controls = "[CONTROLS] | LINK PU OPEN AT CLOCKTIME 12 AM | LINK PU CLOSED AT CLOCKTIME 6 AM | [TIMES] | DURATION 96"
    age = over_time(wq_trace.run(write_inp(tmp_path, ONE_PIPE + HEADER + controls), mode=mode), "age_h").iloc[-25:]
    assert np.diff(age.D.iloc[7:24]) == pytest.approx(1, abs=1e-4)
    assert age.J1.iloc[9:24].to_numpy() == pytest.approx(PIPE_H / 1.5, rel=1e-4)


@pytest.mark.parametrize("exposure", ["integrated", "inlet"])
def test_thm_follows_each_parcels_own_travel_time(exposure, tmp_path):
    path = write_inp(tmp_path, ONE_PIPE + DAILY)
    result = wq_trace.run(path, hours=24, quality_step=60, bulk=4, thm_exposure=exposure, **THM)
    fall = 4 / 24 if exposure == "integrated" else 0
    formed = solve_ivp(
        lambda hour, thm: 0.00851 * 1.078**5 * math.exp(-fall * hour) * (120 - thm) ** 1.618,
        (0, 6),
        [10],
        dense_output=True,
        rtol=1e-9,
    ).sol
    ages, thm = (over_time(result, column).J1.loc[6:] for column in ("age_h", "thm_ug_l"))
    assert ages.max() > 2 * ages.min()
    assert thm.to_numpy() == pytest.approx(formed(ages)[0], rel=1e-3)


@pytest.mark.parametrize("seed", range(12))
def test_mass_is_conserved_whatever_the_window(seed, tmp_path, monkeypatch):
    path = write_inp(tmp_path, random_text(seed))
    whole = wq_trace.run(path, hours=30, **THM)
    monkeypatch.setattr("wq_trace.simulation.dynamic._WINDOW_VERTICES", 17 * 20)
    pieces = wq_trace.run(path, hours=30, **THM)
    for result in (whole, pieces):
        assert result.summary["mass_balance"]["relative_error"] < 1e-6
        assert np.allclose(result.sources.groupby("node").share.sum(), 1, atol=1e-9)
    assert pieces.series[VALUES].to_numpy() == pytest.approx(whole.series[VALUES].to_numpy(), rel=5e-3, abs=1e-3)


@pytest.mark.parametrize("name", ["Net1", "Net2", "Net3"])
def test_public_networks_match_epanet(name, public, tmp_path):
    with Peer(public(name)) as peer:
        path = peer.set_chlorine(1, 0.5, 0.1).save(tmp_path / "chlorine.inp")
    assert np.quantile(gap_to_epanet(path, hours=48, step_s=120, after_h=24), 0.95) < 0.005
    assert np.quantile(gap_to_epanet(path, "age", hours=48, step_s=120, after_h=24), 0.95) < 0.1


def test_series_has_every_node_at_each_report_time(tmp_path, command):
    path = write_inp(
        tmp_path,
        ONE_PIPE + "[JUNCTIONS] | END 0 0 | [PIPES] | P2 J1 END 9 99 120 | "
        "[TIMES] | DURATION 4 | REPORT START 1:10 | REPORT TIMESTEP 0:45",
    )
    assert command("run", path, "--hours", 4, "--series", "--no-map", "--out", tmp_path / "out").status == 0
    series = pd.read_csv(tmp_path / "out" / "series.csv")
    assert series.columns.tolist() == ["hour", "node", *VALUES]
    assert series.hour.tolist() == pytest.approx(np.repeat(7 / 6 + 0.75 * np.arange(4), 3))
    assert series.age_h.isna().tolist() == [False, True, False] * 4


@pytest.mark.parametrize("mode", ["dynamic", "settled"])
def test_progress_only_moves_forward(mode, tmp_path):
    fractions = []
    with listening(lambda stage, fraction: fractions.append(fraction)):
        wq_trace.run(write_inp(tmp_path, TOWN + "DURATION 48"), mode=mode)
    known = [fraction for fraction in fractions if fraction is not None]
    assert len(known) >= 24 and known == sorted(known) and known[0] > 0 and known[-1] <= 1


def test_a_tank_that_runs_empty_midway_cuts_its_customers_off(tmp_path):
    text = "[JUNCTIONS] | J1 0 10 | [TANKS] | T 40 5 0 10 10 0 | [PIPES] | P1 T J1 100 300 120 | [TIMES] | DURATION 24"
    path = write_inp(tmp_path, text)
    with pytest.raises(wq_trace.HydraulicsError, match=r"no settled state.*T runs empty.*mode=.steady., hours"):
        wq_trace.run(path, mode="settled")
    assert at(wq_trace.run(path, hours=10), "J1").status == "ok"
    for pressure_driven in (False, True):
        result = wq_trace.run(path, mode="dynamic", pressure_driven=pressure_driven)
        assert at(result, "J1").status == "cut_off"
        assert result.summary["water_balance"]["delivered"] == pytest.approx(np.pi * 25 * 5, rel=1e-3)


def test_a_stall_meets_the_step_limit(tmp_path, command):
    text = (
        "[JUNCTIONS] | J1 0 10 | [RESERVOIRS] | R 50 | [TANKS] | T 40 5 0 10 5 0 | [PIPES] | P1 R T 1000 200 120 | "
        "P2 T J1 100 200 120 | [CONTROLS] | LINK P1 CLOSED IF NODE T ABOVE 5.01 | LINK P1 OPEN IF NODE T BELOW 5"
    )
    arguments = "run", write_inp(tmp_path, text), "--hours", 2, "--no-map", "--out", tmp_path / "out"
    stalled = command(*arguments, "--max-steps-per-hour", 20)
    assert stalled.status == 3 and "stalled" in stalled.err and "--max-steps-per-hour" in stalled.err
    assert command(*arguments).status == 0


def test_a_shifted_source_pattern_does_not_depend_on_the_window(tmp_path, monkeypatch):
    monkeypatch.setattr("wq_trace.simulation.dynamic._WINDOW_VERTICES", 1)
    path = write_inp(tmp_path, TWO_PIPES + DAILY + "PATTERN START 1:30 | [SOURCES] | J1 FLOWPACED 0.3 1")
    assert gap_to_epanet(path, hours=12, step_s=60).max().max() < 5e-3
