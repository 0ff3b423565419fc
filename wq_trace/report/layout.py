"""Where to draw each node: the file's coordinates where it has them, a schematic where it does not."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from wq_trace.network.model import Flags, Floats, Network

METRES_PER_DEGREE = 111_000.0


@dataclass(frozen=True, eq=False)
class Layout:
    """Positions with the same scale in both directions, y upwards."""

    xy: Floats
    bends: Mapping[int, Floats]
    note: str  # for the reader, where any position is made up


def layout(network: Network) -> Layout:
    nodes, links = network.nodes, network.links
    xy = np.column_stack([nodes.x, nodes.y]).astype(float)
    known = usable_positions(xy)
    if not known.any():
        from wq_trace.report.schematic import schematic  # slow to import, and seldom needed

        note = "Schematic layout: the file has no usable coordinates, so the drawing shows connections, not places."
        return Layout(schematic(len(nodes), links.start, links.end), {}, note)

    placed = known[links.start] & known[links.end]
    drawn_length = np.hypot(*(xy[links.start[placed]] - xy[links.end[placed]]).T)
    stretch = np.ones(2)
    if is_in_degrees(xy[known], drawn_length, links.length_m[placed]):
        stretch[0] = np.cos(np.radians(np.median(xy[known, 1])))
    xy *= stretch
    bends = {link: np.array(points) * stretch for link, points in links.bends.items() if points and placed[link]}
    bends = {link: points for link, points in bends.items() if np.isfinite(points).all()}
    if known.all():
        return Layout(xy, bends, "")

    from wq_trace.report.schematic import fill_in

    drawn_length = drawn_length[drawn_length > 0]
    step = np.median(drawn_length) if len(drawn_length) else np.ptp(xy[known], axis=0).max() / np.sqrt(len(xy))
    note = (
        f"Partly schematic layout: {(~known).sum():,} of {len(xy):,} nodes have no coordinates and were placed to fit."
    )
    return Layout(fill_in(xy, known, links.start, links.end, float(step)), bends, note)


def usable_positions(xy: Floats) -> Flags:
    known = np.isfinite(xy[:, 0]) & np.isfinite(xy[:, 1])
    # Exporters write 0, 0 for a missing position. Far from all the rest, it would shrink the network to a dot.
    elsewhere = known & (xy != 0).any(axis=1)
    if elsewhere.sum() > 2 and np.abs(xy[elsewhere]).max(axis=1).min() > 5 * np.ptp(xy[elsewhere], axis=0).max():
        known = elsewhere
    return known if known.any() and np.ptp(xy[known], axis=0).max() > 0 else np.zeros_like(known)


def is_in_degrees(xy: Floats, drawn_length: Floats, length_m: Floats) -> bool:
    """Small numbers alone prove nothing, so the pipes' lengths must agree."""
    pipes = (drawn_length > 0) & (length_m > 0)
    if not pipes.any() or (np.abs(xy).max(axis=0) > (360, 85)).any():
        return False
    return bool(0.15 < np.median(length_m[pipes] / drawn_length[pipes]) / METRES_PER_DEGREE < 5)
