import json
import math

import fitting as benchmark
import numpy as np
import pandas as pd
import pytest
from networks import PIPE_H, write_inp

import wq_trace

DISTRICT = benchmark.DISTRICT
SITES = [f"J{number}" for number in range(4, 83, 6)]
CHAIN = (
    "[JUNCTIONS] | J1 0 0 | J2 0 0 | J3 0 0 | J4 0 10 | DEAD 0 0 | [RESERVOIRS] | R 50 | [QUALITY] | R 1 | [PIPES] | "
    "P1 R J1 1000 300 120 | P2 J1 J2 1000 300 120 | P3 J2 J3 1000 300 120 | P4 J3 J4 1000 300 120 | "
    "P5 J4 DEAD 10 100 120 | "
)


def chain_samples(per_day, source=1.0, hours=PIPE_H):
    values = [source * math.exp(-per_day * pipes * hours / 24) for pipes in range(1, 5)]
    return pd.DataFrame({"node": ["J1", "J2", "J3", "J4"], "chlorine_mg_l": values})


def modelled(columns=("chlorine_mg_l",), **settings):
    nodes = wq_trace.run(DISTRICT, **{"mode": "steady"} | settings).nodes
    return nodes[nodes.node.isin(SITES)][["node", *columns]].reset_index(drop=True)


def value(calibration, name):
    return calibration.fit["parameters"][name]["value"]


def said(calibration, words):
    return any(words in warning for warning in calibration.fit["warnings"])


@pytest.fixture(scope="module")
def campaign(tmp_path_factory):
    return benchmark.epanet_campaign(tmp_path_factory.mktemp("campaign"))


def test_epanets_coefficients_are_recovered_and_the_study_reproduces_the_fit(campaign, command, tmp_path):
    path, samples = campaign
    samples.to_csv(tmp_path / "samples.csv", index=False)
    assert command("calibrate", path, tmp_path / "samples.csv", "--model", "bulk-wall", "--out", tmp_path).status == 0
    fit = json.loads((tmp_path / "fit.json").read_text())
    assert {name: found["value"] for name, found in fit["parameters"].items()} == pytest.approx(benchmark.TRUTH, 0.03)
    assert fit["mode"] == "dynamic" and fit["cv_rmse"] < 0.003
    series = wq_trace.run(path, study=tmp_path / "study.toml").series
    both = pd.read_csv(tmp_path / "residuals.csv").merge(series, on=["node", "hour"])
    assert len(both) == len(samples) and np.allclose(both.predicted, both.chlorine_mg_l, atol=2e-5)


@pytest.mark.long
def test_intervals_cover_the_truth_when_a_sites_samples_share_an_error():
    mean, covered = benchmark.covered_share("wall", site_noise=0.03)["wall_m_per_day"]
    assert mean == pytest.approx(0.15, rel=0.03) and 0.90 <= covered <= 0.99


@pytest.mark.parametrize(
    ("model", "truth"),
    [
        ("bulk", {"bulk_per_day": 2.0}),
        ("wall-zero", {"wall_mg_m2_day": 60.0}),
        ("diameter", {"kd": -3.0, "k0": -1.0}),
        ("roughness", {"roughness_factor": 40.0}),
    ],
)
def test_auto_finds_the_model_that_made_the_samples(model, truth):
    found = wq_trace.calibrate(DISTRICT, modelled(**truth), mode="steady", folds=3)
    assert found.fit["model"] == model
    assert {name: value(found, name) for name in truth} == pytest.approx(truth, rel=1e-3)
    assert "within each fold" in found.fit["cv_note"]


def test_auto_prefers_the_simpler_model_on_a_tie():
    samples = modelled(bulk=2.0)
    samples["chlorine_mg_l"] += np.random.default_rng(1).normal(0, 0.01, len(samples))
    assert len(wq_trace.calibrate(DISTRICT, samples, mode="steady").fit["parameters"]) == 1


def test_groups_are_recovered_and_an_unseen_group_takes_the_common_value(tmp_path):
    path = write_inp(tmp_path, CHAIN + "[TAGS] | LINK P1 iron | LINK P2 iron | LINK P3 pe | LINK P4 pe | LINK P5 spur")
    groups = {"iron": {"tag": "iron", "wall_m_per_day": 0.4}, "pe": {"tag": "pe", "wall_m_per_day": 0.1}}
    found = wq_trace.calibrate(
        path, wq_trace.run(path, groups=groups).nodes[:4][["node", "chlorine_mg_l"]], model="groups", folds=0
    )
    rates = [value(found, f"wall_m_per_day[{group}]") for group in ("iron", "pe", "spur")]
    assert rates == pytest.approx([0.4, 0.1, 0.2], rel=0.03)
    assert said(found, "these groups, which take the common wall rate: spur") and said(
        found, "No sample informs 1 pipe"
    )


def test_campaigns_with_their_own_temperature_demand_and_source(tmp_path):
    path, cold, warm = write_inp(tmp_path, CHAIN), tmp_path / "cold.csv", tmp_path / "warm.csv"
    inlet = pd.DataFrame({"node": ["R"], "chlorine_mg_l": [0.7]})
    pd.concat([inlet, chain_samples(2 * 1.07**-12, 0.7)]).assign(temperature_c=8).to_csv(cold, index=False)
    chain_samples(2 * 1.07**5, 1.2, PIPE_H / 2).to_csv(warm, index=False)
    conditions = {"warm": {"temperature_c": 25, "demand_factor": 2, "source_chlorine_mg_l": 1.2}}
    found = wq_trace.calibrate(path, cold, warm, model="bulk", campaigns=conditions, out=tmp_path / "fit")
    assert (value(found, "bulk_per_day"), value(found, "theta"), found.fit["n"]) == pytest.approx((2, 1.07, 8), 1e-3)
    for name, rows in found.residuals.groupby("campaign"):
        again = wq_trace.run(path, study=tmp_path / "fit" / "study.toml", campaign=name)
        assert again.nodes.chlorine_mg_l[:4].tolist() == pytest.approx(rows.predicted.tolist())


def test_inlet_samples_drive_a_dynamic_run(tmp_path):
    hours = np.arange(0.0, 49)
    inlet = pd.DataFrame({"node": "R", "hour": hours, "chlorine_mg_l": 0.5 + hours / 100})
    kept = math.exp(-2 * PIPE_H / 24)
    tap = pd.DataFrame(
        {"node": "J2", "hour": hours[10:], "chlorine_mg_l": (0.5 + (hours[10:] - 2 * PIPE_H) / 100) * kept}
    )
    found = wq_trace.calibrate(write_inp(tmp_path, CHAIN), pd.concat([inlet, tap]), model="bulk")
    assert value(found, "bulk_per_day") == pytest.approx(1, rel=0.02)


@pytest.mark.parametrize("start", [None, "2026-03-02 00:00"])
def test_a_dated_sample_maps_to_the_cycle_or_to_the_runs_clock(start):
    series = wq_trace.run(DISTRICT, mode="dynamic", hours=96, wall=0.3).series
    taken = series[series.node.isin(SITES) & series.hour.isin([75, 82, 90])]
    times = (pd.Timestamp("2026-03-02") + pd.to_timedelta(taken.hour, unit="h")).dt.strftime("%Y-%m-%d %H:%M")
    samples = pd.DataFrame({"node": taken.node, "date": times, "chlorine_mg_l": taken.chlorine_mg_l})
    found = wq_trace.calibrate(DISTRICT, samples, model="wall", folds=0, start=start)
    assert found.fit["mode"] == ("dynamic" if start else "settled")
    assert set(found.residuals.hour) == ({75, 82, 90} if start else {3, 10, 18})
    assert value(found, "wall_m_per_day") == pytest.approx(0.3, rel=0.01)


def test_a_sample_with_no_time_is_the_cycles_mean():
    found = wq_trace.calibrate(DISTRICT, modelled(mode="settled", wall=0.3), model="wall", folds=0)
    assert found.fit["mode"] == "settled" and value(found, "wall_m_per_day") == pytest.approx(0.3, rel=1e-3)


def test_values_below_detection_are_censored_not_zero(tmp_path):
    path, samples = write_inp(tmp_path, CHAIN), chain_samples(6).astype({"chlorine_mg_l": object})
    samples.loc[2:, "chlorine_mg_l"] = "<0.3"
    found = wq_trace.calibrate(path, samples, model="bulk")
    assert value(found, "bulk_per_day") == pytest.approx(6, rel=0.01)
    assert found.residuals.below_detection.tolist() == [False, False, True, True]


def test_unusable_samples_are_listed_with_the_reason(tmp_path):
    extra = pd.DataFrame({"node": ["DEAD", "J44", "J1"], "chlorine_mg_l": 0.5, "hour": [20, 20, 9000]})
    found = wq_trace.calibrate(
        write_inp(tmp_path, CHAIN), pd.concat([chain_samples(1).assign(hour=20), extra]), model="bulk"
    )
    reasons = dict(zip(found.unused.node, found.unused.reason, strict=True))
    assert "no water" in reasons["DEAD"] and "J4" in reasons["J44"] and "lengthen the run" in reasons["J1"]
    assert found.fit["n"] == 4 and said(found, "could not be used")


def test_a_robust_fit_ignores_an_outlier_and_names_it(campaign):
    path, samples = campaign[0], campaign[1].copy()
    samples["chlorine_mg_l"] += np.random.default_rng(0).normal(0, 0.005, len(samples))
    samples.loc[37, "chlorine_mg_l"] += 3
    plain, robust = (
        wq_trace.calibrate(path, samples, model="wall", bulk=0.8, folds=0, robust=on) for on in (False, True)
    )
    assert value(robust, "wall_m_per_day") == pytest.approx(0.15, rel=0.02) != value(plain, "wall_m_per_day")
    assert robust.residuals.outlier.tolist().index(True) == 37 and said(robust, "1 outlier")


def test_a_site_that_no_coefficient_explains_is_named():
    samples = modelled(wall=0.2)
    samples.loc[0, "chlorine_mg_l"] = 0.05
    found = wq_trace.calibrate(DISTRICT, samples, mode="steady", model="wall")
    assert found.sites.node[found.sites.unexplained].tolist() == [SITES[0]]
    assert said(found, "wrongly set valve") and found.fit["verdict"]["grade"] != "good"


def test_inseparable_and_bounded_parameters_are_said(tmp_path):
    path, samples = write_inp(tmp_path, CHAIN), chain_samples(2)
    samples["chlorine_mg_l"] += [0.01, -0.01, 0.01, -0.01]
    assert said(wq_trace.calibrate(path, samples, model="bulk-wall"), "cannot be told apart")
    assert said(wq_trace.calibrate(path, samples, model="wall", bulk=5), "lower bound")


def test_a_tanks_starting_chlorine_is_fitted(public):
    series = wq_trace.run(public("Net1"), hours=24, source_chlorine={"2": 0.4}).series
    samples = series[series.node.isin(["12", "13", "22", "23", "31"]) & (series.hour > 0)]
    found = wq_trace.calibrate(public("Net1"), samples[["node", "hour", "chlorine_mg_l"]], model="bulk+tanks", folds=0)
    assert (value(found, "initial_chlorine_mg_l[2]"), value(found, "bulk_per_day")) == pytest.approx((0.4, 0.5), 1e-2)


def test_thm_constants_are_recovered_from_two_seasons(tmp_path):
    truth = {"thmfp_ug_l": 90.0, "k20": 0.02, "m": 1.3, "mu": 1.05}
    tables = [
        modelled(("chlorine_mg_l", "thm_ug_l"), bulk=0.5, source_thm=5, temperature=celsius, **truth).assign(
            temperature_c=celsius
        )
        for celsius in (8, 26)
    ]
    found = wq_trace.calibrate(DISTRICT, *tables, mode="steady", model="bulk", source_thm=5, folds=0)
    assert {name: value(found, name) for name in truth} == pytest.approx(truth, rel=0.01)


def test_the_chance_of_being_under_the_limit_follows_the_prediction():
    samples = modelled(wall=0.5)
    samples["chlorine_mg_l"] += np.random.default_rng(2).normal(0, 0.02, len(samples))
    nodes = wq_trace.calibrate(DISTRICT, samples, mode="steady", model="wall").nodes
    truth = wq_trace.run(DISTRICT, mode="steady", wall=0.5).nodes.chlorine_mg_l
    assert ((nodes.lower <= truth) & (truth <= nodes.upper)).all()
    assert ((nodes.chance_below_limit > 0.5) == (nodes.chlorine_mg_l < 0.2)).all()
    assert (nodes.chance_below_limit[nodes.lower > 0.2] < 0.025).all()


@pytest.mark.parametrize(
    ("options", "words", "settings"),
    [
        ({"model": "wal"}, "Closest: wall", ("model",)),
        ({"model": "groups"}, "table of pipes", ("pipes", "group_by")),
        ({"folds": 1}, "2 or more", ("folds",)),
        ({"inlet": "J9"}, "J9", ("inlet",)),
    ],
)
def test_bad_choices_are_refused(options, words, settings, tmp_path):
    with pytest.raises(wq_trace.InputError, match=words) as refused:
        wq_trace.calibrate(write_inp(tmp_path, CHAIN), chain_samples(1), **options)
    assert (refused.value.notice.code, refused.value.notice.settings) == ("bad-setting", settings)
