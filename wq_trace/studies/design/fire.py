"""A fire at each candidate node in turn, on the peak day."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from wq_trace.answers.executor import Outcome, Workers
from wq_trace.errors import HydraulicsError
from wq_trace.network.model import Flags, Floats, Network, NodeKind
from wq_trace.studies.design.criteria import Criteria
from wq_trace.studies.design.loads import Loads, LoadSolver, positions, resized, solved

_FIRES_A_CASE = 32  # Opening a network costs more than solving it.


@dataclass(frozen=True, eq=False)
class Fire:
    own_m: float
    lowest_m: float
    lowest_node: int
    short_nodes: NDArray[np.intp]
    short_m: Floats  # their pressures


@dataclass(frozen=True, eq=False)
class Fires:
    load: Network
    nodes: Sequence[int]
    flow_m3_s: float
    least_m: float
    watched: Flags

    def run(self, workers: Workers, diameter_m: Floats | None = None) -> list[Outcome[Fire]]:
        fires = self if diameter_m is None else replace(self, load=resized(self.load, diameter_m))
        groups = [self.nodes[at : at + _FIRES_A_CASE] for at in range(0, len(self.nodes), _FIRES_A_CASE)]
        found: list[Outcome[Fire]] = []
        for group, outcome in zip(groups, workers.run(_burn, fires, groups, "Trying each fire"), strict=True):
            if outcome.value is not None:
                found += outcome.value
                continue
            for alone in workers.run(_burn, fires, [[node] for node in group], "Trying each fire"):
                found += alone.value or [Outcome(error=alone.error)]
        return found


def plan_fires(loads: Loads, criteria: Criteria) -> Fires:
    load, least_m = loads.peak_day, criteria.min_fire_pressure_mpa * loads.metres_an_mpa
    junction = load.nodes.kind == NodeKind.JUNCTION
    index = {name: node for name, node in load.nodes.index.items() if junction[node]}
    nodes = (
        positions(criteria.fire_nodes, index, "junction", load, "fire_node") or np.flatnonzero(loads.served).tolist()
    )
    # A junction without demand that is short even with no fire, such as a pump's inlet, says nothing about fires.
    watched = loads.served | (junction & (solved(load).pressure_m > least_m))
    return Fires(load, nodes if criteria.fire_m3_s else [], criteria.fire_m3_s, least_m, watched)


def _burn(fires: Fires, nodes: Sequence[int]) -> list[Outcome[Fire]]:
    found: list[Outcome[Fire]] = []
    with LoadSolver(fires.load) as load_solver:
        for node in nodes:
            try:
                pressure = load_solver.state(node, fires.flow_m3_s).pressure_m
            except HydraulicsError as error:
                found.append(Outcome(error=error.notice))
                continue
            judged = np.where(fires.watched, pressure, np.inf)
            judged[node] = pressure[node]
            short = np.flatnonzero(judged < fires.least_m)
            found.append(Outcome(Fire(pressure[node], judged.min(), int(judged.argmin()), short, judged[short])))
    return found
