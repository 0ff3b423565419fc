"""A network in ordinary operation: the file's own period, the long run, and its water. Each is solved on demand."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from wq_trace.errors import HydraulicsError
from wq_trace.hydraulics.cycle import repeated_period
from wq_trace.hydraulics.extremes import Extremes, extremes_of
from wq_trace.hydraulics.schedule import schedule_of
from wq_trace.network.model import Flags, Floats, Network
from wq_trace.network.units import DAY_S
from wq_trace.notices import Notice, note
from wq_trace.settings import Settings
from wq_trace.simulation.operation import Hydraulics, with_flows
from wq_trace.simulation.result import Result
from wq_trace.simulation.running import simulate
from wq_trace.simulation.substance import models_another_chemical, sets_file_aside
from wq_trace.simulation.tables import worst_column

STRETCHES = ("opening", "long_run", "settling")  # in the order that they are judged
_MONTH_S, _SETTLING_WORK = 30 * DAY_S, 1.2e6  # nodes × steps
_WHOLE_CYCLE = {"mode": "auto", "at_hour": None, "hours": None, "solver": "epanet", "hazen_williams": "epanet"}


def for_the_cycle(settings: Settings) -> Settings:
    """A mode or an hour chooses the water that is shown. The network has to work all day whichever it is."""
    return settings.model_copy(update=_WHOLE_CYCLE)


def without_dynamic_run(network: Network, settings: Settings) -> tuple[Settings, list[Notice]]:
    """A dynamic run's worst water is often that which it starts with, and no change moves that."""
    if settings.mode != "dynamic" and settings.hours is None:
        return settings, []
    tanks = {network.nodes.ids[tank.node] for tank in network.tanks}
    sources = {name: source for name, source in settings.sources.items() if name not in tanks}
    settings = settings.model_copy(update={"mode": "auto", "hours": None, "sources": sources})
    return settings, [note("long-run", "Advice is for the long run, so it does not use dynamic mode.")]


class Operated:
    def __init__(
        self, network: Network, settings: Settings, hydraulics: Hydraulics | None = None, result: Result | None = None
    ) -> None:
        """`hydraulics` and `result` are those for `settings`, where they are solved already."""
        self.network, self.settings, self._own_flows = network, settings, hydraulics
        self.quality_failure: Notice | None = None
        self._same_flows: Operated | None = None
        if result is not None:
            self.result = result

    def with_settings(self, settings: Settings, result: Result | None = None) -> "Operated":
        """The same flows with other chemistry."""
        other = Operated(self.network, settings, self._own_flows, result)
        other._same_flows = self._same_flows or self
        return other

    def take(self, hydraulics: Hydraulics, result: Result) -> None:
        """As at the start, for those that were solved since."""
        self._own_flows, self.result = hydraulics, result

    def has_flows_of(self, other: "Operated") -> bool:
        return (self._same_flows or self) is (other._same_flows or other)

    @cached_property
    def hydraulics(self) -> Hydraulics:
        """The long run. Raises where there is none."""
        if self._same_flows:
            return self._same_flows.hydraulics
        if self._own_flows and (self._own_flows.cycle or self._own_flows.operation.obstacle):
            return self._own_flows
        return with_flows(self.network, for_the_cycle(self.settings))[1]

    @cached_property
    def long_run(self) -> Extremes:
        """Only where a tank's level does not come back does its gain count."""
        if self._same_flows:
            return self._same_flows.long_run
        found, cycle = extremes_of(self.network, self.hydraulics.flows), self.hydraulics.cycle
        if cycle is None or self.hydraulics.operation.obstacle:
            return found
        drifts = np.isin(np.arange(len(self.network.tanks)), cycle.drifting)
        return replace(found, gain_m3_day=found.gain_m3_day * drifts)

    @cached_property
    def opening(self) -> Extremes | None:
        """The file's own period, from its initial levels. None where it has no state to start from. May raise."""
        if self._same_flows:
            return self._same_flows.opening
        network = self.network
        if not (network.tanks or network.controls or network.rules):
            return None
        return self._from_the_start(min(network.times.duration, _MONTH_S) or schedule_of(network).length_s)

    @cached_property
    def settling(self) -> Extremes | None:
        """The same run on, for the days between it and the cycle: a month, or less of a large network. May raise."""
        if self._same_flows:
            return self._same_flows.settling
        network = self.network
        length_s = min(_MONTH_S, int(_SETTLING_WORK / len(network.nodes)) * network.times.hydraulic_step)
        if not network.tanks or length_s <= max(network.times.duration, DAY_S) or self.hydraulics.operation.obstacle:
            return None
        return self._from_the_start(length_s)

    def _from_the_start(self, length_s: int) -> Extremes:
        found = extremes_of(self.network, repeated_period(self.network, for_the_cycle(self.settings), length_s).flows)
        return replace(found, gain_m3_day=np.zeros(len(self.network.tanks)))

    @cached_property
    def stretches(self) -> dict[str, Extremes]:
        """Those that can be solved and mean something."""
        found = {}
        for name in STRETCHES:
            try:
                if (extremes := getattr(self, name)) is not None:
                    found[name] = extremes
            except HydraulicsError:
                continue
        if "long_run" in found and self.hydraulics.cycle is None and not self.network.times.duration:
            found.pop("opening", None)  # The file is a single moment, which was never meant to be run on.
        return found

    @cached_property
    def result(self) -> Result | None:
        """Water quality in the settings' mode, unless dynamic. If it cannot be run, `quality_failure` says why."""
        (settings, notices), hydraulics = without_dynamic_run(self.network, self.settings), self._own_flows
        whole_cycle = all(getattr(settings, key) == value for key, value in _WHOLE_CYCLE.items() if key != "mode")
        try:
            if hydraulics is None and whole_cycle and settings.mode in ("auto", "settled"):
                hydraulics = self.hydraulics if settings.mode == "auto" or self.hydraulics.cycle else None
            if hydraulics is not None:
                settings = settings.model_copy(update={"mode": hydraulics.mode})
            result = simulate(self.network, settings, hydraulics=hydraulics)
            return replace(result, notices=(*result.notices, *notices))
        except HydraulicsError as error:
            self.quality_failure = error.notice
            return None

    @property
    def wanders(self) -> bool:
        """Whether its water is that of a cycle in which one turn of the schedule is not like the next."""
        if self.result is None or self.result.mode != "settled":
            return False
        cycle = self.hydraulics.cycle
        return cycle is not None and not self.hydraulics.operation.obstacle and cycle.length_s > cycle.schedule_s

    def worst(self, quantity: str) -> Floats:
        """Each node's worst "chlorine", "chlorine_high", "thm" or "haa5". NaN where it is not known."""
        if models_another_chemical(self.network) and not sets_file_aside(self.network, self.settings):
            return np.full(len(self.network.nodes), np.nan)
        if self.result is None or (column := worst_column(self.result.nodes, quantity)) not in self.result.nodes:
            return np.full(len(self.network.nodes), np.nan)
        return np.asarray(self.result.nodes[column], dtype=float)

    def overall(self, field: str, is_least: bool) -> Floats:
        """A field of `Extremes`, at its worst in any stretch."""
        values = [getattr(each, field) for each in self.stretches.values()]
        network = self.network
        size = network.links if field == "fastest_m_s" else network.tanks if field in _OF_TANKS else network.nodes
        return np.asarray((np.fmin if is_least else np.fmax).reduce([*values, np.full(len(size), np.nan)]))

    def hydraulic_figures(self, at: Flags) -> dict[str, float]:
        """The worst of each criterion, at these nodes."""
        return {
            "min_pressure": _least(self.overall("lowest_m", True)[at]),
            "max_pressure": _most(self.overall("highest_m", False)[at]),
            "velocity": _most(self.overall("fastest_m_s", False)),
            "tanks": _least(self.overall("reserve_m", True)),
            "supply": 100 * _most(self.overall("unserved_share", False)[at]),
        }

    def quality_figures(self, at: Flags) -> dict[str, float]:
        return {
            "min_chlorine": _least(self.worst("chlorine")[at]),
            "max_chlorine": _most(self.worst("chlorine_high")[at]),
            **{name: _most(self.worst(name)[at]) for name in ("thm", "haa5")},
        }


_OF_TANKS = ("reserve_m", "empty_share", "empty_at_h", "gain_m3_day")


def _least(values: Floats) -> float:
    return float(np.fmin.reduce(values, initial=np.nan))


def _most(values: Floats) -> float:
    return float(np.fmax.reduce(values, initial=np.nan))
