from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from wq_trace.network import read_network
from wq_trace.report.layout import layout
from wq_trace.report.map_geometry import geometry
from wq_trace.report.schematic import schematic


@pytest.fixture(scope="module")
def network(public):
    return read_network(public("Net3"))


def moved(network, x, y, bends=None):
    nodes = replace(network.nodes, x=np.array(x, float), y=np.array(y, float))
    return replace(network, nodes=nodes, links=replace(network.links, bends=bends or {}))


def test_coordinates_are_kept(network):
    places = layout(network)
    assert np.array_equal(places.xy.T, [network.nodes.x, network.nodes.y])
    assert not places.note


@pytest.mark.parametrize("value", [np.nan, 0, 7])
def test_no_usable_coordinates_give_a_readable_schematic(network, value):
    same = np.full(len(network.nodes), value)
    places = layout(moved(network, same, same))
    lengths = np.hypot(*(places.xy[network.links.start] - places.xy[network.links.end]).T)
    assert "Schematic" in places.note
    assert pdist(places.xy).min() > 0.2 * np.median(lengths)
    assert lengths.mean() < 0.25 * pdist(places.xy).mean()


@pytest.mark.parametrize("seed", range(20))
def test_any_graph_is_laid_out_the_same_twice_with_no_two_nodes_together(seed):
    random = np.random.default_rng(seed)
    count = random.integers(2, 60)
    start, end = random.integers(count, size=(2, random.integers(0, 2 * count)))
    xy = schematic(count, start, end)
    assert np.array_equal(xy, schematic(count, start, end))
    assert pdist(xy).min() > 0.05


@pytest.mark.parametrize("placeholder", [np.nan, 0])
@pytest.mark.parametrize("every", [3, 1000])
def test_missing_nodes_are_placed_among_the_known(network, placeholder, every):
    true = np.column_stack([network.nodes.x, network.nodes.y]) + 500_000
    given = true.copy()
    given[::every] = placeholder
    places = layout(moved(network, *given.T))
    error = np.hypot(*(places.xy - true).T)
    assert "Partly" in places.note
    assert not np.delete(error, np.s_[::every]).any()
    assert error.max() < 0.25 * np.ptp(true)


def test_degrees_are_not_squashed(network):
    x, y = network.nodes.x, network.nodes.y
    places = layout(moved(network, 10 + x / 200, 60 + (y - np.median(y)) / 400))
    assert np.divide(*np.ptp(places.xy, axis=0)) == pytest.approx(np.ptp(x) / np.ptp(y))


def test_links_follow_their_bends_and_are_cut_in_half(network):
    drawing = geometry(moved(network, network.nodes.x, network.nodes.y, {2: ((0, 0), (90, 5), (90, 5))}))
    lengths = np.hypot(*(drawing.segments[:, 2:] - drawing.segments[:, :2]).T)
    for link, (start, end) in enumerate(zip(network.links.start, network.links.end, strict=True)):
        own = drawing.segment_link == link
        assert own.sum() == (5 if link == 2 else 2)
        assert drawing.segments[own][0, :2] == pytest.approx(drawing.node_xy[start])
        assert drawing.segments[own][-1, 2:] == pytest.approx(drawing.node_xy[end])
        assert lengths[own & (drawing.segment_node == start)].sum() == pytest.approx(lengths[own].sum() / 2)
