"""The one way from rows to a checked Network, for files and for the builder alike."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from math import isfinite, nan

import numpy as np

from wq_trace.network.inp.catalogue import Catalogue
from wq_trace.network.inp.links import read_links
from wq_trace.network.inp.nodes import is_multiplier, read_nodes
from wq_trace.network.inp.operation import Operation
from wq_trace.network.inp.options import read_options, read_times
from wq_trace.network.inp.quality import with_quality
from wq_trace.network.inp.rows import POSITIVE, Findings, Row, Rows
from wq_trace.network.model import Network, NodeKind, Pattern, Quality
from wq_trace.network.units import DAY_S, WEEK_S


def assemble(rows: Rows, findings: Findings, title: str) -> Network:
    options = read_options(rows("OPTIONS"))
    catalogue = Catalogue(rows, options.units)
    nodes, demands, tanks = read_nodes(rows, catalogue, options.default_pattern)
    links, pumps, valves = read_links(rows, catalogue, nodes)
    if (nodes.kind == NodeKind.JUNCTION).all():
        findings.refuse("the network has no source of water. Add a reservoir or a tank.")
    if not (nodes.kind == NodeKind.JUNCTION).any():
        findings.refuse("the network has no junctions. Add the nodes where water is drawn.")
    if not len(links):
        findings.refuse("the network has no pipes. Add the links between its nodes.")

    hydraulic = options.hydraulic
    for row in rows("DEMANDS"):
        if is_multiplier(row, nodes.index):
            hydraulic = replace(hydraulic, demand_multiplier=row.number(1, "value", POSITIVE))
    operation, times = Operation(nodes, links, valves), read_times(rows("TIMES"))
    network = Network(
        name=findings.name,
        title=title,
        units=options.units,
        nodes=nodes,
        links=links,
        demands=demands,
        quality=Quality(np.zeros(len(links)), np.zeros(len(links)), np.zeros(len(tanks))),
        tanks=tanks,
        pumps=tuple(pumps.values()),
        valves=tuple(valves.values()),
        patterns=tuple(_one_turn(pattern, times.pattern_step) for pattern in catalogue.patterns),
        curves=catalogue.curves,
        controls=operation.controls(rows("CONTROLS")),
        rules=operation.rules(rows("RULES")),
        times=times,
        options=hydraulic,
    )
    network = with_quality(_with_map(network, rows), rows, options)
    if not np.isfinite(network.quality.wall_per_day).all():
        findings.raise_faults()  # a bad size or coefficient explains it better
        findings.refuse("ROUGHNESS CORRELATION fails where a pipe's roughness equals its diameter. Correct that pipe.")
    findings.raise_faults()
    notices = findings.notices()
    return replace(network, warnings=tuple(each.message for each in notices), notices=notices)


def _one_turn(pattern: Pattern, step_s: int) -> Pattern:
    """Tools often write hour 24 as well as hour 0. Taken as it stands, the pattern would slip by a step a day."""
    values, turn_s = pattern.multipliers, DAY_S if step_s < DAY_S else WEEK_S
    closes = len(values) > 2 and values[0] == values[-1] and (len(values) - 1) * step_s % turn_s == 0
    return Pattern(pattern.id, values[:-1], was_closed=True) if closes and len(set(values)) > 1 else pattern


def _with_map(network: Network, rows: Rows) -> Network:
    """Add coordinates, bends and tags. No result depends on them, so their faults are only warnings."""
    nodes, links = network.nodes, network.links
    for node, (x, y) in _points(rows("COORDINATES"), "node", nodes.index):
        nodes.x[node], nodes.y[node] = x, y
    bends: dict[int, list[tuple[float, float]]] = {}
    for link, point in _points(rows("VERTICES"), "link", links.index):
        bends.setdefault(link, []).append(point)
    tags = {"NODE": (nodes.index, list(nodes.tags)), "LINK": (links.index, list(links.tags))}
    for row in rows("TAGS"):
        index, values = tags.get(row.tokens[0].upper(), ({}, []))
        if row.text(1) in index:
            values[index[row.tokens[1]]] = " ".join(row.tokens[2:])
        else:
            row.warn("there is no node or link {}, so its tag was passed over", 1)
    return replace(
        network,
        nodes=replace(nodes, tags=tuple(tags["NODE"][1])),
        links=replace(links, tags=tuple(tags["LINK"][1]), bends={link: tuple(at) for link, at in bends.items()}),
    )


def _points(rows: Iterable[Row], what: str, index: Mapping[str, int]) -> Iterator[tuple[int, tuple[float, float]]]:
    for row in rows:
        try:
            x, y = float(row.tokens[1]), float(row.tokens[2])
        except (ValueError, IndexError):
            x = y = nan
        if row.tokens[0] not in index:
            row.warn(f"there is no {what} {{}}, so its point was passed over")
        elif isfinite(x) and isfinite(y):
            yield index[row.tokens[0]], (x, y)
        else:
            row.warn("the point of {} is not two numbers, and was passed over")
