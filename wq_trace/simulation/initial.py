"""The water that is in the network when a dynamic run starts."""

import numpy as np

from wq_trace.hydraulics.supply import possible_sources
from wq_trace.network.model import NONE, Floats, Ints, NodeKind
from wq_trace.settings.schema import REACTANTS
from wq_trace.simulation.chemistry import QualitySetup
from wq_trace.simulation.sources import FOR_ALL_SOURCES
from wq_trace.transport.graph import GIVEN, FlowGraph
from wq_trace.transport.kernels import AGE, FIRST_SHARE, INITIAL_SHARE


def starting_water(graph: FlowGraph) -> tuple[Ints, Ints]:
    """The GIVEN vertices, and the node whose quality each starts with. As in EPANET, a pipe takes its second node's."""
    vertices, edges = graph.vertices, graph.edges
    given = np.flatnonzero(vertices.role == GIVEN).astype(np.int32)
    node = vertices.node.copy()
    from_pipe = ((node == NONE) & (vertices.role == GIVEN))[edges.parent]
    node[edges.parent[from_pipe]] = graph.network.links.end[edges.vessel[from_pipe]]
    return given, node[given]


def initial_values(setup: QualitySetup, node: Ints) -> tuple[Floats, Floats]:
    """The carried and reacting values of water that starts at each `node`. All but its chlorine is the sources'."""
    network, water = setup.network, setup.water
    chlorine, sources = water.initial_chlorine(), possible_sources(network).tolist()
    for source in sources:
        is_tank = network.nodes.kind[source] == NodeKind.TANK
        held = water.own(source).chlorine_mg_l if is_tank else water.held_chlorine(source)
        if held is not None and network.nodes.kind[source] != NodeKind.JUNCTION:
            chlorine[source] = held
    carried, reacting = np.zeros((len(node), FIRST_SHARE)), np.zeros((len(node), setup.reacting_columns))
    carried[:, AGE], carried[:, INITIAL_SHARE] = water.initial_age_s()[node], 1.0
    supplies = [source for source in sources if network.nodes.kind[source] != NodeKind.TANK] or sources
    for position, column in enumerate(setup.columns):
        values = chlorine
        if column in FOR_ALL_SOURCES:
            given = [source for source in supplies if water.given(source, column) is not None]
            counted = given if given and column in REACTANTS else supplies
            values = np.full(len(chlorine), np.mean([water.entering(source, column) for source in counted]))
            for source in (network.nodes.index[name] for name in setup.settings.sources):
                if column not in REACTANTS or water.given(source, column) is not None:
                    values[source] = water.entering(source, column)
        reacting[:, position] = values[node]
    return carried, reacting
