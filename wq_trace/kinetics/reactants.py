"""Chlorine with a fast and a slow reactant, and the chlorine that any law uses in the bulk.

dF/dt = -kF·C·F, dS/dt = -kS·C·S and dC/dt = dF/dt + dS/dt - the losses of `Law`, with F and S in mg/L of chlorine.
"""

import math
from typing import NamedTuple

from wq_trace.compiling import inlined, kernel
from wq_trace.kinetics.decay import Law, bulk_rate, plug_flow

_SPENT_MG_L = 1e-13
_CHANGE_A_STEP = 0.15  # Runge-Kutta's error is then under 1e-6 a step.


class BulkRates(NamedTuple):
    fast: float  # L/mg/s
    slow: float
    linear: float  # 1/s: the part of `Law.linear` that is in the bulk, and not at the wall


class Water(NamedTuple):
    chlorine: float
    fast: float
    slow: float
    exposure: float  # ∫C dt so far, in mg·s/L
    used: float  # mg/L of chlorine that has reacted in the bulk so far


@inlined
def _losses(chlorine: float, fast: float, slow: float, law: Law, rates: BulkRates) -> tuple[float, float, float, float]:
    """In mg/L/s: to each reactant, to the bulk in all, and in all."""
    to_fast, to_slow = rates.fast * chlorine * fast, rates.slow * chlorine * slow
    in_bulk = to_fast + to_slow + bulk_rate(chlorine, law.bulk, law.order, law.limit)
    wall = math.copysign(min(abs(law.wall), law.transfer * chlorine), law.wall) if law.wall != 0 else 0.0
    return to_fast, to_slow, in_bulk + rates.linear * chlorine, in_bulk + law.linear * chlorine + wall


@inlined
def _integrated(water: Water, seconds: float, law: Law, rates: BulkRates) -> Water:
    """Steps follow the quickest change. What is spent drops out, so that very high rates take few steps."""
    chlorine, fast, slow, exposure, used = water
    while seconds > 0 and _SPENT_MG_L < chlorine < 1e12:
        fast, slow = fast if fast > _SPENT_MG_L else 0.0, slow if slow > _SPENT_MG_L else 0.0
        one = _losses(chlorine, fast, slow, law, rates)
        pace = max(rates.fast * (fast > 0), rates.slow * (slow > 0)) * chlorine**2 + abs(one[3]) + abs(one[2])
        step = seconds if pace * seconds <= _CHANGE_A_STEP * chlorine else _CHANGE_A_STEP * chlorine / pace
        half, sixth = step / 2, step / 6
        two = _losses(chlorine - half * one[3], fast - half * one[0], slow - half * one[1], law, rates)
        three = _losses(chlorine - half * two[3], fast - half * two[0], slow - half * two[1], law, rates)
        four = _losses(chlorine - step * three[3], fast - step * three[0], slow - step * three[1], law, rates)
        exposure += step * (chlorine - sixth * (one[3] + two[3] + three[3]))
        fast -= sixth * (one[0] + 2 * (two[0] + three[0]) + four[0])
        slow -= sixth * (one[1] + 2 * (two[1] + three[1]) + four[1])
        used += sixth * (one[2] + 2 * (two[2] + three[2]) + four[2])
        chlorine -= sixth * (one[3] + 2 * (two[3] + three[3]) + four[3])
        seconds -= step
    return Water(chlorine, fast, slow, exposure, used)


@kernel
def after_plug_flow(water: Water, seconds: float, law: Law, rates: BulkRates) -> Water:
    """Any law, with or without reactants."""
    if rates.fast > 0 or rates.slow > 0:
        return _integrated(water, seconds, law, rates)
    chlorine, exposure = plug_flow(water.chlorine, seconds, law)
    if law.bulk == 0:
        used = rates.linear * exposure
    elif law.wall == 0:
        used = water.chlorine - chlorine - (law.linear - rates.linear) * exposure
    else:
        used = _integrated(water, seconds, law, rates).used - water.used
    return Water(chlorine, water.fast, water.slow, water.exposure + exposure, water.used + used)


@kernel
def after_stirred_tank(water: Water, seconds: float, law: Law, rates: BulkRates) -> Water:
    """The steady outflow of a mixed tank with this residence time: each of C, F and S + T·its loss = its inflow."""
    low, high = 0.0, max(water.chlorine, 1e-9)
    while high + seconds * _losses(high, 0.0, 0.0, law, rates)[3] < water.chlorine and high < 1e9:
        high *= 2
    fast, slow = water.fast, water.slow
    for _ in range(60):
        middle = (low + high) / 2
        fast, slow = water.fast / (1 + rates.fast * middle * seconds), water.slow / (1 + rates.slow * middle * seconds)
        if middle + seconds * _losses(middle, fast, slow, law, rates)[3] > water.chlorine:
            high = middle
        else:
            low = middle
    return Water(low, fast, slow, water.exposure + low * seconds, water.used + water.chlorine - low)
