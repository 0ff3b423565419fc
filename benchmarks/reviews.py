"""How well a review expects later rounds, and how many planted faults it finds.

python benchmarks/reviews.py faults [CAMPAIGNS]
python benchmarks/reviews.py bristol FOLDER [STUDY]    # without a study, calibrates on the weeks before 2023
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from measuring import print_row

import wq_trace
from wq_trace.examples import example_folder

LATER = "2023"
NOISE_MG_L, ROUNDS, SITES, FAULT_CHANCE = 0.03, 24, 15, 0.25
SIZES_MG_L = [0.001, 0.05, 0.1, 0.2, np.inf]


def bristol(folder, study=None):
    network, sites = folder / "network.inp", folder / "sites.csv"
    if study is None:
        history = pd.read_csv(folder / "history.csv")
        with tempfile.TemporaryDirectory() as scratch:
            history[history.Timestamp < LATER].to_csv(earlier := Path(scratch) / "earlier.csv", index=False)
            study = wq_trace.calibrate(network, earlier, sites=sites, pipes=folder / "pipes.csv").study
    rounds = wq_trace.review(network, folder / "history.csv", sites=sites, study=study).rounds
    inlets = rounds[rounds.inlet].groupby("round")["observed"].mean()
    taps = rounds[~rounds.inlet].assign(inlets=lambda rows: rows["round"].map(inlets))
    ratio = (taps.observed / taps.inlets).groupby(taps.site)
    guesses = {
        "The review": taps.expected,
        "The model alone": taps.modelled,
        "Mean ratio to the inlets so far": taps.inlets * ratio.transform(lambda own: own.expanding().mean().shift()),
        "Median ratio so far": taps.inlets * ratio.transform(lambda own: own.expanding().median().shift()),
        "The site's last value": taps.groupby("site")["observed"].shift(),
    }
    later = (taps.start >= LATER) & pd.DataFrame(guesses).notna().all(axis=1)
    print(f"{later.sum()} site means in {taps['round'][later].nunique()} weeks")
    for name, guess in guesses.items():
        print_row(name, float(np.sqrt(((guess - taps.observed)[later] ** 2).mean())))
    print_row("Inside the 95% interval", f"{1 - taps.surprising[later].mean():.1%}")
    print_row("Its mean width", float((taps.upper - taps.lower)[later].mean()))


def campaign(network, seed, rounds=ROUNDS):
    """Monthly samples, with what a fault took from each. Every pipe has a wall rate that the review does not know."""
    rng, pipes = np.random.default_rng(seed), network.links.ids
    walls = dict(zip(pipes, 0.1 * rng.lognormal(0, 0.5, len(pipes)), strict=True))
    sites, tables, faults = (
        rng.choice([each for each in network.nodes.ids if each != "Works"], SITES, replace=False),
        [],
        {},
    )

    def chlorine(walls, **conditions):
        groups = {pipe: {"pipes": [pipe], "wall_m_per_day": wall} for pipe, wall in walls.items()}
        result = wq_trace.run(network, mode="steady", bulk=0.6, theta=1.06, groups=groups, **conditions)
        return result.nodes.set_index("node").chlorine_mg_l[["Works", *sites]]

    for month, day in enumerate(pd.date_range("2023-01-01", periods=rounds, freq="MS").strftime("%Y-%m-%d")):
        conditions = {"source_chlorine": rng.uniform(0.8, 1.2), "temperature": 15 - 9 * np.cos(month * np.pi / 6)}
        true = sound = chlorine(walls, **conditions)
        if month >= 6 and rng.random() < FAULT_CHANCE:
            while (sound - true).max() < SIZES_MG_L[1]:
                faults[day] = rng.choice(pipes)
                true = chlorine(walls | {faults[day]: rng.uniform(1, 10)}, **conditions)
        noise = rng.normal(0, NOISE_MG_L, len(true)) * np.where(true.index == "Works", 0.3, 1)
        columns = {"date": day, "chlorine_mg_l": (true + noise).clip(lower=0.01).round(2), "drop": sound - true}
        tables.append(pd.DataFrame(columns).assign(temperature_c=round(conditions["temperature"], 1)).reset_index())
    return pd.concat(tables, ignore_index=True), faults


def reviewed(network, samples):
    return wq_trace.review(network, samples.drop(columns="drop"), mode="steady", bulk=0.5, wall=0.12, theta=1.05)


def planted_faults(campaigns):
    network, tables, routes = wq_trace.read_network(example_folder() / "district.inp"), [], []
    for seed in range(campaigns):
        samples, faults = campaign(network, seed)
        rounds = reviewed(network, samples).rounds.query("not inlet")
        tables.append(rounds.merge(samples, left_on=["start", "node"], right_on=["date", "node"]).assign(seed=seed))
        for day, pipe in faults.items():
            if (samples[samples.date == day]["drop"] >= 0.1).sum() > 1:
                named = reviewed(network, samples[samples.date <= day]).summary["shared_routes"]
                routes.append((bool(named), any(pipe in each["links"] for each in named)))
    rows = pd.concat(tables)
    rows["found"], rows["size"] = rows.surprising & (rows.observed < rows.expected), pd.cut(rows["drop"], SIZES_MG_L)
    by_round = rows.assign(hit=rows.found & (rows["drop"] > SIZES_MG_L[0])).groupby(["seed", "start"])
    faulty = by_round.agg(drop=("drop", "max"), hit=("hit", "any"), strong=("strong", "any"))
    print_row("Largest drop at a site, mg/L", "Faults", "Found")
    for size, own in faulty.groupby(pd.cut(faulty["drop"], SIZES_MG_L[1:]), observed=True):
        print_row(str(size), len(own), f"{own.hit.mean():.0%}")
    sound, quiet = rows[rows["drop"] < SIZES_MG_L[0]], faulty[faulty["drop"] == 0]
    print(
        f"False alarms in {len(sound)} sound results: {sound.surprising.mean():.1%}, strong {sound.strong.mean():.2%}"
    )
    print(f"Sound rounds with a strong alarm: {quiet.strong.mean():.1%} of {len(quiet)}")
    named, right = np.sum(routes, axis=0)
    print(f"Faults that took 0.1 mg/L from two sites: {len(routes)}; a route named {named}, holding the pipe {right}")


if __name__ == "__main__":
    if sys.argv[1] == "bristol":
        bristol(Path(sys.argv[2]), *sys.argv[3:])
    else:
        planted_faults(int(sys.argv[2]) if sys.argv[2:] else 20)
