"""A baseline's worst values as `run` gives them.

A large baseline is kept at a long step, which smooths them. One that is left to run on has a second set of flows.
So each node's are scaled by what one full run shows.
"""

from collections.abc import Callable, Mapping
from typing import TypeVar

import numpy as np

from wq_trace.answers.baseline import Baseline
from wq_trace.answers.effects import highest_values, worst_values
from wq_trace.network.model import Floats
from wq_trace.settings import Settings
from wq_trace.simulation.conditions import warmth
from wq_trace.simulation.modes import FINE_STEP_S

Place = TypeVar("Place")
_MOST_ROUNDS = 5
_CLOSE_MG_L = 0.0025


class FineExtremes:
    def __init__(self, baseline: Baseline) -> None:
        self._baseline, self._runs = baseline, baseline.full_runs
        longest_s = np.diff(baseline.graph.clock.end_s).max(initial=0)
        self.is_smoothed = baseline.is_run_on or longest_s > (baseline.settings.quality_step_s or FINE_STEP_S)

    def exact_for(self, settings: Settings) -> None:
        """From now on the values are those of a full run for `settings`, and close to them for similar ones."""
        if not self.is_smoothed:
            return
        known = next((run for run in self._runs if run[0] == settings), None)
        self._runs.append(known or (settings, *self._factors(settings)))

    def extremes(self, settings: Settings, with_products: bool = False) -> tuple[Floats, Floats]:
        low, high = self._baseline.extremes(settings, with_products)
        return self.low(settings, low), self.high(high)

    def low(self, settings: Settings, smooth: Floats) -> Floats:
        if not self._runs:
            return smooth
        known, on_low, _ = self._runs[-1]
        # The smoothing hides a stretch of time, over which decay compounds.
        return np.asarray(smooth * on_low ** (warmth(settings) / warmth(known)))

    def high(self, smooth: Floats) -> Floats:
        return smooth * self._runs[-1][2] if self._runs else smooth

    def lowest(self, settings: Settings) -> Floats:
        return self.extremes(settings)[0]

    def confirmed(
        self,
        find: Callable[[], dict[Place, float]],
        settings_of: Callable[[Mapping[Place, float]], Settings],
    ) -> dict[Place, float]:
        """`find` the least doses, again and again until a full run with them bears them out."""
        found = find()
        for rounds_left in reversed(range(_MOST_ROUNDS if self.is_smoothed and found else 0)):
            self.exact_for(settings_of(found))
            again = find()
            if not again:
                return again
            spare = [found[place] - dose for place, dose in again.items()]
            if not rounds_left or all(0 <= each <= _CLOSE_MG_L for each in spare):
                break
            found = again
        return found

    def _factors(self, settings: Settings) -> tuple[Floats, Floats]:
        result, (low, high) = self._baseline.result(settings), self._baseline.extremes(settings, with_products=True)
        return ratio(worst_values(result, "chlorine"), low), ratio(highest_values(result), high)


def ratio(sharp: Floats, smooth: Floats) -> Floats:
    """1 where either has no value."""
    return np.divide(sharp, smooth, out=np.ones(sharp.shape), where=(smooth > 1e-9) & np.isfinite(sharp))
