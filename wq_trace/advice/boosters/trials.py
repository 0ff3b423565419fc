"""The chlorine that sets of trial boosters would give, many sets to a sweep."""

from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from wq_trace.answers.baseline import Baseline
from wq_trace.answers.fine_extremes import FineExtremes, ratio
from wq_trace.network.model import NONE, Floats
from wq_trace.progress import report_progress
from wq_trace.settings import Settings
from wq_trace.simulation.chemistry import QualitySetup
from wq_trace.simulation.modes import FINE_STEP_S, affordable_step_s
from wq_trace.simulation.repeated import Sweeper
from wq_trace.simulation.tally import node_extremes
from wq_trace.simulation.tracing import trace
from wq_trace.transport.graph import OUTLET, SOURCE
from wq_trace.transport.responses import backward, linearised
from wq_trace.transport.sweep import sweep_linear

Boosters = Mapping[int, float]  # node -> set-point
_VALUES_A_SWEEP, _QUICKEST_LANES = 8_000_000, 16
_SEARCH_VERTICES = 3e5
_TOLERANCE = 1e-5


def with_boosters(baseline: Baseline, boosters: Boosters) -> Settings:
    named = {baseline.network.nodes.ids[node]: float(value) for node, value in boosters.items()}
    return baseline.settings.model_copy(update={"boosters": baseline.settings.boosters | named})


class BoosterTrials:
    """With `coarse`, a large settled graph is traced again at a longer step, which is enough to rank sites."""

    def __init__(self, baseline: Baseline, minimum: float, coarse: bool) -> None:
        self.baseline, self.graph, settings = baseline, baseline.graph, baseline.settings
        sweeper = baseline.sweeper
        if coarse and not (self.graph.flows.is_steady or baseline.is_rough) and len(self.graph) > 2 * _SEARCH_VERTICES:
            times_s, nodes = self.graph.flows.times_s, len(baseline.network.nodes)
            step_s = affordable_step_s(Settings(), FINE_STEP_S, times_s, nodes, _SEARCH_VERTICES)
            longer = settings.model_copy(update={"quality_step_s": step_s})
            self.graph = trace(baseline.network, longer, hydraulics=baseline.hydraulics).graph
            sweeper = Sweeper(self.graph, _TOLERANCE)
        chemistry = QualitySetup(baseline.network, settings, with_products=False).chemistry(self.graph)
        values = sweeper.reacting(settings).copy()
        self._values, self.is_exact = values[:, :1].copy(), baseline.setup.decay.is_first_order
        if not self.is_exact:  # Spent water would hide how much of a boost survives the pipes beyond.
            is_source = self.graph.vertices.role == SOURCE
            values[:, 0] = np.where(is_source, values[:, 0], np.maximum(values[:, 0], minimum))
        self._linear = linearised(self.graph, chemistry, values)
        as_run = FineExtremes(baseline)
        as_run.exact_for(settings)
        self.lowest_now = as_run.lowest(settings)
        self._sharpening = ratio(self.lowest_now, node_extremes(self.graph, self._values)[0][:, 0])

    def affordable(self, seconds: float) -> int:
        """Roughly how many trials fit in that time."""
        return max(30, int(seconds * 2e8 / (len(self.graph.edges.share) + 2000)))

    def reach(self, minimum: float) -> Floats:
        """For every node at once, by the backward sweep: how much a dose there raises the demand that is short."""
        at, short = self.graph.at, np.flatnonzero(self.baseline.served & (self.lowest_now < minimum))
        wanted = np.zeros(len(self.graph))
        low = self._values[at[:, short], 0] * self._sharpening[short] < minimum
        np.add.at(wanted, at[:, short], low * self.baseline.demand_m3_s[short] / self.baseline.demand_m3_s.max())
        response, outlets = backward(self.graph, self._linear.weight, wanted, 1e-4), self.graph.vertices.role == OUTLET
        return np.bincount(self.graph.vertices.node[outlets], response[outlets], at.shape[1]).astype(np.float64)

    def lowest(self, trials: Sequence[Boosters]) -> Floats:
        """[trial, node]."""
        fitting = _VALUES_A_SWEEP // len(self.graph)
        size = int(np.clip(max(fitting, min(4 * fitting, _QUICKEST_LANES)), 4, 64))
        batches = [trials[first : first + size] for first in range(0, len(trials), size)]
        found = []
        with ThreadPoolExecutor(2) as pool:
            for lowest in pool.map(lambda batch: node_extremes(self.graph, self._sweep(batch))[0].T, batches):
                found.append(lowest * self._sharpening)
                report_progress("Trying booster sites", len(found) / len(batches))
        return np.concatenate(found)

    def responses(self, sites: Sequence[int]) -> Floats:
        """[vertex, column], with the sites' water set to nothing (column 0), and what a unit at each site adds."""
        trials = [{site: float(site == own) for site in sites} for own in (NONE, *sites)]
        return self._sweep(trials, responses=True)

    def _sweep(self, trials: Sequence[Boosters], responses: bool = False) -> Floats:
        sites = sorted({site for trial in trials for site in trial})
        row = self._linear.row.copy()
        row[sites] = np.arange(len(sites))
        setpoint = np.array([[trial.get(site, 0.0) for trial in trials] for site in sites]).reshape(
            len(sites), len(trials)
        )
        scale = (np.arange(len(trials)) == 0) * 1.0 if responses else np.ones(len(trials))
        linear = self._linear._replace(row=row, setpoint=setpoint, scale=scale, pinned=responses)
        if responses:
            return sweep_linear(self.graph, linear, 1e-8)
        return sweep_linear(self.graph, linear, _TOLERANCE, self._values)
