"""Assemble [QUALITY], [SOURCES] and [REACTIONS], in milligrams and metres."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import replace
from math import nan

import numpy as np

from wq_trace.network.inp.catalogue import IdRanges
from wq_trace.network.inp.options import Options
from wq_trace.network.inp.rows import Row, Rows, vocabulary
from wq_trace.network.model import NONE, Floats, LinkKind, Network, Quality, Source, SourceKind
from wq_trace.network.units import Units

_REACTION_WORDS = vocabulary("ORDER GLOBal BULK WALL TANK LIMITing ROUGhness")
_SOURCE_KINDS = {name: name for name in SourceKind.__members__}
_HIGHEST_ORDER = 20
_MICROGRAMS = re.compile(r"\W?(ug|.?μg|mcg|mi[ck]ro|ppb|мкг|mg/m3)")  # A wrong encoding puts a letter before µ.
_MILLIGRAMS = re.compile(r"\W?(mg|milli|ppm|мг|g/m3)")


def bulk_factor(order: float, unit_mg_l: float) -> float:
    """From the file's bulk coefficient to the model's. A negative order means Michaelis-Menten kinetics."""
    return -(unit_mg_l ** (1 - max(order, 0)))


def wall_factor(order: int, unit_mg_l: float, units: Units) -> float:
    """From the file's wall coefficient to the model's."""
    return -(units.length_m if order == 1 else unit_mg_l / units.length_m**2)


def with_quality(network: Network, rows: Rows, options: Options) -> Network:
    quality = _substance(network.quality, options.quality)
    quality = _reactions(rows("REACTIONS"), network, quality)
    sources = _sources(rows("SOURCES"), network, quality.file_unit_mg_l)
    initial = _initial_quality(rows("QUALITY"), network) * quality.file_unit_mg_l
    return replace(
        network,
        nodes=replace(network.nodes, initial_quality=initial),
        quality=replace(quality, sources=sources, diffusivity_m2_s=options.diffusivity_m2_s),
    )


def _substance(quality: Quality, row: Row | None) -> Quality:
    if row is None:
        return quality
    word = row.text(1).upper()
    if word == "AGE":
        return replace(quality, kind="age")
    if word == "TRACE":
        return replace(quality, kind="trace", substance=row.text(2))
    tokens = [unicodedata.normalize("NFKC", token).casefold() for token in row.tokens]
    units = [at for at in range(2, len(tokens)) if _MICROGRAMS.match(tokens[at]) or _MILLIGRAMS.match(tokens[at])]
    if units and _MICROGRAMS.match(tokens[units[-1]]):
        quality = replace(quality, file_unit_mg_l=1e-3)
    elif len(tokens) > 2 and not units:
        row.warn(f"the quality unit {row.quoted(len(tokens) - 1)} is neither mg/L nor ug/L, and was taken as mg/L")
    if word == "NONE":
        return quality
    name = row.tokens[1 : units[-1] if units else None]
    name = name[:1] + [each for each in name[1:] if "/" not in each]
    return replace(quality, kind="chemical", substance=" ".join(name[word == "CHEMICAL" and len(name) > 1 :]))


def _initial_quality(rows: Iterable[Row], network: Network) -> Floats:
    values = np.full(len(network.nodes), nan)
    ranges = IdRanges(network.nodes.index)
    for row in rows:
        if len(row.tokens) > 2:
            values[ranges.between(row, 0)] = row.number(2, "initial quality", 0)
        elif len(row.tokens) == 2 and (node := row.find(0, "node", network.nodes.index)) != NONE:
            values[node] = row.number(1, "initial quality", 0)
    return values


def _sources(rows: Iterable[Row], network: Network, unit_mg_l: float) -> tuple[Source, ...]:
    patterns = {pattern.id: position for position, pattern in enumerate(network.patterns)}
    sources = {}
    for row in rows:
        node = row.find(0, "node", network.nodes.index)
        column = 1 if row.is_number(1) else 2  # the type may be left out
        kind = row.keyword(1, "source type", _SOURCE_KINDS) if column == 2 else "CONCEN"
        if node in sources:
            row.warn("{} has more than one source, and the last one holds")
        if kind:
            strength = row.number(column, "source strength", 0) * unit_mg_l
            sources[node] = Source(node, SourceKind[kind], strength, row.pattern(column + 1, patterns))
    return tuple(sources.values())


def _reactions(rows: Iterable[Row], network: Network, quality: Quality) -> Quality:
    links = network.links
    tank_index = {network.nodes.ids[tank.node]: position for position, tank in enumerate(network.tanks)}
    indexes = {"BULK": links.index, "WALL": links.index, "TANK": tank_index}
    ranges = {word: IdRanges(index) for word, index in indexes.items()}
    own = {word: np.full(len(index), nan) for word, index in indexes.items()}
    given: dict[str, float] = {}
    for row in rows:
        word = row.keyword(0, "reaction keyword", _REACTION_WORDS)
        if not word or not row.has(3, "two words and a value, such as GLOBAL BULK -0.5 or WALL P1 -0.1"):
            continue
        value = row.number(len(row.tokens) - 1, "value")
        if word in own:
            if len(row.tokens) > 3:
                own[word][ranges[word].between(row, 1)] = value
            elif row.tokens[1] in indexes[word]:
                own[word][indexes[word][row.tokens[1]]] = value
            else:
                row.warn("there is no pipe or tank {}, so its coefficient was passed over", 1)
            continue
        if word in ("ORDER", "GLOBAL"):
            word += " " + row.keyword(1, "reaction", vocabulary("BULK WALL TANK" if word == "ORDER" else "BULK WALL"))
        if word == "ORDER WALL" and value not in (0, 1):
            row.refuse(f"the wall order is {row.quoted(2)}. Give 0 or 1.")
        elif word.startswith("ORDER") and value > _HIGHEST_ORDER:
            row.refuse(f"the reaction order is {row.quoted(2)}. Give a small number such as 1 or 2.")
        else:
            given[word] = value

    def filled(word: str, default: Floats | float) -> Floats:
        return np.where(np.isnan(own[word]), default, own[word])

    unit, bulk = quality.file_unit_mg_l, given.get("GLOBAL BULK", 0.0)
    wall = _correlated_wall(network, given["ROUGHNESS"]) if given.get("ROUGHNESS") else given.get("GLOBAL WALL", 0.0)
    bulk_order, tank_order = given.get("ORDER BULK", 1.0), given.get("ORDER TANK", 1.0)
    wall_order = int(given.get("ORDER WALL", 1))
    is_pipe = links.kind == LinkKind.PIPE
    # Adding 0.0 turns -0.0 into 0.0.
    return replace(
        quality,
        bulk_per_day=np.where(is_pipe, filled("BULK", bulk), 0) * bulk_factor(bulk_order, unit) + 0.0,
        wall_per_day=np.where(is_pipe, filled("WALL", wall), 0) * wall_factor(wall_order, unit, network.units) + 0.0,
        tank_bulk_per_day=filled("TANK", bulk) * bulk_factor(tank_order, unit) + 0.0,
        bulk_order=bulk_order,
        tank_order=tank_order,
        wall_order=wall_order,
        limit_mg_l=given.get("LIMITING", 0.0) * unit,
    )


def _correlated_wall(network: Network, factor: float) -> Floats:
    """EPANET divides the file's own numbers for roughness and diameter, whatever their units."""
    roughness = network.links.roughness
    with np.errstate(all="ignore"):
        if network.options.headloss == "H-W":
            return factor / roughness
        if network.options.headloss == "D-W":
            return factor / np.abs(np.log(roughness * network.units.diameter_m / network.links.diameter_m))
    return factor * roughness
