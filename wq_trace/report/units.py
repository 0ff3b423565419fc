"""Amounts as a reader wants them. Only what is displayed changes: files keep the units in their column names."""

from dataclasses import dataclass

from wq_trace.errors import InputError
from wq_trace.network.units import FLOW_M3_S, FOOT_M

_PSI_M = 0.70307  # of water


@dataclass(frozen=True)
class DisplayUnits:
    name: str = "si"

    def __post_init__(self) -> None:
        if self.name not in ("si", "us"):
            message = f"The units are {self.name!r}, but they must be si or us."
            raise InputError(message, "units=si", "units=us", code="bad-setting")

    @property
    def paper(self) -> str:
        return "letter" if self.name == "us" else "A4"

    def temperature(self, celsius: float) -> str:
        return f"{celsius * 1.8 + 32:.1f} °F" if self.name == "us" else f"{celsius:.1f} °C"

    def flow(self, l_s: float) -> str:
        return f"{l_s / 1000 / FLOW_M3_S['GPM']:,.1f} gpm" if self.name == "us" else f"{l_s:,.2f} L/s"

    def length(self, metres: float) -> str:
        return f"{metres / FOOT_M:,.0f} ft" if self.name == "us" else f"{metres:,.0f} m"

    def diameter(self, metres: float) -> str:
        return f"{metres / 0.0254:.3g} in" if self.name == "us" else f"{metres * 1000:,.0f} mm"

    def pressure(self, metres: float) -> str:
        return f"{metres / _PSI_M:,.0f} psi" if self.name == "us" else f"{metres:,.1f} m"
