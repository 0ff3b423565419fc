"""report.html: whether a calibrated model can be trusted, in one file that works offline and prints."""

import math
from itertools import combinations
from pathlib import PureWindowsPath
from typing import Any

import numpy as np

from wq_trace.display_units import amount, converted, unit_name
from wq_trace.fitting.result import Calibration
from wq_trace.report.calibration_charts import QUANTITIES, flags, numbers, samples_payload, series_payload
from wq_trace.report.calibration_map import map_facts, map_payload
from wq_trace.report.page import render
from wq_trace.settings.names import in_words
from wq_trace.wording import count_of, percent

MISSING = "–"
ENTANGLED = 0.9  # the correlation beyond which two parameters stand in for each other
MODES = {"steady": "steady flow", "dynamic": "dynamic run", "settled": "settled state"}


def calibration_html(calibration: Calibration) -> str:
    """The whole page, to be saved as UTF-8."""
    fit, residuals = calibration.fit, calibration.residuals
    limit_mg_l = fit["limit_mg_l"] if _known(fit["limit_mg_l"]) else None
    unexplained = flags(calibration.sites, "unexplained")
    aged = np.isfinite(numbers(residuals, "age_h"))
    quantities = {name: (residuals["quantity"] == name).to_numpy() for name in QUANTITIES}
    return render(
        "calibration.html",
        name=PureWindowsPath(calibration.network.name).name,
        mode=MODES.get(fit["mode"], fit["mode"]),
        fit=fit,
        called=_called,
        limit_mg_l=limit_mg_l,
        sampled=[name for name, rows in quantities.items() if rows.any()],
        aged=[name for name, rows in quantities.items() if (rows & aged).any()],
        sites=calibration.sites.assign(unexplained=unexplained).to_dict("records"),
        unused=calibration.unused.astype(object).fillna("").to_dict("records"),
        reasons=calibration.unused["reason"].value_counts().to_dict() if len(calibration.unused) else {},
        entangled=_entangled(fit["correlation"] or {}),
        facts=map_facts(calibration),
        data={
            "limit": limit_mg_l,
            "samples": samples_payload(calibration),
            "series": series_payload(calibration),
            "unexplained": unexplained.tolist(),
            "map": map_payload(calibration),
        },
        parameters={name: _in_shown_units(row) for name, row in fit["parameters"].items()},
        amount=amount,
        converted=converted,
        unit_name=unit_name,
        known=_known,
        fixed=_fixed,
        figures=_figures,
        span=_span,
        percent=percent,
        count_of=count_of,
        strong=ENTANGLED,
    )


def _called(parameter: str) -> str:
    words = in_words(parameter).removeprefix("the ")
    return words[:1].upper() + words[1:]


def _in_shown_units(row: dict[str, Any]) -> dict[str, Any]:
    figures = [name for name in ("value", "lower", "upper", "stderr") if _known(row.get(name))]
    return row | {name: converted(row[name], row["unit"]) for name in figures} | {"unit": unit_name(row["unit"])}


def _entangled(correlation: dict[str, dict[str, float | None]]) -> list[tuple[str, str, float]]:
    pairs = ((one, other, correlation[one].get(other)) for one, other in combinations(correlation, 2))
    return sorted(((a, b, r) for a, b, r in pairs if r and abs(r) >= ENTANGLED), key=lambda pair: -abs(pair[2]))


def _known(value: Any) -> bool:
    return isinstance(value, int | float | np.number) and math.isfinite(value)


def _fixed(value: Any, decimals: int = 3, sign: str = "") -> str:
    return f"{value:{sign}z,.{decimals}f}".replace("-", "−") if _known(value) else MISSING


def _span(values: list[float] | None) -> str:
    return " to ".join(dict.fromkeys(_fixed(end(values), 2) for end in (min, max))) if values else MISSING


def _figures(value: Any) -> str:
    """Three significant figures, with an exponent only where zeros would be hard to count."""
    if not _known(value):
        return MISSING
    if value == 0 or not 1e-5 <= abs(value) < 1e7:
        return f"{value:z.3g}".replace("-", "−")
    return _fixed(value, max(0, 2 - math.floor(math.log10(abs(value)))))
