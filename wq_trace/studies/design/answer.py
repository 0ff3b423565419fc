"""Judge a network against design criteria."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from wq_trace.answers.answer import Answer, MapView
from wq_trace.answers.effects import quality_figures, worst_values
from wq_trace.answers.executor import Workers, failure_warnings
from wq_trace.errors import HydraulicsError
from wq_trace.network.model import Floats, LinkKind, Network
from wq_trace.settings import Settings
from wq_trace.simulation.result import Result
from wq_trace.simulation.running import simulate
from wq_trace.studies.design.criteria import Criteria
from wq_trace.studies.design.fire import plan_fires
from wq_trace.studies.design.loads import design_loads, solved
from wq_trace.wording import some_of


@dataclass(frozen=True, eq=False)
class _Test:
    name: str
    ids: tuple[str, ...]
    values: Floats  # NaN where it does not apply
    limit: float
    is_least: bool
    advice: bool = False
    unsolved: int = 0

    def row(self) -> dict[str, Any]:
        margin = (self.values - self.limit) * (1 if self.is_least else -1)
        checked, failing = int(np.isfinite(margin).sum()), int((margin < -1e-6).sum())
        worst = int(np.nanargmin(margin)) if checked else None
        passing = "incomplete" if self.unsolved else "pass" if checked else "not checked"
        return {
            "criterion": self.name,
            "result": ("advice" if self.advice else "fail") if failing else passing,
            "limit": self.limit,
            "worst": np.nan if worst is None else round(float(self.values[worst]), 4),
            "at": "" if worst is None else self.ids[worst],
            "outside": failing,
            "checked": checked,
        }


def water_quality(network: Network, criteria: Criteria, settings: Settings) -> tuple[Result | None, list[str]]:
    """Ordinary operation, judged by the criteria's chlorine limits. The pressures stand even if it cannot be run."""
    limits = {"chlorine_min_mg_l": criteria.min_chlorine_mg_l, "chlorine_max_mg_l": criteria.max_chlorine_mg_l}
    try:
        result = simulate(network, settings.model_copy(update=limits))
    except HydraulicsError as error:
        return None, [f"Ordinary operation could not be run, so water quality is not known. {error}"]
    return result, list(result.notices)


def chlorine_range(result: Result | None, count: int) -> tuple[Floats, Floats]:
    if result is None:
        return np.full(count, np.nan), np.full(count, np.nan)
    highest = result.nodes.get("chlorine_max_mg_l", result.nodes.chlorine_mg_l)
    return worst_values(result, "chlorine"), np.asarray(highest, dtype=float)


def fire_note(criteria: Criteria) -> str:
    if criteria.fire_m3_s:
        return f"The fire draws {1000 * criteria.fire_m3_s:.4g} L/s ({60 * criteria.fire_m3_s:.3g} m³/min)."
    if criteria.fire_flow_l_s is None:
        return "Above 100,000 people the peak hour governs, so no fire was tried. Give --fire-flow to try one."
    return "No fire was tried."


def check_design(network: Network, criteria: Criteria, settings: Settings, workers: Workers) -> Answer:
    loads = design_loads(network, criteria, settings.demand_factor)
    fires, peak = plan_fires(loads, criteria), solved(loads.peak_hour)
    result, quality_warnings = water_quality(network, criteria, settings)
    outcomes = fires.run(workers)
    ids, links, metres = network.nodes.ids, network.links, loads.metres_an_mpa
    served, pipe = np.where(loads.served, 1.0, np.nan), links.kind == LinkKind.PIPE
    dynamic, static = served * peak.pressure_m / metres, served * solved(loads.static).pressure_m / metres
    velocity = np.abs(peak.flow_m3_s) / np.where(pipe, links.area_m2, np.nan)
    lowest, highest = (served * each for each in chlorine_range(result, len(ids)))
    in_fire = np.full(len(ids), np.nan)
    rows: list[tuple[Any, ...]] = []
    for node, outcome in zip(fires.nodes, outcomes, strict=True):
        if (fire := outcome.value) is None:
            rows.append((ids[node], "not solved", np.nan, np.nan, "", None, outcome.error))
            continue
        in_fire[node], short = fire.lowest_m / metres, len(fire.short_nodes)
        verdict = "fail" if short else "pass"
        rows.append((ids[node], verdict, fire.own_m / metres, in_fire[node], ids[fire.lowest_node], short, None))
    unsolved = sum(outcome.value is None for outcome in outcomes)
    tests = [
        _Test("Least peak-hour pressure (MPa)", ids, dynamic, criteria.dynamic_mpa, True),
        _Test("Greatest static pressure (MPa)", ids, static, criteria.max_static_pressure_mpa, False),
        _Test("Least pressure in a fire (MPa)", ids, in_fire, criteria.min_fire_pressure_mpa, True, unsolved=unsolved),
        _Test("Greatest velocity (m/s)", links.ids, velocity, criteria.max_velocity_m_s, False),
        _Test("Least velocity (m/s)", links.ids, velocity, criteria.min_velocity_m_s, True, advice=True),
        _Test("Least chlorine (mg/L)", ids, lowest, criteria.min_chlorine_mg_l, True),
        _Test("Greatest chlorine (mg/L)", ids, highest, criteria.max_chlorine_mg_l, False),
    ]
    checks = [test.row() for test in tests]

    def named(*results: str) -> list[str]:
        return [row["criterion"].rpartition(" (")[0].lower() for row in checks if row["result"] in results]

    failed, open_ = named("fail"), named("not checked", "incomplete")
    headline = f"The design fails on {some_of(failed, 7)}." if failed else "The design meets the criteria checked."
    points = [*loads.notes, fire_note(criteria), *[f"Not checked in full: {some_of(open_, 7)}."] * bool(open_)]
    pressures = {"peak_hour_pressure_mpa": dynamic, "static_pressure_mpa": static}
    nodes = pd.DataFrame({"node": ids, **pressures, "min_chlorine_mg_l": lowest, "max_chlorine_mg_l": highest})
    pipes = pd.DataFrame({"pipe": links.ids, "diameter_mm": 1000 * links.diameter_m, "velocity_m_s": velocity})
    columns = ["fire_node", "result", "own_pressure_mpa", "lowest_pressure_mpa", "lowest_at", "nodes_short", "error"]
    maps = [
        MapView("Peak-hour pressure (MPa)", dynamic, low=criteria.dynamic_mpa),
        MapView("Lowest pressure anywhere, with the fire here (MPa)", in_fire, low=criteria.min_fire_pressure_mpa),
        MapView("Static pressure (MPa)", static, high=criteria.max_static_pressure_mpa),
        MapView(
            "Peak-hour velocity (m/s)", None, velocity, low=criteria.min_velocity_m_s, high=criteria.max_velocity_m_s
        ),
        MapView("Lowest chlorine (mg/L)", lowest, low=criteria.min_chlorine_mg_l, high=criteria.max_chlorine_mg_l),
    ]
    return Answer(
        "design",
        "Design check",
        headline,
        {
            "passes": not failed and not unsolved,
            "criteria": criteria.model_dump(mode="json"),
            "fire_flow_l_s": 1000 * fires.flow_m3_s,
            "checks": checks,
            "quality": quality_figures(result) if result else None,
        },
        {
            "checks": pd.DataFrame(checks),
            "fires": pd.DataFrame(rows, columns=columns).sort_values("lowest_pressure_mpa", na_position="first"),
            "pressures": nodes[loads.served].sort_values("peak_hour_pressure_mpa"),
            "velocities": pipes[pipe].sort_values("velocity_m_s", ascending=False),
        },
        points,
        [
            *failure_warnings([f"fire at {ids[node]}" for node in fires.nodes], outcomes),
            *loads.warnings,
            *quality_warnings,
        ],
        {"fires": "Fires, the worst first", "pressures": "Nodes with demand", "velocities": "Pipes at the peak hour"},
        maps=[view for view in maps if view.node_values is None or np.isfinite(view.node_values).any()],
        network=network,
        settings=settings,
    )
