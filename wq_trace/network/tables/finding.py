"""Find the node and pipe tables among files, sheets or DataFrames, and the columns in each."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from wq_trace.errors import InputError
from wq_trace.network.inp.rows import Findings
from wq_trace.network.tables.headers import TABLE_NAMES, Header, header_of, unit_in, words_of
from wq_trace.reading.cells import Row, shown, text_of
from wq_trace.reading.headers import ROWS_TO_SEARCH, Headed
from wq_trace.reading.table import Table, TableSource, is_workbook, read_table, read_tables
from wq_trace.wording import some_of

TablesSource: TypeAlias = str | os.PathLike[str] | Sequence[TableSource]
_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")
_EXAMPLES = {"nodes": "id,kind,elevation_m,demand_l_s,head_m", "pipes": "id,from,to,length_m,diameter_mm,roughness"}


@dataclass(frozen=True, eq=False)
class Part:
    """A table of nodes or of pipes."""

    holds: str  # "nodes" or "pipes"
    kind: str  # what its name says its rows are: junction, reservoir, tank, pipe or ""
    headed: Headed
    headers: tuple[Header, ...]

    @property
    def place(self) -> str:
        return self.headed.table.place(self.headed.header.line)


def find_parts(source: TablesSource, encoding: str | None, findings: Findings) -> list[Part]:
    parts = []
    for kind, table in _tables(source, encoding):
        holds = "pipes" if kind == "pipe" else "nodes"
        if kind == "machine":
            if len(table.rows) > 1:
                findings.refuse("pumps and valves cannot be read from tables. Use an EPANET file.", table.place(1))
        elif part := _part(table, holds, kind) if kind else _by_headers(table):
            parts.append(part)
        elif kind:
            first = max(table.rows[:20], key=lambda row: row.filled)
            findings.refuse(
                f"no header was recognised in {some_of(list(map(shown, first.cells)), 8)}. "
                f"Add one such as {_EXAMPLES[holds]}.",
                table.place(first.line),
            )
        else:
            findings.warn(f"sheet {table.sheet!r} holds neither nodes nor pipes, and was passed over")
    findings.raise_faults()
    for holds, example in _EXAMPLES.items():
        if not any(part.holds == holds for part in parts):
            findings.refuse(f"there is no table of {holds}. Add a sheet or CSV file called {holds}, headed {example}.")
    findings.raise_faults()
    return parts


def named_for(name: str) -> tuple[str, tuple[str, ...]]:
    """What a file's or sheet's name says it holds, and the name's other words."""
    words = words_of(name)
    for at in reversed(range(len(words))):
        if kind := TABLE_NAMES.get(words[at]):
            return kind, (*words[:at], *words[at + 1 :])
    return "", tuple(words)


def _tables(source: TablesSource, encoding: str | None) -> list[tuple[str, Table]]:
    if not isinstance(source, str | os.PathLike):
        if not isinstance(source, list | tuple) or len(source) != 2:
            raise InputError("A network is a file, a folder or a pair of tables. Give tables as (nodes, pipes).")
        tables = [read_table(each, encoding) for each in source]
        for at, name in enumerate(_EXAMPLES):
            if isinstance(source[at], pd.DataFrame):
                tables[at] = replace(tables[at], name=f"DataFrame of {name}")
        return list(zip(("junction", "pipe"), tables, strict=True))
    path = Path(source)
    if is_workbook(path):
        sheets = list(read_tables(source))
        if len(sheets) > 1 or not named_for(path.stem)[0]:
            named = [(named_for(sheet.sheet or ""), sheet) for sheet in sheets]
            return [("" if rest else kind, sheet) for (kind, rest), sheet in named]
    return [(named_for(file.stem)[0], read_table(file, encoding)) for file in _files(path, encoding)]


def _files(path: Path, encoding: str | None) -> list[Path]:
    """The tables whose names differ only in what they hold, such as town_nodes.csv and town_pipes.csv."""
    is_folder = path.is_dir()
    if not is_folder and not path.is_file():
        read_table(path, encoding)  # says what is wrong
    sets: dict[tuple[str, ...], dict[Path, str]] = {}
    try:
        files = sorted((path if is_folder else path.parent).iterdir())
    except OSError as error:
        raise InputError(f"The folder of {path} cannot be listed ({error.strerror}). Copy the tables out.") from None
    for file in files:
        kind, rest = named_for(file.stem)
        if kind and file.suffix.lower() in _SUFFIXES and not file.name.startswith(("~$", ".")) and file.is_file():
            sets.setdefault((file.suffix.lower(), *rest), {})[file] = kind
    whole = [list(each) for each in sets.values() if {"junction", "pipe"} <= set(each.values())]
    if not is_folder:
        whole = [each for each in whole if any(file.samefile(path) for file in each)]
    if len(whole) > 1:
        raise InputError(f"{path} holds several networks. Name one: {some_of([each[0].name for each in whole])}.")
    if not whole:
        problem = "is a folder without both tables" if is_folder else "is one table, and a network needs two"
        raise InputError(
            f"{path} {problem}. Put nodes.csv and pipes.csv in one folder, or give an EPANET .inp file.",
            code="not-a-network",
        )
    return whole[0]


def _by_headers(table: Table) -> Part | None:
    for holds, telling in (("pipes", {"start", "end", "length"}), ("nodes", {"id", "demand"})):
        if (part := _part(table, holds, "")) and telling <= {header.role for header in part.headers}:
            return part
    return None


def _part(table: Table, holds: str, kind: str) -> Part | None:
    head = table.rows[:ROWS_TO_SEARCH]
    scores = [len({header_of(cell, holds).role for cell in row.cells[:500]} - {""}) for row in head]
    if max(scores) < 2:
        return None
    at = scores.index(max(scores))
    header, body = table.rows[at], table.rows[at + 1 :]
    repeats = {header.cells}
    if body and _holds_units(units := body[0]):
        repeats.add(units.cells)
        below = (text_of(units.at(column)).strip("()[]-") for column in range(len(header.cells)))
        cells = (f"{cell} ({unit})" if unit else cell for cell, unit in zip(header.cells, below, strict=True))
        header = Row(header.line, tuple(cells))
    headed = Headed(table, table.rows[:at], header, tuple(row for row in body if row.cells not in repeats))
    return Part(holds, kind, headed, tuple(header_of(cell, holds) for cell in header.cells))


def _holds_units(row: Row) -> bool:
    texts = [text for cell in row.cells if (text := text_of(cell).strip("()[]-"))]
    return 2 * sum(bool(unit_in(text)) for text in texts) > len(texts) and not any(t[0].isdigit() for t in texts)
