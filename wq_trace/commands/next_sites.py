"""Where to sample next."""

import os
from collections.abc import Sequence
from dataclasses import replace
from numbers import Integral
from typing import Any

import pandas as pd

from wq_trace.advice.next_sites.answer import GOALS, advise_sites
from wq_trace.answers.answer import Answer
from wq_trace.commands.answering import delivered
from wq_trace.commands.calibrate import TableLike, read_campaigns, take_sample_options
from wq_trace.commands.inputs import NetworkLike, read_inputs
from wq_trace.errors import InputError
from wq_trace.network import Network
from wq_trace.reading.cells import IdFinder, shown, text_of
from wq_trace.reading.headers import ROWS_TO_SEARCH, label_of
from wq_trace.reading.table import read_table
from wq_trace.report.folder import FilePath
from wq_trace.samples import Samples
from wq_trace.settings import Study
from wq_trace.simulation.routes import find_node
from wq_trace.wording import suggestion

_MOST_SITES = 200
_NODE_HEADERS = ("node", "node id", "nodes", "junction", "junction id", "site", "site id", "sites", "id")


def next_sites(
    network: NetworkLike,
    *samples: TableLike | Samples | Sequence[TableLike | Samples],
    count: int = 8,
    goal: str = "spread",
    reachable: Sequence[str] | TableLike | None = None,
    first_hour: float = 8,
    last_hour: float = 17,
    out: FilePath | None = None,
    study: Study = None,
    encoding: str | None = None,
    **options: Any,
) -> Answer:
    """The `count` sites and clock hours at which to sample, given past `samples`.

    `goal` is "spread" (over age, source and kind of pipe), "map" (its least uncertainty) or "compliance".
    `reachable` is a list or a table of node ids. `options` are as for `calibrate`: settings, and how to read samples.
    """
    if not isinstance(count, Integral) or not 1 <= int(count) <= _MOST_SITES:
        message = f"The count is {count}, but it must be a whole number from 1 to {_MOST_SITES}."
        raise InputError(message, "count", code="bad-setting")
    if goal not in GOALS:
        raise InputError(
            f"The goal is {goal!r}, but it must be one of: {', '.join(GOALS)}.", "goal", code="bad-setting"
        )
    if not 0 <= first_hour <= last_hour <= 24:
        message = f"The hours are {first_hour:g} to {last_hour:g}. Give hours from 0 to 24, the earlier first."
        raise InputError(message, "first_hour", "last_hour", code="bad-setting")
    given = [table for each in samples for table in (each if isinstance(each, list | tuple) else [each])]
    tables = [each for each in given if not isinstance(each, Samples)]
    reading = take_sample_options(options, encoding)
    model, settings = read_inputs(network, study, options, encoding, out)
    read = [each for each in given if isinstance(each, Samples)] + read_campaigns(tables, model, reading)
    past = pd.concat([each.table for each in read]) if read else None
    for node in () if past is None else past.node.unique():
        find_node(model, node)  # Samples may have been read for another network.
    sites = None if reachable is None else _reachable_nodes(model, reachable, encoding)
    hours = sorted({first_hour, last_hour, *(hour for hour in range(24) if first_hour < hour < last_hour)})
    answer = advise_sites(model, settings, past, int(count), sites, hours, goal)
    answer = replace(answer, notices=[*answer.notices, *(notice for each in read for notice in each.notices)])
    return delivered(answer, out, [network, study, reachable, reading.sites, *tables])


def _reachable_nodes(network: Network, reachable: Sequence[str] | TableLike, encoding: str | None) -> list[int]:
    if isinstance(reachable, str | os.PathLike | pd.DataFrame):
        nodes = _listed_nodes(network, reachable, encoding)
    else:
        nodes = [find_node(network, name) for name in reachable]
    if not nodes:
        message = "No reachable node is listed. List some, or give no list to allow every junction with demand."
        raise InputError(message, "reachable", code="bad-setting")
    return nodes


def _listed_nodes(network: Network, source: TableLike, encoding: str | None) -> list[int]:
    """From the column headed `node`, or from the first if the table has no such header."""
    table, finder = read_table(source, encoding), IdFinder(network.nodes.ids)
    headers = [
        (_NODE_HEADERS.index(name), at + 1, column)
        for at, row in enumerate(table.rows[:ROWS_TO_SEARCH])
        for column, text in enumerate(map(text_of, row.cells))
        if (name := " ".join(label_of(text).words)) in _NODE_HEADERS and text not in network.nodes.index
    ]
    _, first, column = min(headers, default=(0, 0, 0))
    nodes = []
    for row in table.rows[first:]:
        if not (name := text_of(row.at(column))):
            continue
        if (node := finder.find(name)) is None:
            raise InputError(
                f"{table.place(row.line)}: {network.name} has no node {shown(name)}."
                f"{suggestion(name[:60], network.nodes.ids)} List node ids, one a row, under the header node.",
                code="unknown-id",
                elements=[name],
            )
        nodes.append(network.nodes.index[node])
    return nodes
