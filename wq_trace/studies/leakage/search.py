"""The leakage study: scale the leaks, screen the plans, run the draws and compare."""

from dataclasses import dataclass, replace
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import Field

from wq_trace.answers.answer import Answer
from wq_trace.answers.effects import quality_figures
from wq_trace.answers.executor import Workers, failure_warnings
from wq_trace.errors import HydraulicsError, InputError, WqTraceError
from wq_trace.hydraulics.flows import STAGNANT_M3_S
from wq_trace.network.model import Floats, Network
from wq_trace.progress import report_progress
from wq_trace.settings import Settings
from wq_trace.settings.schema import Strict
from wq_trace.simulation.result import Result
from wq_trace.simulation.running import simulate
from wq_trace.studies.leakage.answer import Findings, leak_answer
from wq_trace.studies.leakage.draws import (
    Experiment,
    Figures,
    LeakyRun,
    clipped_mean,
    coefficient_for,
    run_draw,
    run_leaky,
    taps,
    with_leaks,
)
from wq_trace.studies.leakage.plans import Plans, under_plan

_USUAL_PERCENT = 10.0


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
    network: Network
    screening: LeakyRun


def study_leakage(
    network: Network, settings: Settings, plans: Plans | None, options: LeakOptions, workers: Workers
) -> Answer:
    if not taps(network).any():
        raise InputError(f"{network.name} has no demand to set its leaks against. Give its junctions demands.")
    warnings = _assumptions(network, settings, plans, options)
    report_progress("Scaling the leaks")
    lift, mean = clipped_mean(options.spread), options.coefficient
    if mean is None:
        first = under_plan(network, plans, plans.plans[0]) if plans else network
        mean = coefficient_for(first, settings, (options.leak_percent or _USUAL_PERCENT) / 100) / lift
    candidates = _screen(network, settings, plans, mean * lift, warnings)

    experiment = Experiment([each.network for each in candidates], settings, mean, options.spread, options.seed)
    outcomes = workers.run(run_draw, experiment, range(1, options.draws + 1), "Drawing leaks")
    failures = failure_warnings([f"draw {number}" for number in range(1, options.draws + 1)], outcomes)
    solved: dict[int, list[Figures]] = {number: each.value for number, each in enumerate(outcomes, 1) if each.value}
    if len(solved) < 3:
        raise HydraulicsError(f"Too few draws could be solved. {failures[0]}")
    draws = pd.DataFrame(
        [
            (number, candidate.name, *figures)
            for number, found in solved.items()
            for candidate, figures in zip(candidates, found, strict=True)
        ],
        columns=["draw", "plan", *Figures._fields],
    )
    coefficients = sum(map(experiment.coefficients, solved), np.zeros(len(network.links))) / len(solved)
    results = _water_quality(candidates, settings, coefficients, warnings)
    findings = Findings(
        network=network,
        plans=_compare(candidates, draws, options),
        quality=pd.DataFrame([{"plan": name, **_quality(result)} for name, result in results.items()]),
        draws=draws,
        runs={each.name: each.screening for each in candidates},
        results=results,
        limits_m=(options.min_pressure, options.max_pressure),
        summary={"options": options.model_dump(), "mean_coefficient": mean, "draws_solved": len(solved)},
        notices=[*failures, *warnings],
    )
    return leak_answer(findings)


def _assumptions(network: Network, settings: Settings, plans: Plans | None, options: LeakOptions) -> list[str]:
    planned = {network.links.index.get(name or "") for name in (plans.pump, plans.valve)} if plans else set()
    notes = {
        f"Leakage is assumed to be {_USUAL_PERCENT:g}% of supply. Give your own figure with --leak-percent.": (
            options.leak_percent is None and options.coefficient is None
        ),
        "The drawn leaks take the place of the file's [LEAKAGE].": (
            network.links.leak_area.any() or network.links.leak_expansion.any()
        ),
        "The file's emitters stay, and do not count as leakage.": network.nodes.emitter.any(),
        "A plan that sets the pump or valve sets aside the file's controls of it.": any(
            control.link in planned for control in network.controls
        ),
        "Leakage and pressure are for one turn of the schedule, from the file's tank levels.": network.tanks,
        "In steady mode, water quality sees only one of each plan's two settings. Give --mode settled.": (
            plans and (settings.mode == "steady" or settings.at_hour is not None)
        ),
    }
    return [text for text, applies in notes.items() if applies]


def _screen(
    network: Network, settings: Settings, plans: Plans | None, coefficient: float, warnings: list[str]
) -> list[_Candidate]:
    """Run each plan at the mean c, and leave out those that have no real flows."""
    if plans is None:
        return [_Candidate("As it stands", network, run_leaky(network, settings, coefficient))]
    candidates: list[_Candidate] = []
    for plan in plans.plans:
        planned = under_plan(network, plans, plan)
        try:
            run = run_leaky(planned, settings, coefficient)
            if plans.valve and plan.valve_drop_m and any(plan.valve_drop_m):
                _refuse_reversal(network, plans.valve, run)
        except WqTraceError as error:
            if not candidates:
                raise
            warnings.append(f"{plan.name} is left out. {error}")
            continue
        candidates.append(_Candidate(plan.name, planned, run))
    return candidates


def _refuse_reversal(network: Network, valve: str, run: LeakyRun) -> None:
    """EPANET keeps the drop the way that the valve is drawn, so against the flow it would act as a pump."""
    if run.flows.flow_m3_s[:, network.links.index[valve]].min() < -100 * STAGNANT_M3_S:
        raise InputError(
            f"{network.name}: water runs backwards through valve {valve}, so it cannot hold the drop. "
            "Draw the valve the way that the water goes, or ask for a smaller drop."
        )


def _water_quality(
    candidates: list[_Candidate], settings: Settings, coefficients: Floats, warnings: list[str]
) -> dict[str, Result]:
    results: dict[str, Result] = {}
    plans_warned: dict[str, list[str]] = {}
    for each in candidates:
        try:
            result = simulate(with_leaks(each.network, coefficients), settings)
        except HydraulicsError as error:
            notes = [f"Water quality could not be worked out. {error}"]
        else:
            # Nobody drinks a leak, so it must not weigh in the means at the taps.
            nodes = result.nodes.assign(demand_l_s=each.screening.consumption_m3_s * 1000)
            results[each.name], notes = replace(result, nodes=nodes), list(result.notices)
        for note in dict.fromkeys([*each.screening.warnings, *notes]):
            plans_warned.setdefault(note, []).append(each.name)
    for note, names in plans_warned.items():
        warnings.append(note if len(names) == len(candidates) else f"{', '.join(names)}: {note}")
    return results


def _quality(result: Result) -> dict[str, float]:
    figures = quality_figures(result)
    del figures["low_chlorine_share"]  # It counts leaks as demand.
    return figures


def _compare(candidates: list[_Candidate], draws: pd.DataFrame, options: LeakOptions) -> pd.DataFrame:
    """Savings are against the first plan, draw by draw."""
    first = draws[draws.plan == candidates[0].name]
    first_leak, base = first.leakage_m3_day.to_numpy(), first.base_leakage_m3_day.mean()
    rows: list[dict[str, Any]] = []
    for each in candidates:
        own, screened = draws[draws.plan == each.name], each.screening.figures
        leak = own.leakage_m3_day.to_numpy()
        saving = first_leak - leak
        passing = (own.min_pressure_m >= options.min_pressure) & (own.max_pressure_m <= options.max_pressure)
        rows.append(
            {
                "plan": each.name,
                "passes": options.min_pressure <= screened.min_pressure_m
                and screened.max_pressure_m <= options.max_pressure,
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
