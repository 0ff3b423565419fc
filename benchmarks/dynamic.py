"""Time-varying flow against EPANET.

Usage: python benchmarks/dynamic.py DATA_FOLDER [accuracy|loop|idle|settled|fluoride|speed|memory|city] [NETWORK...]
"""

import json
import os
import sys
import tempfile
from pathlib import Path
from time import perf_counter

import numpy as np
from grid import city_text
from measuring import best_time, measure_command, print_row
from peer import Peer

import wq_trace
from wq_trace.hydraulics.simulator import Simulator
from wq_trace.settings import resolve_settings
from wq_trace.simulation.chemistry import QualitySetup
from wq_trace.simulation.dynamic import DynamicRun, windows
from wq_trace.simulation.modes import wanted_step_s
from wq_trace.transport.dynamic import Tracer
from wq_trace.transport.kernels import FIRST_SHARE

NETWORKS = (
    *("Net1", "Net2", "Net3", "C-Town", "L-Town", "BWSN_1"),
    *("Micropolis", "ky4", "ky10", "Net6", "owa_example1_2comp"),
)
LONG_RUN_DAYS = 84
RATES = {"source_chlorine": 1.0, "bulk": 0.5, "wall": 0.1}


def prepared(path, scratch, hours=None, initial=0.0):
    """One file for both programs: chlorine set up, check valves given volume, 3 days where there is no duration."""
    with Peer(path) as peer:
        peer.give_check_valves_volume().set_chlorine(*RATES.values(), initial)
        peer.call("settimeparam", 6, 0)
        peer.run_for(hours or peer.call("gettimeparam", 0) / 3600 or 72, min(300, peer.call("gettimeparam", 2)))
        return peer.save(Path(scratch) / path.name)


def traced_share(network, source, hours):
    """The share of `source` at each node and each of `hours`."""
    setup = QualitySetup(network, resolve_settings(None, {"mode": "dynamic"}))
    run, tracer, contents, shares = (
        DynamicRun(setup, network.times.duration),
        Tracer(network, wanted_step_s(network, setup.settings)),
        None,
        [],
    )
    with Simulator(network, setup.settings) as simulator:
        for flows in windows(
            simulator.periods(network.times.duration),
            simulator.tank_capacity_m3,
            wanted_step_s(network, setup.settings),
            288,
        ):
            graph, contents = tracer.window(tracer.clean(flows), contents or tracer.first_contents(flows))
            carried, _ = run.sweep_window(graph, contents)
            at = graph.at[1:][np.isin(graph.clock.end_s[1:], np.round(hours * 3600))]
            shares.append(carried[:, FIRST_SHARE:][at] @ (run.labels == source))
    return np.concatenate(shares)


def differences(path):
    """Absolute differences [hour, node] in chlorine (mg/L), age (h) and the largest source's share; and our result."""
    network = wq_trace.read_network(path)
    result = wq_trace.run(network, mode="dynamic")
    wet = (result.nodes.status == "ok").to_numpy()
    sources = result.sources[result.sources.source.isin(network.nodes.ids)]
    source = sources.groupby("source").share.sum().idxmax()
    with Peer(path) as peer:
        columns = np.array([peer.call("getnodeindex", node) - 1 for node in network.nodes.ids])
        hours, chlorine = peer.quality("chlorine", after_h=1e-6)
        age, trace = peer.quality("age", 1e-2, after_h=1e-6)[1], peer.quality("trace", 1e-2, source, after_h=1e-6)[1]
    ours = np.stack([result.frames.read(result.frames.hours.index(hour)) for hour in hours], axis=1)
    share = traced_share(network, network.nodes.index[source], hours)
    pairs = (ours[1], chlorine), (ours[0], age), (share, trace / 100)
    return [np.abs(own - theirs[:, columns])[:, wet] for own, theirs in pairs], result


def accuracy(folder, names):
    print_row("Network", "Hours", "Chlorine mean", "99th", "Age mean", "99th", "Share mean", "99th", "Mass error")
    for name in names or NETWORKS:
        with tempfile.TemporaryDirectory() as scratch:
            found, result = differences(prepared(folder / "networks" / f"{name}.inp", scratch))
        figures = [f"{figure:.2g}" for each in found for figure in (each.mean(), np.quantile(each, 0.99))]
        error = result.summary["mass_balance"]["relative_error"]
        print_row(name, round(result.summary["hours"]), *figures, f"{error:.0e}")


def settled_differences(path, days):
    """At each demand node, the relative age and the chlorine difference from EPANET's last four weeks; both times."""
    started = perf_counter()
    result = wq_trace.run(path, mode="settled", thmfp=100)
    ours_s = perf_counter() - started
    ours = result.nodes[(result.nodes.kind == "junction") & (result.nodes.demand_l_s > 0)]
    # EPANET gives report times only, and on Net1 their mean is up to 10% from the mean over all time.
    frames = [result.frames.read(position) for position in range(1, len(result.frames.hours))]
    our_age, our_chlorine, _ = np.mean(frames, axis=0)[:, ours.index]
    with Peer(path) as peer:
        columns, after_h = [peer.call("getnodeindex", node) - 1 for node in ours.node], 24 * (days - 28) + 1e-6
        chlorine = peer.run_for(24 * days).quality("chlorine", after_h=after_h)[1][:, columns].mean(axis=0)
        chemical_s = peer.quality_s
        age = peer.quality("age", 0.01, after_h=after_h)[1][:, columns].mean(axis=0)
    theirs_s = peer.hydraulics_s + chemical_s + peer.quality_s
    return np.abs(our_age / age - 1), np.abs(our_chlorine - chlorine), result, ours_s, theirs_s


def settled(folder, names):
    wq_trace.run(folder / "networks" / "Net1.inp", thmfp=100)
    print_row("Network", "Cycle h", "Sweeps", "Age in 5%", "Chlorine in 0.02", "Ours s", "EPANET s", "Ratio")
    for name in names or ("Net1", "L-Town", "C-Town", "Net6"):
        with tempfile.TemporaryDirectory() as scratch:
            path = prepared(folder / "networks" / f"{name}.inp", scratch, initial=0.5)
            age, chlorine, result, ours_s, theirs_s = settled_differences(path, LONG_RUN_DAYS)
        cycle, within = result.summary["cycle"], [f"{close.mean():.1%}" for close in (age <= 0.05, chlorine <= 0.02)]
        print_row(name, round(cycle["hours"]), cycle["passes"], *within, ours_s, theirs_s, ours_s / theirs_s)


def loop(_, __):
    """A pump drives water round short pipes. Once it settles, the age of what leaves is the volume over the demand."""
    text = (
        "[JUNCTIONS]\nA 0 0\nB 0 1\nC 0 0\n[RESERVOIRS]\nR 50\n"
        "[PUMPS]\nP B C HEAD H\n[CURVES]\nH 50 2\n[PIPES]\n"
        "RA R A 20 300 120\nAB A B 20 300 120\nCA C A 20 300 120\n[OPTIONS]\nUNITS LPS\n[TIMES]\nDURATION 96\n"
    )
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch) / "loop.inp"
        path.write_text(text)
        print_row("Step s", "Exact h", "Ours h", "EPANET h")
        for step_s in (300, 60, 5):
            result = wq_trace.run(path, mode="dynamic", quality_step=step_s)
            with Peer(path) as peer:
                theirs = peer.run_for(96, step_s).quality("age", after_h=96)[1][-1, 1]
            print_row(step_s, result.network.links.volume_m3.sum() / 3.6, result.nodes.age_h[1], theirs)


def idle(_, __):
    """A valve shuts at hour 48. The water then standing at B, beside a spur that never flows, ages an hour an hour."""
    text = (
        "[JUNCTIONS]\nA 0 0\nB 0 0\nSPUR 0 0\n[RESERVOIRS]\nR 50\nOUT 40\n[VALVES]\nV A B 300 FCV 10\n[PIPES]\n"
        "RA R A 1000 300 120\nBO B OUT 1000 300 120\nBS B SPUR 10 300 120 0 CLOSED\n"
        "[CONTROLS]\nLINK V CLOSED AT TIME 48\n[OPTIONS]\nUNITS LPS\n[TIMES]\nDURATION 52\n"
    )
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch) / "idle.inp"
        path.write_text(text)
        result = wq_trace.run(path, mode="dynamic")
        with Peer(path) as peer:
            theirs = peer.quality("age", after_h=52)[1][-1, 1]
    exact, ours = result.network.links.volume_m3[0] / 36 + 4, result.frames.read(52)[0, 1]
    print(f"Age at B four hours later: exact {exact:.2f} h, ours {ours:.2f}, EPANET {theirs:.2f}")


def fluoride_errors(folder):
    """RMSE against the measured fluoride, ours and EPANET's, each read between report times."""
    path = folder / "field" / "net2_fluoride" / "network.inp"
    lines = (line.split(";")[0].split() for line in path.with_name("samples.dat").read_text().splitlines())
    samples = []
    for *node, hour, value in filter(None, lines):
        samples.append((node[0] if node else samples[-1][0], float(hour), float(value)))
    ours = wq_trace.run(path, mode="dynamic").series.pivot(index="hour", columns="node", values="chlorine_mg_l")
    with Peer(path) as peer:
        hours, values = peer.quality(tolerance=0.01)
        theirs = dict(zip(peer.node_ids, values.T, strict=True))
    return [
        float(np.sqrt(np.mean([(np.interp(hour, hours, model[node]) - value) ** 2 for node, hour, value in samples])))
        for model in (ours, theirs)
    ]


def fluoride(folder, _):
    print("Net2 fluoride, RMSE in mg/L: ours {:.4f}, EPANET {:.4f}".format(*fluoride_errors(folder)))


def speed(folder, names):
    print_row("Network", "Our quality s", "EPANET s", "Ratio", "At 0.01 s", "Ratio", "Our command s", "EPANET in all s")
    for name in names or ("ky4", "Net6"):
        with tempfile.TemporaryDirectory() as scratch:
            path = prepared(folder / "networks" / f"{name}.inp", scratch, hours=168)
            ours_s = quality_time(wq_trace.read_network(path))
            command_s, _ = measure_command("run", path, "--mode", "dynamic", "--thmfp", 100, "--out", scratch)
            with Peer(path) as peer:
                runs = (("chlorine", 1e-4), ("chlorine", 0.01), ("age", 0.01))
                fine_s, coarse_s, age_s = (peer.quality(*run, after_h=168) and peer.quality_s for run in runs)
        strict_s, loose_s = 2 * fine_s + age_s, 2 * coarse_s + age_s
        print_row(
            name,
            ours_s,
            strict_s,
            ours_s / strict_s,
            loose_s,
            ours_s / loose_s,
            command_s,
            strict_s + peer.hydraulics_s,
        )


def quality_time(network):
    """With the hydraulics solved beforehand, so that none of our time hides behind it."""
    setup = QualitySetup(network, resolve_settings(None, {"mode": "dynamic", "thmfp": 100}))
    with Simulator(network, setup.settings) as simulator:
        periods = list(simulator.periods(network.times.duration))
    return best_time(lambda: DynamicRun(setup, network.times.duration).solve(periods, simulator.tank_capacity_m3))


def memory(folder, _):
    options = "--source-chlorine", 1, "--bulk", 0.5, "--wall", 0.1, "--thmfp", 100
    with tempfile.TemporaryDirectory() as scratch:
        command, cold = (
            ("run", folder / "networks" / "Net1.inp", *options, "--out", scratch),
            {"NUMBA_CACHE_DIR": scratch},
        )
        first_s, second_s = (measure_command(*command, env=os.environ | cold)[0] for _ in range(2))
        print(f"Net1, settled: {first_s:.1f} s the first time, with compiling, then {second_s:.1f} s")
        for days in (1, 7, 21):
            path = folder / "networks" / "Vitens_anonymised.inp"
            seconds, peak = measure_command(
                "run", path, *options, "--mode", "dynamic", "--hours", 24 * days, "--out", scratch
            )
            print(f"Vitens, {days} days: {seconds:.1f} s, {peak:.0f} MB")


def city(_, sides):
    """The default run of a synthetic city. In place of networks, it takes the numbers of nodes along a side."""
    print_row("Nodes", "Tanks", "Cycle h", "Seconds", "Of which hydraulics", "Processor s", "ms a node", "Peak MB")
    for side in map(int, sides or (100, 173, 316)):
        with tempfile.TemporaryDirectory() as scratch:
            path, before = Path(scratch) / "city.inp", os.times()
            path.write_text(city_text(side))
            seconds, peak = measure_command(
                "run", path, "--bulk", 0.5, "--wall", 0.1, "--source-chlorine", 1, "--out", scratch
            )
            summary = json.loads((Path(scratch) / "summary.json").read_text())
        cycle, processor_s = summary["cycle"], sum(os.times()[2:4]) - sum(before[2:4])
        assert cycle["converged"]
        size = side**2, len(cycle["tank_level_change_m"]), cycle["hours"]
        print_row(*size, seconds, summary["timing_s"]["hydraulics"], processor_s, 1000 * seconds / side**2, round(peak))


if __name__ == "__main__":
    for part in sys.argv[2:3] or ("accuracy", "loop", "idle", "settled", "fluoride", "speed", "memory", "city"):
        globals()[part](Path(sys.argv[1]), sys.argv[3:])
