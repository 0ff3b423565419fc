"""Sites that together stand for all the taps, in water age, source and the kinds of pipe that the water has met."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

from wq_trace.advice.next_sites.unknowns import SIZES
from wq_trace.answers.baseline import Baseline
from wq_trace.network.model import NONE, Floats, LinkKind
from wq_trace.network.units import HOUR_S
from wq_trace.simulation.decay import group_pipes
from wq_trace.simulation.dynamic import span_s
from wq_trace.simulation.settled import carried_values
from wq_trace.simulation.tally import node_means
from wq_trace.transport.kernels import AGE

TRAITS = ("age", "source", "pipes")
_MOST_KINDS, _MOST_SOURCES, _MOST_TAPS, _MOST_PASSES = 6, 8, 600, 5


@dataclass(frozen=True, eq=False)
class Waters:
    """What each node's water is like. The tables have a row for each node, of shares."""

    age_h: Floats
    sources: pd.DataFrame
    pipes: pd.DataFrame  # of the time on the way

    def in_words(self, node: int) -> str:
        source, kind = self.sources.iloc[node], self.pipes.iloc[node]
        return (
            f"Stands for water about {self.age_h[node]:.3g} h old, {source.max():.0%} from {source.idxmax()}, "
            f"that spent {kind.max():.0%} of that time in {kind.idxmax()}"
        )


def waters_of(baseline: Baseline) -> Waters:
    graph, ids, table = baseline.graph, baseline.network.nodes.ids, baseline.result(baseline.settings).sources

    def hours_in(vessels: np.ndarray) -> Floats:
        counts = vessels[graph.edges.vessel] & (graph.edges.vessel != NONE)
        timed = replace(graph, edges=graph.edges._replace(seconds=graph.edges.seconds * counts))
        seconds = carried_values(timed, baseline.setup, np.empty(0, dtype=np.int32))[0][:, [AGE]]
        means = seconds[graph.at[0]] if graph.flows.is_steady else node_means(graph, seconds, span_s(graph))
        return np.nan_to_num(means[:, 0]) / HOUR_S

    kinds = _kinds(baseline)
    entering_h = hours_in(np.zeros(len(kinds), dtype=bool))
    hours = pd.DataFrame({kind: hours_in(kinds == kind) - entering_h for kind in np.unique(kinds[kinds != ""])})
    largest = table.groupby("source").share.sum().nlargest(_MOST_SOURCES).index
    sources = table[table.source.isin(largest)].pivot(index="node", columns="source", values="share")
    on_the_way = hours.sum(axis=1)
    return Waters(
        entering_h + on_the_way.to_numpy(), sources.reindex(ids).fillna(0), hours.div(on_the_way, axis=0).fillna(0)
    )


def _kinds(baseline: Baseline) -> np.ndarray:
    """For each vessel: the study's group, else the file's tag, else its size."""
    network, groups = baseline.network, baseline.settings.groups
    links, is_pipe = network.links, network.links.kind == LinkKind.PIPE
    kinds = np.array([*SIZES], dtype=object)[np.digitize(links.diameter_m, [*SIZES.values()]) - 1]
    tags = np.array(links.tags, dtype=object)
    if 1 < len(groups) <= _MOST_KINDS:
        for name, group in groups.items():
            kinds[group_pipes(network, name, group)] = f"pipes of group {name}"
    elif 1 < len(set(tags[is_pipe])) <= _MOST_KINDS:
        kinds = np.where(tags == "", kinds, tags + " pipes")
    return np.concatenate([np.where(is_pipe, kinds, ""), np.full(len(network.tanks), "tanks", dtype=object)])


def spread_sites(
    waters: Waters, taps: np.ndarray, sites: np.ndarray, past: np.ndarray, count: int, traits: Collection[str] = TRAITS
) -> list[int]:
    """The k-medoids of the taps: each tap is to be as like some sampled site as it can. `past` sites count too."""
    age = np.searchsorted(np.sort(waters.age_h[taps]), waters.age_h)[:, None] / len(taps)  # by rank, from 0 to 1
    # Wholly different shares are as far apart as the newest and the oldest water.
    blocks = {"age": age, "source": waters.sources.to_numpy() / 2**0.5, "pipes": waters.pipes.to_numpy() / 2**0.5}
    places = np.hstack([blocks[name] for name in traits])
    taps = taps[np.argsort(waters.age_h[taps], kind="stable")][:: 1 + len(taps) // _MOST_TAPS]
    apart = cdist(places[sites], places[taps], "sqeuclidean")
    known = cdist(places[past], places[taps], "sqeuclidean").min(axis=0, initial=np.inf)

    def best_beside(others: list[int]) -> int:
        left = np.minimum(apart, np.minimum(known, apart[others].min(axis=0, initial=np.inf))).sum(axis=1)
        left[others] = np.inf
        return int(left.argmin())

    chosen: list[int] = []
    for _ in range(count):
        chosen.append(best_beside(chosen))
    for _ in range(_MOST_PASSES if count * apart.size < 2e8 else 0):
        before = [*chosen]
        for place in range(count):
            chosen[place] = best_beside(chosen[:place] + chosen[place + 1 :])
        if chosen == before:
            break
    return [int(site) for site in sites[chosen]]
