"""A traced network, kept to answer one question after another."""

from dataclasses import dataclass, replace
from typing import Self

from wq_trace.network.model import Network
from wq_trace.settings import Settings
from wq_trace.simulation.chemistry import Recipe
from wq_trace.simulation.routes import Paths, steady_paths
from wq_trace.simulation.running import trace, with_mode
from wq_trace.simulation.timing import Stopwatch
from wq_trace.transport.graph import FlowGraph


@dataclass(frozen=True, eq=False)
class Explorer:
    graph: FlowGraph
    recipe: Recipe
    warnings: tuple[str, ...]

    @classmethod
    def open(cls, network: Network, settings: Settings) -> Self:
        recipe = Recipe(network, with_mode(network, settings))
        recipe.check()
        graph, warnings = trace(network, recipe.settings, Stopwatch())
        return cls(graph, recipe, (*recipe.assumptions(graph.source_nodes()), *warnings, *network.warnings))

    def paths(self, node: int, origin: int | None = None, top: int = 20) -> Paths:
        found = steady_paths(self.graph, self.recipe, node, origin, top)
        return replace(found, warnings=found.warnings + self.warnings)
