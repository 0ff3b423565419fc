import json
import math

import networkx as nx
import pytest
from grid import grid_text
from networks import PIPE_H, at, write_inp

import wq_trace


def every_path(result, node):
    """Each path's links and share, by brute force from the link table."""
    graph = nx.MultiDiGraph()
    for link in result.links[result.links.flow_l_s != 0].itertuples():
        ends = (link.from_node, link.to_node)
        graph.add_edge(*(ends if link.flow_l_s > 0 else ends[::-1]), key=link.link, flow=abs(link.flow_l_s))
    inflow = dict(graph.in_degree(weight="flow"))
    return {
        tuple(edge[2] for edge in path): math.prod(graph.edges[edge]["flow"] / inflow[edge[1]] for edge in path)
        for source in result.nodes.node[result.nodes.kind == "reservoir"]
        for path in nx.all_simple_edge_paths(graph, source, node)
    }


@pytest.mark.parametrize("seed", range(6))
def test_all_paths_add_up_to_the_sweep(seed, tmp_path):
    booster = ["", "[SOURCES] | J6 SETPOINT 1.4", "[SOURCES] | J7 MASS 50"][seed % 3]
    path = write_inp(tmp_path, grid_text(5, seed, sources=1 + seed % 2) + booster)
    result, found = wq_trace.run(path, bulk=2, wall=0.4), wq_trace.paths(path, "J18", top=1000, bulk=2, wall=0.4)
    table, node, expected = found.paths, at(result, "J18"), every_path(result, "J18")
    assert found.path_count == node.path_count == len(table) == len(expected)
    assert dict(zip(map(tuple, table.links), table.share, strict=True)) == pytest.approx(expected)
    assert table.share.is_monotonic_decreasing
    assert found.listed_share == pytest.approx(1, abs=1e-12)
    assert (table.share * table.travel_time_h).sum() == pytest.approx(node.age_h, abs=1e-9)
    assert (table.share * table.chlorine_mg_l).sum() == pytest.approx(node.chlorine_mg_l, abs=1e-9)
    assert (found.min_age_h, found.max_age_h) == pytest.approx((table.travel_time_h.min(), table.travel_time_h.max()))
    assert wq_trace.paths(path, "J18", top=3).paths.links.tolist() == table.links[:3].tolist()


def test_source_fraction_is_the_part_of_the_sources_outflow(cases):
    flow = wq_trace.run(cases / "lecture_loop.inp").links.set_index("link").flow_l_s.abs()
    table = wq_trace.paths(cases / "lecture_loop.inp", "C").paths
    assert table.links.tolist() == [["DA", "CD"], ["AB", "BC"]]
    assert table.source_fraction.tolist() == pytest.approx([flow.CD / 300, flow.BC / 300], rel=1e-4)


def test_paths_round_a_loop_are_endless_but_add_up(cases):
    found = wq_trace.paths(cases / "pump_loop.inp", "J2", top=200)
    assert found.path_count is None and found.max_age_h is None
    assert found.listed_share == pytest.approx(1, abs=1e-9)
    assert (found.paths.share * found.paths.travel_time_h).sum() == pytest.approx(3 * PIPE_H, rel=1e-4)


def test_from_keeps_one_sources_paths(cases):
    found = wq_trace.paths(cases / "well_inflow.inp", "J1", from_node="W")
    assert found.paths.nodes.tolist() == [["W", "J1"]]
    assert found.listed_share == pytest.approx(0.4, rel=1e-5)
    assert wq_trace.paths(cases / "well_inflow.inp", "W", from_node="R").paths.empty


def test_a_huge_number_of_paths_is_counted_exactly(tmp_path):
    junctions = "".join(f"J{i} 0 {int(i == 70)}\n" for i in range(1, 71))
    pipes = "".join(f"{side}{i} J{i} J{i + 1} 100 100 120\n" for i in range(70) for side in "AB")
    path = write_inp(tmp_path, f"[RESERVOIRS]\nJ0 50\n[JUNCTIONS]\n{junctions}[PIPES]\n{pipes}")
    found = wq_trace.paths(path, "J70", top=100)
    assert found.path_count == 2**70
    assert len({tuple(links) for links in found.paths.links}) == 100


def test_the_table_by_site(cases):
    table = wq_trace.sites(cases / "dead_end.inp", ["J1", "J2"])
    assert table.path_count.tolist() == [1, 0]
    assert table.mean_age_h.tolist() == pytest.approx([PIPE_H, math.nan], rel=1e-4, nan_ok=True)


def test_json_has_the_promised_names(cases, command):
    found = json.loads(command("paths", cases / "parallel_pipes.inp", "--to", "J1", "--format", "json").out)
    assert {"node", "path_count", "mean_age_h", "min_age_h", "max_age_h", "listed_share"} <= found.keys()
    promised = {"source", "nodes", "links", "share", "source_fraction", "travel_time_h", "chlorine_mg_l"}
    assert [promised <= path.keys() for path in found["paths"]] == [True, True]
