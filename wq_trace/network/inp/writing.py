"""Write a Network as EPANET input, from the model's fields alone."""

from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np

from wq_trace.network.inp.nodes import MIXING_WORDS
from wq_trace.network.inp.options import RELATIVE_DIFFUSIVITY_ABOVE
from wq_trace.network.inp.quality import bulk_factor, wall_factor
from wq_trace.network.inp.syntax import quoted
from wq_trace.network.inp.writing_hydraulics import HydraulicSections, Line, Names, relative_or_absolute
from wq_trace.network.model import CHLORINE_DIFFUSIVITY_M2_S, Flags, LinkKind, Mixing, Network


def solver_input(network: Network, omit_nodes: Flags | None = None) -> str:
    """The hydraulics alone, in ASCII, with nodes, links and patterns named n0, l0, p0... by position.

    `omit_nodes` marks junctions to leave out, with their links and the controls and rule actions on either.
    A rule's condition on something left out is never true.
    """
    names = Names(
        nodes=[f"n{position}" for position in range(len(network.nodes))],
        links=[f"l{position}" for position in range(len(network.links))],
        patterns=[f"p{position}" for position in range(len(network.patterns))],
        curves={name: f"c{position}" for position, name in enumerate(_used_curves(network))},
        rules=[f"r{position}" for position in range(len(network.rules))],
    )
    silence = [("REPORT", f"{item} NO") for item in ("STATUS", "SUMMARY", "MESSAGES")]
    return _text(chain(HydraulicSections(network, names, omit_nodes).lines(), silence))


def inp_text(network: Network) -> str:
    """A complete input file, with the network's own ids, quality, tags and coordinates."""
    names = Names(
        nodes=[quoted(name) for name in network.nodes.ids],
        links=[quoted(name) for name in network.links.ids],
        patterns=[quoted(pattern.id) for pattern in network.patterns],
        curves={name: quoted(name) for name in network.curves},
        rules=["_".join(rule.id.split()) for rule in network.rules],
    )
    # A title line that began with a bracket would start a section.
    title = [("TITLE", line.strip().lstrip("[ \t")) for line in network.title.splitlines()]
    hydraulics = HydraulicSections(network, names, None).lines()
    return _text(chain(title, hydraulics, _quality(network, names), _map(network, names)))


def _text(lines: Iterable[Line]) -> str:
    parts: list[str] = []
    current = ""
    for section, line in lines:
        if section != current:
            parts.append(f"\n[{section}]" if parts else f"[{section}]")
            current = section
        parts.append(line)
    return "\n".join([*parts, "\n[END]\n"])


def _used_curves(network: Network) -> list[str]:
    used = {tank.volume_curve for tank in network.tanks}
    used |= {pump.head_curve for pump in network.pumps} | {valve.curve for valve in network.valves}
    return [name for name in network.curves if name in used]


def _quality(network: Network, names: Names) -> Iterator[Line]:
    quality, unit = network.quality, network.quality.file_unit_mg_l
    if quality.kind == "chemical":
        yield "OPTIONS", f"QUALITY {quoted(quality.substance or 'Chlorine')} {'mg/L' if unit == 1 else 'ug/L'}"
    elif quality.kind == "trace" and quality.substance in network.nodes.index:
        yield "OPTIONS", f"QUALITY TRACE {quoted(quality.substance)}"
    else:
        yield "OPTIONS", f"QUALITY {'AGE' if quality.kind == 'age' else 'NONE' if unit == 1 else 'NONE ug/L'}"
    diffusivity = relative_or_absolute(
        quality.diffusivity_m2_s, CHLORINE_DIFFUSIVITY_M2_S, RELATIVE_DIFFUSIVITY_ABOVE, network.units
    )
    yield "OPTIONS", f"DIFFUSIVITY {diffusivity:.15g}"
    for node in np.flatnonzero(~np.isnan(network.nodes.initial_quality)).tolist():
        yield "QUALITY", f"{names.nodes[node]} {network.nodes.initial_quality[node] / unit:.15g}"
    for source in quality.sources:
        strength = f"{source.strength / unit:.15g}{names.pattern(source.pattern)}"
        yield "SOURCES", f"{names.nodes[source.node]} {source.kind.name} {strength}"
    words = {mixing: word for word, mixing in MIXING_WORDS.items()}
    for tank in network.tanks:
        if tank.mixing != Mixing.MIXED:
            fraction = f" {tank.inlet_fraction:.15g}" if tank.mixing == Mixing.TWO_COMPARTMENT else ""
            yield "MIXING", f"{names.nodes[tank.node]} {words[tank.mixing]}{fraction}"
    yield from (("REACTIONS", line) for line in _reactions(network, names))


def _reactions(network: Network, names: Names) -> Iterator[str]:
    quality, unit = network.quality, network.quality.file_unit_mg_l
    yield f"ORDER BULK {quality.bulk_order:.15g}"
    yield f"ORDER TANK {quality.tank_order:.15g}"
    yield f"ORDER WALL {quality.wall_order}"
    if quality.limit_mg_l:
        yield f"LIMITING POTENTIAL {quality.limit_mg_l / unit:.15g}"
    pipes = np.flatnonzero(network.links.kind == LinkKind.PIPE)
    coefficients = {
        "BULK": quality.bulk_per_day[pipes] / bulk_factor(quality.bulk_order, unit) + 0.0,
        "WALL": quality.wall_per_day[pipes] / wall_factor(quality.wall_order, unit, network.units) + 0.0,
    }
    common = {}
    for word, values in coefficients.items():
        common[word] = values[0] if len(values) and (values == values[0]).all() else 0.0
        if common[word]:
            yield f"GLOBAL {word} {common[word]:.15g}"
        for position in np.flatnonzero(values != common[word]):
            yield f"{word} {names.links[pipes[position]]} {values[position]:.15g}"
    in_tanks = quality.tank_bulk_per_day / bulk_factor(quality.tank_order, unit) + 0.0
    for tank, value in zip(network.tanks, in_tanks, strict=True):
        if value != common["BULK"]:
            yield f"TANK {names.nodes[tank.node]} {value:.15g}"


def _map(network: Network, names: Names) -> Iterator[Line]:
    nodes, links = network.nodes, network.links
    for word, ids, tags in (("NODE", names.nodes, nodes.tags), ("LINK", names.links, links.tags)):
        yield from (("TAGS", f"{word} {name} {quoted(tag)}") for name, tag in zip(ids, tags, strict=True) if tag)
    for node in np.flatnonzero(np.isfinite(nodes.x) & np.isfinite(nodes.y)).tolist():
        yield "COORDINATES", f"{names.nodes[node]} {nodes.x[node]:.15g} {nodes.y[node]:.15g}"
    for link, points in links.bends.items():
        yield from (("VERTICES", f"{names.links[link]} {x:.15g} {y:.15g}") for x, y in points)
