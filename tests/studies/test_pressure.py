"""Too little pressure, against the published flows, closed forms, EPANET and conservation of mass."""

import json
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from networks import ONE_PIPE, PIPE_H, write_inp
from scipy.optimize import brentq
from typer.testing import CliRunner

import wq_trace
from wq_trace.cli import app
from wq_trace.commands.inputs import load_network
from wq_trace.errors import InputError
from wq_trace.hydraulics.classic.service_pipe_heads import service_pipe_delivery
from wq_trace.hydraulics.delivery import demands_m3_s
from wq_trace.hydraulics.steady import steady_flows
from wq_trace.settings import Settings
from wq_trace.studies.pressure.service_pipe_table import service_pipes_of

DATA = Path(__file__).parents[2] / "data"
PUBLISHED_L_S = {35: 8.74, 30: 8.09, 25: 7.38, 20: 6.59, 15: 5.71, 10: 4.65}
LOOP = (
    "[JUNCTIONS] | A 0 20 | B 5 15 | C 2 10 | D 0 0 | E 0 -2 | [RESERVOIRS] | R 60 | [TANKS] | T 50 5 0 9 10 0 | "
    "[PIPES] | 1 R A 900 250 {0} 4 | 2 A B 500 150 {0} | 3 C B 400 100 {0} | 4 A C 700 150 {0} | 5 C D 90 100 {0} | "
    "6 T B 300 100 {0} | 7 E C 50 100 {0} | [OPTIONS] | HEADLOSS {1}"
)


def open_flow_l_s(head_m, diameter, length=50, k=0.001, losses=5, viscosity=1.022e-6):
    """The published formula, by plain iteration."""
    f = 0.03
    for _ in range(50):
        flow = math.sqrt(head_m * math.pi**2 * 9.80665 * diameter**5 / (8 * length) / (f + losses * diameter / length))
        reynolds = 4 * flow / (math.pi * diameter * viscosity)
        f = (1.14 - 2 * math.log10(k / diameter + 9.35 / (reynolds * math.sqrt(f)))) ** -2
    return flow * 1000


def by_case(answer, node):
    return answer.tables["deliveries"].query("node == @node").set_index("case")


def test_a_pipe_sized_at_35_m_gives_the_other_published_flows(tmp_path):
    diameter = brentq(lambda d: open_flow_l_s(35, d) - 8.74, 0.02, 0.2)
    path = write_inp(tmp_path, "[JUNCTIONS] | J 0 9 | [RESERVOIRS] | R 50 | [PIPES] | P R J 1 1000 120")
    pipes = pd.DataFrame({"node": ["J"], "diameter_mm": diameter * 1000, "length_m": 50, "connections": 1})
    answer = wq_trace.pressure(path, levels=[60, 45, 40, *PUBLISHED_L_S, 0, -5], service_pipes=pipes, tap_height=0)
    got = by_case(answer, "J").delivered_l_s
    print(f"{diameter * 1000:.1f} mm", got.round(3).to_dict())
    for level, published in PUBLISHED_L_S.items():
        assert got[f"R at {level} m"] == pytest.approx(published, abs=0.03)
        assert got[f"R at {level} m"] == pytest.approx(open_flow_l_s(level, diameter), rel=1e-5)
    assert [got[f"R at {level} m"] for level in (60, 45, 40, 0, -5)] == pytest.approx([9, 9, 9, 0, 0], abs=1e-6)


@pytest.mark.parametrize("law", [(110, "H-W"), (0.5, "D-W")])
def test_ample_pressure_gives_epanets_flows(tmp_path, law):
    network = load_network(write_inp(tmp_path, LOOP.format(*law)))
    pipes, _ = service_pipes_of(network, demands_m3_s(network), None, {}, None)
    ours, (theirs, _) = service_pipe_delivery(network, pipes, Settings()).flows, steady_flows(network, Settings())
    assert ours.flow_m3_s == pytest.approx(theirs.flow_m3_s, abs=0.003 * np.abs(theirs.flow_m3_s).max())
    assert ours.tank_volume_m3 == pytest.approx(theirs.tank_volume_m3, rel=1e-4)


@pytest.mark.parametrize("seed", range(6))
def test_mass_is_kept_and_nobody_gets_more_than_they_want(seed):
    random, network = np.random.default_rng(seed), load_network(DATA / "district.inp")
    elevation = network.nodes.elevation_m.copy()
    elevation[-1] = random.uniform(30, 70)
    links = replace(network.links, closed=random.random(len(network.links)) < 0.05)
    network = replace(network, links=links, nodes=replace(network.nodes, elevation_m=elevation))
    settings = Settings(demand_factor=random.uniform(0.5, 5), at_hour=7)
    options = {"service_diameter": random.uniform(13, 50), "tap_height": random.uniform(0, 15)}
    pipes, _ = service_pipes_of(network, demands_m3_s(network), None, options, None)
    delivery = service_pipe_delivery(network, pipes, settings)
    flow, got, count = delivery.flows.flow_m3_s[0], delivery.delivered_m3_s, len(elevation)
    assert (got <= demands_m3_s(network, 7, settings.demand_factor)).all()
    assert not got[~(delivery.flows.pressure_m[0] >= pipes.tap_height_m - 1e-4)].any()
    arriving = np.bincount(links.end, flow, count) - np.bincount(links.start, flow, count)
    assert arriving[:-1] == pytest.approx(got[:-1], abs=1e-7)


@pytest.mark.parametrize(
    ("units", "metres"),
    [("LPS", 1), ("GPM", 0.3048), *((f"LPS | PRESSURE {unit}", 1) for unit in ("KPA", "BAR", "PSI", "FEET"))],
)
@pytest.mark.parametrize("gravity", [1, 1.2])
def test_epanets_limits_are_metres_in_any_file(tmp_path, units, metres, gravity):
    path = write_inp(tmp_path, f"{ONE_PIPE}[OPTIONS] | UNITS {units} | SPECIFIC GRAVITY {gravity}")
    answer = wq_trace.pressure(path, method="epanet", levels=[10], minimum_pressure=5, required_pressure=25)
    row = by_case(answer, "J1").loc["R at 10 m"]
    assert row.pressure_m == pytest.approx(10, abs=0.05 / metres)
    assert row.delivered_share == pytest.approx(math.sqrt((row.pressure_m - 5) / 20), rel=1e-3)


@pytest.mark.parametrize("method", ["service-pipe", "epanet"])
def test_less_flow_is_older_water_and_a_closed_pipe_is_none(tmp_path, method):
    path = write_inp(tmp_path, ONE_PIPE)
    answer = wq_trace.pressure(path, levels=[6], close="P1", method=method, bulk=2.4, out=tmp_path / "out")
    low, closed = by_case(answer, "J1").loc["R at 6 m"], by_case(answer, "J1").loc["P1 closed"]
    assert 0.2 < low.delivered_share < 0.8
    assert low.change_in_age_h == pytest.approx(PIPE_H / low.delivered_share - PIPE_H, rel=1e-3)
    assert low.chlorine_mg_l == pytest.approx(math.exp(-0.1 * low.age_h), rel=1e-6)
    assert closed.delivered_l_s == 0 and np.isnan([closed.age_h, closed.pressure_m]).all()
    assert "P1 closed" in answer.headline


def test_controls_and_rules_do_not_reopen_a_closed_link(tmp_path):
    opening = (
        "[CONTROLS] | LINK P1 OPEN AT TIME 0 | [RULES] | RULE 1 | IF SYSTEM TIME > 0 | THEN LINK P1 STATUS IS OPEN"
    )
    answer = wq_trace.pressure(write_inp(tmp_path, ONE_PIPE + opening), close=["P1"], method="epanet", at=2)
    assert answer.tables["cases"].delivered_l_s.tolist() == pytest.approx([10, 0])


def test_an_empty_tank_is_no_source_and_sinks_only_its_own_case(tmp_path):
    text = "[JUNCTIONS] | J 0 1 | [TANKS] | T 30 5 1 9 10 0 | [PIPES] | P T J 100 200 120"
    answer = wq_trace.pressure(write_inp(tmp_path, text), levels=[31, 33])
    assert answer.summary["failed_cases"] == ["T at 31 m"]
    assert by_case(answer, "J").pressure_m["T at 33 m"] == pytest.approx(33, abs=0.01)


def test_pumps_are_refused_by_name_and_left_to_epanet(public):
    with pytest.raises(InputError, match=r'pumps \(9\).*method="epanet"'):
        wq_trace.pressure(public("Net1"))
    cases = wq_trace.pressure(public("Net1"), method="epanet", close=["9"], required_pressure=80).tables["cases"]
    assert 1 >= cases.delivered_share[0] > cases.delivered_share[1] > 0.9


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        ("node,diameter_mm\nJ2,20", {}, "line 2.*no junction 'J2'"),
        ("node,diameter_mm\nJ1,0.02", {}, "line 2.*from 5"),
        ("node,Diameter (in)\nJ1,6", {}, "Call it diameter_mm"),
        ("node,length_m\nJ1,6\nJ1,7", {}, "on line 2 too"),
        ("node,length_m\nJ1,6", {"method": "epanet"}, 'service_pipes=.*method="service-pipe"'),
        ("node,length_m\nJ1,6", {"close": ["P9"]}, "no link 'P9'"),
        ("node,length_m\nJ1,6", {"levels": "high"}, "levels="),
        ("node,length_m\nJ1,6", {"levels": [3], "source": "J1"}, "one of R"),
        ("node,length_m\nJ1,6", {"tap_height": math.nan}, "tap_height="),
    ],
)
def test_bad_input_is_named(tmp_path, table, options, message):
    (tmp_path / "pipes.csv").write_text(table, encoding="utf-8")
    with pytest.raises(InputError, match=message):
        wq_trace.pressure(write_inp(tmp_path, ONE_PIPE), service_pipes=tmp_path / "pipes.csv", **options)


def test_the_command_sweeps_the_example(tmp_path):
    files = [DATA / "district.inp", "--study", DATA / "district.toml", "--service-pipes", DATA / "service_pipes.csv"]
    done = CliRunner().invoke(app, ["pressure", *map(str, files), "--levels", "40,70,50", "--out", str(tmp_path)])
    assert done.exit_code == 0, done.output
    cases = json.loads((tmp_path / "pressure.json").read_text(encoding="utf-8"))["cases"]
    shares = [case["delivered_share"] for case in cases]
    assert shares == sorted(shares, reverse=True) and shares[0] == 1 > shares[-1]
    assert cases[-1]["mean_thm_ug_l"] > cases[0]["mean_thm_ug_l"]
    assert "Water delivered by supply level" in (tmp_path / "report.html").read_text(encoding="utf-8")
