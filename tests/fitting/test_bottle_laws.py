"""The choice of law, and the yields, on readings that SciPy integrated."""

import json

import numpy as np
import pandas as pd
import pytest
from networks import ONE_PIPE, PIPE_H, at, write_inp
from scipy.integrate import solve_ivp

import wq_trace
from wq_trace.kinetics.chloramine import chloramine_rate_l_mg_h

REACTANTS = {"fast_l_mg_h": 0.2, "slow_l_mg_h": 0.004, "fast_mg_l": 0.4, "slow_mg_l": 1.8}
YIELDS = {"thm_yield_ug_mg": 35.0, "haa5_yield_ug_mg": 20.0}
HOURS = (0, 1, 3, 8, 24, 48, 72, 120, 240)
BOTTLES = ((20, 0.8), (20, 1.5), (20, 3.0), (10, 1.5))  # °C, mg/L


def readings(bottles=BOTTLES, hours=HOURS, first=0.0, second=lambda celsius: 0.0, reactants=REACTANTS, noise=0.0):
    fast_rate, slow_rate, *demands = reactants.values() if reactants else (0, 0, 0, 0)

    def change(_, state, celsius):
        chlorine, fast, slow = state
        rates = 1.07 ** (celsius - 20) * chlorine * np.array([fast_rate * fast, slow_rate * slow, first / 24])
        return -rates.sum() - second(celsius) * chlorine**2, -rates[0], -rates[1]

    tables, random = [], np.random.default_rng(4)
    for celsius, dose in bottles:
        left = solve_ivp(change, (0, hours[-1]), (dose, *demands), t_eval=hours, args=(celsius,), rtol=1e-9).y[0]
        columns = {"bottle": f"{dose} at {celsius}", "hour": hours, "temperature_c": celsius}
        columns["chlorine_mg_l"] = (left + random.normal(0, noise, len(hours))).clip(0)
        tables.append(pd.DataFrame(columns).assign(thm_ug_l=35 * (dose - left), haa5_ug_l=3 + 20 * (dose - left)))
    return pd.concat(tables, ignore_index=True)


def chlorine_only(table):
    return table.drop(columns=["thm_ug_l", "haa5_ug_l"])


def codes(fit):
    return {each["code"] for each in fit["notices"]}


def test_two_reactants_and_both_yields_are_recovered_and_hold_in_a_pipe(tmp_path, command):
    readings().to_csv(tmp_path / "table.csv", index=False)
    done = command("bottles", tmp_path / "table.csv", "--out", tmp_path / "fit")
    assert done.status == 0
    fit = json.loads((tmp_path / "fit/fit.json").read_text(encoding="utf-8"))
    true = REACTANTS | YIELDS | {"theta": 1.07}
    assert {name: fit["parameters"][name]["value"] for name in true} == pytest.approx(true, rel=2e-3)
    assert (fit["law"], fit["thm_law"]) == ("two-reactant", "yield")
    assert fit["parameters"]["bulk_per_day"]["value"] > 0
    assert fit["fitted_range"] == {"dose_mg_l": [0.8, 3.0], "temperature_c": [10, 20]}
    first, _, chosen = fit["comparison"]
    assert chosen["left_out_rmse"] < 1e-3 < 0.1 < first["left_out_rmse"]

    network, study = write_inp(tmp_path, ONE_PIPE), tmp_path / "fit/study.toml"
    node = at(wq_trace.run(network, study=study, temperature=14, source_chlorine=2, source_haa5=3), "J1")
    bottle = readings([(14, 2.0)], (0, PIPE_H)).iloc[-1]
    for name in ("chlorine_mg_l", "thm_ug_l", "haa5_ug_l"):
        assert getattr(node, name) == pytest.approx(bottle[name], rel=0.003)
    assert "outside-calibration" in codes(wq_trace.run(network, study=study, temperature=14, source_chlorine=9).summary)


@pytest.mark.parametrize(
    ("truth", "law", "study"),
    [
        ({"first": 0.3}, "bulk", {"bulk_per_day": 0.3, "bulk_order": 1}),
        ({"second": lambda celsius: 0.01}, "second-order", {"bulk_per_day": 0.24, "bulk_order": 2}),
    ],
)
def test_a_simpler_law_is_kept_where_it_is_true(truth, law, study):
    found = wq_trace.bottles(chlorine_only(readings(BOTTLES[:3], reactants=None, noise=0.02, **truth)))
    assert found.fit["law"] == law
    assert found.study.model_dump(include=set(study)) == pytest.approx(study, rel=0.05)
    assert not found.study.has_reactants


def test_a_forced_law_is_used_and_its_doubts_are_told():
    one_dose = chlorine_only(readings([(12, 1.5)]))
    forced = wq_trace.bottles(one_dose, model="two-reactant")
    assert forced.study.has_reactants
    assert (forced.study.rates_at_c, forced.fit["comparison"][2]["left_out_rmse"]) == (12, None)
    assert {"one-dose", "one-temperature"} <= codes(forced.fit)
    kept = wq_trace.bottles(one_dose, model="bulk")
    assert not kept.study.has_reactants
    assert ["model"] in [each["settings"] for each in kept.fit["notices"] if each["code"] == "not-first-order"]
    with pytest.raises(wq_trace.FitError, match="too few"):
        wq_trace.bottles(one_dose[:5], model="two-reactant")


def test_chloramine_has_only_its_first_order_term_fitted():
    table = readings(
        [(10, 3.0), (25, 2.0)], first=0.03, second=lambda c: chloramine_rate_l_mg_h(8.2, c, 80, 0.15), reactants=None
    )
    study = wq_trace.bottles(table, disinfectant="chloramine", ph=8.2, alkalinity=80, free_ammonia=0.15).study
    assert (study.bulk_per_day, study.theta, study.thm_yield_ug_mg) == pytest.approx((0.03, 1.07, 35), rel=2e-3)
    assert (study.disinfectant, study.ph) == ("chloramine", 8.2)


@pytest.mark.parametrize(
    "options",
    [
        {"model": "two reactants"},
        {"thm_law": "linear"},
        {"thm_law": "yield", "thmfp": 60},
        {"ph": 8},
        {"disinfectant": "chloramine", "model": "two-reactant"},
        {"disinfectant": "chloramine", "fit_thmfp": True},
    ],
)
def test_options_that_do_not_go_together_are_refused(options):
    with pytest.raises(wq_trace.InputError) as refusal:
        wq_trace.bottles("never read.csv", **options)
    assert refusal.value.notice.code in ("bad-setting", "rival-laws")


def test_the_measured_bottles_need_two_reactants(shared):
    fit = wq_trace.bottles(shared / "field/bottles/chlorine_ph7.csv").fit
    first, _, chosen = fit["comparison"]
    assert fit["law"] == "two-reactant"
    assert fit["quantities"]["chlorine_mg_l"]["rmse"] <= 0.03
    assert first["rmse"] == pytest.approx(0.110, abs=0.002)
    assert chosen["left_out_rmse"] < first["left_out_rmse"] / 2
