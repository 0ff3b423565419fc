"""What a steady flush at each point gains for each cubic metre that it wastes."""

from collections.abc import Iterable
from itertools import chain, zip_longest
from typing import Any

import numpy as np

from wq_trace.advice.scenarios.changes import outlets
from wq_trace.advice.scenarios.runs import Run, run_scenario
from wq_trace.advice.scenarios.scenario import Scenario
from wq_trace.answers.effects import worst_values
from wq_trace.network.model import Floats

GAIN, REMOVED = "gain_ratio", "shortfall_removed_mg_l"


def run_flush(today: Run, node: str, flow_l_s: float) -> Run:
    return run_scenario(today, Scenario(name=node, flush={node: flow_l_s}))


def try_flush(shared: tuple[Run, float, float], node: str) -> dict[str, Any]:
    """Gains are net: demand that a flush pushes below the minimum counts against it."""
    today, flow_l_s, minimum = shared
    demand, run = today.demand_l_s, run_flush(today, node, flow_l_s)
    before, after = today.shortfall_mg_l(minimum), run.shortfall_mg_l(minimum)
    drawing = demand > 0
    drawing[today.result.network.nodes.index[node]] = True
    fails = (run.lowest_pressure_m < 0) & ((today.lowest_pressure_m >= 0) | (demand == 0))
    flows = run.flushed_l_s > 0.01 * flow_l_s

    def per_flushed(gain: Floats) -> float:
        return float(demand @ gain / run.flushed_l_s) if flows else 0.0

    return {
        "node": node,
        GAIN: per_flushed(np.sign(before) - np.sign(after)),
        REMOVED: per_flushed(before - after),
        **run.figures(minimum),
        "flushed_m3_day": run.flushed_m3_day,
        "usable": bool(flows and not (fails & drawing).any()),
    }


def ranked(rows: Iterable[dict[str, Any]]) -> tuple[list[dict[str, Any]], dict[str, Any] | None]:
    """The trials from best to worst, and the best if it helps at all."""
    rows = sorted(rows, key=lambda row: (not row["usable"], -round(row[GAIN], 9), -row[REMOVED]))
    return rows, rows[0] if rows and rows[0]["usable"] and (rows[0][GAIN], rows[0][REMOVED]) > (0, 1e-9) else None


def promising_points(today: Run, minimum: float) -> list[str]:
    """By turns: the most demand short of chlorine, the lowest chlorine, and still ends beside low nodes."""
    network = today.result.network
    shortfall, links, possible = today.shortfall_mg_l(minimum), network.links, outlets(network)
    missing = shortfall * today.demand_l_s
    if not missing.any():
        return []
    still = np.isnan(worst_values(today.result, "chlorine"))
    shortfall[still] = 0.0
    beside = np.zeros(len(still))
    for here, there in ((links.start, links.end), (links.end, links.start)):
        np.maximum.at(beside, here[~links.closed], shortfall[there[~links.closed]])
    scores = [score * possible for score in (missing, shortfall, beside * still)]
    orders = [np.argsort(-score, kind="stable")[: np.count_nonzero(score)].tolist() for score in scores]
    return [network.nodes.ids[node] for node in dict.fromkeys(chain(*zip_longest(*orders))) if node is not None]
