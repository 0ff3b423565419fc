"""Solve one network by a textbook solver and by EPANET, and trace the water on both."""

from dataclasses import dataclass
from time import perf_counter

import numpy as np

from wq_trace.answers.effects import worst_values
from wq_trace.errors import InputError
from wq_trace.hydraulics.classic.solving import Solved
from wq_trace.hydraulics.flows import Flows
from wq_trace.hydraulics.steady import classic_flows, steady_flows
from wq_trace.network.model import Floats, Network
from wq_trace.settings import Settings
from wq_trace.simulation.modes import with_mode
from wq_trace.simulation.result import Result
from wq_trace.simulation.running import simulate


@dataclass(frozen=True, eq=False)
class Comparison:
    settings: Settings
    solved: Solved
    seconds: float
    epanet: Flows
    quality: Result
    epanet_quality: Result

    def largest_quality_differences(self) -> dict[str, float]:
        own, epanet = self.quality, self.epanet_quality
        gaps = {name: abs(worst_values(own, name) - worst_values(epanet, name)) for name in ("age", "chlorine", "thm")}
        return {name: float(gap[np.isfinite(gap)].max()) for name, gap in gaps.items() if np.isfinite(gap).any()}


def compare_solver(network: Network, settings: Settings, start_m3_s: Floats | None, tabulate: bool) -> Comparison:
    if settings.solver != "hardy-cross" and (tabulate or start_m3_s is not None):
        raise InputError(
            "The iteration table and starting flows belong to Hardy Cross. Choose that solver.",
            "solver=hardy-cross",
            code="bad-setting",
        )
    if settings.solver == "epanet":
        raise InputError(
            "solve compares a solver with EPANET. Choose hardy-cross, linear-fem or nodal.",
            "solver",
            code="bad-setting",
        )
    settings = with_mode(network, settings)
    reference = settings.model_copy(update={"solver": "epanet", "hazen_williams": "epanet"})
    started = perf_counter()
    solved = classic_flows(network, settings, start_m3_s, tabulate)
    seconds = perf_counter() - started
    epanet, _ = steady_flows(network, reference)
    return Comparison(settings, solved, seconds, epanet, simulate(network, settings), simulate(network, reference))
