"""How well a model predicts sites that it has not seen, and which model does that best."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from wq_trace.fitting.parameters import Model
from wq_trace.fitting.solver import Fit, Problem, fit
from wq_trace.network.model import Flags, Floats
from wq_trace.progress import report_progress

_TIE, _TIE_MG_L = 1.02, 0.001  # A model this close to the best is as good, and the simpler one wins.
_MOST_INNER_FOLDS = 5


@dataclass(frozen=True, eq=False)
class Choice:
    fit: Fit
    fits: list[Fit]  # of every candidate, to all samples
    cv_rmse: list[float | None]  # of every candidate
    unseen: Floats | None  # each sample's prediction by a fit, and a choice of model, made without its site
    fold: np.ndarray
    note: str


def choose(problem: Problem, models: Sequence[Model], folds: int, pool: Executor) -> Choice:
    """Sites are sorted by id as text, and fold k holds every `folds`-th of them."""
    fits = []
    for number, model in enumerate(models):
        report_progress(f"Fitting the {model.name} model", number / len(models) if models[1:] else None)
        fits.append(fit(problem, model, pool=pool))
    sites = np.unique(problem.site[problem.measured])
    folds = min(folds, len(sites))
    fold = np.searchsorted(sites, problem.site) % max(folds, 1)
    if folds < 2 or len(sites) < 3:
        reason = "it was switched off" if len(sites) > 2 else "it needs three sites"
        note = f"There is no cross-validation, as {reason}." + " The model was chosen by its fit and size." * bool(
            fits[1:]
        )
        scores = [problem.rmse(each.predicted) * np.exp(len(each.values) / len(sites)) for each in fits]
        return Choice(fits[_simplest_of_best(fits, scores)], fits, [None] * len(fits), None, fold, note)

    # Inner folds are unions of outer ones, so the fits that leave out two folds serve both of them.
    nested = len(fits) > 1 and 3 <= folds <= _MOST_INNER_FOLDS and len(sites) > 4
    left_out = [(k,) for k in range(folds)] + (list(combinations(range(folds), 2)) if nested else [])
    jobs = [(number, out) for number in range(len(fits)) for out in left_out]

    def predict_without(job: tuple[int, tuple[int, ...]]) -> Floats:
        whole = fits[job[0]]
        return fit(problem, whole.model, ~np.isin(fold, job[1]), start=whole.values).predicted

    predictions: dict[tuple[int, tuple[int, ...]], Floats] = {}
    futures = [pool.submit(predict_without, job) for job in jobs]
    try:
        for done, (job, future) in enumerate(zip(jobs, futures, strict=True)):
            report_progress("Cross-validating", done / len(jobs))
            predictions[job] = future.result()
    finally:
        for future in futures:
            future.cancel()

    def unseen_by(number: int, hidden: tuple[int, ...] = ()) -> Floats:
        values = np.full(len(fold), np.nan)
        for k in set(range(folds)) - set(hidden):
            values[fold == k] = predictions[number, tuple(sorted((k, *hidden)))][fold == k]
        return values

    def scores_on(rows: Flags, hidden: tuple[int, ...] = ()) -> list[float]:
        return [problem.rmse(unseen_by(number, hidden), rows & problem.measured) for number in range(len(fits))]

    scores = scores_on(problem.measured)
    chosen = _simplest_of_best(fits, scores)
    unseen, note = unseen_by(chosen), f"Each of {folds} folds of whole sites was predicted by a fit to the other sites."
    if nested:
        for k in range(folds):
            unseen[fold == k] = predictions[_simplest_of_best(fits, scores_on(fold != k, (k,))), (k,)][fold == k]
        note += " The model was chosen afresh within each fold."
    elif fits[1:]:
        note += " The same folds chose the model, so the figure is a little optimistic."
    return Choice(fits[chosen], fits, list(scores), unseen, fold, note)


def _simplest_of_best(fits: Sequence[Fit], scores: Sequence[float]) -> int:
    tied = [number for number, score in enumerate(scores) if score <= max(_TIE * min(scores), min(scores) + _TIE_MG_L)]
    return min(tied, key=lambda number: (len(fits[number].values), scores[number]))
