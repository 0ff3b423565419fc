"""Arrays that one window of time leaves to a later one. Fresh memory costs several times as much to write to."""

import math

import numpy as np
from numpy.typing import DTypeLike


class Room:
    def __init__(self) -> None:
        self._kept: dict[str, np.ndarray] = {}

    def array(self, name: str, shape: tuple[int, ...], dtype: DTypeLike = np.float64) -> np.ndarray:
        """Blank, and in place of the last array of that name, which must not be used again."""
        size = math.prod(shape)
        if name not in self._kept:
            self._kept[name] = np.empty(size, dtype)
        elif len(self._kept[name]) < size:
            self._kept[name] = np.empty(size + size // 4, dtype)
        return self._kept[name][:size].reshape(shape)
