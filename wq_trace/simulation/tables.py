"""A solution as tables and a summary."""

from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from wq_trace.network.model import Flags, Floats, LinkKind, Network, NodeKind
from wq_trace.network.units import HOUR_S
from wq_trace.notices import Notice, flagged
from wq_trace.settings import Limits, Settings
from wq_trace.simulation.conditions import temperature_c
from wq_trace.simulation.solution import LIMITS, SLACK, Solution
from wq_trace.site_names import some_nodes
from wq_trace.wording import percent

INITIAL_WATER = "(initial water)"
NITRIFICATION, NITRIFICATION_LEVELS = "nitrification_indication", ("unlikely", "possible", "likely")
_WORST_LISTED = 10


def _names(ids: tuple[str, ...]) -> np.ndarray:
    return np.array([*ids, "(other inflows)", INITIAL_WATER], dtype=object)  # The last two are positions -2 and -1.


def node_table(network: Network, solution: Solution) -> pd.DataFrame:
    status = np.where(solution.reached, "ok", "stagnant").astype(object)
    if solution.unsettled is not None:
        status[solution.unsettled & solution.reached] = "unsettled"
    if solution.cut_off is not None:
        status[solution.cut_off] = "cut_off"
    shortfall = solution.shortfall_m3_s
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
            **({"shortfall_l_s": shortfall * 1000} if shortfall is not None and shortfall.any() else {}),
        }
    )


def with_nitrification(nodes: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """Its signs are warm water, old water and little chloramine: likely with all three, possible with two."""
    if not settings.is_chloramine or nodes.chlorine_mg_l.isna().all():
        return nodes
    signs = (
        int(temperature_c(settings) > settings.nitrification_above_c)
        + (nodes[worst_column(nodes, "age")] > settings.nitrification_age_h).astype(int)
        + (nodes[worst_column(nodes, "chlorine")] < settings.nitrification_below_mg_l - SLACK).astype(int)
    )
    levels = np.array(NITRIFICATION_LEVELS, dtype=object)[np.maximum(signs - 1, 0)]
    return nodes.assign(**{NITRIFICATION: pd.Series(levels).where(nodes.chlorine_mg_l.notna())})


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
        "haa5": ("haa5_max_ug_l", "haa5_ug_l"),
        "age": ("age_max_h", "age_h"),
    }[quantity]
    return worst if worst in nodes else plain


def served_nodes(nodes: pd.DataFrame) -> pd.DataFrame:
    """The junctions that want water. Their `demand_l_s` is what they want, whether or not they get it."""
    if "shortfall_l_s" in nodes:
        nodes = nodes.assign(demand_l_s=nodes.demand_l_s + nodes.shortfall_l_s)
    return nodes[(nodes.kind == "junction") & (nodes.demand_l_s > 0)]


def _extent(served: pd.DataFrame, chosen: pd.Series) -> dict[str, Any]:
    total, demand = float(served.demand_l_s.sum()), float(served.demand_l_s[chosen].sum())
    return {"share": demand / total if total else 0.0, "demand_l_s": demand, "nodes": int(chosen.sum())}


def _outside_limits(nodes: pd.DataFrame, limits: Limits, solution: Solution | None) -> dict[str, Any]:
    served, taps = served_nodes(nodes), (nodes.kind == "junction").to_numpy()
    over_time = None if solution is None else solution.delivered_m3_s
    delivered = taps * (nodes.demand_l_s.clip(lower=0).to_numpy() if over_time is None else over_time)
    found = {}
    worst_of = ("chlorine", "chlorine_high", "thm", "haa5")
    for (name, (field, mean, sign)), worst in zip(LIMITS.items(), worst_of, strict=True):
        limit = getattr(limits, field)
        if limit is None or mean not in nodes or nodes[mean].isna().all():
            continue
        ever, usually = (sign * (nodes[column] - limit) > SLACK for column in (worst_column(nodes, worst), mean))
        outside = delivered * ever.to_numpy() if solution is None or over_time is None else solution.outside_m3_s[name]
        found[name] = {
            "limit": limit,
            **_extent(served, ever[served.index]),
            "share_by_mean": _extent(served, usually[served.index])["share"],
            "share_of_water": min(1.0, float(outside @ taps / delivered.sum())) if delivered.any() else None,
        }
    return found


def findings(nodes: pd.DataFrame, limits: Limits, solution: Solution | None = None) -> dict[str, Any]:
    """How much demand is outside each limit or cannot be judged, and the worst places where people draw water.

    Where quality varies in time, the shares of water need the `solution`.
    """
    served = served_nodes(nodes)
    total = float(served.demand_l_s.sum())
    worst = {}
    for quantity in ("chlorine", "thm", "age") + ("haa5",) * ("haa5_ug_l" in nodes):
        values = (served if len(served) else nodes)[worst_column(nodes, quantity)].dropna()
        top = values.nsmallest(_WORST_LISTED) if quantity == "chlorine" else values.nlargest(_WORST_LISTED)
        worst[quantity] = [{"node": nodes.node[row], "value": float(value)} for row, value in top.items()]
    is_steady = worst_column(nodes, "age") == "age_h"
    draining = nodes.node[(nodes.kind == "tank") & (nodes.demand_l_s < -1e-3) & is_steady]
    aged = served.dropna(subset="age_h")
    return {
        "limits": asdict(limits),
        "demand_l_s": total,
        "mean_age_h": float(np.average(aged.age_h, weights=aged.demand_l_s)) if len(aged) else None,
        "status": {status: int(count) for status, count in nodes.status.value_counts().items()},
        "demand_outside_limits": _outside_limits(nodes, limits, solution),
        "demand_cut_off": _extent(served, served.status == "cut_off"),
        "demand_without_value": _extent(served, served.age_h.isna()),
        "share_undelivered": float(served.shortfall_l_s.sum()) / total if total and "shortfall_l_s" in served else 0.0,
        "tanks_as_sources": draining.tolist(),
        "worst_nodes": worst,
        **(
            {"nitrification_likely": _extent(served, served[NITRIFICATION] == "likely")}
            if NITRIFICATION in nodes
            else {}
        ),
    }


def status_warnings(nodes: pd.DataFrame) -> list[Notice]:
    stagnant, served = nodes.node[nodes.status == "stagnant"].tolist(), served_nodes(nodes)
    columns = served.node, served.demand_l_s, served.status == "cut_off", served.age_h.notna()
    found = flagged("stagnant", stagnant, "No water reaches {count}, marked stagnant: {names}.", listed=some_nodes)
    return found + supply_warnings(*(column.to_numpy() for column in columns))


def supply_warnings(ids: np.ndarray, wanted: Floats, cut_off: Flags, has_value: Flags) -> list[Notice]:
    found = []
    for nodes, state, meaning in (
        (cut_off & ~has_value, "is cut off and has no values", "No limit could be checked there."),
        (cut_off & has_value, "is cut off for part of the time", "Its values cover only the times when it has water."),
    ):
        share = percent(wanted[nodes].sum() / (wanted.sum() or 1)).capitalize()
        text = f"{share} of demand {state}, at {{count}}: {{names}}. {meaning}"
        found += flagged(
            "dry",
            ids[nodes].tolist(),
            text,
            listed=some_nodes,
        )
    return found
