"""Keep a law from being stretched to pipes unlike any that the samples saw."""

from dataclasses import replace
from typing import Any

import numpy as np

from wq_trace.fitting.parameters import Values
from wq_trace.fitting.predictor import Predictor
from wq_trace.fitting.solver import Fit
from wq_trace.network.model import LinkKind
from wq_trace.notices import Notice, flagged
from wq_trace.quantiles import at_shares
from wq_trace.settings import GroupSettings, Settings
from wq_trace.settings.schema import HELD_DIAMETERS
from wq_trace.simulation.decay import resolve_decay

# By a law's parameter: what the rate follows, the rate, and what to call the pipes below and above those seen.
_LAWS = {
    "kd": ("diameter_m", "bulk_per_day", HELD_DIAMETERS),
    "roughness_factor": ("roughness", "wall_m_per_day", ("roughness below sampled", "roughness above sampled")),
}
_GLIMPSE = 0.02  # of the sampled water's time in pipes: less than this says nothing of a kind of pipe
_TRICKLE = 0.01  # of a site's water: less than this says nothing of the pipe that it came through


def without_held(settings: Settings) -> Settings:
    """What an earlier calibration held is for the new samples to decide."""
    held = {name for _, _, names in _LAWS.values() for name in names} & settings.groups.keys()
    groups = {name: group for name, group in settings.groups.items() if name not in held}
    return settings.model_copy(update={"groups": groups}) if held else settings


def held_to_seen(found: Fit, predictor: Predictor) -> tuple[Fit, list[Notice]]:
    """Pipes beyond the kinds seen take the rate of the nearest kind.

    Only pipes that gave the sites a trickle at most are changed, so the fit stands.
    """
    if (law := next((_LAWS[name] for name in found.values if name in _LAWS), None)) is None:
        return found, []
    network, links, (share, seconds) = predictor.network, predictor.network.links, predictor.passage
    is_pipe = links.kind == LinkKind.PIPE
    if not len(seen := np.flatnonzero(is_pipe & (seconds > 0))):
        return found, []
    size, rate, names = getattr(links, law[0]), law[1], law[2]
    ends = seen[at_shares(seconds[seen], [_GLIMPSE, 1 - _GLIMPSE], order_by=size[seen])]
    groups = {}
    for name, end, beyond in zip(names, ends, (size < size[ends[0]], size > size[ends[1]]), strict=True):
        if len(pipes := np.flatnonzero(is_pipe & (share < _TRICKLE) & beyond)):
            groups[name] = end, GroupSettings(pipes=tuple(links.ids[pipe] for pipe in pipes))

    def update(settings: Settings, _: Values) -> dict[str, Any]:
        rates = getattr(resolve_decay(network, settings.model_copy(update={"temperature_c": None})), rate)
        held = {name: group.model_copy(update={rate: float(rates[end])}) for name, (end, group) in groups.items()}
        return {"groups": settings.groups | held}

    model = replace(found.model, updates=(*found.model.updates, update))
    text = (
        "The law is not stretched to {count} unlike any that the sampled water spent time in: {names}. "
        "They take the rate of the nearest kind that it did. Sample downstream of them."
    )
    unlike = [pipe for _, group in groups.values() for pipe in group.pipes]
    problem = found.objective.problem
    settings = model.settings(problem.base, found.values)
    held = replace(found, model=model, settings=settings, predicted=problem.predict(settings))
    return held, flagged("unlike-pipes", unlike, text, noun="pipe")
