"""A run's report: the answer, the map, the places and what to do."""

from collections.abc import Mapping
from datetime import date
from pathlib import Path, PureWindowsPath
from typing import Any

import pandas as pd

from wq_trace.display_units import PRESSURE, amount
from wq_trace.report.handover.document import Block, Callout, Document, Items, Table, Text, Tone, cautions
from wq_trace.report.handover.site_map import Pin, site_maps
from wq_trace.report.handover.writing import write_document
from wq_trace.report.words import basis_in_words, supply_in_words
from wq_trace.simulation.result import Result
from wq_trace.simulation.solution import SLACK
from wq_trace.simulation.tables import worst_column
from wq_trace.site_names import called
from wq_trace.wording import count_of, percent, some_of

_LIMITS = {  # what is wrong, the column that tells, its side of the limit, and the remedy
    "chlorine_low": (
        *("chlorine below {:g} mg/L", "chlorine", -1),
        "If chlorine is low there, compare a higher dose, a booster and flushing.",
    ),
    "chlorine_high": ("chlorine above {:g} mg/L", "chlorine_high", 1, "If chlorine is high there, lower the dose."),
    "thm_high": (
        *("THM above {:g} µg/L", "thm", 1),
        "If THM is high there, turn over old water and tanks, or remove more organic matter at the works.",
    ),
    "haa5_high": ("HAA5 above {:g} µg/L", "haa5", 1, "If HAA5 is high there, remove more organic matter at the works."),
}
_COLUMNS = {
    "chlorine": ("#Lowest chlorine, mg/L", 2),
    "thm": ("#Highest THM, µg/L", 1),
    "haa5": ("#Highest HAA5, µg/L", 1),
    "age": ("#Oldest water, hours", 0),
}
_MEANINGS = (
    "These figures come from a computer model of the pipes, not from samples. A node is a point of that model where "
    "pipes meet or water is drawn. Chlorine protects the water, and is used up as it ages. THM and HAA5 are its "
    "by-products."
)
_WORST_LISTED = 3


def write_run_report(result: Result, folder: Path, sites: Mapping[str, str] | None = None) -> None:
    """Write report.html and report.pdf. `sites` gives the node of each place that has a name."""
    summary, nodes = result.summary, result.nodes.set_index("node")
    outside = {name: found for name, found in summary["demand_outside_limits"].items() if found["nodes"]}
    named = [(name, node) for name, node in (sites or {}).items() if node in nodes.index]
    worst = [each["node"] for listed in summary["worst_nodes"].values() for each in listed[:_WORST_LISTED]]
    places = named + [("", node) for node in dict.fromkeys(worst) if node not in dict(named).values()]
    breaking = {name: _breaking(nodes, name, found["limit"]) for name, found in outside.items()}
    alarming = {node for ids in breaking.values() for node in ids} | set(nodes.index[nodes.status == "cut_off"])
    pins = [Pin(number, node, node in alarming) for number, (_, node) in enumerate(places, 1)]
    first, *maps = site_maps(result, ["chlorine", "thm", "haa5", "age"], pins)
    key = "Numbers are the places listed below" + "; red ones are outside a limit or lose their supply" * bool(alarming)
    sections: dict[str, list[Block]] = {
        "The answer": [_headline(summary, outside), Items(_points(summary)), Text(_MEANINGS, quiet=True)],
        "The map": [first, Text(f"{key}.", quiet=True), *maps],
        "The sites": [
            Text(f"{'The named sites, then the' if named else 'The'} places where the model's water is worst."),
            _table(nodes, places, alarming),
        ],
        "What to do": [Items(_actions(summary, breaking, {node: name for name, node in named}), numbered=True)],
        "What this rests on": [Items(_basis(summary)), *cautions(result.notices, [summary["network"]])],
    }
    title = f"Modelled water quality: {PureWindowsPath(summary['network']).stem}"
    write_document(Document(title, date.today(), sections), folder)


def _breaking(nodes: pd.DataFrame, name: str, limit: float) -> list[str]:
    """The taps outside a limit, the worst first."""
    _, quantity, sign, _ = _LIMITS[name]
    excess = sign * (nodes[worst_column(nodes, quantity)][(nodes.kind == "junction") & (nodes.demand_l_s > 0)] - limit)
    return list(excess[excess > SLACK].sort_values(ascending=False).index)


def _headline(summary: dict[str, Any], outside: dict[str, Any]) -> Callout:
    tone: Tone = "alarm"
    if outside:
        when = "" if summary["mode"] == "steady" else " at some time"
        parts = [
            f"{_LIMITS[name][0].format(found['limit'])} for {percent(found['share'])} of demand"
            for name, found in outside.items()
        ]
        text = f"The model shows {', and '.join(parts)}{when}."
    elif (
        not summary["demand_outside_limits"]
        or not summary["demand_l_s"]
        or summary["demand_without_value"]["share"] >= 1
    ):
        tone, text = "plain", "No limit could be checked with this model."
    elif supply_in_words(summary) or summary["tanks_as_sources"]:
        tone, text = (
            "caution",
            "The model shows no limit broken in the water that is delivered, but supply is not assured.",
        )
    else:
        tone = "good" if summary["basis_words"]["tone"] == "good" else "caution"
        text = "The model shows no tap outside the limits that were checked."
    if summary["basis"] != "calibrated" and summary["demand_outside_limits"]:
        text += (
            " It rests on assumed values."
            if summary["basis"] == "assumed"
            else " It has not been checked against samples."
        )
    return Callout(text, tone)


def _points(summary: dict[str, Any]) -> list[str]:
    lines = []
    for name, found in summary["demand_outside_limits"].items():
        state = _LIMITS[name][0].format(found["limit"])
        water = (
            ""
            if found["share_of_water"] is None
            else f" Of all the water delivered, {percent(found['share_of_water'])} is so."
        )
        extent = (
            f"at {count_of(found['nodes'], 'node')}, which draw {amount(found['demand_l_s'], 'L/s', ',.2f')}.{water}"
        )
        lines.append(f"{state[0].upper()}{state[1:]}: {extent if found['nodes'] else 'at no tap that has a value.'}")
    lines += ["THM was not modelled."] * (not summary["worst_nodes"]["thm"])
    if summary["mean_age_h"] is not None:
        lines.append(f"On average, water takes {summary['mean_age_h']:,.1f} hours to reach the tap.")
    return lines + supply_in_words(summary) + basis_in_words(summary)


def _table(nodes: pd.DataFrame, places: list[tuple[str, str]], alarming: set[str]) -> Table:
    columns = {worst_column(nodes, name): look for name, look in _COLUMNS.items()}
    columns = {name: look for name, look in columns.items() if name in nodes and nodes[name].notna().any()}
    rows = []
    for number, (name, node) in enumerate(places, 1):
        own = nodes.loc[node]
        values = [
            "" if pd.isna(own[column]) else f"{own[column]:,.{digits}f}" for column, (_, digits) in columns.items()
        ]
        supply = [
            amount(own.demand_l_s, "L/s", ",.2f"),
            "" if pd.isna(own.pressure_m) else amount(own.pressure_m, PRESSURE, ",.1f"),
        ]
        supply = supply if own.kind == "junction" else ["", ""]
        rows.append([str(number), f"{name} ({node})" if name not in ("", node) else f"Node {node}", *values, *supply])
    headings = ["#No.", "Place", *(heading for heading, _ in columns.values()), "#Demand", "#Pressure"]
    return Table(headings, rows, [row for row, (_, node) in enumerate(places) if node in alarming])


def _actions(summary: dict[str, Any], breaking: dict[str, list[str]], names: dict[str, str]) -> list[str]:
    actions = [
        f"Take samples at {some_of([names.get(node, f'node {node}') for node in ids], 3)}. {_LIMITS[name][3]}"
        for name, ids in breaking.items()
        if ids
    ]
    if supply_in_words(summary):
        actions.append("Check the valves, pumps and tanks that serve the places with no water or no value.")
    if summary["basis_words"]["tone"] != "good":
        actions.append(
            "Measure chlorine at the sources and across the network, and calibrate the model to those samples."
        )
    return actions or ["Nothing calls for action. Keep sampling at the places listed above."]


def _basis(summary: dict[str, Any]) -> list[str]:
    settings = summary["settings"]
    doses = [
        f"{name} {own['chlorine_mg_l']:.2f} mg/L"
        for name, own in settings["sources"].items()
        if own["chlorine_mg_l"] is not None
    ]
    if settings["source_chlorine_mg_l"] is not None:
        doses.append(f"{'elsewhere ' * bool(doses)}{settings['source_chlorine_mg_l']:.2f} mg/L")
    boosters = [f"{called(name)} {value:.2f} mg/L" for name, value in settings["boosters"].items()]
    nodes, limits = count_of(sum(summary["status"].values()), "node"), summary["limits"]["name"]
    whose = {"custom": "your own", "japan": "those usual in Japan"}.get(limits, f"those of the {limits.upper()}")
    return [
        f"The network file is {PureWindowsPath(summary['network']).name}, with {nodes} "
        f"and a mean demand of {amount(summary['demand_l_s'], 'L/s', ',.2f')}.",
        *([operation["reason"]] if (operation := summary.get("operation")) else []),
        *([f"Chlorine at the sources: {some_of(doses, 8)}."] if doses else []),
        *([f"Boosters: {some_of(boosters, 8)}."] if boosters else []),
        *(
            []
            if settings["temperature_c"] is None
            else [f"The water is at {amount(settings['temperature_c'], '°C', '.1f')}."]
        ),
        f"The limits are {whose}. They do not state the law.",
    ]
