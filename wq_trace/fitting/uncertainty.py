"""How far a fit can be trusted: intervals for its parameters and for its predictions."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import stdtr, stdtrit

from wq_trace.fitting.solver import Fit, Problem
from wq_trace.network.model import Flags, Floats
from wq_trace.settings.schema import Uncertainty

_SAMPLES_FOR_TREND = 40


@dataclass(frozen=True, eq=False)
class Spread:
    """The parameters' covariance, in the optimiser's coordinates."""

    fit: Fit
    covariance: Floats
    correlation: Floats  # from the sensitivities alone: whether any samples at these places could part them
    freedom: float

    @property
    def t(self) -> float:
        return float(stdtrit(self.freedom, 0.975))

    def variance_of(self, sensitivity: Floats) -> Floats:
        return np.maximum(((sensitivity @ self.covariance) * sensitivity).sum(axis=1), 0)

    def parameters(self) -> dict[str, dict[str, Any]]:
        found = {}
        for each, error in zip(self.fit.model.parameters, np.sqrt(np.diag(self.covariance)), strict=True):
            value = self.fit.values[each.name]
            stderr = float(error) * each.slope(value)
            lower, upper = value - self.t * stderr, value + self.t * stderr
            if each.name == "k20" or (each.pooled and self.t * error < 2):  # known only to a factor, so lopsided
                lower, upper = (
                    each.outer(np.clip(each.inner(value) + side * self.t * error, -50, 50)) for side in (-1, 1)
                )
            found[each.name] = {
                "value": value,
                "stderr": stderr,
                "unit": each.unit,
                "lower": max(lower, each.low),
                "upper": min(upper, each.high),
                "meaning": each.meaning,
                "at_bound": each.at_bound(value),
            }
        return found

    def correlations(self) -> dict[str, dict[str, float]]:
        names = list(self.fit.values)
        return {
            name: dict(zip(names, row.tolist(), strict=True)) for name, row in zip(names, self.correlation, strict=True)
        }


def spread_of(fit: Fit) -> Spread:
    """Samples at one site share its error, so the covariance comes from leaving out one whole site at a time.

    That is the jackknife of the linearised fit. With few sites, the usual covariance is widened by the design effect.
    """
    objective, inner = fit.objective, fit.inner
    jacobian, residuals = objective.jacobian(inner), objective.residuals(inner)
    _, site, sizes = np.unique(objective.problem.site[objective.rows], return_inverse=True, return_counts=True)
    count, sites, size = len(site), len(sizes), len(inner)
    variance = max(float(residuals[:count] @ residuals[:count]) / max(count - size, 1), 1e-12)
    # What the samples cannot see is still held within its bounds.
    ranges = np.array([each.inner(each.high) - each.inner(each.low) for each in fit.model.parameters])
    if not size:
        return Spread(fit, np.empty((0, 0)), np.empty((0, 0)), max(sites - 1, 2))
    information = jacobian.T @ jacobian + np.diag(variance / ranges**2)
    inverse = np.linalg.pinv(information, hermitian=True)
    scale = np.sqrt(np.diag(inverse))
    correlation = np.clip(inverse / np.outer(scale, scale), -1, 1)
    if sites == count:
        return Spread(fit, variance * inverse, correlation, max(count - size, 1))
    if sites < size + 3:
        site_means = np.bincount(site, residuals[:count]) / sizes
        design_effect = max(1.0, float(sizes @ site_means**2) / max(sites - size, 1) / variance)
        return Spread(fit, design_effect * variance * inverse, correlation, max(sites - size, 2))
    shifts = np.empty((sites, size))
    for each in range(sites):
        own, errors = jacobian[:count][site == each], residuals[:count][site == each]
        shifts[each] = np.linalg.pinv(information - own.T @ own, hermitian=True) @ (own.T @ errors)
    covariance = (sites - 1) / sites * shifts.T @ shifts
    # The jackknife sees only what moves with the samples; add what rests on the priors and bounds alone.
    unseen = information - jacobian[:count].T @ jacobian[:count]
    return Spread(fit, covariance + variance * inverse @ unseen @ inverse, correlation, sites - 1)


@dataclass(frozen=True)
class Scatter:
    """The variance of a sample about the model, which grows with the level: floor + slope × prediction."""

    floor: float
    slope: float
    freedom: float

    @classmethod
    def of(cls, problem: Problem, predicted: Floats, rows: Flags, fitted: int = 0) -> "Scatter":
        """`fitted` parameters have been tuned to these very samples, which makes their errors look small."""
        count, sites = int(rows.sum()), len(np.unique(problem.site[rows]))
        squares, level = problem.errors(predicted)[rows] ** 2 * count / max(count - fitted, 1), predicted[rows]
        mean, slope = max(float(squares.mean()), 1e-12), 0.0
        if count >= _SAMPLES_FOR_TREND and level.std() > 1e-9:
            slope = float(np.clip(np.polyfit(level, squares, 1)[0], 0, 0.8 * mean / level.mean()))
        return cls(mean - slope * float(level.mean()), slope, max(np.sqrt(count * sites) - fitted, 2))

    def deviation(self, predicted: Floats, model_variance: Floats | float = 0.0) -> Floats:
        return np.sqrt(self.floor + self.slope * np.maximum(predicted, 0) + model_variance)

    def interval(self, predicted: Floats, model_variance: Floats | float = 0.0) -> tuple[Floats, Floats]:
        half = stdtrit(self.freedom, 0.975) * self.deviation(predicted, model_variance)
        return np.maximum(predicted - half, 0), predicted + half

    def chance_below(self, limit: float, predicted: Floats, model_variance: Floats) -> Floats:
        return np.asarray(stdtr(self.freedom, (limit - predicted) / self.deviation(predicted, model_variance)))


def recorded(spread: Spread, scatter: Scatter) -> Uncertainty:
    """For the study file, in the parameters' own units. A tank's starting chlorine has no lasting effect."""
    parameters = spread.fit.model.parameters
    kept = [number for number, each in enumerate(parameters) if not each.name.startswith("initial_")]
    slopes = np.array([each.slope(spread.fit.values[each.name]) for each in parameters])
    return Uncertainty(
        parameters=tuple(parameters[number].name for number in kept),
        covariance=(spread.covariance * np.outer(slopes, slopes))[np.ix_(kept, kept)].tolist(),
        scatter_floor=scatter.floor,
        scatter_slope=scatter.slope,
        freedom=spread.freedom,
    )


def unseen_coverage(problem: Problem, unseen: Floats, fold: np.ndarray) -> float:
    """How often a site's samples fall within 95% intervals whose centre and width come from the other folds."""
    covered = np.zeros(len(fold), dtype=bool)
    for each in np.unique(fold[problem.measured]):
        lower, upper = Scatter.of(problem, unseen, problem.measured & (fold != each)).interval(unseen)
        within = (lower <= problem.observed) & (problem.below | (problem.observed <= upper))
        covered[fold == each] = within[fold == each]
    return float(covered[problem.measured].mean())
