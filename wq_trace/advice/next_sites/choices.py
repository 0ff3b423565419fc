"""Choose samples for a linear Gaussian model whose unknowns are independent, with unit variance, before any sample."""

from dataclasses import dataclass

import numpy as np

from wq_trace.network.model import Flags, Floats

_MOST_PASSES = 10


def after_past(information: Floats, is_fitted: Flags) -> Floats:
    """The covariance once past samples are counted.

    Fitted rates keep their variance, which those samples gave them. The samples narrow the rest, given the rates.
    """
    free = np.ix_(~is_fitted, ~is_fitted)
    covariance, along = np.zeros_like(information), np.eye(len(information))[:, is_fitted]
    covariance[free] = np.linalg.inv(np.eye(len(information))[free] + information[free])
    along[~is_fitted] = -covariance[free] @ information[np.ix_(~is_fitted, is_fitted)]
    return covariance + along @ along.T


@dataclass(frozen=True, eq=False)
class Choices:
    """The map's variance is the sum of `importance` × covariance. A choice is one site at one time."""

    rows: Floats  # [choice, unknown], each divided by the sample's noise
    site: np.ndarray
    importance: Floats
    covariance: Floats

    def after(self, chosen: list[int]) -> Floats:
        rows = self.rows[chosen]
        seen = rows @ self.covariance
        return self.covariance - seen.T @ np.linalg.solve(np.eye(len(rows)) + seen @ rows.T, seen)

    def variance(self, chosen: list[int]) -> float:
        return max(float((self.importance * self.after(chosen)).sum()), 0.0)

    def best(self, count: int) -> list[int]:
        """Greedy choice, then exchanges while they help. The most telling comes first."""
        search = _Search(self)
        chosen = search.greedy(count)
        for _ in range(_MOST_PASSES):
            before = list(chosen)
            for place, old in enumerate(before):
                search.count_in(old, -1)
                gain = search.gains()
                chosen[place] = int(gain.argmax()) if gain.max() > gain[old] * (1 + 1e-6) else old
                search.count_in(chosen[place], 1)
            if chosen == before:
                break
        only = Choices(self.rows[chosen], np.arange(count), self.importance, self.covariance)
        return [chosen[place] for place in _Search(only).greedy(count)]


class _Search:
    """Every choice's gain is kept by rank-one updates, so that a step costs two passes over the rows."""

    def __init__(self, choices: Choices) -> None:
        self._choices, self._covariance = choices, choices.covariance.copy()
        seen = choices.rows @ self._covariance
        self._spread = 1 + np.einsum("ij,ij->i", seen, choices.rows)
        self._worth = np.einsum("ij,ij->i", seen @ choices.importance, seen)
        self._taken = np.zeros(choices.site.max() + 1, dtype=bool)

    def gains(self) -> Floats:
        return np.where(self._taken[self._choices.site], -np.inf, np.maximum(self._worth, 0) / self._spread)

    def greedy(self, count: int) -> list[int]:
        chosen = []
        for _ in range(count):
            chosen.append(int(self.gains().argmax()))
            self.count_in(chosen[-1], 1)
        return chosen

    def count_in(self, choice: int, sign: int) -> None:
        """Add a sample, or with a sign of -1 take it back."""
        rows, importance = self._choices.rows, self._choices.importance
        seen = self._covariance @ rows[choice]
        scale = 1 / (rows[choice] @ seen + sign)
        shared, weighted = rows @ seen, rows @ (self._covariance @ importance @ seen)
        self._spread -= scale * shared**2
        self._worth += scale * shared * (scale * shared * (seen @ importance @ seen) - 2 * weighted)
        self._covariance -= scale * np.outer(seen, seen)
        self._taken[self._choices.site[choice]] = sign > 0
