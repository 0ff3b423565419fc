"""Bottle readings and their fitted curves, as a picture."""

from pathlib import Path

import numpy as np

from wq_trace.fitting.bottles.laws import BottleFit

_PANELS = {"chlorine_mg_l": ("Chlorine", "mg/L"), "thm_ug_l": ("THM", "µg/L")}
_MARKERS = "osD^vPX*"


def save_bottle_figure(result: BottleFit, path: Path) -> None:
    """A column for each quantity: readings and curves above, and what the fit misses below."""
    from matplotlib import colormaps
    from matplotlib.figure import Figure

    quantities, temperatures = result.fit["quantities"], np.unique(result.residuals.temperature_c.round())
    colours = colormaps["plasma"](np.linspace(0.05, 0.8, len(temperatures)))
    figure = Figure(figsize=(1 + 4.5 * len(quantities), 5.4), layout="constrained")
    panels = figure.subplots(2, len(quantities), sharex="col", squeeze=False, height_ratios=(3, 1))
    for quantity, (fit, misses) in zip(quantities, panels.T, strict=True):
        name, unit = _PANELS[quantity]
        for position, (temperature, colour) in enumerate(zip(temperatures, colours, strict=True)):
            points, curves = (
                table[(table.quantity == quantity) & (table.temperature_c.round() == temperature)]
                for table in (result.residuals, result.curves)
            )
            style = {"color": colour, "marker": _MARKERS[position % len(_MARKERS)], "markersize": 4, "linestyle": ""}
            fit.plot(points.hour, points.observed, label=f"{temperature:g} °C", **style)
            misses.plot(points.hour, points.residual, **style)
            for _, curve in curves.groupby("series"):
                fit.plot(curve.hour, curve.predicted, color=colour, linewidth=1)
        if quantity == "thm_ug_l":
            potential = result.fit["parameters"]["thmfp_ug_l"]["value"]
            fit.axhline(potential, color="grey", linestyle="--", linewidth=1, label="THM formation potential")
        fit.set_title(f"{name}: RMSE {quantities[quantity]['rmse']:.2g} {unit}", loc="left", size=11, weight="bold")
        fit.set(ylabel=unit, ylim=(0, None))
        misses.axhline(0, color="grey", linewidth=0.8)
        misses.set(xlabel="Hours in the bottle", ylabel="Measured − fitted")
        for axes in (fit, misses):
            axes.spines[["top", "right"]].set_visible(False)
    figure.legend(*fit.get_legend_handles_labels(), loc="outside lower center", ncols=5, frameon=False)
    figure.savefig(path, dpi=150)
