"""Does the default settled run flatter the worst values? `python benchmarks/worst_values.py DATA [NETWORK...]`.

The reference is a plain run at five minutes that solves no fixed point: it starts from the file's initial water,
follows the cycle's flows for a long lead-in, and is then tallied over one turn.
"""

import sys
from pathlib import Path
from time import process_time

import numpy as np
from measuring import print_row

import wq_trace
from wq_trace.network.units import DAY_S
from wq_trace.simulation.chemistry import QualitySetup
from wq_trace.simulation.dynamic import Stream, cycle_windows
from wq_trace.simulation.operation import solve_hydraulics
from wq_trace.simulation.running import simulate
from wq_trace.transport.dynamic import Tracer
from wq_trace.transport.periodic import restarted

LEAD_IN_DAYS = {"ky4": 120, "Net6": 48, "BWSN_2": 21}
SOURCE = {"mode": "settled", "source_chlorine_mg_l": 1, "bulk_per_day": 0.5}
CASES = [{"wall_m_per_day": 0.1, "thmfp_ug_l": 100}, {"wall_m_per_day": 0}]


def reference(network, settings, flows, lead_in_s):
    """The worst values at each node, and the share of its water that is left from the start."""
    tracer = Tracer(network, 300)
    flows, end = tracer.clean(flows), len(flows.flow_m3_s)
    stream = Stream(QualitySetup(network, settings), (0.0, flows.times_s[-1]))
    turns, rest_s = divmod(lead_in_s, flows.times_s[-1])
    first = int(np.searchsorted(flows.times_s, flows.times_s[-1] - rest_s))
    stretches, left = [range(first, end)] * (first < end) + [range(end)] * int(turns + 1), None
    for position, rows in enumerate(stretches):
        stream.is_tallying = position == len(stretches) - 1
        windows = cycle_windows(flows, rows, 300, 3 * stream.steps_a_window)
        left = stream.follow(tracer, windows, left and restarted(tracer, flows, left))
    tally = stream.tally
    found = tally.solution(stream.sources, stream.labels, tally.reached, mass_balance={}, notices=[])
    return found.more_columns, tally.initial_share


def compare(name, network, hydraulics, cases=CASES):
    for case in cases:
        settings, started = wq_trace.Settings(**SOURCE, **case), process_time()
        nodes = simulate(network, settings, hydraulics=hydraulics).nodes
        seconds = process_time() - started
        worst, initial = reference(network, settings, hydraulics.flows, LEAD_IN_DAYS.get(name, 60) * DAY_S)
        taps = (nodes.kind == "junction") & (nodes.demand_l_s > 0) & nodes.chlorine_min_mg_l.notna()
        renewed = taps & (initial < 0.001)  # Elsewhere the reference's age and THM have not settled.
        chlorine = (nodes.chlorine_min_mg_l - worst["chlorine_min_mg_l"])[taps].abs()
        thm = (nodes.thm_max_ug_l - worst["thm_max_ug_l"])[renewed].abs()
        age = (nodes.age_max_h / worst["age_max_h"] - 1)[renewed]
        print_row(
            name,
            case["wall_m_per_day"],
            f"{hydraulics.cycle.length_s / 3600:g} h",
            f"{(chlorine <= 0.02).mean():.2%} of {taps.sum()}",
            f"{chlorine.quantile(0.99):.4f} / {chlorine.max():.3f}",
            renewed.sum(),
            thm.quantile(0.99),
            f"{age.quantile(0.01):+.1%} to {age.quantile(0.99):+.1%}",
            seconds,
        )


if __name__ == "__main__":
    print_row("Network", "Wall", "Cycle", "Within 0.02", "99% / most", "Renewed", "THM, 99%", "Age, 1-99%", "CPU s")
    for name in sys.argv[2:] or LEAD_IN_DAYS:
        network = wq_trace.read_network(Path(sys.argv[1]) / "networks" / f"{name}.inp")
        compare(name, network, solve_hydraulics(network, wq_trace.Settings(**SOURCE)))
