"""The pipes that carry the water of several surprising sites, and little of the others'."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from wq_trace.network.model import NONE, Floats
from wq_trace.simulation.dynamic import span_s
from wq_trace.simulation.tally import span_weights
from wq_trace.transport.graph import FlowGraph
from wq_trace.transport.responses import backward

_MOST_OF_ITS_WATER = 0.5
_AS_GOOD = 0.25  # of one ordinary site's water


@dataclass(frozen=True)
class SharedRoute:
    sites: list[str]
    links: list[int]  # those that carry the most of the sites' water first
    share: float  # the least share of a site's water that passed the first link


def shared_routes(graph: FlowGraph, surprising: Mapping[str, int], ordinary: Sequence[int]) -> list[SharedRoute]:
    """A fault in a pipe shows at the sites that it feeds, so each ordinary site that a pipe feeds counts against it."""
    shares = {site: np.minimum(_passed(graph, [node]), 1) for site, node in surprising.items()}
    others, routes = _passed(graph, ordinary), []
    while len(shares) > 1:
        table = np.array(list(shares.values()))
        fed = table >= _MOST_OF_ITS_WATER
        count = fed.sum(axis=0)
        score = np.where((count > 1) & (others < count / 2), count - others, 0)
        if not score.any():
            break
        best = fed[:, score.argmax()]
        links = np.flatnonzero((fed == best[:, None]).all(axis=0) & (score >= score.max() - _AS_GOOD))
        least = table[best][:, links].min(axis=0)
        sites = [site for site, is_fed in zip(shares, best, strict=True) if is_fed]
        routes.append(SharedRoute(sites, links[np.argsort(-least.round(2), kind="stable")].tolist(), least.max()))
        shares = {site: own for site, own in shares.items() if site not in sites}
    return routes


def _passed(graph: FlowGraph, nodes: Sequence[int]) -> Floats:
    """The share of each node's water that came out of each link, summed over the nodes."""
    weights = np.ones(1) if graph.flows.is_steady else np.r_[0, span_weights(graph.clock.end_s, span_s(graph))]
    wanted, count = np.zeros(len(graph)), len(graph.network.links)
    for node in nodes:
        at = graph.at[: len(weights), node]
        np.add.at(wanted, at[at != NONE], weights[at != NONE])
    edges, children = graph.edges, graph.children()
    carried = backward(graph, edges.share, wanted, 1e-4)[children] * edges.share
    leaving = (edges.vessel != NONE) & (edges.vessel < count) & (graph.vertices.node[children] != NONE)
    return np.bincount(edges.vessel[leaving], carried[leaving], count).astype(float)
