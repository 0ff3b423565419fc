"""How a network meets its design criteria, in words, tables and maps."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from wq_trace.answers.answer import Answer, MapView
from wq_trace.answers.effects import quality_figures
from wq_trace.network.model import Floats, LinkKind
from wq_trace.studies.design.criteria import Criteria
from wq_trace.studies.design.loads import Loads
from wq_trace.studies.design.operation import operation_in_words, ordinary_operation
from wq_trace.studies.design.search import Assessment, measure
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


def loads_in_words(loads: Loads, criteria: Criteria) -> list[str]:
    (day, hour), when = loads.drawn_m3_s, "" if loads.peak_at_h is None else f" (hour {loads.peak_at_h:g})"
    at_night = "Static pressure is that of the quietest hour, as this network has no sound state without demand."
    return [
        f"The peak day draws {1000 * day:,.1f} L/s (the file's mean × {criteria.peak_day_factor:g}) "
        f"and the peak hour{when} {1000 * hour:,.1f} L/s, with storage at its low level.",
        *[at_night] * loads.static_is_night,
        _fire_in_words(criteria),
    ]


def _fire_in_words(criteria: Criteria) -> str:
    if criteria.fire_m3_s:
        return f"The fire draws {1000 * criteria.fire_m3_s:.4g} L/s ({60 * criteria.fire_m3_s:.3g} m³/min)."
    if criteria.fire_flow_l_s is None:
        return "Above 100,000 people the peak hour governs, so no fire was tried. Give a fire flow to try one."
    return "No fire was tried."


def design_answer(found: Assessment) -> Answer:
    network, criteria, loads, fires, outcomes = found.network, found.criteria, found.loads, found.fires, found.outcomes
    ids, links, metres = network.nodes.ids, network.links, loads.metres_an_mpa
    dynamic, static, velocity, lowest, highest = measure(found)
    in_fire = np.full(len(ids), np.nan)
    rows: list[tuple[Any, ...]] = []
    for node, outcome in zip(fires.nodes, outcomes, strict=True):
        if (fire := outcome.value) is None:
            rows.append((ids[node], "not solved", np.nan, np.nan, "", None, outcome.error and outcome.error.message))
            continue
        in_fire[node], short = fire.lowest_m / metres, len(fire.short_nodes)
        verdict = "fail" if short else "pass"
        rows.append((ids[node], verdict, fire.own_m / metres, in_fire[node], ids[fire.lowest_node], short, None))
    unsolved = sum(outcome.value is None for outcome in outcomes)
    ordinary, quality = ordinary_operation(found.today), found.today.result
    least, most, fastest = ordinary.lowest_m / metres, ordinary.highest_m / metres, ordinary.fastest_m_s
    tanks = tuple(ids[tank.node] for tank in network.tanks)
    # Where the operation cannot be run, the loads still show who is cut off.
    unserved = 100 * np.where(loads.cut_off & np.isnan(ordinary.unserved_share), 1.0, ordinary.unserved_share)
    not_run = int(not found.today.stretches)
    tests = [
        _Test("Least peak-hour pressure (MPa)", ids, dynamic, criteria.dynamic_mpa, True),
        _Test("Greatest static pressure (MPa)", ids, static, criteria.max_static_pressure_mpa, False),
        _Test("Least pressure in a fire (MPa)", ids, in_fire, criteria.min_fire_pressure_mpa, True, unsolved=unsolved),
        _Test("Greatest velocity (m/s)", links.ids, velocity, criteria.max_velocity_m_s, False),
        _Test("Least velocity (m/s)", links.ids, velocity, criteria.min_velocity_m_s, True, advice=True),
        _Test("Least chlorine (mg/L)", ids, lowest, criteria.min_chlorine_mg_l, True),
        _Test("Greatest chlorine (mg/L)", ids, highest, criteria.max_chlorine_mg_l, False),
    ]
    in_operation = [
        _Test("Least pressure in operation (MPa)", ids, least, criteria.dynamic_mpa, True, unsolved=not_run),
        _Test("Greatest pressure in operation (MPa)", ids, most, criteria.max_static_pressure_mpa, False),
        _Test("Greatest velocity in operation (m/s)", links.ids, fastest, criteria.max_velocity_m_s, False),
        _Test("Demand unserved (%)", ids, unserved, 0.0, False),
    ]
    if tanks:
        in_operation.append(_Test("Time that a tank is empty (%)", tanks, 100 * ordinary.empty_share, 0.0, False))
        in_operation.append(_Test("Lasting loss from a tank (m³/day)", tanks, ordinary.loss_m3_day, 0.0, False))
    operation = [test.row() for test in in_operation]
    checks = [test.row() for test in tests] + [row for row in operation if row["result"] in ("fail", "incomplete")]

    def named(*results: str) -> list[str]:
        return [row["criterion"].rpartition(" (")[0].lower() for row in checks if row["result"] in results]

    failed, open_ = named("fail"), named("not checked", "incomplete")
    headline = f"The design fails on {some_of(failed, 7)}." if failed else "The design meets the criteria checked."
    points = [*operation_in_words(found.today, ordinary), *loads_in_words(loads, criteria)]
    points += [f"Not checked in full: {some_of(open_, 7)}."] * bool(open_)
    pressures = {"peak_hour_pressure_mpa": dynamic, "static_pressure_mpa": static}
    nodes = pd.DataFrame({"node": ids, **pressures, "min_chlorine_mg_l": lowest, "max_chlorine_mg_l": highest})
    nodes = nodes.assign(least_in_operation_mpa=least, greatest_in_operation_mpa=most)
    pipes = pd.DataFrame({"pipe": links.ids, "diameter_mm": 1000 * links.diameter_m, "velocity_m_s": velocity})
    pipes = pipes.assign(greatest_in_operation_m_s=fastest)
    columns = ["fire_node", "result", "own_pressure_mpa", "lowest_pressure_mpa", "lowest_at", "nodes_short", "error"]
    maps = [
        MapView("Peak-hour pressure (MPa)", dynamic, low=criteria.dynamic_mpa),
        MapView("Least pressure in operation (MPa)", least, low=criteria.dynamic_mpa),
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
            "passes": not (failed or unsolved or not_run),
            "criteria": criteria.model_dump(mode="json"),
            "fire_flow_l_s": 1000 * fires.flow_m3_s,
            "checks": checks,
            "in_operation": operation,
            "quality": quality_figures(quality) if quality else None,
        },
        {
            "checks": pd.DataFrame(checks),
            "operation": pd.DataFrame(operation),
            "fires": pd.DataFrame(rows, columns=columns).sort_values("lowest_pressure_mpa", na_position="first"),
            "pressures": nodes[loads.served].sort_values("peak_hour_pressure_mpa"),
            "velocities": pipes[links.kind == LinkKind.PIPE].sort_values("velocity_m_s", ascending=False),
        },
        points,
        found.notices,
        {
            "operation": "Ordinary operation: the worst at any place and time",
            "fires": "Fires, the worst first",
            "pressures": "Nodes with demand",
            "velocities": "Pipes, the fastest at the peak hour first",
        },
        maps=[view for view in maps if view.node_values is None or np.isfinite(view.node_values).any()],
        network=network,
        settings=found.settings,
    )
