import json
import math

import numpy as np
import pandas as pd
import pytest
from grid import grid_text
from networks import ONE_PIPE, PIPE_H, at, write_inp
from peer import Peer
from test_dynamic import DAILY, MIXINGS, PUMP_LOOP, SEESAW, TOWN, over_time
from test_tanks import TANK_H, THROUGH

import wq_trace

NETWORKS = {
    "grid": grid_text(3, 1, sources=2) + "[SOURCES] | J4 SETPOINT 1.2 | J1 MASS 20" + DAILY,
    "reversal": SEESAW.format(500),
    "loop": PUMP_LOOP.format(300) + DAILY,
    "short loop": PUMP_LOOP.format(1) + DAILY,
    **{mixing: f"{TOWN}[MIXING] | T {mixing}" for mixing in MIXINGS},
}


@pytest.mark.parametrize("mode", ["dynamic", "settled"])
@pytest.mark.parametrize("name", NETWORKS)
def test_all_routes_add_up_to_the_run(name, mode, tmp_path):
    path = write_inp(tmp_path, NETWORKS[name] + " | [TIMES] | DURATION 48")
    settings = {"mode": mode, "bulk": 1, "wall": 0.2, "quality_step": 900}
    node, found = at(wq_trace.run(path, **settings), "J2"), wq_trace.paths(path, "J2", top=400, **settings)
    table = found.paths
    assert found.listed_share == pytest.approx(1, abs=1e-5)
    assert table.share.is_monotonic_decreasing
    assert not table.assign(links=table.links.map(tuple)).duplicated(["source", "links"]).any()
    assert found.mean_age_h == pytest.approx(node.age_h, rel=1e-4)
    assert table.share @ table.travel_time_h == pytest.approx(node.age_h, rel=1e-3)
    assert table.share @ table.chlorine_mg_l == pytest.approx(node.chlorine_mg_l, rel=1e-3)
    assert wq_trace.paths(path, "J2", top=2, **settings).paths.share.tolist() == pytest.approx(table.share[:2].tolist())


@pytest.mark.parametrize(
    ("mode", "hour"), [("dynamic", 35), ("dynamic", 0), ("settled", 11), ("settled", 35), ("settled", 0)]
)
def test_at_follows_the_water_that_arrives_then(mode, hour, tmp_path):
    path = write_inp(tmp_path, TOWN + "DURATION 48")
    ages = over_time(wq_trace.run(path, mode=mode), "age_h").J2
    found = wq_trace.paths(path, "J2", mode=mode, at=hour, top=100)
    assert found.mean_age_h == pytest.approx(ages[hour if mode == "dynamic" else hour % 24], rel=1e-4)
    assert found.paths.share @ found.paths.travel_time_h == pytest.approx(found.mean_age_h, rel=1e-3)


def test_from_keeps_one_sources_share(tmp_path):
    path = write_inp(tmp_path, NETWORKS["reversal"])
    shares = wq_trace.run(path).sources.set_index(["node", "source"]).share
    for source in "AB":
        found = wq_trace.paths(path, "J2", from_node=source, top=100)
        assert set(found.paths.source) == {source}
        assert found.listed_share == pytest.approx(shares["J2", source], abs=1e-4)


def test_from_a_tank_gives_the_time_since_leaving_it(tmp_path):
    path = write_inp(tmp_path, TOWN)
    found, reached = wq_trace.paths(path, "J2", from_node="T"), wq_trace.destinations(path, "T").set_index("node")
    assert found.paths.nodes.tolist() == [["T", "J1", "J2"]]
    assert found.listed_share == pytest.approx(reached.share.J2, rel=1e-4)
    assert found.paths.travel_time_h[0] == pytest.approx(reached.travel_time_h.J2, rel=1e-4)


@pytest.mark.parametrize("mode", ["steady", "settled"])
def test_ages_from_a_mixed_tank_are_exponential(mode, tmp_path):
    found = wq_trace.paths(write_inp(tmp_path, THROUGH), "J1", mode=mode)
    assert found.paths.nodes.tolist() == [["W", "T", "J1"]]
    assert found.paths.tank_hours[0] == pytest.approx({"T": TANK_H}, rel=1e-3)
    assert found.paths.source_fraction[0] == pytest.approx(1, rel=1e-4)
    spread = found.age_distribution
    assert (spread["median_h"], spread["p90_h"]) == pytest.approx(
        (TANK_H * math.log(2), TANK_H * math.log(10)), rel=0.03
    )
    assert sum(spread["bin_shares"]) == pytest.approx(1)


def test_ages_from_a_plug_flow_tank_are_all_alike(tmp_path):
    found = wq_trace.paths(write_inp(tmp_path, THROUGH + "[MIXING] | T FIFO"), "J1")
    assert (found.min_age_h, found.max_age_h) == pytest.approx((TANK_H, TANK_H), abs=0.4)


def test_initial_water_is_a_route_of_its_own(tmp_path, command):
    output = command("paths", write_inp(tmp_path, ONE_PIPE), "--to", "J1", "--hours", 10, "--format", "json").out
    shares = {path["source"]: path["share"] for path in json.loads(output)["paths"]}
    assert shares == pytest.approx({"R": 1 - PIPE_H / 10, "(initial water)": PIPE_H / 10}, rel=1e-4)


@pytest.mark.parametrize(("name", "origin"), [("grid", "R1"), ("grid", "J4"), ("reversal", "A"), ("MIXED", "T")])
def test_destinations_match_epanets_trace(name, origin, tmp_path):
    path = write_inp(tmp_path, NETWORKS[name] + " | [TIMES] | REPORT TIMESTEP 0:05")
    with Peer(path) as peer:
        percent = peer.run_for(48, 60).quality("trace", trace=origin, after_h=24.01)[1]
        expected = pd.Series(percent.mean(axis=0) / 100, peer.node_ids).drop(origin)
    shares = wq_trace.destinations(path, origin, hours=48, quality_step=60).set_index("node").share
    assert np.allclose(shares.reindex(expected.index, fill_value=0), expected, atol=5e-3)


def test_source_fraction_into_a_tank_counts_its_inflow(tmp_path):
    assert wq_trace.paths(write_inp(tmp_path, TOWN), "T").paths.source_fraction[0] == pytest.approx(0.25, rel=1e-3)
