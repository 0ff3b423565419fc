"""A baseline's worst values as `run` gives them.

A large baseline is kept at a long step, which smooths them. Each node's are scaled by what one full run shows.
"""

from collections.abc import Callable, Mapping
from typing import TypeVar

import numpy as np

from wq_trace.answers.baseline import Baseline
from wq_trace.network.model import Floats
from wq_trace.settings import Settings
from wq_trace.simulation.modes import FINE_STEP_S
from wq_trace.simulation.running import simulate

Place = TypeVar("Place")
_MOST_ROUNDS = 5
_CLOSE_MG_L = 0.0025


class FineExtremes:
    def __init__(self, baseline: Baseline) -> None:
        self._baseline, self._runs = baseline, baseline.full_runs
        longest_s = np.diff(baseline.graph.clock.end_s).max(initial=0)
        self._is_smoothed = baseline.settings.quality_step_s is None and longest_s > FINE_STEP_S

    def exact_for(self, settings: Settings) -> None:
        """From now on the values are those of a full run for `settings`, and close to them for similar ones."""
        if not self._is_smoothed:
            return
        known = next((run for run in self._runs if run[0] == settings), None)
        self._runs.append(known or (settings, *self._factors(settings)))

    def extremes(self, settings: Settings, with_thm: bool = False, decay_factor: float = 1.0) -> tuple[Floats, Floats]:
        low, high = self._baseline.extremes(settings, with_thm, decay_factor)
        if self._runs:
            _, on_low, on_high = self._runs[-1]
            low[:, 0] *= on_low**decay_factor  # The smoothing hides a stretch of time, over which decay compounds.
            high[:, : 1 + with_thm] *= on_high[:, : 1 + with_thm]
        return low, high

    def lowest(self, settings: Settings, decay_factor: float = 1.0) -> Floats:
        return self.extremes(settings, decay_factor=decay_factor)[0][:, 0]

    def confirmed(
        self,
        find: Callable[[], dict[Place, float]],
        settings_of: Callable[[Mapping[Place, float]], Settings],
        is_most: bool = False,
    ) -> dict[Place, float]:
        """`find` the least doses (or the most), again and again until a full run with them bears them out."""
        found = find()
        for rounds_left in reversed(range(_MOST_ROUNDS if self._is_smoothed and found else 0)):
            self.exact_for(settings_of(found))
            again = find()
            if not again:
                return again
            spare = [(found[place] - dose) * (-1 if is_most else 1) for place, dose in again.items()]
            if not rounds_left or all(0 <= each <= _CLOSE_MG_L for each in spare):
                break
            found = again
        return found

    def _factors(self, settings: Settings) -> tuple[Floats, Floats]:
        baseline = self._baseline
        nodes = simulate(baseline.network, settings, hydraulics=baseline.hydraulics).nodes
        low, high = baseline.extremes(settings, with_thm=bool(nodes.thm_max_ug_l.notna().any()))
        highest = [ratio(nodes.chlorine_max_mg_l.to_numpy(), high[:, 0]), np.ones(len(nodes))]
        if high.shape[1] > 1:
            highest[1] = ratio(nodes.thm_max_ug_l.to_numpy(), high[:, 1])
        return ratio(nodes.chlorine_min_mg_l.to_numpy(), low[:, 0]), np.stack(highest, axis=1)


def ratio(sharp: Floats, smooth: Floats) -> Floats:
    """1 where either has no value."""
    return np.divide(sharp, smooth, out=np.ones(len(sharp)), where=(smooth > 1e-9) & np.isfinite(sharp))
