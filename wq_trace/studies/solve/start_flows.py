"""The table of flows that Hardy Cross starts from."""

from itertools import compress

import numpy as np

from wq_trace.errors import InputError
from wq_trace.network.model import Floats, Network
from wq_trace.reading.cells import IdFinder, shown, text_of
from wq_trace.reading.headers import columns_named, find_header
from wq_trace.reading.numbers import decimal_marks, parse_number
from wq_trace.reading.table import TableSource, read_table
from wq_trace.wording import some_of

_FLOW_COLUMNS = {"flow_l_s": 1e-3, "flow_m3_s": 1.0}


def read_start_flows(source: TableSource, network: Network, encoding: str | None) -> Floats:
    """A flow for each link, in m³/s, from the columns `pipe` and `flow_l_s` or `flow_m3_s`."""
    table = read_table(source, encoding)
    headed = find_header(table, lambda row: len(columns_named(row, "pipe")))
    names = [name for name in _FLOW_COLUMNS if headed and columns_named(headed.header, name)]
    if headed is None or len(names) != 1:
        raise InputError(
            f"{table.name}: starting flows need two columns. Name them pipe, and flow_l_s or flow_m3_s.",
            code="bad-start-flows",
        )
    pipes, values = headed.column("pipe", "start_flows"), headed.column(names[0], "start_flows")
    (mark,) = decimal_marks(table, [[(row.line, row.at(values)) for row in headed.body]], remedy="Add a decimal place.")
    links = network.links
    flow, finder = np.full(len(links), np.nan), IdFinder(links.ids)
    for row in headed.body:
        place = table.place(row.line)
        name, value = finder.find(text_of(row.at(pipes))), parse_number(row.at(values), mark)
        if misfit := headed.misfit(row):
            raise InputError(f"{place}: {misfit}.", code="bad-start-flows")
        if name is None:
            raise InputError(
                f"{place}: {network.name} has no pipe {shown(row.at(pipes))}. Correct or remove the row.",
                code="bad-start-flows",
            )
        if value is None or abs(value) > 1e6:
            raise InputError(f"{place}: {shown(row.at(values))} is not a flow. Give a number.", code="bad-start-flows")
        if not np.isnan(flow[links.index[name]]):
            raise InputError(f"{place}: pipe {name} is listed twice. Remove one row.", code="bad-start-flows")
        if value and links.closed[links.index[name]]:
            raise InputError(f"{place}: pipe {name} is closed. Give it no flow.", code="bad-start-flows")
        flow[links.index[name]] = value * _FLOW_COLUMNS[names[0]]
    if missing := list(compress(links.ids, np.isnan(flow) & ~links.closed)):
        raise InputError(
            f"{table.name} has no starting flow for {some_of(missing)}. Add a row for each open pipe.",
            code="bad-start-flows",
        )
    return np.nan_to_num(flow)
