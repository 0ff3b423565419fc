"""Two reactants and yields against EPANET-MSX: accuracy, speed and the mass balance.

    python benchmarks/msx.py NETWORK.inp...

Both start from chlorine-free pipes and use the same step. MSX has global state and prints, so it gets its own process.
"""

import subprocess
import sys
import tempfile
from pathlib import Path
from time import process_time

import numpy as np
from measuring import print_row
from peer import Peer

LAW = {"fast_l_mg_h": 0.3, "slow_l_mg_h": 0.01, "fast_mg_l": 0.4, "slow_mg_l": 2.5}
YIELDS = {"thm_yield_ug_mg": 40.0, "haa5_yield_ug_mg": 21.0}
SOURCE_MG_L, HOURS, STEP_S = 1.5, 72, 300
COLUMNS = {"CL": "chlorine_mg_l", "THM": "thm_ug_l", "HAA": "haa5_ug_l"}
MODEL = """[OPTIONS]
RATE_UNITS HR
SOLVER RK5
TIMESTEP {step_s}
RTOL 0.001
ATOL 0.0001
[SPECIES]
BULK CL MG
BULK THM UG
BULK HAA UG
BULK F MG
BULK S MG
[TERMS]
FAST {fast_l_mg_h}*CL*F
SLOW {slow_l_mg_h}*CL*S
[PIPES]
{rates}
[TANKS]
{rates}
[QUALITY]
GLOBAL F {fast_mg_l}
GLOBAL S {slow_mg_l}
{sources}
"""
RATES = """RATE CL -FAST-SLOW
RATE THM {thm_yield_ug_mg}*(FAST+SLOW)
RATE HAA {haa5_yield_ug_mg}*(FAST+SLOW)
RATE F -FAST
RATE S -SLOW"""


def run_msx(hours):
    """In the folder that `compare` prepared. The time leaves out fetching the values."""
    from epanet_plus import EPyT

    started = process_time()
    model = EPyT("network.inp", use_project=False)
    model.load_msx_file("model.msx")
    model.MSXsolveH()
    hydraulics_s = process_time() - started
    model.MSXinit(0)
    nodes, frames, left, fetching_s = range(1, model.getcount(0) + 1), [], 1, 0.0
    while left > 0:
        now, left = model.MSXstep()
        if now % 3600 == 0 and now > (hours - 24) * 3600:
            before = process_time()
            frames.append([[model.MSXgetqual(0, node, species) for node in nodes] for species in (1, 2, 3)])
            fetching_s += process_time() - before
    seconds = process_time() - started - fetching_s
    np.savez("msx.npz", frames=frames, seconds=seconds, hydraulics_s=hydraulics_s)


def compare(path, hours=HOURS, step_s=STEP_S, repeats=3):
    """The gaps [quantity, hour, demand node] over the last day, both CPU times, and the mass balance's error."""
    import wq_trace

    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        with Peer(path) as peer:
            peer.give_check_valves_volume().set_chlorine(SOURCE_MG_L, 0, 0).run_for(hours, step_s)
            peer.call("settimeparam", 5, 3600)
            peer.save(folder / "network.inp")
            ids = peer.node_ids
            reservoirs = [ids[node - 1] for node in peer.nodes if peer.call("getnodetype", node) == 1]
        sources = "\n".join(f"NODE {node} CL {SOURCE_MG_L}" for node in reservoirs)
        text = MODEL.format(step_s=step_s, rates=RATES.format(**YIELDS), sources=sources, **LAW)
        (folder / "model.msx").write_text(text)
        command = [sys.executable, Path(__file__).resolve(), "--msx", str(hours)]
        subprocess.run(command, cwd=folder, check=True, stdout=subprocess.DEVNULL)
        theirs, times = dict(np.load(folder / "msx.npz")), []
        for _ in range(repeats):
            started = process_time()
            result = wq_trace.run(folder / "network.inp", hours=hours, quality_step=step_s, **LAW, **YIELDS)
            times.append(process_time() - started)
    series, nodes = result.series, result.nodes
    series, drawn = series[series.hour > hours - 24], nodes.node[(nodes.kind == "junction") & (nodes.demand_l_s > 0)]
    ours = np.array([series.pivot(index="hour", columns="node", values=each)[drawn] for each in COLUMNS.values()])
    gaps = ours - theirs["frames"].transpose(1, 0, 2)[:, :, [ids.index(node) for node in drawn]]
    return gaps, min(times), float(theirs["seconds"]), result.summary["mass_balance"]["relative_error"]


def main(paths):
    heads = ["Daily means within 0.01 mg/L and 1 µg/L", "Hourly values within them", "Largest gap in a mean, mg/L"]
    print_row("Network", *heads, "µg/L", "CPU s", "MSX CPU s", "Times faster", "Mass error")
    for path in paths:
        gaps, ours_s, theirs_s, error = compare(path)
        means, allowed = np.abs(gaps.mean(axis=1)), np.array([[0.01], [1], [1]])
        within = (means <= allowed).all(axis=0).mean(), (np.abs(gaps) <= allowed[..., None]).all(axis=0).mean()
        figures = means[0].max(), means[1:].max(), ours_s, theirs_s, theirs_s / ours_s, error
        print_row(Path(path).stem, *(f"{each:.1%}" for each in within), *figures)


if __name__ == "__main__":
    if sys.argv[1] == "--msx":
        run_msx(int(sys.argv[2]))
    else:
        main(sys.argv[1:])
