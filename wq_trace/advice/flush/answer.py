"""The answer to "where should I flush, and with how little water?"."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd
import tomli_w

from wq_trace.advice.dips import finer, hidden_dips, searched_again, with_doubts
from wq_trace.advice.flush.search import GAIN, REMOVED, Attempt, FlushSearch
from wq_trace.advice.flush.shortlist import promising_points
from wq_trace.advice.flush.ways import Flush, Way
from wq_trace.advice.scenarios.changes import check_timers
from wq_trace.advice.scenarios.runs import Today, Trial, as_today, new_notices
from wq_trace.answers.answer import Answer, Chart, Line, MapView
from wq_trace.answers.baseline import Baseline
from wq_trace.answers.effects import change_maps, worst_values
from wq_trace.answers.executor import Workers, failure_warnings
from wq_trace.display_units import PRESSURE, amount, from_to
from wq_trace.notices import Notice, warning
from wq_trace.progress import report_progress
from wq_trace.site_names import called, some_nodes
from wq_trace.wording import count_of

# A search's work, in vertices swept and nodes solved. It is counted, not timed, so that every machine answers alike.
_WORK, _NODES_A_SOLVE_COSTS, _FEWEST_RUNS, _MOST_RUNS = 4e7, 300, 10, 200
_LEADERS = 3  # that are searched again at a shorter step
_COLUMNS = ["node", "flow_l_s", "minutes", "every_days", "flushed_m3_day", "low_chlorine_share", GAIN, REMOVED]
_COLUMNS += ["min_chlorine_mg_l", "max_age_h", "max_thm_ug_l", "max_haa5_ug_l", "min_pressure_m", "usable", "confirmed"]
_CAPTIONS = {
    "flushing": "Each point flushed alone, best first",
    "rejected": "Flushes that do not hold",
    "worsened": "Taps that are outside a limit today, and get worse with the best flush",
    "confirmation": "The best flush, carried out",
}
_KEY = (
    "The gain ratio is the volume of demand brought above the minimum, over the volume flushed. The shortfall removed "
    "is the milligrams of missing chlorine made up at the taps, for each litre flushed."
)


def advise_flush(
    baseline: Baseline,
    way: Way,
    minimum: float,
    coverage: float,
    min_pressure_m: float,
    candidates: Sequence[str],
    workers: Workers,
) -> Answer:
    network, settings = baseline.network, baseline.settings
    if way.kind != "bleed":
        check_timers(network, settings)
    bounds = {"chlorine_min_mg_l": minimum, "min_pressure_m": min_pressure_m}
    today = as_today(baseline.result(settings), settings, baseline.hydraulics, **bounds)
    runs = _affordable_runs(baseline)
    before, search = today.figures(minimum), FlushSearch(today, way, minimum, coverage, workers, runs * 3 // 5)
    is_needed = before["low_chlorine_share"] > 1 - coverage + 1e-12
    points = _search(search, baseline, minimum, candidates, runs) if is_needed or candidates else []
    confirmed = search.confirmed_best() if is_needed else None
    ranked, best = search.ranked(), confirmed[0] if confirmed else None
    rows, lowest = [each.row() for each in ranked], worst_values(today.result, "chlorine")
    marked = [network.nodes.index[best.node]] if best else []
    table = pd.DataFrame(rows, columns=[name for name in _COLUMNS if not rows or any(name in row for row in rows)])
    refusals = [(each.node, _in_words(each.flush), each.reason) for each in ranked if each.reason]
    rejected = pd.DataFrame(refusals, columns=["node", "flush", "reason"])
    summary = {
        "network": network.name,
        "mode": settings.mode,
        "kind": way.kind,
        "flow_l_s": best.flush.flow_l_s if best else way.flow_l_s,
        "minimum_mg_l": minimum,
        "coverage_wanted": coverage,
        "min_pressure_m": min_pressure_m,
        "today": before,
        "best": best and best.node,
        "advised": best and best.row(),
        "points": rows,
        "failed": {each.node: each.reason for each in ranked if not each.figures}
        | {node: each.error.message for node, each in search.outcomes.items() if each.error is not None},
    }
    answer = Answer(
        "flush",
        "Flushing points",
        _headline(before["low_chlorine_share"], is_needed, best, ranked, minimum),
        summary,
        {"flushing": table} | ({"rejected": rejected} if len(rejected) else {}),
        [*_passed_over(search, best), *points, _KEY] if rows else points,
        [*_rejections(search, ranked), *baseline.notices(), *today.result.notices],
        _CAPTIONS,
        maps=[
            MapView("Lowest chlorine today (mg/L)", lowest, low=minimum, marked=marked, marked_as="Best flushing point")
        ],
        network=network,
        settings=settings,
    )
    if confirmed is None:
        return answer
    best, run, hydraulics = confirmed
    dips = hidden_dips(run.result, run.settings, hydraulics, minimum)
    if dips and dips.can_search_again:
        leaders = candidates or [each.node for each in ranked[:_LEADERS]]
        again = advise_flush(finer(baseline), way, minimum, coverage, min_pressure_m, leaders, workers)
        return searched_again(replace(again, points=[*again.points, *points]), dips)
    tried = list(search.attempts[best.node].values())
    return _with_best(with_doubts(answer, dips, hydraulics), today, run, best, tried, minimum)


def _affordable_runs(baseline: Baseline) -> int:
    work, cycle = float(len(baseline.graph)), baseline.hydraulics.cycle
    if cycle is not None:  # The search for it runs up to it, through it, and through it again as proof.
        solves = len(cycle.flows.times_s) * (2 + cycle.starts_after_s / cycle.length_s)
        work += solves * (len(baseline.network.nodes) + _NODES_A_SOLVE_COSTS)
    return min(max(int(_WORK / work), _FEWEST_RUNS), _MOST_RUNS)


def _search(search: FlushSearch, baseline: Baseline, minimum: float, named: Sequence[str], runs: int) -> list[str]:
    is_slow, points = runs < 40, []
    if named:
        search.try_points(named)
    else:
        report_progress("Making a shortlist")
        search.try_points(promising_points(baseline, minimum, search.usual_mean_l_s)[: min(max(runs // 3, 4), 36)])
        search.try_neighbours(leaders=1 if is_slow else 3, rounds=4, most_points=max(runs // 2, len(search.outcomes)))
        tried = count_of(len(search.outcomes), "junction")
        points = [
            f"Tried {tried}: those on the routes to the low taps that promise most, and the best ones' neighbours."
        ]
    search.find_least_water(most_rivals=2 if is_slow else 8)
    return points


def _with_best(answer: Answer, today: Today, run: Trial, best: Attempt, tried: list[Attempt], minimum: float) -> Answer:
    scenario, label, before = best.flush.at(best.node), f"Flushing at {called(best.node)}", answer.summary["today"]
    after = best.figures
    # Over all the time that was judged, which is more than the settled cycle.
    pressure = next(row for row in run.confirmation["criteria"] if row["criterion"].startswith("Least pressure"))
    gain = (
        f"The lowest chlorine goes from {before['min_chlorine_mg_l']:.2f} to {after['min_chlorine_mg_l']:.2f} mg/L, "
        f"and the lowest pressure from {from_to(pressure['today'], pressure['advised'], PRESSURE, '.1f')}."
    )
    tried.sort(key=lambda each: each.flush.mean_l_s)
    too_much = [each for each in tried if each.reason and each.flush.mean_l_s > best.flush.mean_l_s]
    limit = [f"With {_in_words(each.flush)}, {each.reason}." for each in too_much[:1]]
    curve = [(each.figures["flushed_m3_day"], 100 * each.low_share) for each in tried if each.usable]
    water, low = zip((0.0, 100 * before["low_chlorine_share"]), *curve, strict=True)
    chart = Chart(
        label,
        "Water flushed, m³ a day",
        f"% of demand below {minimum:g} mg/L",
        [Line("Tried", water, low, points=True)],
    )
    entry = scenario.model_dump(mode="json", exclude_defaults=True)
    checks = {"worsened": run.confirmation["worsened"], "confirmation": run.confirmation["criteria"]}
    return replace(
        answer,
        headline=answer.headline + run.caveat,
        summary=answer.summary | {"confirmation": run.confirmation, "scenario": entry},
        tables={**answer.tables, **{name: pd.DataFrame(rows) for name, rows in checks.items() if rows}},
        points=[gain, run.sentence, *limit, *answer.points],
        notices=[*new_notices(today, run, label), *answer.notices],
        charts=[chart] * (len(curve) > 1),
        maps=[*answer.maps, *change_maps(today.result, run.result, label)],
        files={"flush.toml": tomli_w.dumps({"format": 1, "scenario": [entry]}).encode()},
    )


def _passed_over(search: FlushSearch, best: Attempt | None) -> list[str]:
    """A flush that covers more yet breaks a limit of quality is not advised, but the trade is the reader's to know."""
    tried = (each for own in search.attempts.values() for each in own.values())
    better = [each for each in tried if each.is_borne and each.gains and not each.usable]
    found = min(better, key=lambda each: (each.low_share, each.flush.mean_l_s), default=None)
    if found is None or (best and best.low_share <= found.low_share):
        return []
    flush = f"At {called(found.node)}, {_in_words(found.flush)}"
    return [f"{flush} would leave only {found.low_share:.1%} of demand low. It is not advised, as {found.reason}."]


def _rejections(search: FlushSearch, ranked: list[Attempt]) -> list[Notice]:
    notices = failure_warnings(list(search.outcomes), list(search.outcomes.values()))
    unusable = [each for each in ranked if not each.usable]
    if unusable and (search.is_fixed or len(unusable) == len(ranked)):
        names, first = [each.node for each in unusable], unusable[0]
        message = f"Not recommended, and ranked last: {some_nodes(names)}. At {called(first.node)}, {first.reason}."
        message += " Try less flow."
        notices.append(warning("flush-too-large", message, "flow_l_s", elements=names))
    return notices


def _in_words(flush: Flush) -> str:
    if flush.is_constant:
        return f"{amount(flush.flow_l_s, 'L/s')} day and night"
    often = "each day" if flush.every_days == 1 else f"every {flush.every_days} days"
    return f"{amount(flush.flow_l_s, 'L/s')} for {count_of(flush.minutes, 'minute')} from {flush.start_hour}:00 {often}"


def _headline(low_share: float, is_needed: bool, best: Attempt | None, ranked: list[Attempt], minimum: float) -> str:
    now = f"Today {low_share:.1%} of demand falls below {minimum:g} mg/L"
    if not is_needed:
        return f"{now if low_share else f'No demand falls below {minimum:g} mg/L'}, so there is no need to flush."
    if not ranked:
        return f"{now}. No flushing point could be run. Name other candidates, or try less flow."
    if best is None:
        first = ranked[0]
        why = "None of the points tried helps" if first.usable else f"At {called(first.node)}, {first.reason}"
        return f"{now}. No flush is recommended. {why}. Try the dose or boosters."
    flush = f"{_in_words(best.flush)}, or {amount(best.figures['flushed_m3_day'], 'm³ a day', ',.1f')}"
    if not best.gains:
        most = f"At {called(best.node)}, {flush}, makes up most. Try the dose or boosters."
        return f"{now}, and no flush tried within the limits brings any up to it. {most}"
    falls = f"Demand below {minimum:g} mg/L falls from {low_share:.1%} to {best.low_share:.1%}"
    return f"Flush at {called(best.node)}: {flush}. {falls}."
