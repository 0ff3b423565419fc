"""What is unsure about the chlorine map, and how far each unknown moves it."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from wq_trace.answers.baseline import TOLERANCE, Baseline
from wq_trace.answers.rate_uncertainty import parameter_value, with_parameter
from wq_trace.network.model import Flags, Floats, Ints, LinkKind, Network
from wq_trace.settings import Settings
from wq_trace.simulation.chemistry import QualitySetup
from wq_trace.simulation.decay import Decay
from wq_trace.transport.kernels import CHLORINE, Feeds
from wq_trace.transport.sweep import sweep

# Standard deviations, as shares of the value.
RATE_SPREAD, ZONE_SPREAD, SIZE_SPREAD, SOURCE_SPREAD = 0.7, 0.4, 0.3, 0.1
USUAL_BULK_PER_DAY, USUAL_WALL_M_PER_DAY = 0.5, 0.1
SIZES = {"small pipes": 0.0, "middle-sized pipes": 0.16, "large mains": 0.31}  # from this diameter, in m
_MOST_ZONES, _PIPES_PER_ZONE, _MOST_SOURCES = 20, 4, 10
_STEP = 0.02  # of a standard deviation
_RATES = ("bulk_per_day", "wall_m_per_day", "wall_mg_m2_day", "fast_l_mg_h", "slow_l_mg_h")


class Unknown(NamedTuple):
    """The decay and the sources as they would be a small step along it. Each is independent of the others."""

    about: str
    decay: Decay
    feeds: Feeds
    is_fitted: bool = False


def is_calibrated(settings: Settings) -> bool:
    known = settings.uncertainty
    names = known.parameters if known else ()
    return bool(names) and all(parameter_value(settings, name) is not None for name in names)


def has_decay(decay: Decay) -> bool:
    return any(getattr(decay, name).any() for name in (*_RATES, "chloramine_l_mg_h"))


def unknowns_of(baseline: Baseline, feeds: Feeds) -> Iterator[Unknown]:
    network, decay = baseline.network, baseline.setup.decay
    is_pipe = np.concatenate([network.links.kind == LinkKind.PIPE, np.zeros(len(network.tanks), dtype=bool)])
    if is_calibrated(baseline.settings):
        for changed in _fitted_rates(network, baseline.settings):
            yield Unknown("the fitted decay rates", changed.decay, feeds_of(baseline, changed.settings), is_fitted=True)
    else:
        yield from _unfitted_rates(decay, is_pipe, feeds)
    zone, centres = zones(network)
    vessel_zone = zone[np.concatenate([network.links.start, [tank.node for tank in network.tanks]]).astype(int)]
    for centre in centres:
        about = f"decay in the zone of node {network.nodes.ids[centre]}"
        yield Unknown(about, _faster(decay, vessel_zone == centre, ZONE_SPREAD), feeds)
    diameter_m = np.concatenate([network.links.diameter_m, np.zeros(len(network.tanks))])
    size = np.digitize(diameter_m, [*SIZES.values()]) - 1
    for number, name in enumerate(SIZES):
        if (members := is_pipe & (size == number)).any():
            yield Unknown(f"decay in {name}", _faster(decay, members, SIZE_SPREAD), feeds)
    sources = baseline.graph.source_nodes()
    sources = sources[np.argsort(-baseline.outflow_m3_s()[sources], kind="stable")]
    named = {f"chlorine leaving {network.nodes.ids[node]}": [node] for node in sources[:_MOST_SOURCES].tolist()}
    for about, nodes in (named | {"chlorine at the small sources": sources[_MOST_SOURCES:].tolist()}).items():
        if nodes:
            chlorine = feeds.chlorine.copy()
            chlorine[:, feeds.source_slot[nodes]] *= 1 + _STEP * SOURCE_SPREAD
            yield Unknown(about, decay, feeds._replace(chlorine=chlorine))


def feeds_of(baseline: Baseline, settings: Settings) -> Feeds:
    """With the reactants, and without by-products."""
    setup = QualitySetup(baseline.network, settings, with_products=False)
    return setup.water.feeds(baseline.graph.flows, setup.columns)


def chlorine_of(baseline: Baseline, decay: Decay, feeds: Feeds, guess: Floats | None = None) -> Floats:
    """At each vertex."""
    setup = QualitySetup(baseline.network, baseline.settings, with_products=False)
    values = np.zeros((len(baseline.graph), setup.reacting_columns))
    values[:, CHLORINE] = 0.0 if guess is None else guess
    chemistry = setup.chemistry_of(baseline.sweeper.tables.rates(decay), feeds)
    sweep(baseline.graph, chemistry, values, TOLERANCE)
    return values[:, CHLORINE]


def response(baseline: Baseline, unknown: Unknown, chlorine: Floats) -> Floats:
    """The change at each vertex for one standard deviation of the unknown."""
    return (chlorine_of(baseline, unknown.decay, unknown.feeds, chlorine) - chlorine) / _STEP


def zones(network: Network) -> tuple[Ints, list[int]]:
    """Each node's nearest centre along the pipes, and the centres. The zone with most pipe is split again and again."""
    links, count = network.links, len(network.nodes)
    length_m = np.maximum(np.nan_to_num(links.length_m), 1.0)
    ways = coo_array((length_m, (links.start, links.end)), (count, count)).tocsr()
    centres, wanted = [int(links.start[0])], min(_MOST_ZONES, len(links) // _PIPES_PER_ZONE)
    while True:
        away_m, _, zone = dijkstra(ways, directed=False, indices=centres, min_only=True, return_predecessors=True)
        zone = np.where(zone < 0, centres[0], zone)  # A part with no centre yet is infinitely far, so it is next.
        if len(centres) >= wanted:
            return zone, centres
        can_split = np.bincount(zone, minlength=count) > 1
        largest = (np.bincount(zone[links.start], length_m, count) * can_split).argmax()
        farthest = int(np.where(zone == largest, away_m, -1).argmax())
        if farthest in centres:
            return zone, centres
        centres.append(farthest)


def _faster(decay: Decay, vessels: Flags, spread: float) -> Decay:
    return replace(decay, **{name: getattr(decay, name) * (1 + _STEP * spread * vessels) for name in _RATES})


def _unfitted_rates(decay: Decay, is_pipe: Flags, feeds: Feeds) -> Iterator[Unknown]:
    """A kind of decay that is left out may still be there, so it is as unsure as if it had the usual rate."""
    step = _STEP * RATE_SPREAD
    bulk = decay.bulk_per_day if decay.bulk_per_day.any() else USUAL_BULK_PER_DAY
    if decay.fast_l_mg_h.any() or decay.slow_l_mg_h.any():
        yield Unknown("the fast reactant", replace(decay, fast_l_mg_h=decay.fast_l_mg_h * (1 + step)), feeds)
        yield Unknown("the slow reactant", replace(decay, slow_l_mg_h=decay.slow_l_mg_h * (1 + step)), feeds)
    else:
        yield Unknown("the bulk decay rate", replace(decay, bulk_per_day=decay.bulk_per_day + step * bulk), feeds)
    has_wall = decay.wall_m_per_day.any() or decay.wall_mg_m2_day.any()
    wall = decay.wall_m_per_day + step * (decay.wall_m_per_day if has_wall else USUAL_WALL_M_PER_DAY * is_pipe)
    changed = replace(decay, wall_m_per_day=wall, wall_mg_m2_day=decay.wall_mg_m2_day * (1 + step))
    yield Unknown("the wall decay rate", changed, feeds)


def _fitted_rates(network: Network, settings: Settings) -> Iterator[QualitySetup]:
    """A step along each principal axis of the calibration's covariance."""
    assert settings.uncertainty is not None
    variances, axes = np.linalg.eigh(np.array(settings.uncertainty.covariance))
    for axis in (axes * np.sqrt(np.maximum(variances, 0))).T:
        moved = settings
        for name, deviation in zip(settings.uncertainty.parameters, axis.tolist(), strict=True):
            moved = with_parameter(moved, name, (parameter_value(settings, name) or 0.0) + _STEP * deviation)
        yield QualitySetup(network, moved)
