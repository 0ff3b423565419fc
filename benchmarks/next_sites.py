"""How fits to chosen sites predict all the sampled sites of each field campaign, against fits to random sites.

Usage: python benchmarks/next_sites.py DATA_FOLDER

The choice sees the sites' ids and no measured value. Each fit is the best point of a grid of bulk and wall rates, run
once in the campaign's own mode, so that a thousand random choices cost nothing more.
"""

import sys
from itertools import product
from pathlib import Path

import numpy as np

import wq_trace
from wq_trace.advice.next_sites.spread import spread_sites, waters_of
from wq_trace.answers.baseline import Baseline
from wq_trace.fitting.campaigns import organise
from wq_trace.fitting.predictor import Predictor
from wq_trace.samples import SampleOptions, read_samples
from wq_trace.simulation.timing import Stopwatch

DRAWS, SHARES_OF_SITES = 1000, (0.2, 0.3, 0.4, 0.5)
BULK, WALL = (0, 0.25, 0.5, 1, 2), (0, *np.geomspace(0.005, 2, 22))


def squared_errors(network, path):
    """The sites, and the mean squared error by [point of the grid, site]."""
    survey = organise(network, wq_trace.Settings(), [read_samples(path, network, SampleOptions()).table], {}, "file")
    predictor = Predictor(network, survey, Stopwatch("hydraulics"))
    samples, errors = predictor.samples, []
    for bulk, wall in product(BULK, WALL):
        trial = survey.settings.model_copy(update={"bulk_per_day": bulk, "wall_m_per_day": float(wall)})
        errors.append(((predictor.chlorine(trial) - samples.chlorine_mg_l) ** 2).groupby(samples.node).mean())
    return errors[0].index.to_numpy(), np.array(errors)


def designs(network, sites, counts):
    """Each design's sites, for each count."""
    settings = wq_trace.Settings(mode="steady", source_chlorine_mg_l=1)
    for goal in ("map", "spread", "compliance"):
        options = {"goal": goal, "reachable": sites.tolist(), "study": settings}
        yield (
            goal,
            [wq_trace.next_sites(network, count=count, **options).tables["field_sheet"].node for count in counts],
        )
    baseline, ids = Baseline(network, settings), np.array(network.nodes.ids)
    waters, at = waters_of(baseline), np.array([network.nodes.index[site] for site in sites])
    for traits in (("age",), ("age", "source"), ("age", "pipes")):
        taps = np.flatnonzero(baseline.served)
        yield " and ".join(traits), [ids[spread_sites(waters, taps, at, at[:0], count, traits)] for count in counts]


def judge(folder):
    network, random = wq_trace.read_network(folder / "network.inp"), np.random.default_rng(0)
    sites, errors = squared_errors(network, folder / "samples.csv")
    counts = sorted({max(2, round(share * len(sites))) for share in SHARES_OF_SITES})

    def error(chosen):
        """Over all the sites, so that a design gains nothing by taking the hard ones out of the test."""
        return errors[errors[:, np.isin(sites, chosen)].sum(axis=1).argmin()].mean() ** 0.5

    chance = np.array([[error(random.choice(sites, count, replace=False)) for _ in range(DRAWS)] for count in counts])
    known = f"RMSE {chance.mean():.3f} at random, {error(sites):.3f} from all"
    print(f"{folder.name}: {counts} of {len(sites)} sites. {known}")
    for name, plans in designs(network, sites, counts):
        own = np.array([error(plan) for plan in plans])[:, None]
        beaten = np.mean((chance > own) + 0.5 * (chance == own))
        print(f"  {name}: RMSE {own.mean():.3f}, better than {beaten:.0%} of random choices", flush=True)


if __name__ == "__main__":
    for campaign in ("oberlin", "fairfield", "bristol"):
        judge(Path(sys.argv[1]) / "field" / campaign)
