"""One solver's flows and heads, how it reached them, and how they and the water differ from EPANET's."""

from typing import Any

import numpy as np
import pandas as pd

from wq_trace.answers.answer import Answer, Chart, Line, MapView
from wq_trace.answers.effects import change_maps, quality_figures
from wq_trace.hydraulics.classic.hardy_cross import TableRow
from wq_trace.hydraulics.classic.solving import Solved
from wq_trace.network.model import Network
from wq_trace.notices import note
from wq_trace.studies.solve.search import Comparison
from wq_trace.wording import count_of

_NAMES = {"hardy-cross": "Hardy Cross", "linear-fem": "The finite-element method", "nodal": "The nodal method"}
_QUANTITIES = {"age": ("age", "h"), "chlorine": ("chlorine", "mg/L"), "thm": ("THM", "µg/L")}
_CAPTIONS = {
    "flows": "Flows, positive from a pipe's first node to its second",
    "heads": "Heads",
    "quality": "Water quality at the taps",
    "corrections": "Each loop's sums and correction (loss over flow in s/m²)",
    "iterations": "Each loop's pipes before its correction, signed along the loop (r and loss over flow for m³/s)",
}


def solve_answer(network: Network, found: Comparison) -> Answer:
    settings, solved, epanet = found.settings, found.solved, found.epanet
    before, after = found.epanet_quality, found.quality
    nodes, links, ids = network.nodes, network.links, np.array(network.nodes.ids)
    flow, expected = solved.flows.flow_m3_s[0] * 1000, epanet.flow_m3_s[0] * 1000
    largest = float(np.abs(flow - expected).max(initial=0))
    share = largest / max(float(np.abs(expected).max(initial=0)), 1e-3)
    differences = found.largest_quality_differences()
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
    notices, iterations = list(after.notices), len(solved.changes_m3_s)
    if solved.table:
        tables |= _iteration_tables(network, solved.table)
        if solved.table[-1].iteration < iterations:
            cut = f"The iteration table holds the first {solved.table[-1].iteration:,} iterations only."
            notices.append(note("table-cut-short", cut))
    points = [f"It took {found.seconds:.2g} s for {count_of(len(links), 'pipe')} and {count_of(solved.loops, 'loop')}."]
    if differences:
        parts = [f"{size:.4f} {_QUANTITIES[name][1]} in {_QUANTITIES[name][0]}" for name, size in differences.items()]
        points.append(f"At any node, the water differs from that on EPANET's flows by at most {', '.join(parts)}.")
    summary: dict[str, Any] = {
        "network": network.name,
        "solver": settings.solver,
        "settings": settings.model_dump(mode="json"),
        "iterations": iterations,
        "loops": solved.loops,
        "time_s": found.seconds,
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
        notices,
        _CAPTIONS,
        [_convergence(solved, settings.solver)],
        [MapView("Flow (L/s)", link_values=np.abs(flow)), *change_maps(before, after, "Against EPANET")],
        network=network,
        settings=settings,
    )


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
