"""Chlorine in one parcel of water over time. Concentrations are mg/L, times seconds, and positive rates decay.

The integrators return the concentration at the end and the exposure, ∫C dt, that THM formation needs.
"""

import math
from typing import NamedTuple

from wq_trace.compiling import inlined, kernel


class Law(NamedTuple):
    """dC/dt = -linear·C - bulk_rate(C) - min(wall, transfer·C)."""

    linear: float  # 1/s: everything that is first order
    bulk: float  # a bulk reaction that is not plain first order
    order: float
    limit: float
    wall: float  # mg/L/s: a zero-order wall
    transfer: float  # 1/s: what mass transfer can deliver to that wall


@inlined
def mean_survival(decay: float) -> float:
    """(1 - exp(-x)) / x: the mean of exp(-kt) over a passage with kT = x."""
    if abs(decay) < 0.03:  # Most passages are short; the series is exact to 2e-14 and far quicker.
        return 1 + decay * (-1 / 2 + decay * (1 / 6 + decay * (-1 / 24 + decay * (1 / 120 + decay * (-1 / 720 + decay / 5040)))))  # fmt: skip  # noqa: E501
    return (1 - math.exp(-decay)) / decay


@inlined
def survival(decay: float) -> float:
    """exp(-x), as the sixteenth power of a series that is exact to 1e-14 and far quicker."""
    if abs(decay) > 1:
        return math.exp(-decay)
    y = decay * (-1 / 16)
    square = y * y
    root = 1 / 720 + y * (1 / 5040) + square * (1 / 40320)
    root = 1 + y + square * (1 / 2 + y * (1 / 6) + square * (1 / 24 + y * (1 / 120) + square * root))
    for _ in range(4):
        root *= root
    return root


@inlined
def first_order(chlorine: float, decay: float, seconds: float) -> tuple[float, float]:
    """C·exp(-kT), given `decay` = ∫k dt (Zhu et al., equation 26)."""
    if decay > 1:
        left = chlorine * math.exp(-decay)
        return left, (chlorine - left) * seconds / decay
    mean = chlorine * mean_survival(decay)
    return chlorine - mean * decay, mean * seconds


@inlined
def bulk_rate(chlorine: float, bulk: float, order: float, limit: float) -> float:
    """EPANET's bulk forms: order n, with a limiting potential, or Michaelis-Menten for a negative order."""
    if bulk == 0 or order == 0:
        return bulk
    growth = -1.0 if bulk > 0 else 1.0
    if order < 0:
        denominator = limit + growth * chlorine
        if abs(denominator) < 1e-6:
            denominator = math.copysign(1e-6, denominator)
        return bulk * max(0.0, chlorine / denominator)
    potential = chlorine if limit == 0 else max(0.0, growth * (limit - chlorine))
    if order == 1:
        return bulk * potential
    if order == 2:
        return bulk * potential * chlorine
    return bulk * potential * max(chlorine, 1e-12) ** (order - 1)


@kernel
def loss_rate(chlorine: float, law: Law) -> float:
    chlorine = max(chlorine, 0.0)
    wall = math.copysign(min(abs(law.wall), law.transfer * chlorine), law.wall)
    return law.linear * chlorine + bulk_rate(chlorine, law.bulk, law.order, law.limit) + wall


@kernel
def zero_order_wall(chlorine: float, seconds: float, law: Law) -> tuple[float, float]:
    """Exact: the wall takes its fixed amount until mass transfer cannot deliver it, and then decay is first order."""
    knee = law.wall / law.transfer
    exposure = 0.0
    if chlorine > knee:
        rate = law.linear * chlorine + law.wall
        spell = seconds
        end = chlorine - rate * spell * mean_survival(law.linear * spell)
        if end < knee:
            fall = law.linear * (chlorine - knee) / rate
            spell = (chlorine - knee) / rate * (-math.log1p(-min(fall, 1 - 1e-16)) / fall if fall > 1e-12 else 1.0)
            end = knee
        decay = law.linear * spell
        sag = (1 - mean_survival(decay)) / decay if decay > 1e-6 else 0.5
        exposure = (chlorine - rate * spell * sag) * spell
        chlorine, seconds = end, seconds - spell
        if seconds <= 0:
            return chlorine, exposure
    chlorine, rest = first_order(chlorine, (law.linear + law.transfer) * seconds, seconds)
    return chlorine, exposure + rest


@kernel
def plug_flow(chlorine: float, seconds: float, law: Law) -> tuple[float, float]:
    """Any law. Where there is no closed form, Runge-Kutta steps that each change the rate by under a tenth."""
    if law.bulk == 0 and law.wall > 0 and law.linear >= 0:
        return zero_order_wall(chlorine, seconds, law)
    if law.order == 2 and law.bulk > 0 and law.limit == 0 and law.wall == 0:  # Bernoulli's equation
        left, exposure = first_order(chlorine, law.linear * seconds, seconds)
        return left / (1 + law.bulk * exposure), math.log1p(law.bulk * exposure) / law.bulk
    exposure = 0.0
    for _ in range(10_000):
        first = loss_rate(chlorine, law)
        if seconds <= 0 or abs(first) * seconds < 1e-13 or (chlorine < 1e-12 and first > 0):
            break
        nudge = math.copysign(1e-6 * chlorine + 1e-15, -first)
        stiffness = abs((loss_rate(chlorine + nudge, law) - first) / nudge)
        step = min(seconds, 0.1 / max(stiffness, 1e-300))
        if first > 0:
            step = min(step, 0.5 * chlorine / first)
        second = loss_rate(chlorine - step / 2 * first, law)
        third = loss_rate(chlorine - step / 2 * second, law)
        fourth = loss_rate(chlorine - step * third, law)
        exposure += step * (chlorine - step * (first + second + third) / 6)
        chlorine = max(0.0, chlorine - step * (first + 2 * second + 2 * third + fourth) / 6)
        seconds -= step
    return chlorine, exposure + chlorine * seconds


@kernel
def stirred_tank(chlorine: float, seconds: float, law: Law) -> tuple[float, float]:
    """The steady outflow of a mixed tank with this residence time: C + T·loss(C) = C_in."""
    low, high = 0.0, max(chlorine, 1e-9)
    while high + seconds * loss_rate(high, law) < chlorine and high < 1e9:
        high *= 2
    for _ in range(60):
        middle = (low + high) / 2
        if middle + seconds * loss_rate(middle, law) > chlorine:
            high = middle
        else:
            low = middle
    return low, low * seconds
