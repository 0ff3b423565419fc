"""Nodes as people know them. Within `naming`, sentences, pages and tables give a node's sites beside its id."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING

from wq_trace.wording import some_of

if TYPE_CHECKING:
    import pandas as pd

_sites_at: ContextVar[Mapping[str, list[str]] | None] = ContextVar("sites", default=None)


def by_node(sites: Mapping[str, str]) -> dict[str, list[str]]:
    names: dict[str, list[str]] = {}
    for site, node in sites.items():
        if node and site.casefold() != node.casefold():
            names.setdefault(node, []).append(site)
    return names


@contextmanager
def naming(sites: Mapping[str, str]) -> Iterator[None]:
    """`sites` gives the node of each name. A node that is named already keeps its names."""
    token = _sites_at.set(by_node(sites) | dict(_sites_at.get() or {}))
    try:
        yield
    finally:
        _sites_at.reset(token)


def named_sites() -> Mapping[str, list[str]]:
    return _sites_at.get() or {}


def called(node: str) -> str:
    """For people only: what programs read keeps the id."""
    sites = _sites_at.get()
    return f"{some_of(sites[node], 3)} ({node})" if sites and node in sites else node


def some_nodes(nodes: Iterable[str], most: int = 5) -> str:
    return some_of([called(node) for node in nodes], most)


def with_sites(table: "pd.DataFrame") -> "pd.DataFrame":
    """A table of nodes gains a last column, `site`, if any site is named."""
    sites = _sites_at.get()
    if not sites or "node" not in table or "site" in table:
        return table
    return table.assign(site=[", ".join(sites.get(node, ())) for node in table["node"]])
