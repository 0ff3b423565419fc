"""Assemble junctions, reservoirs, tanks and demands."""

from collections.abc import Iterable
from dataclasses import replace
from math import nan

import numpy as np

from wq_trace.network.inp.catalogue import Catalogue
from wq_trace.network.inp.rows import Row, Rows, vocabulary
from wq_trace.network.model import NONE, Demands, Mixing, NodeKind, Nodes, Tank

MIXING_WORDS = {"MIXED": Mixing.MIXED, "2COMP": Mixing.TWO_COMPARTMENT, "FIFO": Mixing.FIFO, "LIFO": Mixing.LIFO}


def register(row: Row, what: str, index: dict[str, int]) -> bool:
    """Give the row's id the next position, unless it is taken."""
    name = row.tokens[0]
    if name in index:
        row.refuse(f"the {what} id {row.quoted(0)} is used twice. Rename or remove one of them.")
        return False
    if not name:
        row.refuse(f"a {what} has an empty id. Give it a name.")
    index[name] = len(index)
    return True


def read_nodes(rows: Rows, catalogue: Catalogue, default_pattern: str) -> tuple[Nodes, Demands, tuple[Tank, ...]]:
    """Nodes come back without their quality, coordinates and tags."""
    patterns = catalogue.pattern_index
    default = patterns.get(default_pattern, NONE)
    index: dict[str, int] = {}
    elevation: list[float] = []
    demands: list[tuple[int, float, int]] = []
    for row in rows("JUNCTIONS"):
        if register(row, "node", index):
            demands.append((len(elevation), row.number(2, "demand", default=0.0), row.pattern(3, patterns, default)))
            elevation.append(row.number(1, "elevation", default=0.0))
    junction_count = len(index)

    head_pattern = [NONE] * junction_count
    tanks: dict[int, Tank] = {}
    for row in sorted([*rows("RESERVOIRS"), *rows("TANKS")], key=_is_tank):
        if not register(row, "node", index):
            continue
        node, is_short = len(elevation), len(row.tokens) <= 3
        elevation.append(row.number(1, "head" if is_short else "elevation"))
        head_pattern.append(_head_pattern(row, catalogue) if is_short else NONE)
        if _is_tank(row):
            tanks[node] = _tank(row, node, catalogue)
        elif not is_short:
            elevation[node] += row.number(2, "initial level", 0)
            row.warn("{} has no diameter, so it is a reservoir, as in EPANET")
    _set_mixing(rows("MIXING"), index, tanks)

    count = len(index)
    kind = np.full(count, NodeKind.RESERVOIR, np.int32)
    kind[:junction_count] = NodeKind.JUNCTION
    kind[list(tanks)] = NodeKind.TANK
    emitter = np.zeros(count)
    for row in rows("EMITTERS"):
        if (node := _junction(row, index, junction_count)) != NONE:
            emitter[node] = row.number(1, "emitter coefficient", 0)

    listed = [
        (node, row.number(1, "demand"), row.pattern(2, patterns, default))
        for row in rows("DEMANDS")
        if not is_multiplier(row, index) and (node := _junction(row, index, junction_count)) != NONE
    ]
    # A junction's lines in [DEMANDS] replace its demand in [JUNCTIONS].
    replaced = {demand[0] for demand in listed}
    table = np.array([demand for demand in demands if demand[0] not in replaced] + listed).reshape(-1, 3)
    table = table[np.argsort(table[:, 0], kind="stable")]

    nodes = Nodes(
        ids=tuple(index),
        kind=kind,
        elevation_m=np.array(elevation) * catalogue.units.length_m,
        head_pattern=np.array(head_pattern, np.int32),
        emitter=emitter,
        initial_quality=np.full(count, nan),
        x=np.full(count, nan),
        y=np.full(count, nan),
        tags=("",) * count,
    )
    base_m3_s = table[:, 1] * catalogue.units.flow_m3_s
    return nodes, Demands(table[:, 0].astype(np.int32), base_m3_s, table[:, 2].astype(np.int32)), tuple(tanks.values())


def _head_pattern(row: Row, catalogue: Catalogue) -> int:
    """Some exporters name a reservoir's pattern after the reservoir, but refer to it by its asset name.

    That pattern is taken only if it stays near 1, as a water level does and a demand does not.
    """
    patterns, name = catalogue.pattern_index, row.tokens[0]
    if row.text(2) not in ("", "*") and row.text(2) not in patterns and name in patterns and not name.isdigit():
        values = catalogue.patterns[patterns[name]].multipliers
        if all(abs(value - 1) <= 0.1 for value in values):
            row.warn(f"there is no pattern {row.quoted(2)}, so reservoir {{}} follows the pattern with its own id")
            return patterns[name]
    return row.pattern(2, patterns)


def is_multiplier(row: Row, nodes: dict[str, int]) -> bool:
    """Up to EPANET 2.2, [DEMANDS] may hold a line such as MULTIPLY 1.2."""
    return row.tokens[0] not in nodes and row.tokens[0].upper().startswith("MULT")


def _junction(row: Row, index: dict[str, int], junction_count: int) -> int:
    node = row.find(0, "node", index)
    if node >= junction_count:
        row.warn("{} is not a junction, so the line was passed over")
        return NONE
    return node


def _is_tank(row: Row) -> bool:
    return len(row.tokens) > 3 and not (row.is_number(5) and float(row.tokens[5]) == 0)


def _tank(row: Row, node: int, catalogue: Catalogue) -> Tank:
    if not row.has(6, "id, elevation, initial level, minimum level, maximum level, diameter"):
        return Tank(node, nan, nan, nan, nan)
    names = ("initial level", "minimum level", "maximum level", "diameter")
    initial, low, high, diameter = (row.number(column, name, 0) for column, name in enumerate(names, 2))
    if initial < low or initial > high:
        row.refuse(
            f"the levels of tank {row.quoted(0)} are out of order (minimum {low:g}, initial {initial:g}, "
            f"maximum {high:g}). Put the initial level between the other two."
        )
    curve = catalogue.curve(row, 7) if row.text(7) not in ("", "*") else None
    if curve is not None:
        levels, volumes = np.array(catalogue.curves[curve]).T
        if len(levels) < 2 or levels[0] > low + 1e-6 or levels[-1] < high - 1e-6:
            row.refuse(f"the volume curve {row.quoted(7)} is too short. Extend it over levels {low:g} to {high:g}.")
        elif volumes[-1] <= volumes[0] or (np.diff(volumes) < 0).any():
            row.refuse(f"the volume curve {row.quoted(7)} does not rise with the level. Correct its volumes.")
    overflows = len(row.tokens) > 8 and row.keyword(8, "overflow setting", vocabulary("YES NO")) == "YES"
    metres = catalogue.units.length_m
    volume_m3 = row.number(6, "minimum volume", 0, default=0.0) * metres**3
    return Tank(node, initial * metres, low * metres, high * metres, diameter * metres, volume_m3, curve, overflows)


def _set_mixing(rows: Iterable[Row], index: dict[str, int], tanks: dict[int, Tank]) -> None:
    for row in rows:
        node = row.find(0, "tank", index)
        if node not in tanks:
            row.warn("{} is not a tank, so the line was passed over")
        elif len(row.tokens) > 1 and (word := row.keyword(1, "mixing model", {name: name for name in MIXING_WORDS})):
            fraction = (row.number(2, "inlet fraction", 0, default=1.0) or 1.0) if word == "2COMP" else 1.0
            if fraction > 1:
                row.refuse(f"the inlet fraction of {row.quoted(0)} is {row.quoted(2)}. Give a number from 0 to 1.")
            tanks[node] = replace(tanks[node], mixing=MIXING_WORDS[word], inlet_fraction=fraction)
