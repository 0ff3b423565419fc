"""Does the default settled run flatter the worst values? `python benchmarks/worst_values.py DATA [NETWORK...]`.

The reference is a plain run at five minutes that solves no fixed point: it starts from the file's initial water,
follows the cycle's flows for a long lead-in, and is then tallied over one turn.

With `stretch` in place of the networks: how well Net6's typical stretch stands for its long run.
"""

import sys
from dataclasses import replace
from pathlib import Path
from time import process_time

import numpy as np
from measuring import print_row

import wq_trace
from wq_trace.hydraulics.flows import Flows
from wq_trace.hydraulics.simulator import Simulator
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


def typical_stretch(network, days=56, left_out=5):
    """The default run of an irregular operation, against one whose cycle is `days` of it."""
    settings, periods = wq_trace.Settings(**SOURCE, wall_m_per_day=0.1), []
    with Simulator(network, settings, for_ever=True) as simulator:
        for day in range(left_out + days):
            periods += list(simulator.periods(DAY_S))[: None if day >= left_out else 0]
            simulator.rewind()
    own = solve_hydraulics(network, settings)
    flows = replace(Flows.join(periods, own.flows.tank_capacity_m3, start_s=0), repeats=True)
    long = replace(own, flows=flows, cycle=replace(own.cycle, flows=flows))
    ours, theirs = (simulate(network, settings, hydraulics=each).nodes for each in (own, long))
    taps = (theirs.kind == "junction") & (theirs.demand_l_s > 0) & theirs.age_h.notna()
    gaps = {"Age": (ours.age_h / theirs.age_h - 1, 0.05)}
    gaps |= {name: (ours[name] - theirs[name], 0.02) for name in ("chlorine_mg_l", "chlorine_min_mg_l")}
    for name, (gap, close) in gaps.items():
        print_row(name, f"{(gap[taps].abs() < close).mean():.1%} within {close}", gap[taps].abs().quantile(0.99))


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


if __name__ == "__main__" and sys.argv[2:] == ["stretch"]:
    typical_stretch(wq_trace.read_network(Path(sys.argv[1]) / "networks" / "Net6.inp"))
elif __name__ == "__main__":
    print_row("Network", "Wall", "Cycle", "Within 0.02", "99% / most", "Renewed", "THM, 99%", "Age, 1-99%", "CPU s")
    for name in sys.argv[2:] or LEAD_IN_DAYS:
        network = wq_trace.read_network(Path(sys.argv[1]) / "networks" / f"{name}.inp")
        compare(name, network, solve_hydraulics(network, wq_trace.Settings(**SOURCE)))
