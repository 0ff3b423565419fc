"""Least squares for bottle tests, with errors that carry over from the chlorine fit to the THM fit."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from wq_trace.errors import FitError
from wq_trace.network.model import Floats

Values = Mapping[str, float]
Misfit = Callable[[Values], Floats]
_SINGULAR = 1e-6  # of the largest singular value; finite differences are no better
_CHANCE = 0.001


class Range(NamedTuple):
    start: float
    least: float
    most: float


@dataclass(frozen=True, eq=False)
class Estimate:
    values: dict[str, float]
    ranges: Mapping[str, Range]
    covariance: Floats  # in the order of `values`
    undetermined: frozenset[str]
    residuals: Floats
    evaluations: int

    @property
    def freedom(self) -> int:
        return len(self.residuals) - len(self.values)

    @property
    def cost(self) -> float:
        return float(self.residuals @ self.residuals)

    @property
    def rmse(self) -> float:
        return float(np.sqrt(self.cost / len(self.residuals)))

    def as_start(self) -> dict[str, Range]:
        return {name: self.ranges[name]._replace(start=value) for name, value in self.values.items()}

    def stderr(self, name: str) -> float | None:
        at = list(self.values).index(name)
        return None if name in self.undetermined else float(np.sqrt(self.covariance[at, at]))

    def correlation(self, first: str, second: str) -> float:
        a, b = (list(self.values).index(name) for name in (first, second))
        return float(self.covariance[a, b] / (np.sqrt(self.covariance[a, a] * self.covariance[b, b]) or 1.0))

    def at_bound(self, name: str) -> bool:
        _, least, most = self.ranges[name]
        return any(abs(self.values[name] - bound) < 1e-4 * max(1, abs(bound)) for bound in (least, most))

    def entry(self, name: str, unit: str, is_logarithm: bool = False) -> dict[str, Any]:
        """A parameter as fit.json holds it, with its 95% interval."""
        from scipy.special import stdtrit

        value, stderr = self.values[name], self.stderr(name)
        ends: Sequence[float | None] = (None, None)
        if stderr is not None:
            both = np.clip(value + stdtrit(self.freedom, 0.975) * stderr * np.array([-1, 1]), *self.ranges[name][1:])
            ends = (np.exp(both) if is_logarithm else both).tolist()
        if is_logarithm:
            value = float(np.exp(value))
            stderr = None if stderr is None else stderr * value
        return {"value": value, "stderr": stderr, "unit": unit, "lower": ends[0], "upper": ends[1]}

    def is_beaten_by(self, wider: "Estimate") -> bool:
        """Whether the other fit is better beyond chance (F test), and by more than rounding."""
        from scipy.special import fdtrc

        own, other, more = self.cost, wider.cost, max(self.freedom - wider.freedom, 1)
        if own < 1e-8 * len(self.residuals) or other >= own or wider.freedom < 1:
            return False
        return bool(fdtrc(more, wider.freedom, (own - other) / more * wider.freedom / max(other, 1e-300)) < _CHANCE)


def estimate(
    misfit: Misfit, ranges: Mapping[str, Range], earlier: Estimate | None = None, steps: int = 300
) -> Estimate:
    """Minimise `misfit`, which is also given the `earlier` values. Their errors are added to first order."""
    from scipy.optimize import least_squares

    known, (start, least, most) = earlier.values if earlier else {}, np.array([*ranges.values()], dtype=float).T
    try:
        with np.errstate(all="ignore"):
            found = least_squares(
                lambda trial: misfit(known | dict(zip(ranges, trial.tolist(), strict=True))),
                start.clip(least, most),
                bounds=(least, most),
                x_scale="jac",
                max_nfev=steps,
            )
    except (ValueError, np.linalg.LinAlgError):
        raise FitError("The readings could not be fitted. Check that they are in hours, mg/L and µg/L.") from None
    values = dict(zip(ranges, found.x.tolist(), strict=True))
    residuals, slopes = misfit(known | values), _slopes(misfit, known | values, list(values))
    sizes = np.linalg.norm(slopes, axis=0)
    sizes[sizes == 0] = 1.0
    left, singular, right = np.linalg.svd(slopes / sizes, full_matrices=False)
    kept = singular > _SINGULAR * singular[0]
    inverse = (right[kept].T / singular[kept]) @ left[:, kept].T / sizes[:, None]
    covariance = inverse @ inverse.T * (residuals @ residuals) / (len(residuals) - len(values))
    if earlier:
        carried = inverse @ _slopes(misfit, known | values, list(known))
        covariance += carried @ earlier.covariance @ carried.T
    free = np.linalg.norm(right[~kept], axis=0) > 1e-3
    undetermined = frozenset(name for name, is_free in zip(values, free, strict=True) if is_free)
    return Estimate(values, ranges, covariance, undetermined, residuals, found.nfev + found.njev * len(values))


def _slopes(misfit: Misfit, values: dict[str, float], names: list[str]) -> Floats:
    columns = []
    for name in names:
        step = 1e-5 * max(abs(values[name]), 0.01)
        above, below = (misfit(values | {name: values[name] + sign * step}) for sign in (1, -1))
        columns.append((above - below) / (2 * step))
    return np.column_stack(columns)
