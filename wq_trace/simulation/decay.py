"""Which decay applies in each pipe and tank, and its rates under given flows."""

from dataclasses import dataclass, replace

import numpy as np

from wq_trace.compiling import kernel
from wq_trace.errors import InputError
from wq_trace.kinetics.chlorine import diameter_law, mass_transfer_m_s, wall_from_roughness
from wq_trace.network.model import CHLORINE_DIFFUSIVITY_M2_S, NONE, Floats, Ints, LinkKind, Network
from wq_trace.network.units import DAY_S, HOUR_S
from wq_trace.notices import Notice, flagged, warning
from wq_trace.settings import GroupSettings, Settings
from wq_trace.simulation.conditions import warmth
from wq_trace.simulation.laws import chloramine_l_mg_h
from wq_trace.simulation.substance import chlorine_quality
from wq_trace.transport.graph import FlowGraph, stirred_vessels
from wq_trace.transport.kernels import Rates
from wq_trace.wording import suggestion

_SCALED = ("bulk_per_day", "wall_m_per_day", "wall_mg_m2_day", "fast_l_mg_h", "slow_l_mg_h")


@dataclass(frozen=True, eq=False)
class Decay:
    """Coefficients for each vessel: the links, then the tanks."""

    bulk_per_day: Floats
    bulk_order: Floats
    limit_mg_l: Floats
    wall_m_per_day: Floats
    wall_mg_m2_day: Floats
    fast_l_mg_h: Floats
    slow_l_mg_h: Floats
    chloramine_l_mg_h: Floats
    diffusivity_m2_s: float = CHLORINE_DIFFUSIVITY_M2_S

    @property
    def is_first_order(self) -> bool:
        """Whether the share of chlorine that is lost is the same at any level."""
        is_curved = self.bulk_per_day * ((self.bulk_order != 1) | (self.limit_mg_l != 0))
        others = self.wall_mg_m2_day, self.fast_l_mg_h, self.slow_l_mg_h, self.chloramine_l_mg_h
        return not any(rates.any() for rates in (is_curved, *others))

    @property
    def has_rates(self) -> bool:
        """Whether there is any decay besides chloramine's own."""
        return any(getattr(self, name).any() for name in _SCALED)

    def times(self, factor: float) -> "Decay":
        """Chloramine's own decay stays: it is not fitted, and follows the temperature by its own law."""
        return replace(self, **{name: getattr(self, name) * factor for name in _SCALED})


def resolve_decay(network: Network, settings: Settings) -> Decay:
    """The file's reactions, with the user's rates laid over them. A user's rate brings its own order."""
    quality, links = chlorine_quality(network, settings), network.links
    pipes = np.flatnonzero(links.kind == LinkKind.PIPE)
    bulk = np.concatenate([quality.bulk_per_day, quality.tank_bulk_per_day])
    order = np.repeat([float(quality.bulk_order), quality.tank_order], [len(links), len(network.tanks)])
    limit = np.full(len(bulk), float(quality.limit_mg_l))
    wall = np.zeros((2, len(bulk)))  # by order
    wall[quality.wall_order, pipes] = quality.wall_per_day[pipes]

    def set_bulk(vessels: np.ndarray | slice, per_day: Floats | float, own_order: float = 1.0) -> None:
        bulk[vessels], order[vessels], limit[vessels] = per_day, own_order, 0.0

    def set_wall(vessels: np.ndarray, wall_order: int, per_day: Floats | float) -> None:
        wall[:, vessels] = 0.0
        wall[wall_order, vessels] = per_day

    def set_rates(rates: Settings | GroupSettings, vessels: np.ndarray | slice, walled: np.ndarray) -> None:
        if rates.bulk_per_day is not None:
            set_bulk(vessels, rates.bulk_per_day, settings.bulk_order)
        if rates.wall_m_per_day is not None:
            set_wall(walled, 1, rates.wall_m_per_day)
        if rates.wall_mg_m2_day is not None:
            set_wall(walled, 0, rates.wall_mg_m2_day)
            wall[1, walled] = rates.wall_m_per_day or 0.0

    if settings.is_chloramine:  # The file's bulk rate stands for all decay in the bulk, not for a part of it.
        set_bulk(slice(None), 0.0)
    set_rates(settings, slice(None), pipes)
    if settings.roughness_factor is not None:
        diameter = links.diameter_m[pipes] / network.units.diameter_m
        factor, roughness = settings.roughness_factor, links.roughness[pipes]
        set_wall(pipes, 1, wall_from_roughness(factor, roughness, diameter, network.options.headloss))
        wall[0, pipes] = settings.wall_mg_m2_day or 0.0
    if settings.kd is not None and settings.k0 is not None:
        set_bulk(pipes, 24 * diameter_law(links.diameter_m[pipes], settings.kd, settings.k0))
        set_wall(pipes, 1, 0.0)
    for name, group in settings.groups.items():
        members = group_pipes(network, name, group)
        set_rates(group, members, members)
    if settings.has_reactants:
        set_bulk(slice(None), 0.0)
    in_water = settings.fast_l_mg_h or 0.0, settings.slow_l_mg_h or 0.0, chloramine_l_mg_h(settings)
    fast, slow, chloramine = (np.full(len(bulk), float(rate)) for rate in in_water)
    decay = Decay(bulk, order, limit, wall[1], wall[0], fast, slow, chloramine, quality.diffusivity_m2_s)
    return decay.times(warmth(settings))


def group_pipes(network: Network, name: str, group: GroupSettings) -> Ints:
    links = network.links
    try:
        members = [links.index[pipe] for pipe in group.pipes]
    except KeyError as error:
        pipe = error.args[0]
        raise InputError(
            f"Pipe group {name!r} lists {pipe!r}, which is not in {network.name}.{suggestion(pipe, links.ids)}",
            code="unknown-id",
        ) from None
    if group.tag is not None:
        members += [link for link, tag in enumerate(links.tags) if tag == group.tag]
    if not members:
        raise InputError(f"Pipe group {name!r} has no pipe in {network.name}. Give it `pipes`, or a `tag` of the file.")
    found = np.array(members, dtype=np.int32)
    return found[links.kind[found] == LinkKind.PIPE]


def vessel_rates(network: Network, decay: Decay) -> tuple[np.ndarray, Floats]:
    """The ids of the links and tanks, and their rates [law, vessel]: 0 where there is no water to react."""
    ids = np.array([*network.links.ids, *(network.nodes.ids[tank.node] for tank in network.tanks)], dtype=object)
    holds_water = np.concatenate([network.links.kind == LinkKind.PIPE, np.ones(len(network.tanks), bool)])
    return ids, np.stack([decay.bulk_per_day, decay.wall_m_per_day, decay.wall_mg_m2_day]) * holds_water


def decay_warnings(network: Network, settings: Settings) -> list[Notice]:
    decay = resolve_decay(network, settings)
    ids, rates = vessel_rates(network, decay)
    own = (settings.bulk_per_day, settings.wall_m_per_day, settings.wall_mg_m2_day, settings.roughness_factor)
    text = (
        "A reaction coefficient has a growth sign, so chlorine rises along the way, in {count}: {names}. "
        "In [REACTIONS], decay is negative. Correct the sign, or give the bulk and wall rates."
    )
    cures = "bulk_per_day", "wall_m_per_day"
    found = flagged("growth-sign", ids[(rates < 0).any(axis=0)].tolist(), text, *cures, noun="place")
    has_own_law = settings.has_reactants or settings.is_chloramine
    if not rates.any() and all(rate is None for rate in own) and not has_own_law:
        text = "No decay rate is given, so chlorine does not decay and is too high. Give the rates, or calibrate."
        found.append(warning("no-decay", text, *cures))
    if settings.kd is not None and any(rate is not None for rate in own[1:]):
        text = "The diameter law takes the place of wall decay, so the wall rate is not used."
        found.append(warning("setting-unused", text, "wall_m_per_day"))
    if settings.kd is not None and network.tanks and not has_own_law and not rates[0, len(network.links) :].any():
        text = "The diameter law covers pipes only, and tanks have no decay rate. Give a bulk rate for them."
        found.append(warning("no-decay", text, "bulk_per_day"))
    if (settings.thm_yield_ug_mg or settings.haa5_yield_ug_mg) and not (has_own_law or decay.bulk_per_day.any()):
        text = (
            "A yield forms by-products from the chlorine used in the water, and with no bulk decay none is used there. "
            "So they stay as at the sources, which is too low. Give the bulk rate."
        )
        found.append(warning("yield-without-bulk", text, "bulk_per_day"))
    return found


class RateTables:
    """Turns coefficients into rates for one graph. What depends only on the flows is worked out once."""

    def __init__(self, graph: FlowGraph, only_used: bool = False) -> None:
        self._network, self._flows = graph.network, graph.flows
        count = len(graph.network.links) + len(graph.network.tanks)
        used = np.ones(count, dtype=bool)
        if only_used:
            used = np.bincount(graph.edges.vessel[graph.edges.seconds > 0], minlength=count) > 0
        self.vessels = np.flatnonzero(used)
        self._row = np.full(count, NONE, dtype=np.int32)
        self._row[used] = np.arange(len(self.vessels))
        kinds = np.concatenate([graph.network.links.kind, np.full(len(graph.network.tanks), NONE)])
        self._is_pipe = kinds[used] == LinkKind.PIPE
        self._is_stirred = stirred_vessels(graph)[used]
        self._wall_per_m = np.zeros(len(self.vessels))
        self._wall_per_m[self._is_pipe] = 4 / graph.network.links.diameter_m[self.vessels[self._is_pipe]]
        self._transfers: dict[float, Floats] = {}

    def _transfer_per_s(self, diffusivity_m2_s: float) -> Floats:
        if diffusivity_m2_s in self._transfers:
            return self._transfers[diffusivity_m2_s]
        network, pipes = self._network, self.vessels[self._is_pipe]
        links = network.links
        velocity = self._flows.flow_m3_s.T[pipes] / links.area_m2[pipes, None]
        transfer = np.zeros((len(self.vessels), velocity.shape[1]))
        transfer[self._is_pipe] = mass_transfer_m_s(
            velocity,
            links.diameter_m[pipes, None],
            links.length_m[pipes, None],
            network.options.viscosity_m2_s,
            diffusivity_m2_s,
        )
        return self._transfers.setdefault(diffusivity_m2_s, np.minimum(transfer * self._wall_per_m[:, None], 1e6))

    def rates(self, decay: Decay) -> Rates:
        vessels = self.vessels
        bulk, order, limit = decay.bulk_per_day[vessels] / DAY_S, decay.bulk_order[vessels], decay.limit_mg_l[vessels]
        plain = (order == 1) & (limit == 0)
        first_order_wall = decay.wall_m_per_day[vessels] * self._wall_per_m / DAY_S
        zero_order_wall = decay.wall_mg_m2_day[vessels] * self._wall_per_m / (1000 * DAY_S)
        has_wall = first_order_wall.any() or zero_order_wall.any()
        transfer = self._transfer_per_s(decay.diffusivity_m2_s) if has_wall else np.zeros((1, 1))
        linear = np.empty((len(vessels), len(self._flows.times_s) - 1, 2))
        linear_bulk, other_bulk = np.where(plain, bulk, 0.0), np.where(plain, 0.0, bulk)
        _fill_linear(linear, linear_bulk, first_order_wall, transfer, self._flows.times_s)
        if decay.chloramine_l_mg_h.any():
            other_bulk[:], order[:] = decay.chloramine_l_mg_h[vessels] / HOUR_S, 2.0
        in_bulk = np.stack([decay.fast_l_mg_h[vessels] / HOUR_S, decay.slow_l_mg_h[vessels] / HOUR_S, linear_bulk], 1)
        is_linear = (other_bulk == 0) & (zero_order_wall == 0) & ~self._is_stirred
        return Rates(
            self._row,
            linear,
            is_linear,
            self._is_stirred,
            other_bulk,
            order,
            limit,
            zero_order_wall,
            transfer,
            in_bulk,
        )


@kernel
def _fill_linear(linear: Floats, bulk: Floats, wall: Floats, transfer: Floats, times_s: Floats) -> None:
    for row in range(len(linear)):
        integral = 0.0
        for period in range(linear.shape[1]):
            rate = bulk[row]
            if wall[row] != 0:  # The wall and the way to it are resistances in series.
                rate += wall[row] * transfer[row, period] / (transfer[row, period] + abs(wall[row]))
            linear[row, period, 0] = rate
            linear[row, period, 1] = integral
            integral += rate * (times_s[period + 1] - times_s[period])
