import json
import math

import numpy as np
import pandas as pd
import pytest
from networks import PIPE_H, write_inp

import wq_trace
from wq_trace.fitting.campaigns import dated_rounds
from wq_trace.samples import read_samples

CHAIN = (
    "[JUNCTIONS] | J1 0 0 | J2 0 0 | J3 0 0 | J4 0 10 | [RESERVOIRS] | R 50 | [QUALITY] | R 1 | [PIPES] | "
    "P1 R J1 1000 300 120 | P2 J1 J2 1000 300 120 | P3 J2 J3 1000 300 120 | P4 J3 J4 1000 300 120 | "
)
MONTHS = {"2025-01-14": (6, 0.6), "2025-03-11": (10, 0.9), "2025-05-13": (16, 0.7), "2025-08-12": (24, 1.2)}


@pytest.fixture
def chain(tmp_path):
    return wq_trace.read_network(write_inp(tmp_path, CHAIN))


def visit(day, celsius, dose, per_day=2.0):
    kept = math.exp(-per_day * 1.07 ** (celsius - 20) * PIPE_H / 24)
    values = [dose * kept**pipes for pipes in range(5)]
    nodes = ["R", "J1", "J2", "J3", "J4"]
    return pd.DataFrame({"node": nodes, "date": day, "temperature_c": celsius, "chlorine_mg_l": values})


def months(days=tuple(MONTHS)):
    return pd.concat([visit(day, *MONTHS[day]) for day in days], ignore_index=True)


def values(fit):
    return {name: found["value"] for name, found in fit["parameters"].items()}


def rounds_of(network, times, rounds="auto"):
    table = pd.DataFrame({"node": "J1", "date": pd.DatetimeIndex(times).astype(str), "chlorine_mg_l": 0.5})
    samples = dated_rounds(network, wq_trace.Settings(), [read_samples(table, network).table], {}, rounds)[0]
    return samples.groupby("campaign").size().tolist()


def test_one_file_of_months_gives_each_its_inlet_and_temperature(chain, command, tmp_path):
    months().sample(frac=1, random_state=0).to_csv(tmp_path / "year.csv", index=False)
    assert command("calibrate", chain.name, tmp_path / "year.csv", "--model", "bulk", "--out", tmp_path).status == 0
    fit = json.loads((tmp_path / "fit.json").read_text())
    assert values(fit) == pytest.approx({"bulk_per_day": 2, "theta": 1.07}, rel=1e-3)
    assert {each["name"]: (each["temperature_c"], *each["doses_mg_l"]) for each in fit["campaigns"]} == MONTHS
    assert fit["later"]["rounds"] == ["2025-08-12"] and fit["later"]["rmse"] < 0.002 < fit["later"]["rmse_before"]
    assert "later rounds left out" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_the_later_rounds_error_comes_from_a_fit_that_did_not_see_them(chain):
    changed, expected = visit("2025-10-14", 20, 1.0, per_day=4), visit("2025-10-14", 20, 1.0)
    fit = wq_trace.calibrate(chain, pd.concat([months(), changed]), model="bulk").fit
    gaps = (changed.chlorine_mg_l - expected.chlorine_mg_l)[1:]
    assert fit["later"]["rmse"] == pytest.approx(np.sqrt((gaps**2).mean()), rel=0.05)
    assert fit["verdict"]["grade"] != "good"


@pytest.mark.parametrize(
    ("rounds", "sizes"), [("auto", [31, 28, 31, 1]), ("month", [31, 28, 31, 1]), ("quarter", [90, 1]), ("file", [91])]
)
def test_unbroken_sampling_is_split_by_the_calendar(chain, rounds, sizes):
    assert rounds_of(chain, pd.date_range("2025-01-01", "2025-04-01"), rounds) == sizes


def test_a_round_may_straddle_two_months_and_ends_at_a_gap(chain):
    days = ["2025-01-30", "2025-01-31", "2025-02-03", "2025-02-20", "2025-02-21"]
    assert (rounds_of(chain, days), rounds_of(chain, days, "week")) == ([3, 2], [2, 1, 2])


def test_a_round_without_an_inlet_sample_takes_its_neighbours(chain):
    table = pd.concat([visit(f"2025-03-{day:02}", 20, dose) for day, dose in ((1, 0.6), (11, 0.7), (31, 0.9))])
    fit = wq_trace.calibrate(chain, table[(table.node != "R") | (table.date != "2025-03-11")], model="bulk").fit
    assert fit["campaigns"][1]["doses_mg_l"] == [0.7] and "round-filled" in [each["code"] for each in fit["notices"]]


def test_a_logger_does_not_outweigh_grab_samples(chain):
    grabs = visit("2025-03-03 09:00", 20, 1.0)
    times = pd.date_range("2025-03-03", periods=960, freq="15min").astype(str)
    high = grabs.chlorine_mg_l[4] + 0.1 + np.random.default_rng(0).normal(0, 0.01, len(times))
    logger = pd.DataFrame({"node": "J4", "date": times, "chlorine_mg_l": high})
    fit = wq_trace.calibrate(chain, pd.concat([grabs[:4], logger]), model="bulk", folds=0).fit

    def best_rate(weight):
        rates, hours = np.linspace(0, 3, 3001)[:, None], PIPE_H * np.arange(1, 5)
        errors = np.exp(-rates * hours / 24) - [*grabs.chlorine_mg_l[1:4], high.mean()]
        return rates[(errors**2 @ [1, 1, 1, weight]).argmin(), 0]

    assert fit["n"] == 3 + 10 and best_rate(2) < values(fit)["bulk_per_day"] < best_rate(1)


@pytest.mark.parametrize("known", [1, 3])
def test_an_earlier_study_does_not_hide_the_new_rounds_conditions(chain, known):
    earlier = wq_trace.calibrate(chain, months(list(MONTHS)[:known]), model="bulk", folds=0).study
    fit = wq_trace.calibrate(chain, months(), study=earlier, model="bulk", folds=0).fit
    assert fit["rmse"] < 1e-3 and values(fit)["theta"] == pytest.approx(1.07, rel=1e-3)


def test_a_rate_option_does_not_bring_back_the_earlier_conditions(chain):
    earlier = wq_trace.calibrate(chain, visit("2025-01-14", 10, 1.0), model="bulk", folds=0).study
    fit = wq_trace.calibrate(chain, visit("2025-08-12", 22, 1.5), study=earlier, theta=1.07, model="bulk", folds=0).fit
    assert fit["rates_at_c"] == 10 and values(fit) == pytest.approx({"bulk_per_day": 2 / 1.07**10}, rel=1e-3)


def test_a_dose_stated_for_a_new_campaign_beats_the_earlier_inlets(chain):
    earlier = wq_trace.calibrate(chain, visit("2025-01-14", 20, 1.0), model="bulk", folds=0).study
    table, stated = visit("2025-08-12", 20, 1.5)[1:].assign(campaign="new"), {"new": {"source_chlorine_mg_l": 1.5}}
    assert wq_trace.calibrate(chain, table, study=earlier, campaigns=stated, model="bulk", folds=0).fit["rmse"] < 1e-3


def test_a_fitted_theta_is_fitted_again_after_a_calibration_that_kept_it(chain):
    study = None
    for table in (months(), visit("2025-10-14", 20, 1.0), months()):
        found = wq_trace.calibrate(chain, table, study=study, model="bulk", folds=0)
        study = found.study
    assert "theta" in values(found.fit)


def test_rounds_alike_in_temperature_still_carry_over_to_summer(chain):
    winter = pd.concat([visit("2025-01-14", 10, 1.0), visit("2025-02-14", 11, 1.0)])
    found = wq_trace.calibrate(chain, winter, model="bulk", folds=0, temperature=20)
    summer = wq_trace.run(chain, study=found.study, temperature=25).nodes.chlorine_mg_l.min()
    assert summer == pytest.approx(visit("2025-08-12", 25, 1.0).chlorine_mg_l.min(), rel=1e-3)
    assert "20 °C that is given is not used" in str(found.fit["warnings"])


def test_a_fit_on_mean_flows_still_maps_the_daily_lows(tmp_path, monkeypatch):
    monkeypatch.setattr("wq_trace.fitting.campaigns._MOST_VERTICES", 1)
    path = write_inp(tmp_path, CHAIN.replace("J4 0 10", "J4 0 10 D") + "[PATTERNS] | D 0.5 1.5 | ")
    found = wq_trace.calibrate(path, months(), model="bulk", folds=0, out=tmp_path / "fit")
    assert found.fit["mode"] == "steady"
    assert wq_trace.run(path, study=tmp_path / "fit/study.toml").mode == "settled"


def test_rounds_that_cannot_be_made_are_refused_or_said(chain):
    with pytest.raises(wq_trace.InputError, match="week, month, quarter"):
        wq_trace.calibrate(chain, months(), rounds="year")
    fit = wq_trace.calibrate(chain, months().drop(columns="date")[:5], rounds="week", model="bulk", folds=0).fit
    assert ["rounds"] in [list(each["settings"]) for each in fit["notices"] if each["code"] == "setting-unused"]


def test_sites_and_inlets_go_by_the_tables_names(chain):
    sites = pd.DataFrame({"site": ["Works", "Mill", "Inn", "Farm"], "node": ["J1", "J2", "J3", "J4"]})
    table = visit("2025-03-03", 20, 1.0)[1:].drop(columns="node").assign(site=sites.site.to_numpy())
    fit = wq_trace.calibrate(chain, table, sites=sites, inlet="Works", model="bulk", folds=0).fit
    assert fit["n"] == 3 and fit["campaigns"][0]["doses_mg_l"] == [round(table.chlorine_mg_l.iloc[0], 3)]
    assert any(f"Site {each.site} ({each.node})" in str(fit["verdict"]) for each in sites.itertuples())
