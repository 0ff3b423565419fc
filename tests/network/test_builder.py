import numpy as np
import pytest

from wq_trace.errors import InputError
from wq_trace.network import NetworkBuilder, read_network
from wq_trace.network.inp.writing import inp_text, solver_input
from wq_trace.network.model import NONE, Mixing, Source, SourceKind, Tank, Valve


@pytest.fixture
def builder():
    builder = NetworkBuilder()
    builder.add_pipe("P1", "R", "J1", length_m=1000, diameter_mm=300, roughness=120)
    builder.add_reservoir("R", head_m=50, chlorine_mg_l=1)
    builder.add_junction("J1", demand_l_s=np.float64(10))
    return builder


def test_it_builds_what_the_file_says(builder, cases):
    built, read = builder.build(), read_network(cases / "one_pipe.inp")
    assert solver_input(built) == solver_input(read).replace("ACCURACY 1e-05\n", "")
    np.testing.assert_array_equal(built.nodes.initial_quality, read.nodes.initial_quality)


def test_every_part_survives_a_file(builder, tmp_path):
    builder.add_pattern("1", [0.5, 1.5])
    builder.add_junction("Mill Lane", elevation_m=3, demand_l_s=2, pattern="1", x=1, y=2)
    builder.add_tank("T", elevation_m=60, diameter_m=10, initial_level_m=2, max_level_m=4, mixing="LIFO")
    builder.add_pump("lift", "J1", "T", curve_l_s_m=[(10, 30)])
    builder.add_valve("V", "J1", "Mill Lane", type="PRV", diameter_mm=100, pressure_m=25)
    builder.add_source("J1", chlorine_mg_l=0.8, pattern="1")
    path = tmp_path / "built.inp"
    path.write_text(inp_text(builder.build()), encoding="utf-8")
    for network in (builder.build(), read_network(path)):
        assert network.nodes.ids == ("J1", "Mill Lane", "R", "T")
        assert list(network.demands.pattern) == [NONE, 0]
        assert network.demands.base_m3_s == pytest.approx([0.01, 0.002])
        assert network.tanks == (Tank(3, 2, 0, 4, 10, mixing=Mixing.LIFO),)
        assert network.curves[network.pumps[0].head_curve] == ((10, 30),)
        assert network.valves == (Valve(2, "PRV", 25),)
        assert network.quality.sources == (Source(0, SourceKind.SETPOINT, 0.8, 0),)


def test_faults_name_the_call(builder):
    builder.add_pipe("P2", "J1", "J9", length_m=-1, diameter_mm=100, roughness=100)
    with pytest.raises(InputError, match=r"add_pipe\('P2'\): there is no node 'J9'.*\n.*length"):
        builder.build()


@pytest.mark.parametrize("name", ["", "a;b", 'a"b', "a\n[END]", 7])
def test_names_that_a_file_cannot_hold(builder, name):
    with pytest.raises(InputError, match="cannot be a name"):
        builder.add_junction(name)


def test_settings_must_suit_their_kind(builder):
    with pytest.raises(InputError, match="Give flow_l_s"):
        builder.add_valve("V", "R", "J1", type="FCV", diameter_mm=100, pressure_m=5)
    with pytest.raises(InputError, match="Give chlorine_mg_min"):
        builder.add_source("J1", kind="MASS", chlorine_mg_l=1)
