"""Service pipes for every node: from the user's table, and from defaults where it is silent."""

from collections.abc import Mapping

import numpy as np

from wq_trace.errors import InputError
from wq_trace.hydraulics.service_pipes import ServicePipes
from wq_trace.network.model import Floats, Network, NodeKind
from wq_trace.notices import Notice, warning
from wq_trace.reading.cells import Cell, shown, text_of
from wq_trace.reading.headers import Headed, find_header, label_of
from wq_trace.reading.numbers import decimal_marks, parse_number
from wq_trace.reading.table import TableSource, read_table
from wq_trace.wording import count_of, some_of, suggestion

_RANGES = {
    "diameter_mm": (5, 2000),
    "length_m": (0.1, 10_000),
    "roughness_mm": (0, 20),
    "loss_sum": (0, 10_000),
    "connections": (0.001, 1e6),
    "tap_height_m": (-100, 500),
    "connection_flow_l_s": (0.001, 1000),
}
_COLUMNS = ("node", *list(_RANGES)[:-1])
# option -> what it sets, its default, and that in words
_DEFAULTS = {
    "service_diameter": ("diameter_mm", 20.0, "a diameter of {:g} mm"),
    "service_length": ("length_m", 20.0, "a length of {:g} m"),
    "service_roughness": ("roughness_mm", 1.0, "a roughness of {:g} mm"),
    "service_loss": ("loss_sum", 5.0, "a loss sum of {:g}"),
    "tap_height": ("tap_height_m", 5.0, "a tap {:g} m above the node"),
    "connection_flow": ("connection_flow_l_s", 0.3, "one open connection for each {:g} L/s of mean demand"),
}


def service_pipes_of(
    network: Network,
    mean_demand_m3_s: Floats,
    table: TableSource | None,
    options: Mapping[str, float | None],
    encoding: str | None,
) -> tuple[ServicePipes, list[Notice]]:
    """The pipes, and a note of every default that was used."""
    values = {column: np.full(len(network.nodes), np.nan) for column in _COLUMNS[1:]}
    notices = [] if table is None else _read_into(values, network, table, encoding)
    used, assumed = [], np.zeros(len(network.nodes), dtype=bool)
    for option, (column, default, words) in _DEFAULTS.items():
        given = options.get(option)
        value = _checked(column, default if given is None else given, f"Service pipes cannot have {given}", option)
        fill = np.full(len(network.nodes), value)
        if option == "connection_flow":
            column, fill = "connections", np.maximum(mean_demand_m3_s * 1000 / value, 1)
        missing = np.isnan(values[column])
        values[column][missing] = fill[missing]
        if (missing & (mean_demand_m3_s > 0)).any():
            assumed |= missing & (mean_demand_m3_s > 0)
            used.append(words.format(value))
    if used:
        names = network.nodes.names(assumed)
        message = f"Service pipes at {count_of(len(names), 'node')} take defaults: {', '.join(used)}. Give your own."
        notices.append(warning("service-pipes-assumed", message, "service_pipes", elements=names))
    if names := network.nodes.names(values["roughness_mm"] > values["diameter_mm"] / 4):
        message = f"A service pipe's roughness is over a quarter of its diameter at {some_of(names)}. Give both in mm."
        raise InputError(message, code="bad-service-pipes", elements=names)
    pipes = ServicePipes(
        diameter_m=values["diameter_mm"] / 1000,
        length_m=values["length_m"],
        roughness_m=values["roughness_mm"] / 1000,
        loss_sum=values["loss_sum"],
        connections=values["connections"],
        tap_height_m=values["tap_height_m"],
        viscosity_m2_s=network.options.viscosity_m2_s,
    )
    return pipes, notices


def _checked(column: str, value: float | None, where: str, *option: str) -> float:
    low, high = _RANGES[column]
    if value is None or not low <= value <= high:
        raise InputError(
            f"{where}. Give {column} as a number from {low:g} to {high:,.0f}.",
            *option,
            code="bad-setting" if option else "bad-service-pipes",
        )
    return float(value)


def _column_of(cell: Cell) -> str | None:
    """A header must name its unit, because inches or feet would pass for millimetres or metres."""
    label = label_of(text_of(cell))
    name = "".join(label.words) + label.unit
    if name in ("id", "nodeid", "junction"):
        return "node"
    return next((column for column in _COLUMNS if column.replace("_", "") == name), None)


def _positions(headed: Headed) -> tuple[dict[str, int], list[Notice]]:
    place, positions, unread = headed.table.place(headed.header.line), dict[str, int](), []
    for position, cell in enumerate(headed.header.cells):
        column = _column_of(cell)
        if column in positions:
            raise InputError(f"{place}: two columns give {column}. Remove one.", code="bad-service-pipes")
        if column is not None:
            positions[column] = position
        elif meant := [name for name in _COLUMNS[1:] if name.split("_")[0] in label_of(text_of(cell)).words]:
            raise InputError(
                f"{place}: {shown(cell)} is not a known column. Call it {meant[0]}, in that unit.",
                code="bad-service-pipes",
            )
        elif cell != "":
            unread.append(shown(cell))
    message = f"{place}: these columns were not read: {some_of(unread)}."
    return positions, [warning("columns-not-read", message)] if unread else []


def _read_into(values: dict[str, Floats], network: Network, source: TableSource, encoding: str | None) -> list[Notice]:
    table, nodes = read_table(source, encoding), network.nodes
    headed = find_header(table, lambda row: len({_column_of(cell) for cell in row.cells} - {None}))
    positions, notices = _positions(headed) if headed else ({}, [])
    if headed is None or "node" not in positions or len(positions) < 2 or not headed.body:
        raise InputError(
            f"{table.name} has no service pipes. Give a column node, any of {', '.join(_COLUMNS[1:])}, "
            "and a row for each node.",
            code="bad-service-pipes",
        )
    node_at, lines = positions.pop("node"), dict[int, int]()
    cells = ([(row.line, row.at(at)) for row in headed.body] for at in positions.values())
    marks = decimal_marks(table, cells, remedy="Write it with fewer or more than three decimals, and no separator.")
    for row in headed.body:
        place, name = table.place(row.line), text_of(row.at(node_at))
        if misfit := headed.misfit(row):
            raise InputError(f"{place}: {misfit}.", code="bad-service-pipes")
        node = nodes.index.get(name)
        if node is None or nodes.kind[node] != NodeKind.JUNCTION:
            hint = suggestion(name[:200], nodes.ids) if node is None else ""
            raise InputError(
                f"{place}: {network.name} has no junction {shown(name)}. Correct or remove it.{hint}",
                code="bad-service-pipes",
            )
        if lines.setdefault(node, row.line) != row.line:
            raise InputError(
                f"{place}: {shown(name)} is on line {lines[node]} too. Keep one row for each node.",
                code="bad-service-pipes",
            )
        for (column, at), mark in zip(positions.items(), marks, strict=True):
            if (cell := row.at(at)) != "":
                values[column][node] = _checked(column, parse_number(cell, mark), f"{place} has {shown(cell)}")
    return notices
