"""The decay models."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from wq_trace.fitting.parameters import Model, Parameter, Values
from wq_trace.kinetics.chlorine import wall_from_roughness
from wq_trace.network.model import LinkKind, Network
from wq_trace.settings import GroupSettings, Settings, SourceSettings
from wq_trace.settings.schema import rates_for

BULK = Parameter("bulk_per_day", "1/day", "first-order decay in the water", (0.05, 0.5, 3), 0, 50, knee=0.05)
WALL = Parameter("wall_m_per_day", "m/day", "first-order decay at the pipe wall", (0.01, 0.1, 1), 0, 5, knee=0.005)
WALL_ZERO = Parameter(
    "wall_mg_m2_day", "mg/m²/day", "fixed chlorine demand of the pipe wall", (5, 50, 300), 0, 5000, knee=2
)
KD = Parameter("kd", "1/m", "how decay changes with diameter", (-10, 0), -100, 20)
K0 = Parameter("k0", "ln(1/h)", "log of the decay rate in a pipe of no diameter", (-4, -2, 0), -12, 6)
THETA = Parameter(
    "theta", "per °C", "factor on all decay for each degree warmer", (1.06,), 0.9, 1.3, prior=(1.06, 0.05)
)

WARMTH = Model("temperature", "faster when warm", (THETA,))

_NEW_WALL: dict[str, Any] = {"groups": {}} | dict.fromkeys(rates_for("wall"))
_NEW_BULK: dict[str, Any] = {"bulk_order": 1.0} | dict.fromkeys(rates_for("bulk"))
_SECOND_ORDER = _NEW_BULK | {"bulk_order": 2.0}


def plain_models(network: Network) -> dict[str, Model]:
    """What a model does not fit stays as the options, the study or the file have it."""
    links = network.links
    pipes = links.kind == LinkKind.PIPE
    diameter = links.diameter_m[pipes] / network.units.diameter_m
    per_factor = wall_from_roughness(1.0, links.roughness[pipes], diameter, network.options.headloss)
    typical = float(np.median(per_factor)) if pipes.any() else 1.0
    factor = Parameter(
        "roughness_factor",
        "m/day",
        "wall decay is this divided by the Hazen-Williams C"
        if network.options.headloss == "H-W"
        else "EPANET's roughness correlation",
        tuple(start / typical for start in WALL.starts),
        0,
        WALL.high / typical,
        knee=0.005 / typical,
    )
    second_order = replace(BULK, unit="L/mg/day", meaning="second-order decay in the water")
    models = (
        Model("bulk", "first-order decay in the water", (BULK,), _NEW_BULK),
        Model("wall", "first-order decay at the pipe wall", (WALL,), _NEW_WALL),
        Model("wall-zero", "a fixed chlorine demand at the pipe wall", (WALL_ZERO,), _NEW_WALL),
        Model("roughness", "wall decay that grows with roughness", (factor,), _NEW_WALL),
        Model("diameter", "decay that depends on pipe diameter", (KD, K0), _NEW_WALL),
        Model("bulk-wall", "first-order decay in the water and at the wall", (BULK, WALL), _NEW_WALL | _NEW_BULK),
        Model("wall-mixed", "a fixed wall demand plus first-order wall decay", (WALL_ZERO, WALL), _NEW_WALL),
        Model("second-order", "decay in the water that slows as chlorine is used up", (second_order,), _SECOND_ORDER),
    )
    return {model.name: model for model in models}


def group_model(groups: Mapping[str, Sequence[str]]) -> Model:
    """First-order wall decay for each group. Pipes in no group take the groups' common value."""
    names = {group: f"{WALL.name}[{group}]" for group in groups}
    templates = {group: GroupSettings(pipes=tuple(pipes)) for group, pipes in groups.items()}

    def update(settings: Settings, values: Values) -> dict[str, Any]:
        rates = {group: values[name] for group, name in names.items()}
        return {
            WALL.name: WALL.outer(float(np.mean([WALL.inner(rate) for rate in rates.values()]))),
            "groups": {group: templates[group].model_copy(update={WALL.name: rate}) for group, rate in rates.items()},
        }

    parameters = tuple(
        replace(WALL, name=name, meaning=f"wall decay in the {len(groups[group]):,} pipes of {group}", pooled=True)
        for group, name in names.items()
    )
    return Model("groups", "first-order wall decay for each group of pipes", parameters, _NEW_WALL, (update,))


def tank_start_model(stated_mg_l: Mapping[str, float], source_mg_l: float) -> Model:
    """The chlorine in each tank at the start of the run, which a network file seldom gets right."""
    names = {tank: f"initial_chlorine_mg_l[{tank}]" for tank in stated_mg_l}

    def update(settings: Settings, values: Values) -> dict[str, Any]:
        own = {
            tank: settings.sources.get(tank, SourceSettings()).model_copy(update={"chlorine_mg_l": values[name]})
            for tank, name in names.items()
        }
        return {"sources": settings.sources | own}

    parameters = tuple(
        Parameter(
            names[tank],
            "mg/L",
            f"chlorine in tank {tank} at the start",
            (value,),
            0,
            max(value, source_mg_l),
            prior=(value, source_mg_l),
        )
        for tank, value in stated_mg_l.items()
    )
    return Model("tanks", "with the tanks' starting chlorine fitted", parameters, updates=(update,))
