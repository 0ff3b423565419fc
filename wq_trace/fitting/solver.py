"""Fit one model with lmfit. The flow graph is the same in every trial, so finite differences are free of noise."""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.special import log_ndtr

from wq_trace.errors import FitError
from wq_trace.fitting.parameters import Model, Values
from wq_trace.network.model import Flags, Floats
from wq_trace.settings import Settings

_STEP = 1e-5
_STARTS = 3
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

    @property
    def inner(self) -> Floats:
        return np.array([each.inner(self.values[each.name]) for each in self.model.parameters])


class Objective:
    """The residuals of the samples in `rows`, then those of the priors. `noise` is the samples' scatter."""

    def __init__(self, problem: Problem, model: Model, rows: Flags, noise: float, pool: Executor | None) -> None:
        self.problem, self.model, self.rows, self.noise, self._pool = problem, model, rows, noise, pool
        self._last: tuple[bytes, Floats] = (b"", np.empty(0))
        self._pooled = np.array([each.pooled for each in model.parameters], dtype=bool)
        self.knee = np.inf
        # Samples at one site repeat its error, so they count for less than their number against a prior.
        self._prior_weight = noise * (rows.sum() / len(np.unique(problem.site[rows]))) ** 0.25

    def values(self, inner: Floats) -> dict[str, float]:
        return {each.name: each.outer(float(x)) for each, x in zip(self.model.parameters, inner, strict=True)}

    def predicted(self, inner: Floats) -> Floats:
        last = self._last
        if last[0] != inner.tobytes():
            last = self._last = inner.tobytes(), self._predict(inner)
        return last[1]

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
        return np.concatenate([errors, self._prior_weight * np.array(pulls)])

    def nudged(self, inner: Floats) -> list[tuple[Floats, Floats]]:
        """For each parameter: the point one step along it, and the predictions there."""
        points = list(inner + _STEP * np.eye(len(inner)))
        return list(zip(points, (self._pool.map if self._pool else map)(self._predict, points), strict=True))

    def jacobian(self, inner: Floats) -> Floats:
        here = self.residuals(inner)
        return np.stack([(self.residuals(*nudge) - here) / _STEP for nudge in self.nudged(inner)], axis=1)

    def sensitivity(self, inner: Floats) -> Floats:
        """[sample, parameter]: how each prediction moves."""
        here = self.predicted(inner)
        return np.stack([(predicted - here) / _STEP for _, predicted in self.nudged(inner)], axis=1)

    def cost(self, inner: Floats) -> float:
        return float(np.sum(self.residuals(inner) ** 2))

    def _predict(self, inner: Floats) -> Floats:
        return self.problem.predict(self.model.settings(self.problem.base, self.values(inner)))


def fit(
    problem: Problem, model: Model, rows: Flags | None = None, start: Values | None = None, pool: Executor | None = None
) -> Fit:
    """Without `start`, from the best few of a grid of starts."""
    rows = problem.measured if rows is None else rows & problem.measured
    spread = float(np.std(problem.observed[rows])) or 0.1
    objective = Objective(problem, model, rows, 0.3 * spread, pool)
    if start is None:
        starts = sorted(_starting_points(model), key=objective.cost)[: _STARTS if len(model.parameters) < 4 else 2]
    else:
        starts = [np.array([each.inner(start[each.name]) for each in model.parameters])]
    depends_on_noise = problem.robust or problem.below[rows].any() or any(p.pooled or p.prior for p in model.parameters)
    best = min(
        (_minimise(objective, point, 1e-4 if depends_on_noise else 1e-9) for point in starts), key=objective.cost
    )
    for _ in range(1 + problem.robust if depends_on_noise else 0):
        errors = problem.errors(objective.predicted(best))[rows & ~problem.below]
        typical = 1.4826 * np.median(np.abs(errors)) if problem.robust else np.sqrt(np.mean(errors**2))
        objective = Objective(problem, model, rows, max(float(np.nan_to_num(typical)), 1e-4 * spread), pool)
        objective.knee = _ROBUST_KNEE * objective.noise if problem.robust else np.inf
        best = _minimise(objective, best, 1e-6)
    values = {name: 0.0 if abs(value) < 1e-11 else value for name, value in objective.values(best).items()}
    return Fit(model, values, model.settings(problem.base, values), objective.predicted(best), objective)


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

    parameters = lmfit.Parameters()
    for number, (each, value) in enumerate(zip(objective.model.parameters, start, strict=True)):
        low, high = each.inner(each.low), each.inner(each.high)
        margin = 1e-4 * (high - low)
        parameters.add(f"x{number}", float(np.clip(value, low + margin, high - margin)), min=low, max=high)

    def point(trial: lmfit.Parameters | Floats) -> Floats:
        return np.array(
            list(trial.valuesdict().values()) if isinstance(trial, lmfit.Parameters) else trial, dtype=float
        )

    try:
        with np.errstate(invalid="ignore", divide="ignore"):  # lmfit's own covariance, which is not used
            found = lmfit.minimize(
                lambda trial: objective.residuals(point(trial)),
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
