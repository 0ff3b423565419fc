"""Nodal heads by Newton's method, where each demand hangs on service pipes."""

import numpy as np

from wq_trace.errors import HydraulicsError
from wq_trace.hydraulics.classic.refusals import refuse_unhandled, spent_tank
from wq_trace.hydraulics.classic.system import PipeSystem
from wq_trace.hydraulics.delivery import Delivery
from wq_trace.hydraulics.service_pipes import ServicePipes
from wq_trace.network.model import Floats, Network, NodeKind
from wq_trace.notices import note
from wq_trace.settings import Settings

_METHOD, _CURE = "service-pipe method", "method=epanet"
_MOST_STEPS = 400
_LINEAR_BELOW_M = 1e-8  # keeps conductances finite where nothing flows
_BALANCE_M3_S = 1e-10


def service_pipe_delivery(network: Network, pipes: ServicePipes, settings: Settings) -> Delivery:
    """A node gets its demand or the flow of its fully open taps, whichever is less."""
    refuse_unhandled(network, _METHOD, _CURE)
    system = PipeSystem.of(network, settings)
    balance = _Balance(network, system, pipes.only(system.junctions))
    head = balance.solve()
    flow, drawn = system.loss.flow_at(system.falls_m(head)), balance.draws(head)[0]
    flows, _ = system.in_network(network, settings, flow, head + system.datum_m, drawn)
    if refusal := spent_tank(network, flows, _METHOD, _CURE):
        raise HydraulicsError(refusal)
    held = note("tanks-held", "Tanks are held at their starting levels, neither emptying nor filling.")
    delivered = flows.demand_m3_s[0].clip(0) * (network.nodes.kind == NodeKind.JUNCTION)
    return Delivery(flows, delivered, (held,) if network.tanks else ())


class _Balance:
    """Each junction's outflow less its inflow. It is the gradient of a convex function of the heads."""

    def __init__(self, network: Network, system: PipeSystem, pipes: ServicePipes) -> None:
        self._name, self._system, self._pipes, self._demand = network.name, system, pipes, system.demand_m3_s
        self._tap_m = network.nodes.elevation_m[system.junctions] + pipes.tap_height_m - system.datum_m
        self._some_flow = np.where(self._demand > 0, self._demand, 1e-3)
        self._needed_m = pipes.loss_m(self._some_flow)[0]

    def draws(self, head: Floats) -> tuple[Floats, Floats]:
        """What each node draws, and how fast that grows with its head."""
        spare = head - self._tap_m
        size = np.clip(spare, _LINEAR_BELOW_M, np.maximum(self._needed_m, _LINEAR_BELOW_M))
        flow, power = self._pipes.flow_at(size, self._some_flow)
        short = (self._demand > 0) & (spare < self._needed_m)
        drawn = np.where(short, np.minimum(flow * np.clip(spare / size, 0, 1), self._demand), self._demand)
        return drawn, np.where(short & (spare > 0), flow / size / power, 0.0)

    def solve(self) -> Floats:
        system = self._system
        head, before = np.zeros(system.ground), np.zeros(len(system.pipes))
        for _ in range(_MOST_STEPS):
            flow, (drawn, growth) = system.loss.flow_at(system.falls_m(head)), self.draws(head)
            excess = system.incidence.T @ flow + drawn
            chord, tangent = system.loss.resistance_and_slope(flow)
            # Where a flow has turned or collapsed, the tangent would throw it to and fro across zero.
            conductance = 1 / np.where((flow * before <= 0) | (np.abs(flow) < 0.5 * np.abs(before)), chord, tangent)
            rounding_m = 8 * np.finfo(float).eps * (np.abs(head).max(initial=0) + abs(system.datum_m))
            if (np.abs(excess) <= _BALANCE_M3_S + rounding_m * (abs(system.incidence).T @ conductance + growth)).all():
                return head
            step = system.rise_m(conductance, -excess, growth)
            head, before = head + self._length(head, step, float(excess @ step)) * step, flow
        raise HydraulicsError(
            f"{self._name}: the heads do not converge in {_MOST_STEPS} steps. Try EPANET's method.",
            _CURE,
            code="unbalanced",
        )

    def _length(self, head: Floats, step: Floats, first_slope: float) -> float:
        """All of the step, or about as far as the convex function falls. Bisection, since the draws have kinks."""
        system, low, high, length = self._system, 0.0, 1.0, 1.0
        for _ in range(40):
            there = head + length * step
            slope = (system.incidence.T @ system.loss.flow_at(system.falls_m(there)) + self.draws(there)[0]) @ step
            if abs(slope) <= -0.2 * first_slope or (slope < 0 and length == 1):
                break
            low, high = (length, high) if slope < 0 else (low, length)
            length = (low + high) / 2
        return length
