"""Water in a bottle, which has no wall: its chlorine over time, by the integrators that the network uses."""

import numpy as np
from numpy.typing import ArrayLike

from wq_trace.compiling import kernel
from wq_trace.kinetics.chlorine import Floats
from wq_trace.kinetics.decay import Law
from wq_trace.kinetics.reactants import BulkRates, Water, after_plug_flow


def bottle(
    hours: ArrayLike,
    chlorine_mg_l: float,
    *,
    bulk_per_day: float = 0.0,
    second_order_l_mg_h: float = 0.0,
    fast_l_mg_h: float = 0.0,
    slow_l_mg_h: float = 0.0,
    fast_mg_l: float = 0.0,
    slow_mg_l: float = 0.0,
) -> tuple[Floats, Floats, Floats]:
    """The chlorine, the chlorine used, and the exposure in mg·h/L at each of `hours`. The terms that are given add."""
    times_h = np.array(hours, dtype=np.float64, ndmin=1)
    terms = bulk_per_day / 86_400, second_order_l_mg_h / 3600, fast_l_mg_h / 3600, slow_l_mg_h / 3600
    start = float(chlorine_mg_l), float(fast_mg_l), float(slow_mg_l)
    found = np.empty((3, len(times_h)))
    _follow(found, times_h, np.argsort(times_h), start, terms)
    return found[0], found[1], found[2]


@kernel
def _follow(
    found: Floats, times_h: Floats, order: np.ndarray, start: tuple[float, ...], terms: tuple[float, ...]
) -> None:
    law, rates = Law(terms[0], terms[1], 2.0, 0.0, 0.0, 0.0), BulkRates(terms[2], terms[3], terms[0])
    water, now_h = Water(start[0], start[1], start[2], 0.0, 0.0), 0.0
    for at in order:
        then_h, now_h = now_h, float(times_h[at])
        water = after_plug_flow(water, (now_h - then_h) * 3600, law, rates)
        found[0, at], found[1, at], found[2, at] = water.chlorine, water.used, water.exposure / 3600
