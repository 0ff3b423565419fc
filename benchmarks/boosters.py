"""Rank every single-booster site of C-Town. Usage: python benchmarks/boosters.py DATA_FOLDER"""

import sys
import tempfile
from pathlib import Path
from time import perf_counter

import numpy as np
from dynamic import prepared
from peer import Peer

import wq_trace
from wq_trace.advice.boosters.plan import rank_sites
from wq_trace.answers.baseline import Baseline

MINIMUM, SETPOINT, SITES_TIMED = 0.4, 1.0, 6

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        path = prepared(Path(sys.argv[1]) / "networks" / "C-Town.inp", scratch, hours=24 * 14)
        rank_sites(Baseline(wq_trace.read_network(path), wq_trace.Settings(mode="steady")), 1, 1)
        started = perf_counter()
        baseline = Baseline(wq_trace.read_network(path), wq_trace.Settings())
        _, search, ranked = rank_sites(baseline, MINIMUM, SETPOINT, every_site=True)
        ours_s, ids, times = perf_counter() - started, baseline.network.nodes.ids, []
        with Peer(path) as peer:  # Its hydraulics is solved once, and it has one week to warm up.
            columns = [peer.call("getnodeindex", node) - 1 for node in ids]
            for site in [ranked[rank] for rank in np.geomspace(1, len(ranked), SITES_TIMED).astype(int) - 1]:
                peer.call("setnodevalue", columns[site] + 1, 5, SETPOINT)
                peer.call("setnodevalue", columns[site] + 1, 7, 2.0)
                lowest = peer.quality(tolerance=0.01, after_h=24 * 7)[1].min(axis=0)[columns]
                peer.call("setnodevalue", columns[site] + 1, 5, 0.0)
                times.append(peer.quality_s)
                print(
                    f"{ids[site]}: covers {search.coverage[(site,)]:.1%}; by EPANET "
                    f"{baseline.coverage(lowest, MINIMUM):.1%}"
                )
    theirs_s = len(ranked) * np.mean(times)
    print(
        f"{len(ranked)} sites: ours {ours_s:.1f} s in all; EPANET {np.mean(times):.2f} s a site: "
        f"{theirs_s / ours_s:.0f}x"
    )
