"""The long run of a file that brings in more water than it uses."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from wq_trace.errors import HydraulicsError
from wq_trace.hydraulics.cycle import operating_cycle
from wq_trace.network.model import Network
from wq_trace.notices import warning
from wq_trace.settings import Settings
from wq_trace.simulation.operation import Hydraulics, Operation, solve_hydraulics
from wq_trace.simulation.result import Result
from wq_trace.simulation.running import simulate

_FULL_M = 0.05


def left_to_run_on(network: Network, settings: Settings, own: Hydraulics) -> Hydraulics:
    """`run` repeats such a file's own period. Carried out, advice meets full tanks instead, whose water is older.

    Where a tap would run dry there is no long run to advise on, and `own` is kept.
    """
    obstacle = own.operation.obstacle
    if own.cycle is None or not obstacle or not (own.flows.demand_m3_s[:, network.demands.node] < 0).any():
        return own
    try:
        cycle = operating_cycle(network, settings)
    except HydraulicsError:
        return own
    shortfall = cycle.flows.shortfall_m3_s
    if shortfall is None or not (shortfall < 0).any() or (cycle.audit.dry & ~own.cycle.audit.dry).any():
        return own
    if not cycle.audit.water_balance()["delivered"]:
        return own
    reason = "This is the long run, with the tanks full."
    text = (
        f"The operation cannot go on for ever as it is written: {obstacle} {reason} A map shows the file's own period "
        "instead, in which the tanks are less full, so its values differ."
    )
    operation = Operation("cycle", reason, cycle.audit, (warning("no-cycle", text), *cycle.notices), obstacle)
    return Hydraulics(cycle.flows, operation, cycle)


class Spilling:
    """The file does not say what becomes of the surplus. If the inflow is not cut back, the full tanks overflow."""

    def __init__(self, network: Network, settings: Settings, cut_back: Hydraulics) -> None:
        highest_m = cut_back.flows.pressure_m.max(axis=0)
        tanks = [
            replace(tank, can_overflow=True) if highest_m[tank.node] >= tank.max_level_m - _FULL_M else tank
            for tank in network.tanks
        ]
        self._network, self._hydraulics = replace(network, tanks=tuple(tanks)), None
        with suppress(HydraulicsError):
            if not (found := solve_hydraulics(self._network, settings)).operation.obstacle:
                self._hydraulics = found

    def worse_of(self, cut_back: Result, settings: Settings) -> Result:
        """Each node's lowest and highest values, in either case."""
        if self._hydraulics is None:
            return cut_back
        own, other = cut_back.nodes, simulate(self._network, settings, hydraulics=self._hydraulics).nodes
        worse = {
            name: (np.minimum if "_min_" in name else np.maximum)(own[name], other[name].fillna(own[name]))
            for name in own
            if "_min_" in name or "_max_" in name
        }
        return replace(cut_back, nodes=own.assign(**worse))
