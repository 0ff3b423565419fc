"""A new main, carried out in EPANET at its design flow."""

import numpy as np

from wq_trace.answers.confirmation import NOISE_M, NOISE_M_S, Bounds, Confirmation, Verdict
from wq_trace.answers.operated import Operated
from wq_trace.network.model import Floats, NodeKind
from wq_trace.settings import Settings
from wq_trace.simulation.result import Result
from wq_trace.studies.mains.search import BELOW_DELIVERY_M, FASTEST_M_S


class _OfSomethingNew(Confirmation):
    """There is no today, so no limit is excused."""

    def allowed(self, criterion: str, today: Floats, wanders: bool = False) -> Floats:
        return super().allowed(criterion, np.full(len(today), np.nan))


def confirmed(water: Result, settings: Settings) -> Verdict:
    """A main is sized to its very limits, so the solver's noise is allowed. Too high a dose is no fault of its own."""
    network = water.network
    bounds = Bounds.of(
        settings,
        min_pressure_m=BELOW_DELIVERY_M - NOISE_M,
        max_pressure_m=None,
        max_velocity_m_s=FASTEST_M_S + NOISE_M_S,
    )
    built, again = (Operated(network, settings, result=water) for _ in range(2))
    return _OfSomethingNew(built, bounds, network.nodes.kind == NodeKind.JUNCTION)(again, waive=("max_chlorine",))
