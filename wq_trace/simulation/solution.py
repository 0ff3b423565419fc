"""The numbers of a run, before they become tables."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from wq_trace.network.model import Flags, Floats, Ints
from wq_trace.notices import Notice
from wq_trace.simulation.series import Frames
from wq_trace.transport.kernels import DOSED, ENTERED, LEFT, REACTED

# Each limit's field in Limits, the quantity that it bounds, and on which side a value is outside.
LIMITS = {
    "chlorine_low": ("chlorine_min_mg_l", "chlorine_mg_l", -1),
    "chlorine_high": ("chlorine_max_mg_l", "chlorine_mg_l", 1),
    "thm_high": ("thm_max_ug_l", "thm_ug_l", 1),
    "haa5_high": ("haa5_max_ug_l", "haa5_ug_l", 1),
}
SLACK = 1e-9  # The last bit of a mixture of waters at a limit does not put it outside.


@dataclass(frozen=True, eq=False)
class Solution:
    reached: Flags
    age_h: Floats
    chlorine_mg_l: Floats
    thm_ug_l: Floats
    sources: Ints
    shares: tuple[np.ndarray, np.ndarray, Floats]  # node, source node (NONE for initial water), share
    demand_m3_s: Floats
    pressure_m: Floats
    flow_m3_s: Floats
    speed_m3_s: Floats  # the mean size of each link's flow, whichever way it runs
    mass_balance: dict[str, Any]
    notices: list[Notice]
    more_columns: dict[str, np.ndarray] = field(default_factory=dict)
    more_summary: dict[str, Any] = field(default_factory=dict)
    unsettled: Flags | None = None
    frames: Frames | None = None
    cut_off: Flags | None = None  # the nodes that at some time want water and get none
    shortfall_m3_s: Floats | None = None  # mean demand that was wanted and not delivered
    # Where quality varies in time: the mean flow drawn at each node, and the part of it outside each of LIMITS.
    delivered_m3_s: Floats | None = None
    outside_m3_s: dict[str, Floats] = field(default_factory=dict)


def nonzero_shares(shares: Floats, sources: np.ndarray) -> tuple[np.ndarray, np.ndarray, Floats]:
    node, column = np.nonzero(shares > 1e-12)
    return node, sources[column], shares[node, column]


def mass_balance(ledger: Floats, stored_g: tuple[float, float] = (0.0, 0.0), unit: str = "g") -> dict[str, Any]:
    """Chlorine in and out. What leaves comes from the hydraulics and the rest from the graph: a real check."""
    gained = stored_g[0] + ledger[ENTERED] + ledger[DOSED]
    accounted = ledger[LEFT] + ledger[REACTED] + stored_g[1]
    return {
        "unit": unit,
        "stored_at_start": stored_g[0],
        "entered": float(ledger[ENTERED]),
        "dosed": float(ledger[DOSED]),
        "reacted": float(ledger[REACTED]),
        "left": float(ledger[LEFT]),
        "stored_at_end": stored_g[1],
        "relative_error": float(abs(accounted - gained) / gained) if gained > 0 else 0.0,
    }
