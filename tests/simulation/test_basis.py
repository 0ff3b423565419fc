"""What a result rests on, and how much water or demand is outside a limit or cannot be judged."""

import math
import re

import numpy as np
import pandas as pd
import pytest
from networks import ONE_PIPE, PIPE_H, at, write_inp

import wq_trace
from wq_trace.report.words import run_in_words
from wq_trace.settings import Settings, resolve_settings

TIMES = "[TIMES] | DURATION 72 | HYDRAULIC TIMESTEP 1:00 | QUALITY TIMESTEP 0:05 | PATTERN TIMESTEP 6:00 | "
# Hill has water only while the reservoir's head is high, from 6:00 to 12:00. Peak never has any.
HILLS = (
    "[JUNCTIONS] | Low 0 10 | Hill 60 6 | Peak 200 4 | [RESERVOIRS] | R 50 Head | [PATTERNS] | Head 1 2 1 1 | "
    "[PIPES] | P1 R Low 1000 300 120 | P2 Low Hill 100 100 120 | P3 Low Peak 100 100 120 | [QUALITY] | R 1 | " + TIMES
)
CHAIN = (
    "[JUNCTIONS] | A 0 0 | B 0 0 | C 0 10 | [RESERVOIRS] | R 50 | [PIPES] | P1 R A 1000 300 120 | "
    "P2 A B 1000 300 120 | P3 B C 1000 300 120 | [QUALITY] | R 1 | C 0.5 | " + TIMES
)


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    """A synthetic campaign with a bulk rate of 2 a day, calibrated in dynamic mode."""
    folder = tmp_path_factory.mktemp("fitted")
    network = write_inp(folder, CHAIN)
    rows = [("R", hour, 1.0) for hour in (0, 80)] + [
        (node, hour, math.exp(-2 * pipes * PIPE_H / 24) + error)
        for pipes, node in enumerate("ABC", 1)
        for hour, error in ((30, 0.002), (80, -0.002))
    ]
    samples = pd.DataFrame(rows, columns=["node", "hour", "chlorine_mg_l"])
    fit = wq_trace.calibrate(network, samples, model="bulk", folds=3, out=folder / "fit").fit
    return network, folder / "fit" / "study.toml", fit


@pytest.mark.parametrize(
    ("reactions", "settings", "basis"),
    [
        ("", {}, "assumed"),
        ("[REACTIONS] | GLOBAL BULK 0", {"temperature": 10}, "assumed"),
        ("", {"bulk": 0.5, "assumed": ["bulk_per_day"]}, "assumed"),
        ("", {"bulk": 0.5, "source_chlorine": 1, "assumed": ["source_chlorine_mg_l"]}, "assumed"),
        ("", {"study": Settings(bulk_per_day=0.5, assumed=("bulk_per_day",)), "bulk": 0.4}, "given"),
        ("", {"bulk": 0}, "given"),
        ("[REACTIONS] | GLOBAL WALL -0.1", {}, "given"),
    ],
)
def test_basis_follows_where_the_rates_come_from(tmp_path, reactions, settings, basis):
    summary = wq_trace.run(write_inp(tmp_path, ONE_PIPE + reactions), out=tmp_path / "out", **settings).summary
    assert (summary["basis"], summary["calibration"]) == (basis, None)
    assert ('"tone":"alarm"' in (tmp_path / "out" / "map.html").read_text(encoding="utf-8")) == (basis == "assumed")


def test_a_calibration_travels_with_its_study(fitted):
    network, study, fit = fitted
    for summary in (wq_trace.run(network, study=study).summary, wq_trace.dose(network, study=study).summary):
        assert summary["basis"] == "calibrated"
        assert summary["calibration"]["verdict"] == fit["verdict"]["grade"]
        assert summary["calibration"]["cv_rmse"] == fit["cv_rmse"] > 0


def test_changed_rates_are_no_longer_calibrated(fitted, tmp_path):
    network, study, _ = fitted
    edited, earlier = tmp_path / "edited.toml", tmp_path / "earlier.toml"
    text = study.read_text(encoding="utf-8")
    edited.write_text(re.sub(r"(?m)^bulk_per_day = .*", "bulk_per_day = 0.1", text), encoding="utf-8")
    earlier.write_text(re.sub(r"\[calibration\]\n(.+\n)*", "", text), encoding="utf-8")

    def basis(study, **settings):
        return wq_trace.run(network, study=study, mode="steady", **settings).summary["basis"]

    assert basis(edited) == basis(study, wall=0.1) == basis(earlier, bulk=1) == "given"
    assert basis(earlier) == basis(study, source_chlorine=2, limits="who") == "calibrated"


def test_a_dynamic_study_goes_to_the_long_run(fitted):
    network, study, _ = fitted
    assert resolve_settings(study).hours == 80
    campaign, lasting = (wq_trace.run(network, study=study, mode=mode) for mode in (None, "settled"))
    assert campaign.mode == "dynamic" and any("For the long run" in text for text in campaign.warnings)
    assert at(lasting, "C").chlorine_mg_l == pytest.approx(math.exp(-6 * PIPE_H / 24), abs=0.005)
    assert any("mean of the campaign's readings at R (1.00 mg/L)" in text for text in lasting.warnings)


def test_an_advised_dose_is_not_replaced_by_its_campaigns(tmp_path):
    network = write_inp(tmp_path, ONE_PIPE)
    study = Settings(bulk_per_day=1, campaign="May", campaigns={"May": {"sources": {"R": {"chlorine_mg_l": 3}}}})
    wq_trace.dose(network, study=study, out=tmp_path / "dose")
    dosed = wq_trace.run(network, study=tmp_path / "dose" / "dosed.toml")
    assert at(dosed, "J1").chlorine_mg_l == pytest.approx(0.2, abs=0.002)


@pytest.mark.parametrize("mode", ["settled", "dynamic"])
def test_share_of_water_weighs_each_step_by_its_demand(tmp_path, mode):
    text = (
        "[JUNCTIONS] | J 0 10 Use | [RESERVOIRS] | R 50 | [PIPES] | P R J 0.1 100 120 | [SOURCES] | R CONCEN 1 Dose | "
        "[PATTERNS] | Use 0.4 1 1.6 1 | Dose 0.1 1 1 1 | " + TIMES
    )
    low = wq_trace.run(write_inp(tmp_path, text), mode=mode).summary["demand_outside_limits"]["chlorine_low"]
    assert low["share"] == 1
    assert low["share_of_water"] == pytest.approx(0.4 / 4, abs=0.002)


@pytest.mark.parametrize("mode", ["settled", "dynamic"])
def test_a_node_has_values_only_while_it_has_water(tmp_path, mode):
    result = wq_trace.run(write_inp(tmp_path, HILLS), mode=mode, pressure_driven=True, bulk=0.5, quality_step=3600)
    summary, hill = result.summary, at(result, "Hill")
    assert result.nodes.status.tolist() == ["ok", "cut_off", "cut_off", "ok"]
    assert np.isnan(at(result, "Peak")[["age_h", "chlorine_min_mg_l"]].astype(float)).all()
    last_day = result.series.query("node == 'Hill'").tail(24).dropna(subset="age_h")
    assert (last_day.hour % 24).tolist() == [7, 8, 9, 10, 11, 12]
    assert (hill.age_h, hill.age_max_h) == pytest.approx((last_day.age_h.mean(), last_day.age_h.max()), rel=1e-4)
    assert result.sources.query("node == 'Hill'").share.sum() == pytest.approx(1)
    assert summary["demand_cut_off"]["share"] == pytest.approx(10 / 20, abs=1e-3)
    assert summary["demand_without_value"]["share"] == pytest.approx(4 / 20, abs=1e-3)
    assert summary["share_undelivered"] == pytest.approx((4 + 6 * 0.75) / 20, abs=1e-3)
    assert "nowhere" not in " ".join(run_in_words(summary))


def test_steady_shares_of_demand_and_of_water_differ_by_what_is_not_delivered(tmp_path):
    result = wq_trace.run(write_inp(tmp_path, HILLS), mode="steady", at=0, pressure_driven=True, source_chlorine=0.1)
    low = result.summary["demand_outside_limits"]["chlorine_low"]
    assert result.summary["status"] == {"ok": 2, "cut_off": 2}
    assert (low["share"], low["share_of_water"]) == pytest.approx((0.5, 1), abs=1e-3)


def test_advice_ignores_dry_spells_and_names_the_demand_without_water(tmp_path):
    network, settings = write_inp(tmp_path, HILLS), {"pressure_driven": True, "bulk": 2}
    answer = wq_trace.dose(network, coverage=1, **settings)
    assert any(text.startswith("20.0% of demand is cut off and has no values") for text in answer.warnings)
    settings["quality_step"] = 60  # The water that stood in Hill's pipe passes in two minutes.
    dosed = wq_trace.run(network, source_chlorine=answer.summary["source_chlorine_mg_l"], **settings)
    assert at(dosed, "Hill").chlorine_min_mg_l == pytest.approx(0.2, abs=0.002)
    why = wq_trace.why(network, "Hill", source_chlorine=answer.summary["source_chlorine_mg_l"], **settings)
    assert why.summary["residual_mg_l"] == pytest.approx(at(dosed, "Hill").chlorine_mg_l, abs=1e-3)


@pytest.mark.parametrize(
    "text",
    [
        ONE_PIPE + "[REACTIONS] | GLOBAL BULK -0.0000058",
        ONE_PIPE.replace("120", "0.1").replace("J1 0 10", "J1 0 0.001") + "[REACTIONS] | GLOBAL BULK -1",
        ONE_PIPE.replace("R 1\n", "R 800\n") + "[REACTIONS] | GLOBAL BULK -1",
    ],
)
def test_run_and_advice_give_checks_findings_once(tmp_path, text):
    network = write_inp(tmp_path, text)
    found = [each for each in wq_trace.check(network).findings if each.code in ("slow-decay", "roughness", "chlorine")]
    assert len(found) == 1
    for warnings in (wq_trace.run(network).warnings, wq_trace.why(network, "J1").warnings):
        assert list(warnings).count(found[0].message) == 1


def test_a_steady_run_on_a_draining_tank_promises_nothing_beyond_it(tmp_path):
    text = "[JUNCTIONS] | A 0 10 | [TANKS] | T 50 4 0 5 10 0 | [PIPES] | P T A 1000 300 120 | [QUALITY] | T 1"
    said = run_in_words(wq_trace.run(write_inp(tmp_path, text), mode="steady").summary)
    assert "Chlorine below 0.2 mg/L: none while the draining tanks last." in said


def test_the_terminal_folds_a_long_schedule(tmp_path):
    summary = wq_trace.run(write_inp(tmp_path, ONE_PIPE)).summary
    operation = {"kind": "cycle", "reason": "It repeats.", "schedule": [f"Pump {n} runs." for n in range(9)]}
    said = " ".join(run_in_words(summary | {"operation": operation}))
    assert "It repeats. Pump 0 runs." in said and "Pump 4" not in said and "5 more" in said


def test_paths_say_what_they_rest_on(tmp_path, command):
    path = write_inp(tmp_path, ONE_PIPE)
    assert [wq_trace.paths(path, "J1", **rate).to_dict()["basis"] for rate in ({}, {"bulk": 1})] == ["assumed", "given"]
    assert "Assumed rates" in command("paths", path, "--to", "J1").out
