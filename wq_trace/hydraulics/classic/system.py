"""The equations of one moment: open pipes, demands and fixed heads."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.sparse import csc_array, diags_array
from scipy.sparse.linalg import splu

from wq_trace.hydraulics.classic.headloss import HeadLoss
from wq_trace.hydraulics.flows import Flows, Period
from wq_trace.hydraulics.supply import demands_m3_s, islands, multipliers
from wq_trace.network.model import Floats, Ints, Network, NodeKind, Tank
from wq_trace.network.units import HOUR_S
from wq_trace.settings import Settings


@dataclass(frozen=True, eq=False)
class PipeSystem:
    """Junctions are numbered from 0. All fixed heads share the next number, `ground`, whose head is the datum.

    So a route between two fixed heads is a loop like any other, and their difference is in its pipes' `drive_m`.
    """

    pipes: Ints  # positions in the network
    junctions: Ints
    start: Ints
    end: Ints
    area_m2: Floats
    loss: HeadLoss
    drive_m: Floats  # the fixed head above the datum at each pipe's start, less that at its end
    demand_m3_s: Floats
    datum_m: float
    fixed_head_m: Floats  # for each node of the network; NaN at junctions

    @classmethod
    def of(cls, network: Network, settings: Settings) -> Self:
        """Nodes that closed pipes cut off are left out."""
        nodes, links = network.nodes, network.links
        head = nodes.elevation_m * multipliers(network, settings.at_hour)[nodes.head_pattern]
        head[nodes.kind == NodeKind.JUNCTION] = np.nan
        for tank in network.tanks:
            head[tank.node] += tank.initial_level_m
        cut_off, _ = islands(network, ~links.closed)
        pipes = np.flatnonzero(~links.closed & ~cut_off[links.start]).astype(np.int32)
        junctions = np.flatnonzero((nodes.kind == NodeKind.JUNCTION) & ~cut_off).astype(np.int32)
        number = np.full(len(nodes), len(junctions), dtype=np.int32)
        number[junctions] = np.arange(len(junctions))
        start, end, datum = links.start[pipes], links.end[pipes], float(np.nanmax(head))
        above = np.nan_to_num(head - datum)
        loss = HeadLoss.of(network, pipes, settings.hazen_williams)
        drive = above[start] - above[end]
        return cls(
            pipes,
            junctions,
            number[start],
            number[end],
            links.area_m2[pipes],
            loss,
            drive,
            demands_m3_s(network, settings.at_hour, settings.demand_factor)[junctions],
            datum,
            head,
        )

    @property
    def ground(self) -> int:
        return len(self.junctions)

    @cached_property
    def incidence(self) -> csc_array:
        """Pipes by junctions: 1 at a pipe's start, -1 at its end."""
        count = len(self.pipes)
        places = (np.tile(np.arange(count), 2), np.concatenate([self.start, self.end]))
        return csc_array((np.repeat([1.0, -1.0], count), places), (count, self.ground + 1))[:, : self.ground]

    def falls_m(self, head_m: Floats) -> Floats:
        return self.incidence @ head_m + self.drive_m

    def surplus_m3_s(self, flow: Floats) -> Floats:
        """What reaches each junction and does not leave."""
        return -(self.incidence.T @ flow) - self.demand_m3_s

    def rise_m(self, conductance: Floats, surplus_m3_s: Floats, draw_m2_s: Floats | None = None) -> Floats:
        """The rise in heads that drives off a surplus through linear pipes and draws."""
        if not self.ground:
            return np.zeros(0)
        matrix = csc_array(self.incidence.T @ diags_array(conductance) @ self.incidence)
        if draw_m2_s is not None:
            matrix = csc_array(matrix + diags_array(draw_m2_s))
        return splu(matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0).solve(surplus_m3_s)

    def in_network(
        self, network: Network, settings: Settings, flow_m3_s: Floats, head_m: Floats, drawn_m3_s: Floats
    ) -> tuple[Flows, Floats]:
        """A solution as EPANET's would be handed over, and the head at every node."""
        nodes, links = network.nodes, network.links
        flow, head, demand = np.zeros(len(links)), self.fixed_head_m.copy(), np.zeros(len(nodes))
        flow[self.pipes], head[self.junctions] = flow_m3_s, head_m
        demand += np.bincount(links.end, flow, len(nodes)) - np.bincount(links.start, flow, len(nodes))
        demand[self.junctions] = drawn_m3_s
        pressure = np.where(nodes.kind == NodeKind.RESERVOIR, 0.0, head - nodes.elevation_m).astype(np.float32)
        volumes = np.array([_volume_m3(network, tank, tank.initial_level_m) for tank in network.tanks])
        capacities = np.array([_volume_m3(network, tank, tank.max_level_m) for tank in network.tanks])
        time_s = round((settings.at_hour or 0) * HOUR_S)
        shortfall = demands_m3_s(network, settings.at_hour, settings.demand_factor) * np.isnan(head)
        period = Period(time_s, time_s, flow, demand, pressure, volumes, shortfall if shortfall.any() else None)
        flows = Flows.join([period], capacities)
        return replace(flows, pattern_times_s=None) if settings.at_hour is None else flows, head


def _volume_m3(network: Network, tank: Tank, level_m: float) -> float:
    if tank.volume_curve is not None:
        levels, volumes = np.array(network.curves[tank.volume_curve]).T
        return float(np.interp(level_m / network.units.length_m, levels, volumes)) * network.units.length_m**3
    area_m2 = np.pi / 4 * tank.diameter_m**2
    return (tank.min_volume_m3 or area_m2 * tank.min_level_m) + area_m2 * (level_m - tank.min_level_m)
