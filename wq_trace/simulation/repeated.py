"""Sweep one graph under one set of settings after another, with no hydraulics and no routing."""

import threading

import numpy as np

from wq_trace.network.model import Floats
from wq_trace.settings import Settings
from wq_trace.simulation.chemistry import QualitySetup
from wq_trace.simulation.decay import RateTables
from wq_trace.simulation.initial import initial_values, starting_water
from wq_trace.transport.graph import GIVEN, FlowGraph
from wq_trace.transport.kernels import FIRST_SHARE, INITIAL_SHARE, Chemistry, Feeds
from wq_trace.transport.sweep import sweep

_TOLERANCE = 1e-11  # Far below the steps of a finite difference.


class Sweeper:
    def __init__(self, graph: FlowGraph, tolerance: float = _TOLERANCE) -> None:
        self.graph, self._tolerance = graph, tolerance
        self.tables = RateTables(graph, only_used=True)
        self._start = None if graph.flows.repeats or graph.flows.is_steady else starting_water(graph)
        self._own = threading.local()

    def reacting(self, settings: Settings, with_thm: bool = False, decay_factor: float = 1.0) -> Floats:
        """The `columns` at each vertex: by-products only if wanted. The array is reused by this thread's next call."""
        setup = QualitySetup(self.graph.network, settings, with_thm)
        columns = setup.reacting_columns
        values = getattr(self._own, "values", None)
        if values is None or values.shape[1] != columns:  # Kept, as the last answer is a good first guess for loops.
            values = self._own.values = np.zeros((len(self.graph), columns))
        if self._start is not None:
            values[self._start[0]] = initial_values(setup, self._start[1])[1]
        rates = self.tables.rates(setup.decay.times(decay_factor))
        self._react(setup.chemistry_of(rates, self._feeds(setup)), values)
        return values

    def columns(self, settings: Settings, with_thm: bool = False) -> tuple[str, ...]:
        return QualitySetup(self.graph.network, settings, with_thm).columns

    def carried(self, settings: Settings, tolerance: float = 1e-6) -> Floats:
        """Age, and the share of water that was there from the start."""
        setup, carried = QualitySetup(self.graph.network, settings), np.zeros((len(self.graph), FIRST_SHARE))
        carried[self.graph.vertices.role == GIVEN, INITIAL_SHARE] = 1.0
        if self._start is not None:
            carried[self._start[0]] = initial_values(setup, self._start[1])[0]
        sweep(self.graph, setup.tracers(np.empty(0, dtype=np.int32)), carried, tolerance)
        return carried

    def _react(self, chemistry: Chemistry, values: Floats) -> None:
        sweep(self.graph, chemistry, values, self._tolerance)

    def _feeds(self, setup: QualitySetup) -> Feeds:
        """Most trials change only the decay."""
        key = setup.water.depends_on(), setup.columns
        if getattr(self._own, "key", None) != key:
            self._own.key, self._own.feeds = key, setup.water.feeds(self.graph.flows, setup.columns)
        feeds: Feeds = self._own.feeds
        return feeds
