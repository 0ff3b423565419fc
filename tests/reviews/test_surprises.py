"""Expectations, their intervals, shared routes and trends."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.stats import theilslopes

import wq_trace
from wq_trace.examples import example_folder
from wq_trace.reviews.expectations import with_expectations
from wq_trace.reviews.trends import seasonal_slope

RATES = {"bulk": 1.0, "wall": 0.0, "theta": 1.06}
DAYS_OLD = {"R": 0, "A": 0.25, "B": 0.5, "C": 0.75, "D": 0.5}


def monthly(months=12, seed=0, noise=0.01):
    """First-order decay in closed form, with a dose and a temperature of each month's own."""
    rng, rows = np.random.default_rng(seed), []
    for day in pd.date_range("2024-01-01", periods=months, freq="MS").strftime("%Y-%m-%d"):
        dose, celsius = rng.uniform(0.8, 1.5), round(rng.uniform(5, 25), 1)
        for site, age in DAYS_OLD.items():
            value = dose * np.exp(-age * 1.06 ** (celsius - 20)) + rng.normal(0, noise) * bool(age)
            rows.append((site, day, value, celsius))
    return pd.DataFrame(rows, columns=["site", "date", "chlorine_mg_l", "temperature_c"])


def test_each_round_is_modelled_from_its_own_inlet_and_temperature(fork):
    rounds = wq_trace.review(fork, monthly(noise=0), source_chlorine=0.3, temperature=30, **RATES).rounds
    taps, inlets = rounds[rounds.site != "R"], rounds[rounds.site == "R"]
    assert taps.expected.to_numpy() == pytest.approx(taps.observed.to_numpy(), abs=1e-4)
    assert len(inlets) == 12 and inlets.expected.isna().all() and not rounds.surprising.any()


@pytest.mark.parametrize("model", [RATES | {"source_chlorine": 1}, {}])
def test_an_expectation_sees_neither_its_own_round_nor_later_ones(model, fork):
    samples = monthly()
    samples.loc[samples.date == "2024-07-01", "temperature_c"] = np.nan
    samples = samples if model else samples[samples.site != "R"]
    changed = samples.copy()
    changed.loc[(changed.date >= "2024-07-01") & (changed.site != "R"), "chlorine_mg_l"] *= 0.4
    changed.loc[changed.date > "2024-07-01", "temperature_c"] = 30
    before, *others = (
        wq_trace.review(fork, each, **model).rounds.query("start <= '2024-07-01'")[["expected", "lower", "upper"]]
        for each in (samples, changed, samples[samples.date <= "2024-07-01"])
    )
    assert before.expected.count() >= 24
    for other in others:
        pd.testing.assert_frame_equal(before, other)


def test_a_steady_error_is_learnt_and_a_fault_is_not(fork):
    samples = monthly()
    samples.loc[samples.site == "D", "chlorine_mg_l"] -= 0.15
    samples.loc[samples.site.isin(["B", "C"]) & (samples.date >= "2024-11-01"), "chlorine_mg_l"] -= 0.25
    review = wq_trace.review(fork, samples, **RATES)
    assert review.rounds[review.rounds.strong][["start", "site"]].to_numpy().tolist() == [
        [day, site] for day in ("2024-11-01", "2024-12-01") for site in "BC"
    ]
    last = review.rounds.iloc[-1]
    assert (last.site, last.expected - last.modelled) == ("D", pytest.approx(-0.15, abs=0.01))
    (route,) = review.summary["shared_routes"]
    assert (sorted(route["sites"]), route["links"], route["share"]) == (["B", "C"], ["AB"], pytest.approx(1))


def test_sites_that_share_only_the_trunk_main_have_no_route(fork):
    samples = monthly()
    samples.loc[samples.site.isin(["C", "D"]) & (samples.date == "2024-12-01"), "chlorine_mg_l"] -= 0.25
    summary = wq_trace.review(fork, samples, **RATES).summary
    assert len(summary["surprises"]) == 2 and not summary["shared_routes"]


@pytest.mark.parametrize(
    ("quantity", "level", "noise"), [("chlorine_mg_l", 1, 0.03), ("chlorine_mg_l", 1, 0.15), ("thm_ug_l", 50, 4)]
)
def test_intervals_hold_nineteen_in_twenty(quantity, level, noise):
    rng = np.random.default_rng(1)
    means = pd.MultiIndex.from_product([range(30), range(20)], names=["round", "site"]).to_frame(index=False)
    observed = level * rng.uniform(0.8, 1.2, 20)[means.site] + rng.normal(0, noise, len(means))
    means = means.assign(quantity=quantity, observed=observed, modelled=level, inlet=False, below_detection=False)
    assert 0.02 < with_expectations(means.assign(at_least=False)).surprising.mean() < 0.08


def test_summer_is_no_trend_and_a_drift_is():
    days = pd.date_range("2021-04-01", periods=36, freq="MS")
    season = pd.Series(50 - 20 * np.cos(days.month.to_numpy() * np.pi / 6), days)
    assert seasonal_slope(season) == (0, "level")
    assert seasonal_slope(season + np.arange(36) / 4) == (pytest.approx(3), "rising")
    assert seasonal_slope(season[:14])[1] == ""
    julys = pd.Series([50, 47, 48, 41, 39, 40, 33], pd.date_range("2018-07-01", periods=7, freq="12MS"))
    assert seasonal_slope(julys) == (pytest.approx(theilslopes(julys).slope), "falling")


@pytest.mark.long
def test_the_towns_planted_surprise_and_summer_problem(command, tmp_path):
    data = example_folder()
    tables = [data / f"town_{name}.csv" for name in ("samples", "2025-08", "2025-09")]
    options = ["--sites", data / "town_sites.csv", "--study", data / "town.toml", "--bulk", 0.2, "--wall", 0.03]
    done = command("review", data / "town.inp", *tables, *options, "--out", tmp_path)
    summary = json.loads((tmp_path / "review.json").read_text())
    low = {each["site"] for each in summary["surprises"] if each["strong"] and each["quantity"] == "chlorine_mg_l"}
    assert low == {"Orchard School", "Mill Lane Clinic"} and done.status == 0 and "Orchard-main" in done.out
    assert [each["links"] for each in summary["shared_routes"] if each["quantity"] == "chlorine_mg_l"] == [
        ["Orchard-main"]
    ]
    over = pd.read_csv(tmp_path / "compliance.csv").query("result == 'exceeded' and quantity == 'thm_ug_l'")
    assert set(over.site) == {"Hilltop Care Home"} and "2025-Q3" in set(over.period)
