"""Assemble pipes, pumps and valves."""

from array import array
from collections.abc import Iterable
from dataclasses import replace
from math import nan

import numpy as np

from wq_trace.network.inp.catalogue import Catalogue, IdRanges, is_pump_curve
from wq_trace.network.inp.nodes import register
from wq_trace.network.inp.rows import POSITIVE, Row, Rows, vocabulary
from wq_trace.network.model import NONE, LinkKind, Links, NodeKind, Nodes, Pump, Valve

OPEN_OR_CLOSED = vocabulary("OPEN CLOSED")
_PIPE_STATUS = vocabulary("OPEN CLOSED CV")
_VALVE_TYPES = vocabulary("PRV PSV PBV FCV TCV GPV PCV")
_PUMP_WORDS = vocabulary("HEAD POWER SPEEd PATTern")
# The ends of control valves that may not meet: a PRV sets the pressure at its outlet, and a PSV at its inlet.
_CLASHES = {
    "PRV outlet": ("PRV outlet", "PRV inlet", "PSV inlet", "FCV inlet"),
    "PSV inlet": ("PSV inlet", "PSV outlet", "PRV outlet", "FCV outlet"),
    "PRV inlet": ("PRV outlet",),
    "FCV inlet": ("PRV outlet",),
    "PSV outlet": ("PSV inlet",),
    "FCV outlet": ("PSV inlet",),
}
_LAYOUTS = {
    LinkKind.PIPE: (6, "id, start node, end node, length, diameter, roughness"),
    LinkKind.PUMP: (4, "id, start node, end node, then HEAD and a curve or POWER and a value"),
    LinkKind.VALVE: (6, "id, start node, end node, diameter, type, setting"),
}


def read_links(rows: Rows, catalogue: Catalogue, nodes: Nodes) -> tuple[Links, dict[int, Pump], dict[int, Valve]]:
    """Links come back without their tags and bends; pumps and valves by link."""
    index: dict[str, int] = {}
    node_index = nodes.index
    ends, sizes, statuses = array("i"), array("d"), []
    pumps: dict[int, Pump] = {}
    valves: dict[int, Valve] = {}
    valve_ends: dict[tuple[int, str], str] = {}
    for kind, (columns, layout) in _LAYOUTS.items():
        is_pipe = kind == LinkKind.PIPE
        for row in rows(f"{kind.name}S"):
            link = len(index)
            if not register(row, "link", index):
                continue
            start, end, size, status = NONE, NONE, (0.0, 0.0, 0.0, 0.0), ""
            if row.has(columns, layout):
                start, end = row.find(1, "node", node_index), row.find(2, "node", node_index)
                if start == end != NONE:
                    row.refuse(f"{row.quoted(0)} starts and ends at {row.quoted(1)}. Join two nodes, or remove it.")
                if is_pipe:
                    size, status = _pipe(row)
                elif kind == LinkKind.PUMP:
                    pumps[link] = _pump(row, link, catalogue)
                else:
                    size = (0.0, row.number(3, "diameter", POSITIVE), 0.0, row.number(6, "minor loss", 0, 0.0))
                    valves[link] = _valve(row, link, catalogue)
                    _check_valve_ends(row, valves[link].type, (start, end), nodes, valve_ends)
            ends.extend((kind, start, end))
            sizes.extend(size)
            statuses.append(status)

    count = len(index)
    kinds, starts, stops = np.array(ends, np.int32).reshape(-1, 3).T.copy()
    length, diameter, roughness, minor_loss = np.array(sizes).reshape(-1, 4).T.copy()
    links = Links(
        ids=tuple(index),
        kind=kinds,
        start=starts,
        end=stops,
        length_m=length * catalogue.units.length_m,
        diameter_m=diameter * catalogue.units.diameter_m,
        roughness=roughness,
        minor_loss=minor_loss,
        check_valve=np.array([status == "CV" for status in statuses], bool),
        closed=np.array([status == "CLOSED" for status in statuses], bool),
        leak_area=np.zeros(count),
        leak_expansion=np.zeros(count),
        tags=("",) * count,
        bends={},
    )
    _set_statuses(rows("STATUS"), links, pumps, valves)
    for row in rows("LEAKAGE"):
        link = row.find(0, "pipe", index)
        if link != NONE and kinds[link] == LinkKind.PIPE:
            links.leak_area[link] = row.number(1, "leak area", 0)
            links.leak_expansion[link] = row.number(2, "leak expansion", 0)
    return links, pumps, valves


def _pipe(row: Row) -> tuple[tuple[float, float, float, float], str]:
    minor_loss, status = 0.0, ""
    if len(row.tokens) > 7:
        minor_loss, status = row.number(6, "minor loss", 0), row.keyword(7, "pipe status", _PIPE_STATUS)
    elif len(row.tokens) == 7 and not (status := row.match(6, _PIPE_STATUS)):
        minor_loss = row.number(6, "minor loss", 0)
    length, diameter = row.number(3, "length", POSITIVE), row.number(4, "diameter", POSITIVE)
    return (length, diameter, row.number(5, "roughness", POSITIVE), minor_loss), status


def _pump(row: Row, link: int, catalogue: Catalogue) -> Pump:
    pump = _numeric_pump(row, link, catalogue) if row.is_number(3) else _keyword_pump(row, link, catalogue)
    if pump.head_curve is None and not catalogue.units.is_us:
        # It converts kilowatts to horsepower twice.
        row.warn("EPANET 2.3 runs pump {} at 1.34 times its POWER in kW. A HEAD curve is more reliable")
    if pump.head_curve is not None and not is_pump_curve(catalogue.curves[pump.head_curve]):
        row.refuse(
            f"the curve {pump.head_curve!r} does not describe pump {row.quoted(0)}. "
            "Give positive flows and heads, with the head falling steadily as the flow rises."
        )
    return pump


def _keyword_pump(row: Row, link: int, catalogue: Catalogue) -> Pump:
    columns = {row.keyword(at, "pump property", _PUMP_WORDS): at + 1 for at in range(3, len(row.tokens), 2)}
    if not columns.keys() & {"HEAD", "POWER", ""}:
        row.refuse(f"pump {row.quoted(0)} has neither a curve nor a power. Add HEAD and a curve, or POWER and a value.")
    return Pump(
        link,
        head_curve=catalogue.curve(row, columns["HEAD"]) if "HEAD" in columns else None,
        power=row.number(columns["POWER"], "power", POSITIVE) if "POWER" in columns else None,
        speed=row.number(columns["SPEED"], "speed", 0) if "SPEED" in columns else 1.0,
        speed_pattern=row.pattern(columns["PATTERN"], catalogue.pattern_index) if "PATTERN" in columns else NONE,
    )


def _numeric_pump(row: Row, link: int, catalogue: Catalogue) -> Pump:
    """The form read up to EPANET 2.2: a power; a head and flow; or the shut-off head and two heads and flows."""
    values = [row.number(column, "pump data", 0) for column in range(3, len(row.tokens))]
    if len(values) not in (2, 5, 6):
        if len(values) > 1:
            row.refuse(f"pump {row.quoted(0)} has {len(values)} bare numbers. Give HEAD and a curve instead.")
        return Pump(link, power=row.number(3, "power", POSITIVE))
    name = f"pump-{link}"
    while name in catalogue.curves:
        name += "+"
    flat = values if len(values) == 2 else [values[0], 0.0, *values[1:5]]
    catalogue.curves[name] = tuple(zip(flat[1::2], flat[::2], strict=True))
    return Pump(link, head_curve=name)


def _valve(row: Row, link: int, catalogue: Catalogue) -> Valve:
    kind = row.keyword(4, "valve type", _VALVE_TYPES)
    if kind == "GPV":
        curve = catalogue.curve(row, 5)
        if curve is not None and len(catalogue.curves[curve]) < 2:
            row.refuse(f"the head-loss curve {row.quoted(5)} has one point. Give it at least two.")
        return Valve(link, kind, curve=curve)
    setting = row.number(5, "setting") if kind else nan
    if kind == "PCV" and len(row.tokens) > 7:
        return Valve(link, kind, min(setting, 100.0), catalogue.curve(row, 7))
    return Valve(link, kind, setting)


def _check_valve_ends(
    row: Row, kind: str, ends: tuple[int, int], nodes: Nodes, seen: dict[tuple[int, str], str]
) -> None:
    if kind not in ("PRV", "PSV", "FCV") or NONE in ends or ends[0] == ends[1]:
        return
    for node, end in zip(ends, (f"{kind} inlet", f"{kind} outlet"), strict=True):
        other = next((seen[node, clash] for clash in _CLASHES[end] if (node, clash) in seen), None)
        if nodes.kind[node] != NodeKind.JUNCTION:
            row.refuse(f"{kind} {row.quoted(0)} joins the tank or reservoir {nodes.ids[node]!r}. Put a pipe between.")
        elif other is not None:
            row.refuse(f"{kind} {row.quoted(0)} clashes with {other} at node {nodes.ids[node]!r}. Put a pipe between.")
        seen[node, end] = f"{kind} {row.quoted(0)}"


def _set_statuses(rows: Iterable[Row], links: Links, pumps: dict[int, Pump], valves: dict[int, Valve]) -> None:
    ranges = IdRanges(links.index)
    for row in rows:
        if not row.has(2, "link id, then OPEN, CLOSED or a setting"):
            continue
        last = len(row.tokens) - 1
        word = row.match(last, OPEN_OR_CLOSED | {"ACTIVE": "ACTIVE"})
        setting = nan if word else row.number(last, "status (OPEN, CLOSED or a setting)", 0)
        for link in [row.find(0, "link", links.index)] if last == 1 else ranges.between(row, 0):
            if link == NONE or (last > 1 and links.check_valve[link]):
                continue
            if links.check_valve[link]:
                row.refuse(f"{row.quoted(0)} is a check valve, which only the flow opens and shuts. Remove the line.")
            elif link in pumps:
                links.closed[link] = word == "CLOSED" or setting == 0
                if word == "OPEN" or setting > 0:
                    pumps[link] = replace(pumps[link], speed=1.0 if word else setting)
            elif link in valves and valves[link].type != "GPV":
                links.closed[link] = word == "CLOSED"
                valve = valves[link]
                valves[link] = replace(valve, held_open=word == "OPEN", setting=valve.setting if word else setting)
            elif word:
                links.closed[link] = word == "CLOSED"
            else:
                row.warn("{} takes no setting, so the line was passed over")
