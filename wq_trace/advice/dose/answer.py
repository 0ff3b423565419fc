"""The answer to "how much should I dose?"."""

import numpy as np
import pandas as pd

from wq_trace.advice.dose.search import MOST_MG_L, Doses, Dosing
from wq_trace.answers.answer import Answer, Chart, Line, MapView
from wq_trace.answers.baseline import SLACK_MG_L, Baseline
from wq_trace.notices import warning
from wq_trace.progress import report_progress
from wq_trace.settings import study_text
from wq_trace.simulation.conditions import temperature_in_words
from wq_trace.wording import count_of, some_of

_SEASONS_C = (5.0, 10.0, 15.0, 20.0, 25.0, 30.0)
_CURVE_POINTS = 9


def advise_dose(baseline: Baseline, minimum: float, coverage: float) -> Answer:
    report_progress("Finding the dose")
    dosing, ids = Dosing(baseline, minimum, coverage), np.array(baseline.network.nodes.ids, dtype=object)
    common = dosing.common_dose()
    needed = None if common is None else dosing.trimmed(common)
    works = needed is not None and dosing.is_allowed(needed)
    doses = needed if works and needed is not None else dosing.everywhere(dosing.highest_allowed())
    lowest, _, thm = dosing.outcome(doses)
    reached, left_out = baseline.coverage(lowest, minimum), baseline.served & (lowest < minimum - SLACK_MG_L)
    nodes = pd.DataFrame(
        {"node": ids, "demand_l_s": 1000 * baseline.demand_m3_s, "chlorine_min_mg_l": lowest, "thm_max_ug_l": thm}
    )
    short = nodes[left_out].sort_values("chlorine_min_mg_l", ignore_index=True)
    over = [] if works else ids[dosing.over_limits(needed or doses)].tolist()
    sources = pd.DataFrame({"source": list(doses), "dose_mg_l": list(doses.values())})
    points = [f"Left out: {count_of(len(short), 'node')}: {some_of(short.node.tolist())}."] if len(short) else []
    if works:
        headline = (
            f"Dose {_in_words(doses)}. That keeps {reached:.1%} of {baseline.demand_words} above {minimum:g} mg/L."
        )
        points += _add_safe_doses(dosing, doses, sources)
    else:
        headline = f"No dose keeps {coverage:.0%} of demand above {minimum:g} mg/L within the upper limits."
        cause = f"Even {MOST_MG_L:g} mg/L would not do it" if needed is None else f"It would take {_in_words(needed)}"
        points = [
            cause + (f", which breaks a limit at {count_of(len(over), 'node')}: {some_of(over)}." if over else "."),
            f"The most that the limits allow is {_in_words(doses)}, which covers {reached:.1%}.",
            *points,
            "Try boosters, or flushing at those nodes.",
        ]
    curve, (seasons, season_note) = _curve(dosing, max(doses.values())), _seasons(dosing)
    summary = {
        "feasible": works,
        "source_chlorine_mg_l": doses,
        "needed_source_chlorine_mg_l": needed,
        "safe_source_chlorine_mg_l": dict(zip(doses, sources.safe_dose_mg_l, strict=True))
        if "safe_dose_mg_l" in sources
        else None,
        "minimum_mg_l": minimum,
        "coverage_wanted": coverage,
        "coverage": reached,
        "nodes_left_out": short.node.tolist(),
        "nodes_over_limit": over,
        "by_temperature": seasons.to_dict("records"),
        "mode": baseline.settings.mode,
    }
    maps = [MapView("Lowest chlorine at this dose (mg/L)", lowest, low=minimum)]
    maps += [MapView("Highest THM at this dose (µg/L)", thm, high=dosing.limits.thm_max_ug_l)] * dosing.has_thm
    notices = baseline.notices(dosing.settings(doses))
    if not dosing.has_thm:
        message = "THM is not modelled, so its limit was not checked. Give the THM formation potential."
        notices.append(warning("no-thmfp", message, "thmfp_ug_l"))
    return Answer(
        "dose",
        "Source chlorine",
        headline,
        summary,
        {"doses": sources, "seasons": seasons, "left_out": short, "curve": curve},
        [*points, season_note],
        notices,
        {
            "doses": "Doses",
            "seasons": "By water temperature",
            "left_out": "Nodes left out",
            "curve": "As the dose rises",
        },
        _charts(dosing, curve),
        maps,
        {"dosed.toml": study_text(dosing.settings(doses)).encode()},
        baseline.network,
        settings=dosing.settings(doses),
    )


def _in_words(doses: Doses) -> str:
    if len(doses) > 1 and len(set(doses.values())) == 1:
        return f"{max(doses.values()):g} mg/L at every source"
    return some_of([f"{dose:g} mg/L at {name}" for name, dose in doses.items()], 12)


def _add_safe_doses(dosing: Dosing, doses: Doses, table: pd.DataFrame) -> list[str]:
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
                f"No dose within the upper limits is 95% sure despite {risk}: that takes {_in_words(raised)}."
            )
        else:
            points.append(f"To be 95% sure despite {risk}, add {factor - 1:.0%}: {_in_words(raised)}.")
    return points


def _curve(dosing: Dosing, advised: float) -> pd.DataFrame:
    report_progress("Raising the dose step by step")
    doses = np.linspace(0, 2 * max(advised, dosing.minimum), _CURVE_POINTS + 1)[1:].round(3)
    return pd.DataFrame([dosing.figures(dose) for dose in doses.tolist()])


def _seasons(dosing: Dosing) -> tuple[pd.DataFrame, str]:
    """One dose for all sources, at each temperature."""
    settings = dosing.baseline.settings
    rows: list[dict[str, float]] = []
    for celsius in _SEASONS_C:
        report_progress("Going through the seasons", len(rows) / len(_SEASONS_C))
        warmer = settings.model_copy(update={"temperature_c": celsius})
        season = Dosing(dosing.baseline, dosing.minimum, dosing.coverage, warmer)
        dose = season.common_dose()
        figures = {"dose_mg_l": np.nan} if dose is None else season.figures(dose)
        works = dose is not None and season.is_allowed(season.everywhere(dose))
        rows.append({"temperature_c": celsius, **figures, "within_limits": works})
    note = f"In the table by temperature: {temperature_in_words(settings)}"
    return pd.DataFrame(rows).drop(columns=["low_chlorine_mg_l", "high_thm_share"], errors="ignore"), note


def _charts(dosing: Dosing, curve: pd.DataFrame) -> list[Chart]:
    dose, thm_limit = curve.dose_mg_l.tolist(), dosing.limits.thm_max_ug_l
    lines = [Line(f"Chlorine below {dosing.minimum:g} mg/L", dose, (100 * (1 - curve.coverage)).tolist())]
    if curve.high_thm_share.notna().any():
        lines.append(Line(f"THM above {thm_limit:g} µg/L", dose, (100 * curve.high_thm_share).tolist()))
    allowed = {"left out, at most": 100 * (1 - dosing.coverage)}
    charts = [Chart("Demand outside the limits", "Dose at every source, mg/L", "% of demand", lines, allowed)]
    if dosing.has_thm:
        trade = [Line("As the dose rises", curve.low_chlorine_mg_l.tolist(), curve.max_thm_ug_l.tolist())]
        x_label = f"Chlorine that {dosing.coverage:.0%} of demand stays above, mg/L"
        limits = {} if thm_limit is None else {"THM limit": thm_limit}
        charts.append(Chart("Low chlorine against high THM", x_label, "Highest THM, µg/L", trade, limits))
    return charts
