"""Where a steady flush does most for each cubic metre that it wastes."""

from collections.abc import Sequence
from itertools import chain, zip_longest
from typing import Any

import numpy as np
import pandas as pd

from wq_trace.advice.scenarios.changes import check_outlets, outlets
from wq_trace.advice.scenarios.runs import (
    M3_DAY_PER_L_S,
    Run,
    new_warnings,
    run_scenario,
    run_today,
)
from wq_trace.advice.scenarios.scenario import Scenario
from wq_trace.answers.answer import Answer, MapView
from wq_trace.answers.effects import change_maps, worst_values
from wq_trace.answers.executor import Workers, failure_warnings
from wq_trace.errors import InputError
from wq_trace.network.model import Floats, Network
from wq_trace.settings import Settings
from wq_trace.simulation.chemistry import QualitySetup
from wq_trace.wording import count_of, some_of

SHORTLIST = 30
_GAIN, _REMOVED = "gain_ratio", "shortfall_removed_mg_l"
_COLUMNS = ["node", _GAIN, _REMOVED, "low_chlorine_share", "min_chlorine_mg_l"]
_COLUMNS += ["max_age_h", "max_thm_ug_l", "min_pressure_m", "flushed_m3_day", "usable"]
_KEY = (
    "For each m³ flushed, the gain ratio is the m³ of demand brought above the "
    "minimum, and the shortfall removed is the grams of missing chlorine made up at the taps."
)
Shared = tuple[Network, Settings, Run, float]


def rank_flushing(
    network: Network,
    settings: Settings,
    flow_l_s: float,
    minimum: float,
    candidates: Sequence[str] | None,
    workers: Workers,
) -> Answer:
    check_outlets(network, candidates or ())
    settings, today, warnings = run_today(network, settings)
    if not QualitySetup(network, settings).has_chlorine:
        raise InputError("No source chlorine is given. Give --source-chlorine, or a calibrated --study.")
    before = today.figures(minimum)
    names, points = (list(dict.fromkeys(candidates)), []) if candidates else _shortlist(network, today, minimum)
    cases = [Scenario(name=name, flush={name: flow_l_s}) for name in names]
    outcomes = workers.run(_trial, (network, settings, today, minimum), cases, "Trying flushing points")
    warnings += failure_warnings(names, outcomes)
    rows = [outcome.value for outcome in outcomes if outcome.value is not None]
    rows.sort(key=lambda row: (not row["usable"], -round(row[_GAIN], 9), -row[_REMOVED]))
    if unusable := [row["node"] for row in rows if not row["usable"]]:
        warnings.append(f"Ranked last, as the pressure cannot carry the flush: {some_of(unusable)}. Try less flow.")
    best = rows[0] if rows and rows[0]["usable"] and (rows[0][_GAIN], rows[0][_REMOVED]) > (0, 1e-9) else None
    lowest = worst_values(today.result, "chlorine")
    marked = [network.nodes.index[best["node"]]] if best else []
    maps = [
        MapView("Lowest chlorine today (mg/L)", lowest, low=minimum, marked=marked, marked_as="Best flushing point")
    ]
    if best:
        run = run_scenario((network, settings, today), cases[names.index(best["node"])])
        maps += change_maps(today.result, run.result, f"Flushing at {best['node']}")
        warnings += [f"Flushing at {best['node']}: {warning}" for warning in new_warnings(today, run)]
        points.insert(0, _gain_in_words(best, before))
    summary = {
        "network": network.name,
        "mode": settings.mode,
        "flow_l_s": flow_l_s,
        "minimum_mg_l": minimum,
        "today": before,
        "best": best and best["node"],
        "points": rows,
        "failed": {
            name: each.error.message for name, each in zip(names, outcomes, strict=True) if each.error is not None
        },
    }
    table = pd.DataFrame(rows, columns=_COLUMNS if unusable else _COLUMNS[:-1])
    return Answer(
        "flush",
        "Flushing points",
        _headline(before["low_chlorine_share"], best, len(rows), flow_l_s, minimum),
        summary,
        {"flushing": table},
        [*points, _KEY] if rows else points,
        [*warnings, *today.result.notices],
        {"flushing": "Each point flushed alone, best first"},
        maps=maps,
        network=network,
        settings=settings,
    )


def _trial(shared: Shared, scenario: Scenario) -> dict[str, Any]:
    """Gains are net: demand that a flush pushes below the minimum counts against it."""
    network, settings, today, minimum = shared
    demand = today.demand_l_s
    run = run_scenario((network, settings, today), scenario)
    before, after = today.shortfall_mg_l(minimum), run.shortfall_mg_l(minimum)
    drawing = demand > 0
    drawing[network.nodes.index[scenario.name]] = True
    fails = (run.lowest_pressure_m < 0) & ((today.lowest_pressure_m >= 0) | (demand == 0))
    flows = run.flushed_l_s > 0.01 * scenario.flush[scenario.name]

    def per_flushed(gain: Floats) -> float:
        return float(demand @ gain / run.flushed_l_s) if flows else 0.0

    return {
        "node": scenario.name,
        _GAIN: per_flushed(np.sign(before) - np.sign(after)),
        _REMOVED: per_flushed(before - after),
        **run.figures(minimum),
        "flushed_m3_day": run.flushed_l_s * M3_DAY_PER_L_S,
        "usable": bool(flows and not (fails & drawing).any()),
    }


def _shortlist(network: Network, today: Run, minimum: float) -> tuple[list[str], list[str]]:
    """By turns: the most demand short of chlorine, the lowest chlorine, and still ends beside low nodes."""
    shortfall, links, possible = today.shortfall_mg_l(minimum), network.links, outlets(network)
    missing = shortfall * today.demand_l_s
    if not missing.any():
        return [], []
    still = np.isnan(worst_values(today.result, "chlorine"))
    shortfall[still] = 0.0
    beside = np.zeros(len(still))
    for here, there in ((links.start, links.end), (links.end, links.start)):
        np.maximum.at(beside, here[~links.closed], shortfall[there[~links.closed]])
    scores = [score * possible for score in (missing, shortfall, beside * still)]
    orders = [np.argsort(-score, kind="stable")[: np.count_nonzero(score)].tolist() for score in scores]
    found = [network.nodes.ids[node] for node in dict.fromkeys(chain(*zip_longest(*orders))) if node is not None]
    among = count_of(len(found), "junction")
    tried = f"Tried {min(len(found), SHORTLIST)} of {among} with low chlorine, or stagnant beside a low one."
    if len(found) > SHORTLIST:
        tried += " They have the lowest chlorine or the most demand short of it. Name others with --candidate."
    return found[:SHORTLIST], [tried]


def _gain_in_words(best: dict[str, Any], today: dict[str, float]) -> str:
    return (
        f"It uses {best['flushed_m3_day']:,.1f} m³ a day, and each m³ brings {best[_GAIN]:.3g} m³ of demand above the "
        f"minimum. The lowest chlorine goes from {today['min_chlorine_mg_l']:.2f} to {best['min_chlorine_mg_l']:.2f} "
        f"mg/L. The lowest pressure is then {best['min_pressure_m']:.1f} m."
    )


def _headline(low_share: float, best: dict[str, Any] | None, tried: int, flow_l_s: float, minimum: float) -> str:
    if low_share == 0:
        return f"No demand falls below {minimum:g} mg/L, so there is no need to flush."
    if not tried:
        return "No flushing point could be run. Name others with --candidate, or try less flow."
    if best is None:
        return f"Flushing {flow_l_s:g} L/s helps at none of the points tried. Try the dose or boosters."
    if best[_GAIN] == 0:
        return (
            f"No flush of {flow_l_s:g} L/s brings any demand up to {minimum:g} mg/L. "
            f"One at {best['node']} makes up most of what is missing."
        )
    return (
        f"Flush {flow_l_s:g} L/s at {best['node']}: demand below {minimum:g} mg/L falls from {low_share:.1%} "
        f"to {best['low_chlorine_share']:.1%}."
    )
