"""The answer to "where should boosters go?"."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from wq_trace.advice.boosters.plan import BoosterPlan, plan_boosters
from wq_trace.advice.boosters.trials import with_boosters
from wq_trace.answers.answer import Answer, Chart, Line, MapView
from wq_trace.answers.baseline import Baseline
from wq_trace.answers.effects import change_maps, quality_figures, worst_values
from wq_trace.network.units import DAY_S
from wq_trace.notices import Notice, warning
from wq_trace.settings import study_text
from wq_trace.wording import count_of, some_of

_CAPTIONS = {
    "boosters": "Boosters, and the demand that each alone keeps covered",
    "by_count": "The best set of each size",
    "single_sites": "One booster at each site",
}


def advise_boosters(
    baseline: Baseline, minimum: float, count: int, setpoint: float, allowed: Sequence[int] | None
) -> Answer:
    plan = plan_boosters(baseline, minimum, count, setpoint, allowed)
    tables, lowest = _tables(baseline, plan), worst_values(plan.after, "chlorine")
    now, confirmed = plan.coverages[0], baseline.coverage(lowest + 1e-4, minimum)
    short = np.flatnonzero(baseline.served & ~(lowest >= minimum - 1e-4))
    left_out = [baseline.network.nodes.ids[node] for node in short]
    points = [f"Left out: {count_of(len(left_out), 'node')}: {some_of(left_out)}."] if left_out else []
    if plan.chosen:
        headline = (
            f"{count_of(len(plan.chosen), 'booster')} at {some_of(tables['boosters'].node.tolist())} would raise the "
            f"{baseline.demand_words} above {minimum:g} mg/L from {now:.1%} to {confirmed:.1%}."
        )
        points += _cost_and_certainty(baseline, plan, setpoint)
    elif left_out:
        headline = f"No booster at up to {setpoint:g} mg/L helps. Allow a higher set-point, or more sites."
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
    covered = Line("Covered", list(range(len(plan.coverages))), [100 * each for each in plan.coverages])
    title, sites = "Lowest chlorine with the boosters (mg/L)", list(plan.chosen)
    return Answer(
        "boosters",
        "Booster sites",
        headline,
        summary,
        tables,
        points,
        [*_limit_warnings(plan), *baseline.notices()],
        _CAPTIONS,
        [Chart("Demand covered", "Boosters", f"% of demand above {minimum:g} mg/L", [covered])] * (len(covered.x) > 1),
        [
            MapView(title, lowest, low=minimum, marked=sites, marked_as="Booster"),
            MapView("Lowest chlorine today (mg/L)", worst_values(plan.before, "chlorine"), low=minimum),
            *change_maps(plan.before, plan.after, without="age"),
        ],
        {"boosted.toml": study_text(with_boosters(baseline, plan.chosen)).encode()},
        baseline.network,
        settings=baseline.settings,
    )


def _tables(baseline: Baseline, plan: BoosterPlan) -> dict[str, pd.DataFrame]:
    ids, outflow = baseline.network.nodes.ids, baseline.outflow_m3_s()
    rows = [(ids[site], value, plan.gains[site], 1000 * outflow[site]) for site, value in plan.chosen.items()]
    chosen = pd.DataFrame(rows, columns=["node", "setpoint_mg_l", "gain_share", "flow_l_s"])
    sites = [", ".join(f"{ids[site]} at {value:g} mg/L" for site, value in each.items()) for each in plan.by_count]
    by_count = pd.DataFrame({"boosters": range(len(sites)), "sites": sites, "coverage": plan.coverages})
    return {
        "boosters": chosen.sort_values("gain_share", ascending=False, ignore_index=True),
        "by_count": by_count.assign(gain_share=by_count.coverage.diff()),
        "single_sites": pd.DataFrame({"node": [ids[site] for site in plan.alone], "coverage": [*plan.alone.values()]}),
    }


def _cost_and_certainty(baseline: Baseline, plan: BoosterPlan, setpoint: float) -> list[str]:
    added_g = plan.after.summary["mass_balance"]["dosed"] - plan.before.summary["mass_balance"]["dosed"]
    days = 1.0 if baseline.graph.flows.is_steady else baseline.graph.flows.times_s[-1] / DAY_S
    search = "The search was not exhaustive, so another set may do a little better."
    if plan.was_exhaustive:
        search = "Every set of the useful sites was tried."
    return [
        f"That adds {added_g / days / 1000:.3g} kg of chlorine a day, at set-points of at most {setpoint:g} mg/L.",
        f"{search} A full run confirmed the result.",
    ]


def _limit_warnings(plan: BoosterPlan) -> Iterator[Notice]:
    before, after = (result.summary["demand_outside_limits"] for result in (plan.before, plan.after))
    for key, name in (("thm_high", "THM"), ("chlorine_high", "upper chlorine")):
        if key in after and (share := after[key]["share"]) > (was := before[key]["share"]) + 1e-9:
            message = f"The boosters put more demand over the {name} limit: {share:.1%}, from {was:.1%}."
            yield warning("boosters-over-limit", message, "max_setpoint")
