import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from networks import ONE_PIPE, write_inp

import wq_trace
from wq_trace.commands.inputs import load_network
from wq_trace.errors import HydraulicsError, InputError
from wq_trace.hydraulics.steady import steady_flows
from wq_trace.settings import Settings

each_solver = pytest.mark.parametrize("solver", ["hardy-cross", "linear-fem", "nodal"])
START = "pipe,flow_m3_s\nAB,0.12\nBC,0.08\nCD,-0.08\nDA,-0.18\n"


def random_network(folder, seed, headloss="H-W", more="", minor=0):
    """A tree with extra pipes, some parallel, and some nodes without demand."""
    rng = np.random.default_rng(seed)
    demands = rng.uniform(0, 4, 20) * (rng.random(20) < 0.7) * (0.05 if seed % 3 == 2 else 1)
    ends = [("R", "J0"), *((f"J{rng.integers(n)}", f"J{n}") for n in range(1, 20))]
    ends += [tuple(f"J{n}" for n in rng.choice(20, 2, replace=False)) for _ in range(8)]
    lines = ["[JUNCTIONS]", *(f"J{n} 0 {demand}" for n, demand in enumerate(demands)), "[RESERVOIRS] | R 80 | [PIPES]"]
    for n, (start, end) in enumerate(ends):
        roughness = rng.uniform(80, 140) if headloss == "H-W" else rng.uniform(0.01, 2)
        size = f"{rng.uniform(20, 800)} {rng.choice([100, 150, 300])}"
        lines.append(f"P{n} {start} {end} {size} {roughness} {rng.uniform(0, minor)}")
    return load_network(write_inp(folder, " | ".join([*lines, more, f"[OPTIONS] | HEADLOSS {headloss}"])))


def flows(network, **settings):
    return steady_flows(network, Settings(**settings))[0]


def assert_close(found, expected, share):
    assert np.abs(found - expected).max() <= share * np.abs(expected).max()


def test_the_lectures_table(cases, tmp_path, command):
    (tmp_path / "start.csv").write_text(START, encoding="utf-8")
    options = ["--solver", "hardy-cross", "--hazen-williams", "lecture", "--iterations", "--out", tmp_path / "out"]
    done = command("solve", cases / "lecture_loop.inp", *options, "--start-flows", tmp_path / "start.csv")
    assert done.status == 0

    def column(row, position):
        return [line.split()[position] for line in re.findall(rf"^\s*{row}\s.*", done.out, re.M)[:3]]

    assert [column(pipe, 1)[0] for pipe in ("AB", "BC", "CD", "DA")] == ["113.0101", "188.3501", "74.0890", "30.9331"]
    assert column("AB", 2) == ["0.1200", "0.1008", "0.0999"]
    assert column("BC", 2) == ["0.0800", "0.0608", "0.0599"]
    assert column("CD", 2) == ["-0.0800", "-0.0992", "-0.1001"]
    assert column("DA", 2) == ["-0.1800", "-0.1992", "-0.2001"]
    assert column("Sum", 1) == ["2.0086", "0.0837", "0.0002"]
    assert column("Sum", 2) == ["56.5060", "51.7406", "51.5157"]
    assert column("Correction", 1) == ["-0.0192", "-0.0009", "0.0000"]
    assert pd.read_csv(tmp_path / "out" / "iterations.csv").flow_l_s[0] == pytest.approx(120)


@each_solver
@pytest.mark.parametrize("headloss", ["H-W", "D-W"])
@pytest.mark.parametrize("seed", range(3))
def test_minor_losses_and_several_heads_against_epanet(tmp_path, solver, headloss, seed):
    pipe = f"300 150 {110 if headloss == 'H-W' else 0.5}"
    more = (
        "[RESERVOIRS] | S 79.9 | [TANKS] | T 75 4.8 1 8 10 0 | [PIPES] | "
        f"A S J7 {pipe} | B J15 T {pipe} | C R S {pipe} | D J3 J9 {pipe} 0 CLOSED"
    )
    network = random_network(tmp_path, seed, headloss, more, minor=10)
    found, expected = flows(network, solver=solver), flows(network)
    for name in ("flow_m3_s", "demand_m3_s", "pressure_m", "tank_volume_m3", "tank_capacity_m3"):
        assert_close(getattr(found, name), getattr(expected, name), 2e-4)


@each_solver
@pytest.mark.parametrize("seed", range(3))
def test_similarity_laws(tmp_path, solver, seed):
    network, factor = random_network(tmp_path, seed), np.random.default_rng(seed).uniform(0.5, 2)
    expected = flows(network, solver=solver).flow_m3_s
    assert_close(flows(network, solver=solver, demand_factor=factor).flow_m3_s, factor * expected, 1e-4)
    for name in ("length_m", "diameter_m", "roughness"):
        links = replace(network.links, **{name: getattr(network.links, name) * factor})
        assert_close(flows(replace(network, links=links), solver=solver).flow_m3_s, expected, 1e-4)


@each_solver
def test_water_quality_at_an_hour(tmp_path, solver):
    more = "[PATTERNS] | 1 0.5 1 2 | [TIMES] | PATTERN START 1:00 | [QUALITY] | R 1 | [REACTIONS] | GLOBAL BULK -1"
    network = random_network(tmp_path, 0, more=more)
    found, expected = wq_trace.run(network, solver=solver, at=4), wq_trace.run(network, at=4)
    for name in ("age_h", "chlorine_mg_l", "demand_l_s"):
        assert found.nodes[name].tolist() == pytest.approx(expected.nodes[name].tolist(), rel=1e-3, nan_ok=True)
    mean = wq_trace.run(network, solver=solver)
    assert mean.mode == "steady" and any("one steady flow field" in warning for warning in mean.warnings)


@each_solver
def test_no_junctions_and_no_flow(tmp_path, solver):
    network = load_network(
        write_inp(
            tmp_path,
            "[JUNCTIONS] | J 0 0 | [RESERVOIRS] | R 50 | S 40 | [PIPES] | P R S 1000 300 100 | Q R J 9 99 99 0 CLOSED",
        )
    )
    expected = (10 * 100**1.852 * 0.3**4.871 / 10_667) ** (1 / 1.852)
    assert flows(network, solver=solver).flow_m3_s[0] == pytest.approx([expected, 0], rel=1e-5)
    still = random_network(tmp_path, 0, more="[PATTERNS] | 1 0")
    assert np.abs(flows(still, solver=solver).flow_m3_s).max() < 1e-7


@pytest.mark.parametrize(
    ("more", "settings", "words"),
    [
        ("[PUMPS] | U R J1 POWER 5", {}, r"pumps \(U\)"),
        ("[JUNCTIONS] | J2 0 1 | [VALVES] | V J1 J2 100 PRV 20", {}, r"valves \(V\)"),
        ("[PIPES] | C R J1 10 100 100 0 CV", {}, r"check valves \(C\)"),
        ("[EMITTERS] | J1 1", {}, r"emitters \(J1\)"),
        ("[LEAKAGE] | P1 1 0", {}, r"leakage \(P1\)"),
        ("[CONTROLS] | LINK P1 CLOSED AT TIME 3", {}, r"controls \(P1\)"),
        ("[OPTIONS] | HEADLOSS C-M", {}, "Manning"),
        ("", {"pressure_driven": True}, "pressure-driven"),
        ("", {"mode": "settled"}, 'mode="steady"'),
        ("", {"hours": 3}, 'mode="steady"'),
        ("", {"solver": "epanet", "hazen_williams": "lecture"}, "own Hazen-Williams"),
        ("[TANKS] | T 40 2 1 5 10 0 | [PIPES] | P2 J1 T 10 100 100", {"at": 3}, "tank levels"),
        ("[TANKS] | T 60 1 1 5 10 0 | [PIPES] | P2 J1 T 10 100 100", {}, "tank T starts empty"),
    ],
)
def test_refusals(tmp_path, more, settings, words):
    with pytest.raises(InputError, match=words):
        wq_trace.run(write_inp(tmp_path, ONE_PIPE + more), **{"solver": "nodal"} | settings)


def test_no_answer_is_an_error(tmp_path):
    with pytest.raises(HydraulicsError, match="cut off 1 node with demand: J1"):
        wq_trace.run(write_inp(tmp_path, ONE_PIPE + "[STATUS] | P1 CLOSED"), solver="nodal")
    # With a loss that goes as the square of the flow, y = 1 swings for ever.
    square = write_inp(tmp_path, ONE_PIPE + "[RESERVOIRS] | S 40 | [PIPES] | P2 R S 0.01 300 140 100")
    with pytest.raises(HydraulicsError, match="does not converge.*fem_y=0.8"):
        wq_trace.run(square, solver="linear-fem", fem_y=1)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("0.12", "0.13", r"do not balance at B \(\+10 L/s\)"),
        ("AB,0.12\n", "", "no starting flow for AB"),
        ("AB", "XY", "line 2.*no pipe 'XY'"),
        ("BC", "AB", "listed twice"),
        ("0.12", "much", "not a flow"),
        ("flow_m3_s", "flow", "flow_l_s or flow_m3_s"),
    ],
)
def test_bad_starting_flows(cases, tmp_path, old, new, words):
    (tmp_path / "start.csv").write_text(START.replace(old, new), encoding="utf-8")
    with pytest.raises(InputError, match=words):
        wq_trace.solve(cases / "lecture_loop.inp", solver="hardy-cross", start_flows=tmp_path / "start.csv")


@each_solver
@pytest.mark.parametrize("name", ["Hanoi", "Modena_nul_padded", "KL", "Jilin_quality"])
def test_public_networks(shared, name, solver):
    network = load_network(shared / "networks" / f"{name}.inp")
    assert_close(flows(network, solver=solver).flow_m3_s, flows(network).flow_m3_s, 0.002)


@pytest.mark.parametrize("solver", ["hardy-cross", "linear-fem", "nodal"])
@pytest.mark.parametrize("link", ["", "[PIPES]\nQ J Far 10 100 120 0 CLOSED"])
def test_cut_off_demand_is_named_and_the_rest_is_solved(tmp_path, solver, link):
    text = (
        f"[JUNCTIONS]\nJ 0 10\nFar 0 3\n[RESERVOIRS]\nR 50\n[PIPES]\nP R J 1000 300 120\n{link}\n[OPTIONS]\nUNITS LPS\n"
    )
    (tmp_path / "n.inp").write_text(text, encoding="utf-8")
    answer = wq_trace.solve(tmp_path / "n.inp", solver=solver)
    assert answer.tables["flows"].flow_l_s[0] == pytest.approx(10)
    assert answer.summary["largest_flow_difference_l_s"] < 1e-3
    assert any("Far" in each and "cut off" in each for each in answer.warnings)
