"""Water quality under one steady flow field."""

import numpy as np

from wq_trace.network.model import NONE, Floats
from wq_trace.network.units import DAY_S, HOUR_S
from wq_trace.notices import warning
from wq_trace.simulation.chemistry import QualitySetup
from wq_trace.simulation.solution import Solution, mass_balance, nonzero_shares
from wq_trace.transport.counting import path_counts
from wq_trace.transport.graph import FlowGraph
from wq_trace.transport.kernels import AGE, FIRST_SHARE
from wq_trace.transport.sweep import sweep

_SOURCES_A_SWEEP = 32  # bounds memory where hundreds of wells feed a network


def solve_steady(graph: FlowGraph, setup: QualitySetup) -> Solution:
    at, sources, flows = graph.at[0], graph.source_nodes(), graph.flows
    cut_off = np.zeros(len(at), dtype=bool) if flows.dry is None else flows.dry[0]
    reached = (at != NONE) & ~cut_off

    def at_nodes(values: Floats) -> Floats:
        return np.where(reached[:, None], values[at], np.nan)

    shares, change = [], 0.0
    for first in range(0, max(1, len(sources)), _SOURCES_A_SWEEP):
        batch = sources[first : first + _SOURCES_A_SWEEP]
        carried = np.zeros((len(graph), FIRST_SHARE + len(batch)))
        change = max(change, sweep(graph, setup.tracers(batch), carried).change)
        shares.append(nonzero_shares(at_nodes(carried[:, FIRST_SHARE:]), batch))
    reacting = np.zeros((len(graph), setup.reacting_columns))
    outcome = sweep(graph, setup.chemistry(graph), reacting)
    values, missing = at_nodes(reacting), np.full(len(at), np.nan)
    found = {name: values[:, column] for name, column in setup.reported.items()}
    node, source, share = (np.concatenate(column) for column in zip(*shares, strict=True))
    unsolved = warning("loop-unsolved", "Water that goes round a loop did not converge, so values beyond it are rough.")
    return Solution(
        reached=reached,
        age_h=at_nodes(carried)[:, AGE] / HOUR_S,
        chlorine_mg_l=found.pop("chlorine_mg_l", missing),
        thm_ug_l=found.pop("thm_ug_l", missing),
        sources=sources,
        shares=(node, source, share),
        demand_m3_s=flows.demand_m3_s[0],
        pressure_m=flows.pressure_m[0].astype(np.float64),
        flow_m3_s=flows.flow_m3_s[0],
        speed_m3_s=np.abs(flows.flow_m3_s[0]),
        mass_balance=mass_balance(outcome.ledger * DAY_S, unit="g/day"),
        notices=[unsolved] if max(change, outcome.change) > 1e-8 else [],
        more_columns={"path_count": np.where(reached, np.array(path_counts(graph), dtype=object)[at], 0), **found},
        cut_off=cut_off,
        shortfall_m3_s=None if flows.shortfall_m3_s is None else flows.shortfall_m3_s[0],
    )
