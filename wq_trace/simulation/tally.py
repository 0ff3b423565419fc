"""Means and extremes at each node over a span of time, gathered window by window. Dry spells count for nothing."""

from typing import Any

import numpy as np

from wq_trace.compiling import kernel
from wq_trace.hydraulics.flows import Flows
from wq_trace.network.model import NONE, Flags, Floats, Ints, NodeKind
from wq_trace.network.units import HOUR_S
from wq_trace.simulation.chemistry import QualitySetup
from wq_trace.simulation.series import QUANTITIES, Frames
from wq_trace.simulation.solution import LIMITS, SLACK, Solution, nonzero_shares
from wq_trace.transport.graph import FlowGraph
from wq_trace.transport.kernels import AGE, FIRST_SHARE, INITIAL_SHARE

_MEAN, _LOW, _HIGH = 0, 1, 2


def span_weights(bounds_s: Floats, span_s: tuple[float, float]) -> Floats:
    """The share of the span that lies between each two bounds."""
    return np.diff(np.clip(bounds_s, *span_s)) / (span_s[1] - span_s[0])


@kernel
def _gather(at: Ints, weights: Floats, period: Ints, dry: Flags, values: Floats, figures: Floats) -> None:
    for step in range(1, len(at)):
        weight = weights[step - 1]
        for node in range(at.shape[1] if weight > 0 else 0):
            if dry[period[step], node]:
                continue
            for column in range(figures.shape[1]):
                value = values[at[step, node], column]
                figures[node, column, _MEAN] += weight * value
                figures[node, column, _LOW] = min(figures[node, column, _LOW], value)
                figures[node, column, _HIGH] = max(figures[node, column, _HIGH], value)


@kernel
def _add_outside(
    at: Ints, weights: Floats, period: Ints, demand: Floats, values: Floats, sign: int, limit: float, outside: Floats
) -> None:
    for step in range(1, len(at)):
        weight, drawn = weights[step - 1], demand[period[step]]
        for node in range(at.shape[1] if weight > 0 else 0):
            if drawn[node] > 0 and sign * (values[at[step, node]] - limit) > SLACK:
                outside[node] += weight * drawn[node]


def dry_spells(flows: Flows) -> Flags:
    dry = flows.dry
    return np.zeros(flows.demand_m3_s.shape, dtype=bool) if dry is None else dry


def _while_wet(sums: Floats, wet: Floats) -> Floats:
    """Weighted sums [node, column] as means over the `wet` share of the span."""
    return np.divide(sums, wet[:, None], out=np.full(sums.shape, np.nan), where=wet[:, None] > 0)


def _no_figures(nodes: int, columns: int) -> Floats:
    return np.tile([0.0, np.inf, -np.inf], (nodes, columns, 1))


def node_means(graph: FlowGraph, values: Floats, span_s: tuple[float, float]) -> Floats:
    figures = _no_figures(graph.at.shape[1], values.shape[1])
    dry, periods = dry_spells(graph.flows), span_weights(graph.flows.times_s, span_s)
    _gather(graph.at, span_weights(graph.clock.end_s, span_s), graph.clock.period, dry, values, figures)
    return _while_wet(figures[:, :, _MEAN], periods @ ~dry / periods.sum()) if dry.any() else figures[:, :, _MEAN]


def wet_vertices(graph: FlowGraph, steps: slice | Flags = slice(None)) -> Ints:
    """`graph.at[steps]` for finding extremes: while a node is dry, a step when it has water stands in."""
    at, dry = graph.at[steps], graph.flows.dry
    if dry is None or graph.flows.is_steady:
        return at
    dry = dry[_periods(graph)[steps]]
    return np.where(dry, at[dry.argmin(axis=0), np.arange(at.shape[1])], at)


def _periods(graph: FlowGraph) -> Ints:
    """The period in which each step's water arrived. A cycle starts with the water that it ends with."""
    period = graph.clock.period
    return np.concatenate([period[-1:] if graph.flows.repeats else period[:1], period[1:]])


def node_extremes(graph: FlowGraph, values: Floats) -> tuple[Floats, Floats]:
    """The lowest and highest at any step, each [node, column]."""
    at = graph.at[[0, 0]] if graph.flows.is_steady else wet_vertices(graph)
    low, high = values[at[1]], values[at[1]]
    _widen(at, values, low, high)
    if (dry := graph.flows.dry) is not None:
        low[dry.all(axis=0)] = high[dry.all(axis=0)] = np.nan
    return low, high


@kernel
def _widen(at: Ints, values: Floats, low: Floats, high: Floats) -> None:
    for step in range(2, len(at)):
        for node in range(at.shape[1]):
            own, lows, highs = values[at[step, node]], low[node], high[node]
            for column in range(len(own)):
                lows[column] = own[column] if own[column] < lows[column] else lows[column]
                highs[column] = own[column] if own[column] > highs[column] else highs[column]


def wetted_nodes(graph: FlowGraph) -> Flags:
    """Reservoirs, and the nodes that water moves through at some time, unless they are dry throughout."""
    links, moving = graph.network.links, graph.flows.flow_m3_s.any(axis=0)
    wetted = graph.network.nodes.kind == NodeKind.RESERVOIR
    wetted[links.start[moving]] = wetted[links.end[moving]] = True
    dry = graph.flows.dry
    return wetted if dry is None else wetted & ~dry.all(axis=0)


class Tally:
    def __init__(self, setup: QualitySetup, span_s: tuple[float, float]) -> None:
        network = setup.network
        nodes, links = len(network.nodes), len(network.links)
        self._setup, self._span_s = setup, span_s
        self._carried = _no_figures(nodes, FIRST_SHARE)
        self._reacting = _no_figures(nodes, max(setup.reported.values(), default=0) + 1)
        self._demand, self._pressure, self._flow, self._speed = (np.zeros(n) for n in (nodes, nodes, links, links))
        self._wet, self._delivered, self._shortfall = np.zeros((3, nodes))
        self._outside = {name: np.zeros(nodes) for name in LIMITS}
        self.reached, self._cut_off = np.zeros((2, nodes), dtype=bool)
        self.frames = Frames(nodes, QUANTITIES + ("haa5_ug_l",) * setup.has_haa5)

    @property
    def initial_share(self) -> Floats:
        return np.nan_to_num(_while_wet(self._carried[:, INITIAL_SHARE, _MEAN, None], self._wet)[:, 0])

    def add(self, graph: FlowGraph, carried: Floats, reacting: Floats) -> None:
        self.reached |= wetted_nodes(graph)
        flows, dry = graph.flows, dry_spells(graph.flows)
        self._cut_off |= dry.any(axis=0)
        self._add_frames(graph, dry, carried, reacting)
        if flows.times_s[-1] <= self._span_s[0]:
            return
        new_sources = carried.shape[1] - self._carried.shape[1]
        self._carried = np.concatenate([self._carried, _no_figures(len(self.reached), new_sources)], axis=1)
        weights = span_weights(graph.clock.end_s, self._span_s)
        _gather(graph.at, weights, graph.clock.period, dry, carried, self._carried)
        _gather(graph.at, weights, graph.clock.period, dry, reacting, self._reacting)
        self._add_outside(graph, weights, reacting)
        for period, weight in enumerate(span_weights(flows.times_s, self._span_s)):
            if weight > 0:
                self._demand += weight * flows.demand_m3_s[period]
                self._delivered += weight * np.maximum(flows.demand_m3_s[period], 0)
                self._wet += weight * ~dry[period]
                if flows.shortfall_m3_s is not None:
                    self._shortfall += weight * flows.shortfall_m3_s[period]
                self._pressure += weight * flows.pressure_m[period]
                self._flow += weight * flows.flow_m3_s[period]
                self._speed += weight * np.abs(flows.flow_m3_s[period])

    def add_shares(self, means: list[Floats]) -> None:
        """Mean shares [node, source] of further sources, from sweeps of their own."""
        sums = (np.repeat((mean * self._wet[:, None])[..., None], 3, 2) for mean in means)
        self._carried = np.concatenate([self._carried, *sums], axis=1)

    def _add_outside(self, graph: FlowGraph, weights: Floats, reacting: Floats) -> None:
        limits, steps = self._setup.settings.thresholds(), (graph.at, weights, graph.clock.period)
        for name, (field, quantity, sign) in LIMITS.items():
            limit, column = getattr(limits, field), self._setup.reported.get(quantity)
            if limit is not None and column is not None:
                values = reacting[:, column]
                _add_outside(*steps, graph.flows.demand_m3_s, values, sign, float(limit), self._outside[name])

    def _add_frames(self, graph: FlowGraph, dry: Flags, carried: Floats, reacting: Floats) -> None:
        setup, times, end_s = self._setup, graph.network.times, graph.clock.end_s
        start_s = times.report_start % times.report_step if graph.flows.repeats else times.report_start
        start_s = start_s if start_s <= self._span_s[1] else 0
        reported = (end_s >= start_s) & ((end_s - start_s) % times.report_step == 0)
        reported[0] &= end_s[0] == 0
        reported[-1] |= end_s[-1] == self._span_s[1] and not (self.frames.hours or reported.any())
        missing, periods = np.full(len(self.reached), np.nan), _periods(graph)
        columns = [setup.reported.get(name) for name in self.frames.quantities[1:]]
        for step in np.flatnonzero(reported):
            at = graph.at[step]
            found = (missing if column is None else reacting[at, column] for column in columns)
            values = np.stack([carried[at, AGE] / HOUR_S, *found])
            self.frames.append(float(end_s[step]) / HOUR_S, np.where(dry[periods[step]], np.nan, values))

    def solution(self, sources: Ints, labels: Ints, known: Flags, **rest: Any) -> Solution:
        """`labels` are in the order of the share columns. Nodes that are not `known` get no values."""
        setup, known = self._setup, known & self.reached
        self.frames.blank(~known)
        known = known & (self._wet > 0)

        def finished(figures: Floats) -> Floats:
            mean = _while_wet(figures[:, _MEAN, None], self._wet)
            return np.where(known[:, None], np.hstack([mean, figures[:, _LOW:]]), np.nan)

        missing = np.full((len(known), 3), np.nan)
        age = finished(self._carried[:, AGE]) / HOUR_S
        found = {name: finished(self._reacting[:, column]) for name, column in setup.reported.items()}
        chlorine, thm, haa5 = (found.get(name, missing) for name in ("chlorine_mg_l", "thm_ug_l", "haa5_ug_l"))
        shares = _while_wet(self._carried[:, INITIAL_SHARE:, _MEAN], self._wet * known)
        return Solution(
            reached=self.reached,
            age_h=age[:, _MEAN],
            chlorine_mg_l=chlorine[:, _MEAN],
            thm_ug_l=thm[:, _MEAN],
            sources=sources,
            shares=nonzero_shares(shares, np.concatenate([[NONE], labels])),
            demand_m3_s=self._demand,
            pressure_m=self._pressure,
            flow_m3_s=self._flow,
            speed_m3_s=self._speed,
            more_columns={
                "age_max_h": age[:, _HIGH],
                "chlorine_min_mg_l": chlorine[:, _LOW],
                "thm_max_ug_l": thm[:, _HIGH],
                "chlorine_max_mg_l": chlorine[:, _HIGH],
                **({"haa5_ug_l": haa5[:, _MEAN], "haa5_max_ug_l": haa5[:, _HIGH]} if setup.has_haa5 else {}),
            },
            frames=self.frames,
            cut_off=self._cut_off,
            shortfall_m3_s=self._shortfall,
            delivered_m3_s=self._delivered,
            outside_m3_s={name: flow * known for name, flow in self._outside.items()},
            **rest,
        )
