"""Bottle readings, their fitted curves and the laws that were compared, as a picture."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from wq_trace.fitting.bottles.fit import BottleFit

_PANELS = {"chlorine_mg_l": ("Chlorine", "mg/L"), "thm_ug_l": ("THM", "µg/L"), "haa5_ug_l": ("HAA5", "µg/L")}
_MARKERS = "osD^vPX*"
_MOST_IN_LEGEND = 12
_TITLE = {"loc": "left", "size": 11, "weight": "bold"}


def save_bottle_figure(result: BottleFit, path: Path) -> None:
    """A column for each quantity, with readings and curves above what the fit misses. The laws are compared below."""
    from matplotlib import colormaps
    from matplotlib.figure import Figure

    fit, kinds = result.fit, _kinds(result.fit["bottles"])
    colours = colormaps["plasma"](np.linspace(0.05, 0.8, len(kinds)))
    compares = len(fit["comparison"]) > 1
    figure = Figure(figsize=(3.6 + 4 * len(fit["quantities"]), 5.2 + 2 * compares), layout="constrained")
    parts = figure.subfigures(1 + compares, squeeze=False, height_ratios=(5.2, 2)[: 1 + compares])[:, 0]
    panels = parts[0].subplots(2, len(fit["quantities"]), sharex="col", squeeze=False, height_ratios=(3, 1))
    for quantity, (drawn, misses) in zip(fit["quantities"], panels.T, strict=True):
        for position, ((label, names), colour) in enumerate(zip(kinds.items(), colours, strict=True)):
            points, curves = (
                table[(table.quantity == quantity) & table.bottle.isin(names)]
                for table in (result.residuals, result.curves)
            )
            style = {"color": colour, "marker": _MARKERS[position % len(_MARKERS)], "markersize": 4, "linestyle": ""}
            drawn.plot(points.hour, points.observed, label=label, **style)
            misses.plot(points.hour, points.residual, **style)
            for _, curve in curves.groupby("series"):
                drawn.plot(curve.hour, curve.predicted, color=colour, linewidth=1.2)
                if fit["law"] != "bulk":
                    drawn.plot(curve.hour, curve.first_order, color=colour, linewidth=0.8, linestyle=":")
        if quantity == "chlorine_mg_l" and fit["law"] != "bulk":
            drawn.plot([], [], color="grey", linewidth=0.8, linestyle=":", label="First order")
        if quantity == "thm_ug_l" and fit["thm_law"] == "thmfp":
            potential = fit["parameters"]["thmfp_ug_l"]["value"]
            drawn.axhline(potential, color="grey", linestyle="--", linewidth=1, label="THM potential")
        drawn.set_title(_title(fit, quantity), **_TITLE)
        drawn.set(ylabel=_PANELS[quantity][1], ylim=(0, None))
        misses.axhline(0, color="grey", linewidth=0.8)
        misses.set(xlabel="Hours in the bottle", ylabel="Measured − fitted")
    keys = {line.get_label(): line for axes in panels[0] for line in axes.get_legend_handles_labels()[0]}
    parts[0].legend(keys.values(), keys, loc="outside right upper", frameon=False)
    if compares:
        _draw_comparison(parts[1].subplots(), pd.DataFrame(fit["comparison"]))
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(path, dpi=150)


def _kinds(bottles: list[dict[str, Any]]) -> dict[str, list[str]]:
    """The bottles of each colour, by what tells them apart. Too many kinds are told apart more coarsely."""
    table = pd.DataFrame(bottles).astype({"dose_mg_l": float}).round({"temperature_c": 0})
    table = table.sort_values(["temperature_c", "dose_mg_l"])
    warmth, dose = table.temperature_c.map("{:g} °C".format), table.dose_mg_l.map("{:.2g} mg/L".format)
    labels = dose if warmth.nunique() == 1 else warmth + ", " + dose
    if labels.nunique() > _MOST_IN_LEGEND:
        labels = warmth
    return {str(label): names.tolist() for label, names in table.bottle.groupby(labels, sort=False)}


def _title(fit: dict[str, Any], quantity: str) -> str:
    name, unit = _PANELS[quantity]
    law = "THMFP law" if quantity == "thm_ug_l" and fit["thm_law"] == "thmfp" else "as a yield"
    if quantity == "chlorine_mg_l":
        law = next(each["meaning"] for each in fit["comparison"] if each["chosen"])
        name = "Total chlorine" if fit["disinfectant"] == "chloramine" else name
    return f"{name}, {law}\nRMSE {fit['quantities'][quantity]['rmse']:.2g} {unit}"


def _draw_comparison(axes: Any, laws: pd.DataFrame) -> None:
    bars = {"rmse": ("All bottles", "#9db4c8"), "left_out_rmse": ("A dose left out of the fit", "#1f4e79")}
    shown = [column for column in bars if laws[column].notna().any()]
    for position, column in enumerate(shown):
        values, (label, colour) = laws[column].astype(float), bars[column]
        places = laws.index + 0.4 * (position - (len(shown) - 1) / 2)
        drawn = axes.barh(places, values.fillna(0), 0.38, label=label, color=colour)
        axes.bar_label(drawn, [f"{each:.3f}" if each == each else "too few readings" for each in values], padding=3)
    axes.set_yticks(laws.index, laws.meaning.str.capitalize() + np.where(laws.chosen, " (used)", ""))
    axes.invert_yaxis()
    axes.margins(x=0.15)
    axes.set_title("How far each law misses chlorine: RMSE in mg/L", **_TITLE)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
