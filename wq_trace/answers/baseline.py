"""The network as it stands, traced once, for the studies that ask what to change."""

from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import Self

import numpy as np

from wq_trace.answers.confirmation import Bounds, Confirmation
from wq_trace.answers.operated import Operated, without_dynamic_run
from wq_trace.answers.run_on import Spilling, left_to_run_on
from wq_trace.errors import InputError
from wq_trace.hydraulics.schedule import schedule_of
from wq_trace.network.model import Floats, Network, NodeKind
from wq_trace.notices import Notice, warning
from wq_trace.settings import Settings
from wq_trace.simulation.basis import campaign_warnings
from wq_trace.simulation.chemistry import QualitySetup
from wq_trace.simulation.modes import with_mode
from wq_trace.simulation.operation import Hydraulics, with_flows
from wq_trace.simulation.repeated import Sweeper
from wq_trace.simulation.result import Result
from wq_trace.simulation.running import simulate
from wq_trace.simulation.suspicions import result_warnings
from wq_trace.simulation.tables import supply_warnings
from wq_trace.simulation.tally import dry_spells, node_extremes, wetted_nodes
from wq_trace.simulation.tracing import trace

TOLERANCE = 1e-7
SLACK_MG_L = 1e-6  # A node that is set exactly to the minimum meets it.
_LARGE_GRAPH = 1e6  # vertices
_STEADY_ONLY = (
    "This holds in steady flow only. The network's flows change over the day, so its lowest chlorine may be "
    "lower and its highest THM higher. Use settled mode before acting on it."
)
LIMITED = ("chlorine_mg_l", "thm_ug_l", "haa5_ug_l")  # the columns of the highest values


def for_the_long_run(network: Network, settings: Settings) -> tuple[Settings, Hydraulics, list[Notice]]:
    """Advice is about the long run, so a study calibrated in dynamic mode is taken to its settled state."""
    # The campaign's conditions are applied by now. Applied again, they would replace an advised dose.
    settings, notices = without_dynamic_run(network, settings.model_copy(update={"campaign": None}))
    QualitySetup(network, with_mode(network, settings)).check()
    return *with_flows(network, settings), notices


def checked_minimum(minimum: float | None, settings: Settings) -> float:
    minimum = settings.thresholds().chlorine_min_mg_l if minimum is None else minimum
    if minimum is None or not 0 < minimum <= 10:
        message = "Give the minimum, the least chlorine wanted at the tap: above 0 and at most 10 mg/L."
        raise InputError(message, "minimum", code="bad-setting")
    return minimum


def checked_coverage(coverage: float) -> float:
    if not 0 < coverage <= 1:
        message = f"The coverage is {coverage:g}, but it must be above 0 and at most 1. For 95%, give 0.95."
        raise InputError(message, "coverage", code="bad-setting")
    return coverage


def require_chlorine(setup: QualitySetup) -> None:
    if not setup.has_chlorine:
        message = "No source chlorine is given. Give it, or a calibrated study."
        raise InputError(message, "source_chlorine_mg_l", "study", code="no-source-chlorine")


class Baseline:
    def __init__(
        self,
        network: Network,
        settings: Settings,
        needs_chlorine: bool = True,
        for_dosing: bool = False,
        hydraulics: Hydraulics | None = None,
    ) -> None:
        """With `hydraulics`, the settings are those of another baseline.

        `for_dosing`, no flows will change. So a file is `left_to_run_on`, and a large graph may be rough, which
        `FineExtremes` makes up for.
        """
        self.network = network
        self.settings, self.hydraulics, self._notices = (
            (settings, hydraulics, []) if hydraulics else for_the_long_run(network, settings)
        )
        if for_dosing:
            self.hydraulics = left_to_run_on(network, self.settings, self.hydraulics)
        self.setup = QualitySetup(network, self.settings)
        if needs_chlorine:
            require_chlorine(self.setup)
        self._spilling = Spilling(network, self.settings, self.hydraulics) if self.is_run_on else None
        may_be_rough = for_dosing and self.hydraulics.flows.shortfall_m3_s is None  # Means hide dry spells.
        traced = trace(network, self.settings, hydraulics=self.hydraulics, may_be_rough=may_be_rough)
        self.is_rough = traced.finer is not None
        self.graph, flows = traced.graph, traced.graph.flows
        self.source_nodes = self.graph.source_nodes()
        self.sweeper = Sweeper(self.graph, TOLERANCE)
        # The settings that FineExtremes has run, and its factors on the lowest and the highest. The last are in force.
        self.full_runs: list[tuple[Settings, Floats, Floats]] = []
        self._results: list[tuple[Settings, Result]] = []
        self._operated = Operated(network, self.settings, self.hydraulics)
        self.sets_cycle_aside = settings.mode == "steady" and bool(network.tanks or schedule_of(network).varies)
        self._notices += [warning("steady-advice", _STEADY_ONLY, "mode=settled")] * self.sets_cycle_aside
        self._notices += [*traced.warnings, *network.notices]
        self.period_weights = np.ones(1) if flows.is_steady else np.diff(flows.times_s) / flows.times_s[-1]
        self.wetted = wetted_nodes(self.graph)
        is_tap = self.wetted & (network.nodes.kind == NodeKind.JUNCTION)
        drawn = self.period_weights @ flows.demand_m3_s
        wanted = drawn if flows.shortfall_m3_s is None else drawn + self.period_weights @ flows.shortfall_m3_s
        wanted = np.maximum(wanted, 0) * (network.nodes.kind == NodeKind.JUNCTION)
        self.demand_m3_s: Floats = wanted * is_tap  # No dose helps where there is never water.
        self._drawn_m3_s, self.served = np.maximum(drawn, 0) * is_tap, self.demand_m3_s > 0
        self.cut_off = dry_spells(flows).sum(axis=0) > 0
        self.demand_words = "supplied demand" if self.cut_off.any() else "demand"
        self._notices += supply_warnings(np.array(network.nodes.ids, dtype=object), wanted, self.cut_off, self.wetted)
        self._means = self.period_weights @ np.abs(flows.flow_m3_s), self.period_weights @ flows.pressure_m, drawn
        if not self.served.any():
            message = (
                f"No demand in {network.name} gets water, so there is nothing to advise on. Run check."
                if self.cut_off.any()
                else f"{network.name} has no demand, so there is nothing to advise on. Add demands."
            )
            raise InputError(message, code="no-demand")

    def notices(self, settings: Settings | None = None) -> list[Notice]:
        setup = QualitySetup(self.network, settings or self.settings)
        suspicions = [*campaign_warnings(setup), *result_warnings(setup, *self._means)]
        return [*setup.assumptions(self.source_nodes), *suspicions, *self._notices]

    @property
    def is_run_on(self) -> bool:
        """Whether these flows are not those that `run` would find."""
        return self.hydraulics.operation.kind == "cycle" and bool(self.hydraulics.operation.obstacle)

    @property
    def is_slow(self) -> bool:
        """Whether a run with other flows takes seconds. A cycle that never quite repeats is sought for long."""
        cycle = self.hydraulics.cycle
        return len(self.graph) > _LARGE_GRAPH or (cycle is not None and not cycle.is_regular)

    def under(self, settings: Settings) -> Self:
        """The same flows with other chemistry."""
        other = copy(self)
        other.settings, other.setup, other.full_runs = settings, QualitySetup(self.network, settings), [*self.full_runs]
        return other

    def extremes(self, settings: Settings, with_products: bool = False) -> tuple[Floats, Floats]:
        """Each node's lowest chlorine, and its highest of each of LIMITED: NaN for what is not swept."""
        low, high = node_extremes(self.graph, self.sweeper.reacting(settings, with_products))
        low[~self.wetted] = high[~self.wetted] = np.nan
        columns, missing = self.sweeper.columns(settings, with_products), np.full(len(low), np.nan)
        return low[:, 0], np.stack(
            [high[:, columns.index(name)] if name in columns else missing for name in LIMITED], 1
        )

    def result(self, settings: Settings) -> Result:
        """What `run` gives for these flows. Each is run once."""
        found = next((result for known, result in self._results if known == settings), None)
        if found is None:
            found = replace(simulate(self.network, settings, hydraulics=self.hydraulics), frames=None)
            if self._spilling:
                found = self._spilling.worse_of(found, settings)
            self._results.append((settings, found))
        return found

    def add_multiple(self, settings: Settings, factor: float, of: Settings) -> None:
        """Spare the run of `settings`, whose chlorine is everywhere `factor` times that `of` others."""
        known = self.result(of)
        scaled = {name: factor * known.nodes[name] for name in known.nodes if name.startswith("chlorine_")}
        self._results.append((settings, replace(known, nodes=known.nodes.assign(**scaled), summary={}, notices=())))

    def operated(self, settings: Settings) -> Operated:
        return self._operated.with_settings(settings, self.result(settings))

    def confirmation(self, minimum: float) -> Confirmation:
        bounds = Bounds.of(self.settings, chlorine_min_mg_l=minimum)
        return Confirmation(self.operated(self.settings), bounds, self.served)

    def share(self, nodes: np.ndarray) -> float:
        """Of all demand."""
        return float(self.demand_m3_s @ nodes / self.demand_m3_s.sum())

    def coverage(self, lowest: Floats, minimum: float) -> float:
        return self.share(lowest >= minimum - SLACK_MG_L)

    def outflow_m3_s(self) -> Floats:
        """The mean flow that leaves each node, by its links and its demand."""
        return self._outflow_m3_s

    @cached_property
    def _outflow_m3_s(self) -> Floats:
        links, flow, count = self.network.links, self.graph.flows.flow_m3_s, len(self.network.nodes)
        sent = [self.period_weights @ np.maximum(sign * flow, 0) for sign in (1, -1)]
        return np.bincount(links.start, sent[0], count) + np.bincount(links.end, sent[1], count) + self._drawn_m3_s
