"""By which routes the water at a node came."""

from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from wq_trace.errors import InputError
from wq_trace.network.model import Floats, Network
from wq_trace.network.units import HOUR_S
from wq_trace.notices import Notice, as_json, note
from wq_trace.simulation.chemistry import QualitySetup
from wq_trace.simulation.repeated import Sweeper
from wq_trace.simulation.tables import INITIAL_WATER
from wq_trace.transport.ages import sampled_ages_s
from wq_trace.transport.counting import PathCount, path_counts
from wq_trace.transport.graph import FlowGraph
from wq_trace.transport.kernels import AGE, CHLORINE
from wq_trace.transport.ordering import ordered, starting_at
from wq_trace.transport.passages import Passages, passages
from wq_trace.transport.paths import PathFinder, Route
from wq_trace.transport.sweep import EXACT
from wq_trace.wording import suggestion

_PATH_COLUMNS = (
    *("source", "nodes", "links", "share", "source_fraction", "travel_time_h", "chlorine_mg_l"),
    *("tank_hours", "time_along_h", "chlorine_along_mg_l"),
)


@dataclass(frozen=True, eq=False)
class Paths:
    """The routes into one node, largest share first. None means that the value does not exist."""

    node: str
    paths: pd.DataFrame = field(repr=False)
    path_count: PathCount
    mean_age_h: float | None
    min_age_h: float | None
    max_age_h: float | None
    notices: tuple[Notice, ...] = ()
    age_distribution: dict[str, Any] | None = None
    basis: dict[str, Any] = field(default_factory=dict, repr=False)  # as in a run's summary

    @property
    def listed_share(self) -> float:
        return float(self.paths.share.sum())

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(as_json(self.notices)["warnings"])

    def to_dict(self) -> dict[str, Any]:
        return {
            "node": self.node,
            "path_count": str(self.path_count) if isinstance(self.path_count, Decimal) else self.path_count,
            "mean_age_h": self.mean_age_h,
            "min_age_h": self.min_age_h,
            "max_age_h": self.max_age_h,
            "age_distribution": self.age_distribution,
            "listed_share": self.listed_share,
            "paths": self.paths.astype(object).where(self.paths.notna(), None).to_dict("records"),
            **self.basis,
            **as_json(self.notices),
        }


def find_node(network: Network, name: str) -> int:
    try:
        return network.nodes.index[str(name)]
    except KeyError:
        hint = suggestion(str(name), network.nodes.ids) or " Use an id from its [JUNCTIONS] section."
        raise InputError(f"{network.name} has no node {name!r}.{hint}", code="unknown-id") from None


def path_table(routes: list[Route], setup: QualitySetup) -> pd.DataFrame:
    nodes, links = setup.network.nodes.ids, setup.network.links.ids
    rows = [
        (
            INITIAL_WATER if route.from_initial_water else nodes[route.nodes[0]],
            [nodes[node] for node in route.nodes],
            [links[link] for link in route.links],
            route.share,
            route.source_fraction,
            route.seconds[-1] / HOUR_S,
            route.chlorine_mg_l[-1] if setup.has_chlorine else np.nan,
            {nodes[tank]: seconds / HOUR_S for tank, seconds in route.tank_seconds.items()},
            [seconds / HOUR_S for seconds in route.seconds],
            route.chlorine_mg_l if setup.has_chlorine else None,
        )
        for route in routes
    ]
    return pd.DataFrame(rows, columns=_PATH_COLUMNS)


def age_spread(ages_h: Floats) -> dict[str, Any]:
    """Quantiles and a histogram of equal drops' ages. The last bin also takes the oldest hundredth."""
    earliest, median, late, latest = np.quantile(ages_h, [0, 0.5, 0.9, 0.99], method="inverted_cdf").tolist()
    counts, bounds = np.histogram(np.minimum(ages_h, latest), bins=40, range=(earliest, max(latest, earliest + 0.1)))
    return {
        "earliest_h": earliest,
        "median_h": median,
        "p90_h": late,
        "bin_edges_h": bounds.tolist(),
        "bin_shares": (counts / len(ages_h)).tolist(),
    }


def along_edges(graph: FlowGraph, setup: QualitySetup, tolerance: float) -> tuple[Floats, Floats, Passages]:
    """What routes are read from: the carried values and chlorine at each vertex, and what each edge does to it."""
    sweeper = Sweeper(graph, tolerance)
    carried, reacting = sweeper.carried(setup.settings, tolerance), sweeper.reacting(setup.settings)
    return np.asfortranarray(carried), reacting[:, CHLORINE], passages(graph, setup.chemistry(graph), reacting)


def steady_paths(graph: FlowGraph, setup: QualitySetup, node: int, origin: int | None, top: int) -> Paths:
    name = graph.network.nodes.ids[node]
    graph, _ = ordered(graph, graph.at[:, node])
    carried, chlorine, effects = along_edges(graph, setup, EXACT)
    age_s = carried[:, AGE]
    mean_age_h = float(age_s[graph.at[0, node]]) / HOUR_S
    spread = age_spread(sampled_ages_s(graph, graph.at[:, node], np.ones(1), age_s.copy()) / HOUR_S)
    if origin is not None:
        starts = np.arange(len(graph)) == graph.at[0, origin]
        if not starts.any():
            none = note("no-path", f"No water from {graph.network.nodes.ids[origin]} reaches {name}.", elements=[name])
            return Paths(name, path_table([], setup), 0, mean_age_h, None, None, (none,))
        effects = Passages(*(column[~starts[graph.children()]] for column in effects))
        graph = starting_at(graph, starts)
    target = int(graph.at[0, node])
    finder = PathFinder(graph, target)
    routes = [finder.route(path, effects, chlorine) for path in finder.largest(top)]
    quickest, slowest = finder.time_range_s(age_s)
    count = path_counts(graph)[target]
    oldest_h = None if slowest is None else slowest / HOUR_S
    if origin is None:
        spread["earliest_h"] = min(quickest / HOUR_S, spread["earliest_h"])
    return Paths(name, path_table(routes, setup), count, mean_age_h, quickest / HOUR_S, oldest_h, (), spread)
