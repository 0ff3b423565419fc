"""The best account of the long run that a file supports: its true cycle, else its own period, else steady flows."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from wq_trace.errors import HydraulicsError
from wq_trace.hydraulics.cycle import Cycle, operating_cycle, repeated_period
from wq_trace.hydraulics.flows import STAGNANT_M3_S
from wq_trace.hydraulics.mends import WIDEST_DEAD_BAND
from wq_trace.hydraulics.schedule import schedule_of
from wq_trace.hydraulics.simulator import is_pressure_driven
from wq_trace.hydraulics.supply import demands_m3_s
from wq_trace.network.model import Network
from wq_trace.network.units import DAY_S, HOUR_S
from wq_trace.notices import Notice, flagged, warning
from wq_trace.settings import Settings
from wq_trace.site_names import some_nodes
from wq_trace.wording import count_of, some_of

# Shares of demand. A corner that fails in the long run does not cost the rest of a town its true cycle.
_MAY_FAIL, _MAY_BE_UNRENEWED = 0.02, 0.05
_LONGEST_PERIOD_S = 28 * DAY_S


@dataclass(frozen=True, eq=False)
class LongRun:
    kind: Literal["cycle", "repeated", "steady"]
    cycle: Cycle | None  # None for steady flows
    reason: str
    notices: tuple[Notice, ...] = ()
    obstacle: str = ""  # why there is no true cycle


def long_run(network: Network, settings: Settings, may_be_steady: bool) -> LongRun:
    cycle = None
    try:
        cycle = operating_cycle(network, settings)
    except HydraulicsError as error:
        obstacle = error.notice.message.removeprefix(f"{network.name}: ")
    else:
        if not cycle.audit.short.any() and _has_flow(cycle):
            return _true_cycle(network, cycle)
    own = _own_period(network, settings)
    if cycle is not None:
        obstacle = _what_fails(network, cycle, own, is_pressure_driven(network, settings))
        if not obstacle:
            return _true_cycle(network, cycle)
    is_snapshot = network.times.duration == 0 and not schedule_of(network).varies
    unrenewed, tanks = (1.0, []) if own is None else _unrenewed(own)
    if may_be_steady and (is_snapshot or unrenewed > _MAY_BE_UNRENEWED):
        why = "The file's own period cannot be solved either"
        if own is not None:
            why = "The file is a single moment" if is_snapshot else f"Nothing refills tank {some_of(tanks)}"
        text = f"The operation cannot go on for ever: {obstacle} {why}, so its steady flows are shown."
        reason = "This is one steady flow field, as the operation has no cycle and no period that can be repeated."
        return LongRun("steady", None, reason, (warning("no-cycle", text, elements=tanks),), obstacle)
    if own is None or unrenewed > 0.999:
        why = f" Nothing refills tank {some_of(tanks)}, which supplies all the water." * bool(tanks)
        raise HydraulicsError(
            f"{network.name} has no settled state: {obstacle}{why} A steady run gives one flow field, and a dynamic "
            "run the hours that it lasts.",
            *("mode=steady", "hours"),
            code="no-cycle",
        )
    return _repeated(network, own, obstacle)


def _true_cycle(network: Network, cycle: Cycle) -> LongRun:
    hours = cycle.length_s / HOUR_S
    length = f"{hours:g} h" if hours <= 72 or hours % 24 else f"{hours / 24:g} days"
    reason = f"This is the settled cycle: flows and levels repeat every {length}."
    if not cycle.is_regular:
        reason = f"This is the settled state. The operation never repeats exactly, so a typical {length} stand for it."
    empty = _tanks_at_limit(network, cycle, as_full=False) if cycle.audit.dry.any() else []
    return LongRun(
        "cycle", cycle, reason, (*flagged("tank-empties", empty, "In the long run, tank {names} runs empty."),)
    )


def _repeated(network: Network, own: Cycle, obstacle: str) -> LongRun:
    hours = own.length_s / HOUR_S
    period = f"the first {hours:g} h of the file"
    period = f"the file's own {hours:g} h" if own.length_s == network.times.duration else period
    moved, listed = own.level_changes(network, np.flatnonzero(np.abs(own.level_change_m) >= 0.01))
    reset = f", as if these tanks went back each time to their initial levels, on which the results depend: {listed}"
    text = f"The operation cannot go on for ever: {obstacle} So {period} are repeated{reset * bool(moved)}."
    reason = f"This is {period}, repeated, as the operation has no true cycle."
    return LongRun("repeated", own, reason, (warning("no-cycle", text, elements=moved),), obstacle)


def _own_period(network: Network, settings: Settings) -> Cycle | None:
    """Whole turns of the schedule where the duration holds any. If those cannot be solved, fewer."""
    duration_s, turn_s = network.times.duration, schedule_of(network).length_s
    own_s = min(duration_s, max(turn_s, _LONGEST_PERIOD_S)) or turn_s
    own_s = own_s // turn_s * turn_s or own_s
    for length_s in sorted({own_s, min(own_s, turn_s), min(own_s, DAY_S)}, reverse=True):
        try:
            return repeated_period(network, settings, length_s)
        except HydraulicsError:
            continue
    return None


def _has_flow(cycle: Cycle) -> bool:
    balance = cycle.audit.water_balance()
    moved = balance["supplied"] + sum(tank["out"] for tank in balance["tanks"].values())
    return bool(moved > STAGNANT_M3_S * cycle.length_s)


def _what_fails(network: Network, cycle: Cycle, own: Cycle | None, pressure_driven: bool) -> str:
    """What goes wrong in the long run and not in the file's own period. Supply that is meant to stop is no failure."""
    if own is None:
        return ""
    empty, full = (_tanks_at_limit(network, cycle, as_full) for as_full in (False, True))
    empties, fills = (
        f"tank {some_of(empty)} runs empty, and " * bool(empty),
        f"tank {some_of(full)} fills, and " * bool(full),
    )
    if not _has_flow(cycle):
        return f"{empties or fills}in the end nothing flows." if _has_flow(own) else ""
    served, served_at_first = ((each.flows.demand_m3_s != 0).any(axis=0) for each in (cycle, own))
    failing = cycle.audit.short & ~served & served_at_first
    if not pressure_driven:
        failing |= cycle.audit.short & ~own.audit.short
    wanted = demands_m3_s(network)
    if np.abs(wanted[failing]).sum() <= _MAY_FAIL * wanted.clip(0).sum():
        return ""
    if (dry := failing & cycle.audit.dry).any():
        return f"{empties}supply fails at {count_of(int(dry.sum()), 'node')} ({some_nodes(network.nodes.names(dry))})."
    return f"{fills}the inflow at {some_of(network.nodes.names(failing))} has nowhere to go."


def _unrenewed(own: Cycle) -> tuple[float, list[str]]:
    """The share of the supply that comes from tanks which take nothing in, and those tanks."""
    balance = own.audit.water_balance()
    drawn = {name: tank["out"] for name, tank in balance["tanks"].items() if tank["in"] < 0.01 * tank["out"]}
    return sum(drawn.values()) / (sum(drawn.values()) + balance["supplied"] + 1e-30), list(drawn)


def _tanks_at_limit(network: Network, cycle: Cycle, as_full: bool) -> list[str]:
    """Those within a centimetre of it, or else those that a dead band may have shut."""
    tanks = network.tanks
    levels = cycle.flows.pressure_m[:, [tank.node for tank in tanks]]
    low, high = np.array([(tank.min_level_m, tank.max_level_m) for tank in tanks]).reshape(-1, 2).T
    gap = high - levels.max(axis=0) if as_full else levels.min(axis=0) - low
    near = gap <= 0.01 if (gap <= 0.01).any() else gap <= WIDEST_DEAD_BAND * (high - low)
    return [network.nodes.ids[tanks[tank].node] for tank in np.flatnonzero(near)]
