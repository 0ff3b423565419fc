"""The TOML file that describes a main and its prices."""

import os
from typing import Annotated

import numpy as np
from pydantic import ConfigDict, Field

from wq_trace.errors import InputError
from wq_trace.network.model import Floats
from wq_trace.settings.own_files import validated
from wq_trace.settings.schema import Strict
from wq_trace.settings.study import read_toml

_Money = Annotated[float, Field(ge=0, le=1e15)]
_Price = Annotated[float, Field(ge=1e-6, le=1e15)]
_Percent = Annotated[float, Field(ge=0, le=100)]
_Flow = Annotated[float, Field(ge=0, le=1e6)]
_LEAST_FLOW_L_S = 0.01


class _Table(Strict):
    model_config = ConfigDict(strict=True)


class Reach(_Table):
    """Water leaves or joins at the reach's far end."""

    length_m: Annotated[float, Field(ge=1, le=1e7)]
    offtake_l_s: _Flow = 0.0
    inflow_l_s: _Flow = 0.0


class PipePrices(_Table):
    """Laying a metre costs gamma + alpha·D^beta, with D in metres."""

    gamma: _Money
    alpha: _Price
    beta: Annotated[float, Field(ge=0.5, le=4)]
    depreciation_percent: _Percent
    upkeep_percent: _Percent


class PumpPrices(_Table):
    station_price: _Money
    price_per_kw: _Money
    energy_price_per_kwh: _Price
    efficiency_percent: Annotated[float, Field(ge=10, le=100)]
    depreciation_percent: _Percent
    upkeep_percent: _Percent


class Main(_Table):
    flow_l_s: Annotated[float, Field(ge=_LEAST_FLOW_L_S, le=1e6)]
    fall_m: Annotated[float, Field(ge=-5000, le=5000)]
    hazen_williams_c: Annotated[float, Field(ge=30, le=170)]
    interest_percent: _Percent
    stock_mm: Annotated[list[Annotated[float, Field(ge=10, le=10_000)]], Field(max_length=60)] = []
    pipe: PipePrices
    pump: PumpPrices | None = None
    reach: Annotated[list[Reach], Field(min_length=1, max_length=100)]

    @property
    def lengths_m(self) -> Floats:
        return np.array([reach.length_m for reach in self.reach])

    @property
    def flows_m3_s(self) -> Floats:
        gains = [reach.inflow_l_s - reach.offtake_l_s for reach in self.reach[:-1]]
        return np.cumsum([self.flow_l_s, *gains]) / 1000

    def yearly_share(self, prices: PipePrices | PumpPrices) -> float:
        """The part of a price that falls due each year."""
        return (self.interest_percent + prices.depreciation_percent + prices.upkeep_percent) / 100


def read_main(path: str | os.PathLike[str], encoding: str | None = None) -> Main:
    name = os.fspath(path)
    main = validated(Main, read_toml(path, encoding)[0], name)
    if fault := _contradiction(main):
        raise InputError(f"{name}: {fault}", code="impossible-main")
    return main


def _contradiction(main: Main) -> str | None:
    for number, (reach, flow_l_s) in enumerate(zip(main.reach, main.flows_m3_s * 1000, strict=True), 1):
        last = number == len(main.reach)
        if reach.offtake_l_s and reach.inflow_l_s:
            return f"reach {number} has both an offtake and an inflow. Put a short reach between them."
        if last and reach.inflow_l_s:
            return f"reach {number} is the last, so no pipe carries its inflow. Remove it, or add a reach."
        if flow_l_s - reach.offtake_l_s < (-1e-6 if last else _LEAST_FLOW_L_S):
            return (
                f"reach {number} carries {flow_l_s:g} L/s, too little for its offtake of {reach.offtake_l_s:g} L/s"
                f"{'' if last else ' and the reaches beyond'}. Raise flow_l_s or lower an offtake."
            )
    if main.fall_m <= 0 and main.pump is None:
        return f"fall_m is {main.fall_m:g}, so water cannot run by gravity. Add a [pump] table, or give a fall above 0."
    if main.yearly_share(main.pipe) == 0:
        return "the pipe costs nothing a year. Give interest_percent, or its depreciation or upkeep."
    return None
