"""Nodal heads by Newton's method, where each demand hangs on service pipes."""

import numpy as np
from scipy.sparse import csr_array, diags_array
from scipy.sparse.linalg import spsolve

from wq_trace.errors import HydraulicsError, InputError
from wq_trace.hydraulics.classic.headloss import HeadLoss
from wq_trace.hydraulics.delivery import Delivery
from wq_trace.hydraulics.flows import STAGNANT_M3_S, Flows
from wq_trace.hydraulics.service_pipes import ServicePipes
from wq_trace.hydraulics.supply import demands_m3_s, islands, multipliers
from wq_trace.network.model import Flags, Floats, LinkKind, Network, NodeKind
from wq_trace.settings import Settings
from wq_trace.wording import some_of

_MOST_STEPS = 400
_LINEAR_BELOW_M = 1e-8  # keeps conductances finite where nothing flows
_BALANCE_M3_S = 1e-10


def service_pipe_delivery(network: Network, pipes: ServicePipes, settings: Settings) -> Delivery:
    """A node gets its demand or the flow of its fully open taps, whichever is less."""
    _refuse_other_elements(network)
    nodes, links, at_hour = network.nodes, network.links, settings.at_hour
    cut_off, _ = islands(network, ~links.closed)
    demand = np.where(cut_off, 0.0, demands_m3_s(network, at_hour, settings.demand_factor))
    fixed, usable = nodes.kind != NodeKind.JUNCTION, ~links.closed & ~cut_off[links.start]
    head = nodes.elevation_m * multipliers(network, at_hour)[nodes.head_pattern]
    for tank in network.tanks:
        head[tank.node] += tank.initial_level_m
    head[~fixed] = head[fixed].max(initial=0)

    mains = HeadLoss.of(network, np.flatnonzero(usable).astype(np.int32), settings.hazen_williams)
    balance = _Balance(network, usable, mains, pipes, demand)
    head = balance.solve(head, np.flatnonzero(~fixed & ~cut_off))
    flow, drawn = np.zeros(len(links)), balance.draws(head)[0]
    flow[usable] = balance.flows(head)[0]
    leaving = np.where(fixed, -(balance.incidence.T @ flow[usable]), drawn)
    _refuse_spent_tanks(network, leaving)
    pressure = np.where(cut_off, np.nan, np.where(nodes.kind == NodeKind.RESERVOIR, 0, head - nodes.elevation_m))
    volume, capacity = _tank_sizes_m3(network)
    time_s = (at_hour or 0) * 3600.0
    flows = Flows(
        np.full(2, time_s),
        flow[None],
        leaving[None],
        pressure[None].astype(np.float32),
        volume[None],
        capacity,
        None if at_hour is None else np.array([time_s]),
    )
    warnings = ("Tanks are held at their starting levels, neither emptying nor filling.",) * bool(network.tanks)
    return Delivery(flows, drawn.clip(0), warnings)


class _Balance:
    """Each node's outflow less its inflow. It is the gradient of a convex function of the heads."""

    def __init__(
        self, network: Network, usable: Flags, mains: HeadLoss, pipes: ServicePipes, demand_m3_s: Floats
    ) -> None:
        links, count = network.links, int(usable.sum())
        ends = np.concatenate([links.start[usable], links.end[usable]])
        entries = np.repeat([1.0, -1.0], count), (np.tile(np.arange(count), 2), ends)
        self.incidence = csr_array(entries, shape=(count, len(network.nodes)))
        self._name, self._pipes, self._demand = network.name, pipes, demand_m3_s
        self._mains = mains
        self._tap_m = network.nodes.elevation_m + pipes.tap_height_m
        self._some_flow = np.where(demand_m3_s > 0, demand_m3_s, 1e-3)
        self._needed_m = pipes.loss_m(self._some_flow)[0]

    def flows(self, head: Floats) -> tuple[Floats, Floats, Floats]:
        """Each pipe's flow, its flow per metre lost, and the power of its loss law."""
        flow = self._mains.flow_at(self.incidence @ head)
        resistance, slope = self._mains.resistance_and_slope(flow)
        return flow, 1 / resistance, slope / resistance

    def draws(self, head: Floats) -> tuple[Floats, Floats]:
        """What each node draws, and how fast that grows with its head."""
        spare = head - self._tap_m
        size = np.clip(spare, _LINEAR_BELOW_M, np.maximum(self._needed_m, _LINEAR_BELOW_M))
        flow, power = self._pipes.flow_at(size, self._some_flow)
        short = (self._demand > 0) & (spare < self._needed_m)
        drawn = np.where(short, np.minimum(flow * np.clip(spare / size, 0, 1), self._demand), self._demand)
        return drawn, np.where(short & (spare > 0), flow / size / power, 0.0)

    def excess(self, head: Floats) -> Floats:
        return np.asarray(self.incidence.T @ self.flows(head)[0] + self.draws(head)[0])

    def solve(self, head: Floats, free: np.ndarray) -> Floats:
        joined = self.incidence[:, free]
        before = np.zeros(self.incidence.shape[0])
        for _ in range(_MOST_STEPS):
            (flow, chord, power), (drawn, growth) = self.flows(head), self.draws(head)
            excess = (self.incidence.T @ flow + drawn)[free]
            # Where a flow has turned or collapsed, the tangent would throw it to and fro across zero.
            conductance = np.where((flow * before <= 0) | (np.abs(flow) < 0.5 * np.abs(before)), chord, chord / power)
            matrix = joined.T @ diags_array(conductance) @ joined + diags_array(growth[free])
            rounding = 8 * np.finfo(float).eps * np.abs(head).max() * matrix.diagonal()
            if (np.abs(excess) <= _BALANCE_M3_S + rounding).all():
                return head
            step = np.zeros(len(head))
            step[free] = -spsolve(matrix.tocsc(), excess)
            head, before = head + self._length(head, step, float(excess @ step[free])) * step, flow
        raise HydraulicsError(f"{self._name}: the heads do not converge in {_MOST_STEPS} steps. Try --method epanet.")

    def _length(self, head: Floats, step: Floats, first_slope: float) -> float:
        """How much of the step to take: all of it, or about as far as the convex function falls."""
        low, high, length = 0.0, 1.0, 1.0
        for _ in range(40):
            slope = self.excess(head + length * step) @ step
            if abs(slope) <= -0.2 * first_slope or (slope < 0 and length == 1):
                break
            low, high = (length, high) if slope < 0 else (low, length)
            length = (low + high) / 2
        return length


def _refuse_spent_tanks(network: Network, inflow_m3_s: Floats) -> None:
    for tank in network.tanks:
        inflow, level = inflow_m3_s[tank.node], tank.initial_level_m
        empty = inflow < -STAGNANT_M3_S and level <= tank.min_level_m + 1e-4
        full = inflow > STAGNANT_M3_S and level >= tank.max_level_m - 1e-4 and not tank.can_overflow
        if tank.diameter_m > 0 and (empty or full):
            raise HydraulicsError(
                f"{network.name}: tank {network.nodes.ids[tank.node]} is "
                f"{'empty and would drain' if empty else 'full and would fill'}. Change its level, or give --method "
                "epanet."
            )


def _tank_sizes_m3(network: Network) -> Floats:
    """Two rows: what each tank holds, and what it can hold."""
    sizes, metres = np.zeros((2, len(network.tanks))), network.units.length_m
    for column, tank in enumerate(network.tanks):
        levels, area = np.array([tank.initial_level_m, tank.max_level_m]), np.pi / 4 * tank.diameter_m**2
        if tank.volume_curve is None:
            sizes[:, column] = (tank.min_volume_m3 or area * tank.min_level_m) + area * (levels - tank.min_level_m)
        else:
            curve = np.array(network.curves[tank.volume_curve])
            sizes[:, column] = np.interp(levels / metres, curve[:, 0], curve[:, 1]) * metres**3
    return sizes


def _refuse_other_elements(network: Network) -> None:
    nodes, links = network.nodes, network.links
    controlled = [control.link for control in network.controls if control.enabled]
    by_link = {
        "pumps": links.kind == LinkKind.PUMP,
        "valves": links.kind == LinkKind.VALVE,
        "check valves": links.check_valve,
        "leaking pipes": links.leak_area + links.leak_expansion > 0,
        "controlled links": np.isin(np.arange(len(links)), controlled),
    }
    found = {kind: [links.ids[link] for link in np.flatnonzero(flags)] for kind, flags in by_link.items()}
    found["emitters"] = [nodes.ids[node] for node in np.flatnonzero(nodes.emitter > 0)]
    found["rules"] = [rule.id for rule in network.rules if rule.enabled]
    found["this head loss formula"] = ["Manning"] * (network.options.headloss == "C-M")
    if listed := [f"{kind} ({some_of(names)})" for kind, names in found.items() if names]:
        raise InputError(
            f"{network.name}: the service-pipe method does not handle {', '.join(listed)}. Give --method epanet."
        )
