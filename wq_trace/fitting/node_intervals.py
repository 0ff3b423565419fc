"""The calibrated model at every node: its lowest chlorine, the interval, and the chance of being under the limit."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from wq_trace.fitting.first_order_trials import TrialSweeper
from wq_trace.fitting.uncertainty import Scatter, Spread
from wq_trace.network.model import Floats, Network, NodeKind
from wq_trace.quantiles import at_shares
from wq_trace.settings import Settings
from wq_trace.simulation.dynamic import span_s
from wq_trace.simulation.operation import Hydraulics
from wq_trace.simulation.tally import span_weights, wet_vertices, wetted_nodes
from wq_trace.simulation.tracing import trace
from wq_trace.transport.graph import FlowGraph

_STEP = 0.01
_MOST_VERTICES = 2e6


def map_graph(network: Network, settings: Settings, hydraulics: Hydraulics) -> FlowGraph:
    return trace(network, settings, hydraulics=hydraulics, most_dynamic_vertices=_MOST_VERTICES).graph


def node_intervals(
    graph: FlowGraph,
    campaign: str,
    spread: Spread,
    scatter: Scatter,
    rivals: Sequence[Settings],
) -> tuple[pd.DataFrame, float]:
    """Also the model's own standard error, which nine tenths of the demand are within.

    That covers its parameters, and how far from it are the `rivals`: other laws that fit the samples as well.
    """
    fit, settings = spread.fit, spread.fit.settings.during(campaign)
    sweeper, network, flows = TrialSweeper(graph, tolerance=1e-6), graph.network, graph.flows

    def chlorine(inner: Floats) -> Floats:
        trial = fit.model.settings(fit.objective.problem.base, fit.objective.values(inner))
        return sweeper.reacting(trial.during(campaign))[:, 0]

    at, demand = graph.at, flows.demand_m3_s[0]
    if not flows.is_steady:
        at = wet_vertices(graph, np.append(False, span_weights(graph.clock.end_s, span_s(graph)) > 0))
        demand = span_weights(flows.times_s, span_s(graph)) @ flows.demand_m3_s
    values = chlorine(fit.inner)
    worst = at[values[at].argmin(axis=0), np.arange(at.shape[1])]
    lowest = np.where(wetted_nodes(graph), values[worst], np.nan)
    nudged = [chlorine(point)[worst] for point in fit.inner + _STEP * np.eye(len(fit.values))]
    slopes = (np.reshape(nudged, (len(nudged), len(lowest))) - lowest).T / _STEP
    # A straight line through a poorly known rate would run past what chlorine can be.
    variance = np.minimum(spread.variance_of(slopes), np.nanmax(lowest) ** 2 / 12)
    for rival in rivals:
        variance += (sweeper.reacting(rival.during(campaign))[worst, 0] - lowest) ** 2 / (len(rivals) + 1)
    served = (network.nodes.kind == NodeKind.JUNCTION) & (demand > 0) & ~np.isnan(lowest)
    doubt = variance[served][at_shares(demand[served], 0.9, order_by=variance[served])] if served.any() else 0.0
    lower, upper = scatter.interval(lowest, variance)
    limit = settings.thresholds().chlorine_min_mg_l
    table = pd.DataFrame(
        {
            "node": network.nodes.ids,
            "demand_l_s": 1000 * demand,
            "chlorine_mg_l": lowest,
            "lower": lower,
            "upper": upper,
            "chance_below_limit": np.nan if limit is None else scatter.chance_below(limit, lowest, variance),
        }
    )
    return table, float(np.sqrt(doubt))
