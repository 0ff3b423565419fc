"""What the water is like where it enters, and what boosters add."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wq_trace.errors import InputError
from wq_trace.hydraulics.flows import Flows
from wq_trace.hydraulics.supply import possible_sources
from wq_trace.kinetics.chloramine import THM_SHARE
from wq_trace.network.model import NONE, Floats, Ints, Network, NodeKind, Source, SourceKind
from wq_trace.network.units import HOUR_S
from wq_trace.settings import Settings, SourceSettings
from wq_trace.simulation.substance import sets_file_aside
from wq_trace.transport.kernels import Feeds
from wq_trace.wording import some_of, suggestion

OTHER_INFLOWS = -2
# What a source's water holds besides chlorine: its name for one source, and the setting for all.
FOR_ALL_SOURCES = {
    "thm_ug_l": "source_thm_ug_l",
    "thmfp_ug_l": "thmfp_ug_l",
    "haa5_ug_l": "source_haa5_ug_l",
    "fast_mg_l": "fast_mg_l",
    "slow_mg_l": "slow_mg_l",
}


@dataclass(frozen=True, eq=False)
class SourceWater:
    network: Network
    settings: Settings

    def check(self) -> None:
        ids = self.network.nodes.ids
        known = [ids[node] for node in possible_sources(self.network)]
        for name in self.settings.sources.keys() - set(known):
            raise InputError(
                f"{self.network.name} has no reservoir, tank or inflow called {name!r}.{suggestion(name, known)} "
                f"Its sources are: {some_of(known, 12)}.",
                code="unknown-id",
            )

        nodes = self.network.nodes
        for name in self.settings.boosters:
            if name not in nodes.index or nodes.kind[nodes.index[name]] == NodeKind.RESERVOIR:
                raise InputError(
                    f"A booster is set at {name!r}, which is no junction or tank of "
                    f"{self.network.name}.{suggestion(name, ids)}",
                    code="unknown-id",
                )

    @cached_property
    def _possible(self) -> set[int]:
        return set(possible_sources(self.network).tolist())

    def share_labels(self) -> Ints:
        """Under which name each node's inflow is followed: its own, or OTHER_INFLOWS.

        Through time every source costs a sweep, so only the largest inflows at junctions get their own.
        """
        network, demands = self.network, self.network.demands
        labels = np.arange(len(network.nodes), dtype=np.int32)
        if self.settings.mode == "steady":
            return labels
        patterns = [np.array(pattern.multipliers) for pattern in network.patterns] + [np.ones(1)]
        positive, negative = (np.array([np.maximum(sign * each, 0).mean() for each in patterns]) for sign in (1, -1))
        base = demands.base_m3_s
        inflow = np.where(base < 0, -base * positive[demands.pattern], base * negative[demands.pattern])
        size = np.bincount(demands.node, inflow, len(labels)).astype(np.float64)
        size[[network.nodes.index[name] for name in self.settings.sources]] = np.inf
        junctions = np.flatnonzero(network.nodes.kind == NodeKind.JUNCTION)
        ranked = junctions[np.argsort(-size[junctions], kind="stable")]
        labels[ranked[self.settings.tracked_sources :]] = OTHER_INFLOWS
        return labels

    def own(self, node: int) -> SourceSettings:
        return self.settings.sources.get(self.network.nodes.ids[node], _NOTHING_SET)

    @cached_property
    def reads_file(self) -> bool:
        """Whether [QUALITY] and [SOURCES] are chlorine, and not age, a trace or another chemical."""
        return self.network.quality.kind in ("chemical", "none") and not sets_file_aside(self.network, self.settings)

    @property
    def file_sources(self) -> dict[int, Source]:
        return {source.node: source for source in self.network.quality.sources} if self.reads_file else {}

    def initial_chlorine(self) -> Floats:
        return self._initial_quality(self.reads_file)

    def initial_age_s(self) -> Floats:
        age = self._initial_quality(self.network.quality.kind == "age")
        for name, source in self.settings.sources.items():
            if source.age_h is not None:
                age[self.network.nodes.index[name]] = source.age_h
        return age * HOUR_S

    def entering_age_s(self) -> Floats:
        """As `initial_age_s`, but an inflow at a junction is new unless the user says otherwise."""
        age = self.initial_age_s()
        stated = [self.network.nodes.index[name] for name, own in self.settings.sources.items() if own.age_h]
        is_new = self.network.nodes.kind == NodeKind.JUNCTION
        is_new[stated] = False
        return np.where(is_new, 0.0, age)

    def held_chlorine(self, node: int) -> float | None:
        own, series = self.own(node).chlorine_mg_l, self.own(node).chlorine_series
        if own is None and series:
            return float(np.mean([value for _, value in series]))
        return self.settings.source_chlorine_mg_l if own is None and node in self._possible else own

    def thm(self, node: int) -> float:
        return self.given(node, "thm_ug_l") or 0.0

    def thmfp(self, node: int) -> float | None:
        return self.given(node, "thmfp_ug_l")

    def given(self, node: int, column: str) -> float | None:
        """The source's own value of anything but chlorine, or else the one for all sources."""
        own: float | None = getattr(self.own(node), column)
        return getattr(self.settings, FOR_ALL_SOURCES[column]) if own is None else own

    def entering(self, node: int, column: str) -> float:
        """Chloramine forms a share of the THM that free chlorine would, so only that share of the potential counts."""
        value = self.given(node, column) or 0.0
        if column == "thmfp_ug_l" and self.settings.is_chloramine:
            return self.thm(node) + THM_SHARE * (value - self.thm(node))
        return value

    def is_given(self, column: str) -> bool:
        own = (getattr(source, column) for source in self.settings.sources.values())
        return any(value is not None for value in (getattr(self.settings, FOR_ALL_SOURCES[column]), *own))

    @property
    def wants_thm(self) -> bool:
        return self.settings.thm_yield_ug_mg is not None or self.is_given("thmfp_ug_l")

    def boosters(self) -> list[Source]:
        """A CONCEN source at a junction only describes its inflow; at a tank it adds to the outflow."""
        kind, index = self.network.nodes.kind, self.network.nodes.index
        own = {
            index[name]: Source(index[name], SourceKind.SETPOINT, value)
            for name, value in self.settings.boosters.items()
        }
        return [
            source
            for node, source in (self.file_sources | own).items()
            if kind[node] == NodeKind.TANK or (kind[node] == NodeKind.JUNCTION and source.kind != SourceKind.CONCEN)
        ]

    def depends_on(self) -> tuple[object, ...]:
        """The settings that `feeds` reads."""
        settings = self.settings
        for_all = (getattr(settings, name) for name in FOR_ALL_SOURCES.values())
        return settings.sources, settings.source_chlorine_mg_l, settings.boosters, settings.disinfectant, *for_all

    def feeds(self, flows: Flows, columns: tuple[str, ...] = ("chlorine_mg_l",)) -> Feeds:
        network, periods = self.network, len(flows.flow_m3_s)
        nodes = np.flatnonzero((network.nodes.kind != NodeKind.JUNCTION) | (flows.demand_m3_s.min(axis=0) < 0))
        initial, in_file, boosters = self.initial_chlorine(), self.file_sources, self.boosters()
        chlorine = np.empty((periods, len(nodes)))
        for slot, node in enumerate(nodes):
            chlorine[:, slot] = self._chlorine(int(node), initial[node], in_file.get(int(node)), flows)
        strength = np.empty((periods, len(boosters)))
        for slot, booster in enumerate(boosters):
            strength[:, slot] = self._strength(booster, flows)
        water = np.zeros((len(nodes), len(columns)))
        for position, column in enumerate(columns):
            if column in FOR_ALL_SOURCES:
                water[:, position] = [self.entering(node, column) for node in nodes.tolist()]
        return Feeds(
            source_slot=self._slots(nodes),
            chlorine=chlorine,
            water=water,
            booster_slot=self._slots(np.array([booster.node for booster in boosters], dtype=np.intp)),
            booster_kind=np.array([booster.kind for booster in boosters], dtype=np.int32),
            booster_strength=strength,
        )

    def _chlorine(self, node: int, initial: float, source: Source | None, flows: Flows) -> Floats | float:
        held = self.held_chlorine(node)
        kind = self.network.nodes.kind[node]
        if self.settings.mode == "dynamic" and (series := self.own(node).chlorine_series):
            hours, values = np.array(sorted(series)).T
            return np.interp((flows.times_s[:-1] + flows.times_s[1:]) / 2 / HOUR_S, hours, values)
        if held is not None:
            return held
        if kind == NodeKind.JUNCTION:
            return self._strength(source, flows) if source and source.kind == SourceKind.CONCEN else 0.0
        if kind == NodeKind.TANK or source is None:
            return initial
        strength = self._strength(source, flows, keeps_last=True)
        if source.kind == SourceKind.SETPOINT:
            return np.maximum(strength, initial)
        if source.kind == SourceKind.MASS:
            outflow = self._outflow_m3_s(node, flows)
            strength = np.divide(strength, outflow, out=np.zeros(len(outflow)), where=outflow > 1e-7)
        return np.where(strength > 0, strength, initial)

    def _outflow_m3_s(self, node: int, flows: Flows) -> Floats:
        """All that leaves by links in each period, whatever comes in by others."""
        links, flow = self.network.links, flows.flow_m3_s
        leaving = np.hstack([flow[:, links.start == node], -flow[:, links.end == node]])
        return np.asarray(np.maximum(leaving, 0).sum(axis=1))

    def _strength(self, source: Source, flows: Flows, keeps_last: bool = False) -> Floats:
        """Per period, in mg/L or g/s. As in EPANET, a reservoir `keeps_last` its value while its pattern is zero."""
        strength = source.strength / 60_000 if source.kind == SourceKind.MASS else source.strength
        multipliers = np.array((1.0,) if source.pattern == NONE else self.network.patterns[source.pattern].multipliers)
        lead_in = 0
        if keeps_last and (dosing := np.flatnonzero(multipliers)).size:
            lead_in = dosing[0]
            multipliers = multipliers[dosing[np.searchsorted(dosing, np.arange(len(multipliers)), "right") - 1]]
        if flows.pattern_times_s is None:
            return np.full(len(flows.flow_m3_s), strength * multipliers.mean())
        times = self.network.times
        position = ((flows.pattern_times_s + times.pattern_start) // times.pattern_step).astype(int)
        started = (position >= lead_in) | flows.repeats
        return strength * multipliers[position % len(multipliers)] * started

    def _initial_quality(self, applies: bool) -> Floats:
        values = self.network.nodes.initial_quality
        return np.nan_to_num(values) if applies else np.zeros(len(values))

    def _slots(self, nodes: np.ndarray) -> Ints:
        slots = np.full(len(self.network.nodes), NONE, dtype=np.int32)
        slots[nodes] = np.arange(len(nodes))
        return slots


_NOTHING_SET = SourceSettings()
