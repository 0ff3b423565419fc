"""A traced network, kept to answer one question after another."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from wq_trace.errors import InputError
from wq_trace.network.model import NONE, Floats, Ints, Network, NodeKind
from wq_trace.network.units import HOUR_S
from wq_trace.notices import Notice, flagged, warning
from wq_trace.settings import Settings
from wq_trace.simulation.basis import basis_of, stretch_notices
from wq_trace.simulation.cache import GRAPHS, digest_of, only, wording
from wq_trace.simulation.chemistry import QualitySetup
from wq_trace.simulation.dynamic import span_s
from wq_trace.simulation.modes import duration_s, with_mode
from wq_trace.simulation.operation import FLOW_SETTINGS, with_flows
from wq_trace.simulation.routes import Paths, age_spread, along_edges, path_table, steady_paths
from wq_trace.simulation.settled import NEVER_RENEWED, TOLERANCE
from wq_trace.simulation.tally import dry_spells, span_weights, wetted_nodes
from wq_trace.simulation.tracing import trace
from wq_trace.transport.ages import sampled_ages_s
from wq_trace.transport.graph import GIVEN, FlowGraph
from wq_trace.transport.kernels import AGE, FIRST_SHARE, INITIAL_SHARE, Tracers
from wq_trace.transport.passages import Passages
from wq_trace.transport.routes import RouteFinder, route_bounds
from wq_trace.transport.sweep import EXACT, sweep

GRAPH_SETTINGS = (*FLOW_SETTINGS, "quality_step_s")


class _Traced(NamedTuple):
    graph: FlowGraph
    mode: str
    warnings: tuple[Notice, ...]
    key: str | None  # for what is swept from this very graph


@dataclass(frozen=True, eq=False)
class Explorer:
    graph: FlowGraph
    setup: QualitySetup
    notices: tuple[Notice, ...]
    key: str | None = None  # of the graph, if what is swept from it is to be cached

    @classmethod
    def open(
        cls, network: Network, settings: Settings, upstream_of: list[int] | None = None, at_picks_water: bool = True
    ) -> Self:
        asked, settings = settings, with_mode(network, settings, at_picks_water)
        if settings.mode == "dynamic" and settings.at_hour is not None:
            own_h = duration_s(network, settings)[0] / HOUR_S
            if settings.hours is not None and settings.at_hour > own_h:
                text = f"Hour {settings.at_hour:g} is after the run's end at hour {own_h:g}. Make the run longer."
                raise InputError(text, "at_hour", "hours", code="bad-setting")
            settings = settings.model_copy(update={"hours": max(settings.at_hour, 1 / 60)})
        QualitySetup(network, settings).check()
        inputs = network, only(asked if settings.mode == "settled" else settings, GRAPH_SETTINGS), at_picks_water
        key = GRAPHS.key(*inputs, wording()) if upstream_of is None else None  # A part is seldom wanted twice.
        traced = GRAPHS.kept(key, network, lambda: _traced(*inputs, upstream_of, key))
        setup = QualitySetup(network, settings.model_copy(update={"mode": traced.mode}))
        assumed = setup.assumptions(traced.graph.source_nodes()) + stretch_notices(setup)
        return cls(traced.graph, setup, (*assumed, *traced.warnings, *network.notices), traced.key)

    def prepare(self) -> None:
        """Do now what the first question about routes would wait for."""
        if not self.graph.flows.is_steady:
            _ = self._swept, self._bounds

    def paths(self, node: int, origin: int | None = None, top: int = 20, at_hour: float | None = None) -> Paths:
        """The routes of the water at `at_hour`, or else over the cycle or the last day."""
        graph, name = self.graph, self.graph.network.nodes.ids[node]
        if not wetted_nodes(graph)[node]:
            found = self._no_paths(
                name, "it is cut off" if dry_spells(graph.flows)[:, node].any() else "it is stagnant"
            )
        elif graph.flows.is_steady:
            found = steady_paths(graph, self.setup, node, origin, top)
        else:
            found = self._routes(node, origin, top, at_hour)
        return replace(found, notices=found.notices + self.notices, basis=basis_of(self.setup))

    def destinations(self, node: int, at_hour: float | None = None) -> pd.DataFrame:
        """Every node that gets water from `node`: how much of its water that is, and how long ago it passed."""
        graph, nodes = self.graph, self.graph.network.nodes
        marked = graph.at[:, node][graph.at[:, node] != NONE]
        role = graph.vertices.role.copy()
        role[marked] = GIVEN
        values = np.zeros((len(graph), FIRST_SHARE))
        values[marked, INITIAL_SHARE] = 1.0
        tracers = Tracers(np.zeros(len(nodes)), np.full(len(nodes), NONE, dtype=np.int32), INITIAL_SHARE)
        sweep(replace(graph, vertices=graph.vertices._replace(role=role)), tracers, values, self._tolerance)
        seconds, share, demand, drawn, wet = np.zeros((5, len(nodes)))
        dry = dry_spells(graph.flows)
        for step, weight in zip(*self._steps(at_hour), strict=True):
            has_water = ~dry[graph.clock.period[step]]
            wet += weight * has_water
            found = np.where((has_water & (graph.at[step] != NONE))[:, None], values[graph.at[step]], 0.0)
            taken = np.maximum(graph.flows.demand_m3_s[graph.clock.period[step]], 0) * (nodes.kind == NodeKind.JUNCTION)
            seconds += weight * found[:, AGE]
            share += weight * found[:, INITIAL_SHARE]
            demand += weight * taken * 1000
            drawn += weight * taken * 1000 * found[:, INITIAL_SHARE]
        table = pd.DataFrame(
            {"node": nodes.ids, "share": share / np.maximum(wet, 1e-300), "demand_l_s": demand, "drawn_l_s": drawn}
        )
        table.insert(2, "travel_time_h", seconds / np.maximum(share, 1e-300) / HOUR_S)
        table = table[(share > 1e-6) & wetted_nodes(graph) & (np.arange(len(nodes)) != node)]
        return table.sort_values(["drawn_l_s", "share"], ascending=False, ignore_index=True)

    def _no_paths(self, name: str, why: str) -> Paths:
        none = warning("no-path", f"No water reaches {name}: {why}.", elements=[name])
        return Paths(name, path_table([], self.setup), 0, None, None, None, (none,))

    def _routes(self, node: int, origin: int | None, top: int, at_hour: float | None) -> Paths:
        graph, name = self.graph, self.graph.network.nodes.ids[node]
        steps, weights = self._steps(at_hour)
        wet = ~dry_spells(graph.flows)[graph.clock.period[steps], node]
        if not wet.any():
            return self._no_paths(name, "it is cut off at that time")
        wet_share = float(weights[wet].sum())
        steps, weights = steps[wet], weights[wet] / wet_share
        targets = graph.at[steps, node]
        carried, chlorine, effects = self._swept
        finder = RouteFinder(graph, self._bounds if origin is None else route_bounds(graph, origin), origin)
        with ThreadPoolExecutor(1) as pool:
            sampling = pool.submit(sampled_ages_s, graph, targets, weights, carried[:, AGE])
            starts, are_all, are_largest = finder.largest(node, targets, weights, top)
        routes = []
        for start in starts:
            route, share_of_targets = finder.route(start, effects, chlorine)
            if not route.from_initial_water:
                fraction = wet_share * self._fraction(route.nodes[0], steps, targets, share_of_targets)
                route = replace(route, source_fraction=fraction)
            routes.append(route)
        text = "The water at {names} takes too many routes to be sure that these are the largest."
        notes = flagged("many-paths", [name] * (not are_largest), text)
        table, count = path_table(routes, self.setup), len(routes) if are_all else None
        if graph.flows.repeats and weights @ carried[targets, INITIAL_SHARE] > NEVER_RENEWED:
            text = "The water at {names} never settles: some comes from storage that the cycle does not renew."
            notes += flagged("unsettled", [name], text)
            return Paths(name, table, count, None, None, None, tuple(notes))
        ages_h = sampling.result() / HOUR_S
        mean_h = float(weights @ carried[targets, AGE]) / HOUR_S
        return Paths(name, table, count, mean_h, float(ages_h[0]), float(ages_h[-1]), tuple(notes), age_spread(ages_h))

    def _fraction(self, source: int, steps: np.ndarray, targets: Ints, share_of_targets: Floats) -> float:
        """The flow that arrives by a route, over the mean flow that leaves its first node."""
        graph, end_s = self.graph, self.graph.clock.end_s
        seconds = np.maximum(end_s[steps] - end_s[np.maximum(steps - 1, 0)], 1e-9)
        weights = span_weights(graph.flows.times_s, span_s(self.graph))
        links, flow = graph.network.links, graph.flows.flow_m3_s
        node, through_m3 = graph.vertices.node[targets[0]], graph.vertices.volume_m3[targets]
        if graph.network.nodes.kind[node] == NodeKind.TANK:  # Its vertex holds all its contents.
            inward = (links.end == node) * 1.0 - (links.start == node)
            touching = np.flatnonzero(inward)
            through_m3 = (
                np.maximum(flow[:, touching] * inward[touching], 0).sum(axis=1)[graph.clock.period[steps]] * seconds
            )
        arriving = through_m3 @ share_of_targets / seconds.sum()
        leaving = sum(
            weights @ np.maximum(sign * flow[:, ends == source], 0).sum(axis=1)
            for sign, ends in ((1, links.start), (-1, links.end))
        )
        return float(arriving / leaving) if leaving > 0 else np.nan

    @property
    def _tolerance(self) -> float:
        return TOLERANCE if self.graph.flows.repeats else EXACT

    def _steps(self, at_hour: float | None) -> tuple[np.ndarray, Floats]:
        end_s = self.graph.clock.end_s
        at_hour = self.setup.settings.at_hour if at_hour is None else at_hour
        if self.graph.flows.is_steady:
            return np.array([0]), np.ones(1)
        if at_hour is None:
            weights = span_weights(end_s, span_s(self.graph))
            return np.flatnonzero(weights) + 1, weights[weights > 0]
        time_s = at_hour * HOUR_S % end_s[-1] or end_s[-1] if self.graph.flows.repeats else at_hour * HOUR_S
        return np.array([min(np.searchsorted(end_s, time_s - 1e-6), len(end_s) - 1)]), np.ones(1)

    @cached_property
    def _swept(self) -> tuple[Floats, Floats, Passages]:
        key = self.key and GRAPHS.key(self.key, self.setup.settings)
        return GRAPHS.kept(key, self.graph.network, lambda: along_edges(self.graph, self.setup, self._tolerance))

    @cached_property
    def _bounds(self) -> Floats:
        key = self.key and GRAPHS.key(self.key, "bounds")
        return GRAPHS.kept(key, self.graph.network, lambda: route_bounds(self.graph))


def _traced(
    network: Network, settings: Settings, at_picks_water: bool, upstream_of: list[int] | None, key: str | None
) -> _Traced:
    settings, hydraulics = with_flows(network, settings, at_picks_water)
    traced = trace(network, settings, None if upstream_of is None else np.array(upstream_of), None, hydraulics)
    edges = traced.graph.edges  # On another processor, the same inputs may give other vertices.
    return _Traced(traced.graph, settings.mode, traced.warnings, key and digest_of(key, edges.parent, edges.share))
