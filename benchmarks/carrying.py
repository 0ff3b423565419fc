"""Carry an answer out in EPANET alone, and judge it: what the benchmarks and tests of advice share."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from peer import Peer
from tank_networks import tank_network

PUBLIC = (
    *("Net1", "Net2", "Net3", "C-Town", "BWSN_1", "Richmond_skeleton", "epanetjs_uk", "user_QGISRed_es"),
    *("user_Brazil_RedeSerea", "owa_example1_2comp", "owa_NET1emit", "Anytown"),
)
# No two of these are forms of one network.
WITH_TANKS_AND_PUMPS = (
    *("Net1", "Net3", "C-Town", "BWSN_1", "Richmond_skeleton", "epanetjs_uk", "user_Brazil_RedeSerea"),
    *("ky1", "ky4", "ky8"),
)
_SLACK_M, _SLACK_M_S, _EMPTY_M = 0.1, 0.02, 0.01
_END_S = 5  # EPANET takes a level that is one second away to be reached.


def networks(shared, folder, seeds=6, names=PUBLIC):
    """Names and paths: public networks with tanks, then seeded random ones, written out for 20 days."""
    for name in names:
        yield name, Path(shared) / "networks" / f"{name}.inp"
    for seed in range(seeds):
        path = Path(folder) / f"random-{seed}.inp"
        path.write_text(tank_network(seed, 20))
        yield path.stem, path


@dataclass
class Seen:
    """The worst at any hydraulic step."""

    taps: np.ndarray
    lowest_m: np.ndarray
    highest_m: np.ndarray
    fastest_m_s: np.ndarray  # NaN but for pipes
    reserve_m: np.ndarray  # per tank, above empty
    least_pump_flow: float  # in the file's units


def in_epanet(path, days=None, change=None, ends=True):
    """Over the file's period, at least a day, or for `days`. `change` may first alter the open `Peer`.

    The extremes come just before a pump switches, so each step is solved again as it `ends`.
    """
    with Peer(path) as peer:
        if change:
            change(peer)
        peer.run_for(24 * days if days else peer.call("gettimeparam", 0) / 3600 or 24)
        kinds = np.array([peer.call("getnodetype", node) for node in peer.nodes])
        types = np.array([peer.call("getlinktype", link) for link in peer.links])
        taps = np.array([kind == 0 and _draws(peer, node) for node, kind in zip(peer.nodes, kinds, strict=True)])
        tanks, floors = np.flatnonzero(kinds == 2), np.array(peer.call("getnodevalues", 0))
        empty = np.array([peer.call("getnodevalue", int(tank) + 1, 20) for tank in tanks])
        heads, speeds, pumped = [], [], [0.0]
        peer.call("openH")
        peer.call("initH", 0)
        for _ in _solved(peer, ends and len(tanks) > 0):
            heads.append(peer.call("getnodevalues", 10))
            speeds.append(peer.call("getlinkvalues", 9))
            pumped += [peer.call("getlinkvalue", int(link) + 1, 8) for link in np.flatnonzero(types == 2)]
        peer.call("closeH")
        above, metres = np.array(heads) - floors, peer.length_m
        fastest = np.where(types <= 1, np.abs(speeds).max(axis=0), np.nan) * metres
        lowest, highest = above.min(axis=0) * metres, above.max(axis=0) * metres
        return Seen(taps, lowest, highest, fastest, lowest[tanks] - empty * metres, min(pumped))


def _solved(peer, ends):
    """Stops at each solution. EPANET's own steps are kept, but that their last seconds may be a step of their own."""
    duration_s, step_s, pattern_s, start_s, report_s = (peer.call("gettimeparam", code) for code in (0, 1, 3, 4, 5))
    is_split = False
    while True:
        now_s = peer.call("runH")
        yield
        peer.call("settimeparam", 1, step_s)
        fixed_s = pattern_s - (now_s + start_s) % pattern_s, report_s - now_s % report_s, duration_s - now_s
        length_s = _END_S if is_split else min(peer.call("timetonextevent")[1], *fixed_s)
        splits = ends and length_s > 2 * _END_S
        if splits or is_split:
            peer.call("settimeparam", 1, length_s - _END_S * splits)
        if not (taken_s := peer.call("nextH")):
            return
        is_split = splits and taken_s == length_s - _END_S  # A rule may have ended it sooner.


def _draws(peer, node):
    return any(peer.call("getbasedemand", node, each + 1) > 0 for each in range(peer.call("getnumdemands", node)))


def broken(today, after, least_m=15.0, most_m=75.5, most_m_s=3.0):
    """The limits that `after` breaks, or breaks further than today, each with by how much."""
    taps = today.taps
    excess = {
        "least pressure": (np.minimum(least_m, today.lowest_m) - after.lowest_m)[taps].max() - _SLACK_M,
        "greatest pressure": (after.highest_m - np.maximum(most_m, today.highest_m))[taps].max() - _SLACK_M,
        "velocity": np.nanmax(after.fastest_m_s - np.maximum(most_m_s, today.fastest_m_s)) - _SLACK_M_S,
        "tanks emptied": ((after.reserve_m <= _EMPTY_M) & (today.reserve_m > _EMPTY_M)).sum(),
    }
    return {name: round(float(value), 2) for name, value in excess.items() if value > 0}


class Tally:
    """An answer recommends or passes something, a refusal says that nothing holds, and a failure is a wrong answer."""

    KINDS = ("answer", "refusal", "failure")

    def __init__(self):
        self.counts = defaultdict(Counter)

    def add(self, command, network, kind, detail=""):
        self.counts[command][kind] += 1
        print(f"| {command} | {network} | {kind} | {detail} |", flush=True)

    def show(self):
        for command, counts in self.counts.items():
            print(f"{command}: " + ", ".join(f"{counts[kind]} {kind}s" for kind in self.KINDS))
