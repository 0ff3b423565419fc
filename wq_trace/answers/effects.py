"""What a change to the network does to its water, in the figures that every study reports."""

from typing import Any

import numpy as np

from wq_trace.answers.answer import MapView
from wq_trace.network.model import Floats
from wq_trace.simulation.result import Result
from wq_trace.simulation.tables import served_nodes, worst_column

_QUANTITIES = {
    "chlorine": ("chlorine", "mg/L", 0.01),
    "age": ("age", "h", 0.5),
    "thm": ("THM", "µg/L", 0.5),
    "haa5": ("HAA5", "µg/L", 0.5),
}


def quality_figures(result: Result) -> dict[str, float]:
    """At the taps: means weighted by demand, and the worst. NaN where a quantity is not modelled."""
    served = served_nodes(result.nodes)

    def mean(column: str) -> float:
        known = served.dropna(subset=column)
        return float(np.average(known[column], weights=known.demand_l_s)) if len(known) else np.nan

    haa5 = {}
    if "haa5_ug_l" in served:
        haa5 = {"mean_haa5_ug_l": mean("haa5_ug_l"), "max_haa5_ug_l": float(served[worst_column(served, "haa5")].max())}
    low: dict[str, Any] = result.summary["demand_outside_limits"].get("chlorine_low", {})
    return {
        "mean_age_h": mean("age_h"),
        "max_age_h": float(served[worst_column(served, "age")].max()),
        "mean_chlorine_mg_l": mean("chlorine_mg_l"),
        "min_chlorine_mg_l": float(served[worst_column(served, "chlorine")].min()),
        "low_chlorine_share": low.get("share", np.nan),
        "mean_thm_ug_l": mean("thm_ug_l"),
        "max_thm_ug_l": float(served[worst_column(served, "thm")].max()),
        **haa5,
    }


def worst_values(result: Result, quantity: str) -> Floats:
    """NaN where the quantity is not modelled."""
    nodes = result.nodes
    return np.asarray(nodes.get(worst_column(nodes, quantity), np.full(len(nodes), np.nan)), dtype=float)


def highest_values(result: Result) -> Floats:
    """[node, (chlorine, THM, HAA5)]."""
    return np.stack([worst_values(result, quantity) for quantity in ("chlorine_high", "thm", "haa5")], axis=1)


def change_maps(before: Result, after: Result, name: str = "", without: str = "") -> list[MapView]:
    """The change in each node's worst value, for each quantity that is modelled."""
    changes = {quantity: worst_values(after, quantity) - worst_values(before, quantity) for quantity in _QUANTITIES}
    return [
        MapView(
            f"{name}{': change' if name else 'Change'} in {label} ({unit})",
            changes[quantity],
            colours="change",
            least_change=least,
        )
        for quantity, (label, unit, least) in _QUANTITIES.items()
        if quantity != without and np.isfinite(changes[quantity]).any()
    ]
