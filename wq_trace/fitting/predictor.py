"""The model's value for each sample, on flow graphs pruned to the water that the samples saw."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import count

import numpy as np
import pandas as pd
from scipy.sparse import csr_array, eye_array
from scipy.sparse.linalg import spsolve

from wq_trace.errors import InputError
from wq_trace.fitting.campaigns import UNUSED_COLUMNS, Survey
from wq_trace.fitting.first_order_trials import TrialSweeper
from wq_trace.fitting.moments import sample_weights
from wq_trace.network.model import NONE, Flags, Floats, Network
from wq_trace.network.units import DAY_S, HOUR_S
from wq_trace.notices import Notice, warning
from wq_trace.settings import Settings
from wq_trace.simulation.chemistry import QualitySetup
from wq_trace.simulation.operation import Hydraulics, solve_hydraulics
from wq_trace.simulation.repeated import Sweeper
from wq_trace.simulation.tally import wetted_nodes
from wq_trace.simulation.timing import Stopwatch
from wq_trace.simulation.tracing import trace
from wq_trace.transport.graph import FlowGraph
from wq_trace.transport.kernels import AGE, CHLORINE, FIRST_SHARE, INITIAL_SHARE
from wq_trace.transport.ordering import ordered
from wq_trace.transport.responses import backward


@dataclass(frozen=True, eq=False)
class _Part:
    campaign: str
    rows: np.ndarray
    sweeper: Sweeper
    weights: csr_array
    whole: FlowGraph  # before pruning: the sites at every step


def _reach(graph: FlowGraph, wanted: Floats) -> Floats:
    """How much of the `wanted` water passed each vertex. A steady graph is too small to compile a sweep for."""
    edges, count = graph.edges, len(graph)
    if not graph.flows.is_steady:
        return backward(graph, edges.share, wanted, 1e-4)
    passed_on = csr_array((edges.share, (edges.parent, graph.children())), (count, count))
    return np.atleast_1d(spsolve(eye_array(count, format="csr") - passed_on, wanted))


class Predictor:
    """`samples` are those that the model can predict, with `model_hour` added. The others are in `unused`."""

    def __init__(
        self, network: Network, survey: Survey, stopwatch: Stopwatch, before_tracing: Callable[[], object] = object
    ) -> None:
        self.network = network
        self.hydraulics: dict[str, Hydraulics] = {}
        self.notices: list[Notice] = []
        self._trials = count()
        self._parts: list[_Part] = []
        samples, traces = survey.samples.assign(model_hour=np.nan), {}
        nodes = np.array([network.nodes.index[node] for node in samples.node], dtype=int)
        usable = np.ones(len(samples), dtype=bool)
        for campaign, rows in samples.groupby("campaign", sort=False).indices.items():
            settings = survey.settings.during(campaign)
            setup = QualitySetup(network, settings)
            setup.check()
            if not setup.has_chlorine:
                raise InputError(
                    f"No source chlorine is known for campaign {campaign}. Give the source chlorine, or add samples "
                    "taken at the source.",
                    "source_chlorine_mg_l",
                    code="no-source-chlorine",
                )
            if settings.demand_factor not in traces:
                with stopwatch.timing("hydraulics"):
                    hydraulics = survey.solved.get(settings.demand_factor) or solve_hydraulics(network, settings)
                before_tracing()
                traces[settings.demand_factor] = (
                    hydraulics,
                    trace(network, settings, np.unique(nodes), None, hydraulics),
                )
            self.hydraulics[campaign], traced = traces[settings.demand_factor]
            self.notices += [*traced.warnings, *self.hydraulics[campaign].operation.audit.dry_warnings()]
            usable[rows] = wetted_nodes(traced.graph)[nodes[rows]]
            if not len(rows := rows[usable[rows]]):
                continue
            self._note_ambiguous_days(traced.cycle.schedule_s if traced.cycle else 0, samples.iloc[rows])
            weights, samples.loc[rows, "model_hour"] = sample_weights(traced.graph, nodes[rows], samples.iloc[rows])
            graph, place = ordered(traced.graph, np.unique(weights.indices), keep_time_order=True)
            weights = csr_array((weights.data, place[weights.indices], weights.indptr), (len(rows), len(graph)))
            self._parts.append(_Part(campaign, rows, TrialSweeper(graph), weights, traced.graph))
        self._usable = usable
        self.samples = samples[usable].reset_index(drop=True)
        self.unused = samples[~usable].assign(reason="no water reaches this node in the model")[UNUSED_COLUMNS]

    @property
    def evaluations(self) -> int:
        return next(self._trials)

    def chlorine(self, settings: Settings, decay_factor: float = 1.0) -> Floats:
        return self.predict(settings, "chlorine_mg_l", decay_factor)

    def carried(self, settings: Settings) -> tuple[Floats, Floats]:
        """Each sample's age in hours, and its share of water that was in the network from the start."""
        values = np.zeros((len(self._usable), FIRST_SHARE))
        for part in self._parts:
            values[part.rows] = part.weights @ part.sweeper.carried(settings.during(part.campaign))
        return values[self._usable, AGE] / HOUR_S, values[self._usable, INITIAL_SHARE]

    def informed_tanks(self) -> list[str]:
        tanks = zip(self.network.tanks, self._informed()[len(self.network.links) :], strict=True)
        return [self.network.nodes.ids[tank.node] for tank, informed in tanks if informed]

    def site_series(self, settings: Settings) -> pd.DataFrame:
        tables = [pd.DataFrame({"campaign": [], "node": [], "hour": [], "chlorine_mg_l": []})]
        for part in self._parts:
            if part.whole.flows.is_steady:
                continue
            sites = self.samples.node[self.samples.campaign == part.campaign].unique()
            end_s = part.whole.clock.end_s
            steps = np.arange(0, len(end_s), 1 + len(end_s) // 700)
            values = Sweeper(part.whole).reacting(settings.during(part.campaign))
            at = part.whole.at[steps][:, [self.network.nodes.index[site] for site in sites]].T.ravel()
            columns = {"node": np.repeat(sites, len(steps)), "hour": np.tile(end_s[steps] / HOUR_S, len(sites))}
            tables.append(pd.DataFrame({"campaign": part.campaign, **columns, "chlorine_mg_l": values[at, CHLORINE]}))
        return pd.concat(tables[1:] or tables, ignore_index=True)

    def informed_links(self) -> Flags:
        return self._informed()[: len(self.network.links)]

    @cached_property
    def passage(self) -> tuple[Floats, Floats]:
        """The share of a site's water that passed through each link, and its seconds there, summed over the sites."""
        totals = np.zeros((2, len(self.network.links) + len(self.network.tanks)))
        per_site = np.zeros(len(self._usable))
        per_site[self._usable] = 1 / self.samples.groupby("node").node.transform("size")
        for part in self._parts:
            graph, edges = part.sweeper.graph, part.sweeper.graph.edges
            reach = _reach(graph, per_site[part.rows] @ part.weights)[graph.children()]
            inside, share = edges.vessel != NONE, reach * edges.share
            for total, amount in zip(totals, (share, share * edges.seconds), strict=True):
                total += np.bincount(edges.vessel[inside], amount[inside], len(total))
        return totals[0, : len(self.network.links)], totals[1, : len(self.network.links)]

    def _informed(self) -> Flags:
        informed = np.zeros(len(self.network.links) + len(self.network.tanks), dtype=bool)
        for part in self._parts:
            vessels = part.sweeper.graph.edges.vessel
            informed[vessels[vessels != NONE]] = True
        return informed

    def source_nodes(self) -> np.ndarray:
        return np.unique(np.concatenate([part.sweeper.graph.source_nodes() for part in self._parts]))

    def predict(self, settings: Settings, quantity: str, decay_factor: float = 1.0) -> Floats:
        next(self._trials)
        values = np.zeros(len(self._usable))
        for part in self._parts:
            during, is_product = settings.during(part.campaign), quantity != "chlorine_mg_l"
            column = part.sweeper.columns(during, True).index(quantity) if is_product else CHLORINE
            reacting = part.sweeper.reacting(during, is_product, decay_factor)
            values[part.rows] = (part.weights @ reacting)[:, column]
        return values[self._usable]

    def _note_ambiguous_days(self, schedule_s: int, samples: pd.DataFrame) -> None:
        if schedule_s > DAY_S and (samples.hour.isna() & samples.clock_h.notna()).any():
            message = (
                f"The model's cycle is {schedule_s / DAY_S:.3g} days and its first day is unknown, so each sample is "
                "compared with its time of day, averaged over those days. Give as the start a date on which the "
                "cycle begins."
            )
            self.notices.append(warning("start-assumed", message, "start"))
