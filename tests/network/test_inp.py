import csv
import gc

import numpy as np
import pytest

from wq_trace.errors import InputError
from wq_trace.network import read_network
from wq_trace.network.inp.writing import inp_text
from wq_trace.network.model import NONE, Mixing, NodeKind, Source, SourceKind, Times

BASE = "[JUNCTIONS]\nA 0 10\nB 0 5\n[RESERVOIRS]\nR 50\n[PIPES]\n1 R A 1000 300 120\n2 A B 500 200 120\n"


@pytest.fixture
def read(tmp_path):
    def read(extra, base=BASE):
        path = tmp_path / "net.inp"
        path.write_text(base + extra, encoding="utf-8")
        return read_network(path)

    return read


def test_every_case_reads_and_has_its_node(cases):
    with (cases / "expected.csv").open(encoding="utf-8") as table:
        for row in csv.DictReader(table):
            assert row["node"] in read_network(cases / row["file"]).nodes.index, row["file"]


@pytest.mark.parametrize("name", ["saved_bom", "saved_utf16", "saved_cp932", "quoted_id", "pipes_first", "us_units"])
def test_one_pipe_however_it_is_saved(cases, name):
    network = read_network(cases / f"{name}.inp")
    assert network.links.volume_m3[0] / network.demands.base_m3_s[0] / 3600 == pytest.approx(1.9635, rel=1e-4)
    assert network.quality.bulk_per_day[0] == 1
    assert bool(network.warnings) == (name == "saved_cp932")


def test_demands_replace_and_take_the_default_pattern(read):
    network = read("[DEMANDS]\nA 1 other\nA 2\nMULTIPLY 2\n[PATTERNS]\nother 1\n1 2\n[OPTIONS]\nUNITS CMS\n")
    demands = network.demands
    assert list(zip(demands.node, demands.base_m3_s, demands.pattern, strict=True)) == [(0, 1, 0), (0, 2, 1), (1, 5, 1)]
    assert network.options.demand_multiplier == 2


def test_constant_demands_stay_constant_beside_a_pattern_named_1(read):
    network = read("[PATTERNS]\n1 2\n[OPTIONS]\nPATTERN absent\n")
    assert list(read(inp_text(network), base="").demands.pattern) == [NONE, NONE]


def test_micrograms_and_feet_become_milligrams_and_metres(read):
    network = read(
        "[OPTIONS]\nQUALITY Cl µg/L\nDIFFUSIVITY 1e-8\n[QUALITY]\nR 800\n[SOURCES]\nA SETPOINT 500\n"
        "[REACTIONS]\nORDER BULK 2\nORDER WALL 0\nGLOBAL BULK -0.002\nGLOBAL WALL -1000\nLIMITING POTENTIAL 100\n"
    )
    for quality in (network.quality, read(inp_text(network), base="").quality):
        assert quality.bulk_per_day == pytest.approx(2)
        assert quality.wall_per_day == pytest.approx(10.7639, rel=1e-5)
        assert quality.limit_mg_l == pytest.approx(0.1)
        assert quality.diffusivity_m2_s == pytest.approx(9.290304e-10, rel=1e-9, abs=0)
        assert quality.sources == (Source(0, SourceKind.SETPOINT, 0.5),)
    np.testing.assert_allclose(network.nodes.initial_quality, [np.nan, np.nan, 0.8])


def test_times(read):
    assert read("").times == Times()
    times = read("[TIMES]\nDuration 2 days\nPattern Timestep 30 min\nReport Start 99\nStart ClockTime 12:30 am\n").times
    assert times == Times(172800, 1800, 180, 1800, 0, 3600, 0, 180, 1800)


def test_older_forms(read):
    network = read("[TANKS]\nT 9 2 1 3 10\nS 70\n[PUMPS]\nP R A 4.5\nQ R B 30 100\n[MIXING]\nT FIFO\n")
    assert network.nodes.ids[2:] == ("R", "S", "T")
    assert list(network.nodes.kind[2:]) == [NodeKind.RESERVOIR, NodeKind.RESERVOIR, NodeKind.TANK]
    assert network.pumps[0].power == 4.5
    assert network.curves[network.pumps[1].head_curve] == ((100, 30),)
    assert network.tanks[0].mixing == Mixing.FIFO


def test_the_map_survives_writing(read):
    network = read('[JUNCTIONS]\n"Mill Lane" 1\n[TAGS]\nLINK 1 "cast iron"\n[COORDINATES]\nA 1 2\n[VERTICES]\n2 3 4\n')
    again = read(inp_text(network), base="")
    assert again.nodes.ids == ("A", "B", "Mill Lane", "R")
    assert (again.links.tags, again.links.bends) == (("cast iron", ""), {1: ((3, 4),)})
    np.testing.assert_array_equal(again.nodes.y, [2, np.nan, np.nan, np.nan])


def test_repeated_warnings_are_counted(read):
    network = read("[COORDINATES]\nX 1 2\nY 1 2\nZ 1 2\n")
    assert [(each.code, each.elements) for each in network.notices] == [("reading", ("X", "Y", "Z"))]
    (warning,) = network.warnings
    assert "line 10" in warning and "'X'" in warning and "2 more" in warning


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        ("[JUNCTIONS]\nR2 nan", "'nan'. Give a finite number"),
        ("[JUNCTIONS]\nC 1,5", "decimal point"),
        ("[JUNCTIONS]\nA 1", "'A' is used twice"),
        ("[JUNCTIONS]\nC 1 1 day", "no pattern 'day'"),
        ("[PIPES]\n3 A B 0 100 100", "length of '3' is '0'"),
        ("[PIPES]\n3 A B 10 -5 100", "diameter of '3' is '-5'"),
        ("[PIPES]\n3 A b 10 5 100", "no node 'b'"),
        ("[PIPES]\n3 A A 10 5 100", "starts and ends"),
        ("[PIPES]\n3 A B 10", "incomplete"),
        ("[TANKS]\nT 0 9 1 5 10", "out of order"),
        ("[TANKS]\nT 0 2 1 5 10 0 c\n[CURVES]\nc 0 0\nc 3 9", "too short"),
        ("[VALVES]\nV R A 100 PRV 5", "Put a pipe between"),
        ("[VALVES]\nV A B 100 PRV 5\nW A B 100 PRV 5", "clashes with PRV 'V'"),
        ("[PUMPS]\nP R A HEAD c\n[CURVES]\nc 1 5\nc 2 6", "does not describe pump"),
        ("[CURVES]\nc 2 5\nc 1 4\n[PUMPS]\nP R A HEAD c", "do not rise"),
        ("[PUMPS]\nP R A SPEED 1", "neither a curve nor a power"),
        ("[OPTIONS]\nUNITS LITRES", "not a known flow unit"),
        ("[OPTIONS]\nUNTIS LPS", "not a known option"),
        ("[TIMES]\nDURATION 3 weeks", "not a time"),
        ("[CONTROLS]\nLINK 9 OPEN AT TIME 1", "no link '9'"),
        ("[RULES]\nRULE 1\nTHEN PIPE 1 STATUS IS OPEN", "out of place"),
        ("[REACTIONS]\nORDER WALL 2", "0 or 1"),
        ("[DEMAND]\nA 4", r"Write \[DEMANDS\]"),
    ],
)
def test_faults_name_the_line_and_the_remedy(read, extra, message):
    with pytest.raises(InputError, match=rf"net.inp, line (9|10|11): .*{message}"):
        read(extra)
    assert gc.isenabled()


def test_all_faults_come_at_once_in_line_order(read):
    with pytest.raises(InputError, match=r"2 faults:\n.*line 10.*\n.*line 12"):
        read("[PIPES]\n3 A B x 1 1\n[JUNCTIONS]\nC y\n")


def test_files_that_are_no_network(read):
    with pytest.raises(InputError, match="no source"):
        read("[JUNCTIONS]\nA\nB\n[PIPES]\n1 A B 1 1 1\n", base="")
    with pytest.raises(InputError, match="not an EPANET input file"):
        read("node,chlorine\nA,1\n", base="")
