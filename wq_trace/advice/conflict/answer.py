"""What `dose` and `boosters` say of the upper limits: who is over them, the trade, and what would relieve it."""

from dataclasses import replace

import pandas as pd

from wq_trace.advice.conflict.search import Relief, Remedy
from wq_trace.advice.upper_limits import UpperLimits
from wq_trace.answers.answer import Answer, Chart, Line, MapView
from wq_trace.answers.baseline import Baseline
from wq_trace.answers.confirmation import Confirmation, Verdict
from wq_trace.answers.effects import highest_values
from wq_trace.display_units import amount
from wq_trace.notices import warning
from wq_trace.site_names import called, some_nodes
from wq_trace.wording import count_of, percent, some_of

_CAPTIONS = {
    "over_limits": "Taps over an upper limit",
    "relief": "What would relieve it, each tried on top of the advice",
    "confirmation": "The worst tap, today and as advised",
}


def residual_name(baseline: Baseline) -> str:
    return "total chlorine" if baseline.settings.is_chloramine else "chlorine"


def doses_in_words(doses: dict[str, float]) -> str:
    if len(doses) > 1 and len(set(doses.values())) == 1:
        return f"{round(max(doses.values()), 3):g} mg/L at every source"
    return some_of([f"{round(dose, 3):g} mg/L at {called(name)}" for name, dose in doses.items()], 12)


def over_limits(baseline: Baseline, verdict: Verdict) -> pd.DataFrame:
    today, advised = (highest_values(baseline.result(each)) for each in (baseline.settings, verdict.run.settings))
    return UpperLimits(baseline, verdict.run.settings).table(today, advised)


def with_upper_limits(
    answer: Answer, baseline: Baseline, confirm: Confirmation, verdict: Verdict, coverage: float | None
) -> Answer:
    """Remedies are tried if there is a `coverage` for them to keep."""
    advised, over = verdict.run.settings, over_limits(baseline, verdict)
    limits, highest = UpperLimits(baseline, advised), highest_values(baseline.result(advised))
    tables, points, remedies = {"over_limits": over} if len(over) else {}, [], []
    if coverage is not None:
        relief = Relief(baseline, advised, answer.summary["minimum_mg_l"], coverage)
        remedies = relief.remedies()
        points = [_remedy_in_words(each, relief.as_advised) for each in remedies]
        tables |= {"relief": pd.DataFrame(map(_row, remedies))} if remedies else {}
    summary = {
        "nodes_over_limit": over.node.unique().tolist(),
        "relief": [_row(each) | {"kind": each.kind, "changes": each.changes} for each in remedies],
        "confirmation": confirm.summary(verdict),
    }
    maps = [
        MapView(f"Highest {name}, as advised (µg/L)", highest[:, column], high=limit)
        for name, (column, limit) in limits.products.items()
    ]
    unchecked = "THM is not modelled, so its limit was not checked. Give the THM formation potential, or its yield."
    first, *rest = answer.tables.items()
    return replace(
        answer,
        headline=" ".join([answer.headline, *_over_in_words(baseline, over)]),
        summary=answer.summary | summary,
        tables=dict([first, *tables.items(), *rest, ("confirmation", confirm.table(verdict))]),
        points=[*points, *answer.points],
        notices=[*answer.notices, *[warning("no-thmfp", unchecked, "thmfp_ug_l")] * ("THM" not in limits.products)],
        captions={**answer.captions, **_CAPTIONS},
        maps=[answer.maps[0], *maps, *answer.maps[1:]],
    )


def trade_charts(limits: UpperLimits, curve: pd.DataFrame, x_label: str, minimum: float) -> list[Chart]:
    """The first column of `curve` is the dose or set-point."""
    dose, charts = curve.iloc[:, 0].tolist(), []
    lines = [Line(f"Chlorine below {minimum:g} mg/L", dose, (100 * (1 - curve.coverage)).tolist())]
    for name, (_, limit) in limits.products.items():
        if limit is not None:
            shares = curve[f"high_{name.lower()}_share"]
            lines.append(Line(f"{name} above {limit:g} µg/L", dose, (100 * shares).tolist()))
        most = [Line(f"Highest {name}", dose, curve[f"max_{name.lower()}_ug_l"].tolist())]
        marks = {} if limit is None else {f"{name} limit": limit}
        charts.append(Chart(f"{name} at the worst tap", x_label, f"{name}, µg/L", most, marks))
    return [Chart("Demand outside the limits", x_label, "% of demand", lines), *charts]


def _over_in_words(baseline: Baseline, over: pd.DataFrame) -> list[str]:
    found = []
    for name, rows in over.groupby("quantity", sort=False):
        worst, share = rows.iloc[0], rows.demand_l_s.sum() / (1000 * baseline.demand_m3_s.sum())
        already = int((rows.today > rows.limit).sum())
        today = f" (today up to {rows.today.max():.3g}, and over at {already or 'none'} of them)"
        today *= bool(rows.today.notna().any())
        found.append(
            f"{str(name)[0].upper()}{str(name)[1:]} is then over its limit of {worst.limit:g} {worst.unit} at "
            f"{some_nodes(rows.node)}, {percent(share)} of demand: up to {worst.advised:.3g}{today}."
        )
    return found


def _name(remedy: Remedy) -> str:
    changes = remedy.changes
    if remedy.kind == "boosters" and not changes:
        return "A lower dose with boosters"
    if remedy.kind == "boosters":
        sites = some_of([f"{called(name)} to {value:g} mg/L" for name, value in changes["boosters"].items()])
        return f"A dose of {doses_in_words(changes['source_chlorine_mg_l'])}, boosted at {sites}"
    if remedy.kind == "flush":
        flush = changes["flush"]
        return f"A flush of {amount(max(flush.values()), 'L/s')} at {'each of ' * (len(flush) > 1)}{some_nodes(flush)}"
    ((tank, levels),) = changes["tanks"].items()
    return f"A top level of {amount(levels['max_level_m'], 'm')} in tank {tank}"


def _row(remedy: Remedy) -> dict[str, object]:
    return {
        "remedy": _name(remedy),
        "coverage": remedy.coverage,
        **{name: value for name, value in (remedy.figures or {}).items() if name.endswith("ug_l")},
        "nodes_over_limit": remedy.nodes_over_limit,
        "holds": not remedy.reason if remedy.is_tried else None,
        "resolves": remedy.resolves,
    }


def _remedy_in_words(remedy: Remedy, as_advised: Remedy) -> str:
    if not remedy.is_tried:
        question = "boosters" if remedy.kind == "boosters" else "what-if"
        return f"{_name(remedy)} may help. It was not tried here, and is no advice until {question} has tried it."
    if remedy.reason:
        return f"{_name(remedy)} is no remedy: {remedy.reason}."
    effect = "would resolve it" if remedy.resolves else "would ease it"
    if remedy.trouble >= as_advised.trouble:
        effect = "would not help"
    figures = remedy.figures or {}
    most = [
        f", {name} at most {figures[key]:.3g} µg/L"
        for name in ("THM", "HAA5")
        if pd.notna(figures.get(key := f"max_{name.lower()}_ug_l"))
    ]
    over = f", {count_of(remedy.nodes_over_limit, 'tap')} over a limit" if remedy.nodes_over_limit else ""
    return f"{_name(remedy)} {effect}: {remedy.coverage:.1%} covered{''.join(most)}{over}."
