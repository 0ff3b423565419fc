"""Positions for nodes that have no coordinates, from their connections alone."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra
from scipy.sparse.linalg import spsolve
from scipy.spatial import KDTree

from wq_trace.network.model import Flags, Floats, Ints

GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))


def schematic(count: int, start: Ints, end: Ints) -> Floats:
    """Positions about one unit a link apart: pivot MDS for each connected part, then a push between close nodes."""
    if count < 2:
        return np.zeros((count, 2))
    graph = _adjacency(count, start, end)
    _, part = connected_components(graph, directed=False)
    order = np.argsort(part, kind="stable")
    graph, part = graph[order][:, order], part[order]
    first = np.flatnonzero(np.diff(part, prepend=-1))
    hops = _hops_from_pivots(graph, part, first, pivots=min(count, 40 if count < 100_000 else 16))

    xy = np.column_stack([np.arange(count) - first[part], np.zeros(count)])
    for low, high in zip(first, [*first[1:], count], strict=True):
        if high - low > 2:
            xy[low:high] = _principal_plane(hops[low:high])
    xy = _pack(_spread(_pack(xy, part, first), graph), part, first)
    return xy[np.argsort(order)]


def fill_in(xy: Floats, known: Flags, start: Ints, end: Ints, step: float) -> Floats:
    """Bend a schematic of the missing nodes until it meets the known ones."""
    graph = _adjacency(len(xy), start, end)
    _, part = connected_components(graph, directed=False)
    adrift = ~np.isin(part, part[known])
    missing = ~known & ~adrift
    xy = xy.copy()
    if missing.any():
        touching = missing[start] | missing[end]
        sketch = step * _schematic_of(missing | (graph @ missing > 0), start[touching], end[touching])
        rows = graph[missing]
        laplacian = sparse.diags(np.diff(rows.indptr).astype(float)) - rows[:, missing]
        shift = spsolve(laplacian.tocsc(), rows[:, known] @ (xy[known] - sketch[known]))
        xy[missing] = sketch[missing] + shift
    if adrift.any():
        sketch = step * _schematic_of(adrift, start[adrift[start]], end[adrift[start]])[adrift]
        xy[adrift] = sketch - sketch.min(axis=0) + (xy[~adrift, 0].max() + 3 * step, xy[~adrift, 1].min())
    return xy


def _adjacency(count: int, start: Ints, end: Ints) -> sparse.csr_matrix:
    start, end = start[start != end], end[start != end]
    graph = sparse.csr_matrix((np.ones(2 * len(start)), (np.r_[start, end], np.r_[end, start])), (count, count))
    graph.data[:] = 1
    return graph


def _hops_from_pivots(graph: sparse.csr_matrix, part: Ints, first: np.ndarray, pivots: int) -> Floats:
    """Each round takes, in every part at once, the node farthest from the pivots so far."""
    hops = np.empty((len(part), pivots))
    nearest = np.full(len(part), np.inf)
    chosen = first
    for column in range(pivots):
        hops[:, column] = distance = dijkstra(graph, indices=chosen, min_only=True)
        nearest = np.minimum(nearest, distance)
        farthest = np.flatnonzero(nearest == np.maximum.reduceat(nearest, first)[part])
        chosen = farthest[np.diff(part[farthest], prepend=-1) > 0]
    return hops


def _principal_plane(hops: Floats) -> Floats:
    centred = hops[:, : len(hops)] ** 2
    centred -= centred.mean(axis=0)
    centred -= centred.mean(axis=1, keepdims=True)
    axes = np.linalg.eigh(centred.T @ centred)[1][:, :-3:-1]
    # An eigenvector's sign is arbitrary and differs between machines.
    xy = centred @ (axes * np.where(axes[0] < 0, -1, 1))
    # The square root of each axis's share keeps a long network from being drawn as a line.
    xy /= np.sqrt(np.maximum(xy.std(axis=0), 1e-6))
    return xy * hops.max() / max(np.ptp(xy, axis=0).max(), 1e-9)


def _spread(xy: Floats, graph: sparse.csr_matrix) -> Floats:
    """MDS puts twin branches on one spot. Links pull towards length 1 while near nodes push apart."""
    count = len(xy)
    turn = GOLDEN_ANGLE * np.arange(count)
    xy = xy + (0.05 + 0.2 * (turn % 1))[:, None] * np.column_stack([np.cos(turn), np.sin(turn)])
    here, there = graph.nonzero()
    degree = np.diff(graph.indptr)[:, None]
    for sweep in range(int(np.clip(1_500_000 // count, 6, 200))):
        if sweep % 6 == 0:
            near = KDTree(xy).query(xy, k=min(count, 11))[1][:, 1:]
        away = xy[:, None] - xy[near]
        push = np.einsum("ijk,ij->ik", away, 1 / (np.einsum("ijk,ijk->ij", away, away) + 0.02))
        along = xy[there] - xy[here]
        along *= (1 - 1 / np.maximum(np.hypot(*along.T), 0.3))[:, None]
        pull = np.column_stack([np.bincount(here, along[:, axis], count) for axis in (0, 1)])
        xy = xy + np.clip((pull + 0.15 * push) / (degree + 1), -0.5, 0.5)
    return xy


def _pack(xy: Floats, part: Ints, first: np.ndarray) -> Floats:
    """Set the parts in rows, tallest first."""
    low = np.minimum.reduceat(xy, first)
    size = np.maximum.reduceat(xy, first) - low
    size += max(2.0, 0.02 * size.max()) if len(first) < 100 else 2.0
    row_width = max(size[:, 0].max(), np.sqrt(1.5 * size.prod(axis=1).sum()))
    corner = np.empty_like(low)
    x = y = row_height = 0.0
    for index in np.argsort(-size[:, 1], kind="stable"):
        width, height = size[index]
        if x + width > row_width:
            x, y, row_height = 0.0, y - row_height, 0.0
        corner[index] = x, y - height
        x, row_height = x + width, max(row_height, height)
    return xy + (corner - low)[part]


def _schematic_of(chosen: Flags, start: Ints, end: Ints) -> Floats:
    position = (np.cumsum(chosen) - 1).astype(np.int32)
    xy = np.zeros((len(chosen), 2))
    xy[chosen] = schematic(int(chosen.sum()), position[start], position[end])
    return xy
