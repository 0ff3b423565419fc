"""The flow through a service pipe with its tap fully open."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from wq_trace.network.model import Floats, Ints

_GRAVITY_M_S2 = 9.80665
_LEAST_TURBULENT_RE = 500.0  # Colebrook's formula has no meaning towards zero flow


@dataclass(frozen=True, eq=False)
class ServicePipes:
    """For each node, `connections` equal pipes that draw at the same time."""

    diameter_m: Floats
    length_m: Floats
    roughness_m: Floats
    loss_sum: Floats
    connections: Floats
    tap_height_m: Floats  # above the node
    viscosity_m2_s: float

    def only(self, nodes: Ints) -> Self:
        return replace(self, **{name: each[nodes] for name, each in vars(self).items() if np.ndim(each)})

    def loss_m(self, flow_m3_s: Floats) -> tuple[Floats, Floats]:
        """The head that a node's positive flow needs, and the power of the flow with which it grows."""
        velocity = flow_m3_s / (self.connections * np.pi / 4 * self.diameter_m**2)
        factor, power = _friction(velocity * self.diameter_m / self.viscosity_m2_s, self.roughness_m / self.diameter_m)
        along = factor * self.length_m / self.diameter_m
        total = along + self.loss_sum
        return total * velocity**2 / (2 * _GRAVITY_M_S2), (power * along + 2 * self.loss_sum) / total

    def flow_at(self, head_m: Floats, start_m3_s: Floats) -> tuple[Floats, Floats]:
        """The flows that lose these positive heads, and their powers. Newton's method on logarithms."""
        flow = start_m3_s
        for _ in range(60):
            lost, power = self.loss_m(flow)
            step = (head_m / lost) ** (1 / power)
            flow = flow * step
            if np.abs(step - 1).max(initial=0) < 1e-10:
                break
        return flow, power


def _friction(reynolds: Floats, relative_roughness: Floats) -> tuple[Floats, Floats]:
    """Colebrook's f, or 64/Re for a trickle where that is larger, and the power of the flow in the head loss."""
    viscous = 9.35 / np.maximum(reynolds, _LEAST_TURBULENT_RE)
    root = 1.14 - 2 * np.log10(relative_roughness + 6 * viscous)  # 1/√f
    for _ in range(3):
        inner = relative_roughness + viscous * root
        slope = 1 + 2 / np.log(10) * viscous / inner
        root -= (root - 1.14 + 2 * np.log10(inner)) / slope
    laminar = 64 / reynolds > root**-2
    return np.where(laminar, 64 / reynolds, root**-2), np.where(laminar, 1.0, 2 / slope)
