"""Nodes go by their sites' names in what people read, and by their ids in what programs read."""

import json

import pandas as pd
import pytest

import wq_trace
from wq_trace.examples import example_folder
from wq_trace.site_names import called, naming

DISTRICT = example_folder() / "district.inp"
WATER = {"mode": "steady", "source_chlorine": 0.6, "bulk": 0.5, "wall": 0.1}


def test_the_outer_names_win_and_end_with_their_block():
    with naming({"School": "J1", "Pool": "J1", "j2": "J2"}), naming({"Tap": "J1", "Clinic": "J3"}):
        assert [called(node) for node in ("J1", "J2", "J3")] == ["School, Pool (J1)", "J2", "Clinic (J3)"]
    assert called("J1") == "J1"


def test_a_run_names_its_sites_in_a_last_column_and_on_the_map(tmp_path):
    wq_trace.run(DISTRICT, out=tmp_path / "plain", **WATER)
    with naming({"<b>School": "J12"}):
        wq_trace.run(DISTRICT, out=tmp_path / "named", **WATER)
    plain, named = (pd.read_csv(tmp_path / each / "nodes.csv") for each in ("plain", "named"))
    pd.testing.assert_frame_equal(named.iloc[:, :-1], plain)
    assert named.set_index("node").site.dropna().to_dict() == {"J12": "<b>School"}
    page = (tmp_path / "named" / "map.html").read_text(encoding="utf-8")
    assert "School (J12)" in page and "<b>School" not in page


def test_advice_names_sites_in_sentences_and_keeps_ids_in_its_summary(tmp_path):
    with naming({"School": "J12"}):
        answer = wq_trace.why(DISTRICT, "J12", out=tmp_path, **WATER)
    assert answer.headline.startswith("School (J12) has")
    assert json.loads((tmp_path / "why.json").read_text(encoding="utf-8"))["node"] == "J12"


@pytest.mark.long
def test_an_outlier_goes_by_its_site():
    chlorine = wq_trace.run(DISTRICT, **WATER).nodes.set_index("node").chlorine_mg_l
    nodes = [f"J{number}" for number in range(2, 80, 3)]
    samples = pd.DataFrame({"site": [f"Tap {each[1:]}" for each in nodes], "chlorine": chlorine[nodes].to_numpy()})
    samples.loc[0, "chlorine"] = 0.05
    sites = dict(zip(samples.site, nodes, strict=True))
    fit = wq_trace.calibrate(DISTRICT, samples, sites=sites, model="bulk-wall", folds=0, **WATER).fit
    (outlier,) = (each for each in fit["notices"] if "outlier" in each["code"])
    assert "Tap 2 (J2)" in outlier["message"] and outlier["elements"] == ["J2"]
