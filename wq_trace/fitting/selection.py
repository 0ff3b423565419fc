"""Which model to take, and how well that way of choosing predicts sites and rounds that it has not seen."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np

from wq_trace.fitting.parameters import Model
from wq_trace.fitting.solver import Fit, Problem, fit, refit
from wq_trace.fitting.uncertainty import without_each_site
from wq_trace.network.model import Flags, Floats
from wq_trace.progress import report_progress

_TIE, _TIE_MG_L = 1.01, 0.001  # A smaller gain is none, however sure.
_FEWEST_SITES = 3


@dataclass(frozen=True, eq=False)
class Choice:
    fit: Fit
    fits: list[Fit]  # of every candidate, to all samples
    rivals: list[Fit]  # those that the samples cannot show to be worse
    cv_rmse: list[float | None]  # of every candidate
    unseen: Floats | None  # each sample's prediction by a fit, and a choice of model, made without its site
    later: Floats | None  # the same, made without any of the later samples
    fold: np.ndarray
    note: str


def choose(problem: Problem, models: Sequence[Model], folds: int, is_later: Flags, pool: Executor) -> Choice:
    """`models` are in order of preference. Sites are sorted by id as text, and fold k holds every `folds`-th."""
    fits = []
    for number, model in enumerate(models):
        report_progress(f"Fitting the {model.name} model", number / len(models) if models[1:] else None)
        fits.append(fit(problem, model, pool=pool, rough=len(models) > 1))
    chosen, rivals = _preferred(fits)
    if fits[1:]:
        fits[chosen] = fit(problem, models[chosen], fits[chosen].values, pool)
    sites = np.unique(problem.site[problem.measured])
    fold = np.searchsorted(sites, problem.site) % max(min(folds, len(sites)), 1)
    by_site = folds > 0 and len(sites) >= _FEWEST_SITES
    kept = [fold != k for k in range(min(folds, len(sites)) * by_site)]
    by_time = folds > 0 and all((rows & problem.measured & ~problem.below).any() for rows in (is_later, ~is_later))
    trials = _refits(fits, kept + [~is_later] * by_time, pool)
    picked = [trial[_preferred(trial)[0]].predicted for trial in trials]

    def unseen_by(predictions: list[Floats]) -> Floats:
        return np.asarray(np.stack(predictions)[fold, np.arange(len(fold))])

    if by_site:
        note = f"Each of {len(kept)} folds of whole sites was predicted by a fit to the other sites."
        note += " The model was chosen afresh within each fold." * (len(fits) > 1)
    else:
        note = f"There is no cross-validation, as {'it needs three sites' if folds else 'it was switched off'}."
    return Choice(
        fits[chosen],
        fits,
        [fits[number] for number in rivals],
        [
            problem.rmse(unseen_by([trial[number].predicted for trial in trials])) if by_site else None
            for number in range(len(fits))
        ],
        unseen_by(picked) if by_site else None,
        picked[-1] if by_time else None,
        fold,
        note,
    )


def _refits(fits: Sequence[Fit], subsets: Sequence[Flags], pool: Executor) -> list[list[Fit]]:
    futures = [pool.submit(refit, whole, rows) for rows in subsets for whole in fits]
    try:
        for done, future in enumerate(futures):
            report_progress("Cross-validating", done / len(futures))
            future.result()
    finally:
        for future in futures:
            future.cancel()
    return [[each.result() for each in futures[at : at + len(fits)]] for at in range(0, len(futures), len(fits))]


def _preferred(fits: Sequence[Fit]) -> tuple[int, list[int]]:
    """The first fit that the best does not clearly beat, and its rivals. Any must first beat the given rates."""
    if len(fits) == 1:
        return 0, []
    losses = [_site_losses(each) for each in fits]
    sound = [number for number, each in enumerate(fits) if not _has_run_away(each)] or [0]
    better = sound
    if fits[0].model.keeps_rates:
        # A gain of half its standard error is about the usual 95% test of one parameter. Few sites need more.
        margin = float(np.clip(5 / len(losses[0]), 0.5, 1))
        better = [number for number in sound if _beats(losses[number], losses[0], margin)] or [0]
    best = min(better, key=lambda number: losses[number].sum())
    chosen = next(number for number in better if not _beats(losses[best], losses[number]))
    return chosen, [number for number in sound if number != chosen and not _beats(losses[chosen], losses[number])]


def _has_run_away(found: Fit) -> bool:
    """An exponent at its bound fits the samples by a rate that is absurd in other pipes."""
    return any(each.low < 0 and each.at_bound(found.values[each.name]) for each in found.model.parameters)


def _site_losses(found: Fit) -> Floats:
    """Each site's part of the mean square error, with that site left out. With too few, size is penalised instead."""
    objective = found.objective
    problem, rows = objective.problem, objective.rows
    sites, site = np.unique(problem.site[rows], return_inverse=True)
    enough = len(sites) >= _FEWEST_SITES
    errors = np.abs(problem.errors(without_each_site(found) if enough else found.predicted))[rows]
    if problem.robust:
        errors = np.minimum(errors, np.sqrt(errors * 3 * np.median(errors)))
    losses = np.bincount(site, problem.weight[rows] * errors**2) / problem.weight[rows].sum()
    return np.asarray(losses if enough else losses.sum(keepdims=True) * np.exp(2 * len(found.values) / len(sites)))


def _beats(one: Floats, other: Floats, standard_errors: float = 1.0) -> bool:
    """Whether the gain of `one` over `other`, site by site, clears its own uncertainty."""
    gain, rmse = other - one, np.sqrt(one.sum())
    doubt = gain.std(ddof=1) * np.sqrt(len(gain)) if len(gain) > 1 else 0.0
    return bool(gain.sum() > standard_errors * doubt and np.sqrt(other.sum()) > max(_TIE * rmse, rmse + _TIE_MG_L))
