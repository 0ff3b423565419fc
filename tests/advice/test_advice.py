import json
import math
from itertools import combinations

import numpy as np
import pytest
from fitting import DISTRICT
from grid import grid_text
from networks import ONE_PIPE, PIPE_H, at, write_inp
from peer import Peer

import wq_trace

TWO_SOURCES = (
    "[JUNCTIONS] | A1 0 10 | B1 0 10 | [RESERVOIRS] | A 50 | B 50 | "
    "[PIPES] | PA A A1 1000 300 120 | PB B B1 4000 300 120"
)


def taps(result):
    return result.nodes[(result.nodes.kind == "junction") & (result.nodes.demand_l_s > 0)]


def covered(result, minimum):
    nodes = taps(result)
    lowest = nodes.get("chlorine_min_mg_l", nodes.chlorine_mg_l)
    return nodes.demand_l_s[lowest >= minimum - 1e-6].sum() / nodes.demand_l_s.sum()


def test_each_source_gets_the_dose_that_its_own_zone_needs(command, tmp_path):
    options = "--minimum", 0.3, "--coverage", 1, "--bulk", 4, "--out", tmp_path
    assert command("dose", write_inp(tmp_path, TWO_SOURCES), *options).status == 0
    found = json.loads((tmp_path / "dose.json").read_text())
    expected = {name: 0.3 * math.exp(4 * pipes * PIPE_H / 24) for name, pipes in (("A", 1), ("B", 4))}
    assert found["source_chlorine_mg_l"] == pytest.approx(expected, abs=1.1e-3)
    assert (found["coverage"], found["nodes_left_out"]) == (1, [])
    doses = [row["dose_mg_l"] for row in found["by_temperature"]]
    assert doses == sorted(doses) and doses[3] == found["source_chlorine_mg_l"]["B"]


@pytest.mark.parametrize(("name", "coverage"), [("district", 0.95), ("district", 1), ("Net1", 0.9)])
def test_epanet_finds_the_needed_dose_enough_and_a_twentieth_less_not(name, coverage, public):
    path, hours = (DISTRICT, 24 * 6) if name == "district" else (public(name), 24 * 30)
    answer = wq_trace.dose(path, minimum=0.2, coverage=coverage, bulk=0.5, wall=0.1)
    (dose,), nodes = answer.summary["needed_source_chlorine_mg_l"].values(), taps(wq_trace.run(path))

    def epanets_coverage(source, least):
        with Peer(path) as peer:
            peer.run_for(hours, 300).set_chlorine(source, 0.5, 0.1).call("settimeparam", 5, 300)
            lowest = peer.quality(after_h=hours - 24)[1].min(axis=0)[[peer.node_ids.index(node) for node in nodes.node]]
        return nodes.demand_l_s[lowest >= least].sum() / nodes.demand_l_s.sum()

    assert epanets_coverage(dose, 0.195) >= coverage - 1e-9 > epanets_coverage(0.95 * dose, 0.2)


def test_the_dose_holds_where_decay_is_not_first_order():
    given = {"wall_mg_m2_day": 80, "quality_step": 1800}
    answer = wq_trace.dose(DISTRICT, **given)
    dose = answer.summary["source_chlorine_mg_l"]["Works"]
    runs = [wq_trace.run(DISTRICT, source_chlorine=each, **given) for each in (dose, dose - 0.002)]
    assert covered(runs[0], 0.2) == pytest.approx(answer.summary["coverage"]) and covered(runs[1], 0.2) < 0.95


def test_the_safe_margin_follows_the_calibrations_doubt(tmp_path):
    doubt = {
        "parameters": ["bulk_per_day"],
        "covariance": [[0.25]],
        "scatter_floor": 0,
        "scatter_slope": 0,
        "freedom": 1e6,
    }
    study = wq_trace.Settings(bulk_per_day=4, uncertainty=doubt)
    safe = wq_trace.dose(write_inp(tmp_path, ONE_PIPE), minimum=0.3, study=study).summary["safe_source_chlorine_mg_l"]
    assert safe["R"] == pytest.approx(0.3 * math.exp((4 + 1.645 * 0.5) * PIPE_H / 24), abs=2e-3)


def test_a_calibrated_study_carries_its_doubt_until_a_rate_is_overridden(tmp_path):
    wq_trace.calibrate(DISTRICT, DISTRICT.with_name("district_samples.csv"), mode="steady", model="wall", out=tmp_path)
    found = wq_trace.dose(DISTRICT, study=tmp_path / "study.toml").summary
    assert found["safe_source_chlorine_mg_l"]["Works"] > found["source_chlorine_mg_l"]["Works"]
    assert wq_trace.dose(DISTRICT, study=tmp_path / "study.toml", wall=0.2).summary["safe_source_chlorine_mg_l"] is None


@pytest.mark.parametrize(
    ("seed", "extra", "rates"),
    [(0, "", {"bulk": 8}), (1, "[PATTERNS] | 1 0.5 1.5", {"bulk": 8}), (2, "", {"wall_mg_m2_day": 900, "bulk": 3})],
)
def test_boosters_equal_the_best_of_an_exhaustive_search(seed, extra, rates, tmp_path):
    network = wq_trace.read_network(write_inp(tmp_path, grid_text(3, seed, keep=0.5, demand_l_s=0.4) + extra))
    answer = wq_trace.boosters(network, count=2, minimum=0.25, max_setpoint=0.6, **rates)
    sites = [f"J{number}" for number in range(9)]
    for row in answer.tables["by_count"][1:].itertuples():
        runs = (
            wq_trace.run(network, boosters=dict.fromkeys(each, 0.6), **rates)
            for each in combinations(sites, row.boosters)
        )
        assert row.coverage == pytest.approx(max(covered(run, 0.25) for run in runs))
    chosen = {row["node"]: row["setpoint_mg_l"] for row in answer.summary["boosters"]}
    assert len(chosen) == 2 and answer.summary["coverage"] > answer.summary["coverage_before"]
    assert covered(wq_trace.run(network, boosters=chosen, **rates), 0.25) == pytest.approx(answer.summary["coverage"])
    for node, setpoint in chosen.items():
        lower = wq_trace.run(network, boosters=chosen | {node: setpoint - 0.005}, **rates)
        assert covered(lower, 0.25) < answer.summary["coverage"]


def test_the_programme_and_swaps_match_the_exhaustive_search(monkeypatch):
    options = {"mode": "steady", "count": 2, "wall": 0.8, "bulk": 0.5}
    exhaustive = wq_trace.boosters(DISTRICT, **options)
    monkeypatch.setattr("wq_trace.advice.boosters.search._MOST_EXHAUSTIVE", 100)
    searched = wq_trace.boosters(DISTRICT, **options)
    assert "Every set" in exhaustive.points[-1] and "not exhaustive" in searched.points[-1]
    assert searched.summary["coverage"] == pytest.approx(exhaustive.summary["coverage"])


def test_no_booster_is_advised_where_none_is_needed(tmp_path):
    assert wq_trace.boosters(write_inp(tmp_path, ONE_PIPE), bulk=1).headline.startswith("No booster is needed")


def test_losses_along_two_pipes_and_a_booster(cases):
    found, kept = wq_trace.why(cases / "booster.inp", "J2").summary, math.exp(-PIPE_H / 24)
    assert [row["loss_mg_l"] for row in found["losses"]] == pytest.approx([1.5 * (1 - kept), 1 - kept], rel=1e-4)
    assert (found["source_mg_l"], found["boosts_mg_l"]) == pytest.approx((1, 1.5 - kept), rel=1e-4)


@pytest.mark.parametrize("options", [{}, {"at": 7}, {"worst": True}, {"wall_mg_m2_day": 40}, {"mode": "steady"}])
def test_losses_add_up_to_source_plus_boosts_less_residual(options, public):
    settings = {"source_chlorine": 1, "bulk": 0.5, "boosters": {"237": 1.2, "2": 1.2}} | options
    found = wq_trace.why(public("Net3"), "247", **settings).summary
    lost = sum(row["loss_mg_l"] for row in found["losses"])
    assert lost == pytest.approx(found["source_mg_l"] + found["boosts_mg_l"] - found["residual_mg_l"], abs=1e-8)
    assert found["source_mg_l"] == pytest.approx(1) and found["boosts_mg_l"] > 0
    if "at" not in options:
        node = at(
            wq_trace.run(public("Net3"), **{name: value for name, value in settings.items() if name != "worst"}), "247"
        )
        assert found["residual_mg_l"] == pytest.approx(
            node["chlorine_min_mg_l" if "worst" in options else "chlorine_mg_l"], 1e-3
        )


def test_losses_round_a_loop_add_up(cases):
    found = wq_trace.why(cases / "pump_loop.inp", "J2").summary
    assert np.sum([row["time_h"] for row in found["losses"]]) == pytest.approx(3 * PIPE_H, rel=1e-4)
    assert found["lost_mg_l"] == pytest.approx(1 - found["residual_mg_l"], abs=1e-10)
