"""A design in ordinary operation: the worst of the file's own period and of the long run."""

from dataclasses import dataclass

import numpy as np

from wq_trace.answers.confirmation import judged_taps
from wq_trace.answers.operated import Operated
from wq_trace.hydraulics.supply import possible_sources
from wq_trace.network.model import Floats, NodeKind
from wq_trace.network.units import HOUR_S
from wq_trace.wording import some_of

_LEVEL_NOISE = 1e-3  # of a tank's capacity, a day


@dataclass(frozen=True, eq=False)
class Ordinary:
    """NaN where a value does not apply, or the operation cannot be run."""

    lowest_m: Floats  # per node
    highest_m: Floats
    unserved_share: Floats
    fastest_m_s: Floats  # per link
    empty_share: Floats  # per tank, of the time
    loss_m3_day: Floats  # per tank, where it goes on falling


def ordinary_operation(run: Operated) -> Ordinary:
    network = run.network
    at_taps = np.where(judged_taps(network), 1.0, np.nan)
    empty, loss = run.overall("empty_share", False), np.full(len(network.tanks), np.nan)
    # Where only tanks supply water, they stand for sources that the model leaves out.
    is_refilled = (network.nodes.kind[possible_sources(network)] != NodeKind.TANK).any()
    if is_refilled and (long_run := run.stretches.get("long_run")):
        obstacle, loss = run.hydraulics.operation.obstacle, -long_run.gain_m3_day
        loss = loss * (loss > _LEVEL_NOISE * long_run.flows.tank_capacity_m3) + 0.0
        loss *= not obstacle or "runs empty" in obstacle
    return Ordinary(
        run.overall("lowest_m", True) * at_taps,
        run.overall("highest_m", False) * at_taps,
        run.overall("unserved_share", False) * at_taps,
        run.overall("fastest_m_s", False),
        empty,
        loss,
    )


def operation_in_words(run: Operated, found: Ordinary) -> list[str]:
    network, ids = run.network, run.network.nodes.ids
    if not np.isfinite(found.lowest_m).any():
        return []
    node = int(np.nanargmin(found.lowest_m))
    name, worst = min(run.stretches.items(), key=lambda each: each[1].lowest_m[node])
    hour = worst.flows.times_s[np.nanargmin(worst.flows.pressure_m[:, node])] / HOUR_S
    when = f", at hour {hour:.3g}{' of the cycle' * (name == 'long_run')}" * (not worst.flows.is_steady)
    points = [
        f"In ordinary operation, pressure at the taps runs from {found.lowest_m[node]:.1f} m (at {ids[node]}{when}) "
        f"to {np.nanmax(found.highest_m):.1f} m."
    ]
    opening, emptied = run.stretches.get("settling") or run.stretches.get("opening"), []
    for tank in np.flatnonzero((found.empty_share > 0) | (found.loss_m3_day > 0)):
        hour = np.nan if opening is None else opening.empty_at_h[tank]
        emptied.append(
            f"{ids[network.tanks[tank].node]} " + (f"at hour {hour:.3g}" if hour >= 0 else "in the long run")
        )
    return points + [f"Tanks run empty: {some_of(emptied)}."] * bool(emptied)
