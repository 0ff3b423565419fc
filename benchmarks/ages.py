"""Why ages differ from EPANET's, and which program is right.

Usage: python benchmarks/ages.py DATA_FOLDER [cases|causes] [NETWORK...]
"""

import math
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
from dynamic import prepared
from measuring import print_row
from peer import Peer

import wq_trace

TOLERANCE_H = 1e-4
# EPANET's flows file: its threshold in the file's unit, the status of an open link, and the header's length.
_STAGNANT_CFS, _OPEN, _HEADER_BYTES = 0.005 / 448.831, 3, 32


class Case(NamedTuple):
    """A synthetic network, and the exact age at its node B when the run ends."""

    text: str
    hours: float
    exact_h: float
    step_s: int = 10


def pipe(ends, hours, flow_l_s=10, diameter_mm=300):
    """A pipe that the flow crosses in `hours`."""
    length_m = hours * 3.6 * flow_l_s / (math.pi / 4 * (diameter_mm / 1000) ** 2)
    return f"[PIPES]\n{ends.replace(' ', '')} {ends} {length_m} {diameter_mm} 120\n"


def reversal(pause_h):
    """Water passes B into a pipe, rests, and comes back. What returns after an hour went in an hour before the rest."""
    text = "[JUNCTIONS]\nB 0 0\nC 0 10 TURN\n[RESERVOIRS]\nR 50\n[VALVES]\nV R B 300 TCV 1\n"
    pattern = f"[PATTERNS]\nTURN {'1 ' * 8}{'0 ' * pause_h}-1 -1\n"
    return Case(text + pipe("B C", 4) + pattern, 8 + pause_h + 1, 1 + pause_h + 1)


def trickle(ends):
    """A tap at B draws 0.2 mL/s from a main, through a service pipe that is drawn between `ends`."""
    text = "[JUNCTIONS]\nA 0 10\nB 0 0.0002\n[RESERVOIRS]\nR 50\n"
    return Case(text + pipe("R A", 2, 10.0002) + pipe(ends, 5, 0.0002, 20), 24, 2 + 5)


def standing():
    """The main to B is shut for the last 4 hours. A spur at B has never flowed, so its water is as old as the run."""
    text = "[JUNCTIONS]\nB 0 0\nC 0 0\nD 0 0\nS 0 0\n[RESERVOIRS]\nR 50\nOUT 40\n[VALVES]\nV C D 300 FCV 10\n"
    shut = "[STATUS]\nBS CLOSED\n[CONTROLS]\nLINK RB CLOSED AT TIME 20\n"
    return Case(text + pipe("R B", 2) + pipe("B C", 1) + pipe("D OUT", 1) + pipe("B S", 1) + shut, 24, 2 + 4)


def slow_pipe(hours):
    """A pipe takes 100 hours to cross and rests from hour 20 to 30. At hour 130 the age at B falls by those 10."""
    text = "[JUNCTIONS]\nB 0 10 REST\n[RESERVOIRS]\nR 50\n"
    rest = f"[PATTERNS]\nREST 1 1 0 {'1 ' * 20}\n[TIMES]\nPATTERN TIMESTEP 10\n"
    return Case(text + pipe("R B", 100) + rest, hours, min(hours, 110) if hours <= 130 else 100, 60)


CASES = {
    "Flow reverses at once": reversal(0),
    "Flow reverses after a rest": reversal(1),
    "Trickle, as the pipe is drawn": trickle("A B"),
    "Trickle, against the drawing": trickle("B A"),
    "Standing water beside a shut spur": standing(),
    "Slow pipe, 5 minutes before a front": slow_pipe(130 - 5 / 60),
    "Slow pipe, an hour after it": slow_pipe(131),
}


def write(case, folder):
    path = Path(folder) / "case.inp"
    times = f"DURATION {round(case.hours * 60)} MIN\nQUALITY TIMESTEP {case.step_s} SEC\nREPORT TIMESTEP 0:05\n"
    path.write_text(f"{case.text}[OPTIONS]\nUNITS LPS\nACCURACY 0.00001\n[TIMES]\n{times}")
    return path


class SteeredPeer(Peer):
    """EPANET, unchanged, on a copy of its own flows file that keeps it clear of its faults."""

    def __init__(self, path, turn_pipes=False, drop_trickles=False):
        super().__init__(path)
        self._turn_pipes, self._drop_trickles, self._is_over = turn_pipes, drop_trickles, False

    def call(self, name, *arguments):
        answer = super().call(name, *arguments)
        if name == "runQ":
            self._is_over = answer >= super().call("gettimeparam", 0)
        elif name == "nextQ" and not answer and not self._is_over:  # A period of no length.
            self.call("runQ")
            return self.call("nextQ")
        return answer

    def _solve_hydraulics(self):
        super()._solve_hydraulics()
        path = Path(self._scratch.name) / "flows.hyd"
        self.call("savehydfile", str(path))
        nodes, links = len(self.nodes), len(self.links)
        record = np.dtype(
            [("start_s", "i4"), ("demand", "f4", nodes), ("head", "f4", nodes)]
            + [(name, "f4", links) for name in ("flow", "status", "setting")]
            + [("seconds", "i4")]
        )
        saved = path.read_bytes()
        periods = np.frombuffer(saved, record, (len(saved) - _HEADER_BYTES) // record.itemsize, _HEADER_BYTES).copy()
        still = np.abs(periods["flow"]) < _STAGNANT_CFS
        if self._drop_trickles:
            periods["flow"][still] = 0
        if self._turn_pipes:
            periods = _with_turns(periods, still)
        path.write_bytes(saved[:_HEADER_BYTES] + periods.tobytes())
        self.call("usehydfile", str(path))


def _with_turns(periods, still):
    """EPANET takes a still pipe to point as it is drawn, but turns its water only when the flow changes sign at once.

    So between periods, each link that is still on either side flows as it is drawn, for no time.
    """
    periods = np.repeat(periods, 2)[1:]
    turns, either = periods[1::2], still[:-1] | still[1:]
    turns["flow"][either], turns["status"][either], turns["seconds"] = 1, _OPEN, 0
    return periods


def our_ages(path):
    """Ages at B by the hour."""
    series = wq_trace.run(path, mode="dynamic").series
    return series[series.node == "B"].set_index("hour").age_h


def epanet_age(path, **steering):
    with SteeredPeer(path, **steering) as peer:
        return peer.quality("age", TOLERANCE_H)[1][-1, peer.node_ids.index("B")]


def cases(_, __):
    print_row("Case", "Exact h", "Ours h", "EPANET h")
    for name, case in CASES.items():
        with tempfile.TemporaryDirectory() as scratch:
            path = write(case, scratch)
            print_row(name, *(f"{age:.2f}" for age in (case.exact_h, our_ages(path).iloc[-1], epanet_age(path))))


def causes(folder, names):
    """Take each cause away in turn. Standing water cannot be steered, so its node is left out."""
    print_row("Network", "Taken away", "Age mean", "99th", "Largest", "At", "Hour")
    for name in names or ("L-Town", "Net6"):
        with tempfile.TemporaryDirectory() as scratch:
            path = prepared(folder / "networks" / f"{name}.inp", scratch)
            result = wq_trace.run(path, mode="dynamic")
            wet = result.nodes[result.nodes.status == "ok"]
            for cause, *steering in (("nothing",), ("reversals", True), ("and trickles", True, True)):
                with SteeredPeer(path, *steering) as peer:
                    hours, theirs = peer.quality("age", TOLERANCE_H, after_h=1e-6)
                    theirs = theirs[:, [peer.call("getnodeindex", node) - 1 for node in wet.node]]
                ours = np.stack([result.frames.read(result.frames.hours.index(hour))[0, wet.index] for hour in hours])
                gap = np.abs(ours - theirs)
                _print_gap(name, cause, gap, hours, wet.node)
            gap[:, gap.mean(axis=0).argmax()] = 0
            _print_gap(name, "and the worst node", gap, hours, wet.node)


def _print_gap(name, cause, gap, hours, nodes):
    hour, node = np.unravel_index(gap.argmax(), gap.shape)
    figures = (f"{figure:.2g}" for figure in (gap.mean(), np.quantile(gap, 0.99), gap.max()))
    print_row(name, cause, *figures, nodes.iloc[node], float(hours[hour]))


if __name__ == "__main__":
    for part in sys.argv[2:3] or ("cases", "causes"):
        globals()[part](Path(sys.argv[1]), sys.argv[3:])
