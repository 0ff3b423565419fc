"""What a design must meet. The defaults are those of a 2023 Nagoya University lecture on distribution design."""

import os
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from wq_trace.errors import InputError
from wq_trace.settings.own_files import validated
from wq_trace.settings.schema import Amount, Id, Strict
from wq_trace.settings.study import read_toml

METRES_AN_MPA = 1000 / 9.80665
_MPA_BY_STOREYS = {1: 0.15, 2: 0.15, 3: 0.20, 4: 0.25, 5: 0.30}
_FIRE_M3_MIN = (1, 2, 4, 5, 6, 7, 8, 8, 9, 9, 10)  # by population, in tens of thousands
_STOCK_MM = (50, 75, 100, 150, 200, 250, 300, 350, 400, 450, 500, 600, 700, 800, 900, 1000, 1100, 1200, 1350, 1500)
_STOCK_INCHES = (2, 3, 4, 6, 8, 10, 12, 14, 16, 18, 20, 24, 30, 36, 42, 48, 54, 60)
_KEYWORDS = {"fire_flow_l_s": "fire_flow", "fire_nodes": "fire_node", "stock_mm": "stock", "keep_pipes": "keep_pipe"}
Megapascals = Annotated[float, Field(ge=0, le=5)]
Ids = Annotated[tuple[Id, ...], BeforeValidator(lambda names: [names] if isinstance(names, str) else names)]
Factor = Annotated[float, Field(ge=1, le=20)]


class Criteria(Strict):
    format: Literal[1] = 1
    population: Annotated[int, Field(ge=1)] | None = None
    fire_flow_l_s: Annotated[float, Field(ge=0, le=5000)] | None = None
    fire_nodes: Ids = ()
    storeys: Annotated[int, Field(ge=1, le=5)] = 2
    min_pressure_mpa: Megapascals | None = None
    max_static_pressure_mpa: Megapascals = 0.74
    min_fire_pressure_mpa: Megapascals = 0.0
    min_velocity_m_s: Amount = 0.2
    max_velocity_m_s: Annotated[float, Field(gt=0, le=100)] = 3.0
    min_chlorine_mg_l: Amount = 0.1
    max_chlorine_mg_l: Amount = 0.4
    peak_day_factor: Factor = 1.0
    peak_hour_factor: Factor | None = None
    stock_mm: tuple[Annotated[float, Field(ge=10, le=10_000)], ...] = ()
    keep_pipes: Ids = ()
    min_tank_filling_share: Annotated[float, Field(ge=0, le=1)] = 0.9

    @property
    def dynamic_mpa(self) -> float:
        return _MPA_BY_STOREYS[self.storeys] if self.min_pressure_mpa is None else self.min_pressure_mpa

    @property
    def fire_m3_s(self) -> float:
        """0 where no fire is to be checked."""
        if self.fire_flow_l_s is not None:
            return self.fire_flow_l_s / 1000
        if self.population is None:
            raise InputError(
                "The fire flow is not known. Give the population, or the fire flow in L/s (0 leaves the fire out).",
                "population",
                "fire_flow",
                code="no-fire-flow",
            )
        return 0.0 if self.population > 100_000 else _FIRE_M3_MIN[(self.population + 5000) // 10_000] / 60

    def stock_m(self, in_inches: bool) -> list[float]:
        usual = [25.4 * size for size in _STOCK_INCHES] if in_inches else _STOCK_MM
        return sorted({size / 1000 for size in self.stock_mm or usual})


def read_criteria(path: str | os.PathLike[str] | None, encoding: str | None, **options: Any) -> Criteria:
    """The file's criteria, with the options that are not None laid over them."""
    stated = {} if path is None else read_toml(path, encoding)[0]
    _checked(stated, str(path))
    given = {name: value for name, value in options.items() if value is not None}
    for option, outranked in (("population", "fire_flow_l_s"), ("storeys", "min_pressure_mpa")):
        if option in given:
            stated.pop(outranked, None)
    return _checked(stated | given, None)


def _checked(values: dict[str, Any], file: str | None) -> Criteria:
    criteria, place = validated(Criteria, values, file, **_KEYWORDS), f"{file}: " if file else ""
    for low, high in (
        ("min_velocity_m_s", "max_velocity_m_s"),
        ("min_chlorine_mg_l", "max_chlorine_mg_l"),
        ("dynamic_mpa", "max_static_pressure_mpa"),
    ):
        if getattr(criteria, low) > getattr(criteria, high):
            raise InputError(
                f"{place}{high} is below its minimum, {getattr(criteria, low):g}. Change one of them.",
                code="settings-file",
            )
    return criteria
