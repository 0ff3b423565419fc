"""Fit THM formation to field samples, with chlorine held as fitted. Only what the samples can determine is fitted."""

from concurrent.futures import Executor

import numpy as np

from wq_trace.fitting.parameters import Model, Parameter
from wq_trace.fitting.solver import Problem, fit
from wq_trace.fitting.uncertainty import Spread, spread_of
from wq_trace.notices import Notice, warning

_WARMTH_RANGE_C = 5.0
_SAMPLES_FOR_ORDER = 20
_KNOWN_ORDER = 0.3  # half of its 95% interval


def fit_thm(
    problem: Problem, source_is_known: bool, temperature_range_c: float, pool: Executor
) -> tuple[Spread | None, list[Notice]]:
    settings, observed = problem.base, problem.observed[problem.measured]
    top = max(float(observed.max()), 1.0)
    starts = (1.1 * top, 2 * top) if settings.thmfp_ug_l is None else (settings.thmfp_ug_l, 1.5 * top)
    parameters = [
        Parameter("k20", "(µg/L)^(1-m) per mg/L·h", "THM formation rate at 20 °C", (1e-3, 1e-2), 1e-8, 10, knee=1e-8),
        Parameter("thmfp_ug_l", "µg/L", "THM formation potential", starts, 0.5 * top, 20 * top, knee=1),
    ]
    if not source_is_known:
        start = (0.8 * float(observed.min()),)
        parameters.append(Parameter("source_thm_ug_l", "µg/L", "THM in the source water", start, 0, top, knee=top / 4))
    if temperature_range_c >= _WARMTH_RANGE_C:
        parameters.append(
            Parameter("mu", "per °C", "factor on THM formation for each degree", (settings.mu,), 0.9, 1.4)
        )
    model, notices = Model("thm", "THM formation", tuple(parameters)), []
    stated = settings.thmfp_ug_l
    low, high = (problem.predict(settings.model_copy(update={"thmfp_ug_l": each})) for each in (top, 10 * top))
    if np.allclose(low, high, rtol=1e-7):  # Every sampled source or campaign has its own potential.
        model, stated = model.without("thmfp_ug_l"), None
    if len(observed) <= len(model.parameters) - (stated is not None):
        message = f"{len(observed)} THM samples are too few to fit THM formation, so they were not used."
        return None, [warning("thm-not-fitted", message)]

    spread = spread_of(fit(problem, model, pool=pool)) if len(observed) > len(model.parameters) else None
    if stated is not None and (spread is None or half_width(spread, "thmfp_ug_l") > 0.25 * stated):
        spread = spread_of(fit(problem, model.without("thmfp_ug_l"), pool=pool))
        message = f"The samples cannot determine THMFP, so it stays at {stated:.4g} µg/L."
        notices.append(warning("thmfp-kept", message))
    elif spread is not None and len(observed) >= _SAMPLES_FOR_ORDER:
        order = Model("m", "", (Parameter("m", "", "order of THM formation", (settings.m,), 0.5, 4),))
        # Roughly first: where the samples leave it open, a fine fit crawls along the ridge of k20 and m.
        values, wider = spread.fit.values | {"m": settings.m}, model.plus(order)
        tried = spread_of(fit(problem, wider, values, pool, rough=True))
        if half_width(tried, "m") < 2 * _KNOWN_ORDER:
            tried = spread_of(fit(problem, wider, tried.fit.values, pool))
            if half_width(tried, "m") < min(_KNOWN_ORDER, abs(tried.fit.values["m"] - settings.m)):
                spread = tried
    return spread, notices


def half_width(spread: Spread, name: str) -> float:
    found = spread.parameters()[name]
    return np.inf if found["at_bound"] else float(spread.t * found["stderr"])
