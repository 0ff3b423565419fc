import numpy as np
import pandas as pd
import pytest

import wq_trace
from wq_trace import InputError, read_network

NODES = "id,kind,elevation_m,demand_l_s,head_m,chlorine_mg_l\nR,reservoir,,,50,0.8\n007,junction,10,2.5,,\n"
PIPES = "id,from,to,length_m,diameter_mm,roughness,material\nP,R,007,1524,254,120,cast iron\n"


def write(folder, nodes=NODES, pipes=PIPES, encoding="utf-8"):
    (folder / "nodes.csv").write_text(nodes, encoding=encoding)
    (folder / "pipes.csv").write_text(pipes, encoding=encoding)
    return folder


def assert_is_the_village(network):
    assert network.nodes.ids == ("007", "R")
    assert network.nodes.elevation_m == pytest.approx([10, 50], rel=1e-4)
    assert network.demands.base_m3_s == pytest.approx([0.0025], rel=1e-4)
    assert [*network.links.length_m, *network.links.diameter_m] == pytest.approx([1524, 0.254])


def test_every_container_gives_the_same_network(tmp_path):
    write(tmp_path)
    frames = [pd.read_csv(tmp_path / name, dtype={"id": str, "to": str}) for name in ("nodes.csv", "pipes.csv")]
    with pd.ExcelWriter(tmp_path / "town.xlsx") as book:
        frames[1].to_excel(book, sheet_name="Sheet1", index=False, startrow=2)
        frames[0].to_excel(book, sheet_name="Nodes", index=False)
    for source in (tmp_path, tmp_path / "nodes.csv", tmp_path / "pipes.csv", tmp_path / "town.xlsx", frames):
        network = read_network(source)
        assert_is_the_village(network)
        assert (network.links.tags, network.warnings) == (("cast iron",), ())


@pytest.mark.parametrize(
    ("nodes", "pipes"),
    [
        (
            "Node ID,Type,Elev (ft),Base Demand (GPM),Head (ft)\nR,Source,,,164.042\n007,Junction,32.8084,39.626,",
            "Pipe,Node1,Node2,Length (ft),Diameter (in),C\nP,R,007,5000,10,120",
        ),
        (
            "Netz\nKnoten;Typ;Höhe [m];Bedarf [m³/h];Wasserspiegel [m]\nR;Quelle;;;50,0\n007;Knoten;10;9,0;",
            "Leitung;Von;Nach;Länge [km];Durchmesser [m];Rauheit [mm]\nP;R;007;1,524;0,254;0,1",
        ),
        (
            "節点番号,種別,地盤高（m）,需要量（m3/日）,水頭（m）\nR,水源,,,50\n007,節点,10,２１６,",
            "管路番号,始点,終点,延長(m),口径(mm),流速係数\nP,R,007,1524,254,120",
        ),
        (
            "Nœud,Type,Cote,Demande,Charge\n,,m,m3/j,m\nR,source,,,50\n007,nœud,10,216,",
            "Tubería,Desde,Hasta,Longitud en m,Diámetro en mm,Rugosidad\nP,R,007,1524,254,120",
        ),
    ],
)
def test_languages_and_units(tmp_path, nodes, pipes):
    network = read_network(write(tmp_path, nodes, pipes))
    assert_is_the_village(network)
    assert network.warnings == ()
    assert network.options.headloss == ("D-W" if "Rauheit" in pipes else "H-W")


def test_chlorine_follows_plug_flow(tmp_path):
    nodes = wq_trace.run(write(tmp_path), bulk=1.0).nodes
    days = 1524 * np.pi / 4 * 0.254**2 / 0.0025 / 86400
    assert nodes["chlorine_mg_l"].min() == pytest.approx(0.8 * np.exp(-days), rel=1e-4)


def test_assumptions_are_stated(tmp_path):
    network = read_network(write(tmp_path, pipes="id,from,to,length,diameter,owner\nP,R,007,1524,254,us"))
    assert_is_the_village(network)
    for words in ("'length' in m", "'diameter' in mm", "C = 110", "'owner'"):
        assert words in " ".join(network.warnings)


def test_tanks(tmp_path):
    write(tmp_path, pipes=PIPES + "Q,007,T,10,100,120,\n")
    (tmp_path / "tanks.csv").write_text("id,elevation_m,level_m,max_level_m,diameter_ft\nT,40,2,5,10", encoding="utf-8")
    (tank,) = read_network(tmp_path).tanks
    assert (tank.initial_level_m, tank.max_level_m, tank.diameter_m) == pytest.approx((2, 5, 3.048))


def test_faults_come_together_with_file_and_line(tmp_path):
    with pytest.raises(InputError, match="3 faults") as refusal:
        read_network(write(tmp_path, NODES + "B,junction,high,1,,\n", PIPES + "Q,B,Z,-5,100,120,\n"))
    for words in ("nodes.csv, line 4: the elevation of 'B' is 'high'", "pipes.csv, line 3: there is no node 'Z'"):
        assert words in str(refusal.value)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [("length_m", "length (yd)", "unit of"), (",120,", ",0.1,", "Hazen-Williams"), ("from", "x", "no column gives")],
)
def test_doubt_is_refused(tmp_path, old, new, words):
    with pytest.raises(InputError, match=words):
        read_network(write(tmp_path, pipes=PIPES.replace(old, new)))


def test_a_row_of_totals_is_not_a_node(tmp_path):
    network = read_network(write(tmp_path, NODES + "Total,,,2.5,,\n", PIPES + "Total,,,1524,,,\n"))
    assert_is_the_village(network)
    assert "row of totals" in network.warnings[0]
