"""Scenarios side by side with the network as it stands."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from wq_trace.advice.scenarios.changes import checked_notes
from wq_trace.advice.scenarios.file import TODAY
from wq_trace.advice.scenarios.runs import Run, Today, new_notices, run_scenario
from wq_trace.advice.scenarios.scenario import Scenario
from wq_trace.answers.answer import Answer, MapView
from wq_trace.answers.effects import change_maps, worst_values
from wq_trace.answers.executor import Workers
from wq_trace.display_units import PRESSURE, from_to
from wq_trace.network.model import Floats
from wq_trace.wording import count_of

_MOST_MAPPED = 12
_COLUMNS = ["scenario", "low_chlorine_share", "min_chlorine_mg_l", "mean_chlorine_mg_l", "max_age_h", "mean_age_h"]
_COLUMNS += ["max_thm_ug_l", "max_haa5_ug_l", "min_pressure_m", "flushed_m3_day", "holds"]
_CAPTIONS = {
    "scenarios": "Scenarios beside today, at the taps",
    "worsened": "Taps that are outside a limit today, and get worse",
    "differences": "Each node at its worst, largest changes first",
}


def compare_scenarios(today: Today, scenarios: Sequence[Scenario], place: str, workers: Workers) -> Answer:
    network, settings, notices = today.result.network, today.settings, []
    notes = checked_notes(network, settings, scenarios, place)
    minimum = settings.thresholds().chlorine_min_mg_l
    outcomes = workers.run(run_scenario, today, scenarios, "Running the scenarios")
    before: dict[str, Any] = {"scenario": TODAY, **today.figures(minimum)}
    rows, runs, worsened = [], {}, []
    for scenario, said, outcome in zip(scenarios, notes, outcomes, strict=True):
        row: dict[str, Any] = {"scenario": scenario.name, "error": None, "notes": said, "holds": False, "caveat": ""}
        if (failure := outcome.error) is not None:
            row["error"], message = failure.message, f"{scenario.name} could not be run. {failure.message}"
            notices.append(replace(failure, code="case-failed", level="warning", message=message))
        elif (run := outcome.value) is not None:
            runs[scenario.name] = run
            row |= run.figures(minimum) | {"flushed_m3_day": run.flushed_m3_day or np.nan}
            row |= {"holds": not run.broken, "reason": run.reason, "confirmation": run.confirmation}
            row["caveat"] = run.caveat.strip()
            worsened += [{"scenario": scenario.name, **each} for each in run.confirmation["worsened"]]
            notices += new_notices(today, run, scenario.name)
        rows.append(row)
    points = [f"{row['scenario']}: {text}" for row in rows for text in (_in_words(before, row), *row["notes"]) if text]
    if len(runs) > _MOST_MAPPED:
        points.append(f"The first {_MOST_MAPPED} scenarios are mapped. differences.csv has them all.")
    columns = [name for name in _COLUMNS if name != "max_haa5_ug_l" or name in before]
    tables = {"scenarios": pd.DataFrame([before, *rows]).reindex(columns=columns)}
    if len(runs) < len(rows):
        tables["scenarios"]["failed"] = [False, *(row["error"] is not None for row in rows)]
    if worsened:
        tables["worsened"] = pd.DataFrame(worsened)
    if runs:
        differences = pd.concat([_differences(today, *each) for each in runs.items()])
        order = ["chlorine_change_mg_l", "age_change_h"]
        tables["differences"] = differences.sort_values(order, key=abs, ascending=False, ignore_index=True)
    summary = {
        "network": network.name,
        "mode": settings.mode,
        "minimum_mg_l": minimum,
        "today": before,
        "scenarios": [
            row | {"changes": each.model_dump(mode="json", exclude_defaults=True)}
            for row, each in zip(rows, scenarios, strict=True)
        ],
    }
    return Answer(
        "what_if",
        "What if",
        _headline(before, [row for row in rows if row["error"] is None], len(rows), minimum),
        summary,
        tables,
        points,
        [*notices, *today.result.notices],
        _CAPTIONS,
        maps=[view for name in list(runs)[:_MOST_MAPPED] for view in _maps(today, name, runs[name])],
        network=network,
        settings=settings,
    )


def _headline(today: dict[str, Any], rows: list[dict[str, Any]], asked: int, minimum: float | None) -> str:
    if not rows:
        return "No scenario could be run. The warnings say why."
    failed = f" {count_of(asked - len(rows), 'scenario')} could not be run." * (asked > len(rows))
    if today["low_chlorine_share"] > 0:
        now = f"Today {today['low_chlorine_share']:.1%} of demand falls below {minimum:g} mg/L."
        better = [row for row in rows if row["low_chlorine_share"] < today["low_chlorine_share"] - 1e-6]
        if not better:
            return f"{now} No scenario lowers that share.{failed}"
        best = min(better, key=lambda row: (not row["holds"], row["low_chlorine_share"], -row["min_chlorine_mg_l"]))
        if best["holds"]:
            then = f"With “{best['scenario']}” that is {best['low_chlorine_share']:.1%}. {best['caveat']}".rstrip()
            return f"{now} {then}{failed}"
        return f"{now} No scenario lowers that within the limits: with “{best['scenario']}”, {best['reason']}.{failed}"
    if today["low_chlorine_share"] == 0:
        worse = sum(row["low_chlorine_share"] > 0 for row in rows)
        then = f"Some does in {count_of(worse, 'scenario')}." if worse else "None does in any scenario that was run."
        return f"Today no demand falls below {minimum:g} mg/L. {then}{failed}"
    return f"{count_of(len(rows), 'scenario')} compared with today.{failed}"


def _in_words(today: dict[str, Any], row: dict[str, Any]) -> str:
    if row["error"] is not None:
        return "could not be run."
    changes = [
        f"{label} {from_to(today[key], row[key], unit, f'.{digits}f')}"
        for key, label, digits, unit in (
            ("min_chlorine_mg_l", "lowest chlorine", 2, "mg/L"),
            ("mean_chlorine_mg_l", "mean chlorine", 2, "mg/L"),
            ("max_age_h", "oldest water", 1, "h"),
            ("max_thm_ug_l", "highest THM", 1, "µg/L"),
            ("max_haa5_ug_l", "highest HAA5", 1, "µg/L"),
            ("min_pressure_m", "lowest pressure", 1, PRESSURE),
        )
        if key in row and abs(round(row[key], digits) - round(today[key], digits)) > 0
    ]
    but = row["caveat"] if row["holds"] else f"Not recommended: {row['reason']}."
    return f"{'; '.join(changes) or 'the main figures stay as they are'}. {but}".rstrip()


def _worst(run: Run) -> dict[tuple[str, str], Floats]:
    return {
        ("chlorine", "mg_l"): worst_values(run.result, "chlorine"),
        ("age", "h"): worst_values(run.result, "age"),
        ("thm", "ug_l"): worst_values(run.result, "thm"),
        **({("haa5", "ug_l"): worst_values(run.result, "haa5")} if "haa5_ug_l" in run.result.nodes else {}),
        ("pressure", "m"): run.lowest_pressure_m,
    }


def _differences(today: Run, name: str, run: Run) -> pd.DataFrame:
    table, before = pd.DataFrame({"scenario": name, "node": run.result.nodes.node}), _worst(today)
    for (quantity, unit), values in _worst(run).items():
        table[f"{quantity}_{unit}"] = values
        table[f"{quantity}_change_{unit}"] = (values - before[quantity, unit]).round(6) + 0.0
    return table


def _maps(today: Run, name: str, run: Run) -> list[MapView]:
    """The first map always, and the others where they have something to show."""
    change_m = run.lowest_pressure_m - today.lowest_pressure_m
    pressure = MapView(f"{name}: change in pressure (m)", change_m, colours="change", least_change=0.5)
    first, *others = [*change_maps(today.result, run.result, name), pressure]
    return [first, *(view for view in others if (np.abs(np.asarray(view.node_values)) >= view.least_change).any())]
