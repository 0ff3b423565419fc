"""Settings turned into what the sweeps need, and a record of what had to be assumed."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wq_trace.errors import InputError
from wq_trace.hydraulics.supply import possible_sources
from wq_trace.kinetics.thm import thm_rate_per_hour
from wq_trace.network.model import NONE, Ints, Network, NodeKind, SourceKind
from wq_trace.network.units import HOUR_S
from wq_trace.settings import Settings
from wq_trace.simulation.decay import Decay, RateTables, decay_warnings, resolve_decay
from wq_trace.simulation.sources import OTHER_INFLOWS, SourceWater
from wq_trace.simulation.substance import models_another_chemical
from wq_trace.transport.graph import FlowGraph
from wq_trace.transport.kernels import FIRST_SHARE, INLET_CHLORINE, THM, Chemistry, Feeds, Rates, Tracers
from wq_trace.wording import count_of, some_of

DEFAULT_TEMPERATURE_C = 20.0


@dataclass(frozen=True, eq=False)
class QualitySetup:
    """The water quality side of a run. `settings.mode` is never "auto" here."""

    network: Network
    settings: Settings

    @cached_property
    def water(self) -> SourceWater:
        return SourceWater(self.network, self.settings)

    def check(self) -> None:
        """Refuse settings that name what the network lacks, before any time is spent on hydraulics."""
        self.water.check()
        resolve_decay(self.network, self.settings)

    @cached_property
    def decay(self) -> Decay:
        return resolve_decay(self.network, self.settings)

    @cached_property
    def has_chlorine(self) -> bool:
        water, sources = self.water, possible_sources(self.network)
        initial = water.initial_chlorine()
        if self.settings.mode != "dynamic":
            kinds = (NodeKind.RESERVOIR, NodeKind.TANK) if self.settings.mode != "settled" else (NodeKind.RESERVOIR,)
            initial = initial[np.isin(self.network.nodes.kind, kinds)]
        return (
            any(water.held_chlorine(node) is not None for node in sources.tolist())
            or any(source.strength > 0 for source in water.file_sources.values())
            or bool(initial.any() or self.settings.boosters)
        )

    @property
    def has_thm(self) -> bool:
        return self.has_chlorine and self.water.wants_thm

    @property
    def reacting_columns(self) -> int:
        if not self.has_thm:
            return THM
        return INLET_CHLORINE + (self.settings.thm_exposure == "inlet")

    def chemistry(self, graph: FlowGraph) -> Chemistry:
        return self.chemistry_of(RateTables(graph).rates(self.decay), self.water.feeds(graph.flows))

    def chemistry_of(self, rates: Rates, feeds: Feeds) -> Chemistry:
        settings = self.settings
        temperature = DEFAULT_TEMPERATURE_C if settings.temperature_c is None else settings.temperature_c
        thm_rate = thm_rate_per_hour(temperature, settings.k20, settings.mu) / HOUR_S
        return Chemistry(rates, feeds, thm_rate, float(settings.m), len(self.network.links))

    @cached_property
    def share_labels(self) -> Ints:
        return self.water.share_labels()

    def tracers(self, labels: Ints) -> Tracers:
        """Age, and a share column for each of `labels`."""
        columns = np.full(len(self.network.nodes) - OTHER_INFLOWS, NONE, dtype=np.int32)
        columns[labels] = FIRST_SHARE + np.arange(len(labels))
        return Tracers(self.water.entering_age_s(), columns[self.share_labels], NONE)

    def assumptions(self, supplying: Ints) -> list[str]:
        """What the user should know, given the nodes that supplied water."""
        found = self._tank_assumptions(supplying)
        if lumped := int((self.share_labels[supplying] == OTHER_INFLOWS).sum()):
            found.append(
                f"The shares of {count_of(lumped, 'small inflow')} are given together. "
                "Raise tracked_sources in a study file to list more of them."
            )
        if not self.has_chlorine:
            return [
                "No source chlorine is given, so chlorine and THM are left empty and only age and sources are shown. "
                "Give --source-chlorine.",
                *found,
            ]
        found += decay_warnings(self.network, self.settings) + self._source_assumptions(supplying)
        return found + self._thm_assumptions(supplying) if self.has_thm else found

    def _tank_assumptions(self, supplying: Ints) -> list[str]:
        nodes, water = self.network.nodes, self.water
        if self.settings.mode == "settled":
            named = [name for name in self.settings.sources if nodes.kind[nodes.index[name]] == NodeKind.TANK]
            return [
                f"A settled run works out what is in tanks, so the values for {some_of(named)} are not used."
            ] * bool(named)
        if self.settings.mode == "dynamic":
            return []
        initial, age_s, described = water.initial_chlorine(), water.initial_age_s(), []
        for node in supplying[nodes.kind[supplying] == NodeKind.TANK].tolist():
            held = water.held_chlorine(node)
            chlorine = f"{initial[node] if held is None else held:g} mg/L, " if self.has_chlorine else ""
            described.append(f"{nodes.ids[node]} ({chlorine}age {age_s[node] / HOUR_S:g} h)")
        if not described:
            return []
        return [
            f"Steady mode treats a draining tank as a source, and assumed: {some_of(described, 8)}. Real stored water "
            "is older. Set it with --source-chlorine ID=MG_L and the study's age_h. If the tank is refilled at other "
            "times, use --mode settled."
        ]

    def _source_assumptions(self, supplying: Ints) -> list[str]:
        network, water = self.network, self.water
        nodes, quality = network.nodes, network.quality
        initial, in_file = water.initial_chlorine(), water.file_sources
        unset = [node for node in supplying.tolist() if water.held_chlorine(node) is None]
        bare = [
            nodes.ids[node]
            for node in unset
            if node not in in_file and (nodes.kind[node] == NodeKind.JUNCTION or not initial[node])
        ]
        found = []
        if bare:
            found.append(
                f"No chlorine is given for {some_of(bare)}, so that water enters with none. "
                "Give --source-chlorine ID=MG_L if that is wrong."
            )
        if quality.kind == "none" and len(bare) < len(unset):
            unit = "" if quality.file_unit_mg_l == 1 else ", in µg/L"
            found.append(
                f"{network.name} has water quality switched off. Its quality values were taken as chlorine{unit}."
            )
        elif models_another_chemical(network) and water.reads_file:
            found.append(f"{network.name} models {quality.substance}, which is shown here under the name chlorine.")
        elif models_another_chemical(network) and _has_values(network):
            found.append(
                f"{network.name} models {quality.substance}, so its sources, initial values and reaction rates are not "
                "used for chlorine. If they are chlorine's, name it Chlorine after QUALITY in [OPTIONS]."
            )
        inflows = set(possible_sources(network).tolist())
        idle = [
            nodes.ids[node]
            for node, source in in_file.items()
            if source.kind == SourceKind.CONCEN and node not in inflows
        ]
        if idle:
            found.append(
                f"The CONCEN source at {some_of(idle)} does nothing, as no water enters there. A booster is SETPOINT, "
                "FLOWPACED or MASS."
            )
        for node in unset:
            source = in_file.get(node)
            patterned = source and nodes.kind[node] == NodeKind.RESERVOIR and source.pattern != NONE
            if source and patterned and 0 in network.patterns[source.pattern].multipliers:
                found.append(f"While its source pattern is 0, {nodes.ids[node]} keeps its last strength.")
        return found

    def _thm_assumptions(self, supplying: Ints) -> list[str]:
        ids, water, found = self.network.nodes.ids, self.water, []
        without = [ids[node] for node in supplying.tolist() if water.thmfp(node) is None]
        if without:
            raise InputError(f"THMFP is given for some sources but not for {some_of(without)}. Give --thmfp too.")
        if self.settings.temperature_c is None:
            found.append(
                f"No temperature is given, so THM forms as at {DEFAULT_TEMPERATURE_C:g} °C. Give --temperature."
            )
        if self.settings.source_thm_ug_l is None and any(
            water.own(node).thm_ug_l is None for node in supplying.tolist()
        ):
            found.append("No source THM is given, so water enters with none. Give --source-thm.")
        spent = [ids[node] for node in supplying.tolist() if water.thm(node) >= (water.thmfp(node) or 0)]
        if spent:
            found.append(f"THM is already at its potential (THMFP) at {some_of(spent)}, so no more forms. Check both.")
        return found


def _has_values(network: Network) -> bool:
    quality = network.quality
    values = (network.nodes.initial_quality, quality.bulk_per_day, quality.wall_per_day, quality.tank_bulk_per_day)
    return bool(quality.sources) or any(np.nan_to_num(each).any() for each in values)
