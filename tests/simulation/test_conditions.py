"""Temperatures and doses away from those at which the rates hold, and options laid over a study's law."""

import math

import pandas as pd
import pytest
from networks import ONE_PIPE, PIPE_H, at, write_inp

import wq_trace
from wq_trace.settings import Settings, resolve_settings, study_text

REACTANTS = {"fast_l_mg_h": 0.3, "slow_l_mg_h": 0.01, "fast_mg_l": 0.4, "slow_mg_l": 2.5}
SAID = {"temperature-assumed", "temperature-left-out", "no-temperature", "outside-calibration"}


def said(result):
    return {each.code for each in result.notices} & SAID


@pytest.mark.parametrize(
    ("given", "factor", "codes"),
    [
        ({"temperature": 30}, 1, {"temperature-left-out"}),
        ({"temperature": 30, "rates_at": 12}, 1.07**18, {"temperature-assumed"}),
        ({"temperature": 12, "rates_at": 12}, 1, set()),
        ({"temperature": 30, "theta": 1.05}, 1.05**10, set()),
        ({"temperature": 30, "theta": 1.05, "rates_at": 25}, 1.05**5, set()),
        ({"theta": 1.05, "rates_at": 25}, 1, {"no-temperature"}),
        ({"temperature": 30, "theta": 1, "study": Settings(rates_at_c=12)}, 1, {"temperature-left-out"}),
    ],
)
def test_run_paths_and_why_treat_temperature_alike(tmp_path, given, factor, codes):
    path, settings = write_inp(tmp_path, ONE_PIPE), {"bulk": 2, "source_chlorine": 1, **given}
    run, paths = wq_trace.run(path, **settings), wq_trace.paths(path, to="J1", **settings)
    expected = pytest.approx(math.exp(-2 * factor * PIPE_H / 24))
    assert at(run, "J1").chlorine_mg_l == expected and paths.paths.chlorine_mg_l[0] == expected
    assert said(run) == said(paths) == said(wq_trace.why(path, node="J1", **settings)) == codes


def test_a_calibration_knows_its_temperature_and_dose(tmp_path):
    path, samples = write_inp(tmp_path, ONE_PIPE), tmp_path / "samples.csv"
    pd.DataFrame({"node": "J1", "chlorine_mg_l": [0.79, 0.8, 0.81], "temperature_c": 12}).to_csv(samples, index=False)
    wq_trace.calibrate(path, samples, source_chlorine=1, model="bulk", folds=0, out=tmp_path / "fit")
    study = tmp_path / "fit/study.toml"
    same, warm = wq_trace.run(path, study=study), wq_trace.run(path, study=study, temperature=22)
    assert at(same, "J1").chlorine_mg_l == pytest.approx(0.8, 1e-3) and not said(same)
    assert at(warm, "J1").chlorine_mg_l == pytest.approx(0.8 ** (1.07**10), 1e-3)
    assert (said(warm), warm.summary["basis"]) == ({"temperature-assumed", "outside-calibration"}, "calibrated")
    assert said(wq_trace.run(path, study=study, source_chlorine=2)) == {"outside-calibration"}
    for far in (warm, wq_trace.dose(path, study=study, minimum=2)):
        assert far.summary["basis_words"]["label"] == "Calibrated for other conditions"
    assert "other" not in same.summary["basis_words"]["label"]
    assert [wq_trace.run(path, study=study, rates_at=c).summary["basis"] for c in (12, 30)] == ["calibrated", "given"]


@pytest.mark.parametrize(
    ("given", "is_far"),
    [
        ({"source_chlorine": 2.9}, False),
        ({"source_chlorine": 3.1}, True),
        ({"source_chlorine": 0.2}, True),
        ({"boosters": {"J1": 0.2}}, False),
        ({"boosters": {"J1": 3.5}}, True),
        ({"temperature": 4}, True),
        ({"source_chlorine": 4, "wall": 0.1}, True),
        ({"source_chlorine": 4, "bulk": 0.1}, False),
    ],
)
def test_far_outside_the_bottles(tmp_path, given, is_far):
    fitted = {"dose_mg_l": (0.5, 2), "temperature_c": (10, 25)}
    study = Settings(**REACTANTS, source_chlorine_mg_l=1, fitted_range=fitted)
    assert ("outside-calibration" in said(wq_trace.run(write_inp(tmp_path, ONE_PIPE), study=study, **given))) == is_far


def test_options_per_source_survive_a_study_file_and_give_way_to_another_law(tmp_path):
    options = {"fast_rate": 0.3, "slow_rate": 0.01, "fast_reactant": ["0.4", "R=0.9"], "slow_reactant": 2}
    settings = resolve_settings(Settings(bulk_per_day=1), options | {"source_haa5": {"R": 5}, "thm_yield": 30})
    (study := tmp_path / "study.toml").write_text(study_text(settings))
    assert resolve_settings(study) == settings
    assert (settings.bulk_per_day, settings.sources["R"].fast_mg_l, settings.sources["R"].haa5_ug_l) == (None, 0.9, 5)
    for rival in ({"bulk": 1}, {"kd": -1, "k0": -2}):
        assert "fast" not in study_text(resolve_settings(study, rival))
    assert resolve_settings(study, {"thmfp": 90}).thm_yield_ug_mg is None


@pytest.mark.parametrize("record", [{"model": "diameter"}, {"model": "diameter+tanks"}, None])
def test_a_calibrated_diameter_law_takes_its_groups_with_it(record):
    groups = {"wider than sampled": {"pipes": ["P1"], "bulk_per_day": 2}, "own": {"pipes": ["P2"], "bulk_per_day": 1}}
    study = Settings(kd=-5, k0=-2, groups=groups, calibration=record)
    assert resolve_settings(study, {"wall": 0.1}).groups == {"own": study.groups["own"]}
    assert resolve_settings(study, {"kd": None, "temperature": 9}).groups == study.groups
