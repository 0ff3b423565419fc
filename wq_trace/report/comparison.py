"""What differs between two runs, in words. What was measured is kept apart from what the model says."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from wq_trace.report.workbook import write_workbook
from wq_trace.settings import Settings
from wq_trace.wording import count_of, percent, some_of

# column: name, unit, decimals, the least change that is worth a word
_QUANTITIES = {
    "chlorine_mg_l": ("Chlorine", "mg/L", 2, 0.02),
    "thm_ug_l": ("THM", "µg/L", 0, 2.0),
    "haa5_ug_l": ("HAA5", "µg/L", 0, 2.0),
    "age_h": ("Water age", "h", 1, 1.0),
}
_CHLORINE_STEP = _QUANTITIES["chlorine_mg_l"][3]
_CONDITIONS = {
    "source chlorine": ("source_chlorine_mg_l",),
    "the sources' water": ("sources", "thmfp_ug_l", "source_thm_ug_l", "source_haa5_ug_l"),
    "temperature": ("temperature_c",),
    "demand": ("demand_factor", "pressure_driven"),
    "boosters": ("boosters",),
    "the mode": ("mode", "hours", "at_hour"),
}


class Side(NamedTuple):
    name: str
    nodes: pd.DataFrame  # nodes.csv, by node
    summary: Mapping[str, Any]
    settings: Settings
    fit: Mapping[str, Any] | None  # of its calibration


def changes_in_words(before: Side, after: Side, names: Mapping[str, str]) -> dict[str, list[str]]:
    """`names` gives the site at a node."""
    samples = _samples(before, after, names)
    return {
        "What was measured": _measured(before, after, samples),
        "What the model was given": _given(before, after),
        "What the model shows": _modelled(before, after, names) + _unsupported(samples),
    }


def write_comparison(path: Path, before: Side, after: Side, names: Mapping[str, str]) -> None:
    rows = [("Before", before.name), ("After", after.name)]
    rows += [(part, line) for part, lines in changes_in_words(before, after, names).items() for line in lines]
    nodes = pd.DataFrame({"site": before.nodes.index.map(lambda node: names.get(node, ""))}, before.nodes.index)
    for column in (each for each in _QUANTITIES if each in before.nodes and each in after.nodes):
        nodes[f"before_{column}"], nodes[f"after_{column}"] = before.nodes[column], after.nodes[column]
        nodes[f"change_{column}"] = after.nodes[column] - before.nodes[column]
    sheets = {"measured": _samples(before, after, names), "modelled": nodes}
    tables = {name: table.round(4).rename_axis("node").reset_index() for name, table in sheets.items()}
    write_workbook(path, {"what changed": pd.DataFrame(rows, columns=["part", "statement"]), **tables})


def _samples(before: Side, after: Side, names: Mapping[str, str]) -> pd.DataFrame:
    """Mean chlorine at the nodes that both calibrations sampled."""
    early, late = (
        pd.Series({row["node"]: row["observed"] for row in (side.fit or {}).get("site_table", ())}, dtype=float)
        for side in (before, after)
    )
    table = pd.DataFrame({"before_mg_l": early, "after_mg_l": late, "change_mg_l": late - early}).dropna()
    table["modelled_change_mg_l"] = (after.nodes.chlorine_mg_l - before.nodes.chlorine_mg_l).reindex(table.index)
    table.insert(0, "site", [names.get(node, node) for node in table.index])
    return table


def _measured(before: Side, after: Side, samples: pd.DataFrame) -> list[str]:
    if lacking := [f"“{side.name}”" for side in (before, after) if side.fit is None]:
        return [f"No samples are kept for {' or '.join(lacking)}, so every change below is the model's."]
    if samples.empty:
        return ["The two sets of samples share no site, so they cannot be compared."]
    if not samples.change_mg_l.any():
        return ["Both runs rest on the same readings, so every change below is the model's."]
    means = f"{samples.before_mg_l.mean():.2f} mg/L before and {samples.after_mg_l.mean():.2f} after"
    lines = [f"At the {count_of(len(samples), 'site')} sampled both times, chlorine averaged {means}."]
    for verb, sign in (("fell", -1), ("rose", 1)):
        moved = samples[sign * samples.change_mg_l >= _CHLORINE_STEP].sort_values("change_mg_l", ascending=sign < 0)
        sites = [f"{row.site} ({row.before_mg_l:.2f} to {row.after_mg_l:.2f})" for row in moved.itertuples()]
        lines.append(
            f"Readings {verb} at {count_of(len(sites), 'site')}: {some_of(sites, 3)}."
            if sites
            else f"No site's readings {verb} by {_CHLORINE_STEP} mg/L or more."
        )
    return lines


def _given(before: Side, after: Side) -> list[str]:
    old, new = before.settings, after.settings
    if before.fit and after.fit and before.fit["model"] != after.fit["model"]:
        laws = f"from {before.fit['model_meaning']} to {after.fit['model_meaning']}"
        rates = f"The fit changed its law, {laws}. That alone moves the map, most of all far from the sampled sites."
    elif old.rates_digest() == new.rates_digest():
        rates = "The decay rates are the same."
    elif before.fit and after.fit:
        rates = "The decay law is the same, with other rates."
    else:
        rates = "The decay rates differ."
    changed = [
        what for what, keys in _CONDITIONS.items() if any(getattr(old, key) != getattr(new, key) for key in keys)
    ]
    return [
        rates,
        f"The conditions differ in {' and in '.join(changed)}." if changed else "The conditions are the same.",
    ]


def _modelled(before: Side, after: Side, names: Mapping[str, str]) -> list[str]:
    lines, demand = [], before.nodes.demand_l_s.fillna(0).clip(lower=0)
    for column, (name, unit, decimals, step) in _QUANTITIES.items():
        both = pd.DataFrame({"old": before.nodes.get(column), "new": after.nodes.get(column), "demand": demand})
        both = both.astype(float).dropna().query("demand > 0")
        if both.empty:
            continue
        change = both.new - both.old
        node = change.abs().idxmax()
        if abs(change[node]) < step:
            lines.append(f"{name} changes by less than {step:g} {unit} at every tap.")
            continue
        old, new = np.average(both[["old", "new"]], axis=0, weights=both.demand)
        most = f"{names.get(node, node)}, from {both.old[node]:.{decimals}f} to {both.new[node]:.{decimals}f}"
        means = f"{old:.{decimals}f} {unit} before and {new:.{decimals}f} after"
        lines.append(f"{name} averages {means}. It changes most at {most}.")
    low = [(side.summary.get("demand_outside_limits") or {}).get("chlorine_low") or {} for side in (before, after)]
    if all(each.get("share") is not None for each in low) and low[0]["limit"] == low[1]["limit"]:
        shares = f"{percent(low[0]['share'])} before and {percent(low[1]['share'])} after"
        lines.append(f"The share of demand that is ever below {low[0]['limit']:g} mg/L is {shares}.")
    return lines


def _unsupported(samples: pd.DataFrame) -> list[str]:
    lines = []
    for verb, past, sign in (("falls", "fell", -1), ("rises", "rose", 1)):
        alone = samples[(sign * samples.modelled_change_mg_l >= _CHLORINE_STEP) & (sign * samples.change_mg_l <= 0)]
        if len(alone):
            sites = some_of(alone.site.tolist(), 3)
            lines.append(f"Modelled chlorine {verb} at {sites}, where no reading {past}. That is the model alone.")
    return lines
