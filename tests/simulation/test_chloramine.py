import numpy as np
import pytest
from chloramine import largest_gap
from networks import ONE_PIPE, PIPE_H, at, write_inp
from scipy.integrate import solve_ivp

import wq_trace
from wq_trace.kinetics.chloramine import chloramine_rate_l_mg_h

WATER = {"ph": 7.6, "temperature_c": 25, "alkalinity_mg_l_caco3": 120, "free_ammonia_mg_l_n": 0.2}
CHLORAMINE = {"disinfectant": "chloramine", "source_chlorine": 3, **WATER}
# J2's water is about 200 hours old.
LONG = ONE_PIPE + "[JUNCTIONS] | J2 0 0.1 | [PIPES] | P2 J1 J2 1000 300 120 | [OPTIONS] | DIFFUSIVITY 0 | "


def codes(result):
    return {each.code for each in result.notices}


@pytest.mark.parametrize("water", [(7.5, 25, 100, 0.2), (8, 20, 100, 0.1), (8.3, 25, 200, 0.4), (9, 10, 50, 0.05)])
def test_the_law_follows_the_full_reaction_scheme(water):
    assert abs(largest_gap(*water)) < 0.15


@pytest.mark.parametrize("mode", ["steady", "settled"])
def test_its_own_decay_the_first_order_term_and_the_wall_add(tmp_path, mode):
    rate = chloramine_rate_l_mg_h(**WATER)

    def slopes(_, state):
        used = rate * state[0] ** 2 + 0.05 / 24 * state[0]
        return [-used - 4 * 0.01 / 0.3 / 24 * state[0], 5 * used]

    expected = solve_ivp(slopes, (0, PIPE_H * (100 + 1 / 1.01)), [3, 0], rtol=1e-10, atol=1e-12).y[:, -1]
    path = write_inp(tmp_path, LONG + "[REACTIONS] | GLOBAL BULK -1")
    result = wq_trace.run(path, mode=mode, bulk=0.05, wall=0.01, haa5_yield_ug_mg=5, **CHLORAMINE)
    found = at(result, "J2")[["chlorine_mg_l", "haa5_ug_l"]].to_numpy(float)
    assert found == pytest.approx(expected, rel=1e-6 if mode == "steady" else 1e-3)
    assert not {code for code in codes(result) if "chloramine" in code}


def test_the_files_bulk_rate_is_set_aside_and_assumptions_are_said(tmp_path):
    path = write_inp(tmp_path, LONG + "[REACTIONS] | GLOBAL BULK -1")
    result = wq_trace.run(path, disinfectant="chloramine", ph=7.2)
    rate = chloramine_rate_l_mg_h(7.2, 20, 100, 0.1)
    assert at(result, "J1").chlorine_mg_l == pytest.approx(1 / (1 + rate * PIPE_H / 1.01))
    assert {"chloramine-assumed", "chloramine-range", "no-chloramine-demand"} <= codes(result)
    assert result.summary["basis"] == "assumed"


def test_thm_is_a_fifth_of_what_the_same_exposure_to_free_chlorine_forms(tmp_path):
    result = wq_trace.run(write_inp(tmp_path, ONE_PIPE), thmfp=110, source_thm=10, **CHLORAMINE)
    rate = chloramine_rate_l_mg_h(**WATER)
    exposure = np.log1p(3 * rate * PIPE_H) / rate
    formed = 100 - (100**-0.618 + 0.618 * 0.00851 * 1.078**5 * exposure) ** (-1 / 0.618)
    assert at(result, "J1").thm_ug_l == pytest.approx(10 + formed / 5)


@pytest.mark.parametrize(
    ("more", "expected"),
    [({}, ["unlikely", "likely"]), ({"temperature_c": 10}, ["unlikely", "possible"])],
)
def test_limits_and_the_indication_of_nitrification(tmp_path, more, expected):
    result = wq_trace.run(write_inp(tmp_path, LONG), bulk=0.3, **CHLORAMINE | more)
    assert [at(result, node).nitrification_indication for node in ("J1", "J2")] == expected
    assert result.summary["nitrification_likely"]["nodes"] == expected.count("likely")
    low = result.summary["demand_outside_limits"]["chlorine_low"]
    assert (low["limit"], low["nodes"]) == (0.5, 1)
