"""The equations of one moment: open pipes, demands and fixed heads."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.sparse import csc_array, diags_array
from scipy.sparse.linalg import splu

from wq_trace.errors import HydraulicsError
from wq_trace.hydraulics.classic.headloss import HeadLoss
from wq_trace.hydraulics.supply import islands, unconnected_without_demand
from wq_trace.network.model import Floats, Ints, Network, NodeKind
from wq_trace.network.units import HOUR_S
from wq_trace.settings import Settings
from wq_trace.wording import count_of, some_of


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
        nodes, links = network.nodes, network.links
        demand, head = _demands_and_heads(network, settings)
        unconnected_without_demand(network)
        cut_off, _ = islands(network, ~links.closed)
        if dry := [nodes.ids[node] for node in np.flatnonzero(cut_off & (demand != 0))]:
            raise HydraulicsError(
                f"{network.name}: the network is disconnected. Closed pipes cut off {count_of(len(dry), 'node')} "
                f"with demand: {some_of(dry)}. Open a pipe that feeds them, or remove their demand."
            )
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
            demand[junctions],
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

    def rise_m(self, conductance: Floats, surplus_m3_s: Floats) -> Floats:
        """The rise in heads that drives off a surplus through linear pipes."""
        if not self.ground:
            return np.zeros(0)
        matrix = csc_array(self.incidence.T @ diags_array(conductance) @ self.incidence)
        return splu(matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0).solve(surplus_m3_s)


def _demands_and_heads(network: Network, settings: Settings) -> tuple[Floats, Floats]:
    nodes, demands, times = network.nodes, network.demands, network.times
    step = (round((settings.at_hour or 0) * HOUR_S) + times.pattern_start) // times.pattern_step
    # The last entry is where "no pattern", -1, points.
    factors = np.array([*(each.multipliers[step % len(each.multipliers)] for each in network.patterns), 1.0])
    demand = np.bincount(demands.node, demands.base_m3_s * factors[demands.pattern], len(nodes))
    head = np.where(nodes.kind == NodeKind.RESERVOIR, nodes.elevation_m * factors[nodes.head_pattern], np.nan)
    for tank in network.tanks:
        head[tank.node] = nodes.elevation_m[tank.node] + tank.initial_level_m
    return demand.astype(float) * (network.options.demand_multiplier * settings.demand_factor), head
