"""The long run of a file that brings in more water than it uses."""

from wq_trace.errors import HydraulicsError
from wq_trace.hydraulics.cycle import operating_cycle
from wq_trace.network.model import Network
from wq_trace.notices import warning
from wq_trace.settings import Settings
from wq_trace.simulation.operation import Hydraulics, Operation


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
    reason = "This is the long run, with the inflow cut back while there is no room for it."
    text = (
        f"The operation cannot go on for ever as it is written: {obstacle} {reason} A map shows the file's own period "
        "instead, in which the tanks are less full, so its values differ."
    )
    operation = Operation("cycle", reason, cycle.audit, (warning("no-cycle", text), *cycle.notices), obstacle)
    return Hydraulics(cycle.flows, operation, cycle)
