"""Check flows before they are traced: the water balance, and what the solver and the pressures say."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from wq_trace.hydraulics import toolkit
from wq_trace.hydraulics.flows import STAGNANT_M3_S, Period
from wq_trace.network.model import Flags, Network, NodeKind
from wq_trace.network.units import HOUR_S
from wq_trace.notices import Notice, flagged, warning
from wq_trace.wording import some_of

_TOLERANCE = 0.01
_SOLVER_WARNINGS = {
    toolkit.STATUS_HELD: ("status-held", "Hydraulics balanced only once valves and pumps were held still"),
    toolkit.PUMP_SHORT: ("pump-short", "A pump cannot deliver its head or flow"),
    toolkit.VALVE_SHORT: ("valve-short", "A flow-control valve cannot deliver its flow"),
}


class Audit:
    """The volumes come from the links' flows, which are what is traced, and are set against demands and levels."""

    def __init__(self, network: Network, periods: Iterable[Period] = ()) -> None:
        nodes = len(network.nodes)
        self._network, self._junction = network, network.nodes.kind == NodeKind.JUNCTION
        self._tanks = np.array([tank.node for tank in network.tanks], dtype=np.intp)
        self._spills = np.array([tank.can_overflow for tank in network.tanks], dtype=bool)
        self._forward_m3, self._backward_m3 = np.zeros((2, len(network.links)))
        self._drawn_m3, self._entered_m3, self._short_m3 = np.zeros((3, nodes))
        self._gained_m3 = np.zeros(len(self._tanks))
        self._below_zero, self._starved, self._throttled = np.zeros((3, nodes), dtype=bool)
        self.dry: Flags = np.zeros(nodes, dtype=bool)
        self._first_warned_s: dict[int, int] = {}
        self._seconds = 0
        for period in periods:
            self.add(period)

    @property
    def short(self) -> Flags:
        """The nodes that go dry, and the inflows that have nowhere to go."""
        return self.dry | self._throttled

    def add(self, period: Period) -> None:
        """A steady field counts as one second, over which the tanks gain what flows in."""
        seconds, flow, demand = period.end_s - period.start_s, period.flow_m3_s, period.demand_m3_s
        self._first_warned_s.setdefault(period.solver_code, self._seconds)
        self._seconds += seconds
        seconds = seconds or 1
        moved_m3, left_m3 = flow * seconds, demand * seconds
        self._forward_m3 += np.maximum(moved_m3, 0.0)
        self._backward_m3 -= np.minimum(moved_m3, 0.0)
        self._drawn_m3 += np.maximum(left_m3, 0.0)
        self._entered_m3 -= np.minimum(left_m3, 0.0)
        self._gained_m3 += left_m3[self._tanks] if period.tank_gain_m3 is None else period.tank_gain_m3
        self._below_zero |= (demand > 0) & (period.pressure_m < 0)
        if (shortfall := period.shortfall_m3_s) is not None:
            self._short_m3 += shortfall.clip(0) * seconds
            self.dry |= (shortfall > 0) & (demand <= 0)
            self._starved |= (shortfall > 0) & (demand > 0)
            self._throttled |= shortfall < 0

    def water_balance(self) -> dict[str, Any]:
        """In m³, or m³/s under steady flow."""
        ids, kind, (into, out_of) = self._network.nodes.ids, self._network.nodes.kind, self._through_nodes()
        tanks, is_reservoir = self._tanks, kind == NodeKind.RESERVOIR
        surplus = into[tanks] - out_of[tanks] - self._gained_m3
        spilled = surplus.clip(0) * self._spills
        errors = np.abs(surplus - spilled) / np.maximum(np.maximum(into, out_of)[tanks], self._least_m3())
        supplied = out_of[is_reservoir].sum() + self._entered_m3[self._junction].sum()
        delivered, returned = self._drawn_m3[self._junction].sum(), into[is_reservoir].sum()
        lost = supplied - delivered - returned - spilled.sum() - self._gained_m3.sum()
        handled = max(supplied - self._gained_m3.clip(max=0).sum(), delivered, self._least_m3())
        columns = zip(into[tanks], out_of[tanks], self._gained_m3, spilled, errors, strict=True)
        names = ("in", "out", "stored", "spilled", "relative_error")
        return {
            "unit": "m3" if self._seconds else "m3/s",
            "supplied": float(supplied),
            "delivered": float(delivered),
            "not_delivered": float(self._short_m3.sum()),
            "into_reservoirs": float(returned),
            "spilled": float(spilled.sum()),
            "stored": float(self._gained_m3.sum()),
            "relative_error": float(abs(lost) / handled),
            "tanks": {
                ids[at]: dict(zip(names, map(float, row), strict=True)) for at, row in zip(tanks, columns, strict=True)
            },
        }

    def notices(self, pressures: bool = True) -> list[Notice]:
        names, balance, found = self._network.nodes.names, self.water_balance(), []
        for code, (name, text) in _SOLVER_WARNINGS.items():
            if code in self._first_warned_s:
                when = f", first at hour {self._first_warned_s[code] / HOUR_S:.4g}" * bool(self._seconds)
                found.append(warning(name, f"{text}{when}."))
        if pressures:
            text = (
                "Pressure is negative at {count} with demand, so the flows there may not be real: {names}. "
                "If those taps run dry, use pressure-driven demand."
            )
            found += flagged(
                "negative-pressure", names(self._below_zero & self._junction), text, "pressure_driven=True"
            )
            text = "Pressure or supply is too low for the full demand at {count}: {names}."
            found += flagged("short-supply", names(self._starved), text)
            text = "The inflow at {count} has nowhere to go at times, and is then cut back: {names}."
            found += flagged("inflow-cut-back", names(self._throttled), text)
        off = {name: each["relative_error"] for name, each in balance["tanks"].items()}
        if off := {name: error for name, error in off.items() if error > _TOLERANCE}:
            listed = some_of([f"{name} ({error:.0%})" for name, error in off.items()])
            text = (
                f"The flows in and out of these tanks do not match their levels: {listed}. Their water's age and "
                "quality are wrong by about as much. Give them level controls short of full and empty."
            )
            found.append(warning("water-balance", text, elements=off))
        if balance["relative_error"] > _TOLERANCE:
            text = (
                f"The water that enters and leaves the network differs by {balance['relative_error']:.0%}, so the "
                "flows are not sound. Lower ACCURACY in the file's [OPTIONS], and look for pumps behind closed links."
            )
            found.append(warning("water-balance", text))
        return found

    def dry_warnings(self) -> list[Notice]:
        """For a calibration, which reads the model at the samples' own times."""
        text = (
            "At times no water reaches {count} with demand: {names}. "
            "The model's values for those times are of water standing in the pipes."
        )
        return flagged("dry", self._network.nodes.names(self.dry), text)

    def _through_nodes(self) -> tuple[np.ndarray, np.ndarray]:
        """What came into each node by its links, and what left."""
        links, count = self._network.links, len(self._junction)
        both_ways = np.concatenate([self._forward_m3, self._backward_m3])
        receivers, senders = np.concatenate([links.end, links.start]), np.concatenate([links.start, links.end])
        return np.bincount(receivers, both_ways, count), np.bincount(senders, both_ways, count)

    def _least_m3(self) -> float:
        """A volume too small to judge an error by."""
        return 100 * STAGNANT_M3_S * max(self._seconds, 1)
