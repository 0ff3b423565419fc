"""Read a network from tables of nodes and pipes: turn their rows into those of an .inp file, for the assembler."""

import os
import re
from collections.abc import Iterator
from pathlib import Path

from wq_trace.network.inp.assembly import assemble
from wq_trace.network.inp.rows import Findings, Place, Row
from wq_trace.network.model import Network
from wq_trace.network.tables.columns import Columns
from wq_trace.network.tables.finding import TablesSource, find_parts
from wq_trace.network.tables.headers import MACHINES, NODE_KINDS, QUANTITIES, STATUSES, US_UNITS, keyword
from wq_trace.reading import cells

_USUAL_HAZEN_WILLIAMS = "110"
_TOTALS = {"total", "totals", "sum", "summe", "gesamt", "somme", "suma", "合計", "計"}
_NOT_IN_NAMES = re.compile(r'[;"\x00-\x1f]')
_EXAMPLES = {"start": "from", "end": "to", "length": "length_m", "diameter": "diameter_mm", "demand": "demand_l_s"}


class _TableFindings(Findings):
    """A place names its own file, because there may be several."""

    def _located(self, place: Place, message: str) -> str:
        return f"{place or self.name}: {message}"


def read_network_tables(source: TablesSource, encoding: str | None = None) -> tuple[Network, list[str]]:
    """The network, and notes on how its columns were read."""
    name = os.fspath(source) if isinstance(source, str | os.PathLike) else "network"
    findings = _TableFindings(name)
    parts = find_parts(source, encoding, findings)
    is_us = any(each.unit in US_UNITS and each.role in QUANTITIES for part in parts for each in part.headers)
    tables = [Columns(part, is_us, findings) for part in parts]
    for columns in tables:
        _check_columns(columns, findings)
    formulas = {columns.headloss or "H-W" for columns in tables if columns.part.holds == "pipes"}
    if len(formulas) > 1:
        findings.refuse("its pipe tables have different kinds of roughness. Use one kind.")
    if any(_missing(columns) for columns in tables):
        findings.raise_faults()  # every row would repeat the fault
    sections = _Sections(findings)
    for option in (("UNITS", "LPS"), ("HEADLOSS", min(formulas)), ("QUALITY", "Chlorine", "mg/L")):
        sections.add("OPTIONS", name, *option)
    for columns in tables:
        sections.add_table(columns)
    return assemble(sections.rows, findings, Path(name).stem), [columns.note() for columns in tables]


def _missing(columns: Columns) -> list[str]:
    needed = ["id"] + ["demand"] * (columns.part.kind in ("", "junction"))
    if columns.part.holds == "pipes":
        needed = ["id", "start", "end", "length", "diameter"]
    return [role for role in needed if role not in columns.at]


def _check_columns(columns: Columns, findings: Findings) -> None:
    part = columns.part
    for role in _missing(columns):
        header = _EXAMPLES.get(role, role)
        findings.refuse(f"no column gives the {role}. Head one {header}. Columns: {part.headed.listing()}.", part.place)
    if any("guessed" in note for note in part.headed.table.notes):
        findings.warn(part.headed.table.notes[-1].rstrip("."), part.headed.table.name, cures=["encoding"])


class _Sections:
    def __init__(self, findings: Findings) -> None:
        self._findings = findings
        self._rows: dict[str, list[tuple[str, tuple[str, ...]]]] = {}

    def add(self, section: str, place: str, *tokens: str) -> None:
        self._rows.setdefault(section, []).append((place, tokens))

    def rows(self, section: str) -> Iterator[Row]:
        return (Row(list(tokens), place, section, self._findings) for place, tokens in self._rows.get(section, ()))

    def add_table(self, columns: Columns) -> None:
        headed = columns.part.headed
        add_row = self._pipe if columns.part.holds == "pipes" else self._node
        for row in headed.body:
            place, name = headed.table.place(row.line), columns.text(row, "id")
            if misfit := headed.misfit(row):
                self._findings.refuse(f"{misfit}.", place)
            if _NOT_IN_NAMES.search(name):
                self._findings.refuse(f"the id {name[:60]!r} has a semicolon, quote or line break. Rename it.", place)
            if row is headed.body[-1] and keyword(name) in _TOTALS and not columns.text(row, "start"):
                self._findings.warn("{} was taken for a row of totals, and passed over", place, name)
            elif name or any(columns.text(row, role) for role in columns.at):
                add_row(columns, row, place, name)

    def _node(self, columns: Columns, row: cells.Row, place: str, name: str) -> None:
        kind, warn = self._kind(columns, row, place, name), self._findings.warn
        if kind == "junction":
            if not columns.text(row, "elevation"):
                warn("{} has no elevation, so 0 was assumed, which affects only its pressure", place, name)
            if columns.text(row, "head"):
                warn("{} is a junction, so its head was passed over", place, name)
            self.add("JUNCTIONS", place, name, *(columns.token(row, role, "0") for role in ("elevation", "demand")))
        elif kind == "reservoir":
            role = "head" if columns.text(row, "head") else "elevation"
            if role == "elevation":
                warn("reservoir {} has no head, so its elevation was taken as its water level", place, name)
            self.add("RESERVOIRS", place, name, columns.token(row, role))
        else:
            self._tank(columns, row, place, name)
        if kind != "junction" and columns.value(row, "demand"):
            warn("{} is not a junction, so its demand was passed over", place, name)
        if chlorine := columns.token(row, "chlorine"):
            self.add("QUALITY", place, name, chlorine)
            if kind == "junction" and (columns.value(row, "demand") or 0) < 0:
                self.add("SOURCES", place, name, "CONCEN", chlorine)
        if any(point := [columns.token(row, axis) for axis in "xy"]):
            self.add("COORDINATES", place, name, *point)

    def _kind(self, columns: Columns, row: cells.Row, place: str, name: str) -> str:
        if written := columns.text(row, "kind"):
            if (kind := NODE_KINDS.get(keyword(written))) is None:
                self._findings.refuse(f"{written[:60]!r} is no kind of node. Use junction, reservoir or tank.", place)
            return kind or "junction"
        if columns.part.kind in ("reservoir", "tank"):
            return columns.part.kind
        if columns.value(row, "max_level"):
            self._findings.warn("{} has levels and no kind, so it was taken as a tank", place, name)
            return "tank"
        if columns.value(row, "head") and not columns.value(row, "demand"):
            self._findings.warn("{} has a head and no kind, so it was taken as a reservoir", place, name)
            return "reservoir"
        return "junction"

    def _tank(self, columns: Columns, row: cells.Row, place: str, name: str) -> None:
        roles = ("elevation", "level", "min_level", "max_level", "tank_diameter")
        tokens = [columns.token(row, role, "0" if role == "min_level" else "") for role in roles]
        lacking = [role for role, token in zip(roles, tokens, strict=True) if not token]
        if lacking or columns.value(row, "tank_diameter") == 0:
            wanted = ", ".join(lacking or ["tank_diameter"])
            self._findings.refuse(f"tank {name[:60]!r} has no {wanted}. Add that, or make it a reservoir.", place)
            self.add("RESERVOIRS", place, name, "0")  # so that its pipes report no second fault
        else:
            self.add("TANKS", place, name, *tokens)

    def _pipe(self, columns: Columns, row: cells.Row, place: str, name: str) -> None:
        if (kind := columns.text(row, "kind")) and keyword(kind) in MACHINES:
            self._findings.refuse(f"{name[:60]!r} is a {kind}, but tables hold only pipes. Use an EPANET file.", place)
            return
        roughness = columns.token(row, "roughness")
        if not roughness and columns.headloss in (None, "H-W"):
            roughness = _USUAL_HAZEN_WILLIAMS
            self._findings.warn(f"{{}} has no roughness, so Hazen-Williams C = {roughness} was assumed", place, name)
        status = columns.text(row, "status")
        self.add(
            "PIPES",
            place,
            name,
            *(columns.text(row, end) for end in ("start", "end")),
            *(columns.token(row, size) for size in ("length", "diameter")),
            roughness,
            columns.token(row, "minor_loss", "0"),
            STATUSES.get(keyword(status), status) if status else "OPEN",
        )
        if tag := _NOT_IN_NAMES.sub(" ", columns.text(row, "tag")).split():
            self.add("TAGS", place, "LINK", name, *tag)
