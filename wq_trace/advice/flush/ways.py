"""The ways to flush: a constant bleed, an automatic flusher, or a hydrant that is opened every few days."""

import math
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from wq_trace.advice.scenarios.scenario import Flusher, Scenario
from wq_trace.network.units import DAY_S, WEEK_S

Kind = Literal["bleed", "flusher", "hydrant"]
ALL_DAY = 1440
USUAL_MEAN_L_S = 1.0  # at which points are compared
# The first flow that the pressure can carry is used.
_FLOWS_L_S = {"bleed": (USUAL_MEAN_L_S,), "flusher": (3.0, 1.5, 0.7, 0.3), "hydrant": (10.0, 5.0, 2.5, 1.2)}
_STRONG_FLUSHER_L_S = 10.0
_MINUTES = (
    5,
    10,
    15,
    20,
    30,
    40,
    50,
    60,
    75,
    90,
    105,
    120,
    150,
    180,
    210,
    240,
    300,
    360,
    420,
    480,
    600,
    720,
    960,
    1200,
)
_DAYS, _HYDRANT_MINUTES = (14, 7, 5, 4, 3, 2, 1), 60
_TWO_DIGITS = sorted({round(digits * 10.0**power, 3) for power in range(-4, 2) for digits in range(10, 100)})


class Flush(NamedTuple):
    flow_l_s: float
    minutes: int = ALL_DAY
    every_days: int = 1
    start_hour: int = 0

    @property
    def is_constant(self) -> bool:
        return self.minutes == ALL_DAY and self.every_days == 1

    @property
    def mean_l_s(self) -> float:
        return self.flow_l_s * self.minutes / (ALL_DAY * self.every_days)

    def at(self, node: str) -> Scenario:
        if self.is_constant:
            return Scenario(name=f"Flush at {node}", flush={node: self.flow_l_s})
        return Scenario(name=f"Flush at {node}", flushers={node: Flusher(**self._asdict())})


Ladder = list[Flush]  # from the least water to the most


@dataclass(frozen=True)
class Way:
    """None is for the search to choose."""

    kind: Kind
    flow_l_s: float | None = None
    minutes: int | None = None
    every_days: int | None = None
    start_hour: int = 2

    def ladders(self, most_l_s: float, schedule_s: int) -> list[Ladder]:
        """Only the first of the interval, the minutes and the flow that is not given varies along a ladder."""
        flows, hour = _FLOWS_L_S[self.kind] if self.flow_l_s is None else (self.flow_l_s,), self.start_hour
        days, minutes = self.every_days or 1, ALL_DAY if self.kind == "bleed" else self.minutes
        if self.kind == "hydrant" and self.every_days is None:
            longest_s = max(schedule_s, 2 * WEEK_S)  # A cycle longer than this would be cut short.
            fitting = [each for each in _DAYS if math.lcm(schedule_s, int(each * DAY_S)) <= longest_s] or [1]
            return [[Flush(flow, minutes or _HYDRANT_MINUTES, each, hour) for each in fitting] for flow in flows]
        if minutes is None:
            return [_up_to([Flush(flow, each, days, hour) for each in _MINUTES], most_l_s) for flow in flows]
        if self.flow_l_s is not None:
            return [[Flush(self.flow_l_s, minutes, days, hour)]]
        strongest = math.inf if self.kind == "bleed" else flows[0]
        return [_up_to([Flush(flow, minutes, days, hour) for flow in _TWO_DIGITS if flow <= strongest], most_l_s)]

    def last_resorts(self, most_l_s: float, schedule_s: int) -> list[Ladder]:
        """A short, strong flush can renew a main where a long one draws in old water."""
        if self.kind != "flusher" or self.flow_l_s is not None or self.minutes is not None:
            return []
        return replace(self, flow_l_s=_STRONG_FLUSHER_L_S).ladders(most_l_s, schedule_s)


def _up_to(ladder: Ladder, most_l_s: float) -> Ladder:
    return [each for each in ladder if each.mean_l_s <= most_l_s + 1e-9] or ladder[:1]


def usual_rung(ladder: Ladder) -> int:
    return len(_up_to(ladder, USUAL_MEAN_L_S)) - 1
