"""EPANET has one rate law for all pipes. Other laws are converted to take the same chlorine where they apply."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wq_trace.kinetics.chlorine import mass_transfer_m_s
from wq_trace.network.model import Floats, Network
from wq_trace.network.units import DAY_S
from wq_trace.settings import Settings
from wq_trace.simulation.decay import Decay
from wq_trace.simulation.result import Result
from wq_trace.simulation.running import simulate

_UNKNOWN_MG_L, _LEAST_MG_L = 0.5, 0.02
_NEARLY_ALL = 0.99  # of what mass transfer can bring to the wall


@dataclass(frozen=True, eq=False)
class Conversion:
    """Matches two laws at each pipe's or tank's mean chlorine and flow, for which it makes a run when first asked."""

    network: Network
    settings: Settings
    decay: Decay

    def bulk(self, vessel: int, order: float, limit_mg_l: float) -> float:
        decay, chlorine = self.decay, self._chlorine_mg_l[vessel]
        rate = float(decay.bulk_per_day[vessel])
        own = _bulk_law(chlorine, decay.bulk_order[vessel], decay.limit_mg_l[vessel], rate)
        return rate * own / (_bulk_law(chlorine, order, limit_mg_l, rate) or own or 1.0)

    def wall(self, pipes: np.ndarray) -> tuple[int, Floats]:
        """The order that takes most of the chlorine, and each pipe's coefficient in it."""
        links, decay = self.network.links, self.decay
        first, zero = decay.wall_m_per_day[pipes], decay.wall_mg_m2_day[pipes]
        speed, chlorine_mg_m3 = self._run.links.velocity_m_s.to_numpy()[pipes], 1000 * self._chlorine_mg_l[pipes]
        diameter, length = links.diameter_m[pipes], links.length_m[pipes]
        transfer = DAY_S * mass_transfer_m_s(
            speed, diameter, length, self.network.options.viscosity_m2_s, decay.diffusivity_m2_s
        )
        by_first = chlorine_mg_m3 * first / (1 + np.abs(first) / transfer)
        by_zero = np.sign(zero) * np.minimum(np.abs(zero), transfer * chlorine_mg_m3)
        if np.abs(by_zero) @ (diameter * length) > np.abs(by_first) @ (diameter * length):
            return 0, zero + by_first
        rate = (by_first + by_zero) / chlorine_mg_m3
        return 1, np.where(zero == 0, first, rate / (1 - np.minimum(np.abs(rate) / transfer, _NEARLY_ALL)))

    @cached_property
    def _run(self) -> Result:
        return simulate(self.network, self.settings)

    @cached_property
    def _chlorine_mg_l(self) -> Floats:
        """In the links, then the tanks."""
        links, at_nodes = self.network.links, self._run.nodes.chlorine_mg_l.to_numpy(dtype=float)
        in_tanks = at_nodes[[tank.node for tank in self.network.tanks]]
        values = np.concatenate([(at_nodes[links.start] + at_nodes[links.end]) / 2, in_tanks])
        return np.maximum(np.nan_to_num(values, nan=_UNKNOWN_MG_L), _LEAST_MG_L)


def _bulk_law(chlorine: float, order: float, limit: float, rate: float) -> float:
    """The bulk reaction per unit coefficient."""
    sign = -math.copysign(1, rate)
    if order < 0:
        return max(0.0, chlorine / (limit + sign * chlorine or math.inf))
    if order > 0 and limit:
        return float(max(0.0, sign * (limit - chlorine)) * chlorine ** (order - 1))
    return float(chlorine**order)
