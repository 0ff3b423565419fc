from pathlib import Path

import numpy as np
import pytest
from carrying import broken, in_epanet
from peer import Peer

import wq_trace
from wq_trace.errors import InputError
from wq_trace.studies.design.criteria import Criteria

ROOT = Path(__file__).parents[2]
MPA = 0.00980665


def loss_m(flow, diameter):
    return 10.667 * 120**-1.852 * diameter**-4.871 * 1000 * flow**1.852


def one_pipe(folder, source="[RESERVOIRS]\nR 50", more=""):
    path = folder / "one.inp"
    path.write_text(
        f"[JUNCTIONS]\nJ 0 10 day\n{source}\n{more}\n[PIPES]\nP  R  J  1000  300  120 ;main\n"
        "[PATTERNS]\nday 0.5 1.5\n[OPTIONS]\nUNITS LPS\n[END]\n",
        encoding="utf-8",
    )
    return path


def test_fire_table():
    table = {4999: 1, 5000: 2, 14_999: 2, 15_000: 4, 100_001: 0}
    table |= dict(zip(range(10_000, 100_001, 10_000), (2, 4, 5, 6, 7, 8, 8, 9, 9, 10), strict=True))
    assert {people: round(60 * Criteria(population=people).fire_m3_s, 9) for people in table} == table


def test_one_pipe_from_a_tank_matches_the_closed_form(tmp_path):
    path = one_pipe(tmp_path, "[TANKS]\nR 20 8 2 10 30 0")
    checks = wq_trace.design(path, population=40_000, storeys=3).tables["checks"]
    expected = [(22 - loss_m(0.015, 0.3)) * MPA, 30 * MPA, (22 - loss_m(0.11, 0.3)) * MPA, 0.015 / (np.pi * 0.15**2)]
    assert list(checks.worst[:4]) == pytest.approx(expected, abs=2e-4)
    assert list(checks.result[:4]) == ["pass"] * 4
    assert not wq_trace.design(path, population=40_000, storeys=4).summary["passes"]


@pytest.mark.parametrize("fire_l_s", [17, 60, 120])
def test_one_pipe_gets_the_smallest_size_that_passes(tmp_path, fire_l_s):
    path = one_pipe(tmp_path)
    answer = wq_trace.downsize(path, fire_flow=fire_l_s)
    plain = [size for size in (50, 75, 100, 150, 200, 250) if 50 - loss_m(0.015, size / 1000) >= 0.15 / MPA]
    fire = [size for size in plain if loss_m(0.01 + fire_l_s / 1000, size / 1000) <= 50]
    for name, size in (("with", fire[0]), ("without", plain[0])):
        written = answer.files[f"{name}_fire_flow.inp"].decode()
        assert written.splitlines() == path.read_text("utf-8").replace("300", str(size)).splitlines()


def test_a_pipe_that_fails_already_is_left(tmp_path):
    assert wq_trace.downsize(one_pipe(tmp_path, "[RESERVOIRS]\nR 14"), population=100).tables["diameters"].empty


def test_one_failed_fire_does_not_sink_the_rest(tmp_path):
    path = one_pipe(tmp_path, more="[JUNCTIONS]\nShut 0 0\n[PIPES]\nQ J Shut 10 100 120 0 CLOSED")
    answer = wq_trace.design(path, population=100, fire_node=["Shut", "J"])
    assert list(answer.tables["fires"].result) == ["not solved", "pass"]
    assert "fire at Shut" in answer.warnings[0]
    assert not answer.summary["passes"]


@pytest.mark.parametrize(
    ("text", "message"),
    [("storys = 3", "storeys"), ("storeys = 9", "cannot be 9"), ("a b", "TOML"), ("storeys = 3", r"\[population=")],
)
def test_bad_criteria_are_refused(tmp_path, text, message):
    (tmp_path / "c.toml").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=message):
        wq_trace.design(one_pipe(tmp_path), criteria=tmp_path / "c.toml")


def epanet_extremes(path, hydrants):
    """The least pressure and greatest velocity at the district's peak hour, and the least pressure in any fire."""
    with Peer(path) as peer:
        junctions = [node for node in peer.nodes if peer.call("getnodetype", node) == 0]
        served = [node for node in junctions if peer.call("getnodevalue", node, 1) > 0]

        def lowest_m(multiplier):
            peer.call("setpattern", 1, [multiplier], 1)
            peer.call("initH", 10)
            peer.call("runH")
            return min(peer.call("getnodevalue", node, 11) for node in served)

        mean = peer.call("getaveragepatternvalue", 1)
        peer.call("openH")
        peak, speed, fires = lowest_m(1.62), max(peer.call("getlinkvalues", 9)), []
        for node in [peer.call("getnodeindex", name) for name in hydrants]:
            base = peer.call("getnodevalue", node, 1)
            peer.call("setnodevalue", node, 1, base + 100 / mean)
            fires.append(lowest_m(mean))
            peer.call("setnodevalue", node, 1, base)
        peer.call("closeH")
        return peak, speed, np.array(fires)


def test_written_files_pass_in_epanet(tmp_path):
    data = ROOT / "data"
    answer = wq_trace.downsize(
        data / "district.inp", criteria=data / "criteria.toml", study=data / "district.toml", out=tmp_path / "out"
    )
    hydrants = answer.summary["criteria"]["fire_nodes"]
    before = epanet_extremes(data / "district.inp", hydrants)[2]
    plans = answer.tables["plans"]
    for row, name in ((1, "with"), (2, "without")):
        peak, speed, fires = epanet_extremes(tmp_path / "out" / f"{name}_fire_flow.inp", hydrants)
        assert peak * MPA >= 0.15 - 1e-4
        assert speed <= 3.001
        assert (fires < 0).sum() == plans.fires_failing[row]
        assert (fires >= np.minimum(before, 0) - 0.02).all() == (name == "with")
    assert plans.volume_m3[0] > plans.volume_m3[1] > plans.volume_m3[2]
    assert plans.mean_age_h[0] > plans.mean_age_h[1]


def test_no_node_loses_chlorine_that_it_needs(tmp_path):
    path, decay = ROOT / "data" / "district.inp", {"mode": "steady", "bulk": 2.0, "wall": 1.5}
    (tmp_path / "c.toml").write_text("min_chlorine_mg_l = 0.3", encoding="utf-8")
    wq_trace.downsize(path, criteria=tmp_path / "c.toml", fire_flow=0, out=tmp_path / "out", **decay)
    before, after = (wq_trace.run(each, **decay).nodes for each in (path, tmp_path / "out" / "with_fire_flow.inp"))
    assert (before.chlorine_mg_l < 0.3).any()
    assert (after.chlorine_mg_l >= np.minimum(0.3, before.chlorine_mg_l - 0.0051)).all()


@pytest.mark.long
def test_a_pumped_network_in_us_units_shrinks_and_passes(public, tmp_path):
    answer = wq_trace.downsize(public("Net1"), population=10_000, mode="steady", out=tmp_path / "out")
    assert answer.tables["plans"].volume_share[1] < 0.9
    path = tmp_path / "out" / "with_fire_flow.inp"
    with Peer(path) as peer:
        inches = [peer.call("getlinkvalue", link, 0) for link in peer.links]
    assert inches == pytest.approx(np.round(inches))
    checks = wq_trace.design(path, population=10_000, mode="steady").tables["checks"]
    assert list(checks.result[[0, 2, 3]]) == ["pass"] * 3


def case(name):
    return ROOT / "tests" / "cases" / f"{name}.inp"


def by_criterion(answer):
    return answer.tables["operation"].set_index("criterion")


@pytest.mark.parametrize(
    ("name", "least_m", "at", "passes"),
    [("level_control", -14.7, "B", False), ("local_peak", -7.5, "WORKS", False), ("rule_pump", 17.3, "B", True)],
)
def test_ordinary_operation_is_judged(name, least_m, at, passes):
    """By EPANET in short steps. At its file's own step, the first reads -14.6 m."""
    answer = wq_trace.design(case(f"advice/design_{name}"), fire_flow=0)
    row = by_criterion(answer).loc["Least pressure in operation (MPa)"]
    assert (row.worst / MPA, row["at"], answer.summary["passes"]) == (pytest.approx(least_m, abs=0.06), at, passes)
    assert ("fail" not in set(answer.tables["checks"].result)) == passes


def test_a_timetable_that_empties_the_tank_fails():
    answer = wq_trace.design(case("advice/design_pump_timetable"), fire_flow=0)
    assert by_criterion(answer).result["Time that a tank is empty (%)"] == "fail"
    assert "Tanks run empty: T at hour 41.5." in answer.points


def test_a_tank_that_empties_only_after_the_file_ends_fails(tmp_path):
    text = case("advice/flush_drains_tank").read_text(encoding="utf-8")
    (tmp_path / "n.inp").write_text(text.replace("END 0 0.1", "END 0 1.1"), encoding="utf-8")
    assert wq_trace.design(case("advice/flush_drains_tank"), fire_flow=0).summary["passes"]
    assert "tank" in wq_trace.design(tmp_path / "n.inp", fire_flow=0).headline


def test_a_rule_on_a_level_acts_in_the_loads_as_the_same_control_does(tmp_path):
    path = case("advice/design_level_control")
    head, _, rest = path.read_text(encoding="utf-8").partition("[CONTROLS]")
    rules = "".join(
        f"RULE {status}\nIF TANK T LEVEL {level}\nTHEN PUMP PU STATUS IS {status}\n"
        for level, status in (("BELOW 3", "OPEN"), ("ABOVE 7", "CLOSED"))
    )
    (tmp_path / "n.inp").write_text(f"{head}[RULES]\n{rules}{rest[rest.index('[') :]}", encoding="utf-8")
    by_control, by_rule = (wq_trace.design(each, fire_flow=10).tables["checks"] for each in (path, tmp_path / "n.inp"))
    assert list(by_rule.worst[:4]) == pytest.approx(list(by_control.worst[:4]), abs=1e-3)


def test_the_main_that_fills_a_tank_keeps_the_town_supplied(tmp_path):
    wq_trace.downsize(case("advice/downsize_two_tanks"), fire_flow=17, out=tmp_path)
    for name in ("with", "without"):
        seen = in_epanet(tmp_path / f"{name}_fire_flow.inp", days=30)
        assert seen.lowest_m[seen.taps].min() * MPA >= 0.15
        assert seen.reserve_m.min() > 0.1
        assert np.nanmax(seen.fastest_m_s) <= 3


def test_a_pipe_that_works_only_at_night_is_sized_for_the_night(tmp_path):
    path = case("operation/night_well")
    sizes = wq_trace.downsize(path, fire_flow=10).tables["diameters"].set_index("pipe")
    assert sizes.without_fire_flow_mm["P1"] == sizes.with_fire_flow_mm["P1"] == 150
    (tmp_path / "n.inp").write_text(path.read_text("utf-8").replace("1000 250", "1000 50"), encoding="utf-8")
    row = by_criterion(wq_trace.design(tmp_path / "n.inp", fire_flow=10)).loc["Greatest velocity in operation (m/s)"]
    assert (row.result, row.worst) == ("fail", pytest.approx(0.04 / (np.pi * 0.025**2), rel=1e-3))


@pytest.mark.parametrize("link", ["", "[PIPES]\nQ J Shut 10 100 120 0 CLOSED"])
def test_cut_off_demand_fails_the_design_and_does_not_stop_downsizing(tmp_path, link):
    path = one_pipe(tmp_path, more=f"[JUNCTIONS]\nShut 0 1\n{link}")
    row = by_criterion(wq_trace.design(path, fire_flow=5)).loc["Demand unserved (%)"]
    assert (row.result, row["at"]) == ("fail", "Shut")
    answer = wq_trace.downsize(path, fire_flow=5)
    assert list(answer.tables["diameters"].with_fire_flow_mm) == [150]
    assert any(each.code == "cut-off" and each.elements == ("Shut",) for each in answer.notices)


@pytest.mark.parametrize("network", ["Net2", "Net3"])
def test_a_public_network_keeps_its_tanks_its_velocities_and_its_fires(network, public, tmp_path):
    plans = wq_trace.downsize(public(network), population=10_000, workers=1, out=tmp_path).tables["plans"]
    assert plans.fires_failing[1] == plans.fires_failing[0]
    assert plans.volume_share[1] < 0.92
    for name in ("with", "without"):
        assert not broken(in_epanet(public(network)), in_epanet(tmp_path / f"{name}_fire_flow.inp"), 0.15 / MPA)


@pytest.mark.long
def test_short_dips_in_chlorine_are_seen(shared):
    """EPANET's lowest in the last two of six weeks, in one-minute steps. Five-minute steps give 0.265 and 0.467."""
    chemistry = {"source_chlorine": 0.6, "bulk": 0.5, "wall": 0.1}
    answer = wq_trace.design(shared / "networks" / "Richmond_skeleton.inp", fire_flow=0, workers=1, **chemistry)
    lowest = answer.tables["pressures"].set_index("node").min_chlorine_mg_l
    assert lowest[["312", "42"]].tolist() == pytest.approx([0.250, 0.427], abs=0.005)
