"""Tell an EPANET file from node and pipe tables, and read either."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, TypeAlias

from wq_trace.network.inp import reader as inp
from wq_trace.network.model import Network

NetworkSource: TypeAlias = str | os.PathLike[str] | Sequence[Any]
_TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".ods")


def read_network(path: NetworkSource, encoding: str | None = None) -> Network:
    """Read an EPANET input file, or node and pipe tables: a workbook, a folder, one of two CSV files, or a pair of
    DataFrames. One InputError lists the faults by line.
    """
    return read_with_notes(path, encoding)[0]


def read_with_notes(source: NetworkSource, encoding: str | None = None) -> tuple[Network, list[str]]:
    """The notes say how the columns of tables were read."""
    if isinstance(source, str | os.PathLike) and not _names_tables(source):
        return inp.read_network(source, encoding), []
    from wq_trace.network.tables.reader import read_network_tables  # brings in pandas

    return read_network_tables(source, encoding)


def _names_tables(path: str | os.PathLike[str]) -> bool:
    suffix = Path(path).suffix.lower()
    if suffix == ".txt":
        from wq_trace.network.tables.finding import named_for

        kind, other_words = named_for(Path(path).stem)
        return bool(kind) and not other_words
    return suffix in _TABLE_SUFFIXES or os.path.isdir(path)  # noqa: PTH112  (Path.is_dir raises on a name too long)
