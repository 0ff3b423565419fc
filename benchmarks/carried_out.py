"""Carry out the answers of design, downsize and leakage in EPANET, and count answers, refusals and failures.

Usage: python benchmarks/carried_out.py SHARED [COMMAND ...] [NETWORK ...]      (`random` names the seeded networks)
       python benchmarks/carried_out.py SHARED savings      (C-Town, Net2 and Net3 downsized as filed)

Each answer is run over the file's own period, and for 30 days where the file's controls go on that long. Where the
operation has a cycle, the least chlorine that it claims is compared with EPANET's in the last two of six weeks,
or in the last three where the cycle is longer than two.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
from carried_out_advice import BULK, CLOSE, JUDGED_DAYS, SOURCE, WALL, lowest_in_epanet, prepared
from carrying import WITH_TANKS_AND_PUMPS, Tally, broken, in_epanet, networks
from peer import Peer

import wq_trace
from wq_trace.commands.inputs import load_network
from wq_trace.hydraulics.schedule import schedule_of
from wq_trace.network.inp.writing import solver_input
from wq_trace.simulation.substance import models_another_chemical
from wq_trace.studies.leakage.draws import clipped_mean, with_leaks
from wq_trace.studies.leakage.plans import read_plans, under_plan

LEAST_M, MOST_M, MOST_M_S, FIRE_M3_S = 0.15 / 0.00980665, 0.74 / 0.00980665, 3.0, 2 / 60
CHEMISTRY = {"source_chlorine": SOURCE, "bulk": BULK, "wall": WALL}
TOO_SLOW = ("ky4",)  # for six weeks of EPANET's water quality
MOST_FIRES = 40  # with chemistry, to keep this short


class Today:
    def __init__(self, path, folder, chemistry):
        self.path, self.folder, self.chemistry, self.network = path, folder, chemistry, load_network(path)
        self.result = wq_trace.run(path, quality_step=86_400)
        self.has_cycle = self.result.summary["operation"]["kind"] == "cycle"
        # EPANET does not repeat a timetable, and a file without a cycle was never meant to run on.
        self.days = [None, 30] if self.has_cycle and not schedule_of(self.network).timetables else [None]
        self.seen = [in_epanet(path, span) for span in self.days]
        with Peer(path) as peer:
            self.taps = np.array(peer.node_ids)[self.seen[0].taps].tolist()

    def _as_chlorine(self, peer):
        """The diffusivity of another chemical is set aside with it."""
        if models_another_chemical(self.network):
            peer.call("setoption", 18, 1.0)

    def chlorine(self, path, confirmation=None, at_taps=None, taps=None, step_s=300):
        """Words, and the fault if there is one. Without a cycle the claim is for a period that EPANET cannot repeat."""
        if not (self.chemistry and self.has_cycle) or self.path.stem in TOO_SLOW:
            return "chlorine not compared", {}
        judged_days = 21 if self.result.summary["cycle"]["hours"] > 24 * JUDGED_DAYS else JUDGED_DAYS
        found = lowest_in_epanet(prepared(path, self.folder)[1], self._as_chlorine, step_s, judged_days)
        if confirmation:
            (claimed,) = (row["advised"] for row in confirmation["criteria"] if "Least chl" in row["criterion"])
            off = claimed - min(found[tap] for tap in taps or self.taps)
            return f"chlorine {claimed:.3f} ({off:+.3f})", {"chlorine": 1} if abs(off) > CLOSE else {}
        offs = at_taps - [found[tap] for tap in at_taps.index]
        wrong, least = int((offs.abs() > CLOSE).sum()), at_taps.min() - (at_taps - offs).min()
        words = f"chlorine {at_taps.min():.3f} ({least:+.3f}), {wrong} of {len(offs)} taps off"
        return f"{words} ({offs.min():+.3f} to {offs.max():+.3f})", {"chlorine": wrong} if wrong else {}


def check_design(today):
    """A pass is the answer, and a fail the refusal. Either is a failure if EPANET contradicts it."""
    answer = wq_trace.design(today.path, fire_flow=0, workers=1, **today.chemistry)
    rows = answer.tables["operation"]
    fails = (rows.result == "fail").any()
    faults = any(
        (seen.lowest_m[seen.taps] < LEAST_M - 0.1).any()
        or (seen.highest_m[seen.taps] > MOST_M + 0.1).any()
        or (seen.fastest_m_s > MOST_M_S + 0.02).any()
        for seen in today.seen
    )
    empties = any((seen.reserve_m <= 0.01).any() for seen in today.seen)
    if (faults and not fails) or (fails and not (faults or empties) and len(today.days) > 1):
        return "failure", f"design {'fails' if fails else 'passes'} and EPANET does not"
    claimed = answer.tables["pressures"].set_index("node").min_chlorine_mg_l.dropna()
    words, wrong = today.chlorine(today.path, at_taps=claimed, step_s=answer.settings.quality_step_s or 300)
    kind = "failure" if wrong else "refusal" if fails else "answer"
    return kind, "; ".join([words, *rows.criterion[rows.result == "fail"]])


def fires_passing(path, tried):
    """With mean demand and storage low, as the design load has it. Time controls and rules are as at the start."""
    with Peer(path) as peer:
        per_m3_s = 1 / load_network(path).units.flow_m3_s
        for pattern in range(1, peer.call("getcount", 3) + 1):
            peer.call("setpattern", pattern, [peer.call("getaveragepatternvalue", pattern)], 1)
        peer.call("addpattern", "fire")
        for node in peer.nodes:
            if peer.call("getnodetype", node) == 2:
                peer.call("setnodevalue", node, 8, peer.call("getnodevalue", node, 20) + 0.001 / peer.length_m)
        taps = [
            node
            for node in peer.nodes
            if peer.call("getnodetype", node) == 0 and peer.call("getnodevalue", node, 1) > 0
        ]
        floors, passing = np.array(peer.call("getnodevalues", 0)), set()
        peer.call("openH")
        for node in (node for node in taps if tried is None or peer.call("getnodeid", node) in tried):
            peer.call("adddemand", node, FIRE_M3_S * per_m3_s / peer.call("getoption", 4), "fire", "")
            peer.call("initH", 10)
            peer.call("runH")
            if (np.array(peer.call("getnodevalues", 10)) - floors)[np.array(taps) - 1].min() >= 0:
                passing.add(node)
            peer.call("deletedemand", node, peer.call("getnumdemands", node))
        peer.call("closeH")
        return passing


def check_downsize(today):
    fires = today.taps[:: -(-len(today.taps) // MOST_FIRES)] if today.chemistry else None
    answer = wq_trace.downsize(today.path, population=10_000, fire_node=fires, workers=1, **today.chemistry)
    plans, faults, said = answer.tables["plans"], {}, []
    for name in ("without", "with"):
        (smaller := today.folder / f"{name}.inp").write_bytes(answer.files[f"{name}_fire_flow.inp"])
        words, wrong = today.chlorine(smaller, answer.summary["confirmation"][f"{name}_fire_flow"])
        said.append(words)
        faults |= {f"{name} fire flow": wrong} if wrong else {}
        for span, before in zip(today.days, today.seen, strict=True):
            if found := broken(before, in_epanet(smaller, span), LEAST_M, MOST_M, MOST_M_S):
                faults[f"{name} fire flow, {f'{span} days' if span else 'own period'}"] = found
    if lost := fires_passing(today.path, fires) - fires_passing(smaller, fires):
        faults["fires lost"] = len(lost)
    saved = plans.volume_m3[0] - plans.volume_m3
    words = f"of {plans.volume_m3[0]:,.0f} m³, saves {saved[1]:,.0f} with fire flow and {saved[2]:,.0f} without"
    kind = "failure" if faults else "answer" if plans.pipes_changed.any() else "refusal"
    return kind, f"{words}; {', '.join(said)} {faults or ''}"


def check_leakage(today):
    """The plans hold the busiest pump at shares of its mean head, some of which cannot fill the tanks."""
    path, network, result, folder = today.path, today.network, today.result, today.folder
    if not network.pumps:
        return None
    link = max((pump.link for pump in network.pumps), key=lambda each: abs(result.links.flow_l_s[each]))
    heads = result.nodes.pressure_m + network.nodes.elevation_m
    lift = max(5.0, heads[network.links.end[link]] - heads[network.links.start[link]])
    text = f'format = 1\npump = "{network.links.ids[link]}"\nday_starts_h = 6\nnight_starts_h = 22\n'
    text += '[[plans]]\nname = "Today"\n'
    for day, night in ((1.0, 1.0), (1.0, 0.9), (0.95, 0.95), (0.7, 0.7)):
        text += f'[[plans]]\nname = "{day} {night}"\npump_head_m = [{day * lift:.2f}, {night * lift:.2f}]\n'
    (file := folder / "plans.toml").write_text(text)
    summary = wq_trace.leakage(path, plans=file, leak_percent=5, draws=10, workers=1, **today.chemistry).summary
    if summary["best_plan"] in (None, "Today"):
        return "refusal", "no plan holds and leaks less"
    plans, coefficient = read_plans(file, network), summary["mean_coefficient"] * clipped_mean(0.5)
    best = next(plan for plan in plans.plans if plan.name == summary["best_plan"])
    for name, own in (("today", network), ("best", under_plan(network, plans, best))):
        (folder / f"{name}.inp").write_text(solver_input(with_leaks(own, coefficient), None))
    faults = {}
    for span in [network.times.duration / 86_400 or 1, *today.days[1:]]:
        before, after = (in_epanet(folder / f"{name}.inp", span) for name in ("today", "best"))
        faults |= broken(before, after, 15, 75) | (
            {"pump runs backwards": 1} if after.least_pump_flow < min(before.least_pump_flow, 0) - 0.01 else {}
        )
    taps = [f"n{own.nodes.index[tap]}" for tap in today.taps]  # as solver_input names them
    words, wrong = today.chlorine(folder / "best.inp", summary["confirmation"], taps=taps)
    faults |= wrong
    return "failure" if faults else "answer", f"heads × {best.name}; {words} {faults or ''}"


def main(shared, *names):
    tally, chemistry = Tally(), CHEMISTRY
    checks = {"design": check_design, "downsize": check_downsize, "leakage": check_leakage}
    checks = {name: check for name, check in checks.items() if name in names} or checks
    names = tuple(name for name in names if name not in checks)
    if names == ("savings",):
        names, chemistry, checks = ("Net2", "Net3", "C-Town"), {}, {"downsize": check_downsize}
    with tempfile.TemporaryDirectory() as scratch:
        folder, public = Path(scratch), [name for name in names or WITH_TANKS_AND_PUMPS if name != "random"]
        for name, path in networks(shared, folder, 3 * (not names or "random" in names), public):
            today = Today(path, folder, chemistry)
            for command, check in checks.items():
                try:
                    outcome = check(today)
                except wq_trace.WqTraceError as error:
                    outcome = "refusal", error.notice.code
                if outcome:
                    tally.add(command, name, *outcome)
    tally.show()


if __name__ == "__main__":
    main(*sys.argv[1:])
