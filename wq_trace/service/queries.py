"""Questions about a finished run. The worker keeps the last few runs traced, so that answers come at once."""

import json
from contextvars import Context
from pathlib import Path
from typing import Any

from wq_trace.examples import example_folder
from wq_trace.network import Network, read_network
from wq_trace.notices import as_json
from wq_trace.report.folder import plain
from wq_trace.service.reading import columns_of
from wq_trace.service.tasks import opened
from wq_trace.settings import Settings
from wq_trace.simulation.explorer import Explorer
from wq_trace.simulation.modes import with_mode
from wq_trace.simulation.routes import find_node

_MOST_RUNS, _MOST_VERTICES = 4, 1_000_000  # kept beside the run in hand
_traced: dict[str, Explorer] = {}


def _open(network: Network, settings: Settings) -> Explorer:
    """Without the reader's units and sites: answers leave out the explorer's own notices, so one graph serves all."""
    return Context().run(Explorer.open, network, settings, at_picks_water=False)


def explorer_of(files: Path, request: str) -> Explorer:
    explorer = _traced.pop(request, None)
    while len(_traced) > _MOST_RUNS or sum(len(each.graph) for each in _traced.values()) > _MOST_VERTICES:
        del _traced[next(iter(_traced))]
    _traced[request] = explorer or _open(*opened(files, json.loads(request)))
    return _traced[request]


def prepare(files: Path, request: str) -> None:
    explorer_of(files, request).prepare()


def keep(files: Path, request: str) -> None:
    """For the cache alone. A dynamic run's whole graph is often too large for it, and waits until it is wanted."""
    network, settings = opened(files, json.loads(request))
    if with_mode(network, settings).mode == "settled":
        _open(network, settings).prepare()


def warm_up() -> None:
    """Load the kernels that a click needs, by asking about an example."""
    settings = Settings(mode="settled", quality_step_s=3600, source_chlorine_mg_l=1, bulk_per_day=0.5)
    Explorer.open(read_network(example_folder() / "district.inp"), settings, [0]).paths(0, top=1)


def paths(files: Path, request: str, to: str, origin: str | None, top: int, at_hour: float | None) -> Any:
    explorer = explorer_of(files, request)
    network = explorer.graph.network
    start = None if origin is None else find_node(network, origin)
    traced = explorer.paths(find_node(network, to), start, top, at_hour)
    found = traced.to_dict() | as_json(each for each in traced.notices if each not in explorer.notices)
    if isinstance(found["path_count"], int) and found["path_count"] >= 2**53:
        found["path_count"] = str(found["path_count"])
    return plain(found)


def destinations(files: Path, request: str, origin: str, at_hour: float | None) -> Any:
    explorer = explorer_of(files, request)
    return columns_of(explorer.destinations(find_node(explorer.graph.network, origin), at_hour))
