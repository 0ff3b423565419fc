"""Quantiles of weighted things. NumPy has them only from version 2."""

import numpy as np
from numpy.typing import ArrayLike


def at_shares(weights: np.ndarray, shares: ArrayLike, order_by: np.ndarray | None = None) -> np.ndarray:
    """For each share of the total weight, the position of the thing with which it is reached."""
    order = np.arange(len(weights)) if order_by is None else np.argsort(order_by, kind="stable")
    totals = np.cumsum(weights[order])
    return np.asarray(order[np.searchsorted(totals, np.multiply(shares, totals[-1]))])


def evenly_by_weight(weights: np.ndarray, count: int) -> np.ndarray:
    """`count` positions that each stand for the same weight."""
    return at_shares(weights, (np.arange(count) + 0.5) / count)
