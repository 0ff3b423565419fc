"""The leakage study: scale the leaks, screen the plans, run the draws and compare."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import Field

from wq_trace.answers.confirmation import Bounds, Confirmation, Verdict
from wq_trace.answers.effects import quality_figures
from wq_trace.answers.executor import Workers, failure_warnings
from wq_trace.answers.operated import Operated
from wq_trace.errors import HydraulicsError, InputError, WqTraceError
from wq_trace.hydraulics.flows import STAGNANT_M3_S
from wq_trace.hydraulics.moments import tanks_at
from wq_trace.hydraulics.supply import taps
from wq_trace.network.model import Floats, Network
from wq_trace.notices import Notice
from wq_trace.progress import report_progress
from wq_trace.settings import Settings
from wq_trace.settings.schema import Strict
from wq_trace.simulation.result import Result
from wq_trace.studies.failures import quality_notices, survived
from wq_trace.studies.leakage.draws import (
    Experiment,
    Figures,
    LeakyRun,
    clipped_mean,
    coefficient_for,
    distance_from_line,
    run_draw,
    run_leaky,
    settle_leaky,
)
from wq_trace.studies.leakage.plans import Plan, Plans, under_plan

USUAL_PERCENT = 10.0
_SETTLED_CHANGE = 0.005  # of the variance, over the last doubling of the draws
_FEWEST_DRAWS = 100


class LeakOptions(Strict):
    leak_percent: Annotated[float, Field(ge=0.1, le=90)] | None
    coefficient: Annotated[float, Field(gt=0, le=0.01)] | None
    spread: Annotated[float, Field(ge=0, le=2)]
    draws: Annotated[int, Field(ge=10, le=100_000)]
    seed: Annotated[int, Field(ge=0)]
    price: Annotated[float, Field(ge=0)] | None
    min_pressure: float
    max_pressure: float


@dataclass(frozen=True, eq=False)
class _Candidate:
    name: str
    screening: LeakyRun  # the settled cycle at the mean c
    verdict: Verdict
    settled: Network  # with its tanks at the levels that the cycle starts from
    turn: Figures  # one turn of that at the mean c


@dataclass(frozen=True, eq=False)
class Findings:
    mean_coefficient: float
    plans: pd.DataFrame
    quality: pd.DataFrame
    draws: pd.DataFrame
    runs: Mapping[str, LeakyRun]  # at the mean c
    results: Mapping[str, Result]
    notices: Sequence[Notice]
    confirm: Confirmation
    verdicts: Mapping[str, Verdict]
    today: Figures  # of the file as it stands, at the mean c


def study_leakage(
    network: Network, settings: Settings, plans: Plans | None, options: LeakOptions, workers: Workers
) -> Findings:
    if not taps(network).any():
        raise InputError(
            f"{network.name} has no demand to set its leaks against. Give its junctions demands.", code="no-demand"
        )
    notices: list[Notice] = []
    report_progress("Scaling the leaks")
    lift, mean = clipped_mean(options.spread), options.coefficient
    if mean is None:
        first = under_plan(network, plans, plans.plans[0]) if plans else network
        mean = coefficient_for(first, settings, (options.leak_percent or USUAL_PERCENT) / 100) / lift
    today, today_leaks = _today(network, settings, plans, mean * lift)
    confirm = Confirmation(
        today, Bounds.of(settings, min_pressure_m=options.min_pressure, max_pressure_m=options.max_pressure)
    )
    candidates = _screen(network, plans, mean * lift, confirm, today_leaks, notices)

    experiment = Experiment([each.settled for each in candidates], settings, mean, options.spread, options.seed)
    outcomes = workers.run(run_draw, experiment, range(1, options.draws + 1), "Drawing leaks")
    failures = failure_warnings([f"draw {number}" for number in range(1, options.draws + 1)], outcomes)
    solved: dict[int, list[Figures]] = {number: each.value for number, each in enumerate(outcomes, 1) if each.value}
    if len(solved) < 3:
        raise HydraulicsError(f"Too few draws could be solved. {failures[0].message}", code="unbalanced")
    draws = pd.DataFrame(
        [
            (number, candidate.name, *figures.scaled(candidate.turn, candidate.screening.figures))
            for number, found in solved.items()
            for candidate, figures in zip(candidates, found, strict=True)
        ],
        columns=["draw", "plan", *Figures._fields],
    )
    results = _water_quality(candidates, notices)
    quality = pd.DataFrame([{"plan": name, **_quality(result)} for name, result in results.items()])
    runs = {each.name: each.screening for each in candidates}
    table, verdicts = _compare(candidates, draws, options), {each.name: each.verdict for each in candidates}
    return Findings(
        mean, table, quality, draws, runs, results, failures + notices, confirm, verdicts, today_leaks.figures
    )


def convergence_check(leaks: Floats) -> tuple[pd.DataFrame, bool]:
    """The distance from the line at each halving of the draws, and whether it has stopped falling."""
    counts = sorted({len(leaks), *(count for shift in range(17) if (count := len(leaks) >> shift) >= 10)})
    distances = [distance_from_line(leaks[:count]) for count in counts]
    table = pd.DataFrame(
        {
            "draws": counts,
            "mean_leakage_m3_day": [leaks[:count].mean() for count in counts],
            "standard_error_m3_day": [leaks[:count].std(ddof=1) / count**0.5 for count in counts],
            "squared_distance": distances,
        }
    )
    return table, len(leaks) >= _FEWEST_DRAWS and abs(distances[-1] - distances[-2]) < _SETTLED_CHANGE


def _today(network: Network, settings: Settings, plans: Plans | None, coefficient: float) -> tuple[Operated, LeakyRun]:
    """The file as it stands. The first plan stands for a file that does not run without one."""
    try:
        return settle_leaky(network, settings, coefficient)
    except HydraulicsError:
        if plans is None:
            raise
        return settle_leaky(under_plan(network, plans, plans.plans[0]), settings, coefficient)


def _screen(
    network: Network,
    plans: Plans | None,
    coefficient: float,
    confirm: Confirmation,
    today: LeakyRun,
    notices: list[Notice],
) -> list[_Candidate]:
    """Carry out each plan at the mean c, and leave out those that have no real flows."""
    settings = confirm.today.settings

    def candidate(plan: Plan) -> _Candidate:
        planned, operated, run = network, confirm.today, today
        if plans and (plan.pump_head_m or plan.valve_drop_m):
            report_progress(f"Carrying out {plan.name}")
            planned = under_plan(network, plans, plan)
            operated, run = settle_leaky(planned, settings, coefficient)
            if plans.valve and plan.valve_drop_m and any(plan.valve_drop_m):
                _refuse_reversal(network, plans.valve, run)
        settled = replace(planned, tanks=tanks_at(planned, run.flows, 0))
        return _Candidate(plan.name, run, confirm(operated), settled, run_leaky(settled, settings, coefficient).figures)

    candidates: list[_Candidate] = []
    for plan in plans.plans if plans else [Plan(name="As it stands")]:
        try:
            candidates.append(candidate(plan))
        except WqTraceError as error:
            if not candidates:
                raise
            notices.append(survived(error.notice, "case-failed", f"{plan.name} is left out."))
    return candidates


def _refuse_reversal(network: Network, valve: str, run: LeakyRun) -> None:
    """EPANET keeps the drop the way that the valve is drawn, so against the flow it would act as a pump."""
    if run.flows.flow_m3_s[:, network.links.index[valve]].min() < -100 * STAGNANT_M3_S:
        raise InputError(
            f"{network.name}: water runs backwards through valve {valve}, so it cannot hold the drop. "
            "Draw the valve the way that the water goes, or ask for a smaller drop.",
            code="bad-plans",
            elements=[valve],
        )


def _water_quality(candidates: list[_Candidate], notices: list[Notice]) -> dict[str, Result]:
    results: dict[str, Result] = {}
    plans_warned: dict[Notice, list[str]] = {}
    for each in candidates:
        if (result := each.verdict.run.result) is not None:
            # Nobody drinks a leak, so it must not weigh in the means at the taps.
            nodes = result.nodes.assign(demand_l_s=each.screening.consumption_m3_s * 1000)
            results[each.name] = replace(result, nodes=nodes)
        for found in dict.fromkeys([*each.screening.notices, *quality_notices(each.verdict.run)]):
            plans_warned.setdefault(found, []).append(each.name)
    for found, names in plans_warned.items():
        notices.append(found if len(names) == len(candidates) else found.about(", ".join(names)))
    return results


def _quality(result: Result) -> dict[str, float]:
    figures = quality_figures(result)
    del figures["low_chlorine_share"]  # It counts leaks as demand.
    return figures


def _lives_off_storage(verdict: Verdict) -> bool:
    """Or saves by leaving demand unserved."""
    return any(each.criterion in ("operation", "tanks", "supply") for each in verdict.breaches)


def _compare(candidates: list[_Candidate], draws: pd.DataFrame, options: LeakOptions) -> pd.DataFrame:
    """Savings are against the first plan, draw by draw."""
    first = draws[draws.plan == candidates[0].name]
    first_leak, base = first.leakage_m3_day.to_numpy(), first.base_leakage_m3_day.mean()
    rows: list[dict[str, Any]] = []
    for each in candidates:
        own, screened = draws[draws.plan == each.name], each.screening.figures
        leak = own.leakage_m3_day.to_numpy()
        saving = (first_leak - leak) * (np.nan if _lives_off_storage(each.verdict) else 1.0)
        in_range = options.min_pressure <= screened.min_pressure_m and screened.max_pressure_m <= options.max_pressure
        passing = (own.min_pressure_m >= options.min_pressure) & (own.max_pressure_m <= options.max_pressure)
        rows.append(
            {
                "plan": each.name,
                "passes": each.verdict.holds and in_range,
                "confirmed": each.verdict.holds,
                "reason": each.verdict.reason,
                "min_pressure_m": screened.min_pressure_m,
                "max_pressure_m": screened.max_pressure_m,
                "passing_draws_share": passing.mean(),
                "leakage_m3_day": leak.mean(),
                "deviation_m3_day": leak.std(ddof=1),
                "leak_share": own.leak_share.mean(),
                "above_base_m3_day": leak.mean() - base,
                "saving_m3_day": saving.mean(),
                "saving_deviation_m3_day": saving.std(ddof=1),
                "saving_share": saving.mean() / first_leak.mean() if first_leak.any() else np.nan,
                "saving_above_base_share": saving.mean() / (first_leak.mean() - base)
                if first_leak.mean() > base
                else np.nan,
                "cost_a_year": np.nan if options.price is None else leak.mean() * 365 * options.price,
                "saving_a_year": np.nan if options.price is None else saving.mean() * 365 * options.price,
            }
        )
    return pd.DataFrame(rows)
