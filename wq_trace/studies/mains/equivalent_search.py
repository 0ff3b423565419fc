"""The head that a network's pipes alone lose between two nodes, as a length of reference pipe."""

import math
from dataclasses import dataclass, replace

import numpy as np

from wq_trace.errors import InputError
from wq_trace.hydraulics.simulator import Simulator
from wq_trace.hydraulics.supply import islands
from wq_trace.network.builder import NetworkBuilder
from wq_trace.network.model import NONE, Demands, Floats, Ints, LinkKind, Network
from wq_trace.progress import report_progress
from wq_trace.settings import Settings
from wq_trace.wording import suggestion

_REFERENCE_M = 1000.0
_OPEN_VALVE_M = 0.01


@dataclass(frozen=True)
class Reference:
    diameter_mm: float
    roughness: float  # Hazen-Williams C, Darcy-Weisbach mm or Manning n
    flow_l_s: float


@dataclass(frozen=True, eq=False)
class PairSample:
    pairs: list[tuple[int, int]]
    lengths_m: Floats
    total: int  # of all the pairs that open pipes join

    @property
    def standard_error_m(self) -> float:
        count = len(self.pairs)
        return float(self.lengths_m.std(ddof=1)) * math.sqrt(1 / count - 1 / self.total) if count < self.total else 0.0


class BarePipes:
    """The open pipes and valves, without demands, pumps or fixed heads. Nodes keep their positions.

    The reference pipe is solved beside them, so that both follow the file's head-loss formula.
    """

    def __init__(self, network: Network, reference: Reference) -> None:
        self._network, self._flow_m3_s = network, reference.flow_l_s / 1000
        kept = ~network.links.closed & (network.links.kind != LinkKind.PUMP)
        self._kept, self.zone = np.flatnonzero(kept), islands(network, kept)[1]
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


def length_between(network: Network, reference: Reference, from_node: str, to_node: str) -> tuple[float, Floats]:
    for keyword, name in (("from_node", from_node), ("to", to_node)):
        if name not in network.nodes.index:
            raise InputError(
                f"{network.name} has no node {name!r}.{suggestion(name, network.nodes.ids)}",
                keyword,
                code="unknown-id",
                elements=[name],
            )
    if from_node == to_node:
        raise InputError(
            f"Both ends are {from_node!r}. Give two different nodes.", "from_node", "to", code="bad-setting"
        )
    start, end = network.nodes.index[from_node], network.nodes.index[to_node]
    pipes = BarePipes(network, reference)
    if pipes.zone[start] != pipes.zone[end]:
        raise InputError(
            f"{network.name}: no open pipes join {from_node} to {to_node}. "
            "Choose two nodes with no pump or closed link between them.",
            code="nodes-not-joined",
            elements=[from_node, to_node],
        )
    return pipes.between(start, end)


def sample_pairs(network: Network, reference: Reference, most_pairs: int, seed: int) -> PairSample:
    pipes = BarePipes(network, reference)
    pairs, total = _joined_pairs(pipes.zone, most_pairs, seed)
    if not pairs:
        raise InputError(f"{network.name}: no open pipe joins any two nodes. Open some pipes.", code="nodes-not-joined")
    lengths_m = np.empty(len(pairs))
    for done, pair in enumerate(pairs):
        report_progress("Solving pairs of nodes", done / len(pairs))
        lengths_m[done] = pipes.between(*pair)[0]
    return PairSample(pairs, lengths_m, total)


def _joined_pairs(zone: Ints, most: int, seed: int) -> tuple[list[tuple[int, int]], int]:
    """An even draw without repeats from the pairs that share a zone, and how many such pairs there are."""
    order = np.argsort(zone, kind="stable")
    partners = np.searchsorted(zone[order], zone[order], side="right") - np.arange(len(zone)) - 1  # later in its zone
    ends = np.cumsum(partners)
    total = int(ends[-1])
    picks = np.arange(total) if total <= most else np.random.default_rng(seed).choice(total, most, replace=False)
    first = np.searchsorted(ends, picks, side="right")
    return list(zip(order[first].tolist(), order[first + ends[first] - picks].tolist(), strict=True)), total
