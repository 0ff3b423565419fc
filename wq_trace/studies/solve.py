"""One solver's flows and heads, how it reached them, and how they and the water differ from EPANET's."""

from time import perf_counter
from typing import Any

import numpy as np
import pandas as pd

from wq_trace.answers.answer import Answer, Chart, Line, MapView
from wq_trace.answers.effects import change_maps, quality_figures, worst_values
from wq_trace.errors import InputError
from wq_trace.hydraulics.classic.hardy_cross import TableRow
from wq_trace.hydraulics.classic.solving import Solved
from wq_trace.hydraulics.steady import classic_flows, steady_flows
from wq_trace.network.model import Floats, Network
from wq_trace.reading.cells import IdFinder, shown, text_of
from wq_trace.reading.headers import columns_named, find_header
from wq_trace.reading.numbers import decimal_marks, parse_number
from wq_trace.reading.table import TableSource, read_table
from wq_trace.settings import Settings
from wq_trace.simulation.modes import with_mode
from wq_trace.simulation.result import Result
from wq_trace.simulation.running import simulate
from wq_trace.wording import count_of, some_of

_NAMES = {"hardy-cross": "Hardy Cross", "linear-fem": "The finite-element method", "nodal": "The nodal method"}
_QUANTITIES = {"age": ("age", "h"), "chlorine": ("chlorine", "mg/L"), "thm": ("THM", "µg/L")}
_FLOW_COLUMNS = {"flow_l_s": 1e-3, "flow_m3_s": 1.0}
_CAPTIONS = {
    "flows": "Flows, positive from a pipe's first node to its second",
    "heads": "Heads",
    "quality": "Water quality at the taps",
    "corrections": "Each loop's sums and correction (loss over flow in s/m²)",
    "iterations": "Each loop's pipes before its correction, signed along the loop (r and loss over flow for m³/s)",
}


def compare_solver(network: Network, settings: Settings, start_m3_s: Floats | None, tabulate: bool) -> Answer:
    if settings.solver != "hardy-cross" and (tabulate or start_m3_s is not None):
        raise InputError("--iterations and --start-flows belong to Hardy Cross. Give --solver hardy-cross.")
    if settings.solver == "epanet":
        raise InputError("solve compares a solver with EPANET. Give --solver hardy-cross, linear-fem or nodal.")
    settings = with_mode(network, settings)
    reference = settings.model_copy(update={"solver": "epanet", "hazen_williams": "epanet"})
    started = perf_counter()
    solved = classic_flows(network, settings, start_m3_s, tabulate)
    seconds = perf_counter() - started
    epanet, _ = steady_flows(network, reference)
    before, after = simulate(network, reference), simulate(network, settings)

    nodes, links, ids = network.nodes, network.links, np.array(network.nodes.ids)
    flow, expected = solved.flows.flow_m3_s[0] * 1000, epanet.flow_m3_s[0] * 1000
    largest = float(np.abs(flow - expected).max(initial=0))
    share = largest / max(float(np.abs(expected).max(initial=0)), 1e-3)
    differences = _quality_differences(before, after)
    tables = {
        "flows": pd.DataFrame(
            {
                "pipe": links.ids,
                "from": ids[links.start],
                "to": ids[links.end],
                "flow_l_s": flow,
                "velocity_m_s": np.abs(flow) / 1000 / links.area_m2,
                "head_loss_m": solved.head_m[links.start] - solved.head_m[links.end],
                "EPANET_flow_l_s": expected,
                "difference_l_s": flow - expected,
            }
        ),
        "heads": pd.DataFrame(
            {
                "node": nodes.ids,
                "head_m": solved.head_m,
                "pressure_m": solved.flows.pressure_m[0].astype(float),
                "EPANET_pressure_m": epanet.pressure_m[0].astype(float),
            }
        ),
        "quality": pd.DataFrame(
            [{"solver": settings.solver, **quality_figures(after)}, {"solver": "epanet", **quality_figures(before)}]
        ),
    }
    warnings, iterations = list(after.warnings), len(solved.changes_m3_s)
    if solved.table:
        tables |= _iteration_tables(network, solved.table)
        if solved.table[-1].iteration < iterations:
            warnings.append(f"The iteration table holds the first {solved.table[-1].iteration:,} iterations only.")
    points = [f"It took {seconds:.2g} s for {count_of(len(links), 'pipe')} and {count_of(solved.loops, 'loop')}."]
    if differences:
        parts = [f"{size:.4f} {_QUANTITIES[name][1]} in {_QUANTITIES[name][0]}" for name, size in differences.items()]
        points.append(f"At any node, the water differs from that on EPANET's flows by at most {', '.join(parts)}.")
    summary: dict[str, Any] = {
        "network": network.name,
        "solver": settings.solver,
        "settings": settings.model_dump(mode="json"),
        "iterations": iterations,
        "loops": solved.loops,
        "time_s": seconds,
        "largest_flow_difference_l_s": largest,
        "largest_flow_difference_share": share,
        "largest_quality_difference": differences,
    }
    return Answer(
        "solve",
        "Flows and heads",
        f"{_NAMES[settings.solver]} converged in {count_of(iterations, 'iteration')}. Its flows differ from EPANET's "
        f"by at most {largest:.4f} L/s, or {share:.3%} of the largest flow.",
        summary,
        tables,
        points,
        warnings,
        _CAPTIONS,
        [_convergence(solved, settings.solver)],
        [MapView("Flow (L/s)", link_values=np.abs(flow)), *change_maps(before, after, "Against EPANET")],
        network=network,
    )


def read_start_flows(source: TableSource, network: Network, encoding: str | None) -> Floats:
    """A flow for each link, in m³/s, from the columns `pipe` and `flow_l_s` or `flow_m3_s`."""
    table = read_table(source, encoding)
    headed = find_header(table, lambda row: len(columns_named(row, "pipe")))
    names = [name for name in _FLOW_COLUMNS if headed and columns_named(headed.header, name)]
    if headed is None or len(names) != 1:
        raise InputError(f"{table.name}: starting flows need two columns. Name them pipe, and flow_l_s or flow_m3_s.")
    pipes, values = headed.column("pipe", "--start-flows"), headed.column(names[0], "--start-flows")
    (mark,) = decimal_marks(table, [[(row.line, row.at(values)) for row in headed.body]], remedy="Add a decimal place.")
    links = network.links
    flow, finder = np.full(len(links), np.nan), IdFinder(links.ids)
    for row in headed.body:
        place = table.place(row.line)
        name, value = finder.find(text_of(row.at(pipes))), parse_number(row.at(values), mark)
        if misfit := headed.misfit(row):
            raise InputError(f"{place}: {misfit}.")
        if name is None:
            raise InputError(f"{place}: {network.name} has no pipe {shown(row.at(pipes))}. Correct or remove the row.")
        if value is None or abs(value) > 1e6:
            raise InputError(f"{place}: {shown(row.at(values))} is not a flow. Give a number.")
        if not np.isnan(flow[links.index[name]]):
            raise InputError(f"{place}: pipe {name} is listed twice. Remove one row.")
        if value and links.closed[links.index[name]]:
            raise InputError(f"{place}: pipe {name} is closed. Give it no flow.")
        flow[links.index[name]] = value * _FLOW_COLUMNS[names[0]]
    if missing := [links.ids[link] for link in np.flatnonzero(np.isnan(flow) & ~links.closed)]:
        raise InputError(f"{table.name} has no starting flow for {some_of(missing)}. Add a row for each open pipe.")
    return np.nan_to_num(flow)


def _quality_differences(before: Result, after: Result) -> dict[str, float]:
    gaps = {name: np.abs(worst_values(after, name) - worst_values(before, name)) for name in _QUANTITIES}
    return {name: float(gap[np.isfinite(gap)].max()) for name, gap in gaps.items() if np.isfinite(gap).any()}


def _convergence(solved: Solved, solver: str) -> Chart:
    changes = np.log10(np.maximum(np.array(solved.changes_m3_s) * 1000, 1e-9))
    kept = np.unique(np.linspace(0, len(changes) - 1, 500).round().astype(int))
    line = Line(solver, (kept + 1).tolist(), changes[kept].tolist(), points=len(kept) == 1)
    return Chart("Convergence", "Iteration", "Largest change in flow, log₁₀ of L/s", [line])


def _iteration_tables(network: Network, rows: list[TableRow]) -> dict[str, pd.DataFrame]:
    table = pd.DataFrame(rows)
    table["pipe"] = np.array(network.links.ids)[table.link]
    table["flow_l_s"], table["correction_l_s"] = table.flow_m3_s * 1000, table.correction_m3_s * 1000
    sums = table.groupby(["iteration", "loop"], sort=False, as_index=False).agg(
        sum_of_loss_m=("loss_m", "sum"),
        sum_of_loss_over_flow=("loss_over_flow", "sum"),
        head_difference_m=("head_difference_m", "first"),
        correction_l_s=("correction_l_s", "first"),
    )
    pipes = table[["iteration", "loop", "pipe", "r", "flow_l_s", "loss_m", "loss_over_flow"]]
    return {"corrections": sums, "iterations": pipes}
