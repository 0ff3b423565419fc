"""The immutable network.

Everything that water quality depends on is in SI. What only EPANET interprets (curves, valve settings, emitters,
controls and rules) stays in the file's own `units`, so that it reaches the solver unchanged.
Nodes, links and patterns are referred to by position; NONE means no such thing.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from wq_trace.network.units import FOOT_M, Units
from wq_trace.notices import Notice, warning

Floats = NDArray[np.float64]
Ints = NDArray[np.int32]
Flags = NDArray[np.bool_]
NONE = -1
WATER_VISCOSITY_M2_S = 1.1e-5 * FOOT_M**2
CHLORINE_DIFFUSIVITY_M2_S = 1.3e-8 * FOOT_M**2


class NodeKind(IntEnum):
    JUNCTION = 0
    RESERVOIR = 1
    TANK = 2


class LinkKind(IntEnum):
    PIPE = 0
    PUMP = 1
    VALVE = 2


class Mixing(IntEnum):
    MIXED = 0
    TWO_COMPARTMENT = 1
    FIFO = 2
    LIFO = 3


class SourceKind(IntEnum):
    CONCEN = 0
    MASS = 1
    SETPOINT = 2
    FLOWPACED = 3


@dataclass(frozen=True, eq=False)
class _Elements:
    ids: tuple[str, ...]

    def __len__(self) -> int:
        return len(self.ids)

    @cached_property
    def index(self) -> dict[str, int]:
        return {name: position for position, name in enumerate(self.ids)}


@dataclass(frozen=True, eq=False)
class Nodes(_Elements):
    """Junctions first, then reservoirs and tanks, each in the file's order."""

    kind: Ints
    elevation_m: Floats  # a reservoir's head, a tank's floor
    head_pattern: Ints
    emitter: Floats  # file units
    initial_quality: Floats  # mg/L, or hours where `Quality.kind` is "age"; NaN where the file gives none
    x: Floats  # NaN where the file gives none
    y: Floats
    tags: tuple[str, ...]

    def names(self, chosen: Flags) -> list[str]:
        return [self.ids[node] for node in np.flatnonzero(chosen).tolist()]


@dataclass(frozen=True, eq=False)
class Links(_Elements):
    """Pipes, pumps and valves. Only pipes have a length."""

    kind: Ints
    start: Ints
    end: Ints
    length_m: Floats
    diameter_m: Floats  # 0 for pumps
    roughness: Floats  # the file's number: Hazen-Williams C, Manning n, or Darcy-Weisbach mm or millifeet
    minor_loss: Floats
    check_valve: Flags
    closed: Flags  # at the start of the run
    leak_area: Floats  # file units
    leak_expansion: Floats  # file units
    tags: tuple[str, ...]
    bends: Mapping[int, tuple[tuple[float, float], ...]]

    @cached_property
    def area_m2(self) -> Floats:
        return np.pi / 4 * self.diameter_m**2

    @cached_property
    def volume_m3(self) -> Floats:
        return self.area_m2 * self.length_m


@dataclass(frozen=True, eq=False)
class Demands:
    """One row for each demand category of each junction, with the default pattern filled in."""

    node: Ints
    base_m3_s: Floats  # before `HydraulicOptions.demand_multiplier`
    pattern: Ints


@dataclass(frozen=True)
class Pattern:
    id: str
    multipliers: tuple[float, ...]
    was_closed: bool = False  # The file repeats the first value at the end. `multipliers` is without that.


@dataclass(frozen=True)
class Tank:
    node: int
    initial_level_m: float
    min_level_m: float
    max_level_m: float
    diameter_m: float
    min_volume_m3: float = 0.0
    volume_curve: str | None = None
    can_overflow: bool = False
    mixing: Mixing = Mixing.MIXED
    inlet_fraction: float = 1.0


@dataclass(frozen=True)
class Pump:
    link: int
    head_curve: str | None = None
    power: float | None = None  # file units
    speed: float = 1.0
    speed_pattern: int = NONE


@dataclass(frozen=True)
class Valve:
    link: int
    type: str  # PRV, PSV, PBV, FCV, TCV, GPV or PCV
    setting: float = 0.0  # file units
    curve: str | None = None
    held_open: bool = False


@dataclass(frozen=True)
class Control:
    link: int
    action: Literal["OPEN", "CLOSED"] | float  # a setting is in file units
    trigger: Literal["time", "clock", "above", "below"]
    value: float  # seconds, or a level or pressure in file units
    node: int = NONE
    enabled: bool = True


@dataclass(frozen=True)
class Clause:
    """One line of a rule, such as AND TANK 3 LEVEL > 12."""

    keyword: str  # IF, AND, OR, THEN or ELSE
    subject: Literal["NODE", "LINK", "SYSTEM"]
    element: int
    words: tuple[str, ...]  # upper case: attribute, relation, value


@dataclass(frozen=True)
class Rule:
    id: str
    clauses: tuple[Clause, ...]
    priority: float | None = None
    enabled: bool = True


@dataclass(frozen=True)
class Source:
    """A line of [SOURCES]."""

    node: int
    kind: SourceKind
    strength: float  # mg/L, or mg/min for MASS
    pattern: int = NONE


@dataclass(frozen=True, eq=False)
class Quality:
    """The file's substance and reactions, in mg and metres. Positive coefficients decay, unlike in the file."""

    bulk_per_day: Floats  # per link, in (mg/L)^(1 - order) a day
    wall_per_day: Floats  # per link, in m/day (order 1) or mg/m²/day (order 0); roughness correlation resolved
    tank_bulk_per_day: Floats  # per tank
    kind: Literal["chemical", "age", "trace", "none"] = "none"
    substance: str = ""
    file_unit_mg_l: float = 1.0  # 0.001 where the file is in µg/L
    sources: tuple[Source, ...] = ()
    bulk_order: float = 1.0
    tank_order: float = 1.0
    wall_order: int = 1
    limit_mg_l: float = 0.0
    diffusivity_m2_s: float = CHLORINE_DIFFUSIVITY_M2_S


@dataclass(frozen=True)
class Times:
    """Seconds, after EPANET's own defaults and adjustments."""

    duration: int = 0
    hydraulic_step: int = 3600
    quality_step: int = 360
    pattern_step: int = 3600
    pattern_start: int = 0
    report_step: int = 3600
    report_start: int = 0
    rule_step: int = 360
    start_clock: int = 0


@dataclass(frozen=True)
class HydraulicOptions:
    headloss: Literal["H-W", "D-W", "C-M"] = "H-W"
    viscosity_m2_s: float = WATER_VISCOSITY_M2_S
    specific_gravity: float = 1.0
    demand_multiplier: float = 1.0
    # Other checked [OPTIONS] for the solver, such as {"ACCURACY": "0.001", "DEMAND MODEL": "PDA"}.
    solver: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Network:
    name: str  # the file's name as the user gave it, for messages
    title: str
    units: Units
    nodes: Nodes
    links: Links
    demands: Demands
    quality: Quality
    tanks: tuple[Tank, ...] = ()
    pumps: tuple[Pump, ...] = ()
    valves: tuple[Valve, ...] = ()
    patterns: tuple[Pattern, ...] = ()
    curves: Mapping[str, tuple[tuple[float, float], ...]] = field(default_factory=dict)
    controls: tuple[Control, ...] = ()
    rules: tuple[Rule, ...] = ()
    times: Times = Times()
    options: HydraulicOptions = field(default_factory=HydraulicOptions)
    warnings: tuple[str, ...] = ()  # the text of `notices`
    text: str | None = field(default=None, repr=False)  # the decoded .inp, where it came from one
    encoding: str | None = None
    newline: str = "\n"  # the line end of the file; `text` always has "\n"
    notices: tuple[Notice, ...] = ()  # what the reader passed over or repaired

    def __post_init__(self) -> None:
        """A caller may give or replace `warnings` alone."""
        known = {each.message: each for each in self.notices}
        object.__setattr__(
            self, "notices", tuple(known.get(text) or warning("reading", text) for text in self.warnings)
        )
