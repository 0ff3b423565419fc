"""The samples and the model's series, as the payloads that assets/calibration-charts.js draws."""

from typing import Any

import numpy as np
import pandas as pd

from wq_trace.fitting.result import Calibration
from wq_trace.network.model import Floats, Ints
from wq_trace.report.page import pack

CHLORINE = "chlorine_mg_l"
QUANTITIES = (CHLORINE, "thm_ug_l", "haa5_ug_l")  # in the order of calibration-charts.js
SPANS_IN_LINE = 200  # about one to a pixel of a site's chart


def numbers(table: pd.DataFrame, column: str) -> Floats:
    return np.asarray(table[column].to_numpy(dtype=float, na_value=np.nan))


def flags(table: pd.DataFrame, column: str) -> Any:
    return numbers(table, column) == 1


def samples_payload(calibration: Calibration) -> dict[str, Any]:
    rows = calibration.residuals
    campaign, campaigns = pd.factorize(rows["campaign"].fillna(""))
    values = ("hour", "observed", "predicted", "lower", "upper", "age_h")
    return {
        **{column: pack(numbers(rows, column), "f4") for column in values},
        **{column: pack(flags(rows, column), "u1") for column in ("below_detection", "outlier")},
        "node": pack(rows["node"].map(calibration.network.nodes.index), "i4"),
        "quantity": pack(rows["quantity"].map(QUANTITIES.index), "u1"),
        "campaign": pack(campaign, "i4"),
        "campaigns": [str(name) for name in campaigns],
    }


def series_payload(calibration: Calibration) -> list[dict[str, Any]]:
    """One chart for each site and campaign with timed chlorine samples, in the order of the sites."""
    rows, series = calibration.residuals, calibration.series
    if series.empty:
        return []
    hour, predicted, lower, upper = (numbers(rows, name) for name in ("hour", "predicted", "lower", "upper"))
    above = upper - predicted
    below = np.where(lower > 0, predicted - lower, above)  # an interval cut off at zero hides its width
    timed = (rows["quantity"] == CHLORINE).to_numpy() & np.isfinite(hour)
    line_hour, line_mg_l = numbers(series, "hour"), numbers(series, CHLORINE)
    lines = _by_site_and_campaign(series)
    rank = {node: place for place, node in enumerate(calibration.sites["node"])}
    charts = []
    for (node, campaign), chosen in _by_site_and_campaign(rows).items():
        chosen = chosen[timed[chosen]]
        if not len(chosen):
            continue
        chosen = chosen[np.argsort(hour[chosen], kind="stable")]
        line = lines.get((node, campaign), chosen[:0])
        line = line[np.argsort(line_hour[line], kind="stable")]
        line = line[_peaks_and_troughs(line_mg_l[line])]
        x, y = line_hour[line], line_mg_l[line]
        charts.append(
            {
                "site": rank.get(node, len(rank)),  # a site with only samples below detection has no rank
                "samples": pack(chosen, "i4"),
                "x": pack(x, "f4"),
                "y": pack(y, "f4"),
                "lower": pack(np.maximum(y - np.interp(x, hour[chosen], below[chosen]), 0), "f4"),
                "upper": pack(y + np.interp(x, hour[chosen], above[chosen]), "f4"),
            }
        )
    return sorted(charts, key=lambda chart: chart["site"])


def _by_site_and_campaign(table: pd.DataFrame) -> dict[Any, Any]:
    return dict(table.groupby([table["node"], table["campaign"].fillna("")], sort=False, observed=True).indices)


def _peaks_and_troughs(values: Floats) -> Ints:
    """The positions that keep a long line's outline. Plain thinning would lose its dips."""
    count = len(values)
    if count <= 2 * SPANS_IN_LINE:
        return np.arange(count, dtype=np.int32)
    width = -(-count // SPANS_IN_LINE)
    spans = np.pad(values, (0, -count % width), mode="edge").reshape(-1, width)
    starts = np.arange(len(spans)) * width
    kept = np.concatenate([[0, count - 1], starts + spans.argmin(axis=1), starts + spans.argmax(axis=1)])
    return np.unique(kept).astype(np.int32)
