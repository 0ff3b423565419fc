import math

import numpy as np
import pytest
from networks import ONE_PIPE, at, write_inp
from test_dynamic import DAILY, MIXINGS, TOWN, gap_to_epanet, over_time

import wq_trace

TANK_H = math.pi * 25 * 5 / 36  # 5 m of water in a 10 m tank, at 10 L/s
THROUGH = (
    "[JUNCTIONS] | W 0 -10 | J1 0 10 | [TANKS] | T 40 5 0 10 10 0 | [PIPES] | P1 W T 0.1 100 120 | "
    "P2 T J1 0.1 100 120 | [SOURCES] | W CONCEN 1 | "
)
DECAY = " | [REACTIONS] | GLOBAL BULK -1 | "


@pytest.mark.parametrize(
    ("mixing", "expected"),
    [
        ("MIXED", lambda hour: 1 - np.exp(-hour / TANK_H)),
        ("2COMP 0.3", lambda hour: 1 - np.exp(-hour / (0.6 * TANK_H))),
        ("FIFO", lambda hour: 1.0 * (hour > TANK_H)),
        ("LIFO", lambda hour: 1.0 * (hour > 0)),
    ],
)
def test_a_step_passes_through_as_the_closed_form_says(mixing, expected, tmp_path):
    result = wq_trace.run(write_inp(tmp_path, f"{THROUGH}[MIXING] | T {mixing}"), hours=24, quality_step=30, bulk=0)
    chlorine = over_time(result, "chlorine_mg_l").J1
    assert chlorine.to_numpy() == pytest.approx(expected(chlorine.index.to_numpy()), abs=1e-3)


@pytest.mark.parametrize(
    ("mixing", "hours", "chlorine"),
    [
        ("MIXED", TANK_H, 1 / (1 + TANK_H / 24)),
        ("2COMP 0.3", 0.6 * TANK_H, 1 / (1 + 0.6 * TANK_H / 24)),
        ("FIFO", TANK_H, math.exp(-TANK_H / 24)),
        ("LIFO", 0, 1),
    ],
)
def test_a_tank_settles_to_the_closed_form(mixing, hours, chlorine, tmp_path):
    node = at(wq_trace.run(write_inp(tmp_path, f"{THROUGH}[MIXING] | T {mixing}"), bulk=1, quality_step=60), "J1")
    assert (node.age_h, node.chlorine_mg_l) == pytest.approx((hours, chlorine), abs=2e-3)


@pytest.mark.parametrize("kind", ["chlorine", "age"])
@pytest.mark.parametrize("mixing", MIXINGS)
@pytest.mark.parametrize(
    "text",
    [
        pytest.param(TOWN, id="one pipe"),
        pytest.param(
            THROUGH.replace("-10", "-10 FLAT").replace("0.1 100", "100 200") + "[PATTERNS] | FLAT 1" + DAILY,
            id="two pipes",
        ),
        pytest.param(
            TOWN.replace("10 10 0", "10 10 0 V") + "[CURVES] | V 0 0 | V 4 150 | V 6 500 | V 10 900", id="volume curve"
        ),
    ],
)
def test_tanks_match_epanet(text, mixing, kind, tmp_path):
    gap = gap_to_epanet(write_inp(tmp_path, f"{text}{DECAY}[MIXING] | T {mixing}"), kind, hours=72)
    assert gap.max().max() < (0.1 if kind == "age" else 5e-3)


@pytest.mark.parametrize("mixing", ["MIXED", "2COMP 0.3", "LIFO"])  # EPANET keeps a FIFO tank's oldest water.
def test_overflow_matches_epanet(mixing, tmp_path):
    text = TOWN.replace("5 0 10 10 0", "5 0 6 10 0 * YES").replace("-10", "-12")
    assert gap_to_epanet(write_inp(tmp_path, f"{text}{DECAY}[MIXING] | T {mixing}"), hours=72).max().max() < 5e-3


@pytest.mark.parametrize("mixing", ["MIXED", "FIFO"])
def test_an_overflowing_tank_holds_water_for_its_volume_over_its_inflow(mixing, tmp_path):
    text = THROUGH.replace("5 0 10 10 0", "5 0 5 10 0 * YES").replace("J1 0 10", "J1 0 4") + f"[MIXING] | T {mixing}"
    for settings in ({"hours": 200}, {"mode": "settled"}):
        result = wq_trace.run(write_inp(tmp_path, text), **settings)
        assert at(result, "J1").age_h == pytest.approx(TANK_H, rel=2e-3)
        assert result.summary["mass_balance"]["relative_error"] < 1e-5


@pytest.mark.parametrize("mode", ["dynamic", "settled"])
@pytest.mark.parametrize("mixing", MIXINGS)
@pytest.mark.parametrize("level", [0, 5])
def test_a_still_tank_is_stagnant(level, mixing, mode, tmp_path):
    text = f"[TANKS] | T 40 {level} 0 10 10 0 | [PIPES] | P2 J1 T 10 100 120 0 CLOSED | [MIXING] | T {mixing}"
    result = wq_trace.run(write_inp(tmp_path, ONE_PIPE + text), mode=mode)
    assert result.nodes.set_index("node").status.to_dict() == {"J1": "ok", "R": "ok", "T": "stagnant"}


@pytest.mark.parametrize("mixing", MIXINGS)
def test_a_tank_that_fills_and_empties_keeps_its_mass(mixing, tmp_path):
    text = (
        "[JUNCTIONS] | J1 0 10 | [RESERVOIRS] | R 43 TIDE | [TANKS] | T 40 0 0 3 4 0 | [PIPES] | P1 R J1 300 200 120 | "
        f"P2 J1 T 20 150 120 | [QUALITY] | R 1 | [PATTERNS] | TIDE 1.1 1.1 0.9 0.9 1 0.9 | [MIXING] | T {mixing}"
    )
    result = wq_trace.run(write_inp(tmp_path, text + DECAY + DAILY), hours=72)
    assert result.summary["mass_balance"]["relative_error"] < 1e-6
    assert result.series.chlorine_mg_l.between(0, 1).all()


def test_a_tank_decays_by_its_own_order(tmp_path):
    text = "[JUNCTIONS] | J1 0 1 | [TANKS] | T 40 5 0 10 10 0 | [PIPES] | P1 T J1 9 99 120 | [QUALITY] | T 2 | "
    result = wq_trace.run(write_inp(tmp_path, text + "[REACTIONS] | ORDER TANK 2 | TANK T -3"), hours=24)
    assert over_time(result, "chlorine_mg_l")["T"].to_numpy() == pytest.approx(2 / (1 + np.arange(25) / 4), abs=1e-5)
