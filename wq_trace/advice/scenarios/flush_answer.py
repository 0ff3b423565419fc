"""Where a steady flush does most for each cubic metre that it wastes."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from wq_trace.advice.scenarios.flush_search import GAIN, REMOVED, promising_points, ranked, run_flush, try_flush
from wq_trace.advice.scenarios.runs import Run, new_notices
from wq_trace.answers.answer import Answer, MapView
from wq_trace.answers.baseline import require_chlorine
from wq_trace.answers.effects import change_maps, worst_values
from wq_trace.answers.executor import Workers, failure_warnings
from wq_trace.notices import warning
from wq_trace.simulation.chemistry import QualitySetup
from wq_trace.wording import count_of, some_of

_SHORTLIST = 30
_COLUMNS = ["node", GAIN, REMOVED, "low_chlorine_share", "min_chlorine_mg_l"]
_COLUMNS += ["max_age_h", "max_thm_ug_l", "min_pressure_m", "flushed_m3_day", "usable"]
_KEY = (
    "For each m³ flushed, the gain ratio is the m³ of demand brought above the "
    "minimum, and the shortfall removed is the grams of missing chlorine made up at the taps."
)


def rank_flushing(today: Run, flow_l_s: float, minimum: float, candidates: Sequence[str], workers: Workers) -> Answer:
    network, settings, before = today.result.network, today.settings, today.figures(minimum)
    require_chlorine(QualitySetup(network, settings))
    names, points = (
        (list(dict.fromkeys(candidates)), []) if candidates else _shortlist(promising_points(today, minimum))
    )
    outcomes = workers.run(try_flush, (today, flow_l_s, minimum), names, "Trying flushing points")
    notices = failure_warnings(names, outcomes)
    rows, best = ranked(outcome.value for outcome in outcomes if outcome.value is not None)
    if unusable := [row["node"] for row in rows if not row["usable"]]:
        message = f"Ranked last, as the pressure cannot carry the flush: {some_of(unusable)}. Try less flow."
        notices.append(warning("flush-too-large", message, "flow_l_s", elements=unusable))
    lowest = worst_values(today.result, "chlorine")
    marked = [network.nodes.index[best["node"]]] if best else []
    maps = [
        MapView("Lowest chlorine today (mg/L)", lowest, low=minimum, marked=marked, marked_as="Best flushing point")
    ]
    if best:
        run, label = run_flush(today, best["node"], flow_l_s), f"Flushing at {best['node']}"
        maps += change_maps(today.result, run.result, label)
        notices += new_notices(today, run, label)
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
        [*notices, *today.result.notices],
        {"flushing": "Each point flushed alone, best first"},
        maps=maps,
        network=network,
        settings=settings,
    )


def _shortlist(found: list[str]) -> tuple[list[str], list[str]]:
    among = count_of(len(found), "junction")
    tried = f"Tried {min(len(found), _SHORTLIST)} of {among} with low chlorine, or stagnant beside a low one."
    if len(found) > _SHORTLIST:
        tried += " They have the lowest chlorine or the most demand short of it. Name other candidates to try them."
    return found[:_SHORTLIST], [tried] if found else []


def _gain_in_words(best: dict[str, Any], today: dict[str, float]) -> str:
    return (
        f"It uses {best['flushed_m3_day']:,.1f} m³ a day, and each m³ brings {best[GAIN]:.3g} m³ of demand above the "
        f"minimum. The lowest chlorine goes from {today['min_chlorine_mg_l']:.2f} to {best['min_chlorine_mg_l']:.2f} "
        f"mg/L. The lowest pressure is then {best['min_pressure_m']:.1f} m."
    )


def _headline(low_share: float, best: dict[str, Any] | None, tried: int, flow_l_s: float, minimum: float) -> str:
    if low_share == 0:
        return f"No demand falls below {minimum:g} mg/L, so there is no need to flush."
    if not tried:
        return "No flushing point could be run. Name other candidates, or try less flow."
    if best is None:
        return f"Flushing {flow_l_s:g} L/s helps at none of the points tried. Try the dose or boosters."
    if best[GAIN] == 0:
        return (
            f"No flush of {flow_l_s:g} L/s brings any demand up to {minimum:g} mg/L. "
            f"One at {best['node']} makes up most of what is missing."
        )
    return (
        f"Flush {flow_l_s:g} L/s at {best['node']}: demand below {minimum:g} mg/L falls from {low_share:.1%} "
        f"to {best['low_chlorine_share']:.1%}."
    )
