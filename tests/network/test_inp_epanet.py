"""What we read and write, against what EPANET makes of the original file."""

from contextlib import contextmanager
from dataclasses import replace

import epanet
import numpy as np
import pytest

from wq_trace.errors import InputError
from wq_trace.network import read_network
from wq_trace.network.inp.writing import inp_text, solver_input
from wq_trace.network.model import LinkKind, NodeKind
from wq_trace.network.units import FLOW_M3_S

NODE_COUNT, LINK_COUNT = 0, 2
LINK_BULK, LINK_WALL, LINK_FLOW = 6, 7, 8
NODE_QUALITY, TANK_BULK = 4, 23

EVERYTHING = """
[JUNCTIONS]
1 10 99
2 10 0
3 12 2 night
4 5 3
5 5 1
6 4 1
7 4 1
8 3 1
[RESERVOIRS]
R 20 tide
[TANKS]
T 50 3 1 6 9 0 shape
U 50 2 0 3 8 5 * YES
[PIPES]
11 1 2 400 {d} {e} 2
12 2 3 300 {d} {e} CV
13 2 T 500 {d} {e}
14 3 U 500 {d} {e} 0 Open
15 4 5 200 {d} {e}
16 1 3 900 {d} {e} closed
[PUMPS]
lift R 1 HEAD lift SPEED 1.1
spare R 1 POWER 2 PATTERN tide
[VALVES]
prv 3 4 {d} PRV 12 1
gpv 5 6 {d} GPV loss
pcv 6 7 {d} PCV 40 2 opening
tcv 7 8 {d} TCV 5
[DEMANDS]
1 2
1 1 night
[EMITTERS]
5 0.1
[LEAKAGE]
15 0.001 0.00001
[STATUS]
tcv OPEN
lift 1.05
[PATTERNS]
1 1 1.4 0.6
night 0.3 2
tide 1 1.05
[CURVES]
lift 25 45
shape 0 0
shape 7 900
loss 0 0
loss 50 4
opening 0 0
opening 100 100
[CONTROLS]
LINK 16 OPEN AT TIME 1:10
LINK 16 CLOSED AT CLOCKTIME 1:20 PM
LINK prv 9 AT TIME 200 MIN
LINK 13 CLOSED AT TIME 2 DISABLED
LINK lift 0.9 IF NODE T ABOVE 3.4
[RULES]
RULE evening
IF SYSTEM CLOCKTIME >= 11:30 AM
AND TANK T LEVEL ABOVE 1
OR JUNCTION 8 PRESSURE < 0
THEN VALVE tcv SETTING IS 50
AND PIPE 14 STATUS IS CLOSED
ELSE PIPE 14 STATUS IS OPEN
PRIORITY 2
[QUALITY]
1 4 0.3
R 1
[SOURCES]
2 MASS 50 night
[MIXING]
T 2COMP 0.2
[REACTIONS]
GLOB BULK -0.5
BULK 12 14 -0.7
WALL 15 -0.2
TANK T -0.1
ROUGHNESS CORRELATION -3
[TIMES]
DURA 10 HOURS
HYDR TIME 0:30
PATT TIME 2
PATT STAR 1:00
START CLOCKTIME 6 AM
[OPTIONS]
UNITS {units}
HEADLOSS {headloss}
QUALITY Chlorine mg/L
VISCOSITY {viscosity}
SPECIFIC GRAVITY 1.02
PRESSURE METERS
DEMAND MULTIPLIER 1.1
DEMAND MODEL PDA
MINIMUM PRESSURE 1
REQUIRED PRESSURE 15
EMITTER EXPONENT 0.6
UNBALANCED CONTINUE 10
ACCURACY 0.00001
"""


@contextmanager
def opened(source, folder):
    """A function that calls the toolkit on a file or a text, or None if EPANET refuses it."""
    if isinstance(source, str):
        (folder / "written.inp").write_text(source, encoding="utf-8")
        source = folder / "written.inp"
    project = epanet.EN_createproject()[1]

    def call(function, *arguments):
        code, *values = getattr(epanet, f"EN_{function}")(project, *arguments)
        assert code < 100, (function, code)
        return values[0] if values else None

    try:
        code = epanet.EN_open(project, str(source), str(folder / "report.txt"), "")[0]
        yield call if code < 100 and epanet.EN_openH(project)[0] < 100 else None
    finally:
        epanet.EN_closeH(project)
        epanet.EN_deleteproject(project)


def flows(call, link_ids, steps=400):
    columns = [call("getlinkindex", name) - 1 for name in link_ids]
    times, rows = [], []
    call("initH", 0)
    for _ in range(steps):
        times.append(call("runH"))
        rows.append(np.array(call("getlinkvalues", LINK_FLOW))[columns])
        if not call("nextH"):
            break
    return times, np.array(rows)


def check_reactions(call, network):
    quality, unit = network.quality, network.quality.file_unit_mg_l
    pipes = np.flatnonzero(network.links.kind == LinkKind.PIPE)
    columns = [call("getlinkindex", network.links.ids[pipe]) - 1 for pipe in pipes]
    bulk, wall = (-np.array(call("getlinkvalues", code))[columns] for code in (LINK_BULK, LINK_WALL))
    metres = network.units.length_m
    assert quality.bulk_per_day[pipes] == pytest.approx(bulk * unit ** (1 - quality.bulk_order))
    assert quality.wall_per_day[pipes] == pytest.approx(wall * (metres if quality.wall_order else unit / metres**2))
    for tank, ours in zip(network.tanks, quality.tank_bulk_per_day, strict=True):
        theirs = call("getnodevalue", call("getnodeindex", network.nodes.ids[tank.node]), TANK_BULK)
        assert ours == pytest.approx(-theirs * unit ** (1 - quality.tank_order))
    columns = [call("getnodeindex", name) - 1 for name in network.nodes.ids]
    initial = np.array(call("getnodevalues", NODE_QUALITY))[columns]
    assert np.nan_to_num(network.nodes.initial_quality) == pytest.approx(initial * unit)


def flow_difference(path, folder, steps=400):
    """The largest difference in flow between the file and its rewrites, as a part of the largest flow."""
    network = read_network(path)
    with opened(path, folder) as call:
        check_reactions(call, network)
        times, expected = flows(call, network.links.ids, steps)
    plain_ids = [f"l{position}" for position in range(len(network.links))]
    worst = 0.0
    for text, ids in ((solver_input(network), plain_ids), (inp_text(network), network.links.ids)):
        with opened(text, folder) as call:
            if ids is not plain_ids:
                check_reactions(call, network)
            our_times, ours = flows(call, ids, steps)
        assert our_times == times
        worst = max(worst, np.abs(ours - expected).max() / max(np.abs(expected).max(), 1e-3))
    return worst


def write_everything(folder, units="LPS", headloss="H-W", viscosity=1.2):
    diameter = 8 if units in ("CFS", "GPM", "MGD", "IMGD", "AFD") else 200
    roughness = {"H-W": 110, "D-W": 0.5, "C-M": 0.012}[headloss]
    path = folder / "everything.inp"
    text = EVERYTHING.format(d=diameter, e=roughness, units=units, headloss=headloss, viscosity=viscosity)
    path.write_text(text, encoding="utf-8")
    return path


@pytest.mark.parametrize("units", FLOW_M3_S)
@pytest.mark.parametrize(("headloss", "viscosity"), [("H-W", 1), ("D-W", 1.3), ("D-W", 2e-5), ("C-M", 1)])
def test_every_section_in_every_unit(tmp_path, units, headloss, viscosity):
    assert flow_difference(write_everything(tmp_path, units, headloss, viscosity), tmp_path) < 1e-5


@pytest.mark.parametrize("name", ["Net1", "Net2", "Net3", "ky4", "ky10"])
def test_public_networks(public, tmp_path, name):
    assert flow_difference(public(name), tmp_path) < 1e-5


def test_shared_networks(shared, tmp_path):
    compared = 0
    for path in sorted([*shared.glob("networks/*.inp"), *shared.glob("field/*/network.inp")]):
        with opened(path, tmp_path) as call:
            accepted = call is not None
        if accepted:
            assert flow_difference(path, tmp_path, steps=10) < 1e-4, path.name
            compared += 1
    assert compared > 40


def test_the_solver_gets_plain_short_lines_and_no_file_names(cases, tmp_path):
    text = (cases / "long_pattern_line.inp").read_text(encoding="utf-8").replace("J1", "給水栓" * 20)
    path = tmp_path / "n.inp"
    path.write_text("[OPTIONS]\nHYDRAULICS SAVE secret\nMAP secret\n[REPORT]\nFILE secret\n" + text, encoding="utf-8")
    network = read_network(path)
    written = solver_input(network)
    assert written.isascii()
    assert max(map(len, written.splitlines())) < 255
    assert "secret" not in written + inp_text(network)
    with opened(written, tmp_path) as call:
        assert call("getpatternlen", 1) == 60


def test_changed_fields_reach_the_solver(cases, tmp_path):
    network = read_network(cases / "one_pipe.inp")
    network = replace(network, demands=replace(network.demands, base_m3_s=np.array([0.025])))
    with opened(solver_input(network), tmp_path) as call:
        assert flows(call, ["l0"])[1] == pytest.approx(25)


@pytest.mark.parametrize("omitted", [["8"], ["7", "8"], ["4", "5", "6", "7", "8"], ["3", "4", "5", "6", "7", "8"]])
def test_omitted_junctions_take_their_links_and_actions_along(tmp_path, omitted):
    network = read_network(write_everything(tmp_path))
    mask = np.isin(network.nodes.ids, omitted)
    with opened(solver_input(network, mask), tmp_path) as call:
        assert call("getcount", NODE_COUNT) == (~mask).sum()
        assert call("getcount", LINK_COUNT) == (~mask[network.links.start] & ~mask[network.links.end]).sum()


def test_a_rule_keeps_its_else_when_its_then_is_omitted(tmp_path):
    path = tmp_path / "n.inp"
    path.write_text(
        "[JUNCTIONS]\nA 0 10\nB 0 0\n[RESERVOIRS]\nR 50\n[PIPES]\n1 R A 9 99 99\n2 R A 9 99 99\n3 A B 9 99 99\n"
        "[RULES]\nRULE r\nIF SYSTEM TIME < 1\nTHEN PIPE 3 STATUS IS OPEN\nELSE PIPE 2 STATUS IS CLOSED\n"
        "[TIMES]\nDURATION 2\n",
        encoding="utf-8",
    )
    with opened(solver_input(read_network(path), np.array([False, True, False])), tmp_path) as call:
        series = flows(call, ["l0", "l1"])[1]
    assert series[[0, -1]] == pytest.approx(np.array([[5, 5], [10, 0]]), abs=1e-3)


def test_a_damaged_file_is_refused_by_us_or_opened_by_epanet(tmp_path):
    path = write_everything(tmp_path)
    lines = [line.split() for line in path.read_text(encoding="utf-8").splitlines() if line]
    junk = [
        "",
        "0",
        "-1",
        "nan",
        "inf",
        "1e400",
        "1e50",
        "1e-9",
        "x",
        "1,5",
        "*",
        '"',
        "1",
        "T",
        "R",
        "12",
        "OPEN",
        "[",
    ]
    junk += ["lift", "shape", "loss", "PRV", "gpv", "\n", ";", "1:2:3:4", "ELSE", "{}"]
    random, refused = np.random.default_rng(1), 0
    for _ in range(600):
        damaged = [list(line) for line in lines]
        line = damaged[random.integers(len(lines))]
        line[random.integers(len(line))] = random.choice(junk)
        path.write_text("\n".join(map(" ".join, damaged)), encoding="utf-8")
        try:
            network = read_network(path)
        except InputError:
            refused += 1
            continue
        ends = np.concatenate([network.links.start, network.links.end])
        unconnected = ~np.isin(np.arange(len(network.nodes)), ends) & (network.nodes.kind == NodeKind.JUNCTION)
        with opened(solver_input(network, unconnected), tmp_path) as call:
            assert call is not None, line
    assert 200 < refused < 550


def test_the_warning_about_kilowatts_is_true_of_this_epanet(tmp_path):
    path = tmp_path / "n.inp"
    path.write_text(
        "[JUNCTIONS]\nA 0\n[RESERVOIRS]\nR 0\nS 20\n[PIPES]\n1 A S 1 999 140\n[PUMPS]\nP R A POWER 10\n"
        "[OPTIONS]\nUNITS CMS\n",
        encoding="utf-8",
    )
    assert "1.34 times" in read_network(path).warnings[0]
    with opened(path, tmp_path) as call:
        assert flows(call, ["P"])[1] * 9.81 * 20 == pytest.approx(13.4, rel=0.01)
