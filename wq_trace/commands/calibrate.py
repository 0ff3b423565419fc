"""Fit decay to measured chlorine."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from wq_trace.commands.inputs import NetworkLike, load_network
from wq_trace.fitting.diameter import fit_diameter_law, read_samples
from wq_trace.report.folder import FilePath, replacing, write_json
from wq_trace.report.tables import write_csv
from wq_trace.settings import Settings, Study, resolve_settings, study_text
from wq_trace.simulation.explorer import Explorer


@dataclass(frozen=True, eq=False)
class Calibration:
    study: Settings
    residuals: pd.DataFrame
    fit: dict[str, Any]


def calibrate(
    network: NetworkLike,
    samples: FilePath,
    *,
    out: FilePath | None = None,
    model: str = "diameter",
    study: Study = None,
    encoding: str | None = None,
    **settings: Any,
) -> Calibration:
    table = read_samples(samples)
    explorer = Explorer.open(load_network(network, encoding), resolve_settings(study, settings))
    fitted, predicted, fit = fit_diameter_law(explorer.graph, explorer.recipe, table)
    residuals = pd.DataFrame({"node": table.node, "observed": table.chlorine_mg_l, "predicted": predicted})
    if out is not None:
        with replacing(out, inputs=[network, samples]) as folder:
            write_json(folder / "fit.json", fit)
            write_csv(folder / "residuals.csv", residuals)
            (folder / "study.toml").write_text(study_text(fitted), encoding="utf-8")
    return Calibration(fitted, residuals, fit)
