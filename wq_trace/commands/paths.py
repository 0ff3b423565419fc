"""The routes by which water reaches a node."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from wq_trace.commands.inputs import NetworkLike, load_network
from wq_trace.errors import InputError
from wq_trace.notices import as_json
from wq_trace.settings import Study, resolve_settings
from wq_trace.simulation.explorer import Explorer
from wq_trace.simulation.routes import Paths, find_node

MOST_PATHS = 100_000


def paths(
    network: NetworkLike,
    to: str,
    *,
    from_node: str | None = None,
    top: int = 20,
    study: Study = None,
    encoding: str | None = None,
    **settings: Any,
) -> Paths:
    """The `top` largest routes into the node `to`: from any source, or from `from_node`."""
    return paths_to_each(network, [to], from_node, top, study, encoding, settings)[0]


def sites(
    network: NetworkLike, nodes: Sequence[str], *, study: Study = None, encoding: str | None = None, **settings: Any
) -> pd.DataFrame:
    """The number of paths and the travel times to each of `nodes`."""
    return site_table(paths_to_each(network, nodes, None, 1, study, encoding, settings))


def destinations(
    network: NetworkLike, from_node: str, *, study: Study = None, encoding: str | None = None, **settings: Any
) -> pd.DataFrame:
    """Where the water from `from_node` goes: its share of each node's water, its travel time, and the flow drawn.

    The run's `notices` and `warnings` are in the table's `attrs`.
    """
    resolved, model = resolve_settings(study, settings, encoding), load_network(network, encoding)
    origin = find_node(model, from_node)
    explorer = Explorer.open(model, resolved)
    table = explorer.destinations(origin)
    table.attrs |= as_json(explorer.notices)
    return table


def paths_to_each(
    network: NetworkLike,
    nodes: Sequence[str],
    from_node: str | None,
    top: int,
    study: Study,
    encoding: str | None,
    settings: dict[str, Any],
) -> list[Paths]:
    if not 1 <= top <= MOST_PATHS:
        raise InputError(f"{top} paths are asked for. It must be from 1 to {MOST_PATHS:,}.", "top", code="bad-setting")
    resolved, model = resolve_settings(study, settings, encoding), load_network(network, encoding)
    targets = [find_node(model, name) for name in nodes]
    origin = None if from_node is None else find_node(model, from_node)
    explorer = Explorer.open(model, resolved, targets)
    return [explorer.paths(target, origin, top) for target in targets]


def site_table(found: Sequence[Paths]) -> pd.DataFrame:
    table = pd.DataFrame({"node": [each.node for each in found]})
    table["path_count"] = pd.Series([each.path_count for each in found], dtype=object)
    for column in ("mean_age_h", "min_age_h", "max_age_h"):
        table[column] = pd.Series([getattr(each, column) for each in found], dtype=float)
    return table
