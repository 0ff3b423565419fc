"""EPANET's unit systems, as factors to SI."""

from dataclasses import dataclass

FOOT_M = 0.3048
_US_GALLON_M3 = 0.003785411784
DAY_S = 86400
WEEK_S = 7 * DAY_S
HOUR_S = 3600

FLOW_M3_S = {
    "CFS": FOOT_M**3,
    "GPM": _US_GALLON_M3 / 60,
    "MGD": 1e6 * _US_GALLON_M3 / DAY_S,
    "IMGD": 1e6 * 0.00454609 / DAY_S,
    "AFD": 43560 * FOOT_M**3 / DAY_S,
    "LPS": 1e-3,
    "LPM": 1e-3 / 60,
    "MLD": 1e3 / DAY_S,
    "CMH": 1 / HOUR_S,
    "CMD": 1 / DAY_S,
    "CMS": 1.0,
}


@dataclass(frozen=True)
class Units:
    """The units of a network file. Its flow unit decides all the others."""

    flow: str = "LPS"

    @property
    def is_us(self) -> bool:
        return self.flow in ("CFS", "GPM", "MGD", "IMGD", "AFD")

    @property
    def flow_m3_s(self) -> float:
        return FLOW_M3_S[self.flow]

    @property
    def length_m(self) -> float:
        return FOOT_M if self.is_us else 1.0

    @property
    def diameter_m(self) -> float:
        return 0.0254 if self.is_us else 1e-3
