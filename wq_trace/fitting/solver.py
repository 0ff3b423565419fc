"""Fit one model with lmfit. The flow graph is the same in every trial, so finite differences are free of noise."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise, product

import numpy as np
from scipy.special import log_ndtr

from wq_trace.errors import FitError
from wq_trace.fitting.parameters import Model, Values
from wq_trace.network.model import Flags, Floats
from wq_trace.settings import Settings

_STEP = 1e-5
_STARTS = 2
_ON_THE_WAY = 4  # trials between a start and an answer, to look for a ridge
_MOST_PASSES = 4
_ROUGH = 1e-3  # A fit that is only compared stops when its cost falls by less than this share.
_STRAIGHT = 0.015  # A model is straight where its slopes predict it to this share of the samples' scatter.
_NIL = 1e-7  # of a parameter's range: the search nears a bound of zero, and never reaches it
_SHARED = 0.5  # of a sample's error variance, with the others from its site
_GROUP_SPREAD = 1.5  # Before the data speak, a group's rate is within a factor of e^1.5 of the common one.
_ROBUST_KNEE = 1.345  # Huber's constant, in standard deviations


@dataclass(frozen=True, eq=False)
class Problem:
    predict: Callable[[Settings], Floats]
    base: Settings
    observed: Floats  # NaN where this quantity was not measured
    below: Flags  # `observed` is a detection limit
    site: np.ndarray  # of each sample, numbered in the order of the sites' ids as text
    robust: bool = False
    round: np.ndarray | int = 0  # of each sample, numbered
    date: np.ndarray | int = 0  # the place in time of each sample's round; 0 for all that have no date

    @cached_property
    def weight(self) -> Floats:
        """A site's samples repeat its error, so all of them together count as two at most, and its rounds alike."""
        visit = np.unique(self.site + (self.site.max() + 1) * self.round, return_inverse=True)[1]
        in_visit = np.maximum(np.bincount(visit, self.measured), 1)[visit]
        own = self.measured / (1 + _SHARED * (in_visit - 1))
        at_site = np.maximum(np.bincount(self.site, self.measured), 1)[self.site]
        total = np.maximum(np.bincount(self.site, own), 1)[self.site]
        return np.asarray(own / total * at_site / (1 + _SHARED * (at_site - 1)))

    @property
    def measured(self) -> Flags:
        return ~np.isnan(self.observed)

    def errors(self, predicted: Floats) -> Floats:
        """Modelled less measured. Any prediction under a censored sample's limit is right."""
        errors = predicted - self.observed
        return np.where(self.below, np.maximum(errors, 0), errors)

    def rmse(self, predicted: Floats, rows: Flags | None = None) -> float:
        return float(np.sqrt(np.mean(self.errors(predicted)[self.measured if rows is None else rows] ** 2)))


@dataclass(frozen=True, eq=False)
class Fit:
    model: Model
    values: dict[str, float]
    settings: Settings
    predicted: Floats
    objective: "Objective"
    inner: Floats


class Objective:
    """The residuals of the samples in `rows`, then those of the priors. `noise` is the samples' scatter."""

    def __init__(self, problem: Problem, model: Model, rows: Flags, noise: float, pool: Executor | None) -> None:
        self.problem, self.model, self.rows, self.noise, self.pool = problem, model, rows, noise, pool
        self.known: dict[bytes, Floats] = {}  # A trial predicts every sample, so it serves any other choice of rows.
        self.line: Callable[[Floats], Floats] | None = None  # stands in for the trials, if the model is straight here
        self._pooled = np.array([each.pooled for each in model.parameters], dtype=bool)
        self.knee = np.inf
        self._scale = np.sqrt(problem.weight[rows] / problem.weight[rows].mean())
        # Samples at one site repeat its error, so they count for less than their number against a prior.
        self._prior_weight = noise * (rows.sum() / len(np.unique(problem.site[rows]))) ** 0.25

    def values(self, inner: Floats) -> dict[str, float]:
        return {each.name: each.outer(float(x)) for each, x in zip(self.model.parameters, inner, strict=True)}

    def predicted(self, inner: Floats) -> Floats:
        if self.line is not None:
            return self.line(inner)
        key = inner.tobytes()
        if key not in self.known:
            self.known[key] = self.problem.predict(self.model.settings(self.problem.base, self.values(inner)))
        return self.known[key]

    def together(self, points: Sequence[Floats]) -> list[Floats]:
        """The predictions at each point, with the new trials spread over the cores."""
        new = sum(point.tobytes() not in self.known for point in points)
        return list((self.pool.map if self.pool and new > 1 else map)(self.predicted, points))

    def residuals(self, inner: Floats, predicted: Floats | None = None) -> Floats:
        problem = self.problem
        errors = ((self.predicted(inner) if predicted is None else predicted) - problem.observed)[self.rows]
        below = problem.below[self.rows]
        errors[below] = self.noise * np.sqrt(-2 * log_ndtr(-errors[below] / self.noise))  # Tobit's likelihood
        far = np.abs(errors) > self.knee
        errors[far] = np.sign(errors[far]) * np.sqrt(self.knee * (2 * np.abs(errors[far]) - self.knee))
        pulls = [
            (x - each.prior[0]) / each.prior[1]
            for each, x in zip(self.model.parameters, inner, strict=True)
            if each.prior
        ]
        if self._pooled.any():
            pulls += ((inner[self._pooled] - inner[self._pooled].mean()) / _GROUP_SPREAD).tolist()
        return np.concatenate([errors * self._scale, self._prior_weight * np.array(pulls)])

    def nudged(self, inner: Floats) -> list[tuple[Floats, Floats]]:
        """For each parameter: the point one step along it, and the predictions there."""
        points = _nudges(inner)
        return list(zip(points, self.together(points), strict=True))

    def jacobian(self, inner: Floats) -> Floats:
        here = self.residuals(inner)
        return _slopes([self.residuals(*nudge) for nudge in self.nudged(inner)], here)

    def sensitivity(self, inner: Floats) -> Floats:
        """[sample, parameter]: how each prediction moves."""
        return _slopes([predicted for _, predicted in self.nudged(inner)], self.predicted(inner))

    def cost(self, inner: Floats) -> float:
        return float(np.sum(self.residuals(inner) ** 2))


def _nudges(inner: Floats) -> list[Floats]:
    return list(inner + _STEP * np.eye(len(inner)))


def _slopes(nudged: list[Floats], here: Floats) -> Floats:
    return np.asarray((np.reshape(nudged, (len(nudged), len(here))) - here).T / _STEP)


def fit(
    problem: Problem, model: Model, start: Values | None = None, pool: Executor | None = None, rough: bool = False
) -> Fit:
    """To all samples. Without `start`, from the best few of a grid of starts."""
    objective = Objective(problem, model, problem.measured, 0.3 * _spread(problem), pool)
    if start is None:
        objective.together(grid := _starting_points(model))
        starts = sorted(grid, key=objective.cost)[: 1 if rough else _STARTS]
    else:
        starts = [np.array([each.inner(start[each.name]) for each in model.parameters])]
    tolerance = _ROUGH if rough or _depends_on_noise(objective) else 1e-9
    best = _minimise(objective, starts[0], tolerance)
    for point in starts[1:]:
        if not _is_all_downhill(objective, point, best):
            best = min(best, _minimise(objective, point, tolerance), key=objective.cost)
    return _finish(objective, best, _ROUGH if rough else 1e-6)


def _is_all_downhill(objective: Objective, start: Floats, answer: Floats) -> bool:
    """Then the start lies in the answer's own valley, and a search from it would only find that again."""
    objective.together(way := [start, *np.linspace(start, answer, _ON_THE_WAY + 2)[1:-1], answer])
    return all(before > after for before, after in pairwise(map(objective.cost, way)))


def refit(whole: Fit, rows: Flags) -> Fit:
    """Roughly, to some of the samples, from the fit to all of them.

    That fit's slopes mostly hold as far as the new answer, and then one trial confirms it.
    """
    problem = whole.objective.problem
    objective = Objective(problem, whole.model, rows & problem.measured, whole.objective.noise, None)
    objective.known, objective.knee = dict(whole.objective.known), whole.objective.knee
    slopes = objective.sensitivity(whole.inner)
    objective.line = lambda inner: whole.predicted + slopes @ (inner - whole.inner)
    guess = _finish(objective, _minimise(objective, whole.inner, 1e-6), 1e-6)
    objective.line = None
    tried = objective.predicted(guess.inner)
    if np.sqrt(np.mean((tried - guess.predicted) ** 2)) <= _STRAIGHT * problem.rmse(tried, objective.rows):
        guess.objective.line = lambda inner: tried + slopes @ (inner - guess.inner)
        return replace(guess, predicted=tried)
    return _finish(objective, _minimise(objective, min(whole.inner, guess.inner, key=objective.cost), _ROUGH), _ROUGH)


def _spread(problem: Problem) -> float:
    return float(np.std(problem.observed[problem.measured])) or 0.1


def _depends_on_noise(objective: Objective) -> bool:
    problem, parameters = objective.problem, objective.model.parameters
    return bool(problem.robust or problem.below[objective.rows].any() or any(p.pooled or p.prior for p in parameters))


def _finish(objective: Objective, best: Floats, tolerance: float) -> Fit:
    """Priors, censoring and a robust fit need the samples' scatter, which only a first fit can give."""
    problem, model, rows = objective.problem, objective.model, objective.rows
    known, line = objective.known, objective.line
    for done in range(_MOST_PASSES if _depends_on_noise(objective) else 0):
        errors = problem.errors(objective.predicted(best))[rows & ~problem.below]
        typical = 1.4826 * np.median(np.abs(errors)) if problem.robust else np.sqrt(np.mean(errors**2))
        noise = max(float(np.nan_to_num(typical)), 1e-4 * _spread(problem))
        if done > problem.robust and noise > objective.noise / 2:  # Else much of the scatter was the priors' pull.
            break
        objective = Objective(problem, model, rows, noise, objective.pool)
        objective.known, objective.knee = known, _ROBUST_KNEE * objective.noise if problem.robust else np.inf
        objective.line = line
        best = _minimise(objective, best, tolerance)
    kept = [(best, objective.predicted(best)), *objective.nudged(best)]
    objective.known, objective.pool = {point.tobytes(): predicted for point, predicted in kept}, None
    tops = np.array([each.inner(each.high) for each in model.parameters])
    values = objective.values(np.where(np.abs(best) < _NIL * tops, 0.0, best))
    return Fit(model, values, model.settings(problem.base, values), objective.predicted(best), objective, best)


def _starting_points(model: Model) -> list[Floats]:
    """Every combination of the parameters' starts, with the pooled ones moving together."""
    parameters = model.parameters
    leader = next((each.name for each in parameters if each.pooled), None)
    free = [each for each in parameters if not each.pooled or each.name == leader]
    points = []
    for combination in product(*(each.starts for each in free)):
        chosen = dict(zip((each.name for each in free), combination, strict=True))
        points.append(
            np.array([each.inner(chosen[leader if each.pooled and leader else each.name]) for each in parameters])
        )
    return points


def _minimise(objective: Objective, start: Floats, tolerance: float) -> Floats:
    import lmfit

    if not len(start):
        return start
    parameters = lmfit.Parameters()
    for number, (each, value) in enumerate(zip(objective.model.parameters, start, strict=True)):
        low, high = each.inner(each.low), each.inner(each.high)
        margin = 1e-4 * (high - low) * (start.tobytes() not in objective.known)
        parameters.add(f"x{number}", float(np.clip(value, low + margin, high - margin)), min=low, max=high)

    def point(trial: lmfit.Parameters | Floats) -> Floats:
        return np.array(
            list(trial.valuesdict().values()) if isinstance(trial, lmfit.Parameters) else trial, dtype=float
        )

    def residuals(trial: lmfit.Parameters) -> Floats:
        inner = point(trial)
        if objective.pool:  # Most steps are taken, so an idle core may as well begin on the slopes there.
            objective.together([inner, _nudges(inner)[0]])
        return objective.residuals(inner)

    try:
        with np.errstate(invalid="ignore", divide="ignore"):  # lmfit's own covariance, which is not used
            found = lmfit.minimize(
                residuals,
                parameters,
                method="least_squares",
                jac=lambda trial, **_: objective.jacobian(point(trial)),
                ftol=tolerance,
                xtol=1e-7,
                gtol=1e-12,
                max_nfev=200,
            )
    except ValueError as error:
        raise FitError(
            f"The {objective.model.name} model gave values that are not numbers. Try another model.", "model"
        ) from error
    return point(found.params)
