import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from wq_trace.network import read_network

DATA = Path(__file__).parents[2] / "data"


@pytest.fixture(scope="module")
def script():
    return runpy.run_path(str(DATA / "make_district.py"))


@pytest.fixture(scope="module")
def district():
    return read_network(DATA / "district.inp")


def test_the_district_is_as_described(district):
    assert (len(district.nodes), len(district.links), district.tanks, district.warnings) == (83, 114, (), ())
    assert district.links.length_m.sum() == pytest.approx(48_000, rel=1e-3)
    assert district.demands.base_m3_s.sum() * 86400 == pytest.approx(16_500, rel=1e-4)
    assert np.mean(district.patterns[0].multipliers) == pytest.approx(1)
    assert not district.quality.bulk_per_day.any()
    assert set(district.links.tags) == {"DI", "CI", "PVC"}


def test_the_samples_are_the_true_values_with_small_noise(district, script):
    samples = pd.read_csv(DATA / "district_samples.csv")
    truth = script["water_quality"](district)
    age_h, chlorine, thm = truth[[district.nodes.index[node] for node in samples.node]].T
    assert samples.node.nunique() == 9
    assert (age_h.min(), age_h.max()) == pytest.approx((3, 12.5), abs=0.1)
    assert samples.chlorine_mg_l.to_numpy() == pytest.approx(chlorine, abs=0.015)
    assert samples.thm_ug_l.to_numpy() == pytest.approx(thm, abs=0.6)
    assert (truth[:, 1] < 0.1).sum() == 4


def test_the_script_makes_the_committed_files(script, tmp_path):
    script["main"](tmp_path)
    for name in ("district.inp", "district_samples.csv"):
        assert (tmp_path / name).read_text(encoding="utf-8") == (DATA / name).read_text(encoding="utf-8")
