"""What hydraulics hands to transport."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wq_trace.network.model import Flags, Floats

# EPANET's threshold, 0.005 gallons a minute. Below it, a flow is usually the solver's noise.
STAGNANT_M3_S = 3.15e-7


class Period(NamedTuple):
    """One spell of constant flow."""

    start_s: int
    end_s: int
    flow_m3_s: Floats
    demand_m3_s: Floats
    pressure_m: NDArray[np.float32]
    tank_volume_m3: Floats  # at its start
    shortfall_m3_s: Floats | None = None  # None where every node gets its demand; negative for a throttled inflow
    tank_gain_m3: Floats | None = None  # by its end, according to the tanks' levels
    solver_code: int = 0  # EPANET's warning
    positions: Floats | None = None  # of the links in `adjusted_links`, as `Toolkit.positions` gives them


@dataclass(frozen=True, eq=False)
class Flows:
    """Consecutive periods; the arrays have a row for each. A steady field is one period of no length."""

    times_s: Floats  # the periods' bounds
    flow_m3_s: Floats  # positive as the link is drawn
    demand_m3_s: Floats  # all that leaves at a node; for a reservoir or tank, its net inflow
    pressure_m: NDArray[np.float32]
    tank_volume_m3: Floats
    tank_capacity_m3: Floats
    pattern_times_s: Floats | None  # where each period reads the patterns; None for their means
    repeats: bool = False  # the periods are one turn of an endless cycle
    shortfall_m3_s: Floats | None = None  # demand that was wanted and not delivered; None if there is none
    positions: Floats | None = None

    @property
    def dry(self) -> Flags | None:
        """Where and when a node wants water and gets none."""
        return None if self.shortfall_m3_s is None else (self.shortfall_m3_s > 0) & (self.demand_m3_s <= 0)

    @property
    def is_steady(self) -> bool:
        return bool(self.times_s[0] == self.times_s[-1])

    @classmethod
    def join(cls, periods: Sequence[Period], tank_capacity_m3: Floats, start_s: int | None = None) -> "Flows":
        """Lay periods end to end from `start_s`. They keep their own times for reading patterns."""
        lengths = [period.end_s - period.start_s for period in periods]
        shortfalls, none = [period.shortfall_m3_s for period in periods], np.zeros(len(periods[0].demand_m3_s))
        is_short = any(each is not None for each in shortfalls)
        return cls(
            times_s=np.cumsum([periods[0].start_s if start_s is None else start_s, *lengths], dtype=np.float64),
            flow_m3_s=np.stack([period.flow_m3_s for period in periods]),
            demand_m3_s=np.stack([period.demand_m3_s for period in periods]),
            pressure_m=np.stack([period.pressure_m for period in periods]),
            tank_volume_m3=np.stack([period.tank_volume_m3 for period in periods]),
            tank_capacity_m3=tank_capacity_m3,
            pattern_times_s=np.array([period.start_s for period in periods], dtype=np.float64),
            shortfall_m3_s=np.stack([none if each is None else each for each in shortfalls]) if is_short else None,
            positions=None if periods[0].positions is None else np.array([period.positions for period in periods]),
        )
