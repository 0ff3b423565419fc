"""The water that is in the network when a dynamic run starts."""

import numpy as np

from wq_trace.hydraulics.supply import possible_sources
from wq_trace.network.model import NONE, Floats, Ints, NodeKind
from wq_trace.simulation.chemistry import QualitySetup
from wq_trace.transport.graph import GIVEN, FlowGraph
from wq_trace.transport.kernels import AGE, CHLORINE, FIRST_SHARE, INITIAL_SHARE, INLET_CHLORINE, THM, THMFP


def starting_water(graph: FlowGraph) -> tuple[Ints, Ints]:
    """The GIVEN vertices, and the node whose quality each starts with. As in EPANET, a pipe takes its second node's."""
    vertices, edges = graph.vertices, graph.edges
    given = np.flatnonzero(vertices.role == GIVEN).astype(np.int32)
    node = vertices.node.copy()
    from_pipe = ((node == NONE) & (vertices.role == GIVEN))[edges.parent]
    node[edges.parent[from_pipe]] = graph.network.links.end[edges.vessel[from_pipe]]
    return given, node[given]


def initial_values(setup: QualitySetup, node: Ints) -> tuple[Floats, Floats]:
    """The carried and reacting values of water that starts at each `node`. Its THM is that of the sources."""
    network, water = setup.network, setup.water
    chlorine, sources = water.initial_chlorine(), possible_sources(network).tolist()
    for source in sources:
        is_tank = network.nodes.kind[source] == NodeKind.TANK
        held = water.own(source).chlorine_mg_l if is_tank else water.held_chlorine(source)
        if held is not None and network.nodes.kind[source] != NodeKind.JUNCTION:
            chlorine[source] = held
    carried, reacting = np.zeros((len(node), FIRST_SHARE)), np.zeros((len(node), INLET_CHLORINE + 1))
    carried[:, AGE], carried[:, INITIAL_SHARE] = water.initial_age_s()[node], 1.0
    reacting[:, CHLORINE] = reacting[:, INLET_CHLORINE] = chlorine[node]
    if setup.has_thm:
        supplies = [source for source in sources if network.nodes.kind[source] != NodeKind.TANK] or sources
        for column, value_at in ((THM, water.thm), (THMFP, water.thmfp)):
            values = np.full(len(chlorine), np.mean([value_at(source) or 0.0 for source in supplies]))
            for name in setup.settings.sources:
                values[network.nodes.index[name]] = value_at(network.nodes.index[name]) or 0.0
            reacting[:, column] = values[node]
    return carried, reacting[:, : setup.reacting_columns]
