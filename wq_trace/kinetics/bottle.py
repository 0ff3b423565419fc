"""Water in a bottle, which has no wall: its chlorine over time, by the integrators that the network uses."""

import numpy as np
from numpy.typing import ArrayLike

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
    law = Law(bulk_per_day / 86_400, second_order_l_mg_h / 3600, 2.0, 0.0, 0.0, 0.0)
    rates = BulkRates(fast_l_mg_h / 3600, slow_l_mg_h / 3600, law.linear)
    water = Water(float(chlorine_mg_l), float(fast_mg_l), float(slow_mg_l), 0.0, 0.0)
    times_h, place = np.unique(np.asarray(hours, dtype=np.float64), return_inverse=True)
    found = np.empty((3, len(times_h)))
    for position, spell_h in enumerate(np.diff(times_h, prepend=0.0).tolist()):
        water = after_plug_flow(water, spell_h * 3600, law, rates)
        found[:, position] = water.chlorine, water.used, water.exposure / 3600
    return found[0, place], found[1, place], found[2, place]
