"""Carry out the answers of design, downsize and leakage in EPANET, and count answers, refusals and failures.

Usage: python benchmarks/carried_out.py SHARED [NETWORK ...]      (`random` names the seeded networks)

Each answer is run over the file's own period, and for 30 days where the file's controls go on that long.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
from carrying import PUBLIC, Tally, broken, in_epanet, networks
from peer import Peer

import wq_trace
from wq_trace.commands.inputs import load_network
from wq_trace.hydraulics.schedule import schedule_of
from wq_trace.network.inp.writing import solver_input
from wq_trace.studies.leakage.draws import clipped_mean, with_leaks
from wq_trace.studies.leakage.plans import read_plans, under_plan

LEAST_M, MOST_M, MOST_M_S, FIRE_M3_S = 0.15 / 0.00980665, 0.74 / 0.00980665, 3.0, 2 / 60


def spans(path):
    """EPANET does not repeat a timetable, and a file without a cycle was never meant to run on."""
    network = load_network(path)
    is_endless = (
        not schedule_of(network).timetables
        and wq_trace.run(path, quality_step=86_400).summary["operation"]["kind"] == "cycle"
    )
    return [None, 30] if is_endless else [None]


def check_design(path, days, today):
    """A pass is the answer, and a fail the refusal. Either is a failure if EPANET contradicts it."""
    rows = wq_trace.design(path, fire_flow=0, workers=1).tables["operation"]
    fails = (rows.result == "fail").any()
    faults = any(
        (seen.lowest_m[seen.taps] < LEAST_M - 0.1).any()
        or (seen.highest_m[seen.taps] > MOST_M + 0.1).any()
        or (seen.fastest_m_s > MOST_M_S + 0.02).any()
        for seen in today
    )
    empties = any((seen.reserve_m <= 0.01).any() for seen in today)
    if (faults and not fails) or (fails and not (faults or empties) and len(days) > 1):
        return "failure", f"design {'fails' if fails else 'passes'} and EPANET does not"
    return "refusal" if fails else "answer", "; ".join(rows.criterion[rows.result == "fail"])


def fires_passing(path):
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
        for node in taps:
            peer.call("adddemand", node, FIRE_M3_S * per_m3_s / peer.call("getoption", 4), "fire", "")
            peer.call("initH", 10)
            peer.call("runH")
            if (np.array(peer.call("getnodevalues", 10)) - floors)[np.array(taps) - 1].min() >= 0:
                passing.add(node)
            peer.call("deletedemand", node, peer.call("getnumdemands", node))
        peer.call("closeH")
        return passing


def check_downsize(path, days, today, folder):
    answer = wq_trace.downsize(path, population=10_000, workers=1)
    plans, faults = answer.tables["plans"], {}
    for name in ("without", "with"):
        (smaller := folder / f"{name}.inp").write_bytes(answer.files[f"{name}_fire_flow.inp"])
        for span, before in zip(days, today, strict=True):
            if found := broken(before, in_epanet(smaller, span), LEAST_M, MOST_M, MOST_M_S):
                faults[f"{name} fire flow, {f'{span} days' if span else 'own period'}"] = found
    if lost := fires_passing(path) - fires_passing(smaller):
        faults["fires lost"] = len(lost)
    saved = plans.volume_m3[0] - plans.volume_m3
    words = f"of {plans.volume_m3[0]:,.0f} m³, saves {saved[1]:,.0f} with fire flow and {saved[2]:,.0f} without"
    return "failure" if faults else "answer" if plans.pipes_changed.any() else "refusal", f"{words} {faults or ''}"


def check_leakage(path, days, folder):
    """The plans hold the busiest pump at shares of its mean head, some of which cannot fill the tanks."""
    network = load_network(path)
    if not network.pumps:
        return None
    result = wq_trace.run(path, quality_step=86_400)
    link = max((pump.link for pump in network.pumps), key=lambda each: abs(result.links.flow_l_s[each]))
    heads = result.nodes.pressure_m + network.nodes.elevation_m
    lift = max(5.0, heads[network.links.end[link]] - heads[network.links.start[link]])
    text = f'format = 1\npump = "{network.links.ids[link]}"\nday_starts_h = 6\nnight_starts_h = 22\n'
    text += '[[plans]]\nname = "Today"\n'
    for day, night in ((1.0, 1.0), (1.0, 0.9), (0.95, 0.95), (0.7, 0.7)):
        text += f'[[plans]]\nname = "{day} {night}"\npump_head_m = [{day * lift:.2f}, {night * lift:.2f}]\n'
    (file := folder / "plans.toml").write_text(text)
    summary = wq_trace.leakage(path, plans=file, leak_percent=5, draws=10, workers=1).summary
    if summary["best_plan"] in (None, "Today"):
        return "refusal", "no plan holds and leaks less"
    plans, coefficient = read_plans(file, network), summary["mean_coefficient"] * clipped_mean(0.5)
    best = next(plan for plan in plans.plans if plan.name == summary["best_plan"])
    for name, own in (("today", network), ("best", under_plan(network, plans, best))):
        (folder / f"{name}.inp").write_text(solver_input(with_leaks(own, coefficient), None))
    faults = {}
    for span in [network.times.duration / 86_400 or 1, *days[1:]]:
        before, after = (in_epanet(folder / f"{name}.inp", span) for name in ("today", "best"))
        faults |= broken(before, after, 15, 75) | (
            {"pump runs backwards": 1} if after.least_pump_flow < min(before.least_pump_flow, 0) - 0.01 else {}
        )
    return "failure" if faults else "answer", f"heads × {best.name} {faults or ''}"


def main(shared, *names):
    tally = Tally()
    with tempfile.TemporaryDirectory() as scratch:
        folder, public = Path(scratch), [name for name in names or PUBLIC if name != "random"]
        for name, path in networks(shared, folder, 6 * (not names or "random" in names), public):
            days = spans(path)
            today = [in_epanet(path, span) for span in days]
            for command, check, arguments in (
                ("design", check_design, (today,)),
                ("downsize", check_downsize, (today, folder)),
                ("leakage", check_leakage, (folder,)),
            ):
                try:
                    outcome = check(path, days, *arguments)
                except wq_trace.WqTraceError as error:
                    outcome = "refusal", error.notice.code
                if outcome:
                    tally.add(command, name, *outcome)
    tally.show()


if __name__ == "__main__":
    main(*sys.argv[1:])
