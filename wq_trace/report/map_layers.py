"""What a result has to show, in the same words and colours for the page and the figure."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from wq_trace.network.model import Floats, Ints
from wq_trace.notices import Notice, note
from wq_trace.report import scales
from wq_trace.report.scales import Scale
from wq_trace.report.words import residual_name
from wq_trace.simulation.result import Result
from wq_trace.simulation.tables import NITRIFICATION, NITRIFICATION_LEVELS

MODE_CAPTIONS = {
    "steady": "Steady flow",
    "dynamic": "Dynamic run, last 24 hours",
    "settled": "Settled operating cycle",
}
WHY_MISSING = {
    "chlorine": note("not-computed", "Chlorine was not computed. It needs a source chlorine.", "source_chlorine_mg_l"),
    "thm": note(
        "not-computed", "THM was not computed. It needs chlorine and a THM formation potential or yield.", "thmfp_ug_l"
    ),
    "age": note("not-computed", "No node has a water age, because no water reaches any."),
    "source": note("not-computed", "No node receives water from a source."),
}
NO_VALUES = note("not-computed", "No node has a value. The warnings say why.")


@dataclass(frozen=True, eq=False)
class Marker:
    shape: str  # low, high, stagnant, unsettled or cut_off
    label: str
    nodes: Ints
    fill: str | None = None  # None shows the node's own colour


@dataclass(frozen=True, eq=False)
class Layer:
    """One way of colouring the network."""

    quantity: str  # chlorine, thm, haa5, age, nitrification or source
    name: str
    statistic: str  # lowest, highest or mean, and empty in a steady run; for nitrification, a caveat
    unit: str
    values: Floats
    scale: Scale
    markers: tuple[Marker, ...] = ()
    why_missing: Notice | None = None

    @property
    def title(self) -> str:
        return self.name + (f", {self.statistic}" if self.statistic else "") + (f" ({self.unit})" if self.unit else "")

    @property
    def missing(self) -> Notice | None:
        """Why there is nothing to show, if there is not."""
        return None if np.isfinite(self.values).any() else self.why_missing or WHY_MISSING.get(self.quantity, NO_VALUES)


def caption(result: Result) -> str:
    is_repeated = result.summary.get("operation", {}).get("kind") == "repeated"
    return "The file's period, repeated" if is_repeated else MODE_CAPTIONS.get(result.mode, result.mode)


def layers(result: Result) -> list[Layer]:
    """Where quality varies in time, each quantity comes twice: its worst, then its mean."""
    limits, residual = result.limits, residual_name(result.summary)
    chlorine_limits = limits.chlorine_min_mg_l, limits.chlorine_max_mg_l
    quantities = [
        ("chlorine", residual, "mg/L", "chlorine_mg_l", "chlorine_min_mg_l", scales.BLUES, chlorine_limits),
        ("thm", "THM", "µg/L", "thm_ug_l", "thm_max_ug_l", scales.PURPLES, (None, limits.thm_max_ug_l)),
        ("haa5", "HAA5", "µg/L", "haa5_ug_l", "haa5_max_ug_l", scales.PURPLES, (None, limits.haa5_max_ug_l)),
        ("age", "Water age", "h", "age_h", "age_max_h", scales.AGES, (None, None)),
    ]
    found = []
    why_missing = NO_VALUES if result.nodes["age_h"].isna().all() else None
    for quantity, name, unit, mean, worst, ramp, (low, high) in quantities:
        if mean not in result.nodes:
            continue
        columns = {"": mean}
        if worst in result.nodes:
            columns = {"lowest" if quantity == "chlorine" else "highest": worst, "mean": mean}
        series = {statistic: column_values(result, column) for statistic, column in columns.items()}
        scale = scales.numeric_scale(np.concatenate(list(series.values())), ramp, low, high)
        for statistic, values in series.items():
            markers = []
            if low is not None:
                markers.append(Marker("low", f"Below {low:g} {unit}", _where(values < low), scale.colours[0]))
            if high is not None:
                # The lowest chlorine says nothing of an overdose, so that is marked from the highest there is.
                peak = "chlorine_max_mg_l" if "chlorine_max_mg_l" in result.nodes else mean
                above = _where((column_values(result, peak) if statistic == "lowest" else values) > high)
                markers.append(Marker("high", f"Above {high:g} {unit}", above, scale.colours[-1]))
            found.append(Layer(quantity, name, statistic, unit, values, scale, tuple(markers), why_missing))
    return [*found, *_nitrification(result), _main_source(result)]


def status_markers(result: Result) -> list[Marker]:
    status = result.nodes["status"].to_numpy()
    labels = {"stagnant": "Stagnant, no flow", "unsettled": "Unsettled, still changing"}
    markers = [Marker(shape, label, _where(status == shape)) for shape, label in labels.items()]
    cut_off, has_value = status == "cut_off", result.nodes["age_h"].notna().to_numpy()
    markers.append(Marker("cut_off", "Cut off at times", _where(cut_off & has_value)))
    markers.append(Marker("cut_off", "Cut off throughout", _where(cut_off & ~has_value), scales.NO_VALUE))
    return [marker for marker in markers if len(marker.nodes)]


def idle_links(result: Result) -> Ints:
    """Only a steady run tells: a mean flow of zero can be water going to and fro."""
    return _where((result.links["flow_l_s"].to_numpy(float) == 0) & (result.mode == "steady"))


def source_shares(result: Result) -> tuple[list[str], Ints, Ints, Floats]:
    """Source names, then node, source and share in rows sorted by node and falling share."""
    table = result.sources[result.sources["share"] > 0]
    node = pd.Index(result.network.nodes.ids).get_indexer(table["node"])
    source, names = pd.factorize(table["source"])
    share = table["share"].to_numpy(float)
    order = np.lexsort((-share, node))
    return [str(name) for name in names], node[order], source[order], share[order]


def column_values(result: Result, column: str) -> Floats:
    """Rounded, so that the last bit of a mixture of waters at a limit does not put it outside."""
    return result.nodes[column].to_numpy(dtype=float, na_value=np.nan).round(9)


def _nitrification(result: Result) -> list[Layer]:
    if NITRIFICATION not in result.nodes:
        return []
    levels = {name: float(rank) for rank, name in enumerate(NITRIFICATION_LEVELS)}
    values = result.nodes[NITRIFICATION].map(levels).to_numpy(dtype=float, na_value=np.nan)
    scale = scales.likelihood_scale(NITRIFICATION_LEVELS)
    return [Layer("nitrification", "Nitrification", "an indication", "", values, scale)]


def _main_source(result: Result) -> Layer:
    names, node, source, _ = source_shares(result)
    largest = np.diff(node, prepend=-1) > 0
    served = np.bincount(source[largest], minlength=len(names))
    ranking = np.argsort(-served, kind="stable")
    values = np.full(len(result.nodes), np.nan)
    values[node[largest]] = np.argsort(ranking)[source[largest]]
    scale = scales.category_scale([names[index] for index in ranking if served[index]], "other sources")
    return Layer("source", "Main source", "", "", values, scale)


def _where(flags: np.ndarray) -> Ints:
    return np.flatnonzero(flags).astype(np.int32)
