"""Steady flow against EPANET, and at scale. Usage: python benchmarks/steady.py DATA_FOLDER [accuracy|speed|scale]"""

import json
import sys
import tempfile
from pathlib import Path

import numpy as np
from grid import grid_text
from measuring import best_time, measure_command, print_row
from peer import Peer

import wq_trace
from wq_trace.hydraulics.steady import steady_flows
from wq_trace.settings import resolve_settings
from wq_trace.simulation.chemistry import QualitySetup
from wq_trace.simulation.explorer import Explorer
from wq_trace.simulation.steady import solve_steady
from wq_trace.transport.steady import steady_graph

NETWORKS = ("Hanoi", "KL", "Modena_nul_padded", "Exnet_owa", "Jilin_quality")
SETTINGS = {"mode": "steady", "source_chlorine": 1.0, "bulk": 0.5, "wall": 0.1}


def served(path):
    nodes = wq_trace.run(path, **SETTINGS).nodes.set_index("node")
    return nodes[(nodes.kind == "junction") & (nodes.demand_l_s > 0)]


def differences(path):
    """At each demand node: the age difference over its allowance of 1% + 0.1 h, and the chlorine difference."""
    ours, found = served(path), []
    # EPANET's Euler steps need to be short in Exnet's narrow pipes, and then it is too slow for 12 days.
    chlorine_run = (120, 60) if path.stem == "Exnet_owa" else (288, 120)
    for kind, tolerance, (hours, step_s) in (("chlorine", 1e-4, chlorine_run), ("age", 0.01, (288, 120))):
        with Peer(path) as peer:
            peer.give_check_valves_volume().hold_flows(hours).run_for(hours, step_s).set_chlorine(1.0, 0.5, 0.1)
            columns = [peer.call("getnodeindex", node) - 1 for node in ours.index]
            found.append(peer.quality(kind, tolerance, after_h=hours)[1][-1, columns])
    chlorine, age = found
    return np.abs(ours.age_h - age) / (0.01 * age + 0.1), np.abs(ours.chlorine_mg_l - chlorine)


def accuracy(folder):
    print_row("Network", "Demand nodes", "Age within", "Chlorine within", "Largest chlorine difference")
    for name in NETWORKS:
        age, chlorine = differences(folder / f"{name}.inp")
        print_row(name, len(age), f"{(age <= 1).mean():.1%}", f"{(chlorine <= 0.005).mean():.1%}", chlorine.max())


def speed(folder):
    network = wq_trace.read_network(folder / "KL.inp")
    counts = wq_trace.run(network, **SETTINGS).nodes.path_count
    worst, explorer = int(np.argmax(counts)), Explorer.open(network, resolve_settings(None, SETTINGS))
    print(f"KL: top 100 of {counts[worst]:,} paths in {best_time(lambda: explorer.paths(worst, top=100)):.3f} s")

    path = folder / "Vitens_anonymised.inp"
    network, settings = wq_trace.read_network(path), resolve_settings(None, SETTINGS | {"thmfp": 100})
    flows, _ = steady_flows(network, settings)
    ours_s = best_time(lambda: solve_steady(steady_graph(network, flows), QualitySetup(network, settings)))
    # No node can settle before its water has arrived, so this is the least that EPANET would have to run.
    hours = 6 * np.ceil(served(path).age_h.quantile(0.95) / 6)
    with Peer(path) as peer:
        peer.hold_flows(hours).run_for(hours, 300).set_chlorine(1.0, 0.5, 0.1)
        peer.quality("chlorine", 0.01, after_h=hours)
        chemical_s = peer.quality_s
        peer.quality("age", 0.01, after_h=hours)
    total_s = 2 * chemical_s + peer.quality_s
    print(
        f"Vitens: EPANET's three runs of {hours:g} h take {total_s:.1f} s, ours {ours_s:.3f} s: {total_s / ours_s:.0f}x"
    )


def scale(_):
    print_row("Nodes", "Read s", "EPANET's hydraulics s", "Quality s", "Write s", "Peak MB")
    for side in (158, 316, 500):
        with tempfile.TemporaryDirectory() as scratch:
            path = Path(scratch) / "grid.inp"
            path.write_text(grid_text(side, sources=4, keep=0.2, demand_l_s=0.002) + "[OPTIONS]\nUNITS LPS\n")
            options = "--bulk", 0.5, "--wall", 0.1, "--thmfp", 100
            _, peak = measure_command("run", path, *options, "--out", scratch)
            timing = json.loads((Path(scratch) / "summary.json").read_text())["timing_s"]
        print_row(side**2, *timing.values(), round(peak))


if __name__ == "__main__":
    for part in sys.argv[2:] or ("accuracy", "speed", "scale"):
        globals()[part](Path(sys.argv[1]) / "networks")
