"""A scenario: changes to compare with the network as it stands."""

from typing import Annotated

from pydantic import Field

from wq_trace.settings.schema import Id, Strict

# Strict, or true would be taken for 1.
Level = Annotated[float, Field(ge=0, le=10_000, strict=True)]
Flow = Annotated[float, Field(ge=0, le=100_000, strict=True)]
Chlorine = Annotated[float, Field(ge=0, le=20, strict=True)]


class Lining(Strict):
    """A new inner surface for the listed pipes, those with a tag, and those of a study's group."""

    pipes: tuple[Id, ...] = ()
    tag: Id | None = None
    group: Id | None = None
    wall_m_per_day: Annotated[float, Field(ge=0, le=100, strict=True)] = 0.0
    roughness: Annotated[float, Field(gt=0, le=1000, strict=True)] | None = None  # as the network file gives it


class TankLevels(Strict):
    """Metres above the tank's floor."""

    min_level_m: Level | None = None
    max_level_m: Level | None = None


class Flusher(Strict):
    """A flush at set times: an automatic flusher each day, or a hydrant that is opened every few days."""

    flow_l_s: Flow
    minutes: Annotated[int, Field(ge=1, le=1440, strict=True)]
    every_days: Annotated[int, Field(ge=1, le=28, strict=True)] = 1
    start_hour: Annotated[int, Field(ge=0, le=23, strict=True)] = 2  # by the clock

    @property
    def mean_l_s(self) -> float:
        return self.flow_l_s * self.minutes / (1440 * self.every_days)


class Scenario(Strict):
    name: Annotated[Id, Field(min_length=1, max_length=200)]
    close: tuple[Id, ...] = ()
    open: tuple[Id, ...] = ()
    flush: dict[Id, Flow] = {}  # junction -> L/s drawn without a break
    flushers: dict[Id, Flusher] = {}
    line: tuple[Lining, ...] = ()
    tanks: dict[Id, TankLevels] = {}
    demand_factor: Annotated[float, Field(gt=0, le=100, strict=True)] | None = None  # times today's demand
    demands: dict[Id, Flow] = {}  # junction -> its new mean demand in L/s
    temperature_c: Annotated[float, Field(ge=-5, le=60, strict=True)] | None = None
    source_chlorine_mg_l: Chlorine | None = None
    boosters: dict[Id, Chlorine] = {}  # junction or tank -> set-point in mg/L

    @property
    def moves_water(self) -> bool:
        changes = self.close, self.open, self.flush, self.flushers, self.tanks, self.demand_factor, self.demands
        return any(changes) or any(each.roughness for each in self.line)

    @property
    def flushed_l_s(self) -> dict[str, float]:
        """The mean at each junction."""
        return self.flush | {name: self.flush.get(name, 0.0) + each.mean_l_s for name, each in self.flushers.items()}
