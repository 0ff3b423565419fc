"""The three views of a calibration's map, as the payload that assets/calibration-map.js draws."""

from dataclasses import asdict
from typing import Any

import numpy as np

from wq_trace.fitting.result import Calibration
from wq_trace.network.model import LinkKind
from wq_trace.report.calibration_charts import numbers
from wq_trace.report.map_geometry import geometry, geometry_payload
from wq_trace.report.page import pack
from wq_trace.report.scales import CATEGORIES, Scale, chance_scale, diverging_scale

SMALLEST_STEP_MG_L = 0.02  # about what a field kit can tell apart
INFORMED = Scale((0.5,), (CATEGORIES[1], CATEGORIES[0]), ("No sample informs", "Sampled water passed through"))


def map_payload(calibration: Calibration) -> dict[str, Any]:
    network, sites = calibration.network, calibration.sites
    drawing = geometry(network)
    bias = numbers(sites, "bias")
    informed = np.asarray(calibration.informed_links, dtype=bool)
    reached = np.zeros(len(network.nodes), dtype=bool)
    reached[network.links.start[informed]] = reached[network.links.end[informed]] = True
    scale = diverging_scale(bias, SMALLEST_STEP_MG_L)
    columns = ("chlorine_mg_l", "lower", "upper", "chance_below_limit")
    return {
        "geometry": geometry_payload(network, drawing),
        "note": drawing.note,
        "sites": {
            "node": pack(sites["node"].map(network.nodes.index), "i4"),
            "class": pack(scale.classify(bias), "i4"),
            **{column: pack(numbers(sites, column), "f8") for column in ("n", "observed", "predicted")},
        },
        "nodes": {column: pack(numbers(calibration.nodes, column), "f8") for column in columns},
        "informedLinks": pack(informed, "u1"),
        "informedNodes": pack(reached, "u1"),
        "scales": {"residuals": asdict(scale), "chance": asdict(chance_scale()), "informed": asdict(INFORMED)},
    }


def map_facts(calibration: Calibration) -> dict[str, Any]:
    """What the views show, in numbers."""
    links = calibration.network.links
    pipes = links.kind == LinkKind.PIPE
    blind = pipes & ~np.asarray(calibration.informed_links, dtype=bool)
    chance = numbers(calibration.nodes, "chance_below_limit")
    demand_l_s = np.fmax(numbers(calibration.nodes, "demand_l_s"), 0)
    likely = (chance >= 0.5) & (demand_l_s > 0)
    return {
        "pipes": int(pipes.sum()),
        "blind_pipes": int(blind.sum()),
        "blind_length_share": _share(links.length_m[blind].sum(), links.length_m[pipes].sum()),
        "has_chance": bool(np.isfinite(chance).any()),
        "likely_nodes": int(likely.sum()),
        "likely_demand_share": _share(demand_l_s[likely].sum(), demand_l_s.sum()),
    }


def _share(part: float, whole: float) -> float:
    return float(part / whole) if whole > 0 else 0.0
