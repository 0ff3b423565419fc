"""Nodes and links as GeoJSON (RFC 7946), for a GIS."""

import json
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from wq_trace.errors import InputError
from wq_trace.network.model import Floats, Network
from wq_trace.notices import Notice, warning
from wq_trace.report.folder import plain
from wq_trace.report.layout import is_in_degrees, usable_positions
from wq_trace.wording import count_of, some_of

_MARGIN_DEGREES = 1.0
_UTM_MARGIN_DEGREES = 3.5  # some countries stretch one zone over their whole width


@dataclass(frozen=True, eq=False)
class Places:
    """Positions as they are to be written. NaN where a node has none."""

    xy: Floats
    bends: dict[int, Floats]
    notices: tuple[Notice, ...]


def locate(network: Network, crs: str | None = None) -> Places:
    """Positions in WGS 84 if `crs` names the network's system, else as they are. It needs no results."""
    nodes, links = network.nodes, network.links
    xy = np.column_stack([nodes.x, nodes.y]).astype(float)
    known = usable_positions(xy)
    xy[~known] = np.nan
    placed = known[links.start] & known[links.end]
    bends = {link: np.array(points, float) for link, points in links.bends.items() if points and placed[link]}
    bends = {link: points[np.isfinite(points).all(axis=1)] for link, points in bends.items()}
    notices = []
    if not known.all():
        missing = [nodes.ids[node] for node in np.flatnonzero(~known)]
        message = (
            f"The GeoJSON has no geometry for {count_of(len(missing), 'node')} without usable coordinates "
            f"({some_of(missing)}), nor for their links. Add them to [COORDINATES]."
        )
        notices.append(warning("no-geometry", message, elements=missing))
    if crs is not None:
        owners = np.concatenate([np.arange(len(xy)), *(np.full(len(b), links.start[at]) for at, b in bends.items())])
        points = _to_wgs84(np.concatenate([xy, *bends.values()]), owners, crs, network)
        xy, *parts = np.split(points, np.cumsum([len(xy), *map(len, bends.values())])[:-1])
        bends = dict(zip(bends, parts, strict=True))
    drawn = np.hypot(*(xy[links.start[placed]] - xy[links.end[placed]]).T)
    if known.any() and not (is_in_degrees(xy[known], drawn, links.length_m[placed]) and xy[known, 0].max() <= 180):
        message = (
            "The GeoJSON has the network's own coordinates, which a GIS will take for longitude and latitude. "
            "Name their system by its EPSG code, or set it on the layer in the GIS."
            if crs is None
            else f"In {crs} the pipes are drawn far longer or shorter than they are. Check the coordinate system."
        )
        notices.append(warning("coordinate-system", message, "crs"))
    return Places(xy, bends, tuple(notices))


def write_geojson(folder: Path, network: Network, nodes: pd.DataFrame, links: pd.DataFrame, places: Places) -> None:
    """Write nodes.geojson and links.geojson. The tables' rows are in the network's order."""
    xy = places.xy.tolist()
    known = np.isfinite(places.xy[:, 0]).tolist()

    def lines() -> Iterator[list[Any] | None]:
        for link, (start, end) in enumerate(zip(network.links.start, network.links.end, strict=True)):
            between = places.bends[link].tolist() if link in places.bends else []
            yield [xy[start], *between, xy[end]] if known[start] and known[end] else None

    points = (point if has_place else None for point, has_place in zip(xy, known, strict=True))
    _write_features(folder / "nodes.geojson", nodes, "Point", points)
    _write_features(folder / "links.geojson", links, "LineString", lines())


def _write_features(path: Path, table: pd.DataFrame, kind: str, shapes: Iterable[list[Any] | None]) -> None:
    names = list(table.columns)
    with path.open("w", encoding="utf-8") as file:
        file.write('{"type": "FeatureCollection", "features": [')
        for position, (row, shape) in enumerate(zip(table.itertuples(index=False, name=None), shapes, strict=True)):
            feature = {
                "type": "Feature",
                "geometry": shape and {"type": kind, "coordinates": shape},
                "properties": {name: None if v is pd.NA else plain(v) for name, v in zip(names, row, strict=True)},
            }
            file.write((",\n" if position else "\n") + json.dumps(feature, ensure_ascii=False, allow_nan=False))
        file.write("\n]}\n")


def _wrong_system(message: str) -> InputError:
    return InputError(message, "crs", code="coordinate-system")


def _system(crs: str) -> Any:
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    remedy = "Give the EPSG code of the network's coordinates, such as EPSG:25832. Your GIS shows it."
    code = re.fullmatch(r"(?:EPSG: ?)?([0-9]{1,6})", str(crs).strip(), re.IGNORECASE)
    try:
        system = CRS.from_epsg(code[1]) if code else None
    except CRSError:
        system = None
    if system is None:
        raise _wrong_system(f"{crs} is not a known coordinate system. {remedy}")
    if not (system.is_projected or system.is_geographic):
        raise _wrong_system(f"{crs} ({system.name}) does not give places on a map. {remedy}")
    return system


def _to_wgs84(points: Floats, owners: np.ndarray, crs: str, network: Network) -> Floats:
    """`owners` has the node at or next to each point, for the message."""
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    system = _system(crs)
    try:
        transformer = Transformer.from_crs(system, "EPSG:4326", always_xy=True)
    except ProjError:
        raise _wrong_system(f"{crs} cannot be converted to WGS 84. Leave the coordinate system out.") from None
    known = np.isfinite(points[:, 0])
    moved = np.full_like(points, np.nan)
    moved[known] = np.column_stack(transformer.transform(*points[known].T.tolist()))
    longitude, latitude = np.nan_to_num(moved, nan=999, posinf=999, neginf=999).T
    west, south, east, north = system.area_of_use.bounds if system.area_of_use else (-180, -90, 180, 90)
    margin = np.where(bool(system.utm_zone) & (points[:, 0] > 100_000), _UTM_MARGIN_DEGREES, _MARGIN_DEGREES)
    width = east - west + 360 * (east < west)  # an area may cross the date line
    inside = ((longitude - west + margin) % 360 <= width + 2 * margin) & (np.abs(longitude) <= 180)
    inside &= (latitude >= max(south - _MARGIN_DEGREES, -90)) & (latitude <= min(north + _MARGIN_DEGREES, 90))
    if (outside := np.flatnonzero(known & ~inside)).size:
        first = outside[0]
        what = "node" if first < len(network.nodes) else "a bend in a link from node"
        raise _wrong_system(
            f"{network.name}: {count_of(outside.size, 'point')} of {known.sum():,} would lie outside the area of "
            f"{crs} ({system.name}). The first is {what} {network.nodes.ids[owners[first]]}, at "
            f"{points[first, 0]:.10g}, {points[first, 1]:.10g}. Check the code and that x runs east and y north, "
            "or leave the coordinate system out."
        )
    return moved.round(8)
