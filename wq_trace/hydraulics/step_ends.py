"""The pressure at the end of each hydraulic step, which EPANET never solves: the tanks have moved, and nothing else.

That is when a pump is about to start or stop, so it is where the extremes are. In the network linearised about the
step's flows, each junction's head moves by a weighted mean of the tanks' moves.
"""

import heapq
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from wq_trace.hydraulics.flows import Flows
from wq_trace.network.model import Floats, LinkKind, Network, NodeKind, Tank

Rows = NDArray[np.float32]
_VALUES_AT_ONCE = 4e6
_PIPE_SLOPE = 1 / 1.852  # dQ/dH over Q/H, which is 1 for a pump of constant power
_ONE_POINT_CURVE = np.array([[0, 4 / 3], [1, 1], [2, 0]])  # as EPANET fills it out
_THROTTLES_M = 0.05  # A valve that loses more than this is taken to be holding its setting.
_NO_FLOW_M3_S, _NO_LOSS_M, _HELD = 1e-9, 1e-4, 1e6


def pressures_at_step_ends(network: Network, flows: Flows) -> Iterator[Rows]:
    """By [period, node], some periods at a time. Nothing where no tank moves."""
    if flows.is_steady or not network.tanks:
        return
    count = max(1, int(_VALUES_AT_ONCE / len(network.links)))
    for first in range(0, len(flows.pressure_m), count):
        rows = slice(first, first + count)
        yield flows.pressure_m[rows] + moves_in_steps(network, flows, rows)


def moves_in_steps(network: Network, flows: Flows, rows: slice) -> Rows:
    """The rise of pressure in those periods, by [period, node]. A part that is cut off stays at exactly 0."""
    pressure_m = flows.pressure_m[rows]
    if flows.is_steady or not network.tanks:
        return np.zeros_like(pressure_m)
    rises_m = np.stack([_rise_m(network, flows, tank)[rows] for tank in network.tanks])
    return np.asarray(_moves_m(network, flows.flow_m3_s[rows].T, pressure_m.T, rises_m).T * (pressure_m != 0))


def _rise_m(network: Network, flows: Flows, tank: Tank) -> Rows:
    level_m = flows.pressure_m[:, tank.node]
    gain_m3 = flows.demand_m3_s[-1, tank.node] * (flows.times_s[-1] - flows.times_s[-2])
    if tank.volume_curve is None:
        last_m = level_m[-1] + gain_m3 / max(np.pi / 4 * tank.diameter_m**2, 1e-9)
    else:
        levels, volumes = np.array(network.curves[tank.volume_curve]).T * network.units.length_m ** np.c_[[1, 3]]
        last_m = np.interp(np.interp(level_m[-1], levels, volumes) + gain_m3, volumes, levels)
    last_m = np.clip(last_m, tank.min_level_m, tank.max_level_m)
    return np.nan_to_num(np.diff(level_m, append=last_m)).astype(np.float32)


def _along_curve(network: Network, curve: str, flow_m3_s: Floats) -> Floats:
    """The flow that a pump loses for a metre more of lift."""
    points = np.array(network.curves[curve]) * (network.units.flow_m3_s, network.units.length_m)
    flows, heads = (points * _ONE_POINT_CURVE if len(points) == 1 else points).T
    slopes = np.abs(np.diff(heads)) / np.diff(flows).clip(_NO_FLOW_M3_S)
    return np.asarray(1 / np.interp(flow_m3_s, (flows[1:] + flows[:-1]) / 2, slopes).clip(1 / _HELD))


def _moves_m(network: Network, flow_m3_s: Floats, pressure_m: Rows, rises_m: Rows) -> Rows:
    """By [node, period]. Junctions are taken out one by one (the star-mesh transform), for all periods at once."""
    nodes, links = network.nodes, network.links
    head_m = pressure_m + nodes.elevation_m[:, None].astype(np.float32)
    loss_m = np.nan_to_num(np.abs(head_m[links.start] - head_m[links.end]), nan=1.0).clip(max=1e4)
    conductance = np.ascontiguousarray((np.abs(flow_m3_s) + _NO_FLOW_M3_S) / (loss_m + _NO_LOSS_M), dtype=np.float32)
    conductance[links.kind != LinkKind.PUMP] *= _PIPE_SLOPE
    for pump in network.pumps:
        if pump.head_curve is not None:
            runs = flow_m3_s[pump.link] > _NO_FLOW_M3_S
            conductance[pump.link, runs] = _along_curve(network, pump.head_curve, flow_m3_s[pump.link, runs])
    # Each junction's conductance to the fixed heads, and the same weighted by their moves.
    moves, pulled = np.zeros((2, *head_m.shape), dtype=np.float32)
    anchored = np.full(head_m.shape, 1e-20, dtype=np.float32)
    moves[[tank.node for tank in network.tanks]] = rises_m
    for valve in network.valves:
        link, throttles = valve.link, loss_m[valve.link] > _THROTTLES_M
        if valve.type in ("PRV", "PSV"):
            held = (links.end if valve.type == "PRV" else links.start)[link]
            anchored[held] += _HELD * (throttles & (flow_m3_s[link] > _NO_FLOW_M3_S))
        if valve.type in ("PRV", "PSV", "FCV"):
            conductance[link, throttles] = 0.0
        elif valve.type == "PBV":
            conductance[link, flow_m3_s[link] != 0] = _HELD
    beside: dict[int, dict[int, Rows]] = {node: {} for node in np.flatnonzero(nodes.kind == NodeKind.JUNCTION).tolist()}
    for start, end, own in zip(links.start.tolist(), links.end.tolist(), conductance, strict=True):
        for node, other in ((start, end), (end, start)):
            if node in beside and other not in beside:
                anchored[node] += own
                pulled[node] += own * moves[other]
            elif node in beside and other != node:
                beside[node][other] = beside[node].get(other, 0) + own
    waiting, taken_out = sorted((len(others), node) for node, others in beside.items()), []
    while waiting:
        degree, node = heapq.heappop(waiting)
        if node not in beside or degree != len(beside[node]):
            continue
        star = beside.pop(node)
        total = sum(star.values(), anchored[node])
        shares: dict[int, np.ndarray] = {other: own / total for other, own in star.items()}
        for other, share in shares.items():
            anchored[other] += share * anchored[node]
            pulled[other] += share * pulled[node]
            mesh = beside[other]
            del mesh[node]
            for third in (each for each in star if each != other):
                mesh[third] = mesh.get(third, 0) + share * star[third]
            heapq.heappush(waiting, (len(mesh), other))
        moves[node] = pulled[node] / total
        taken_out.append((node, shares))
    for node, shares in reversed(taken_out):
        for other, share in shares.items():
            moves[node] += share * moves[other]
    return np.asarray(moves)
