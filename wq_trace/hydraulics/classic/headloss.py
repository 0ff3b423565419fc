"""How much head a pipe loses at a flow, and the reverse."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from wq_trace.network.model import Flags, Floats, Ints, Network
from wq_trace.network.units import FOOT_M

_GRAVITY_M_S2 = 32.2 * FOOT_M  # EPANET's
_HAZEN_WILLIAMS = {"epanet": (10.667, 1.852, 4.871), "lecture": (10.666, 1.85, 4.87)}
# Still water has no resistance under Hazen-Williams, which would turn the rounding of heads into flow.
_LEAST_RESISTANCE_S_M2 = 1e-5
_TINY = 1e-30
_NUDGE = 1e-6


@dataclass(frozen=True, eq=False)
class HeadLoss:
    """h = r·Q·|Q|^(exponent - 1), times the friction factor under Darcy-Weisbach, plus minor·Q·|Q|."""

    r: Floats
    exponent: float
    minor: Floats
    reynolds_per_flow: Floats
    relative_roughness: Floats
    is_darcy: bool

    @classmethod
    def of(cls, network: Network, pipes: Ints, constants: str) -> Self:
        links, is_darcy = network.links, network.options.headloss == "D-W"
        length, diameter, area = links.length_m[pipes], links.diameter_m[pipes], links.area_m2[pipes]
        roughness, velocity_head = links.roughness[pipes], 1 / (2 * _GRAVITY_M_S2 * area**2)
        if is_darcy:
            r, exponent = length / diameter * velocity_head, 2.0
        else:
            factor, exponent, diameter_exponent = _HAZEN_WILLIAMS[constants]
            r = factor * length / (roughness**exponent * diameter**diameter_exponent)
        reynolds = diameter / (area * network.options.viscosity_m2_s)
        relative = roughness * 1e-3 * network.units.length_m / diameter
        return cls(r, exponent, links.minor_loss[pipes] * velocity_head, reynolds, relative, is_darcy)

    def only(self, pipes: Ints) -> Self:
        return replace(
            self,
            r=self.r[pipes],
            minor=self.minor[pipes],
            reynolds_per_flow=self.reynolds_per_flow[pipes],
            relative_roughness=self.relative_roughness[pipes],
        )

    def resistance(self, flow: Floats) -> Floats:
        """h/Q."""
        size = np.maximum(np.abs(flow), _TINY)
        friction = self.r * size ** (self.exponent - 1)
        if self.is_darcy:
            friction *= _friction_factor(size * self.reynolds_per_flow, self.relative_roughness)
        return np.maximum(friction + self.minor * size, _LEAST_RESISTANCE_S_M2)

    def resistance_and_slope(self, flow: Floats) -> tuple[Floats, Floats]:
        """h/Q and dh/dQ."""
        resistance = self.resistance(flow)
        power = np.log(self.resistance(flow * (1 + _NUDGE)) / resistance) / np.log1p(_NUDGE)
        return resistance, resistance * (1 + power)

    def near_transition(self, flow: Floats) -> Flags:
        """Where Darcy-Weisbach friction is laminar or barely turbulent."""
        return (np.abs(flow) * self.reynolds_per_flow < 8000) & self.is_darcy

    def flow_at(self, loss_m: Floats) -> Floats:
        """Newton's method on logarithms, where the law is nearly straight; bisection where that leaves the bracket."""
        target = np.log(np.maximum(np.abs(loss_m), _TINY))
        low, high = target - 60, target - np.log(_LEAST_RESISTANCE_S_M2)
        guess = np.clip((target - np.log(self.r)) / self.exponent, low, high)
        for attempt in range(80):
            resistance, slope = self.resistance_and_slope(np.exp(guess))
            excess = guess + np.log(resistance) - target
            found = np.abs(excess) < 1e-12
            if found.all():
                break
            low, high = np.where(excess < 0, guess, low), np.where(excess > 0, guess, high)
            step = np.minimum(guess - excess * resistance / slope, high)
            trusted = found | ((step >= low) & (attempt < 12))
            guess = np.where(trusted, step, (low + high) / 2)
        return np.sign(loss_m) * np.exp(guess)


def _swamee_jain(reynolds: Floats | float, relative_roughness: Floats) -> Floats:
    return 0.25 / np.log10(relative_roughness / 3.7 + 5.74 / reynolds**0.9) ** 2


def _friction_factor(reynolds: Floats, relative_roughness: Floats) -> Floats:
    """Laminar to 2,000, Swamee-Jain from 4,000, and between them the cubic that meets both smoothly."""
    turbulent = _swamee_jain(np.maximum(reynolds, 4000), relative_roughness)
    end_slope = (_swamee_jain(4001.0, relative_roughness) - _swamee_jain(3999.0, relative_roughness)) * 1000
    t = np.clip(reynolds / 2000 - 1, 0, 1)
    cubic = 0.032 * (1 + t) * (1 - t) ** 2 + t**2 * (turbulent * (3 - 2 * t) + end_slope * (t - 1))
    return np.where(reynolds < 2000, 64 / reynolds, cubic)
