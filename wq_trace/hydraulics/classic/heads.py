"""The two methods whose unknowns are the heads."""

from collections.abc import Iterator

import numpy as np

from wq_trace.hydraulics.classic.system import PipeSystem
from wq_trace.network.model import Floats

_START_M_S = 0.3


def linear_fem(system: PipeSystem, y: float) -> Iterator[tuple[Floats, float]]:
    """The flows and their largest change. Each pipe is made linear at a weighted mean of its last two flows."""
    flow, head = _START_M_S * system.area_m2, np.zeros(system.ground)
    last = before = system.loss.resistance(flow)
    while True:
        conductance = 1 / (last**y * before ** (1 - y))
        head = _linear_heads(system, conductance, head)
        flow, earlier = conductance * system.falls_m(head), flow
        actual = system.loss.resistance(flow)
        # There the loss rises faster than the square of the flow, too steeply for y alone to damp.
        last, before = np.where(system.loss.near_transition(flow), np.sqrt(actual * last), actual), last
        # Flows also stand still while the conductances are catching up with them, so both must agree.
        lag = flow * (conductance * actual - 1) / np.maximum(conductance * actual, 1)
        yield flow, float(np.abs([flow - earlier, lag]).max(initial=0))


def nodal_newton(system: PipeSystem) -> Iterator[tuple[Floats, float]]:
    """The flows that the heads drive, and their largest change or imbalance."""
    head = _linear_heads(system, 1 / system.loss.resistance(_START_M_S * system.area_m2), np.zeros(system.ground))
    flow = earlier = system.loss.flow_at(system.falls_m(head))
    while True:
        resistance, slope = system.loss.resistance_and_slope(flow)
        # The tangent throws a flow that is near zero from side to side for ever. The chord does not.
        rise = system.rise_m(1 / np.where(flow * earlier < 0, resistance, slope), system.surplus_m3_s(flow))
        head = head + _step_length(system, head, rise, flow) * rise
        flow, earlier = system.loss.flow_at(system.falls_m(head)), flow
        yield flow, float(np.abs(np.concatenate([flow - earlier, system.surplus_m3_s(flow)])).max(initial=0))


def _linear_heads(system: PipeSystem, conductance: Floats, near: Floats) -> Floats:
    """Solved as a change from heads that are `near`, which keeps rounding out of the flows."""
    return near + system.rise_m(conductance, system.surplus_m3_s(conductance * system.falls_m(near)))


def _step_length(system: PipeSystem, head: Floats, rise: Floats, flow: Floats) -> float:
    """The solution is the lowest point of a convex energy. Shorten a step that climbs far up the other side."""
    descent, length = system.surplus_m3_s(flow) @ rise, 1.0
    for _ in range(20):
        there = system.surplus_m3_s(system.loss.flow_at(system.falls_m(head + length * rise))) @ rise
        if descent <= 0 or there >= -0.5 * descent:
            break
        length *= max(float(descent / (descent - there)), 0.1)
    return length
