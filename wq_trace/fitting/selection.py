"""Which model to take, and how well that way of choosing predicts sites and rounds that it has not seen."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from wq_trace.fitting.earlier import earlier_fit
from wq_trace.fitting.evidence import FEWEST_SITES, preferred, unbeaten
from wq_trace.fitting.parameters import Model
from wq_trace.fitting.solver import Fit, Problem, fit, refit
from wq_trace.network.model import Flags, Floats
from wq_trace.progress import report_progress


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
    incumbent = earlier.model if (earlier := earlier_fit(problem.base)) else None
    fits = _rough_fits(problem, models, pool) if models[1:] else []
    chosen, rivals = preferred(fits, incumbent) if fits else (0, [])
    report_progress(f"Fitting the {models[chosen].name} model")
    fits[chosen : chosen + 1] = [fit(problem, models[chosen], fits[chosen].values if fits else None, pool)]
    sites = np.unique(problem.site[problem.measured])
    fold = np.searchsorted(sites, problem.site) % max(min(folds, len(sites)), 1)
    by_site = folds > 0 and len(sites) >= FEWEST_SITES
    kept = [fold != k for k in range(min(folds, len(sites)) * by_site)]
    by_time = folds > 0 and all((rows & problem.measured & ~problem.below).any() for rows in (is_later, ~is_later))
    trials = _refits(fits, kept + [~is_later] * by_time, pool)
    picked = [trial[preferred(trial, incumbent)[0]].predicted for trial in trials]

    def unseen_by(predictions: list[Floats]) -> Floats:
        return np.asarray(np.stack(predictions)[fold, np.arange(len(fold))])

    if by_site:
        note = f"Each of {len(kept)} folds of whole sites was predicted by a fit to the other sites."
        note += " The model was chosen afresh within each fold." * (len(fits) > 1)
        note += " Each fold began from the earlier calibration, which may have seen its sites." * (earlier is not None)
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


def with_rivals(choice: Choice, models: Sequence[Model], pool: Executor) -> Choice:
    """A law that the user named has had no competition, but its map is no surer for that."""
    others = _rough_fits(choice.fit.objective.problem, models, pool)
    return replace(choice, rivals=unbeaten(others, choice.fit))


def _rough_fits(problem: Problem, models: Sequence[Model], pool: Executor) -> list[Fit]:
    """The largest models come last, and are begun first so that the cores finish together."""
    jobs = [partial(fit, problem, model, rough=True) for model in reversed(models)]
    return _side_by_side(jobs, "Comparing the models", pool)[::-1]


def _refits(fits: Sequence[Fit], subsets: Sequence[Flags], pool: Executor) -> list[list[Fit]]:
    found = _side_by_side([partial(refit, whole, rows) for rows in subsets for whole in fits], "Cross-validating", pool)
    return [found[at : at + len(fits)] for at in range(0, len(found), len(fits))]


def _side_by_side(jobs: Sequence[Callable[[], Fit]], stage: str, pool: Executor) -> list[Fit]:
    futures = [pool.submit(job) for job in jobs]
    try:
        for done, future in enumerate(futures):
            report_progress(stage, done / len(futures))
            future.result()
    finally:
        for future in futures:
            future.cancel()
    return [future.result() for future in futures]
