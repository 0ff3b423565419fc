"""The answer to "where should boosters go?"."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from wq_trace.advice.boosters.plan import BoosterPlan, plan_boosters
from wq_trace.advice.boosters.trials import Boosters, with_boosters
from wq_trace.advice.conflict.answer import over_limits, residual_name, trade_charts, with_upper_limits
from wq_trace.advice.dips import finer, hidden_dips, searched_again, with_doubts
from wq_trace.advice.steady import boosted_over_the_cycle, cycle_of
from wq_trace.advice.upper_limits import UpperLimits
from wq_trace.answers.answer import Answer, Chart, Line, MapView
from wq_trace.answers.baseline import SLACK_MG_L, Baseline
from wq_trace.answers.effects import change_maps, quality_figures, worst_values
from wq_trace.answers.fine_extremes import FineExtremes
from wq_trace.display_units import amount
from wq_trace.network.units import DAY_S
from wq_trace.notices import Notice, note, warning
from wq_trace.settings import study_text
from wq_trace.site_names import called, some_nodes
from wq_trace.wording import count_of

_CAPTIONS = {
    "boosters": "Boosters, and the demand that each alone keeps covered",
    "by_count": "The best set of each size",
    "single_sites": "One booster at each site",
    "curve": "As the set-points rise together",
}
_CURVE_FACTORS = (0.0, 0.25, 0.5, 0.75, 0.9, 1.0, 1.25, 1.5)


def advise_boosters(
    baseline: Baseline, minimum: float, count: int, setpoint: float, allowed: Sequence[int] | None
) -> Answer:
    answer, boosters = _advise(baseline, minimum, count, setpoint, allowed)
    if (cycle := cycle_of(baseline)) is None or not cycle.setup.has_chlorine:
        return answer
    return boosted_over_the_cycle(
        answer, cycle, boosters, lambda cycle: advise_boosters(cycle, minimum, count, setpoint, allowed)
    )


def _advise(
    baseline: Baseline, minimum: float, count: int, setpoint: float, allowed: Sequence[int] | None
) -> tuple[Answer, dict[str, float]]:
    asked, limit, notices = setpoint, baseline.settings.thresholds().chlorine_max_mg_l, []
    if limit is not None and setpoint > limit:
        message = f"Set-points stop at the upper limit on chlorine, {limit:g} mg/L, and not at {setpoint:g}."
        setpoint, notices = limit, [note("boosters-over-limit", message, "max_setpoint")]
    plan = plan_boosters(baseline, minimum, count, setpoint, allowed)
    advised, confirm = with_boosters(baseline, plan.chosen), baseline.confirmation(minimum)
    if dips := hidden_dips(plan.after, advised, baseline.hydraulics, minimum):
        again, boosters = _advise(finer(baseline), minimum, count, asked, allowed)
        return searched_again(again, dips), boosters
    limits, over = UpperLimits(baseline, advised), over_limits(baseline, plan.verdict)
    notices += [verdict.rejection(f"Boosting {_sites(baseline, each)}") for each, verdict in plan.rejected]
    tables, lowest = _tables(baseline, plan), worst_values(plan.after, "chlorine")
    now, confirmed = plan.coverages[0], baseline.coverage(lowest, minimum)
    short = np.flatnonzero(baseline.served & ~(lowest >= minimum - SLACK_MG_L))
    left_out = [baseline.network.nodes.ids[node] for node in short]
    points = [f"Left out: {count_of(len(left_out), 'node')}: {some_nodes(left_out)}."] if left_out else []
    if plan.chosen:
        headline = (
            f"{count_of(len(plan.chosen), 'booster')} at {some_nodes(tables['boosters'].node)} would raise the "
            f"{baseline.demand_words} above {minimum:g} mg/L from {now:.1%} to {confirmed:.1%}."
        )
        points += _cost_and_certainty(baseline, plan, setpoint)
        tables["curve"] = _curve(baseline, plan, limits, minimum)
    elif plan.rejected:
        headline = f"No booster is recommended, as {plan.rejected[0][1].reason}. Today {now:.1%} of demand is covered."
    elif left_out:
        headline = f"No booster at up to {setpoint:g} mg/L helps. Allow a higher set-point, or more sites."
        headline = f"Today {now:.1%} of {baseline.demand_words} is above {minimum:g} mg/L. {headline}"
    else:
        headline = f"No booster is needed: all {baseline.demand_words} is above {minimum:g} mg/L."
    summary = {
        "boosters": tables["boosters"].to_dict("records"),
        "minimum_mg_l": minimum,
        "max_setpoint_mg_l": setpoint,
        "coverage_before": now,
        "coverage": confirmed,
        "nodes_left_out": left_out,
        "by_count": tables["by_count"].to_dict("records"),
        "before": quality_figures(plan.before),
        "after": quality_figures(plan.after),
        "mode": baseline.settings.mode,
    }
    held = tables["by_count"][tables["by_count"].reason == ""]
    covered = Line("Covered", held.boosters.tolist(), (100 * held.coverage).tolist())
    charts = [Chart("Demand covered", "Boosters", f"% of demand above {minimum:g} mg/L", [covered])] * (
        len(covered.x) > 1
    )
    if plan.chosen:
        charts += trade_charts(limits, tables["curve"], "Highest set-point, mg/L", minimum)
    title, sites = f"Lowest {residual_name(baseline)} with the boosters (mg/L)", list(plan.chosen)
    answer = Answer(
        "boosters",
        "Booster sites",
        headline,
        summary,
        tables,
        points,
        [*notices, *_limit_warnings(plan), *baseline.notices(advised)],
        _CAPTIONS,
        charts,
        [
            MapView(title, lowest, low=minimum, marked=sites, marked_as="Booster"),
            MapView("Lowest chlorine today (mg/L)", worst_values(plan.before, "chlorine"), low=minimum),
            *change_maps(plan.before, plan.after, without="age"),
        ],
        {"boosted.toml": study_text(advised).encode()},
        baseline.network,
        settings=baseline.settings,
    )
    answer, to_keep = with_doubts(answer, None, baseline.hydraulics), confirmed if plan.chosen and len(over) else None
    return with_upper_limits(answer, baseline, confirm, plan.verdict, to_keep), advised.boosters


def _sites(baseline: Baseline, boosters: Boosters) -> str:
    ids = baseline.network.nodes.ids
    return ", ".join(f"{called(ids[site])} at {value:g} mg/L" for site, value in boosters.items())


def _curve(baseline: Baseline, plan: BoosterPlan, limits: UpperLimits, minimum: float) -> pd.DataFrame:
    """All the set-points, raised and lowered together."""
    as_run, rows = FineExtremes(baseline), []
    for factor in _CURVE_FACTORS:
        scaled = {site: factor * value for site, value in plan.chosen.items()}
        as_run.exact_for(with_boosters(baseline, plan.chosen if factor else {}))
        lowest, highest = as_run.extremes(with_boosters(baseline, scaled), with_products=True)
        figures = {"setpoint_mg_l": round(max(scaled.values()), 3), "coverage": baseline.coverage(lowest, minimum)}
        rows.append(figures | limits.figures(highest))
    return pd.DataFrame(rows)


def _tables(baseline: Baseline, plan: BoosterPlan) -> dict[str, pd.DataFrame]:
    ids, outflow = baseline.network.nodes.ids, baseline.outflow_m3_s()
    rows = [(ids[site], value, plan.gains[site], 1000 * outflow[site]) for site, value in plan.chosen.items()]
    chosen = pd.DataFrame(rows, columns=["node", "setpoint_mg_l", "gain_share", "flow_l_s"])
    sites = [_sites(baseline, each) for each in plan.by_count]
    by_count = pd.DataFrame({"boosters": range(len(sites)), "sites": sites, "coverage": plan.coverages})
    return {
        "boosters": chosen.sort_values("gain_share", ascending=False, ignore_index=True),
        "by_count": by_count.assign(
            gain_share=by_count.coverage.diff(),
            holds=[None if each is None else not each for each in plan.reasons],
            reason=[each or "" for each in plan.reasons],
        ),
        "single_sites": pd.DataFrame({"node": [ids[site] for site in plan.alone], "coverage": [*plan.alone.values()]}),
    }


def _cost_and_certainty(baseline: Baseline, plan: BoosterPlan, setpoint: float) -> list[str]:
    added_g = plan.after.summary["mass_balance"]["dosed"] - plan.before.summary["mass_balance"]["dosed"]
    days = 1.0 if baseline.graph.flows.is_steady else baseline.graph.flows.times_s[-1] / DAY_S
    search = "The search was not exhaustive, so another set may do a little better."
    if plan.was_exhaustive:
        search = "Every set of the useful sites was tried."
    if None in plan.reasons:
        search += " The figures for fewer boosters, and for each one's part, are estimates."
    return [
        f"That adds {amount(added_g / days / 1000, 'kg', '.3g')} of chlorine a day, "
        f"at set-points of at most {setpoint:g} mg/L.",
        f"{search} A full run confirmed the advised set.",
    ]


def _limit_warnings(plan: BoosterPlan) -> Iterator[Notice]:
    for breach in plan.verdict.waived:
        message = f"The limits conflict. The boosters protect the residual first, and {breach.words}."
        yield warning("boosters-over-limit", message, "max_setpoint", elements=breach.names)
