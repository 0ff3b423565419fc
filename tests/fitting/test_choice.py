"""Which law `auto` takes, and what the verdict says of the map."""

import numpy as np
import pandas as pd
import pytest
from fitting import DISTRICT
from networks import write_inp

import wq_trace

SITES = [f"J{number}" for number in range(8, 83, 10)]
# Sampled mains of 300 and 200 mm, and a 50 mm branch that no sample sees.
BRANCHED = (
    "[JUNCTIONS] | J1 0 0 | J2 0 0 | J3 0 0 | J4 0 0 | J5 0 0 | J6 0 10 | END 0 0.1 | [RESERVOIRS] | R 50 | "
    "[QUALITY] | R 1 | [PIPES] | P1 R J1 900 300 120 | P2 J1 J2 900 200 120 | P3 J2 J3 900 300 120 | "
    "P4 J3 J4 900 200 120 | P5 J4 J5 900 300 120 | P6 J5 J6 900 200 120 | THIN J1 END 9000 50 120 | "
)


@pytest.fixture(scope="module")
def district():
    return wq_trace.read_network(DISTRICT)


def monthly(network, count, seed, noise=0.04, **truth):
    nodes = wq_trace.run(network, mode="steady", **truth).nodes
    exact, rng = nodes[nodes.node.isin(SITES)][["node", "chlorine_mg_l"]], np.random.default_rng(seed)
    visits = (exact.assign(date=f"2025-{month + 1:02}-15") for month in range(count))
    return [each.assign(chlorine_mg_l=each.chlorine_mg_l + rng.normal(0, noise, len(each))) for each in visits]


def law(network, visits, **options):
    return wq_trace.calibrate(network, pd.concat(visits), mode="steady", folds=0, **options)


def codes(calibration):
    return {each["code"] for each in calibration.fit["notices"]}


def test_rates_that_are_right_already_are_kept(district, tmp_path):
    found = law(district, monthly(district, 1, 2, wall=0.25), wall=0.25, out=tmp_path)
    assert (found.fit["model"], found.fit["parameters"], found.study.wall_m_per_day) == ("file", {}, 0.25)
    assert "no-gain" in codes(found) and "did not help" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_another_month_does_not_flip_the_law(district):
    visits = monthly(district, 3, 6, wall=0.2, bulk=1.0)
    assert len({law(district, visits[:count]).fit["model"] for count in (1, 2, 3)}) == 1


def test_an_earlier_law_stays_until_the_evidence_is_clear(district):
    unclear, clear = (monthly(district, 1, 0, noise, wall=0.3) for noise in (0.04, 0.001))
    earlier = law(district, unclear, model="roughness").study
    assert [law(district, each, study=earlier).fit["model"] for each in (unclear, clear)] == ["roughness", "wall"]


def test_a_law_is_not_stretched_and_an_untested_map_is_not_good(tmp_path):
    path, truth = write_inp(tmp_path, BRANCHED), {"kd": -20.0, "k0": 2.0}
    stretched = wq_trace.run(path, **truth).nodes
    found = wq_trace.calibrate(path, stretched[:6][["node", "chlorine_mg_l"]], model="diameter")
    assert found.fit["cv_rmse"] < 0.005 and found.fit["verdict"]["grade"] == "fair" and "unlike-pipes" in codes(found)
    assert "rest of the map is less sure" in found.fit["verdict"]["headline"]
    nodes = wq_trace.run(path, study=found.study).nodes.set_index("node")
    as_200_mm = np.exp(-np.exp(-20 * 0.2 + 2) * (nodes.age_h.END - nodes.age_h.J1))
    assert pytest.approx(nodes.chlorine_mg_l.J1 * as_200_mm, rel=0.01) == nodes.chlorine_mg_l.END
    assert stretched.chlorine_mg_l[6] < 1e-50


def test_the_headline_counts_laws_that_fit_as_well_and_map_otherwise(tmp_path):
    # In mains of one size, wall and bulk decay look alike. A quarter of the demand is beyond a narrow pipe.
    path = write_inp(
        tmp_path, BRANCHED.replace("900 200", "900 300").replace("0 0.1", "0 3").replace("9000 50", "3000 90")
    )
    truth = wq_trace.run(path, wall=0.15).nodes.set_index("node").chlorine_mg_l
    found = wq_trace.calibrate(path, truth[:6].reset_index(), model="bulk")
    missed = abs(found.nodes.set_index("node").chlorine_mg_l.END - truth.END)
    assert found.fit["cv_rmse"] < 0.003 and missed > 0.05 and found.fit["map_stderr"] > missed / 2
    assert f"{found.fit['map_stderr']:.2g} mg/L" in found.fit["verdict"]["headline"]
