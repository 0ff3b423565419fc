"""Fit the diameter law to chlorine measured under steady flow."""

import io
from typing import Any

import numpy as np
import pandas as pd

from wq_trace.errors import FitError, InputError
from wq_trace.network.model import NONE, Floats
from wq_trace.reading.text import read_text
from wq_trace.settings import Settings
from wq_trace.simulation.chemistry import Recipe
from wq_trace.simulation.decay import RateTables
from wq_trace.simulation.routes import find_node
from wq_trace.transport.graph import FlowGraph
from wq_trace.transport.ordering import ordered
from wq_trace.transport.sweep import sweep


def read_samples(path: Any) -> pd.DataFrame:
    table = pd.read_csv(io.StringIO(read_text(path).text), dtype=str)
    if not {"node", "chlorine_mg_l"} <= set(table):
        raise InputError(f"{path}, line 1: the header must name the columns node and chlorine_mg_l.")
    values = pd.to_numeric(table.chlorine_mg_l, errors="coerce")
    for row in table.index[~(values >= 0)]:
        raise InputError(f"{path}, line {row + 2}: {table.chlorine_mg_l[row]!r} is no chlorine value. Correct it.")
    return table.assign(chlorine_mg_l=values)


def fit_diameter_law(
    graph: FlowGraph, recipe: Recipe, samples: pd.DataFrame
) -> tuple[Settings, Floats, dict[str, Any]]:
    import lmfit

    if not recipe.has_chlorine:
        raise InputError("No source chlorine is given. Give --source-chlorine.")
    vertices = graph.at[0, [find_node(graph.network, name) for name in samples.node]]
    if (vertices == NONE).any() or len(samples) < 3:
        raise FitError("The fit needs at least three samples, all at nodes that water reaches.")
    graph, place = ordered(graph, vertices)
    tables, observed = RateTables(graph, only_used=True), samples.chlorine_mg_l.to_numpy()

    def misfit(parameters: lmfit.Parameters) -> Floats:
        trial = Recipe(graph.network, recipe.settings.model_copy(update=parameters.valuesdict()))
        values = np.zeros((len(graph), 1))
        sweep(graph, trial.chemistry(graph, tables), values)
        return values[place[vertices], 0] - observed

    start = lmfit.create_params(kd={"value": -3, "min": -100, "max": 20}, k0={"value": -2, "min": -12, "max": 6})
    found = lmfit.minimize(misfit, start, method="least_squares")
    correlation = (found.params["kd"].correl or {}).get("k0", 0.0)
    units = {"kd": "1/m", "k0": "ln(1/h)"}
    fit = {
        "model": "diameter",
        "parameters": {n: {"value": p.value, "stderr": p.stderr, "unit": units[n]} for n, p in found.params.items()},
        "correlation": correlation,
        "n": len(observed),
        "rmse": float(np.sqrt(np.mean(found.residual**2))),
        "mae": float(np.mean(np.abs(found.residual))),
        "r": float(np.corrcoef(observed, observed + found.residual)[0, 1]),
        "warnings": [f"kD and k0 are almost perfectly correlated ({correlation:.3f})."] * int(abs(correlation) > 0.99),
        "evaluations": found.nfev,
    }
    return recipe.settings.model_copy(update=found.params.valuesdict()), observed + found.residual, fit
