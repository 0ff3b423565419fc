from pathlib import Path

import numpy as np
import pytest
from networks import ONE_PIPE, PIPE_H, at, write_inp
from scipy.integrate import solve_ivp
from scipy.optimize import fsolve
from test_dynamic import MIXINGS, PUMP_LOOP, TOWN, over_time

import wq_trace
from wq_trace.kinetics.bottle import bottle

FAST, SLOW, THM_YIELD, HAA5_YIELD = 0.3, 0.01, 40.0, 21.0
LAW = {"fast_l_mg_h": FAST, "slow_l_mg_h": SLOW, "fast_mg_l": 0.4, "slow_mg_l": 2.5}
YIELDS = {"thm_yield_ug_mg": THM_YIELD, "haa5_yield_ug_mg": HAA5_YIELD}
QUANTITIES = ["chlorine_mg_l", "thm_ug_l", "haa5_ug_l"]
NO_TRANSFER_LIMIT = " | [OPTIONS] | DIFFUSIVITY 0 | "
# Two waters meet at M. The blend is boosted at B and drawn at END.
BLEND = (
    "[JUNCTIONS] | W 0 -4 | M 0 0 | B 0 0 | END 0 10 | [RESERVOIRS] | R 50 | [PIPES] | P1 R M 1000 300 120 | "
    "P2 W M 1000 300 120 | P3 M B 4000 300 120 | P4 B END 9000 300 120" + NO_TRANSFER_LIMIT
)
WATERS = {
    "R": {"chlorine_mg_l": 1.5, "thm_ug_l": 10, "haa5_ug_l": 4},
    "W": {"chlorine_mg_l": 0.6, "fast_mg_l": 0.9, "slow_mg_l": 0.5, "thm_ug_l": 2, "haa5_ug_l": 1},
}


def aged(water, hours, wall=lambda chlorine: 0.0, bulk=lambda chlorine: 0.0, warmth=1.0):
    """Chlorine, THM, HAA5, the reactants and the exposure, by SciPy."""

    def slopes(_, state):
        chlorine, fast, slow = max(state[0], 0), state[3], state[4]
        to_fast, to_slow = warmth * FAST * chlorine * fast, warmth * SLOW * chlorine * slow
        used = to_fast + to_slow + bulk(chlorine)
        return [-used - wall(chlorine), THM_YIELD * used, HAA5_YIELD * used, -to_fast, -to_slow, chlorine]

    return solve_ivp(slopes, (0, hours), water, rtol=1e-10, atol=1e-12).y[:, -1]


def values(result, node):
    return at(result, node)[QUANTITIES].to_numpy(float)


@pytest.mark.parametrize("mode", ["steady", "dynamic", "settled"])
@pytest.mark.parametrize("wall", [0, 0.1])
def test_a_blend_of_two_waters_and_then_a_booster(tmp_path, mode, wall):
    def lost(chlorine):
        return 4 * wall / 0.3 / 24 * chlorine

    blend = 0.6 * aged([1.5, 10, 4, 0.4, 2.5, 0], PIPE_H / 0.6, lost)
    blend += 0.4 * aged([0.6, 2, 1, 0.9, 0.5, 0], PIPE_H / 0.4, lost)
    boosted = [1.2, *aged(blend, 4 * PIPE_H, lost)[1:]]
    hours = {"hours": 72} if mode == "dynamic" else {}
    settings = {"sources": WATERS, "boosters": {"B": 1.2}, "wall": wall, **LAW, **YIELDS, **hours}
    result = wq_trace.run(write_inp(tmp_path, BLEND), mode=mode, **settings)
    for node, expected in {"M": blend, "B": boosted, "END": aged(boosted, 9 * PIPE_H, lost)}.items():
        assert values(result, node) == pytest.approx(expected[:3], rel=1e-5 if mode == "steady" else 1e-4)
    assert result.summary["mass_balance"]["relative_error"] < 1e-6
    assert over_time(result, "haa5_ug_l").END.iloc[-1] == pytest.approx(at(result, "END").haa5_ug_l, rel=1e-4)


@pytest.mark.parametrize(
    ("law", "reactants", "bulk"),
    [
        (LAW, [0.4, 2.5], lambda chlorine: 0.0),
        ({"bulk": 2.4}, [0, 0], lambda chlorine: 0.1 * chlorine),
        ({"bulk": 2.4, "bulk_order": 2}, [0, 0], lambda chlorine: 0.1 * chlorine**2),
    ],
)
@pytest.mark.parametrize(("first", "zero"), [(0.5, 0), (0, 200), (0.5, 200), (0, 2000)])
def test_wall_loss_adds_and_makes_no_by_products(tmp_path, law, reactants, bulk, first, zero):
    def wall(chlorine):
        return 4 / 0.3 / 24 * (first * chlorine + min(zero / 1000, 1e9 * chlorine))

    path = write_inp(tmp_path, ONE_PIPE + NO_TRANSFER_LIMIT)
    result = wq_trace.run(path, wall=first, wall_mg_m2_day=zero, **law, **YIELDS)
    hours = min(PIPE_H, 0.999 * _hours_to_nothing(reactants, wall, bulk)) if zero == 2000 else PIPE_H
    expected = aged([1, 0, 0, *reactants, 0], hours, wall, bulk)[:3]
    assert values(result, "J1") == pytest.approx(expected, rel=1e-4, abs=2e-3 if zero == 2000 else 0)


def _hours_to_nothing(reactants, wall, bulk):
    def slopes(chlorine, state):
        loss = chlorine * (FAST * state[1] + SLOW * state[2]) + bulk(chlorine) + wall(1.0)
        return np.array([-1, FAST * chlorine * state[1], SLOW * chlorine * state[2]]) / loss

    return solve_ivp(slopes, (1, 0), [0, *reactants], rtol=1e-9).y[0, -1]


def test_theta_warms_both_rates_and_the_thmfp_law_follows_the_exposure(tmp_path):
    path = write_inp(tmp_path, ONE_PIPE + "[REACTIONS] | GLOBAL BULK -5")
    result = wq_trace.run(path, theta=1.07, temperature=30, thmfp=100, source_thm=0, haa5_yield_ug_mg=21, **LAW)
    chlorine, _, haa5, _, _, exposure = aged([1, 0, 0, 0.4, 2.5, 0], PIPE_H, warmth=1.07**10)
    thm = 100 - (100**-0.618 + 0.618 * 0.00851 * 1.078**10 * exposure) ** (-1 / 0.618)
    assert values(result, "J1") == pytest.approx([chlorine, thm, haa5], rel=1e-5)
    assert "bulk-replaced" in [each.code for each in result.notices]


def test_a_steady_tank_is_stirred(tmp_path):
    text = "[JUNCTIONS] | W 0 -10 | J 0 10 | [TANKS] | T 40 5 0 10 10 0 | [PIPES] | P1 W T 1 10 120 | P2 T J 1 300 120"
    result = wq_trace.run(write_inp(tmp_path, text), mode="steady", source_chlorine=1.5, **LAW, **YIELDS)
    hours = np.pi * 25 * 5 / 36

    def balance(state):
        losses = hours * state[0] * state[1:] * [FAST, SLOW]
        return [1.5, 0.4, 2.5] - state - [losses.sum(), *losses]

    chlorine = fsolve(balance, np.ones(3))[0]
    assert values(result, "T") == pytest.approx([chlorine, 40 * (1.5 - chlorine), 21 * (1.5 - chlorine)], rel=1e-5)


@pytest.mark.parametrize("mixing", MIXINGS)
def test_tanks_use_up_the_reactants(tmp_path, mixing):
    """With quick reactions all the demand is met, once, however long the water is stored."""
    law = LAW | {"fast_l_mg_h": 1e4, "slow_l_mg_h": 50, "slow_mg_l": 0.3}
    result = wq_trace.run(write_inp(tmp_path, TOWN + f"[MIXING] | T {mixing}"), quality_step=900, **law, **YIELDS)
    for node in ("T", "J2"):
        assert values(result, node) == pytest.approx([0.3, 28, 14.7], rel=1e-3)


@pytest.mark.parametrize("mixing", MIXINGS)
def test_a_settled_run_is_where_a_long_one_ends(tmp_path, mixing):
    path, settings = write_inp(tmp_path, TOWN + f"[MIXING] | T {mixing}"), {"wall": 0.1, "quality_step": 900}
    settings |= LAW | YIELDS | {"haa5_max_ug_l": 6}
    settled, long = wq_trace.run(path, **settings), wq_trace.run(path, hours=1200, **settings)
    assert values(settled, "J2") == pytest.approx(values(long, "J2"), rel=5e-3)
    assert long.summary["mass_balance"]["relative_error"] < 1e-6
    assert at(settled, "J2").haa5_max_ug_l > 6 > at(settled, "J2").haa5_ug_l
    assert 0 < settled.summary["demand_outside_limits"]["haa5_high"]["share_of_water"] < 1


@pytest.mark.parametrize("text", [BLEND, PUMP_LOOP.format(500) + "[JUNCTIONS] | END 0 1 | [PIPES] | P J2 END 99 99 99"])
def test_paths_average_to_the_nodes_chlorine(tmp_path, text):
    path, settings = write_inp(tmp_path, text), {"source_chlorine": 1, "wall": 0.1, **LAW, **YIELDS}
    result, paths = wq_trace.run(path, **settings), wq_trace.paths(path, to="END", top=200, **settings).paths
    assert paths.share @ paths.chlorine_mg_l == pytest.approx(at(result, "END").chlorine_mg_l, rel=1e-6)
    assert result.summary["mass_balance"]["relative_error"] < 1e-6


@pytest.mark.parametrize(
    ("settings", "code"),
    [
        ({"fast_l_mg_h": 0.3, "slow_l_mg_h": 0.01}, "incomplete-law"),
        ({"fast_mg_l": 0.4, "slow_mg_l": 2}, "incomplete-law"),
        ({**LAW, "fast_mg_l": None, "sources": {"W": {"fast_mg_l": 1}}}, "incomplete-law"),
        ({**LAW, "slow_l_mg_h": None}, "bad-setting"),
        ({**LAW, "disinfectant": "chloramine"}, "rival-laws"),
        ({**LAW, "kd": -5, "k0": -2}, "rival-laws"),
    ],
)
def test_half_a_law_or_two_are_refused(tmp_path, settings, code):
    with pytest.raises(wq_trace.InputError) as refusal:
        wq_trace.run(write_inp(tmp_path, BLEND), source_chlorine=1, **settings)
    assert refusal.value.notice.code == code


def test_a_bottle_at_hours_in_any_order():
    chlorine, used, exposure = bottle([17.45, 0, 200, 17.45], 1.5, **LAW)
    for position, hours in ((0, 17.45), (2, 200), (3, 17.45)):
        expected = aged([1.5, 0, 0, 0.4, 2.5, 0], hours)
        assert [chlorine[position], 40 * used[position], exposure[position]] == pytest.approx(expected[[0, 1, 5]], 1e-5)
    assert (chlorine[1], used[1]) == (1.5, 0)


def test_a_town_with_two_tanks_settles():
    law = {"fast_l_mg_h": 0.1, "slow_l_mg_h": 0.004, "fast_mg_l": 0.3, "slow_mg_l": 1.5}
    town = Path(__file__).parents[2] / "data" / "town.inp"
    balance = wq_trace.run(town, source_chlorine=1.2, wall=0.05, thm_yield=35, **law).summary["mass_balance"]
    assert balance["stored_at_end"] == pytest.approx(balance["stored_at_start"], rel=1e-4)


@pytest.mark.parametrize(
    "settings, code, is_said",
    [
        ({"wall": 0.1, "thm_yield": 30}, "yield-without-bulk", True),
        ({"bulk": 0.1, "thm_yield": 30}, "yield-without-bulk", False),
        ({"fitted_range": {}}, "one-water", True),
        ({"fitted_range": {}, "sources": {"B": {"slow_mg_l": 0.5}}}, "one-water", False),
    ],
)
def test_a_law_that_may_not_suit_the_water_is_named(tmp_path, settings, code, is_said):
    text = "[JUNCTIONS] | J 0 10 | [RESERVOIRS] | A 50 | B 50 | [PIPES] | P A J 900 200 120 | Q B J 900 200 120 | "
    law = {"fast_rate": 0.2, "slow_rate": 0.01, "fast_reactant": 0.3, "slow_reactant": 2} if code == "one-water" else {}
    result = wq_trace.run(write_inp(tmp_path, text), source_chlorine=1, **law, **settings)
    assert (code in {each.code for each in result.notices}) == is_said
