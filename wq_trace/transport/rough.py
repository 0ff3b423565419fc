"""A cycle's flows as means over an hour or so: cheap to settle, and a good enough start for following the real ones."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np

from wq_trace.hydraulics.flows import Flows
from wq_trace.network.model import NONE, Floats, Network, SourceKind
from wq_trace.network.units import DAY_S, HOUR_S
from wq_trace.transport.dynamic import Tracer

LEAD_IN_S = 3 * DAY_S  # How long the real flows are followed from a rough start before they are believed.
_MOST_EXCHANGE_HIDDEN = 0.02
_MOST_VERTICES = 6e6  # over 1 GB


def rough_step_s(network: Network, flows: Flows) -> int:
    """An hour, or as many as keep the graph small."""
    return HOUR_S * math.ceil(len(network.nodes) * flows.times_s[-1] / HOUR_S / _MOST_VERTICES)


def rough_flows(tracer: Tracer, flows: Flows) -> Flows:
    """Cleaned, whether or not `flows` are."""
    if any(source.kind == SourceKind.MASS for source in tracer.network.quality.sources):
        return tracer.clean(flows)  # Such a source doses only while water flows, which a mean does not show.
    first, seconds = _first_of_each_mean(tracer.network, flows), np.diff(flows.times_s)

    def mean(rows: Floats) -> Floats:
        spans = (slice(*bounds) for bounds in pairwise([*first, len(seconds)]))
        return np.stack([np.einsum("p,pi->i", seconds[span] / seconds[span].sum(), rows[span]) for span in spans])

    means = replace(
        flows,
        times_s=flows.times_s[[*first, -1]],
        flow_m3_s=mean(flows.flow_m3_s),
        demand_m3_s=mean(flows.demand_m3_s),
        pressure_m=flows.pressure_m[first],
        tank_volume_m3=flows.tank_volume_m3[first],
        pattern_times_s=None if flows.pattern_times_s is None else flows.pattern_times_s[first],
        shortfall_m3_s=None,
    )
    return tracer.clean(means)


def _first_of_each_mean(network: Network, flows: Flows) -> list[int]:
    """A mean ends with the rough step or the patterns', or sooner if it would make a tank look too little used.

    Water that enters a tank and leaves by the same pipe cancels in a mean. The faster a tank is renewed, the more of
    that the lead-in mends.
    """
    links, times, seconds = network.links, network.times, np.diff(flows.times_s)
    tanks = np.array([tank.node for tank in network.tanks], dtype=np.int32)
    pipes = np.flatnonzero(np.isin(links.start, tanks) | np.isin(links.end, tanks))
    of_tank = (links.start[pipes, None] == tanks) | (links.end[pipes, None] == tanks)
    passed_m3 = flows.flow_m3_s[:, pipes] * seconds[:, None]
    exchange_m3_s = np.abs(passed_m3).sum(axis=0) @ of_tank / 2 / seconds.sum()
    remembered = np.exp(-LEAD_IN_S * exchange_m3_s / np.maximum(flows.tank_volume_m3.max(axis=0), 1e-9))
    pattern_s = 0 * seconds if flows.pattern_times_s is None else flows.pattern_times_s + times.pattern_start
    pattern_slots = pattern_s // times.pattern_step
    is_too_fine = len(network.nodes) * np.count_nonzero(np.diff(pattern_slots)) > _MOST_VERTICES
    if is_too_fine and all(source.pattern == NONE for source in network.quality.sources):
        pattern_slots[:] = 0  # Demands can be averaged. A source's strength is read once a period.
    slots = np.stack([flows.times_s[:-1] // rough_step_s(network, flows), pattern_slots], axis=1).tolist()
    first, net_m3, hidden_m3 = [0], passed_m3[0], np.zeros(len(tanks))
    for period in range(1, len(seconds)):
        own = passed_m3[period]
        more_m3 = hidden_m3 + np.minimum(np.abs(own), np.abs(net_m3)) * (own * net_m3 < 0) @ of_tank
        allowed_m3 = _MOST_EXCHANGE_HIDDEN * exchange_m3_s * flows.times_s[period + 1]
        if slots[period] == slots[period - 1] and (more_m3 * remembered <= allowed_m3).all():
            net_m3, hidden_m3 = net_m3 + own, more_m3
        else:
            first.append(period)
            net_m3 = own
    return first
