import csv
import datetime as dt
import math

import openpyxl
import pandas as pd
import pytest

from wq_trace.errors import InputError
from wq_trace.network import NetworkBuilder, read_network
from wq_trace.samples import SampleOptions, read_pipe_groups, read_samples


@pytest.fixture(scope="module")
def network():
    builder = NetworkBuilder()
    builder.add_reservoir("R", head_m=50, x=0, y=0)
    ids = ["R", "J1", "J2", "007", "12", *(f"N{n}" for n in range(16))]
    for at, node in enumerate(ids[1:], 1):
        builder.add_junction(node, demand_l_s=1, x=100 * at, y=0)
        builder.add_pipe(f"P{at}", ids[at - 1], node, length_m=100, diameter_mm=100, roughness=100)
    return builder.build()


@pytest.fixture
def write(tmp_path):
    def write(text, name="may.csv"):
        (tmp_path / name).write_text(text.replace(" | ", "\n"), encoding="utf-8")
        return tmp_path / name

    return write


@pytest.fixture
def read(write):
    return lambda text, network=None, **options: read_samples(write(text), network, SampleOptions(**options))


def rows(samples, *columns):
    return list(samples.table[list(columns)].itertuples(index=False, name=None))


def test_every_row_is_used_or_explained(read, network):
    samples = read(
        "node,hour,chlorine_mg_l,thm_ug_l | J1,1:30,0.5, | J22,1,0.5, | J1,2,-1, | J1,3,, | J1,x,1, | ,1,1, "
        "| J2,4,bad,30 | J1,5,>2.2, | J1,6,0,5, | J1,7,500, | Average,,0.5,",
        network,
    )
    assert rows(samples, "line", "campaign", "node", "hour") == [(2, "may", "J1", 1.5), (8, "may", "J2", 4)]
    reasons = [
        "closest: J2",
        "negative",
        "no value",
        "hour 'x'",
        "no site",
        "'bad'",
        "above",
        "5 cells",
        "unit",
        "summ",
    ]
    assert list(samples.unused.line) == list(range(3, 13))
    assert all(part in reason for part, reason in zip(reasons, samples.unused.reason, strict=True))
    assert samples.unknown_sites["J22"][0] == "J2"
    with pytest.raises(InputError, match="(?s)no usable sample.*line 2: unknown site 'X'.*sites="):
        read("node,chlorine | X,1", network)


@pytest.mark.parametrize(
    ("cell", "limit"),
    [
        *[
            ("<0.02", 0.02),
            ("＜ ０．０２", 0.02),
            ("0.1未満", 0.1),
            ("ND (0.03)", 0.03),
            ("<20 µg/L", 0.02),
            ("0.04 U", 0.04),
        ],
        *[(word, 0.05) for word in ("ND", "n.d.", "<LOD", "BDL", "不検出", "n.n.", "< BG", "non détecté", "<0")],
    ],
)
def test_censored_values(read, cell, limit):
    samples = read(f"node;chlorine | A;{cell} | B;0", detection_limit_mg_l=0.05)
    assert rows(samples, "chlorine_mg_l", "chlorine_below") == [(limit, True), (0, False)]


def test_an_assumed_limit_is_announced(read):
    samples = read("node,chlorine | A,ND | B,<0.1")
    assert list(samples.table.chlorine_mg_l) == [0.1, 0.1]
    assert samples.notices[0].settings == ("detection_limit_mg_l",)


@pytest.mark.parametrize(
    "text",
    [
        "site,,chlorine,E. coli | A,<,0.05,ND | B,,0.5,ND",
        "site,chlorine,chlorine flag,pH,pH flag | A,0.05,U,7, | B,0.5,,7,U",
        "site,analyte,result,units,MDL | A,Free chlorine,ND,ug/L,50 | A,pH,7,, | B,Free chlorine,0.5,mg/L,0.05",
        "Site,Date,Chlorine | ,,(µg/L) | A,2024-01-02,<50 | Site,Date,Chlorine | B,2024-01-02,500",
        "Sample ID,Location,Chloride (mg/L),Cl2 dose,Cl2 (ppb) | 1,A,15,2,<50 | 2,B,15,2,500",
        "Chlorine samples, North site | hour,A,B,Notes | 1,<0.05,,rain | 2,,0.5,",
        "Date,A free chlorine (mg/L),B free chlorine (mg/L) | 2024-01-02,<0.05,0.5",
        "Site,2024-01-02,2024-02-02 | A,<0.05, | B,,0.5",
        "site,chlorine | A,<0.05 | B,0.5 |  | site,thm | A,12",
    ],
)
def test_layouts(read, text):
    assert rows(read(text), "site", "chlorine_mg_l", "chlorine_below") == [("A", 0.05, True), ("B", 0.5, False)]


def test_wide_sites_that_look_like_headers(read):
    assert list(read("hour,Site 1,Site C,Tank,pH | 1,1,1,1,7").table.site) == [
        "Site 1",
        "Site C",
        "Tank",
    ]


def test_units(read):
    samples = read("採水地点,残留塩素,総トリハロメタン(mg/L),Temp (°F) | A,0.5,0.031,68")
    assert rows(samples, "chlorine_mg_l", "thm_ug_l", "temperature_c") == [(0.5, 31, 20)]
    assert rows(read("node,time (min),chlorine | A,90,1"), "hour") == [(1.5,)]
    assert rows(read("Nœud;Heure;Chlore | A;1,5;0,4"), "hour", "chlorine_mg_l") == [(1.5, 0.4)]
    with pytest.raises(InputError, match="cannot be converted"):
        read("node,Chlorine (mg/100 mL) | A,0.05")


def test_a_column_of_days_is_not_dropped_silently(read):
    assert "leave out 'day'" in read("node,day,hour,chlorine | A,2,3,1").warnings[0]


@pytest.mark.parametrize(
    ("text", "message", "options", "column", "value"),
    [
        (
            "site,date,time,chlorine | A,1/2/24,8:00,1",
            "line 2: '1/2/24'.*date_order=",
            {"date_order": "mdy"},
            "time",
            dt.datetime(2024, 1, 2, 8),
        ),
        (
            "地点,採水日時,残塩 | A,24/04/25 8:00,1",
            "date_order=.ymd",
            {"date_order": "ymd"},
            "time",
            dt.datetime(2024, 4, 25, 8),
        ),
        (
            "site,date,chlorine | A,13/1/2024,1 | B,1/13/2024,2",
            "line 3.*date_order=",
            {"date_order": "mdy"},
            "site",
            "B",
        ),
        ("site,Free Cl2,Total Cl2 | A,1,2", "line 1.*chlorine=.free", {"chlorine": "total"}, "chlorine_mg_l", 2),
        (
            "site,test,value | A,Chlor frei,1 | A,Gesamtchlor,2",
            "line 3.*chlorine=",
            {"chlorine": "free"},
            "chlorine_mg_l",
            1,
        ),
        ("site;chlorine | A;1.234", "line 2.*'1.234'.*decimal=", {"decimal": "."}, "chlorine_mg_l", 1.234),
        ('site,chlorine | A,"1,234"', "line 2.*'1,234'.*decimal=", {"decimal": ","}, "chlorine_mg_l", 1.234),
        ("site,hour,DPD1 | A,1,2", "of chlorine.*columns=", {"columns": {"chlorine": "dpd1"}}, "chlorine_mg_l", 2),
        ("where,hour,chlorine | A,1,2", "of sites.*where=site", {"columns": {"site": "where"}}, "site", "A"),
    ],
)
def test_a_refusal_names_the_option_that_settles_it(read, text, message, options, column, value):
    with pytest.raises(InputError, match=message):
        read(text)
    assert rows(read(text, **options), column) == [(value,)]


def test_a_time_needs_both_date_and_clock(read):
    table = read("site,date,time,chlorine | A,2024-01-02,,1 | A,,0815,1 | A,2024-01-02,24:00,1").table
    assert list(table.time.isna()) == [True, True, False] and table.time[2] == dt.datetime(2024, 1, 3)
    assert list(table.clock_h) == pytest.approx([math.nan, 8.25, 0], nan_ok=True)
    midnight = read_samples(
        pd.DataFrame({"site": ["A"], "date": pd.to_datetime(["2024-01-02"]), "chlorine": [1]})
    ).table
    assert midnight.time.isna().all() and midnight.campaign[0] == "samples"


def test_workbook_with_a_cover_sheet_and_numeric_ids(tmp_path, network):
    book = openpyxl.Workbook()
    book.active.append(["Chlorine survey", "North"])
    for name in ("May", "June"):
        sheet = book.create_sheet(name)
        for row in (["Node", "Hour", "Chlorine"], [7, dt.timedelta(hours=30.5), 1], [12.0, dt.time(2, 15), 1]):
            sheet.append(row)
    book.save(tmp_path / "a.xlsx")
    samples = read_samples(tmp_path / "a.xlsx", network)
    assert rows(samples, "site", "node", "hour") == [("7", "007", 30.5), ("12", "12", 2.25)] * 2
    assert "2 sheets" in samples.summary[2] and "sheet 'Sheet'" in samples.summary[3]


def test_epanet_calibration_file(write):
    samples = read_samples(write(";THM, ug/L | 11 2.5 30 ;first |    27:30 31 | 12 1 2 3 | 2 33", "a.dat"))
    assert rows(samples, "line", "node", "hour", "thm_ug_l") == [
        (2, "11", 2.5, 30),
        (3, "11", 27.5, 31),
        (5, "12", 2, 33),
    ]
    assert list(samples.unused.line) == [4]


def test_sites_by_id_and_by_coordinates(read, write, network):
    sites = write("Site;Node;X;Y | School;j2;; | Park;;104,5;3 | Farm;;300;500 | Moon;;9e5;0 | Old;J9;;", "sites.csv")
    samples = read("site,chlorine | school,1 | Park,1 | Farm,1 | Moon,1 | Old,1", network, sites=sites)
    assert list(samples.table.node) == ["J2", "J1", "007"]
    assert set(samples.unknown_sites) == {"Moon", "Old"}
    assert any("far from any node" in warning and "Farm" in warning for warning in samples.warnings)
    assert rows(read("site,chlorine | J1,1", network, sites={"J1": 12}), "node") == [("12",)]


def test_pipe_groups(write, network):
    path = write("Assets | material,pipe,laid | CI,P1,1 | ci,p2,1 | PVC,P3,1 | ,P4,1 | CI,P99,1")
    groups, notes = read_pipe_groups(path, network, "Material")
    assert groups == {"CI": ["P1", "P2"], "PVC": ["P3"]}
    assert any("'P99' (line 7)" in note for note in notes)
    with pytest.raises(InputError, match="'material', 'laid'.*group_by="):
        read_pipe_groups(path, network)
    with pytest.raises(InputError, match="line 3: pipe P1 is in 'b'"):
        read_pipe_groups(write("id,group | P1,a | P1,b"), network)


def test_years_are_cut_into_bands(network):
    frame = pd.DataFrame({"asset": [f"P{n}" for n in range(1, 13)], "laid": [*range(1900, 2000, 10), 0, "unknown"]})
    groups, _ = read_pipe_groups(frame, network)
    assert groups == {f"{1900 + 20 * n} to {1910 + 20 * n}": [f"P{2 * n + 1}", f"P{2 * n + 2}"] for n in range(5)}


def test_new_york_export(shared):
    path = shared / "field" / "nyc_export" / "samples.csv"
    with path.open(encoding="utf-8-sig") as file:
        expected = [
            (site, dt.datetime.strptime(f"{date} {time.split('T')[-1][:5]}", "%m/%d/%y %H:%M"), float(chlorine))
            for _, date, time, site, _, chlorine, *_ in list(csv.reader(file))[1:]
        ]
    assert rows(read_samples(path), "site", "time", "chlorine_mg_l") == expected


@pytest.mark.parametrize("name", ["bristol", "fairfield", "oberlin", "net2_fluoride"])
def test_field_campaigns(shared, name):
    (path,) = (shared / "field" / name).glob("samples.*")
    if path.suffix == ".dat":
        plain = pd.read_csv(path, sep="\t", comment=";", names=["node", "hour", "value"]).ffill()
        plain["node"] = plain.node.astype(int).astype(str)
    else:
        plain = pd.read_csv(path, dtype={"node": str})
    samples = read_samples(path, read_network(path.with_name("network.inp")))
    assert rows(samples, "node", "hour", "chlorine_mg_l") == list(plain[plain.hour >= 0].itertuples(index=False))
