"""The answer to "how much should I dose?"."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from wq_trace.advice.conflict.answer import doses_in_words, over_limits, residual_name, trade_charts, with_upper_limits
from wq_trace.advice.dips import finer, hidden_dips, searched_again, with_doubts
from wq_trace.advice.dose.search import MOST_MG_L, Dosing
from wq_trace.advice.steady import cycle_of
from wq_trace.advice.upper_limits import waived_criteria
from wq_trace.answers.answer import Answer, MapView
from wq_trace.answers.baseline import SLACK_MG_L, Baseline
from wq_trace.answers.confirmation import Confirmation, Verdict
from wq_trace.answers.effects import worst_values
from wq_trace.answers.fine_extremes import FineExtremes
from wq_trace.errors import InputError
from wq_trace.network.model import Floats
from wq_trace.notices import warning
from wq_trace.progress import report_progress
from wq_trace.settings import study_text
from wq_trace.simulation.conditions import temperature_in_words
from wq_trace.site_names import some_nodes
from wq_trace.wording import count_of

_SEASONS_C = (5.0, 10.0, 15.0, 20.0, 25.0, 30.0)
_CURVE_POINTS = 9
_SOLVERS_DIFFER_MG_L = 1e-4  # between the search and the full run
_CAPTIONS = {
    "doses": "Doses",
    "seasons": "By water temperature",
    "left_out": "Nodes left out",
    "curve": "As the dose rises",
}


def advise_dose(baseline: Baseline, minimum: float, coverage: float) -> Answer:
    """Steady flow hides the worst hours, so where the network has a cycle its dose is only set beside the advice."""
    if (cycle := cycle_of(baseline)) is None:
        return _in_the_long_run(baseline, minimum, coverage)
    answer, steady = _in_the_long_run(cycle, minimum, coverage), None
    with suppress(InputError):  # At a steady moment, tanks may supply all the water.
        steady = Dosing(baseline, minimum, coverage).needed()
    text = "The network's flows change over the day, so the dose is for the operating cycle and not for steady flow."
    summary: dict[str, object] = {"steady_source_chlorine_mg_l": steady}
    if steady is not None:
        dosing = Dosing(cycle, minimum, coverage)
        lowest = FineExtremes(cycle).lowest(
            dosing.settings({name: steady[name] for name in steady.keys() & dosing.today})
        )
        summary["steady_dose_coverage"] = reached = cycle.coverage(lowest, minimum)
        text += (
            f" In steady flow, covering {100 * coverage:g}% takes {doses_in_words(steady)}."
            f" Over the cycle that covers {_share(reached)}."
        )
    notices = [warning("steady-advice", text, "mode=settled"), *answer.notices]
    return replace(answer, summary=answer.summary | summary, notices=notices)


def _in_the_long_run(baseline: Baseline, minimum: float, coverage: float) -> Answer:
    """Where only full tanks keep a dose from its coverage, the inflow is at fault. The figures are then the map's."""
    answer = _advise(baseline, minimum, coverage)
    reached, doses = answer.summary["coverage"], answer.summary["source_chlorine_mg_l"]
    if not baseline.is_run_on or reached >= coverage - 1e-9:
        return answer
    own = Baseline(baseline.network, baseline.settings, needs_chlorine=False)
    if set(doses) != set((dosing := Dosing(own, minimum, coverage)).sources):
        return answer
    if own.coverage(dosing.lowest(doses), minimum) < coverage - 1e-9:
        return answer
    answer = _advise(own, minimum, coverage, doses)
    doubt = (
        f"Once the tanks are full it may be only {_share(reached)}, which no dose within the limits mends. "
        "So no less is advised. Balance the inflow with the demand."
    )
    return replace(
        answer, headline=f"{answer.headline} {doubt}", summary=answer.summary | {"full_tanks_coverage": reached}
    )


def _advise(baseline: Baseline, minimum: float, coverage: float, chosen: dict[str, float] | None = None) -> Answer:
    report_progress("Finding the dose")
    dosing, confirm = Dosing(baseline, minimum, coverage), baseline.confirmation(minimum)
    doses, verdict = _confirmed(dosing, confirm, chosen)
    result = baseline.result(verdict.run.settings)
    if dips := hidden_dips(result, verdict.run.settings, baseline.hydraulics, minimum):
        return searched_again(_advise(finer(baseline), minimum, coverage, chosen), dips)
    is_kept, today = verdict.run.settings is baseline.settings, dosing.today if baseline.setup.has_chlorine else None
    settings = dosing.settings(doses) if dosing.is_todays(doses) or not is_kept else baseline.settings
    lowest, lowest_today = worst_values(result, "chlorine"), confirm.today.worst("chlorine")
    reached, before = (baseline.coverage(each, minimum) for each in (lowest, lowest_today))
    nodes = {"node": baseline.network.nodes.ids, "demand_l_s": 1000 * baseline.demand_m3_s, "chlorine_min_mg_l": lowest}
    short = pd.DataFrame(nodes | {"today_mg_l": lowest_today, "thm_max_ug_l": worst_values(result, "thm")})
    short = short[baseline.served & (lowest < minimum - SLACK_MG_L)].sort_values("chlorine_min_mg_l", ignore_index=True)
    sources = pd.DataFrame({"source": list(doses), "dose_mg_l": list(doses.values())})
    over, needed = over_limits(baseline, verdict), dosing.needed()
    covers = reached >= coverage - 1e-9 or dosing.level_reached(lowest) >= minimum - _SOLVERS_DIFFER_MG_L
    points = _why_no_less(dosing, needed, doses, lowest_today) if covers else []
    points += _left_out(dosing, short) + (_add_safe_doses(dosing, doses, sources) if covers else [])
    sources["today_mg_l"] = list(today.values()) if today else np.nan
    keeps = f"keeps {_share(reached)} of {baseline.demand_words} above {minimum:g} mg/L"
    keeps += f" of {residual_name(baseline)}" * baseline.settings.is_chloramine
    headline = f"Dose {doses_in_words(doses)}. That {keeps}."
    if is_kept:
        headline = f"Keep today's dose, {doses_in_words(doses)}. That {keeps}."
    elif today:
        now = f"(today {doses_in_words(today)})"
        headline = f"Dose {doses_in_words(doses)} {now}. That {keeps} (today {_share(before)})."
    if not covers:
        wanted = (
            f"No dose keeps {100 * coverage:g}% of demand above {minimum:g} mg/L within the upper limit on chlorine."
        )
        headline = f"{wanted} {headline}" if reached else f"{wanted} None within it protects any tap."
        cause = f"It would take {doses_in_words(needed)}." if needed else f"Even {MOST_MG_L:g} mg/L would not do it."
        points.insert(0, cause)
    curve, seasons = _curve(dosing, max(doses.values())), _seasons(dosing, max(doses.values()) if chosen else 0.0)
    summary = {
        "feasible": covers and over.empty,
        "source_chlorine_mg_l": doses,
        "today_source_chlorine_mg_l": today,
        "needed_source_chlorine_mg_l": needed,
        "safe_source_chlorine_mg_l": dict(zip(doses, sources.safe_dose_mg_l, strict=True))
        if "safe_dose_mg_l" in sources
        else None,
        "minimum_mg_l": minimum,
        "coverage_wanted": coverage,
        "coverage_before": before if today else None,
        "coverage": reached,
        "nodes_left_out": short.node.tolist(),
        "by_temperature": seasons.to_dict("records"),
        "curve": curve.to_dict("records"),
        "mode": baseline.settings.mode,
    }
    notices = baseline.notices(settings)
    if len(over):
        message = (
            "The limits conflict. The dose protects the residual first, and leaves "
            f"{count_of(over.node.nunique(), 'tap')} over an upper limit: {some_nodes(over.node.unique())}."
        )
        notices.append(warning("limits-conflict", message, "coverage", elements=over.node.unique()))
    outside, *products = trade_charts(dosing.limits, curve, "Dose at every source, mg/L", minimum)
    answer = Answer(
        "dose",
        "Source chlorine",
        headline,
        summary,
        {"doses": sources, "seasons": seasons, "left_out": short, "curve": curve},
        [*points, f"By temperature: {temperature_in_words(baseline.settings)}"],
        notices,
        _CAPTIONS,
        [replace(outside, limits={"left out, at most": 100 * (1 - coverage)}), *products],
        [MapView(f"Lowest {residual_name(baseline)} at this dose (mg/L)", lowest, low=minimum)],
        {"dosed.toml": study_text(settings).encode()},
        baseline.network,
        settings=settings,
    )
    answer = with_doubts(answer, None, baseline.hydraulics)
    return with_upper_limits(answer, baseline, confirm, verdict, None if summary["feasible"] else coverage)


def _confirmed(
    dosing: Dosing, confirm: Confirmation, chosen: dict[str, float] | None
) -> tuple[dict[str, float], Verdict]:
    """By-products are named and not held against the dose. What fails gives way to doses nearer today's."""
    found, today = (
        chosen or dosing.advised(confirm.allowed("max_chlorine", confirm.today.worst("chlorine_high"))),
        dosing.today,
    )
    waived = waived_criteria(dosing.baseline)
    report_progress("Confirming with a full run")
    trials = [found, {name: max(dose, min(round(dose + 0.003, 3), today[name])) for name, dose in found.items()}]
    for kept in (1.0, 0.99, 0.95, 0.9, 0.5, 0.0):  # of each rise
        trials.append({name: max(now, round(now + kept * (found[name] - now), 3)) for name, now in today.items()})
    for doses in trials:
        if dosing.is_todays(doses):
            break
        if (verdict := confirm(dosing.baseline.operated(dosing.to_run(doses)), waive=waived)).holds:
            return doses, verdict
    return today, confirm(dosing.baseline.operated(dosing.baseline.settings))


def _why_no_less(dosing: Dosing, needed: dict[str, float] | None, doses: dict[str, float], today: Floats) -> list[str]:
    if needed is None or all(needed[name] >= dose for name, dose in doses.items()):
        return []
    baseline, lowest, enough = dosing.baseline, dosing.lowest(needed), dosing.minimum - SLACK_MG_L
    harmed = baseline.served & (lowest < np.minimum(enough, today - 1e-4))
    costs = [
        f"{count_of(int(taps.sum()), 'tap')} would {loss} ({some_nodes(baseline.network.nodes.names(taps))})"
        for taps, loss in (
            (harmed & (today >= enough), "fall below the minimum"),
            (harmed & (today < enough), "fall further below the minimum"),
        )
        if taps.any()
    ]
    alone = f"Covering {100 * dosing.coverage:g}% takes only {doses_in_words(needed)}"
    return [f"{alone}. That is not advised, as {', and '.join(costs)}."] * bool(costs)


def _share(share: float) -> str:
    """Never 100% while anyone is left out."""
    return f"{min(share, 0.9999):.2%}" if 0.999 < share < 1 - 1e-12 else f"{share:.1%}"


def _left_out(dosing: Dosing, short: pd.DataFrame) -> list[str]:
    if short.empty:
        return []
    for_all = dosing.common_dose(1.0)
    cure = "No dose within the upper limits reaches them all: try boosters or flushing."
    if for_all is not None and dosing.is_allowed(dosing.everywhere(for_all)):
        cure = f"To cover them too takes about {doses_in_words(dosing.everywhere(for_all))}."
    return [f"Left out: {count_of(len(short), 'node')}: {some_nodes(short.node)}. {cure}"]


def _add_safe_doses(dosing: Dosing, doses: dict[str, float], table: pd.DataFrame) -> list[str]:
    if dosing.baseline.settings.uncertainty is None:
        return ["There is no safety margin, as the decay rates do not come from a calibration. Give its study."]
    report_progress("Working out the safe margin")
    points = []
    for column, with_scatter, risk in (
        ("safe_dose_mg_l", False, "the doubt in the fitted rates"),
        ("cautious_dose_mg_l", True, "the scatter of single samples as well"),
    ):
        factor = dosing.safe_factor(doses, with_scatter)
        if factor is None:
            points.append(f"No dose makes up for {risk}. More samples would narrow it.")
            continue
        raised = {name: round(dose * factor, 3) for name, dose in doses.items()}
        table[column] = list(raised.values())
        if not dosing.is_allowed(raised):
            points.append(
                f"No dose within the upper limits is 95% sure despite {risk}: that takes {doses_in_words(raised)}."
            )
        elif factor == 1:
            points.append(f"This dose is 95% sure despite {risk}.")
        else:
            points.append(f"To be 95% sure despite {risk}, add {factor - 1:.0%}: {doses_in_words(raised)}.")
    return points


def _curve(dosing: Dosing, advised: float) -> pd.DataFrame:
    report_progress("Raising the dose step by step")
    doses = np.linspace(0, 2 * max(advised, dosing.minimum), _CURVE_POINTS + 1)[1:].round(3)
    return pd.DataFrame([dosing.figures(dose) for dose in sorted({advised, *doses.tolist()})])


def _seasons(dosing: Dosing, at_least: float) -> pd.DataFrame:
    """One dose for all sources, at each temperature."""
    rows: list[dict[str, float]] = []
    season = dosing
    for celsius in _SEASONS_C:
        report_progress("Going through the seasons", len(rows) / len(_SEASONS_C))
        season = season.at(celsius)
        needed = season.common_dose()
        dose = None if needed is None else max(season.costing_no_tap(needed), at_least)
        figures = {"dose_mg_l": np.nan} if dose is None else season.figures(dose)
        works = dose is not None and season.is_allowed(season.everywhere(dose))
        least = np.nan if needed is None else needed
        rows.append({"temperature_c": celsius, **figures, "within_limits": works, "needed_dose_mg_l": least})
    return pd.DataFrame(rows).drop(columns=["low_chlorine_mg_l", "high_thm_share", "high_haa5_share"], errors="ignore")
