"""Which models to try, given the user's choice and what the samples can tell."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from wq_trace.errors import InputError
from wq_trace.fitting.bulk_laws import TWO_REACTANT, keeps_bulk_law, under_bulk_law
from wq_trace.fitting.decay_models import WARMTH, group_model, plain_models, tank_start_model
from wq_trace.fitting.earlier import earlier_fit, is_given
from wq_trace.fitting.parameters import AS_GIVEN, Model
from wq_trace.fitting.predictor import Predictor
from wq_trace.network.model import LinkKind, Network
from wq_trace.settings import Settings
from wq_trace.simulation.decay import resolve_decay, vessel_rates
from wq_trace.simulation.sources import SourceWater
from wq_trace.wording import suggestion

Groups = Mapping[str, Sequence[str]]
MOST_GROUPS = 40
_MOST_TANKS = 8
_FIRST_ORDER = {"wall": "wall_m_per_day", "bulk": "bulk_per_day"}
_WARMTH_RANGE_C = 3.0
# Of laws that the samples cannot tell apart, the smallest is taken, and then the first of these.
_PREFERRED = (AS_GIVEN, "wall", "bulk", "wall-zero", "roughness", "second-order", "bulk-wall", "wall-mixed")


def check_model_name(network: Network, name: str) -> None:
    known = ["auto", *plain_models(network), TWO_REACTANT, "groups"]
    if name.removesuffix("+tanks") not in known:
        message = f"The model is {name!r}, but it must be one of: {', '.join(known)}.{suggestion(name, known)}"
        raise InputError(message, "model", code="bad-setting")


def file_groups(network: Network, by: str | None) -> dict[str, list[str]]:
    """Pipes grouped by the network file's own tags, diameters or roughnesses."""
    links = network.links
    labels = {
        "tag": links.tags,
        "diameter": [f"{1000 * diameter:.0f} mm" for diameter in links.diameter_m],
        "roughness": [f"{roughness:g}" for roughness in links.roughness],
    }.get(by or "tag")
    if labels is None:
        message = f"Grouping by {by} needs a table of pipes with that column. Without one: tag, diameter or roughness."
        raise InputError(message, "pipes", "group_by", code="bad-setting")
    groups: dict[str, list[str]] = {}
    for link in np.flatnonzero(links.kind == LinkKind.PIPE).tolist():
        if labels[link]:
            groups.setdefault(labels[link], []).append(links.ids[link])
    return dict(sorted(groups.items()))


def temperature_range_c(settings: Settings, campaigns: Sequence[str]) -> float:
    temperatures = [settings.during(name).temperature_c for name in campaigns]
    known = [temperature for temperature in temperatures if temperature is not None]
    if known and len(known) < len(temperatures):
        name = campaigns[temperatures.index(None)]
        raise InputError(
            f"Campaign {name} has no temperature, but others have. Add a temperature_c column to its samples, or "
            f"temperature_c under [campaigns.{name}] in the study.",
            code="campaign-temperature",
        )
    return float(np.ptp(known)) if known else 0.0


def at_one_temperature(settings: Settings) -> Settings:
    """Rounds too alike in temperature to fit its effect still say at which one their rates hold."""
    known = [celsius for name in settings.campaigns if (celsius := settings.during(name).temperature_c) is not None]
    is_open = settings.rates_at_c is None and settings.theta == 1 and "theta" not in settings.model_fields_set
    if is_open and known and 0 < np.ptp(known) < _WARMTH_RANGE_C:
        return settings.model_copy(update={"rates_at_c": known[-1]})  # The study runs the last.
    return settings


def candidates(
    name: str, groups: Groups, predictor: Predictor, settings: Settings, initial_share: float, needs_bulk: bool
) -> list[Model]:
    network, samples = predictor.network, predictor.samples.dropna(subset="chlorine_mg_l")
    models = plain_models(network)
    if 2 <= len(groups) <= MOST_GROUPS:
        models["groups"] = group_model(groups)
    elif name.startswith("groups"):
        message = (
            f"The groups model needs 2 to {MOST_GROUPS} groups of pipes, and there are {len(groups)}. Give a table "
            "of pipes and the column to group by, or tag the pipes in the network file."
        )
        raise InputError(message, "pipes", "group_by", code="bad-setting")
    base, water = name.removesuffix("+tanks"), SourceWater(network, settings)
    models = under_bulk_law(models, base, network, settings, needs_bulk)
    tanks = [tank for tank in predictor.informed_tanks() if water.own(network.nodes.index[tank]).chlorine_mg_l is None]
    can_fit_tanks = settings.mode == "dynamic" and 0 < len(tanks) <= _MOST_TANKS
    if base != name and not can_fit_tanks:
        message = f"The {name} model needs a dynamic run with 1 to {_MOST_TANKS} tanks upstream of the samples."
        raise InputError(message, "model", code="bad-setting")
    stated = {tank: float(water.initial_chlorine()[network.nodes.index[tank]]) for tank in tanks}
    tank_start = tank_start_model(stated, max(float(samples.chlorine_mg_l.max()), 0.1))

    if base != "auto":
        chosen = [models[base] if base == name else models[base].plus(tank_start)]
    else:
        if np.ptp(network.links.roughness[network.links.kind == LinkKind.PIPE]) == 0:
            models.pop("roughness", None)  # It would be the wall model again.
        chosen = list(models.values())
        if can_fit_tanks and initial_share > 0.02:
            chosen += [models[each].plus(tank_start) for each in ("bulk", "wall", "bulk-wall") if each in models]
        # Rates that were calibrated before may have seen these samples, so their law competes instead.
        if (earlier := earlier_fit(settings)) is None or earlier.model == AS_GIVEN:
            chosen += _as_given(network, settings, needs_bulk or settings.is_chloramine)
    warmth_varies = temperature_range_c(settings, samples.campaign.unique().tolist()) >= _WARMTH_RANGE_C
    if warmth_varies and not is_given(settings, "theta"):
        chosen = [replace(model.plus(WARMTH), name=model.name) for model in chosen]

    def size(model: Model) -> int:  # Pooled rates lean on one another, so they count as two.
        return sum(not each.pooled for each in model.parameters) + 2 * any(each.pooled for each in model.parameters)

    def rank(model: Model) -> tuple[bool, int, int]:
        return not model.keeps_rates, size(model), (*_PREFERRED, model.name).index(model.name)

    affordable = sorted((model for model in chosen if size(model) < len(samples)), key=rank)
    affordable = affordable if any(not model.keeps_rates for model in affordable) else []
    if not affordable:
        raise InputError(
            f"{len(samples)} usable chlorine samples are too few: the {chosen[0].name} model needs at least "
            f"{size(chosen[0]) + 1}. Add samples, or choose a simpler model.",
            "model",
            code="too-few-samples",
        )
    return affordable


def plain_rivals(name: str, predictor: Predictor, settings: Settings) -> list[Model]:
    """The first-order laws to set beside a law that the user named, but for a rate that the user knows."""
    unknown = {law for law, rate in _FIRST_ORDER.items() if law != name and not is_given(settings, rate)}
    return [model for model in candidates("auto", {}, predictor, settings, 0.0, False) if model.name in unknown]


def _as_given(network: Network, settings: Settings, needs_bulk: bool) -> list[Model]:
    """The rates as they stand, unless there are none or they only stand in for missing ones."""
    rates = vessel_rates(network, resolve_decay(network, settings))[1]
    has_rates = rates[0 if needs_bulk else slice(None)].any() or (keeps_bulk_law(settings) and rates.any())
    if not has_rates or (rates < 0).any() or set(settings.assumed) - {"source_chlorine_mg_l"}:
        return []
    return [Model(AS_GIVEN, "the rates that were given" if settings.rates() else "the network file's own rates", ())]
