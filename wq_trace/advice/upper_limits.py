"""The upper limits on chlorine, THM and HAA5, which more chlorine runs into."""

import numpy as np
import pandas as pd

from wq_trace.answers.baseline import Baseline
from wq_trace.network.model import Floats
from wq_trace.settings import Settings
from wq_trace.simulation.chemistry import QualitySetup

BY_PRODUCTS = ("thm", "haa5")  # the criteria that give way to the residual
_NAMES, _UNITS = ("chlorine", "THM", "HAA5"), ("mg/L", "µg/L", "µg/L")
_ROUNDING = 1e-6


def waived_criteria(baseline: Baseline) -> tuple[str, ...]:
    """With no chlorine today, the taps that a dose leaves out have none to lose."""
    return BY_PRODUCTS if baseline.setup.has_chlorine else (*BY_PRODUCTS, "min_chlorine")


class UpperLimits:
    """`highest` is always [node, (chlorine, THM, HAA5)], and only taps are judged."""

    def __init__(self, baseline: Baseline, settings: Settings) -> None:
        setup, limits = QualitySetup(baseline.network, settings), settings.thresholds()
        self._baseline = baseline
        self._limits = np.array([limits.chlorine_max_mg_l, limits.thm_max_ug_l, limits.haa5_max_ug_l], dtype=float)
        modelled = ((1, setup.has_thm, limits.thm_max_ug_l), (2, setup.has_haa5, limits.haa5_max_ug_l))
        # The name of each by-product that is modelled, its column and its limit.
        self.products = {_NAMES[column]: (column, limit) for column, is_modelled, limit in modelled if is_modelled}

    def excess(self, highest: Floats) -> Floats:
        """How far each value is over its limit, as a share of that limit. Negative within it."""
        shares = np.nan_to_num(highest / np.maximum(self._limits, 1e-9))
        return np.where(self._baseline.served[:, None], shares, 0.0) - 1

    def over(self, highest: Floats) -> np.ndarray:
        """The nodes, the worst first."""
        excess = self.excess(highest).max(axis=1)
        return np.argsort(-excess, kind="stable")[: np.count_nonzero(excess > _ROUNDING)]

    def figures(self, highest: Floats) -> dict[str, float]:
        """THM's are always there, and HAA5's where it is modelled."""
        baseline, is_over = self._baseline, self.excess(highest) > _ROUNDING
        most = np.fmax.reduce(highest[baseline.served]).tolist()
        found = {"max_chlorine_mg_l": most[0], "max_thm_ug_l": np.nan, "high_thm_share": np.nan}
        for name, (column, limit) in self.products.items():
            found[f"max_{name.lower()}_ug_l"] = most[column]
            found[f"high_{name.lower()}_share"] = np.nan if limit is None else baseline.share(is_over[:, column])
        return found

    def table(self, today: Floats, highest: Floats) -> pd.DataFrame:
        """A row for each tap and limit that it is over, the worst first."""
        excess, baseline = self.excess(highest), self._baseline
        node, column = np.nonzero(excess > _ROUNDING)
        table = pd.DataFrame(
            {
                "node": np.array(baseline.network.nodes.ids, dtype=object)[node],
                "demand_l_s": 1000 * baseline.demand_m3_s[node],
                "quantity": np.array(_NAMES, dtype=object)[column],
                "unit": np.array(_UNITS, dtype=object)[column],
                "limit": self._limits[column],
                "today": today[node, column],
                "advised": highest[node, column],
            }
        )
        return table.iloc[np.argsort(-excess[node, column], kind="stable")].reset_index(drop=True)
