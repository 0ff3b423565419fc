"""Build a network in code, with the same checks as a file gets."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Literal

from wq_trace.errors import InputError
from wq_trace.network.inp.assembly import assemble
from wq_trace.network.inp.rows import Findings, Row
from wq_trace.network.model import Network

Point = tuple[float, float]


class NetworkBuilder:
    """Add the parts in any order, then call `build`. A demand without a pattern is constant.

    Roughness is Hazen-Williams C, Darcy-Weisbach millimetres or Manning n, as `headloss` says.
    """

    def __init__(
        self,
        name: str = "network",
        *,
        headloss: Literal["H-W", "D-W", "C-M"] = "H-W",
        duration_h: float = 0.0,
        pattern_step_h: float = 1.0,
    ) -> None:
        self._name = name
        self._rows: dict[str, list[tuple[str, list[str]]]] = {}
        self._patterns: set[str] = set()
        call = "NetworkBuilder"
        for option in (("UNITS", "LPS"), ("HEADLOSS", headloss), ("QUALITY", "Chlorine", "mg/L"), ("PATTERN", "")):
            self._add(call, "OPTIONS", *option)
        self._add(call, "TIMES", "DURATION", duration_h)
        self._add(call, "TIMES", "PATTERN", "TIMESTEP", pattern_step_h)

    def add_junction(
        self,
        id: str,
        *,
        elevation_m: float = 0.0,
        demand_l_s: float = 0.0,
        pattern: str | None = None,
        x: float | None = None,
        y: float | None = None,
    ) -> None:
        call = self._node("add_junction", id, x, y, None)
        self._add(call, "JUNCTIONS", id, elevation_m, demand_l_s, pattern or "")

    def add_reservoir(
        self,
        id: str,
        *,
        head_m: float,
        chlorine_mg_l: float | None = None,
        x: float | None = None,
        y: float | None = None,
    ) -> None:
        self._add(self._node("add_reservoir", id, x, y, chlorine_mg_l), "RESERVOIRS", id, head_m)

    def add_tank(
        self,
        id: str,
        *,
        elevation_m: float,
        diameter_m: float,
        initial_level_m: float,
        max_level_m: float,
        min_level_m: float = 0.0,
        mixing: Literal["MIXED", "2COMP", "FIFO", "LIFO"] = "MIXED",
        inlet_fraction: float = 1.0,
        chlorine_mg_l: float | None = None,
        x: float | None = None,
        y: float | None = None,
    ) -> None:
        if diameter_m == 0:  # in a file, this would mean a reservoir
            raise self._error(f"add_tank({id!r})", "the diameter is 0. Give a number above 0.")
        call = self._node("add_tank", id, x, y, chlorine_mg_l)
        self._add(call, "TANKS", id, elevation_m, initial_level_m, min_level_m, max_level_m, diameter_m)
        self._add(call, "MIXING", id, mixing, inlet_fraction)

    def add_pipe(
        self,
        id: str,
        start: str,
        end: str,
        *,
        length_m: float,
        diameter_mm: float,
        roughness: float,
        minor_loss: float = 0.0,
        status: Literal["OPEN", "CLOSED", "CV"] = "OPEN",
        tag: str | None = None,
        bends: Iterable[Point] = (),
    ) -> None:
        call = self._call("add_pipe", id)
        if tag:
            self._check_text(call, tag)
            self._add(call, "TAGS", "LINK", id, tag)
        self._add(call, "PIPES", id, start, end, length_m, diameter_mm, roughness, minor_loss, status)
        for x, y in bends:
            self._add(call, "VERTICES", id, x, y)

    def add_pump(self, id: str, start: str, end: str, *, curve_l_s_m: Sequence[Point]) -> None:
        """The curve is (flow, head) points. One point is the duty point."""
        call = self._call("add_pump", id)
        if len(curve_l_s_m) == 0:
            raise self._error(call, "the curve is empty. Give at least one (flow, head) point.")
        self._add(call, "PUMPS", id, start, end, "HEAD", id)
        for flow, head in curve_l_s_m:
            self._add(call, "CURVES", id, flow, head)

    def add_valve(
        self,
        id: str,
        start: str,
        end: str,
        *,
        type: Literal["PRV", "PSV", "PBV", "FCV", "TCV"],
        diameter_mm: float,
        pressure_m: float | None = None,
        flow_l_s: float | None = None,
        loss_coefficient: float | None = None,
    ) -> None:
        """Give `flow_l_s` for an FCV, `loss_coefficient` for a TCV and `pressure_m` for the others."""
        call = self._call("add_valve", id)
        settings = {"pressure_m": pressure_m, "flow_l_s": flow_l_s, "loss_coefficient": loss_coefficient}
        needed = {"FCV": "flow_l_s", "TCV": "loss_coefficient"}.get(type.upper(), "pressure_m")
        if [name for name, value in settings.items() if value is not None] != [needed]:
            raise self._error(call, f"a {type} has one setting. Give {needed} alone.")
        self._add(call, "VALVES", id, start, end, diameter_mm, type, settings[needed])

    def add_pattern(self, id: str, multipliers: Iterable[float]) -> None:
        call = self._call("add_pattern", id)
        if id in self._patterns:
            raise self._error(call, "the pattern id is used twice. Rename one of them.")
        self._patterns.add(id)
        self._add(call, "PATTERNS", id, *multipliers)

    def add_source(
        self,
        node: str,
        *,
        kind: Literal["CONCEN", "MASS", "SETPOINT", "FLOWPACED"] = "SETPOINT",
        chlorine_mg_l: float | None = None,
        chlorine_mg_min: float | None = None,
        pattern: str | None = None,
    ) -> None:
        """Dose chlorine at a node: `chlorine_mg_min` for a MASS source, `chlorine_mg_l` for the others."""
        call = self._call("add_source", node)
        is_mass = kind.upper() == "MASS"
        strength, other = (chlorine_mg_min, chlorine_mg_l) if is_mass else (chlorine_mg_l, chlorine_mg_min)
        if strength is None or other is not None:
            raise self._error(call, f"a {kind} source has one strength. Give chlorine_mg_{'min' if is_mass else 'l'}.")
        self._add(call, "SOURCES", node, kind, strength, pattern or "")

    def build(self) -> Network:
        """Check everything, and raise one InputError that lists the calls at fault."""
        findings = Findings(self._name)

        def rows(section: str) -> Iterator[Row]:
            return (Row(tokens, call, section, findings) for call, tokens in self._rows.get(section, ()))

        return assemble(rows, findings, self._name)

    def _add(self, call: str, section: str, *values: object) -> None:
        self._rows.setdefault(section, []).append((call, [str(value) for value in values]))

    def _error(self, call: str, message: str) -> InputError:
        return InputError(f"{self._name}, {call}: {message}", code="network-faults")

    def _check_text(self, call: str, text: str) -> None:
        if not isinstance(text, str) or not re.fullmatch(r'[^;"\x00-\x1f]+', text) or text != text.strip():
            raise self._error(call, f"{text!r} cannot be a name. Give text without semicolons, quotes or outer spaces.")

    def _call(self, method: str, id: str) -> str:
        call = f"{method}({id!r})"
        self._check_text(call, id)
        return call

    def _node(self, method: str, id: str, x: float | None, y: float | None, chlorine_mg_l: float | None) -> str:
        call = self._call(method, id)
        if (x is None) != (y is None):
            raise self._error(call, "one coordinate is missing. Give both x and y, or neither.")
        if x is not None:
            self._add(call, "COORDINATES", id, x, y)
        if chlorine_mg_l is not None:
            self._add(call, "QUALITY", id, chlorine_mg_l)
        return call
