"""Rank every junction as a flushing point, without solving any of them.

The backward sweep gives the decay that each low tap's water meets in each pipe and tank. A draw at a junction changes
the flows as in a network of linear resistances, and the decay in a vessel falls as its flow rises.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu
from scipy.special import expit

from wq_trace.advice.scenarios.changes import outlets
from wq_trace.answers.baseline import SLACK_MG_L, Baseline
from wq_trace.network.model import NONE, Floats, LinkKind, NodeKind
from wq_trace.quantiles import evenly_by_weight
from wq_trace.simulation.chemistry import QualitySetup
from wq_trace.simulation.tally import wet_vertices
from wq_trace.transport.responses import TRACE_MG_L, backward, linearised

_SWEPT_VERTICES, _MOST_TAPS, _MOST_LINKS = 1e7, 80, 500
_SLOWEST = 3.0  # A vessel's time grows at most by this factor: beyond that, the flow turns and other water comes.


def promising_points(baseline: Baseline, minimum: float, flow_l_s: float) -> list[str]:
    """By turns, those that should bring most demand above the minimum, and those that make up most that is missing."""
    network = baseline.network
    lowest, demand, decay = _decay_on_the_way(baseline, minimum)
    if not len(lowest):
        return []
    vessels, time_factor = _time_factors(baseline, decay.T @ demand, flow_l_s / 1000)
    after = lowest[:, None] * np.exp(np.minimum(decay[:, vessels] @ (1 - time_factor), 40))
    # The estimate is rough, so it is judged by a nearly sharp threshold and by a soft one.
    margin = np.log(np.maximum(after, TRACE_MG_L) / minimum)
    covered = [demand @ expit(margin / width) for width in (0.01, 0.1)]
    made_up = demand @ (np.minimum(after, minimum) - lowest[:, None])
    possible = np.flatnonzero(outlets(network) & (made_up != 0))
    orders = [possible[np.argsort(-score[possible], kind="stable")] for score in (*covered, made_up)]
    return [network.nodes.ids[node] for node in dict.fromkeys(np.stack(orders, axis=1).ravel().tolist())]


def _decay_on_the_way(baseline: Baseline, minimum: float) -> tuple[Floats, Floats, Floats]:
    """For low taps at their worst: their chlorine, the demand that each stands for, and ln(in/out) by [tap, vessel]."""
    graph, network = baseline.graph, baseline.network
    values = baseline.sweeper.reacting(baseline.settings).copy()
    at = wet_vertices(graph)[0 if graph.flows.is_steady else 1 :]
    worst = at[values[at, 0].argmin(axis=0), np.arange(at.shape[1])]
    low = np.flatnonzero(baseline.served & (values[worst, 0] < minimum - SLACK_MG_L))
    demand, most = baseline.demand_m3_s[low], int(np.clip(_SWEPT_VERTICES / len(graph), 6, _MOST_TAPS))
    if len(low) > most:  # Evenly spaced through the low demand.
        picked = evenly_by_weight(demand, most)
        low, counts = np.unique(low[picked], return_counts=True)
        demand = counts.astype(float)
    chemistry = QualitySetup(network, baseline.settings, with_products=False).chemistry(graph)
    if not baseline.setup.decay.is_first_order:  # Water with none left would show no decay to save.
        values[:, 0] = np.maximum(values[:, 0], minimum / 10)
    edges, children, weight = graph.edges, graph.children(), linearised(graph, chemistry, values).weight
    inside = (edges.vessel != NONE) & (weight > 0)
    lost = -np.log(weight[inside] / edges.share[inside]) * edges.share[inside]
    decay = np.zeros((len(low), len(network.links) + len(network.tanks)))
    for row, tap in enumerate(low):
        passed = backward(graph, edges.share, (np.arange(len(graph)) == worst[tap]) * 1.0, 1e-4)
        decay[row] = np.bincount(edges.vessel[inside], passed[children[inside]] * lost, decay.shape[1])
    # Old water in a blend brings little of its chlorine, so the decay met is more than the decay seen.
    lowest, start = values[worst[low], 0], values[:, 0].max()
    seen = np.log(max(start, minimum) / np.maximum(lowest, TRACE_MG_L))
    decay *= np.minimum(seen / np.maximum(decay.sum(axis=1), 1e-12), 1)[:, None]
    return np.maximum(lowest, TRACE_MG_L), demand / demand.sum(), decay


def _time_factors(baseline: Baseline, importance: Floats, flow_m3_s: float) -> tuple[np.ndarray, Floats]:
    """The vessels that matter, and by [vessel, junction] how a draw there multiplies the time spent in each."""
    network, flows = baseline.network, baseline.graph.flows.flow_m3_s
    links, count = network.links, len(network.nodes)
    mean, size = baseline.period_weights @ flows, baseline.period_weights @ np.abs(flows)
    is_pipe = links.kind == LinkKind.PIPE
    conductance = np.zeros(len(links))  # of the Hazen-Williams form, at the flow that the draw will bring
    conductance[is_pipe] = links.diameter_m[is_pipe] ** 4.87 / np.maximum(links.length_m[is_pipe], 0.1)
    conductance /= (size + flow_m3_s / 2) ** 0.85
    conductance[~is_pipe] = np.median(conductance[is_pipe]) * 10
    conductance *= (size > 0) | (is_pipe & ~links.closed)
    number, ones = np.arange(len(links)), np.ones(len(links))
    ends = sparse.csr_array(
        (np.r_[ones, -ones], (np.r_[number, number], np.r_[links.start, links.end])), (len(links), count)
    )
    free = sparse.diags_array((network.nodes.kind == NodeKind.JUNCTION) * 1.0)
    carries = sparse.diags_array(conductance) @ ends @ free  # each link's flow for the heads at junctions
    matrix = free @ ends.T @ carries
    solver = splu(sparse.csc_array(matrix + sparse.diags_array(1e-12 * matrix.diagonal() + (matrix.diagonal() == 0))))

    def added(rows: sparse.csr_array) -> Floats:
        """The matrix is symmetric, so one solve gives a flow's response to a draw at every junction."""
        return np.asarray(-flow_m3_s * solver.solve(rows.toarray().T).T)

    pipes = np.argsort(-importance[: len(links)])[: min(_MOST_LINKS, np.count_nonzero(importance[: len(links)] > 0))]
    swing = (size - np.abs(mean))[pipes, None]
    factors = [size[pipes, None] / (np.maximum(np.abs(mean[pipes, None] + added(carries[pipes])), 1e-12) + swing)]
    if tanks := [tank.node for tank in network.tanks]:
        sent = baseline.outflow_m3_s()[tanks, None] + 1e-12
        factors.append(sent / (sent + np.maximum(added(sparse.csr_array(ends.T[tanks] @ carries)), 0)))
    return np.r_[pipes, len(links) + np.arange(len(tanks))], np.minimum(np.vstack(factors), _SLOWEST)
