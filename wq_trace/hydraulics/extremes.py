"""The worst that each node, pipe and tank sees in a stretch of operation."""

from dataclasses import dataclass

import numpy as np

from wq_trace.hydraulics.flows import Flows
from wq_trace.hydraulics.step_ends import pressures_at_step_ends
from wq_trace.network.model import Floats, LinkKind, Network
from wq_trace.network.units import DAY_S, HOUR_S

EMPTY_M = 0.01  # above the lowest level


@dataclass(frozen=True, eq=False)
class Extremes:
    flows: Flows
    lowest_m: Floats  # pressure, per node, at either end of any step
    highest_m: Floats
    fastest_m_s: Floats  # per link; NaN for pumps and valves
    unserved_share: Floats  # per node, of the water that it wants
    reserve_m: Floats  # per tank: its least level above empty
    empty_share: Floats  # per tank, of the time
    empty_at_h: Floats  # per tank; NaN where it never runs empty
    gain_m3_day: Floats  # per tank


def extremes_of(network: Network, flows: Flows) -> Extremes:
    links, tanks = network.links, [tank.node for tank in network.tanks]
    weights = np.ones(1) if flows.is_steady else np.diff(flows.times_s) / np.ptp(flows.times_s)
    unserved = np.zeros(len(network.nodes))
    if flows.shortfall_m3_s is not None:
        short = weights @ flows.shortfall_m3_s.clip(0)
        np.divide(short, short + weights @ flows.demand_m3_s.clip(0), out=unserved, where=short > 0)
    above_m = flows.pressure_m[:, tanks] - np.array([tank.min_level_m for tank in network.tanks])
    # A file may start a tank empty, and one that is filling has not run out.
    empty = (above_m <= EMPTY_M) & (flows.demand_m3_s[:, tanks] <= 1e-6)
    lowest_m, highest_m = np.fmin.reduce(flows.pressure_m), np.fmax.reduce(flows.pressure_m)
    for ends_m in pressures_at_step_ends(network, flows):
        lowest_m, highest_m = np.fmin(lowest_m, np.fmin.reduce(ends_m)), np.fmax(highest_m, np.fmax.reduce(ends_m))
    return Extremes(
        flows,
        lowest_m.astype(np.float64),
        highest_m.astype(np.float64),
        np.abs(flows.flow_m3_s).max(axis=0) / np.where(links.kind == LinkKind.PIPE, links.area_m2, np.nan),
        unserved,
        np.fmin.reduce(above_m).clip(0),
        weights @ empty,
        np.where(empty.any(axis=0), flows.times_s[empty.argmax(axis=0)] / HOUR_S, np.nan),
        weights @ flows.demand_m3_s[:, tanks] * DAY_S,
    )
