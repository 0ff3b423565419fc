"""From a network, settings and samples to a calibration."""

import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from wq_trace.errors import InputError
from wq_trace.fitting import diagnostics
from wq_trace.fitting.by_products import fit_by_products, needs_bulk_decay
from wq_trace.fitting.campaigns import Survey, organise
from wq_trace.fitting.candidates import at_one_temperature, candidates, plain_rivals
from wq_trace.fitting.earlier import earlier_fit
from wq_trace.fitting.node_intervals import map_graph, node_intervals
from wq_trace.fitting.predictor import Predictor
from wq_trace.fitting.result import Calibration
from wq_trace.fitting.rounds import later_rounds, starts_of
from wq_trace.fitting.selection import Choice, choose, with_rivals
from wq_trace.fitting.solver import Fit, Problem
from wq_trace.fitting.uncertainty import Scatter, Spread, recorded, spread_of, unseen_coverage
from wq_trace.fitting.unseen_pipes import held_to_seen, without_held
from wq_trace.fitting.verdict import no_gain_warnings, verdict
from wq_trace.network.model import Floats, Network, NodeKind
from wq_trace.network.units import DAY_S
from wq_trace.notices import Notice, as_json, warning
from wq_trace.samples import Samples
from wq_trace.settings import Settings
from wq_trace.settings.schema import CalibrationRecord
from wq_trace.simulation.basis import doses_of
from wq_trace.simulation.chemistry import QualitySetup
from wq_trace.simulation.conditions import DEFAULT_TEMPERATURE_C
from wq_trace.simulation.timing import Stopwatch
from wq_trace.transport.graph import FlowGraph
from wq_trace.wording import count_of, some_of

FIT_FORMAT = 1


@dataclass(frozen=True)
class Method:
    model: str = "auto"
    folds: int = 5
    robust: bool = False
    groups: dict[str, list[str]] = field(default_factory=dict)
    inlets: tuple[str, ...] = ()  # each NODE or NODE=SOURCE
    notes: tuple[str, ...] = ()  # on how the groups were read
    rounds: str = "auto"
    thm_law: str = "auto"
    earlier: CalibrationRecord | None = None  # the study's, which the settings lose when an option changes a rate


@dataclass(frozen=True, eq=False)
class Fitted:
    """The rates and each sample's prediction: enough to try in EPANET while the rest is `assessed`."""

    predictor: Predictor
    survey: Survey
    choice: Choice
    spread: Spread
    scatter: Scatter
    products: dict[str, Spread]
    study: Settings
    residuals: pd.DataFrame
    age_h: Floats
    unused: pd.DataFrame
    notices: list[Notice]
    map_graph: FlowGraph  # of every node, in the last campaign

    @property
    def cycle_s(self) -> int | None:
        cycle = self.predictor.hydraulics[starts_of(self.predictor.samples).index[-1]].cycle
        return round(cycle.length_s) if cycle else None


def problem_of(
    predictor: Predictor, settings: Settings, quantity: str = "chlorine_mg_l", robust: bool = False
) -> Problem:
    samples = predictor.samples
    observed, below = samples[quantity], samples[f"{quantity.partition('_')[0]}_below"]
    site = np.unique(samples.node.to_numpy(dtype=str), return_inverse=True)[1]
    round_ = pd.factorize(samples.campaign)[0]
    date = samples.campaign.map(starts_of(samples).rank(method="dense").fillna(0)).to_numpy(dtype=int)
    predict = partial(predictor.predict, quantity=quantity)
    values, censored = observed.to_numpy(dtype=float), below.to_numpy(dtype=bool)
    return Problem(predict, settings, values, censored, site, robust, round_, date)


def survey_of(network: Network, settings: Settings, read: Sequence[Samples], method: Method) -> Survey:
    inlets = dict(inlet.partition("=")[::2] for inlet in method.inlets)
    stated = without_held(settings).model_copy(update={"calibration": settings.calibration or method.earlier})
    survey = organise(network, stated, [each.table for each in read], inlets, method.rounds)
    stated = survey.settings.model_copy(update={"calibration": settings.calibration})
    return replace(survey, settings=at_one_temperature(stated))


def fit_network(
    network: Network, survey: Survey, read: Sequence[Samples], method: Method, stopwatch: Stopwatch
) -> Fitted:
    with ThreadPoolExecutor(min(os.cpu_count() or 1, 4)) as pool:
        with stopwatch.timing("trace"):
            # lmfit takes a second to import, and tracing leaves Python free for about that long.
            predictor = Predictor(network, survey, stopwatch, lambda: pool.submit(import_module, "lmfit"))
        samples = predictor.samples
        unused = pd.concat([*(each.unused for each in read), survey.unused, predictor.unused], ignore_index=True)
        _refuse_without_chlorine(samples, unused)
        last = starts_of(samples).index[-1]
        whole = pool.submit(map_graph, network, survey.settings.during(last), predictor.hydraulics[last])
        with stopwatch.timing("fit"):
            age_h, initial_share = predictor.carried(survey.settings)
            problem = problem_of(predictor, survey.settings, robust=method.robust)
            needs_bulk = needs_bulk_decay(samples, survey.settings, method.thm_law)
            models = candidates(
                method.model, method.groups, predictor, survey.settings, float(initial_share.mean()), needs_bulk
            )
            is_later = samples.campaign.isin(later_rounds(samples)).to_numpy()
            choice = choose(problem, models, method.folds, is_later, pool)
            if method.model != "auto" and method.folds:
                choice = with_rivals(choice, plain_rivals(method.model, predictor, survey.settings), pool)
            best, unlike = held_to_seen(choice.fit, predictor)
            choice = replace(choice, fit=best, rivals=[held_to_seen(each, predictor)[0] for each in choice.rivals])
            problems = partial(problem_of, predictor, robust=method.robust)
            products, said = fit_by_products(problems, samples, choice.fit.settings, method.thm_law, pool)
    with stopwatch.timing("uncertainty"):
        spread = spread_of(best)
        scatter = _scatter(spread, choice.unseen)
        parts = [_residuals(samples, "chlorine_mg_l", spread, scatter, age_h, choice.unseen)]
        parts += [_residuals(samples, name, each, _scatter(each, None), age_h, None) for name, each in products.items()]
    settings = [spread, *products.values()][-1].fit.settings
    study = study_of(settings.model_copy(update={"uncertainty": recorded(spread, scatter)}), samples)
    notices = [*unlike, *said, *diagnostics.initial_water_warnings(initial_share)]
    residuals = pd.concat(parts, ignore_index=True)
    return Fitted(
        predictor, survey, choice, spread, scatter, products, study, residuals, age_h, unused, notices, whole.result()
    )


def assessed(fitted: Fitted, read: Sequence[Samples], method: Method) -> Calibration:
    """Add the map, the checks and the verdict."""
    predictor, survey = fitted.predictor, fitted.survey
    calibration, doubts = _assess(fitted, method)
    notices = [
        *doubts,
        *fitted.notices,
        *_unused_warnings(pd.concat([survey.unused, predictor.unused])),  # The reader speaks of its own.
        *(notice for each in read for notice in each.notices),
    ]
    fit = calibration.fit
    fit |= as_json(notices)
    fit["notes"] = [
        *(f"{Path(each.table.file.iloc[0]).name}: {' '.join(each.notes)}" for each in read),
        *survey.notes,
        *method.notes,
    ]
    fit["evaluations"] = predictor.evaluations
    return calibration


def _refuse_without_chlorine(samples: pd.DataFrame, unused: pd.DataFrame) -> None:
    if (samples.chlorine_mg_l.notna() & ~samples.chlorine_below).any():
        return
    reasons = [each.message for each in _unused_warnings(unused)]
    remedy = " ".join(reasons) or "Add chlorine measured above the detection limit, away from the sources."
    raise InputError(f"No chlorine sample can be fitted. {remedy}", code="no-samples")


def _unused_warnings(unused: pd.DataFrame) -> list[Notice]:
    if unused.empty:
        return []
    places = [f"{row.file}, line {row.line} ({row.reason})" for row in unused.drop_duplicates("reason").itertuples()]
    message = f"{count_of(len(unused), 'sample')} could not be used, such as: {some_of(places, 3)}."
    return [warning("rows-unused", message, elements=unused.node.unique())]


def _assess(fitted: Fitted, method: Method) -> tuple[Calibration, list[Notice]]:
    predictor, survey, choice, products = fitted.predictor, fitted.survey, fitted.choice, fitted.products
    spread, scatter, study, residuals = fitted.spread, fitted.scatter, fitted.study, fitted.residuals
    network, samples, best, unseen = predictor.network, predictor.samples, choice.fit, choice.unseen
    problem = best.objective.problem
    measured, spreads = problem.measured, [spread, *products.values()]
    sites = diagnostics.site_table(
        problem, samples.node, best.predicted, fitted.age_h, lambda factor: predictor.chlorine(best.settings, factor)
    )
    starts = starts_of(samples)
    campaigns = starts.index.tolist()
    rivals = [each.settings for each in choice.rivals]
    nodes, doubt = node_intervals(fitted.map_graph, campaigns[-1], spread, scatter, rivals)
    informed = predictor.informed_links()
    before = predictor.chlorine(survey.settings)
    both = next((each for each in choice.fits if each.model.name == "bulk-wall"), None)
    bulk_or_wall = list(diagnostics.bulk_or_wall_warnings(spread_of(both))) if both else []
    notices = [
        *diagnostics.site_warnings(sites),
        *bulk_or_wall,
        *(notice for each in spreads for notice in diagnostics.parameter_warnings(each, bool(bulk_or_wall))),
        *diagnostics.outlier_warnings(residuals, method.robust),
        *diagnostics.coverage_warnings(
            network, informed, method.groups if best.model.name.startswith("groups") else {}
        ),
        *QualitySetup(network, study.during(campaigns[-1])).assumptions(predictor.source_nodes()),
        *survey.notices,
        *predictor.notices,
        *network.notices,
    ]
    fit: dict[str, Any] = {
        "format": FIT_FORMAT,
        "model": best.model.name,
        "model_meaning": best.model.meaning,
        "mode": study.mode,
        "parameters": {name: found for each in spreads for name, found in each.parameters().items()},
        "correlation": {name: row for each in spreads for name, row in each.correlations().items()},
        **_agreement(spread),
        "sites": len(sites),
        "rmse_before": problem.rmse(before),
        "cv_rmse": None if unseen is None else problem.rmse(unseen),
        "cv_coverage": None if unseen is None else unseen_coverage(problem, unseen, choice.fold),
        "cv_note": choice.note,
        "later": _later(choice, samples, before),
        "map_stderr": doubt,
        "informed_share": float(network.links.length_m[informed].sum() / (network.links.length_m.sum() or 1)),
        "comparison": [
            {
                "model": each.model.name,
                "parameters": len(each.values),
                "rmse": problem.rmse(each.predicted),
                "cv_rmse": score,
                "chosen": each.model.name == best.model.name,
            }
            for each, score in zip(choice.fits, choice.cv_rmse, strict=True)
            if method.model == "auto"
        ],
        "thm": _agreement(products["thm_ug_l"]) if "thm_ug_l" in products else None,
        "haa5": _agreement(products["haa5_ug_l"]) if "haa5_ug_l" in products else None,
        "disinfectant": study.disinfectant,
        "limit_mg_l": study.thresholds().chlorine_min_mg_l,
        "campaigns": [_campaign(name, start, predictor, best) for name, start in starts.items()],
    }
    includes_start = study.mode == "dynamic" and predictor.hydraulics[campaigns[-1]].flows.times_s[-1] < 2 * DAY_S
    taps = nodes[network.nodes.kind == NodeKind.JUNCTION]
    fit["verdict"] = verdict(fit, best.values, sites, taps, float(problem.observed[measured].std()), includes_start)
    notices += no_gain_warnings(fit, earlier_fit(survey.settings) is not None)
    study = study.with_record_of(fit)
    fit["rates_at_c"] = study.rates_at_c if study.rates_at_c is not None or study.theta == 1 else DEFAULT_TEMPERATURE_C
    series, unused, cycle_s = predictor.site_series(best.settings), fitted.unused, fitted.cycle_s
    return Calibration(network, study, fit, residuals, sites, nodes, series, unused, informed, cycle_s), notices


def _later(choice: Choice, samples: pd.DataFrame, before: Floats) -> dict[str, Any] | None:
    if choice.later is None:
        return None
    problem, names = choice.fit.objective.problem, later_rounds(samples)
    rows = samples.campaign.isin(names).to_numpy() & problem.measured
    biases = pd.Series(problem.errors(choice.later))[rows].groupby([samples.campaign, samples.node]).mean()
    return {
        "rounds": names,
        "n": int(rows.sum()),
        "rmse": problem.rmse(choice.later, rows),
        "rmse_of_site_means": float(np.sqrt((biases**2).mean())),
        "rmse_before": problem.rmse(before, rows),
    }


def _campaign(name: str, start: pd.Timestamp, predictor: Predictor, best: Fit) -> dict[str, Any]:
    problem, settings = best.objective.problem, best.settings.during(name)
    rows = (predictor.samples.campaign == name).to_numpy()
    return {
        "name": name,
        "start": None if pd.isna(start) else f"{start:%Y-%m-%d}",
        "n": int(rows.sum()),
        "rmse": problem.rmse(best.predicted, rows & problem.measured) if problem.measured[rows].any() else None,
        "doses_mg_l": doses_of(QualitySetup(predictor.network, settings)),
    } | settings.model_dump(include={"temperature_c", "demand_factor"})


def study_of(settings: Settings, samples: pd.DataFrame) -> Settings:
    """A run takes the last campaign's conditions, unless it names another."""
    if not (campaigns := starts_of(samples).index.tolist()):
        return settings
    if len(campaigns) > 1:
        return settings.model_copy(update={"campaign": campaigns[-1]})
    return settings.during(campaigns[0]).model_copy(update={"campaigns": {}})


def _scatter(spread: Spread, unseen: Floats | None) -> Scatter:
    fit, problem = spread.fit, spread.fit.objective.problem
    if unseen is None:
        return Scatter.of(problem, fit.predicted, problem.measured, len(fit.values))
    return Scatter.of(problem, unseen, problem.measured)


def _agreement(spread: Spread) -> dict[str, Any]:
    problem, predicted = spread.fit.objective.problem, spread.fit.predicted
    rows = problem.measured & ~problem.below
    varies = predicted[rows].std() > 1e-12 and problem.observed[rows].std() > 1e-12
    return {
        "n": int(problem.measured.sum()),
        "rmse": problem.rmse(predicted),
        "mae": float(np.abs(problem.errors(predicted)[problem.measured]).mean()),
        "r": float(np.corrcoef(predicted[rows], problem.observed[rows])[0, 1]) if varies else None,
    }


def _residuals(
    samples: pd.DataFrame, quantity: str, spread: Spread, scatter: Scatter, age_h: Floats, unseen: Floats | None
) -> pd.DataFrame:
    fit, problem = spread.fit, spread.fit.objective.problem
    lower, upper = scatter.interval(fit.predicted, spread.variance_of(fit.objective.sensitivity(fit.inner)))
    table = {
        "node": samples.node,
        "hour": samples.model_hour,
        "quantity": quantity,
        "observed": problem.observed,
        "predicted": fit.predicted,
        "lower": lower,
        "upper": upper,
        "campaign": samples.campaign,
        "below_detection": problem.below,
        "age_h": age_h,
        "predicted_unseen": np.nan if unseen is None else unseen,
        "outlier": diagnostics.outliers(problem, fit.predicted, scatter),
    }
    return pd.DataFrame(table)[problem.measured]
