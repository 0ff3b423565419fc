"""Carry out the advised dose, boosters and flush in EPANET, for six weeks, and check what each answer claims.

Usage: python benchmarks/carried_out_advice.py DATA_FOLDER [NETWORK...] [dose] [boosters] [flush]

An answer fails if, in the last two weeks, the lowest chlorine at any tap is more than 0.01 mg/L from the claim, a tap
that it calls covered is more than that below the minimum, or a flush breaks a hydraulic limit at any time. A dose or
boosters also fail if they leave out a tap that has the minimum today.
"""

import math
import sys
import tempfile
from pathlib import Path

import numpy as np
from carrying import PUBLIC, Tally, broken, in_epanet, networks
from peer import Peer

import wq_trace
from wq_trace.errors import WqTraceError

SOURCE, BULK, WALL, MINIMUM, CLOSE = 0.6, 0.5, 0.1, 0.3, 0.01
DAYS, JUDGED_DAYS, DAY_S = 42, 14, 86_400
LEFT_OUT = ("ky4", "user_Brazil_RedeSerea")  # too slow; EPANET cannot solve it for so long
_TIMER, _SETPOINT = 2, 2


def prepared(path, folder):
    """With the same chemistry for both programs, and the file's timed controls written out for all the days."""
    with Peer(path) as peer:
        peer.set_chlorine(SOURCE, BULK, WALL, initial=SOURCE / 2).give_check_valves_volume()
        peer.call("settimeparam", 2, 300)
        own = peer.save(Path(folder) / "own.inp")
        timed = [peer.call("getcontrol", each + 1) for each in range(peer.call("getcount", 5))]
        timed = [each for each in timed if each[0] == _TIMER]
        span_s = DAY_S * math.ceil(max([1, peer.call("gettimeparam", 0), *(each[4] for each in timed)]) / DAY_S)
        for start_s in range(span_s, DAYS * DAY_S, span_s):
            for *control, time_s in timed:
                peer.call("addcontrol", *control, start_s + time_s)
        return own, peer.save(Path(folder) / "long.inp")


def lowest_in_epanet(path, change, step_s, judged_days=JUDGED_DAYS):
    """By node id, at every quality step."""
    with Peer(path) as peer:
        change(peer)
        peer.run_for(24 * DAYS, step_s).call("setoption", 2, 5e-4)
        peer._solve_hydraulics()
        peer.call("openQ")
        peer.call("initQ", 0)
        lowest = np.inf
        while True:
            if peer.call("runQ") >= (DAYS - judged_days) * DAY_S:
                lowest = np.minimum(lowest, peer.call("getnodevalues", 12))
            if peer.call("stepQ") <= 0:
                peer.call("closeQ")
                return dict(zip(peer.node_ids, lowest, strict=True))


def summary_of(answer):
    """EPANET takes the answer's own step, as a longer one would smooth away the dips that it allows for."""
    return answer.summary | {"step_s": answer.settings.quality_step_s or 300}


def dose(path, _):
    summary = summary_of(wq_trace.dose(path, minimum=MINIMUM, coverage=0.9))

    def change(peer):
        for name, value in summary["source_chlorine_mg_l"].items():
            for code in (4, 5):
                peer.call("setnodevalue", peer.call("getnodeindex", name), code, value)

    return summary, change if summary["coverage"] else None, summary["nodes_left_out"]


def boosters(path, _):
    summary = summary_of(wq_trace.boosters(path, minimum=MINIMUM, count=2))

    def change(peer):
        for row in summary["boosters"]:
            for code, value in ((5, row["setpoint_mg_l"]), (7, _SETPOINT)):
                peer.call("setnodevalue", peer.call("getnodeindex", row["node"]), code, value)

    return summary, change if summary["boosters"] else None, summary["nodes_left_out"]


def flush(path, taps):
    """Among the two lowest taps, to keep this short."""
    given = {"minimum": MINIMUM, "workers": 1}
    summary = summary_of(wq_trace.flush(path, candidates=taps[:2], **given))
    if not summary["best"]:
        return summary, None, []
    table = wq_trace.what_if(path, [summary["scenario"]], quality_step=summary["step_s"], workers=1).tables[
        "differences"
    ]

    def change(peer):
        l_s_a_unit = (28.317, 0.06309, 43.813, 52.617, 14.276, 1, 1 / 60, 11.574, 1 / 3.6, 1 / 86.4, 1000)
        flow = summary["flow_l_s"] / l_s_a_unit[peer.call("getflowunits")] / peer.call("getoption", 4)
        peer.call("addpattern", "flush-constant")
        peer.call("adddemand", peer.call("getnodeindex", summary["best"]), flow, "flush-constant", "")

    return summary, change, table.node[~(table.chlorine_mg_l >= MINIMUM - 1e-6)].tolist()


def judge(tally, name, own, long, questions=(dose, boosters, flush)):
    nodes = wq_trace.run(own).nodes
    nodes = nodes[(nodes.kind == "junction") & (nodes.demand_l_s > 0)]
    today = nodes.set_index("node")["chlorine_min_mg_l" if "chlorine_min_mg_l" in nodes else "chlorine_mg_l"]
    taps = today.sort_values().index.tolist()
    for advise in questions:
        try:
            summary, change, left_out = advise(own, taps)
        except WqTraceError as error:
            summary, change = {"headline": error.notice.message}, None
        if change is None:
            tally.add(advise.__name__, name, "refusal", summary["headline"])
            continue
        lowest = lowest_in_epanet(long, change, summary["step_s"])
        (claimed,) = (row["advised"] for row in summary["confirmation"]["criteria"] if "Least chl" in row["criterion"])
        off = claimed - min(lowest[tap] for tap in taps)
        short = max([0, *(MINIMUM - lowest[tap] for tap in set(taps) - set(left_out))])
        limits = broken(in_epanet(long, DAYS), in_epanet(long, DAYS, change)) if advise is flush else {}
        if advise is not flush and (lost := [tap for tap in left_out if today.get(tap, 0) >= MINIMUM]):
            limits = {"taps lost": lost}
        kind = "failure" if max(abs(off), short) > CLOSE or limits else "answer"
        tally.add(advise.__name__, name, kind, f"lowest {off:+.3f}, covered taps short by {short:.3f} {limits or ''}")


if __name__ == "__main__":
    asked = [each for each in (dose, boosters, flush) if each.__name__ in sys.argv[2:]]
    tally, chosen = Tally(), set(sys.argv[2:]) - {each.__name__ for each in asked}
    with tempfile.TemporaryDirectory() as scratch:
        for name, path in networks(sys.argv[1], scratch, 3, [each for each in PUBLIC if each not in LEFT_OUT]):
            if not chosen or name in chosen:
                judge(tally, name, *prepared(path, scratch), asked or (dose, boosters, flush))
    tally.show()
