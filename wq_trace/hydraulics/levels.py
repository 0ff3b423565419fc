"""Read the tanks' history, turn by turn: whether it repeats, where it is creeping to, and which stretch is typical."""

from collections.abc import Sequence

import numpy as np

from wq_trace.hydraulics.flows import Period
from wq_trace.network.model import Floats, Network
from wq_trace.network.units import DAY_S

_CLOSES = 0.005  # of the water that a tank exchanges
_STILL = 2e-6  # of its capacity, a day
_TREND_TURNS = 4


class History:
    """Consecutive turns. The arrays are [turn, tank] in m³, and `volume` has a row for the end as well."""

    def __init__(self, network: Network, capacity_m3: Floats, turn_s: int) -> None:
        self._capacity_m3, self._turn_s = np.maximum(capacity_m3, 1e-9), turn_s
        nodes = np.array([tank.node for tank in network.tanks], dtype=np.intp)
        touches = (network.links.start == nodes[:, None]) | (network.links.end == nodes[:, None])
        self._links = np.flatnonzero(touches.any(axis=0))
        self._touches = touches[:, self._links].T
        self.turns: list[Sequence[Period]] = []
        self.volume = self.low = self.high = self.mean = self.exchanged = np.empty((0, len(nodes)))

    def __len__(self) -> int:
        return len(self.turns)

    def add(self, periods: Sequence[Period], end_m3: Floats) -> None:
        seconds = np.array([period.end_s - period.start_s for period in periods])
        volumes = np.array([*(period.tank_volume_m3 for period in periods), end_m3])
        flows = np.abs([period.flow_m3_s[self._links] for period in periods])
        self.volume = np.vstack([self.volume if self.turns else volumes[0], end_m3])
        self.low, self.high = np.vstack([self.low, volumes.min(axis=0)]), np.vstack([self.high, volumes.max(axis=0)])
        self.mean = np.vstack([self.mean, seconds @ (volumes[1:] + volumes[:-1]) / (2 * self._turn_s)])
        self.exchanged = np.vstack([self.exchanged, seconds @ flows @ self._touches / 2])
        self.turns.append(periods)

    def mismatch(self, first: np.ndarray | int, last: np.ndarray | int) -> Floats:
        """What each tank gains or loses between two turns' starts, as a share of the water that it exchanges."""
        passed = _between(self.exchanged, first, last)
        return np.abs(self.volume[last] - self.volume[first]) / (passed + 1e-4 * self._capacity_m3)

    def exact_cycle(self, longest: int) -> int:
        """After how many turns the levels are back so nearly that no creep can hide in the rest; else 0."""
        lags = np.arange(1, min(longest, len(self)) + 1)
        still = _STILL * self._capacity_m3 * max(1, self._turn_s / DAY_S)
        is_back = (np.abs(self.volume[-1] - self.volume[-1 - lags]) <= still).all(axis=1)
        for lag in lags[is_back].tolist():
            # A full tank is back each night whatever it did by day, so the turn before must have closed as well.
            if lag < len(self) and (self.mismatch(len(self) - lag - 1, len(self) - 1) <= _CLOSES).all():
                return int(lag)
        return 0

    def close_cycle(self, longest: int, proof: int) -> int:
        """The same within the solver's noise, for at least `proof` turns running. Levels can cross by chance."""
        for lag in range(1, longest + 1):
            last = np.arange(len(self) + 1 - max(proof, lag), len(self) + 1)
            if last[0] < lag:
                break
            if (self.mismatch(last - lag, last) <= _CLOSES).all():
                return lag
        return 0

    def creep_m3(self, horizon: float) -> Floats:
        """How much further each tank is heading within `horizon` turns, if its whole range moves steadily one way.

        The last turns are taken in four blocks, as long ones show a trend under an irregular pump. A tank that a
        control or its own limits regulate has a fixed top or bottom, and does not count.
        """
        creep = np.zeros(len(self._capacity_m3))
        for size in sorted({1, len(self) // _TREND_TURNS} if len(self) >= _TREND_TURNS else ()):
            blocks = [
                each[-size * _TREND_TURNS :].reshape(_TREND_TURNS, size, -1)
                for each in (self.low, self.high, self.mean)
            ]
            low, high, steps = (np.diff(each.mean(axis=1), axis=0) for each in blocks)
            way = np.sign(steps[-1])
            apart = ((blocks[2][1:] * way).min(axis=1) > (blocks[2][:-1] * way).max(axis=1)).all(axis=0)
            moves = (np.minimum(low * way, high * way) > 0.2 * np.abs(steps)).all(axis=0) & apart
            before, ratio = np.divide(steps[1:], steps[:-1], out=np.zeros_like(steps[1:]), where=moves)
            steady = moves & (ratio < 1.2) & (np.abs(ratio - before) <= 0.3 * np.abs(1 - ratio) + 0.02)
            # Each block moves `ratio` times as far as the one before; the last block's mean is half a block old.
            further = ratio / np.maximum(1 - ratio, size / horizon) - np.sqrt(ratio.clip(0, 1)) / 2
            creep = np.where(steady & (creep == 0), steps[-1] * further, creep)
        return creep

    def typical_span(self, shortest: int, longest: int) -> tuple[int, int]:
        """The turns that best close and have the whole history's mean levels and turnover. Its start is left out."""
        count = len(self)
        earliest = min(count // 4, count - 1)
        shortest = min(shortest, count - earliest)
        spans = [
            (first, first + length)
            for length in range(shortest, max(shortest, min(longest, count - earliest)) + 1)
            for first in range(count - length, earliest - 1, -1)
        ]
        first, last = np.array(spans).T
        errors = self.mismatch(first, last) ** 2
        for values in (self.mean, self.exchanged):
            usual = values[earliest:].mean(axis=0)
            own = _between(values, first, last) / (last - first)[:, None]
            errors += ((own - usual) / (usual + 1e-4 * self._capacity_m3)) ** 2
        error = np.sqrt(errors.sum(axis=1) / max(1, errors.shape[1]))
        return spans[int(np.argmax(error <= max(_CLOSES, 1.25 * error.min())))]  # A shorter one is quicker to trace.


def _between(values: Floats, first: np.ndarray | int, last: np.ndarray | int) -> Floats:
    totals = np.vstack([np.zeros(values.shape[1]), np.cumsum(values, axis=0)])
    between: Floats = totals[last] - totals[first]
    return between
