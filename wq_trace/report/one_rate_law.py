"""EPANET has one rate law for all pipes. Other laws are converted to take the same chlorine where they apply."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from wq_trace.kinetics.chlorine import mass_transfer_m_s
from wq_trace.network.model import NONE, Floats, Network
from wq_trace.network.units import DAY_S, HOUR_S
from wq_trace.settings import Settings
from wq_trace.simulation.decay import Decay, resolve_decay
from wq_trace.simulation.explorer import Explorer
from wq_trace.simulation.repeated import Sweeper
from wq_trace.simulation.result import Result
from wq_trace.simulation.running import simulate
from wq_trace.transport.graph import stirred_vessels
from wq_trace.transport.kernels import CHLORINE
from wq_trace.transport.responses import TRACE_MG_L, edge_effects

_UNKNOWN_MG_L, _LEAST_MG_L = 0.5, 0.02
_NEARLY_ALL = 0.99  # of what mass transfer can bring to the wall


def with_one_bulk_term(network: Network, settings: Settings) -> tuple[Decay, list[str]]:
    """EPANET's bulk reaction is one power of chlorine. Two reactants are not, nor chloramine with a second term."""
    decay = resolve_decay(network, settings)
    if not (settings.has_reactants or settings.is_chloramine):
        return decay, []
    zero = np.zeros(len(decay.bulk_per_day))
    walls = replace(
        decay, bulk_per_day=zero, limit_mg_l=zero, fast_l_mg_h=zero, slow_l_mg_h=zero, chloramine_l_mg_h=zero
    )
    notes = ["Its chlorine is total chlorine, at this study's pH, temperature, alkalinity and free ammonia."]
    notes *= settings.is_chloramine
    if settings.is_chloramine and not decay.bulk_per_day.any():
        return replace(walls, bulk_per_day=decay.chloramine_l_mg_h * DAY_S / HOUR_S, bulk_order=zero + 2), notes
    law = "two reactants" if settings.has_reactants else "chloramine's own decay beside a first-order term"
    notes.append(
        f"EPANET cannot carry {law}. Each pipe and tank has instead the first-order bulk rate that takes the same "
        "chlorine in this run. Those rates do not hold at another dose, with a new booster or under other flows: "
        "for those, use the study."
    )
    return replace(walls, bulk_per_day=_first_order_per_day(network, settings, walls), bulk_order=zero + 1), notes


def _first_order_per_day(network: Network, settings: Settings, walls: Decay) -> Floats:
    """What each vessel takes beyond its wall's share, averaged over the chlorine that passes through it."""
    opened = Explorer.open(network, settings, at_picks_water=False)
    graph, edges, sweeper = opened.graph, opened.graph.edges, Sweeper(opened.graph, 1e-7)
    values, chemistry = sweeper.reacting(opened.setup.settings), opened.setup.chemistry(graph)
    kept, by_wall = (
        np.maximum(edge_effects(graph, each, values)[0], TRACE_MG_L)
        for each in (chemistry, chemistry._replace(rates=sweeper.tables.rates(walls), species=None))
    )
    inside = (edges.vessel != NONE) & (edges.seconds > 0)
    vessel, ratio = edges.vessel[inside], (by_wall / kept)[inside]
    exponent = np.maximum(np.where(stirred_vessels(graph)[vessel], ratio - 1, np.log(ratio)), 0)
    mass = (graph.vertices.volume_m3[graph.children()] * edges.share * values[edges.parent, CHLORINE])[inside]
    taken, seconds = (
        np.bincount(vessel, mass * each, len(walls.bulk_per_day)) for each in (exponent, edges.seconds[inside])
    )
    known = seconds > 0
    rates = np.full(len(known), np.median(taken[known] / seconds[known]) if known.any() else 0.0)
    rates[known] = taken[known] / seconds[known]
    return rates * DAY_S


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
