"""Means and extremes at each node over a span of time, gathered window by window."""

from typing import Any

import numpy as np

from wq_trace.compiling import kernel
from wq_trace.network.model import NONE, Flags, Floats, Ints, NodeKind
from wq_trace.network.units import HOUR_S
from wq_trace.simulation.chemistry import Recipe
from wq_trace.simulation.series import Frames
from wq_trace.simulation.solution import Solution, nonzero_shares
from wq_trace.transport.graph import FlowGraph
from wq_trace.transport.kernels import AGE, CHLORINE, FIRST_SHARE, INITIAL_SHARE, THM

_MEAN, _LOW, _HIGH = 0, 1, 2


def span_weights(bounds_s: Floats, span_s: tuple[float, float]) -> Floats:
    """The share of the span that lies between each two bounds."""
    return np.diff(np.clip(bounds_s, *span_s)) / (span_s[1] - span_s[0])


@kernel
def _gather(at: Ints, weights: Floats, values: Floats, figures: Floats) -> None:
    for step in range(1, len(at)):
        weight = weights[step - 1]
        for node in range(at.shape[1] if weight > 0 else 0):
            for column in range(figures.shape[1]):
                value = values[at[step, node], column]
                figures[node, column, _MEAN] += weight * value
                figures[node, column, _LOW] = min(figures[node, column, _LOW], value)
                figures[node, column, _HIGH] = max(figures[node, column, _HIGH], value)


def _no_figures(nodes: int, columns: int) -> Floats:
    return np.tile([0.0, np.inf, -np.inf], (nodes, columns, 1))


def node_means(graph: FlowGraph, values: Floats, span_s: tuple[float, float]) -> Floats:
    figures = _no_figures(graph.at.shape[1], values.shape[1])
    _gather(graph.at, span_weights(graph.clock.end_s, span_s), values, figures)
    return figures[:, :, _MEAN]


def node_extremes(graph: FlowGraph, values: Floats) -> tuple[Floats, Floats]:
    """The lowest and highest at any step, each [node, column]."""
    at = graph.at[[0, 0]] if graph.flows.is_steady else graph.at
    low, high = values[at[1]], values[at[1]]
    _widen(at, values, low, high)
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
    """Reservoirs, and the nodes that water moves through at some time."""
    links, moving = graph.network.links, graph.flows.flow_m3_s.any(axis=0)
    wetted = graph.network.nodes.kind == NodeKind.RESERVOIR
    wetted[links.start[moving]] = wetted[links.end[moving]] = True
    return wetted


class Tally:
    def __init__(self, recipe: Recipe, span_s: tuple[float, float]) -> None:
        network = recipe.network
        nodes, links = len(network.nodes), len(network.links)
        self._recipe, self._span_s = recipe, span_s
        self._carried = _no_figures(nodes, FIRST_SHARE)
        self._reacting = _no_figures(nodes, min(recipe.reacting_columns, THM + 1))
        self._demand, self._pressure, self._flow, self._speed = (np.zeros(n) for n in (nodes, nodes, links, links))
        self.reached = np.zeros(nodes, dtype=bool)
        self.frames = Frames(nodes)

    @property
    def initial_share(self) -> Floats:
        return self._carried[:, INITIAL_SHARE, _MEAN]

    def add(self, graph: FlowGraph, carried: Floats, reacting: Floats) -> None:
        self.reached |= wetted_nodes(graph)
        self._add_frames(graph, carried, reacting)
        flows = graph.flows
        if flows.times_s[-1] <= self._span_s[0]:
            return
        new_sources = carried.shape[1] - self._carried.shape[1]
        self._carried = np.concatenate([self._carried, _no_figures(len(self.reached), new_sources)], axis=1)
        weights = span_weights(graph.clock.end_s, self._span_s)
        _gather(graph.at, weights, carried, self._carried)
        _gather(graph.at, weights, reacting, self._reacting)
        for period, weight in enumerate(span_weights(flows.times_s, self._span_s)):
            if weight > 0:
                self._demand += weight * flows.demand_m3_s[period]
                self._pressure += weight * flows.pressure_m[period]
                self._flow += weight * flows.flow_m3_s[period]
                self._speed += weight * np.abs(flows.flow_m3_s[period])

    def add_shares(self, means: list[Floats]) -> None:
        """Mean shares [node, source] of further sources, from sweeps of their own."""
        self._carried = np.concatenate([self._carried, *(np.repeat(mean[..., None], 3, 2) for mean in means)], axis=1)

    def _add_frames(self, graph: FlowGraph, carried: Floats, reacting: Floats) -> None:
        recipe, times, end_s = self._recipe, graph.network.times, graph.clock.end_s
        start_s = times.report_start % times.report_step if graph.flows.repeats else times.report_start
        start_s = start_s if start_s <= self._span_s[1] else 0
        reported = (end_s >= start_s) & ((end_s - start_s) % times.report_step == 0)
        reported[0] &= end_s[0] == 0
        reported[-1] |= end_s[-1] == self._span_s[1] and not (self.frames.hours or reported.any())
        missing = np.full(len(self.reached), np.nan)
        for step in np.flatnonzero(reported):
            at = graph.at[step]
            chlorine = reacting[at, CHLORINE] if recipe.has_chlorine else missing
            thm = reacting[at, THM] if recipe.has_thm else missing
            self.frames.append(float(end_s[step]) / HOUR_S, np.stack([carried[at, AGE] / HOUR_S, chlorine, thm]))

    def solution(self, sources: Ints, labels: Ints, known: Flags, **rest: Any) -> Solution:
        """`labels` are in the order of the share columns. Nodes that are not `known` get no values."""
        recipe, known = self._recipe, known & self.reached
        missing = np.full((len(known), 3), np.nan)
        age = np.where(known[:, None], self._carried[:, AGE] / HOUR_S, np.nan)
        chlorine = np.where(known[:, None], self._reacting[:, CHLORINE], np.nan) if recipe.has_chlorine else missing
        thm = np.where(known[:, None], self._reacting[:, THM], np.nan) if recipe.has_thm else missing
        shares = self._carried[:, INITIAL_SHARE:, _MEAN] * known[:, None]
        self.frames.blank(~known)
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
            },
            frames=self.frames,
            **rest,
        )
