"""Which mode a run takes, for how long, and at what step."""

import numpy as np

from wq_trace.errors import InputError
from wq_trace.hydraulics.schedule import schedule_of
from wq_trace.network.model import Floats, Network
from wq_trace.network.units import DAY_S, HOUR_S
from wq_trace.notices import Notice, warning
from wq_trace.settings import Settings
from wq_trace.transport.dynamic import steps_in

_DEFAULT_DURATION_S = 7 * DAY_S
FINE_STEP_S = 300  # A longer step blurs the lowest chlorine and the highest THM noticeably.
_STEPS_S = (60, 120, 180, 300, 360, 600, 900, 1200, 1800, 3600, 7200, 21_600, DAY_S)


def with_mode(network: Network, settings: Settings, at_picks_water: bool = False) -> Settings:
    """Settle "auto". For paths, `at_hour` picks the water to follow; otherwise it picks a steady flow field."""
    mode, wants_moment = settings.mode, settings.at_hour is not None and not at_picks_water
    if settings.solver != "epanet":
        if mode in ("dynamic", "settled") or settings.hours is not None:
            raise InputError(
                f"The {settings.solver} solver gives one steady flow field, and cannot make a "
                f"{'settled' if mode == 'settled' else 'dynamic'} run. "
                "Make a steady run without a length in hours, or use EPANET's solver.",
                *("mode=steady", "solver=epanet"),
                code="mode-conflict",
            )
        mode = "steady"
    elif settings.hazen_williams != "epanet":
        text = "EPANET has its own Hazen-Williams constants. Leave those out, or choose one of the other solvers."
        raise InputError(text, "hazen_williams", "solver", code="mode-conflict")
    elif mode == "auto" and settings.hours is not None:
        mode = "dynamic"
    elif mode == "auto":
        mode = "settled" if not wants_moment and (network.tanks or schedule_of(network).varies) else "steady"
    if wants_moment and mode != "steady":
        text = f"One moment's flows need steady mode. For the moments of a {mode} run, write its series."
        raise InputError(text, "at_hour", "mode=steady", "series=True", code="mode-conflict")
    if settings.hours is not None and mode != "dynamic":
        text = f"Only a dynamic run has a length in hours; a {mode} run has none. Drop one of the two."
        raise InputError(text, "hours", "mode=dynamic", code="mode-conflict")
    return settings.model_copy(update={"mode": mode})


def duration_s(network: Network, settings: Settings) -> tuple[int, list[Notice]]:
    """The length of a dynamic run."""
    own_s = network.times.duration
    if settings.hours is None and own_s == 0:
        text = f"{network.name} has no duration, so the run lasts 7 days. Give the hours to change it."
        return _DEFAULT_DURATION_S, [warning("no-duration", text, "hours")]
    return own_s if settings.hours is None else max(1, round(settings.hours * HOUR_S)), []


def wanted_step_s(network: Network, settings: Settings) -> int:
    return settings.quality_step_s or min(max(1, network.times.quality_step), FINE_STEP_S)


def affordable_step_s(settings: Settings, step_s: int, times_s: Floats, nodes: int, most_vertices: float) -> int:
    """A graph that is kept whole takes a longer step where `step_s` would make it too large, unless one was set."""
    if settings.quality_step_s is not None:
        return step_s
    choices = [step_s, *(step for step in _STEPS_S if step > step_s)]
    sizes = np.array([steps_in(times_s, step).sum() * nodes for step in choices])
    # Every hydraulic period needs a step anyway, so beyond some length a longer step saves nothing.
    return choices[int(np.argmax(sizes <= max(most_vertices, 1.5 * sizes[-1])))]
