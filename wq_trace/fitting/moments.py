"""Which steps of a flow graph each sample is compared with."""

import numpy as np
import pandas as pd
from scipy.sparse import coo_array, csr_array

from wq_trace.network.model import Floats
from wq_trace.network.units import DAY_S, HOUR_S
from wq_trace.simulation.dynamic import span_s
from wq_trace.simulation.tally import span_weights
from wq_trace.transport.graph import FlowGraph


def sample_times_s(graph: FlowGraph, hour: float, clock_h: float) -> list[float]:
    """An hour is one time. A time of day is that time on each day of the span. None at all stands for the mean."""
    first_s, last_s = span_s(graph)
    if graph.flows.is_steady:
        return [0.0]
    if not np.isnan(hour):
        return [hour * HOUR_S % last_s if graph.flows.repeats else hour * HOUR_S]
    if np.isnan(clock_h):
        return []
    offset_s = (clock_h * HOUR_S - graph.network.times.start_clock - first_s) % DAY_S
    return np.arange(first_s + offset_s, last_s + 1e-6 * (not graph.flows.repeats), DAY_S).tolist()


def sample_weights(graph: FlowGraph, nodes: np.ndarray, samples: pd.DataFrame) -> tuple[csr_array, Floats]:
    """A matrix [sample, vertex] that turns vertex values into predictions, and each sample's hour in the graph."""
    end_s = graph.clock.end_s
    timed_rows, timed_s, timed_weights, untimed = [], [], [], []
    hours = np.full(len(nodes), np.nan)
    for sample, (hour, clock_h) in enumerate(zip(samples.hour.tolist(), samples.clock_h.tolist(), strict=True)):
        times_s = sample_times_s(graph, hour, clock_h)
        if not times_s:
            untimed.append(sample)
            continue
        hours[sample] = hour if graph.flows.is_steady else times_s[0] / HOUR_S
        timed_rows += [sample] * len(times_s)
        timed_s += times_s
        timed_weights += [1 / len(times_s)] * len(times_s)
    position = np.interp(timed_s, end_s, np.arange(len(end_s)))
    before = position.astype(int)
    rows = [np.array(timed_rows, dtype=int)] * 2
    steps = [before, np.minimum(before + 1, len(end_s) - 1)]
    weights = [(1 - position + before) * timed_weights, (position - before) * timed_weights]
    if untimed:
        mean = span_weights(end_s, span_s(graph))
        counted = np.flatnonzero(mean)
        rows.append(np.repeat(untimed, len(counted)))
        steps.append(np.tile(counted + 1, len(untimed)))
        weights.append(np.tile(mean[counted], len(untimed)))
    row, step, weight = (np.concatenate(parts) for parts in (rows, steps, weights))
    row, step, weight = row[weight > 0], step[weight > 0], weight[weight > 0]
    return coo_array((weight, (row, graph.at[step, nodes[row]])), (len(nodes), len(graph))).tocsr(), hours
