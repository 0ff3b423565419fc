"""The answer to "how much should I dose?"."""

from dataclasses import replace

import numpy as np
import pandas as pd

from wq_trace.advice.conflict.answer import doses_in_words, over_limits, residual_name, trade_charts, with_upper_limits
from wq_trace.advice.dips import finer, hidden_dips, searched_again, with_doubts
from wq_trace.advice.dose.search import MOST_MG_L, Dosing
from wq_trace.advice.upper_limits import BY_PRODUCTS
from wq_trace.answers.answer import Answer, MapView
from wq_trace.answers.baseline import SLACK_MG_L, Baseline
from wq_trace.answers.confirmation import Confirmation, Verdict
from wq_trace.answers.effects import worst_values
from wq_trace.notices import warning
from wq_trace.progress import report_progress
from wq_trace.settings import study_text
from wq_trace.simulation.conditions import temperature_in_words
from wq_trace.site_names import some_nodes
from wq_trace.wording import count_of

_SEASONS_C = (5.0, 10.0, 15.0, 20.0, 25.0, 30.0)
_CURVE_POINTS = 9
_CAPTIONS = {
    "doses": "Doses",
    "seasons": "By water temperature",
    "left_out": "Nodes left out",
    "curve": "As the dose rises",
}


def advise_dose(baseline: Baseline, minimum: float, coverage: float) -> Answer:
    report_progress("Finding the dose")
    dosing, confirm = Dosing(baseline, minimum, coverage), baseline.confirmation(minimum)
    doses, needed, verdict = _confirmed(dosing, confirm)
    settings = dosing.settings(doses)
    dips = hidden_dips(baseline.result(settings), settings, baseline.hydraulics, minimum)
    if dips and dips.can_search_again:
        return searched_again(advise_dose(finer(baseline), minimum, coverage), dips)
    result, today = baseline.result(settings), dosing.today() if baseline.setup.has_chlorine else None
    lowest, lowest_today = worst_values(result, "chlorine"), confirm.today.worst("chlorine")
    reached, before = (baseline.coverage(each, minimum) for each in (lowest, lowest_today))
    nodes = {"node": baseline.network.nodes.ids, "demand_l_s": 1000 * baseline.demand_m3_s, "chlorine_min_mg_l": lowest}
    short = pd.DataFrame(nodes | {"today_mg_l": lowest_today, "thm_max_ug_l": worst_values(result, "thm")})
    short = short[baseline.served & (lowest < minimum - SLACK_MG_L)].sort_values("chlorine_min_mg_l", ignore_index=True)
    sources = pd.DataFrame({"source": list(doses), "dose_mg_l": list(doses.values())})
    over, covers = over_limits(baseline, verdict), doses == needed
    points = _left_out(short, minimum) + (_add_safe_doses(dosing, doses, sources) if covers else [])
    sources["today_mg_l"] = list(today.values()) if today else np.nan
    now = f" (today {doses_in_words(today)})" if today else ""
    keeps = f"keeps {_share(reached)} of {baseline.demand_words} above {minimum:g} mg/L"
    keeps += f" of {residual_name(baseline)}" * baseline.settings.is_chloramine + f" (today {_share(before)})" * bool(
        today
    )
    headline = f"Dose {doses_in_words(doses)}{now}. That {keeps}."
    if not covers:
        wanted = (
            f"No dose keeps {100 * coverage:g}% of demand above {minimum:g} mg/L within the upper limit on chlorine."
        )
        headline = f"{wanted} {headline}" if reached else f"{wanted} None within it protects any tap."
        cause = f"It would take {doses_in_words(needed)}." if needed else f"Even {MOST_MG_L:g} mg/L would not do it."
        points.insert(0, cause)
    curve, seasons = _curve(dosing, max(doses.values())), _seasons(dosing)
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
    answer = with_doubts(answer, dips, baseline.hydraulics)
    return with_upper_limits(answer, baseline, confirm, verdict, None if summary["feasible"] else coverage)


def _confirmed(dosing: Dosing, confirm: Confirmation) -> tuple[dict[str, float], dict[str, float] | None, Verdict]:
    """The taps that the coverage leaves out, and the by-products, are named and not held against the dose."""
    doses, needed = dosing.advised(confirm.allowed("max_chlorine", confirm.today.worst("chlorine_high")))
    report_progress("Confirming with a full run")
    for factor in (1.0, 0.99, 0.95, 0.9, 0.5, 0.0):
        lower = {name: round(factor * dose, 3) for name, dose in doses.items()}
        verdict = confirm(dosing.baseline.operated(dosing.settings(lower)), waive=("min_chlorine", *BY_PRODUCTS))
        if verdict.holds:
            break
    return lower, needed, verdict


def _share(share: float) -> str:
    """Never 100% while anyone is left out."""
    return f"{min(share, 0.9999):.2%}" if 0.999 < share < 1 - 1e-12 else f"{share:.1%}"


def _left_out(short: pd.DataFrame, minimum: float) -> list[str]:
    if short.empty:
        return []
    lower = int((short.chlorine_min_mg_l < short.today_mg_l - 1e-3).sum())
    lost = int((short.today_mg_l >= minimum - SLACK_MG_L).sum())
    worse = (
        f" {lower:,} of them get less than today, and {lost:,} have enough today. Ask for more coverage to keep them."
    )
    return [f"Left out: {count_of(len(short), 'node')}: {some_nodes(short.node)}.{worse * bool(lower)}"]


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
        else:
            points.append(f"To be 95% sure despite {risk}, add {factor - 1:.0%}: {doses_in_words(raised)}.")
    return points


def _curve(dosing: Dosing, advised: float) -> pd.DataFrame:
    report_progress("Raising the dose step by step")
    doses = np.linspace(0, 2 * max(advised, dosing.minimum), _CURVE_POINTS + 1)[1:].round(3)
    return pd.DataFrame([dosing.figures(dose) for dose in sorted({advised, *doses.tolist()})])


def _seasons(dosing: Dosing) -> pd.DataFrame:
    """One dose for all sources, at each temperature."""
    rows: list[dict[str, float]] = []
    for celsius in _SEASONS_C:
        report_progress("Going through the seasons", len(rows) / len(_SEASONS_C))
        warmer = dosing.baseline.settings.model_copy(update={"temperature_c": celsius})
        season = Dosing(dosing.baseline, dosing.minimum, dosing.coverage, warmer)
        dose = season.common_dose()
        figures = {"dose_mg_l": np.nan} if dose is None else season.figures(dose)
        works = dose is not None and season.is_allowed(season.everywhere(dose))
        rows.append({"temperature_c": celsius, **figures, "within_limits": works})
    return pd.DataFrame(rows).drop(columns=["low_chlorine_mg_l", "high_thm_share", "high_haa5_share"], errors="ignore")
