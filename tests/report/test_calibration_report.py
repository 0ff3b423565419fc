import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from wq_trace.fitting.result import Calibration
from wq_trace.network import read_network
from wq_trace.notices import as_json, warning
from wq_trace.report import scales
from wq_trace.report.calibration_map import map_facts
from wq_trace.report.calibration_page import calibration_html
from wq_trace.settings import Settings

TEXT = "</script><u>配水 & {{ 1 }}"


def synthetic(network, sites=4, hours=(6.0, 12.0, 30.0), campaigns=("spring", TEXT), steps=49):
    """The model is 0.2 mg/L too high at the first node, and close elsewhere."""
    random, ids = np.random.default_rng(1), network.nodes.ids
    keys = ["campaign", "node", "hour"]
    rows = pd.MultiIndex.from_product([campaigns, ids[:sites], hours], names=keys).to_frame(index=False)
    model = random.uniform(0.3, 0.9, len(rows))
    error = np.where(rows.node == ids[0], 0.2, random.normal(0, 0.01, len(rows)))
    rows = rows.assign(quantity="chlorine_mg_l", observed=model - error, predicted=model, age_h=40 * (1 - model))
    rows = rows.assign(lower=model - 0.1, upper=model + 0.1, predicted_unseen=np.nan)
    rows = rows.assign(below_detection=rows.index == 1, outlier=rows.index == 2)
    table = rows.assign(bias=error, rmse=abs(error)).groupby("node")[["observed", "predicted", "bias", "rmse", "age_h"]]
    table = table.mean().assign(n=len(rows) // sites).sort_values("rmse", ascending=False).reset_index()
    series = pd.MultiIndex.from_product([campaigns, ids[:sites], np.linspace(0, 48, steps)], names=keys)
    series = series.to_frame(index=False).assign(chlorine_mg_l=0.6)
    chance = np.linspace(1, 0, len(ids))
    nodes = pd.DataFrame({"node": ids, "demand_l_s": 1.0, "chlorine_mg_l": 0.5, "lower": 0.4, "upper": 0.6})
    parameter = {"value": 0.5, "stderr": 0.05, "lower": 0.4, "upper": 0.6, "unit": "1/day", "meaning": TEXT}
    fit = {
        **{"model": "groups", "model_meaning": TEXT, "mode": "dynamic", "n": len(rows), "sites": sites},
        **{"rmse": 0.1, "mae": 0.06, "r": 0.9, "rmse_before": 0.3, "cv_rmse": 0.12, "cv_coverage": 0.9},
        **{
            "cv_note": TEXT,
            "thm": None,
            "limit_mg_l": 0.2,
            **as_json([warning("trial", TEXT)]),
            "notes": [TEXT],
            "inp_notes": [TEXT],
        },
        "parameters": {"bulk_per_day": {**parameter, "at_bound": False}, TEXT: {**parameter, "at_bound": True}},
        "correlation": {"bulk_per_day": {"bulk_per_day": 1, TEXT: -0.95}, TEXT: {"bulk_per_day": -0.95, TEXT: 1}},
        "comparison": [{"model": "groups", "parameters": 2, "rmse": 0.1, "cv_rmse": 0.12, "chosen": True}],
        "campaigns": [{"name": name, "n": 12, "temperature_c": 15.0, "demand_factor": 1.0} for name in campaigns],
        "verdict": {"grade": "fair", "headline": TEXT, "points": [TEXT]},
    }
    return Calibration(
        network,
        Settings(),
        fit,
        rows,
        table.assign(unexplained=table.node == ids[0]),
        nodes.assign(chance_below_limit=chance),
        series,
        pd.DataFrame({"file": [TEXT], "line": [1234], "node": [None], "reason": [TEXT]}),
        np.arange(len(network.links)) > 0,
    )


@pytest.fixture(scope="module")
def calibration(public):
    network = read_network(public("Net1"))
    nodes = replace(network.nodes, ids=(TEXT, *network.nodes.ids[1:]))
    return synthetic(replace(network, name="<u>網.inp", nodes=nodes))


@pytest.fixture
def report(browser, tmp_path):
    page, faults = browser.new_page(), []
    page.on("pageerror", lambda error: faults.append(error))
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("request", lambda request: request.url.startswith("file:") or faults.append(request.url))

    def report(calibration):
        (tmp_path / "report.html").write_text(calibration_html(calibration), encoding="utf-8")
        page.goto((tmp_path / "report.html").as_uri())
        assert not re.search(r"\b(nan|NaN|None|undefined|inf)\b", page.inner_text("main"))
        return page

    yield report
    page.close()
    assert not faults


def sections(page):
    return " ".join(page.eval_on_selector_all("section", "all => all.map(section => section.id)"))


def test_the_report_runs_from_the_verdict_to_the_details_and_text_stays_text(report, calibration):
    page = report(calibration)
    assert sections(page) == "verdict agreement sites series age network parameters comparison campaigns unused epanet"
    assert page.locator("u").count() == 0
    assert page.title().startswith("Calibration of <u>網.inp")
    assert page.inner_text("#worst-site").startswith(f"Site {TEXT} fits worst")
    assert TEXT in page.inner_text("#unexplained")
    assert "+0.200" in page.inner_text("#sites .marked")
    assert page.locator("#parameters .strong").all_inner_texts() == ["−0.95"] * 2
    assert page.locator("#series .band").count() == 8
    assert "1234" in page.inner_text("#unused")


def test_a_sample_the_model_overstates_lies_above_the_diagonal_and_tells_its_values(report, calibration):
    page = report(calibration)
    assert page.locator("#agreement .censored").count() == 1
    page.locator("#agreement .chart").scroll_into_view_if_needed()
    page.evaluate("new Promise(requestAnimationFrame)")
    mark, line = (page.locator(f"#agreement .{name}").bounding_box() for name in ("outlier", "diagonal"))
    x, y = mark["x"] + mark["width"] / 2, mark["y"] + mark["height"] / 2
    assert (x - line["x"]) / line["width"] + (y - line["y"]) / line["height"] < 0.9
    page.mouse.move(x, y)
    sample = calibration.residuals.iloc[2]
    for words in (f"Site {TEXT}, hour 30", f"Measured {sample.observed:.3f}", f"Modelled {sample.predicted:.3f}"):
        assert words in page.inner_text("#tooltip")


def test_the_map_switches_views_and_prints_them_all(report, calibration):
    page = report(calibration)
    for view, words in {"chance": "at 6 nodes", "informed": "1 of 12 pipes", "residuals": "Model too high"}.items():
        page.click(f"#views [value={view}]")
        assert words in page.inner_text("#network")
    page.pdf()
    pictures = page.eval_on_selector_all("#printed-maps figure > canvas", "all => all.map(one => one.toDataURL())")
    assert len(set(pictures)) == 3


def test_the_wheel_scrolls_past_the_map(report, calibration):
    page = report(calibration)
    page.hover("#map")
    before = page.evaluate("scrollY")
    page.mouse.wheel(0, 200)
    page.wait_for_function(f"() => scrollY > {before}")
    assert page.evaluate("map.view.zoom") == 1


@pytest.mark.parametrize("missing", [None, np.nan])
def test_one_steady_sample_with_no_limit_and_no_statistics(report, calibration, missing):
    one = synthetic(calibration.network, sites=1, hours=[np.nan], campaigns=[""], steps=0)
    blank = dict.fromkeys(["rmse", "mae", "r", "rmse_before", "cv_rmse", "cv_coverage", "limit_mg_l"], missing)
    parameter = {**one.fit["parameters"]["bulk_per_day"], **dict.fromkeys(["stderr", "lower", "upper"], missing)}
    fit = {**one.fit, **blank, "mode": "steady", "comparison": [], "parameters": {"kd": parameter}, "correlation": {}}
    sites, residuals = one.sites.assign(rmse=missing, age_h=missing), one.residuals.assign(age_h=missing)
    page = report(replace(one, fit=fit, sites=sites, residuals=residuals, unused=one.unused[:0]))
    assert sections(page) == "verdict agreement sites network parameters campaigns unused epanet"
    assert page.locator("#views button").count() == 2
    assert page.locator("#worst-site").count() == 0
    for words in ("Not tested", "not determined", "Every sample was used"):
        assert words in page.inner_text("main")


def test_thm_has_charts_of_its_own(report, calibration):
    thm = calibration.residuals.assign(quantity="thm_ug_l", observed=40.0, predicted=42.0)
    fit = {**calibration.fit, "thm": {"n": 24, "rmse": 2.0, "mae": 2.0, "r": None}}
    page = report(replace(calibration, fit=fit, residuals=pd.concat([thm, calibration.residuals])))
    assert page.locator("[data-quantity=thm_ug_l] .chart").count() == 2
    assert page.evaluate("data.series.map(line => line.samples.length)") == [3] * 8


def test_a_site_without_a_score_keeps_its_chart(report, calibration):
    page = report(replace(calibration, sites=calibration.sites[:-1]))
    assert page.locator("#series figcaption b").last.inner_text() == f"Site {calibration.sites.node.iloc[-1]}"


def test_many_sites_fold_on_screen_but_not_on_paper_and_long_lines_keep_their_dips(report, public):
    many = synthetic(read_network(public("Net3")), sites=40, campaigns=["a"], steps=2001)
    many.series.loc[777, "chlorine_mg_l"] = 0.25
    many.sites.loc[39, "unexplained"] = True
    page = report(many)
    assert page.evaluate("Math.min(...data.series[0].y)") == 0.25
    assert page.evaluate("data.series[0].y.length") < 500
    assert page.locator("#sites tbody tr:visible").count() == 16
    page.click("#series .unfold")
    assert page.locator("#series figure:visible").count() == 40
    page.emulate_media(media="print")
    assert page.locator("#sites tbody tr:visible").count() == 40


def test_uninformed_length_is_that_of_the_file(calibration):
    # Net1's first pipe is 10,530 ft long; ten others are a mile each and one is 200 ft.
    assert map_facts(calibration)["blind_length_share"] == pytest.approx(10_530 / (10_530 + 52_800 + 200))


def test_the_diverging_scale_is_symmetric_and_calm_about_small_errors():
    errors = np.random.default_rng(2).normal(0.1, 0.3, 200)
    scale = scales.diverging_scale(errors, 0.02)
    assert (scale.classify(errors) + scale.classify(-errors) == 4).all()
    assert set(scales.diverging_scale(errors / 100, 0.02).classify(errors / 100)) == {2}
