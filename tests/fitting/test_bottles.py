"""Bottle fits must recover the values behind numerically integrated readings."""

import json
import math
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from networks import ONE_PIPE, PIPE_H, at, write_inp

import wq_trace

DATA = Path(__file__).parents[2] / "data"
MAKER = runpy.run_path(str(DATA / "make_bottles.py"))
TRUE, readings, with_noise = MAKER["TRUE_VALUES"], MAKER["readings"], MAKER["with_noise"]


@pytest.fixture
def fit(tmp_path):
    def fitted(table, model="bulk", **options):
        path = tmp_path / "table.csv"
        path.write_text(table if isinstance(table, str) else table.to_csv(index=False), encoding="utf-8", newline="")
        return wq_trace.bottles(path, model=model, **options).fit

    return fitted


def values(fit):
    return {name: entry["value"] for name, entry in fit["parameters"].items() if name not in fit["not_in_study"]}


def said(fit):
    return " ".join(fit["warnings"])


@pytest.mark.parametrize("exposure", ["integrated", "inlet"])
@pytest.mark.parametrize("seed", range(3))
def test_exact_readings_give_the_true_values(fit, seed, exposure):
    random = np.random.default_rng(seed)
    true = {name: value * random.uniform(0.6, 1.4) for name, value in TRUE.items()}
    true |= {"theta": random.uniform(1.02, 1.1), "mu": random.uniform(1.02, 1.1)}
    table = readings(true, first_thm=5.0 * seed, exposure=exposure)
    found = fit(table, fit_thmfp=True, thm_exposure=exposure)
    assert values(found) == pytest.approx(true, rel=1e-3)
    assert found["warnings"] == []


@pytest.mark.long
def test_standard_errors_match_the_scatter_of_repeated_tests(fit):
    exact = readings(bottles={"cold": (8, 2.0), "warm": (25, 1.5)})
    fits = [fit(with_noise(exact, seed), thmfp=64)["parameters"] for seed in range(30)]
    for name in ("bulk_per_day", "theta", "k20", "m", "mu"):
        scores = [(each[name]["value"] - TRUE[name]) / each[name]["stderr"] for each in fits]
        assert 0.65 < np.sqrt(np.mean(np.square(scores))) < 1.5
        assert sum(each[name]["lower"] < TRUE[name] < each[name]["upper"] for each in fits) >= 25


def test_the_formation_potential_is_the_72_hour_reading_at_20_degrees(fit):
    table = with_noise(readings(), 1)
    found = fit(table)
    assert values(found)["thmfp_ug_l"] == pytest.approx(
        table.query("hour == 72 and temperature_c == 20").thm_ug_l.mean()
    )
    assert found["fixed"] == ["thmfp_ug_l"]
    assert ["fit_thmfp"] in [each["settings"] for each in found["notices"]]  # these bottles are still forming THM then


def test_one_temperature_fits_neither_theta_nor_mu(fit):
    found = fit(readings(bottles={"A": (10, 2.0)}), thmfp=64)
    assert "theta" not in values(found)
    assert values(found)["bulk_per_day"] == pytest.approx(0.78 * 1.06**-10)
    assert values(found)["k20"] == pytest.approx(TRUE["k20"], rel=1e-4)
    assert "not at 20 °C" in said(found)
    assert "published factor of 1.078" in said(found)


@pytest.mark.parametrize(
    "relabel",
    [
        lambda table: table.drop(columns="bottle"),
        lambda table: table.assign(bottle="1"),  # one label used at every temperature
        lambda table: table.assign(bottle=range(len(table))),  # a bottle opened for each reading
    ],
)
def test_bottles_are_told_apart_by_temperature(fit, relabel):
    found = fit(relabel(readings(bottles={"A": (5, 2.0), "B": (20, 1.0)})), thmfp=64)
    assert values(found) == pytest.approx(TRUE, rel=1e-4)


def test_units_in_headers_are_converted():
    table = readings()
    columns = {"Flask": table.bottle, "Time (min)": 60 * table.hour, "Temp (°C)": table.temperature_c}
    columns |= {"Free chlorine (mg/L)": table.chlorine_mg_l, "TTHM (mg/L)": table.thm_ug_l / 1000}
    assert values(wq_trace.bottles(pd.DataFrame(columns), thmfp=64).fit) == pytest.approx(TRUE, rel=1e-4)


def test_chlorine_alone_from_a_european_spreadsheet(fit):
    found = fit("hour;temperature_c;chlorine_mg_l\n0;20;1,6\n24;20;0,8\n48;20;0,4\n72;20;0,2\n96;20;<0,15\n")
    assert values(found) == pytest.approx({"bulk_per_day": math.log(2)})
    assert "only 4 readings" in said(found)
    assert "detection" in said(found)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda table: table.assign(chlorine_mg_l=1 + table.hour / 200), "The bulk rate stopped at its bound"),
        (lambda table: table.assign(chlorine_mg_l=2 / (1 + table.hour / 4)), "does not follow first-order"),
        (lambda table: table.assign(thm_ug_l=table.thm_ug_l.where(table.hour == 72)), "do not determine"),
        (lambda table: with_noise(table[table.hour <= 8], 3), "cannot separate"),
        (lambda table: table.assign(thm_ug_l=table.thm_ug_l.where(table.index == 3)), "too few THM"),
        (lambda table: table.drop(columns="temperature_c"), "20 °C"),
    ],
)
def test_weak_readings_are_warned_of(fit, change, words):
    table = readings(bottles=dict.fromkeys("ABCDE", (20, 2.0)))
    assert words in said(fit(change(table), fit_thmfp=True))


@pytest.mark.parametrize(
    ("change", "options", "words"),
    [
        (lambda table: table.drop(columns="hour"), {}, "hour"),
        (lambda table: table.assign(hour=table.hour - 1), {}, "line 2"),
        (lambda table: table.assign(chlorine_mg_l="high"), {}, "line 2"),
        (lambda table: table.assign(temperature_c=68), {}, "°C"),
        (lambda table: table[table.hour < 72], {}, "72 hours"),
        (lambda table: table.assign(chlorine_mg_l=table.chlorine_mg_l.where(table.bottle != "B")), {}, "'B'"),
        (lambda table: table, {"thmfp": 60, "fit_thmfp": True}, "Drop one"),
        (lambda table: table, {"thmfp": 0}, "above 0"),
        (lambda table: table, {"thm_exposure": "outlet"}, r"\[thm_exposure="),
    ],
)
def test_bad_input_is_refused(fit, change, options, words):
    with pytest.raises(wq_trace.InputError, match=words):
        fit(change(readings()), **options)


def test_two_readings_are_too_few(fit):
    with pytest.raises(wq_trace.FitError, match="too few"):
        fit("hour,temperature_c,chlorine_mg_l\n0,20,1\n24,20,0.5\n")


def test_a_pipe_under_the_study_behaves_like_a_bottle(tmp_path, command):
    out = tmp_path / "fit"
    done = command("bottles", DATA / "bottles.csv", "--out", out, "--fit-thmfp")
    assert (done.status, done.err) == (0, "")
    for name, entry in json.loads((out / "fit.json").read_text(encoding="utf-8"))["parameters"].items():
        assert name == "thm_yield_ug_mg" or abs(entry["value"] - TRUE[name]) < 3 * entry["stderr"]
        assert name in done.out
    assert len(pd.read_csv(out / "residuals.csv")) == 90
    assert (out / "bottles.png").read_bytes().startswith(b"\x89PNG")
    node = at(wq_trace.run(write_inp(tmp_path, ONE_PIPE), study=out / "study.toml", temperature=28), "J1")
    bottle = readings(bottles={"pipe": (28, 1.0)}, hours=(0, PIPE_H)).iloc[-1]
    assert (node.chlorine_mg_l, node.thm_ug_l) == pytest.approx((bottle.chlorine_mg_l, bottle.thm_ug_l), rel=0.02)
