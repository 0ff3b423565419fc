"""Calibration against EPANET. Usage: python benchmarks/fitting.py DATA_FOLDER [coverage|speed]"""

import json
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from measuring import best_time, measure_command, print_row
from peer import Peer

import wq_trace
from wq_trace.fitting.calibrating import problem_of
from wq_trace.fitting.campaigns import organise
from wq_trace.fitting.decay_models import group_model, plain_models
from wq_trace.fitting.predictor import Predictor
from wq_trace.fitting.solver import fit
from wq_trace.fitting.uncertainty import spread_of
from wq_trace.samples import read_pipe_groups, read_samples
from wq_trace.simulation.timing import Stopwatch

DISTRICT = Path(__file__).resolve().parents[1] / "data" / "district.inp"
TRUTH = {"bulk_per_day": 0.8, "wall_m_per_day": 0.15}
LOOP_RUNS = 81  # what a five-group fit of Bristol took with EPANET inside the optimiser
COMMANDS = {
    "Five groups, no cross-validation": ("--model", "groups", "--group-by", "group", "--folds", 0),
    "The default": (),
}


def epanet_campaign(scratch, sites=20, step_s=60):
    """The synthetic district with its rates left out, and EPANET's chlorine at some sites every four hours of day 3."""
    path = Path(scratch) / "district.inp"
    with Peer(DISTRICT) as peer:
        peer.set_chlorine(1.0, 0.0, 0.0).run_for(72, 300).save(path)
        peer.set_chlorine(1.0, *TRUTH.values()).run_for(72, step_s)
        hours, chlorine = peer.quality(after_h=49)
        table = pd.DataFrame(chlorine, hours, peer.node_ids).iloc[::4, 2 :: 80 // sites].iloc[:, :sites]
    return path, table.rename_axis(index="hour", columns="node").stack().rename("chlorine_mg_l").reset_index()


def prepared_problem(network, samples, **settings):
    survey = organise(network, wq_trace.Settings(**settings), [read_samples(samples, network).table], {}, "auto")
    return problem_of(Predictor(network, survey, Stopwatch()), survey.settings)


def covered_share(model, site_noise, trials=200):
    """For each parameter: its mean estimate, and how often its 95% interval holds the truth."""
    with tempfile.TemporaryDirectory() as scratch:
        path, clean = epanet_campaign(scratch)
        network = wq_trace.read_network(path)
    problem, found = prepared_problem(network, clean, bulk_per_day=TRUTH["bulk_per_day"]), []
    exact = problem.observed.copy()
    for seed in range(trials):
        rng = np.random.default_rng(seed)
        offsets = rng.normal(0, site_noise, problem.site.max() + 1)[problem.site]
        problem = replace(problem, observed=exact + offsets + rng.normal(0, 0.02, len(exact)))
        found.append(
            spread_of(fit(problem, plain_models(network)[model], start=dict.fromkeys(TRUTH, 0.3))).parameters()
        )
    return {
        name: (
            float(np.mean([each[name]["value"] for each in found])),
            float(np.mean([each[name]["lower"] <= TRUTH[name] <= each[name]["upper"] for each in found])),
        )
        for name in found[0]
    }


def coverage(_):
    print_row("Model", "Noise shared by a site", "Parameter", "Truth", "Mean estimate", "Covered")
    for model in ("wall", "bulk-wall"):
        for site_noise in (0.0, 0.03):
            for name, (mean, share) in covered_share(model, site_noise).items():
                print_row(model, site_noise, name, TRUTH[name], mean, f"{share:.1%}")


def speed(folder):
    path, samples, pipes = (folder / "field" / "bristol" / name for name in ("network.inp", "samples.csv", "pipes.csv"))
    network = wq_trace.read_network(path)
    problem, model = prepared_problem(network, samples), group_model(read_pipe_groups(pipes, network, "group")[0])
    values = dict.fromkeys((each.name for each in model.parameters), 0.05)
    ours_s = best_time(lambda: problem.predict(model.settings(problem.base, values)), 10)
    with Peer(path) as peer:
        for link in peer.links:
            if peer.call("getlinktype", link) <= 1:
                peer.call("setlinkvalue", link, 7, -0.05)
        # Its hydraulics is solved once and its results are not even read: the loop at its quickest.
        theirs_s = min(peer.quality(tolerance=0.01, after_h=168) and peer.quality_s for _ in range(3))
    print(f"One trial: ours {1000 * ours_s:.1f} ms, EPANET {1000 * theirs_s:.0f} ms: {theirs_s / ours_s:.0f}x")
    loop_s = LOOP_RUNS * theirs_s + peer.hydraulics_s
    print_row("Whole command", "Seconds", f"{LOOP_RUNS} EPANET runs, s", "Times faster", "RMSE", "Trials")
    for name, options in COMMANDS.items():
        with tempfile.TemporaryDirectory() as scratch:
            arguments = "calibrate", path, samples, "--pipes", pipes, *options, "--out", scratch
            command_s = min(measure_command(*arguments)[0] for _ in range(3))
            found = json.loads((Path(scratch) / "fit.json").read_text(encoding="utf-8"))
        print_row(name, command_s, loop_s, loop_s / command_s, found["rmse"], found["evaluations"])


if __name__ == "__main__":
    for part in sys.argv[2:] or ("coverage", "speed"):
        globals()[part](Path(sys.argv[1]))
