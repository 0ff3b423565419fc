"""Settled runs of small random tank networks, against 300 days of EPANET and against volume over demand.

Usage: python benchmarks/tank_networks.py [COUNT]
"""

import math
import sys
import tempfile
from pathlib import Path

import numpy as np
from measuring import print_row
from peer import Peer

import wq_trace

OPERATIONS = ("timetable", "clock", "levels")
_DAYS, _COMPARED_DAYS = 300, 168
_END = "[OPTIONS]\nUNITS LPS\nQUALITY Chlorine\nACCURACY 1e-5\n[QUALITY]\nR 1\n[REACTIONS]\nGLOBAL BULK -0.5\n[END]\n"


def tank_network(seed, days=None):
    """A pumped, looped town with one or two tanks. With `days`, as EPANET needs it: the timetable written out."""
    random, operation = np.random.default_rng(seed), OPERATIONS[seed % 3]
    demands, pattern = random.uniform(0.5, 4, 4), random.uniform(0.4, 1.6, 8)
    lines = ["[JUNCTIONS]", "J0 0 0", *(f"J{n + 1} 10 {demand:.3f} P" for n, demand in enumerate(demands))]
    lines += ["[RESERVOIRS]", "R 5", "[PATTERNS]", "P " + " ".join(f"{each:.3f}" for each in pattern / pattern.mean())]
    pipes, tops = [("J0", "J1"), ("J1", "J2"), ("J1", "J3"), ("J3", "J2"), ("J3", "J4")], random.uniform(7, 10, 2)
    lines.append("[TANKS]")
    for tank, (name, node) in enumerate([("T", "J2"), ("U", "J4")][: 1 + (random.random() < 0.3)]):
        diameter = math.sqrt(demands.sum()) * random.uniform(4, 7)
        lines.append(f"{name} 45 {random.uniform(3, 6.5):.2f} 0.5 {tops[tank]:.2f} {diameter:.1f} 0")
        pipes.append((node, name))
    lines.append("[PIPES]")
    for number, (start, end) in enumerate(pipes):
        lines.append(f"{number} {start} {end} {random.uniform(200, 900):.0f} {random.choice([150, 200])} 110")
    # A timetable may cover one day or two unlike ones, and may switch at its very last instant.
    period = 24 * (1 + (operation == "timetable" and random.random() < 0.4))
    running, controls = random.integers(11, 17, period // 24), []
    starts = 24 * np.arange(len(running)) + random.choice([0, random.integers(1, 24)])
    events = [(start + hours, "CLOSED") for start, hours in zip(starts, running, strict=True)]
    events = sorted(((hour - 1) % period + 1, action) for hour, action in [*events, *((s, "OPEN") for s in starts)])
    if operation == "timetable":
        turns = range(0, 24 * days if days else period, period)
        controls = [f"LINK PU {action} AT TIME {turn + hour}" for turn in turns for hour, action in events]
    elif operation == "clock":
        controls = [f"LINK PU {action} AT CLOCKTIME {hour % 24}:00" for hour, action in events]
    else:
        low, high = random.uniform(1.5, 3.5), random.uniform(5, 6.8)
        controls = [f"LINK PU OPEN IF NODE T BELOW {low:.2f}", f"LINK PU CLOSED IF NODE T ABOVE {high:.2f}"]
    flow = demands.sum() * 24 / running.mean()
    head = 44.5 + random.uniform(0.5, 2.5) + flow**2 / 150 + 6 * (operation == "levels")
    lines += ["[PUMPS]", "PU R J0 HEAD C", "[CURVES]", f"C {flow:.2f} {head:.2f}", "[CONTROLS]", *controls]
    if operation != "levels":
        lines += ["[STATUS]", f"PU {events[-1][1]}"]
    lines += ["[TIMES]", "PATTERN TIMESTEP 3", "QUALITY TIMESTEP 0:05", f"DURATION {24 * days if days else period}"]
    return "\n".join([*lines, _END])


def runs_dry(seed, folder):
    """EPANET goes on serving a town whose tank is empty, at absurd heads. It is no reference there."""
    path = Path(folder) / "long.inp"
    path.write_text(tank_network(seed, _DAYS))
    with Peer(path) as peer:
        peer.call("openH")
        peer.call("initH", 0)
        while True:
            peer.call("runH")
            lowest_m = min(peer.call("getnodevalues", 11))
            if lowest_m < -100 or not peer.call("nextH"):
                peer.call("closeH")
                return lowest_m < -100


def against_epanet(seed, folder):
    """The largest relative gap in a tank's mean age, the largest gap in a node's mean chlorine, and our result."""
    own, long = Path(folder) / "own.inp", Path(folder) / "long.inp"
    own.write_text(tank_network(seed))
    long.write_text(tank_network(seed, _DAYS))
    result, after_h = wq_trace.run(own), 24 * (_DAYS - _COMPARED_DAYS) + 1
    with Peer(long) as peer:
        chlorine = peer.quality("chlorine", after_h=after_h)[1].mean(axis=0)
        age = peer.quality("age", tolerance=0.01, after_h=after_h)[1].mean(axis=0)
        series = result.series
        ours = series[series.hour > 0].groupby("node").mean().loc[peer.node_ids]
    is_tank = ours.index.isin(["T", "U"])
    return np.abs(ours.age_h / age - 1)[is_tank].max(), np.abs(ours.chlorine_mg_l - chlorine).max(), result


def full_tank_gap(seed, folder):
    """A full tank that may not overflow takes nothing, so the age at the tap before it is volume over demand."""
    random, path = np.random.default_rng(seed), Path(folder) / "full.inp"
    floor, top, demand = round(random.uniform(0, 30), 1), round(random.uniform(2, 9), 1), random.uniform(0.2, 3)
    path.write_text(
        f"[JUNCTIONS]\nA 0 {demand}\n[RESERVOIRS]\nR {floor + 30}\n[TANKS]\nT {floor} 1 0 {top} 10 0\n"
        f"[PIPES]\np R A 1000 200 120\nq A T 100 150 120\n[TIMES]\nDURATION 240\n{_END}"
    )
    exact_h = math.pi / 4 * 0.2**2 * 1000 / (3.6 * demand)
    return max(abs(wq_trace.run(path, mode=mode).nodes.age_h[0] / exact_h - 1) for mode in ("auto", "dynamic"))


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 60
    print_row("Seed", "Operation", "Kind", "Cycle, h", "Tank age gap", "Chlorine gap, mg/L")
    with tempfile.TemporaryDirectory() as scratch:
        gaps = []
        for seed in range(count):
            if runs_dry(seed, scratch):
                print_row(seed, OPERATIONS[seed % 3], "left out: its tank runs empty", "", "", "")
                continue
            *gap, result = against_epanet(seed, scratch)
            gaps.append(gap)
            summary = result.summary
            print_row(seed, OPERATIONS[seed % 3], summary["operation"]["kind"], summary["cycle"]["hours"], *gap)
        within = sum(age <= 0.03 and chlorine <= 0.01 for age, chlorine in gaps)
        print(f"{within} of {len(gaps)} within 3% and 0.01 mg/L. Largest gaps: {np.max(gaps, axis=0)}")
        print(f"Full tanks: largest gap {max(full_tank_gap(seed, scratch) for seed in range(count)):.1e}")
