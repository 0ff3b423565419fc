"""Settings turned into what the sweeps need, and a record of what had to be assumed."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wq_trace.display_units import amount
from wq_trace.errors import InputError
from wq_trace.hydraulics.supply import possible_sources
from wq_trace.kinetics.chloramine import THM_SHARE
from wq_trace.kinetics.thm import thm_rate_per_hour
from wq_trace.network.model import NONE, Ints, Network, NodeKind, SourceKind
from wq_trace.network.units import HOUR_S
from wq_trace.notices import Notice, flagged, warning
from wq_trace.settings import Settings
from wq_trace.settings.schema import REACTANTS
from wq_trace.simulation.conditions import temperature_c
from wq_trace.simulation.decay import Decay, RateTables, decay_warnings, resolve_decay
from wq_trace.simulation.laws import check_laws, law_notices, none_at_sources
from wq_trace.simulation.sources import OTHER_INFLOWS, SourceWater
from wq_trace.simulation.substance import models_another_chemical
from wq_trace.transport.graph import FlowGraph
from wq_trace.transport.kernels import FIRST_SHARE, Chemistry, Feeds, Rates, Species, Tracers
from wq_trace.wording import some_of

_DOSE = "source_chlorine_mg_l"


@dataclass(frozen=True, eq=False)
class QualitySetup:
    """The water quality side of a run. `settings.mode` is never "auto" here."""

    network: Network
    settings: Settings
    with_products: bool = True  # False leaves THM and HAA5 out of the sweeps

    @cached_property
    def water(self) -> SourceWater:
        return SourceWater(self.network, self.settings)

    def check(self) -> None:
        """Refuse settings that name what the network lacks, before any time is spent on hydraulics."""
        self.water.check()
        check_laws(self.water)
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
    def has_haa5(self) -> bool:
        return self.has_chlorine and self.settings.haa5_yield_ug_mg is not None

    @cached_property
    def columns(self) -> tuple[str, ...]:
        """What each column of the reacting values holds."""
        settings, names = self.settings, ["chlorine_mg_l"]
        if self.with_products and self.has_thm:
            names.append("thm_ug_l")
            if settings.thm_yield_ug_mg is None:
                names += ["thmfp_ug_l"] + ["inlet_chlorine_mg_l"] * (settings.thm_exposure == "inlet")
        names += ["haa5_ug_l"] * (self.with_products and self.has_haa5)
        return (*names, *REACTANTS * settings.has_reactants)

    @property
    def reacting_columns(self) -> int:
        return len(self.columns)

    @property
    def reported(self) -> dict[str, int]:
        """The column of each quantity that results show."""
        shown = ("chlorine_mg_l", "thm_ug_l", "haa5_ug_l") * self.has_chlorine
        return {name: self.columns.index(name) for name in shown if name in self.columns}

    def chemistry(self, graph: FlowGraph) -> Chemistry:
        return self.chemistry_of(RateTables(graph).rates(self.decay), self.water.feeds(graph.flows, self.columns))

    def chemistry_of(self, rates: Rates, feeds: Feeds) -> Chemistry:
        settings = self.settings
        thm_rate = thm_rate_per_hour(temperature_c(settings), settings.k20, settings.mu) / HOUR_S
        if settings.is_chloramine:  # With `SourceWater.entering`, the same curve at a share of its height.
            thm_rate *= THM_SHARE ** (1 - settings.m)
        yields = float(settings.thm_yield_ug_mg or 0), float(settings.haa5_yield_ug_mg or 0)
        species = Species("haa5_ug_l" in self.columns, settings.has_reactants, *yields)
        is_plain = not (species.has_haa5 or species.has_reactants or self.columns[-1] == "thm_ug_l")
        links = len(self.network.links)
        return Chemistry(rates, feeds, thm_rate, float(settings.m), links, None if is_plain else species)

    @cached_property
    def share_labels(self) -> Ints:
        return self.water.share_labels()

    def tracers(self, labels: Ints) -> Tracers:
        """Age, and a share column for each of `labels`."""
        columns = np.full(len(self.network.nodes) - OTHER_INFLOWS, NONE, dtype=np.int32)
        columns[labels] = FIRST_SHARE + np.arange(len(labels))
        return Tracers(self.water.entering_age_s(), columns[self.share_labels], NONE)

    def assumptions(self, supplying: Ints) -> list[Notice]:
        """What the user should know, given the nodes that supplied water."""
        lumped = [self.network.nodes.ids[node] for node in supplying[self.share_labels[supplying] == OTHER_INFLOWS]]
        text = "The shares of {count} are given together. Track more sources to list more of them."
        found = self._tank_assumptions(supplying)
        found += flagged("inflows-lumped", lumped, text, "tracked_sources", noun="small inflow", level="note")
        if not self.has_chlorine:
            text = (
                "No source chlorine is given, so chlorine and THM are left empty and only age and sources are shown. "
                "Give the source chlorine."
            )
            return [warning("no-source-chlorine", text, _DOSE), *found]
        found += decay_warnings(self.network, self.settings) + self._source_assumptions(supplying)
        found += law_notices(self.water, supplying)
        by_potential = self.has_thm and self.settings.thm_yield_ug_mg is None
        return found + self._thm_assumptions(supplying) if by_potential else found

    def _tank_assumptions(self, supplying: Ints) -> list[Notice]:
        nodes, water = self.network.nodes, self.water
        if self.settings.mode == "settled":
            named = [name for name in self.settings.sources if nodes.kind[nodes.index[name]] == NodeKind.TANK]
            text = "A settled run works out what is in tanks, so the values for {names} are not used."
            return flagged("setting-unused", named, text)
        if self.settings.mode == "dynamic":
            return []
        initial, age_s, described = water.initial_chlorine(), water.initial_age_s(), {}
        for node in supplying[nodes.kind[supplying] == NodeKind.TANK].tolist():
            held = water.held_chlorine(node)
            chlorine = f"{initial[node] if held is None else held:g} mg/L, " if self.has_chlorine else ""
            described[nodes.ids[node]] = f"{nodes.ids[node]} ({chlorine}age {age_s[node] / HOUR_S:g} h)"
        text = (
            f"Steady mode treats a draining tank as a source, and assumed: {some_of([*described.values()], 8)}. Real "
            "stored water is older. Give each tank's chlorine and age, or use settled mode if it is refilled."
        )
        return flagged("tank-as-source", [*described], text, _DOSE, "mode=settled")

    def _source_assumptions(self, supplying: Ints) -> list[Notice]:
        network, water = self.network, self.water
        nodes, quality = network.nodes, network.quality
        initial, in_file = water.initial_chlorine(), water.file_sources
        unset = [node for node in supplying.tolist() if water.held_chlorine(node) is None]
        bare = [
            nodes.ids[node]
            for node in unset
            if node not in in_file and (nodes.kind[node] == NodeKind.JUNCTION or not initial[node])
        ]
        text = "No chlorine is given for {names}, so that water enters with none. Give it if that is wrong."
        found, substance = flagged("no-source-chlorine", bare, text, _DOSE), None
        if quality.kind == "none" and len(bare) < len(unset):
            unit = "" if quality.file_unit_mg_l == 1 else ", in µg/L"
            substance = f"has water quality switched off. Its quality values were taken as chlorine{unit}."
        elif models_another_chemical(network) and water.reads_file:
            substance = f"models {quality.substance}, which is shown here under the name chlorine."
        elif models_another_chemical(network) and _has_values(network):
            substance = (
                f"models {quality.substance}, so its sources, initial values and reaction rates are not used for "
                "chlorine. If they are chlorine's, name it Chlorine after QUALITY in [OPTIONS]."
            )
        if substance:
            found.append(warning("substance", f"{network.name} {substance}", *[_DOSE] * water.reads_file))
        inflows = set(possible_sources(network).tolist())
        idle = [nodes.ids[at] for at, each in in_file.items() if each.kind == SourceKind.CONCEN and at not in inflows]
        text = (
            "The CONCEN source at {names} does nothing, as no water enters there. "
            "A booster is SETPOINT, FLOWPACED or MASS."
        )
        patterned = [in_file[node] for node in unset if node in in_file and nodes.kind[node] == NodeKind.RESERVOIR]
        kept = [
            nodes.ids[s.node] for s in patterned if s.pattern != NONE and 0 in network.patterns[s.pattern].multipliers
        ]
        return [
            *found,
            *flagged("idle-source", idle, text),
            *flagged("source-pattern", kept, "While its source pattern is 0, {names} keeps its last strength."),
        ]

    def _thm_assumptions(self, supplying: Ints) -> list[Notice]:
        water, found = self.water, []
        sources = {self.network.nodes.ids[node]: node for node in supplying.tolist()}
        if without := [name for name, node in sources.items() if water.thmfp(node) is None]:
            text = f"THMFP is given for some sources but not for {some_of(without)}. Give one for all sources too."
            raise InputError(text, "thmfp_ug_l", code="no-thmfp", elements=without)
        if self.settings.temperature_c is None:
            celsius = temperature_c(self.settings)
            text = f"No temperature is given, so THM forms as at {amount(celsius, '°C')}. Give the water's own."
            found.append(warning("no-temperature", text, "temperature_c"))
        found += none_at_sources(water, supplying, "thm")
        spent = [name for name, node in sources.items() if water.thm(node) >= (water.thmfp(node) or 0)]
        text = "THM is already at its potential (THMFP) at {names}, so no more forms. Check both."
        return found + flagged("thm-spent", spent, text, "thmfp_ug_l", "source_thm_ug_l")


def _has_values(network: Network) -> bool:
    quality = network.quality
    values = (network.nodes.initial_quality, quality.bulk_per_day, quality.wall_per_day, quality.tank_bulk_per_day)
    return bool(quality.sources) or any(np.nan_to_num(each).any() for each in values)
