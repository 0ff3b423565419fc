"""A solution as tables and a summary."""

from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from wq_trace.network.model import LinkKind, Network, NodeKind
from wq_trace.network.units import HOUR_S
from wq_trace.settings import Limits
from wq_trace.simulation.solution import Solution
from wq_trace.wording import count_of, some_of

INITIAL_WATER = "(initial water)"
_WORST_LISTED = 10


def _names(ids: tuple[str, ...]) -> np.ndarray:
    return np.array([*ids, "(other inflows)", INITIAL_WATER], dtype=object)  # The last two are positions -2 and -1.


def node_table(network: Network, solution: Solution) -> pd.DataFrame:
    status = np.where(solution.reached, "ok", "stagnant").astype(object)
    if solution.unsettled is not None:
        status[solution.unsettled & solution.reached] = "unsettled"
    return pd.DataFrame(
        {
            "node": network.nodes.ids,
            "kind": np.array([kind.name.lower() for kind in NodeKind], dtype=object)[network.nodes.kind],
            "status": status,
            "demand_l_s": solution.demand_m3_s * 1000,
            "pressure_m": solution.pressure_m,
            "age_h": solution.age_h,
            "chlorine_mg_l": solution.chlorine_mg_l,
            "thm_ug_l": solution.thm_ug_l,
            **{name: pd.Series(values, dtype=values.dtype) for name, values in solution.more_columns.items()},
        }
    )


def link_table(network: Network, solution: Solution) -> pd.DataFrame:
    links, ids, speed = network.links, _names(network.nodes.ids), solution.speed_m3_s
    with np.errstate(divide="ignore", invalid="ignore"):
        return pd.DataFrame(
            {
                "link": links.ids,
                "from_node": ids[links.start],
                "to_node": ids[links.end],
                "flow_l_s": solution.flow_m3_s * 1000,
                "velocity_m_s": np.where(links.kind == LinkKind.PUMP, np.nan, speed / links.area_m2),
                "travel_time_h": np.where(speed > 0, links.volume_m3 / speed / HOUR_S, np.nan),
                "kind": np.array([kind.name.lower() for kind in LinkKind], dtype=object)[links.kind],
            }
        )


def source_table(network: Network, solution: Solution) -> pd.DataFrame:
    node, source, share = solution.shares
    order, ids = np.lexsort((-share, node)), _names(network.nodes.ids)
    return pd.DataFrame({"node": ids[node[order]], "source": ids[source[order]], "share": share[order]})


def worst_column(nodes: pd.DataFrame, quantity: str) -> str:
    """The column with each node's worst value: over time, where there is one."""
    worst, plain = {
        "chlorine": ("chlorine_min_mg_l", "chlorine_mg_l"),
        "chlorine_high": ("chlorine_max_mg_l", "chlorine_mg_l"),
        "thm": ("thm_max_ug_l", "thm_ug_l"),
        "age": ("age_max_h", "age_h"),
    }[quantity]
    return worst if worst in nodes else plain


def served_nodes(nodes: pd.DataFrame) -> pd.DataFrame:
    return nodes[(nodes.kind == "junction") & (nodes.demand_l_s > 0)]


def findings(nodes: pd.DataFrame, limits: Limits) -> dict[str, Any]:
    """How much demand is outside each limit, and the worst places where people draw water."""
    served = served_nodes(nodes)
    total = float(served.demand_l_s.sum())
    outside: dict[str, Any] = {}
    for name, quantity, mean, limit, sign in (
        ("chlorine_low", "chlorine", "chlorine_mg_l", limits.chlorine_min_mg_l, -1),
        ("chlorine_high", "chlorine_high", "chlorine_mg_l", limits.chlorine_max_mg_l, 1),
        ("thm_high", "thm", "thm_ug_l", limits.thm_max_ug_l, 1),
    ):
        if limit is None or nodes[mean].isna().all():
            continue
        ever, usually = (sign * (served[column] - limit) > 1e-9 for column in (worst_column(nodes, quantity), mean))
        demand = float(served.demand_l_s[ever].sum())
        outside[name] = {
            "limit": limit,
            "share": demand / total if total else 0.0,
            "demand_l_s": demand,
            "nodes": int(ever.sum()),
            "share_by_mean": float(served.demand_l_s[usually].sum()) / total if total else 0.0,
        }
    worst = {}
    for quantity in ("chlorine", "thm", "age"):
        values = (served if len(served) else nodes)[worst_column(nodes, quantity)].dropna()
        top = values.nsmallest(_WORST_LISTED) if quantity == "chlorine" else values.nlargest(_WORST_LISTED)
        worst[quantity] = [{"node": nodes.node[row], "value": float(value)} for row, value in top.items()]
    aged = served.dropna(subset="age_h")
    return {
        "limits": asdict(limits),
        "demand_l_s": total,
        "mean_age_h": float(np.average(aged.age_h, weights=aged.demand_l_s)) if len(aged) else None,
        "status": {status: int(count) for status, count in nodes.status.value_counts().items()},
        "demand_outside_limits": outside,
        "worst_nodes": worst,
    }


def status_warnings(nodes: pd.DataFrame) -> list[str]:
    stagnant = nodes.node[nodes.status == "stagnant"].tolist()
    if not stagnant:
        return []
    return [f"No water reaches {count_of(len(stagnant), 'node')}, marked stagnant: {some_of(stagnant)}."]
