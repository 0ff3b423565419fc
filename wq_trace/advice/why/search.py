"""The chlorine that a node's water lost in each pipe and tank on its way."""

from dataclasses import dataclass

import numpy as np

from wq_trace.answers.baseline import Baseline
from wq_trace.errors import InputError
from wq_trace.network.model import NONE, Floats
from wq_trace.network.units import HOUR_S
from wq_trace.simulation.repeated import Sweeper
from wq_trace.simulation.tally import wet_vertices
from wq_trace.site_names import called
from wq_trace.transport.graph import SOURCE, FlowGraph
from wq_trace.transport.kernels import FAST, SLOW
from wq_trace.transport.ordering import ordered
from wq_trace.transport.responses import backward, linearised


@dataclass(frozen=True, eq=False)
class Losses:
    lost_mg_l: Floats  # by link, then by tank
    time_h: Floats  # likewise
    source_mg_l: float
    boosts_mg_l: float
    residual_mg_l: float
    hour: float | None  # of the cycle, unless the figures are means
    demand_mg_l: tuple[float, float] | None  # of the two reactants together: at the sources, and left at the node


def find_losses(baseline: Baseline, node: int, at_hour: float | None, worst: bool) -> Losses:
    """Each edge's loss, times the share of the node's water that took it. The sum telescopes, so nothing is missing."""
    network, name = baseline.network, baseline.network.nodes.ids[node]
    if not baseline.wetted[node]:
        message = (
            f"No water reaches {called(name)}: it is stagnant, so its chlorine runs out. "
            "Flush it, or choose another node."
            if not baseline.cut_off[node]
            else f"{called(name)} is cut off and never has water. Choose another node."
        )
        raise InputError(message, code="no-water", elements=[name])
    graph, _ = ordered(baseline.graph, baseline.graph.at[:, node], keep_time_order=True)
    values = Sweeper(graph, 1e-13).reacting(baseline.settings)
    chlorine, edges, vertices, children = values[:, 0], graph.edges, graph.vertices, graph.children()
    wanted, hour = _moment(graph, node, chlorine, at_hour, worst)
    weight = linearised(graph, baseline.setup.chemistry(graph), values).weight
    passed = backward(graph, edges.share, wanted, 1e-13)

    def by_vessel(per_edge: Floats) -> Floats:
        inside = edges.vessel != NONE
        count = len(network.links) + len(network.tanks)
        return np.bincount(edges.vessel[inside], (passed[children] * per_edge)[inside], count).astype(np.float64)

    added = passed * (chlorine - np.bincount(children, weight * chlorine[edges.parent], len(graph)))
    is_source = vertices.role == SOURCE
    source, boosts = float(added[is_source].sum()), float(added[~is_source].sum())
    lost = by_vessel((edges.share - weight) * chlorine[edges.parent])
    time_h = by_vessel(edges.share * edges.seconds) / HOUR_S
    demand = None
    if baseline.settings.has_reactants:
        both = values[:, FAST] + values[:, SLOW]
        demand = float(passed[is_source] @ both[is_source]), float(wanted @ both)
    return Losses(lost, time_h, source, boosts if abs(boosts) > 1e-9 else 0.0, float(wanted @ chlorine), hour, demand)


def _moment(
    graph: FlowGraph, node: int, chlorine: Floats, hour: float | None, worst: bool
) -> tuple[Floats, float | None]:
    """Each vertex's weight in the water asked about, and its hour of the cycle if it has just one."""
    wanted, at, end_s = np.zeros(len(graph)), graph.at[:, node], graph.clock.end_s
    if graph.flows.is_steady:
        wanted[at[0]] = 1.0
        return wanted, None
    wet = wet_vertices(graph)[:, node] == at
    if hour is None and not worst:
        wanted[at[1:]] = (np.diff(end_s) * wet[1:]) / (np.diff(end_s) @ wet[1:])
        return wanted, None
    step = np.argmin(np.where(wet, chlorine[at], np.inf))
    if hour is not None:
        step = np.searchsorted(end_s, hour * HOUR_S % end_s[-1] - 1e-6)
        if not wet[step]:
            name = graph.network.nodes.ids[node]
            message = f"{called(name)} has no water at hour {hour:g}. Choose another hour."
            raise InputError(message, "at_hour", code="no-water", elements=[name])
    wanted[at[step]] = 1.0
    return wanted, end_s[step] / HOUR_S
