"""The head that a network's pipes alone lose between two nodes, as a length of reference pipe."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from wq_trace.hydraulics.simulator import Simulator
from wq_trace.network.builder import NetworkBuilder
from wq_trace.network.model import NONE, Demands, Floats, LinkKind, Network
from wq_trace.settings import Settings

_REFERENCE_M = 1000.0
_OPEN_VALVE_M = 0.01


@dataclass(frozen=True)
class Reference:
    diameter_mm: float
    roughness: float  # Hazen-Williams C, Darcy-Weisbach mm or Manning n
    flow_l_s: float


class BarePipes:
    """The open pipes and valves, without demands, pumps or fixed heads. Nodes keep their positions.

    The reference pipe is solved beside them, so that both follow the file's head-loss formula.
    """

    def __init__(self, network: Network, reference: Reference) -> None:
        links, count = network.links, len(network.nodes)
        self._network, self._flow_m3_s = network, reference.flow_l_s / 1000
        self._kept = np.flatnonzero(~links.closed & (links.kind != LinkKind.PUMP))
        joins = coo_array((np.ones(len(self._kept)), (links.start[self._kept], links.end[self._kept])), (count, count))
        self.zone = connected_components(joins, directed=False)[1]
        self._model = self._build(reference)

    def _build(self, reference: Reference) -> Network:
        network, links = self._network, self._network.links
        builder = NetworkBuilder(network.name, headloss=network.options.headloss)
        to_mm = 0.3048 if network.options.headloss == "D-W" and network.units.is_us else 1.0
        for node in range(len(network.nodes)):
            builder.add_junction(str(node))
        for link in self._kept:
            is_pipe = links.kind[link] == LinkKind.PIPE
            builder.add_pipe(
                str(link),
                str(links.start[link]),
                str(links.end[link]),
                length_m=links.length_m[link] if is_pipe else _OPEN_VALVE_M,
                diameter_mm=links.diameter_m[link] * 1000,
                roughness=links.roughness[link] * to_mm if is_pipe else reference.roughness,
                minor_loss=links.minor_loss[link],
            )
        builder.add_junction("reference")
        builder.add_reservoir("datum", head_m=0)
        # One pipe to each zone fixes its heads and carries nothing.
        for end in ["reference", *map(str, np.unique(self.zone, return_index=True)[1])]:
            builder.add_pipe(
                f"to{end}",
                "datum",
                end,
                length_m=_REFERENCE_M,
                diameter_mm=reference.diameter_mm,
                roughness=reference.roughness,
            )
        model = builder.build()
        return replace(model, options=replace(model.options, viscosity_m2_s=network.options.viscosity_m2_s))

    def between(self, start: int, end: int) -> tuple[float, Floats]:
        """The equivalent length, and the share of the flow in each of the network's links. Both are in one zone."""
        reference = len(self._network.nodes)
        demands = Demands(
            np.array([start, end, reference], dtype=np.int32),
            self._flow_m3_s * np.array([-1.0, 1.0, 1.0]),
            np.full(3, NONE, dtype=np.int32),
        )
        with Simulator(replace(self._model, demands=demands), Settings()) as simulator:
            simulator.converge()
            flows_m3_s = simulator.present().flow_m3_s
            heads_m = simulator.heads_m()
        shares = np.full(len(self._network.links), np.nan)
        shares[self._kept] = np.abs(flows_m3_s[: len(self._kept)]) / self._flow_m3_s
        return float(_REFERENCE_M * (heads_m[start] - heads_m[end]) / -heads_m[reference]), shares
