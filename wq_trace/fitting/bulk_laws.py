"""What the water's own chemistry means for the models: two reactants, chloramine, and a law from bottle tests."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from wq_trace.errors import InputError
from wq_trace.fitting.parameters import Model, Parameter, Values
from wq_trace.network.model import Network
from wq_trace.settings import Settings
from wq_trace.settings.schema import REACTANT_RATES, REACTANTS, rates_for
from wq_trace.simulation.decay import resolve_decay

TWO_REACTANT = "two-reactant"
_FREE_CHLORINE_ONLY = (TWO_REACTANT, "second-order")


def _usually(name: str, unit: str, meaning: str, starts: tuple[float, ...], high: float, factor: float) -> Parameter:
    """Field samples seldom settle all four, so each leans to within about `factor` of its first start."""
    own = Parameter(name, unit, meaning, starts, 0, high, knee=starts[0] / 100)
    return replace(own, prior=(own.inner(starts[0]), math.log(factor)))


_REACTANTS = (
    _usually("fast_l_mg_h", "L/mg/h", "rate of the fast reactant", (0.3,), 50, 5),
    _usually("slow_l_mg_h", "L/mg/h", "rate of the slow reactant", (0.005, 0.03), 1, 5),
    _usually("fast_mg_l", "mg/L", "fast chlorine demand of the source water", (0.3, 0.05), 10, 5),
    _usually("slow_mg_l", "mg/L", "slow chlorine demand of the source water", (2.0,), 50, 3),
)


def keeps_bulk_law(settings: Settings) -> bool:
    """That of a bottle test does not compete, nor do reactants unless a calibration fitted them."""
    was_fitted = settings.uncertainty is not None and REACTANT_RATES[0] in settings.uncertainty.parameters
    is_measured = settings.fitted_range is not None and settings.bulk_per_day is not None
    return is_measured or (settings.has_reactants and not was_fitted)


def under_bulk_law(
    plain: Mapping[str, Model], wanted: str, network: Network, settings: Settings, needs_bulk: bool
) -> dict[str, Model]:
    """The models that apply, or for "auto" that compete. With `needs_bulk`, a yield is to be fitted afterwards."""
    if settings.is_chloramine and wanted in _FREE_CHLORINE_ONLY:
        message = f"The {wanted} model is a law of free chlorine, and chloramine has its own. Keep one."
        raise InputError(message, "model", "disinfectant", code="rival-laws")
    models = dict(plain)
    if settings.is_chloramine:
        bulk = replace(plain["bulk"].parameters[0], meaning="first-order demand beside chloramine's own decay")
        for name in ("bulk", "bulk-wall"):
            own = (bulk, *plain[name].parameters[1:])
            models[name] = replace(plain[name], meaning=f"chloramine, with {plain[name].meaning}", parameters=own)
    if wanted == TWO_REACTANT or (settings.has_reactants and not keeps_bulk_law(settings)):
        models[TWO_REACTANT] = _two_reactant(plain["wall"], settings)
    if settings.has_reactants or settings.fitted_range is not None:
        models |= {name: _in_place_of_law(model) for name, model in models.items() if _sets_bulk(model)}
    if wanted != "auto":
        return models
    at_wall = {name: model for name, model in models.items() if not _sets_bulk(model)}
    if keeps_bulk_law(settings):
        return at_wall
    if settings.has_reactants:  # A wall model would lean on reactants that have seen the samples.
        return {name: model for name, model in models.items() if name not in at_wall}
    if settings.is_chloramine:
        del models["second-order"], models["diameter"]
    if (needs_bulk or settings.is_chloramine) and not resolve_decay(network, settings).bulk_per_day.any():
        models |= {name: replace(model.plus(models["bulk"]), name=name) for name, model in at_wall.items()}
        models = {name: model for name, model in models.items() if name not in ("wall", "diameter")}
    return models


def _sets_bulk(model: Model) -> bool:
    return any(each.name in rates_for("bulk") for each in model.parameters)


def _two_reactant(wall: Model, settings: Settings) -> Model:
    """Reactants that are given stay, and else so does a wall rate that is."""
    if settings.has_reactants and keeps_bulk_law(settings):
        return replace(wall, name=TWO_REACTANT, meaning=f"the two reactants that were given, and {wall.meaning}")
    fixed = {"bulk_order": 1.0} | dict.fromkeys(rates_for("bulk"))
    model = Model(TWO_REACTANT, "a fast and a slow reactant in the water", _REACTANTS, fixed)
    given = [name for name in rates_for("wall") if getattr(settings, name) is not None and name not in settings.assumed]
    has_wall = given and settings.kd is None and settings.calibration is None
    return model if has_wall else replace(model.plus(wall), name=TWO_REACTANT)


def _in_place_of_law(model: Model) -> Model:
    """The old law goes whole: with the reactants of each source and campaign, and the range that it was tested in."""

    def without_reactants(water: Any) -> dict[str, Any]:
        none = dict.fromkeys(REACTANTS)
        return none | {"sources": {name: each.model_copy(update=none) for name, each in water.sources.items()}}

    def update(settings: Settings, values: Values) -> dict[str, Any]:
        campaigns = {name: each.model_copy(update=without_reactants(each)) for name, each in settings.campaigns.items()}
        fitted = {name: values.get(name) for name in (*REACTANT_RATES, *REACTANTS)}
        return without_reactants(settings) | fitted | {"campaigns": campaigns, "fitted_range": None}

    return replace(model, updates=(*model.updates, update))
