"""Two reactants, chloramine and yields: which settings go together, and what had to be assumed."""

import numpy as np

from wq_trace.display_units import converted, unit_name
from wq_trace.errors import InputError
from wq_trace.kinetics.chloramine import chloramine_rate_l_mg_h
from wq_trace.network.model import Ints, NodeKind
from wq_trace.notices import Notice, note, warning
from wq_trace.settings import Settings
from wq_trace.settings.names import in_words
from wq_trace.settings.schema import REACTANT_RATES, REACTANTS
from wq_trace.simulation.conditions import DEFAULT_TEMPERATURE_C, temperature_c
from wq_trace.simulation.sources import FOR_ALL_SOURCES, SourceWater
from wq_trace.simulation.substance import chlorine_quality
from wq_trace.wording import some_of

# What stands in for each setting of chloramine's decay, and how to say it.
_CHLORAMINE_WATER = {
    "ph": (8.0, "pH {:g}"),
    "temperature_c": (DEFAULT_TEMPERATURE_C, "{:g} {degrees}"),
    "alkalinity_mg_l_caco3": (100.0, "alkalinity of {:g} mg/L as CaCO₃"),
    "free_ammonia_mg_l_n": (0.1, "free ammonia of {:g} mg/L as N"),
}
# From each pH up to 9, the least free ammonia at which the law stays within 0.15 mg/L of the full scheme.
_CHECKED = ((7.5, 0.2), (8.0, 0.1), (8.5, 0.05))


def chloramine_l_mg_h(settings: Settings) -> float:
    """The second-order rate of chloramine's own decay, or 0 for free chlorine."""
    return chloramine_rate_l_mg_h(**_chloramine_water(settings)) if settings.is_chloramine else 0.0


def _chloramine_water(settings: Settings) -> dict[str, float]:
    given = {name: value for name in _CHLORAMINE_WATER if (value := getattr(settings, name)) is not None}
    return (
        {name: usual for name, (usual, _) in _CHLORAMINE_WATER.items()}
        | given
        | {"temperature_c": temperature_c(settings)}
    )


def assumed_chloramine_water(settings: Settings) -> dict[str, str]:
    """The settings that are missing, each with its stand-in in words."""
    items = _CHLORAMINE_WATER.items() if settings.is_chloramine else ()
    water = _chloramine_water(settings)
    water["temperature_c"] = converted(water["temperature_c"], "°C")
    missing = {name: words for name, (_, words) in items if getattr(settings, name) is None}
    return {name: words.format(water[name], degrees=unit_name("°C")) for name, words in missing.items()}


def check_laws(water: SourceWater) -> None:
    settings = water.settings
    missing = [name for name in REACTANT_RATES if getattr(settings, name) is None]
    missing += [name for name in REACTANTS if not water.is_given(name)]
    if 0 < len(missing) < 4:
        text = f"Two-reactant decay needs both rates and both reactants. Give {in_words(*missing)} too."
        raise InputError(text, *missing, code="incomplete-law")
    if settings.has_reactants and settings.is_chloramine:
        text = "Two-reactant decay is a law of free chlorine, and chloramine has its own. Keep one."
        raise InputError(text, "disinfectant", *REACTANT_RATES, code="rival-laws")
    if settings.has_reactants and settings.kd is not None:
        text = "The diameter law and two-reactant decay both set the decay in the bulk. Keep one."
        raise InputError(text, "kd", "k0", *REACTANT_RATES, code="rival-laws")
    if settings.is_chloramine and settings.bulk_order != 1:
        text = "With chloramine, the bulk rate is the first-order term beside its own decay. Leave the order at 1."
        raise InputError(text, "bulk_order", code="rival-laws")


def law_notices(water: SourceWater, supplying: Ints) -> list[Notice]:
    """`supplying` are the nodes that supplied water. One that lacks its reactants is refused."""
    settings, ids = water.settings, water.network.nodes.ids
    for column in REACTANTS * settings.has_reactants:
        if without := [ids[node] for node in supplying.tolist() if water.given(node, column) is None]:
            text = (
                f"{in_words(column, opening=True)} is given for some sources but not for {some_of(without)}. "
                "Give one for all sources too."
            )
            raise InputError(text, column, code="incomplete-law", elements=without)
    found = _replaced_rates(water) + _one_water(water, supplying)
    return found + _chloramine_notices(settings) + _yield_notices(water, supplying)


def _one_water(water: SourceWater, supplying: Ints) -> list[Notice]:
    """Bottle tests are of one water, and a river's demand may be many times a well's."""
    settings, nodes = water.settings, water.network.nodes
    works = supplying[nodes.kind[supplying] != NodeKind.TANK].tolist()
    alike = [nodes.ids[node] for node in works if all(getattr(water.own(node), name) is None for name in REACTANTS)]
    text = (
        f"The bottle tests' chlorine demand is used for the water of {some_of(alike)} alike. If these waters differ, "
        "test each, and give each source its own fast and slow reactant in the study."
    )
    is_shared = settings.has_reactants and settings.fitted_range is not None and len(alike) > 1
    return [note("one-water", text, elements=alike)] * is_shared


def none_at_sources(water: SourceWater, supplying: Ints, product: str) -> list[Notice]:
    column, name = f"{product}_ug_l", product.upper()
    code = "no-source-thm" if product == "thm" else "no-source-haa5"
    text = f"No source {name} is given, so water enters with none. Give the {name} at the sources."
    lacking = any(water.given(node, column) is None for node in supplying.tolist())
    return [warning(code, text, FOR_ALL_SOURCES[column])] * lacking


def _replaced_rates(water: SourceWater) -> list[Notice]:
    settings, quality = water.settings, chlorine_quality(water.network, water.settings)
    in_file = np.any(quality.bulk_per_day) or np.any(quality.tank_bulk_per_day)
    is_set = {settings.bulk_per_day, *(group.bulk_per_day for group in settings.groups.values())} != {None}
    if settings.has_reactants and (is_set or in_file):
        whose = "the bulk rate that is set" if is_set else "the network file's bulk rate"
        return [note("bulk-replaced", f"Two-reactant decay takes the place of {whose}. Wall decay still adds.")]
    if settings.is_chloramine and settings.bulk_per_day is None and settings.kd is None:
        text = (
            "Chloramine's own decay takes the place of the network file's bulk rate. "
            * bool(in_file)
            + "No first-order term is given for organics and nitrification, so total chlorine is probably too high. "
            "Give a bulk rate, or calibrate."
        )
        return [warning("no-chloramine-demand", text, "bulk_per_day")]
    return []


def _chloramine_notices(settings: Settings) -> list[Notice]:
    if not settings.is_chloramine:
        given = [name for name in _CHLORAMINE_WATER if name != "temperature_c" and getattr(settings, name) is not None]
        text = "pH, alkalinity and free ammonia are used only for chloramine, and this run is of free chlorine."
        return [warning("setting-unused", text, "disinfectant=chloramine")] * bool(given)
    assumed = assumed_chloramine_water(settings)
    text = (
        f"Chloramine's decay depends on the water, and this run assumes {', '.join(assumed.values())}. Give your own."
    )
    found = [warning("chloramine-assumed", text, *assumed)] * bool(assumed)
    water = _chloramine_water(settings)
    if not any(ph <= water["ph"] <= 9 and water["free_ammonia_mg_l_n"] >= least for ph, least in _CHECKED):
        text = (
            "At this pH and free ammonia, chloramine's decay law is not known to follow the full reaction scheme. At "
            "low pH or with little ammonia, it gives too little total chlorine in old water. Compare with samples."
        )
        found.append(warning("chloramine-range", text))
    return found


def _yield_notices(water: SourceWater, supplying: Ints) -> list[Notice]:
    settings, found = water.settings, []
    if settings.thm_yield_ug_mg is not None:
        text = "THM follows its yield, in place of the THMFP law, so the THMFP is not used."
        found += none_at_sources(water, supplying, "thm") + [note("setting-unused", text)] * water.is_given(
            "thmfp_ug_l"
        )
    if settings.haa5_yield_ug_mg is not None:
        found += none_at_sources(water, supplying, "haa5")
    elif water.is_given("haa5_ug_l"):
        text = "HAA5 is given at the sources, but is not modelled without its yield. Give the yield."
        found.append(warning("setting-unused", text, "haa5_yield_ug_mg"))
    if settings.kd is not None and (settings.thm_yield_ug_mg or settings.haa5_yield_ug_mg):
        text = (
            "The diameter law does not tell bulk decay from wall decay, so the yields count all of it, and "
            "by-products are too high in small pipes. Give bulk and wall rates instead."
        )
        found.append(warning("yield-on-wall", text, "bulk_per_day", "wall_m_per_day"))
    return found
