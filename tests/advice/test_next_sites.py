from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from networks import write_inp
from typer.testing import CliRunner

import wq_trace
from wq_trace.advice.next_sites.choices import Choices, after_past
from wq_trace.advice.next_sites.unknowns import chlorine_of
from wq_trace.answers.baseline import Baseline
from wq_trace.cli import app
from wq_trace.commands.inputs import load_network
from wq_trace.errors import InputError
from wq_trace.samples import SampleOptions, read_samples
from wq_trace.settings import Settings

DISTRICT = Path(__file__).parents[2] / "data" / "district.inp"
RATES = {"source_chlorine_mg_l": 1.0, "bulk_per_day": 0.5, "wall_m_per_day": 0.3}
STEADY = {"mode": "steady", **RATES}


@pytest.fixture(scope="module")
def district():
    return load_network(DISTRICT, None)


@pytest.mark.parametrize("seed", range(5))
def test_no_exchange_improves_the_choice(seed):
    random = np.random.default_rng(seed)
    rows, slopes = random.normal(size=(16, 5)), random.normal(size=(9, 5))
    choices = Choices(rows, np.arange(16) // 2, slopes.T @ slopes, np.eye(5))
    chosen = choices.best(3)

    def variance(some):
        return np.trace(slopes @ np.linalg.inv(np.eye(5) + rows[some].T @ rows[some]) @ slopes.T)

    assert len({each // 2 for each in chosen}) == 3
    assert choices.variance(chosen) == pytest.approx(variance(chosen))
    for pair in combinations(chosen, 2):
        free = [each for each in range(16) if each // 2 not in (pair[0] // 2, pair[1] // 2)]
        assert variance(chosen) <= min(variance([*pair, each]) for each in free) * (1 + 1e-6)


def test_past_samples_do_not_narrow_fitted_rates_again():
    rows = np.random.default_rng(0).normal(size=(6, 4))
    covariance = after_past(rows.T @ rows, np.array([True, True, False, False]))
    assert covariance[:2, :2] == pytest.approx(np.eye(2))
    assert np.linalg.inv(covariance)[2:] == pytest.approx((np.eye(4) + rows.T @ rows)[2:])


def test_repeats_at_a_site_give_less_and_less(district):
    first = wq_trace.next_sites(district, count=1, goal="map", **STEADY).summary
    node, left = first["sites"][0]["node"], []
    for repeats in (1, 2, 50):
        past = read_samples(
            pd.DataFrame({"node": node, "chlorine_mg_l": np.linspace(0.4, 0.5, repeats)}), district, SampleOptions()
        )
        left.append(wq_trace.next_sites(district, past, count=1, goal="map", **STEADY).summary)
    one, two, many = (each["uncertainty_before_mg_l"] for each in left)
    assert one == pytest.approx(first["uncertainty_after_mg_l"])
    assert 0 < one - many < first["uncertainty_before_mg_l"] - one
    assert many < two < one
    assert left[-1]["sites"][0]["node"] != node


@pytest.mark.parametrize("mode", ["steady", "settled"])
def test_calibrate_reads_the_filled_sheet(mode, tmp_path):
    options = ["--mode", mode, "--source-chlorine", "1", "--bulk", "0.5", "--wall", "0.3", "--first-hour", "9"]
    done = CliRunner().invoke(app, ["next-sites", str(DISTRICT), "--out", str(tmp_path / "plan"), *options])
    assert done.exit_code == 0, done.output
    sheet = pd.read_csv(tmp_path / "plan" / "field_sheet.csv", dtype={"node": str})
    assert sheet.node.nunique() == 8
    assert sheet.time.between("09:00", "17:00").all()
    filled = tmp_path / "filled.csv"
    sheet.assign(date="2025-05-20", chlorine_mg_l=sheet.expected_mg_l + 0.001).to_csv(filled, index=False)
    fit = wq_trace.calibrate(
        DISTRICT, filled, model="wall", folds=0, mode=mode, source_chlorine_mg_l=1, bulk_per_day=0.5
    )
    assert fit.residuals.observed.tolist() == pytest.approx((sheet.expected_mg_l + 0.001).tolist())
    assert fit.fit["parameters"]["wall_m_per_day"]["value"] == pytest.approx(0.3, rel=0.1)
    again = wq_trace.next_sites(DISTRICT, filled, study=fit.study).summary
    assert (again["calibrated"], again["past_samples"]) == (True, 8)
    assert again["uncertainty_after_mg_l"] < again["uncertainty_before_mg_l"]


def test_reachable_sites(district, tmp_path):
    ids, table = list(district.nodes.ids[3:6]), tmp_path / "taps.csv"
    for text in ("\n".join(ids), "Site;Node\n" + "\n".join(f"School;{each}" for each in ids)):
        table.write_text(text, encoding="utf-8")
        answer = wq_trace.next_sites(district, reachable=table, **STEADY)
        assert sorted(answer.tables["field_sheet"].node) == sorted(ids)
        assert any("only 3 sites" in warning for warning in answer.warnings)
    table.write_text("node\nnowhere\n", encoding="utf-8")
    with pytest.raises(InputError, match="line 2"):
        wq_trace.next_sites(district, reachable=table, **STEADY)


@pytest.mark.parametrize("bad", [{"count": 0}, {"first_hour": 18}, {"last_hour": 25}, {"reachable": []}, {"goal": "x"}])
def test_bad_options(district, bad):
    with pytest.raises(InputError) as refusal:
        wq_trace.next_sites(district, **bad, **STEADY)
    assert refusal.value.notice.code == "bad-setting" and bad.keys() <= set(refusal.value.notice.settings)


def test_compliance_sites_are_the_worst_of_a_run(district):
    given = {**RATES, "thmfp_ug_l": 150, "haa5_yield_ug_mg": 20}
    answer, nodes = wq_trace.next_sites(district, goal="compliance", **given), wq_trace.run(district, **given).nodes
    taps, roles = nodes[(nodes.kind == "junction") & (nodes.demand_l_s > 0)].set_index("node"), answer.summary["roles"]
    mean_h = np.average(taps.age_h, weights=taps.demand_l_s)
    assert taps.thm_max_ug_l.idxmax() in roles["highest THM"] and taps.haa5_max_ug_l.idxmax() in roles["highest HAA5"]
    assert taps.chlorine_min_mg_l.idxmin() in roles["lowest residual"]
    assert (taps.age_h - mean_h).abs().idxmin() in roles["average residence time"]
    sheet = answer.tables["field_sheet"].set_index("node")
    assert len(set(sheet.index)) == 8 and f"{taps.thm_max_ug_l.max():.3g} µg/L" in sheet.why[taps.thm_max_ug_l.idxmax()]


def test_spread_sites_cover_each_source_and_pass_over_what_is_sampled(tmp_path):
    taps = [f"{zone}{number}" for zone in "AB" for number in (1, 2, 3)]
    pipes = " | ".join(f"P{tap} {tap[0]}{int(tap[1]) - 1} {tap} 500 150 120" for tap in taps)
    text = (
        f"[JUNCTIONS] | {' | '.join(f'{tap} 0 1' for tap in taps)} | [RESERVOIRS] | A0 50 | B0 50 | [PIPES] | {pipes}"
    )
    path, given = write_inp(tmp_path, text), {"goal": "spread", **RATES}
    assert set(wq_trace.next_sites(path, count=2, **given).tables["field_sheet"].node) == {"A2", "B2"}
    past = pd.DataFrame({"node": ["A2"], "chlorine_mg_l": [0.5]})
    (site,) = wq_trace.next_sites(path, past, count=1, **given).summary["sites"]
    assert site["node"] == "B2" and "100% from B0" in site["why"]


@pytest.mark.parametrize("goal", ["spread", "map"])
def test_advised_sites_beat_the_median_random_choice(district, goal):
    """The truth's zones are a 3 × 3 grid on the map, which the advice knows nothing of."""
    baseline, random = Baseline(district, Settings(**STEADY)), np.random.default_rng(0)
    feeds, weight = baseline.setup.water.feeds(baseline.graph.flows), baseline.demand_m3_s
    column, row = (pd.qcut(each, 3, labels=False) for each in (district.nodes.x, district.nodes.y))
    zone = (3 * column + row)[[*district.links.start, *(tank.node for tank in district.tanks)]]

    def chlorine(unknowns):
        decay = baseline.setup.decay.times(np.exp(0.5 * unknowns[9] + 0.5 * unknowns[zone]))
        return chlorine_of(baseline, decay, feeds)[baseline.graph.at[0]]

    def slopes_at(unknowns):
        return np.stack([chlorine(unknowns + 0.01 * step) - chlorine(unknowns) for step in np.eye(10)], axis=1) / 0.01

    slopes = slopes_at(np.zeros(10))

    def map_error(sites, truth, measured):
        fitted, rows = np.zeros(10), slopes[sites] / 0.05
        for _ in range(5):
            pull = rows.T @ (measured - chlorine(fitted))[sites] / 0.05 - fitted
            fitted += 0.7 * np.linalg.solve(np.eye(10) + rows.T @ rows, pull)
        return np.average((chlorine(fitted) - truth) ** 2, weights=weight)

    advised = [
        district.nodes.index[node]
        for node in wq_trace.next_sites(district, goal=goal, **STEADY).tables["field_sheet"].node
    ]
    plans = [advised, *(random.choice(np.flatnonzero(baseline.served), 8, replace=False) for _ in range(21))]
    errors = []
    for _ in range(30):
        truth = chlorine(random.normal(size=10))
        measured = truth + random.normal(0, 0.05, len(truth))
        errors.append([map_error(sites, truth, measured) for sites in plans])
    own, *others = np.sqrt(np.mean(errors, axis=0))
    print(f"advised {own:.4f}, median random {np.median(others):.4f}, beaten {(own < np.array(others)).sum()} of 21")
    assert own < np.median(others)
