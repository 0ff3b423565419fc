import csv
import json

import openpyxl
import pandas as pd
import pyogrio.raw
import pytest
from networks import ONE_PIPE, write_inp
from python_calamine import CalamineWorkbook

import wq_trace
from wq_trace.report.tables import write_csv
from wq_trace.report.workbook import write_workbook

IDS = ["=1+1", "<script>", "007", "1-2", "配水池", "<r>&</r>", "J1"]
# In UTM zone 32, x = 500,000 is 9° east, and 50° north is 0.9996 of a meridian arc of 5,540,847.04 m.
NORTH = 0.9996 * 5_540_847.04
UTM = f"[COORDINATES] | R 500000 {NORTH} | J1 501000 {NORTH} | [VERTICES] | P1 500000 {NORTH + 100}"


def features(folder, name):
    return json.loads((folder / f"{name}.geojson").read_text(encoding="utf-8"))["features"]


def export(folder, text, **options):
    return wq_trace.run(write_inp(folder, text), out=folder, no_map=True, mode="steady", bulk_per_day=1, **options)


def test_crs_gives_longitude_and_latitude_that_gdal_reads(tmp_path):
    result = export(tmp_path, ONE_PIPE + UTM, crs="epsg:32632")
    start, bend, end = features(tmp_path, "links")[0]["geometry"]["coordinates"]
    assert start == pytest.approx([9, 50], abs=1e-6) and bend == pytest.approx([9, 50 + 100 / 111_185], abs=1e-6)
    assert end == features(tmp_path, "nodes")[0]["geometry"]["coordinates"]
    assert not any("crs" in each.settings for each in result.notices)
    for name, kind in (("nodes", "Point"), ("links", "LineString")):
        info = pyogrio.read_info(tmp_path / f"{name}.geojson")
        assert (info["crs"], info["geometry_type"]) == ("EPSG:4326", kind)
        assert list(info["fields"]) == list(getattr(result, name).columns)


@pytest.mark.parametrize(
    ("crs", "said"),
    [
        ("EPSG:1", "not a known"),
        ("utm", "not a known"),
        ("5703", "on a map"),
        ("4326", "outside"),
        ("27700", "outside"),
    ],
)
def test_a_wrong_crs_is_refused_before_the_run(tmp_path, monkeypatch, crs, said):
    monkeypatch.setitem(wq_trace.run.__globals__, "simulate", None)
    with pytest.raises(wq_trace.InputError, match=said):
        export(tmp_path, ONE_PIPE + UTM, crs=crs)


@pytest.mark.parametrize(("x", "y", "warned"), [(9.014, 50, False), (19, 50, True), (1009, 50, True)])
def test_without_a_crs_only_degrees_pass_in_silence(tmp_path, x, y, warned):
    result = export(tmp_path, ONE_PIPE + f"[COORDINATES] | R 9 50 | J1 {x} {y}", geojson=True)
    assert features(tmp_path, "nodes")[0]["geometry"]["coordinates"] == [x, y]
    assert any("crs" in each.settings for each in result.notices) == warned


@pytest.mark.parametrize("coordinates", ["", UTM])
def test_what_is_missing_is_null(tmp_path, coordinates):
    text = ONE_PIPE + "[JUNCTIONS] | DEAD 0 0 | [PIPES] | P2 J1 DEAD 10 100 100 | " + coordinates
    result = export(tmp_path, text, crs="EPSG:32632")
    dead = features(tmp_path, "nodes")[1]
    assert dead["geometry"] is None and features(tmp_path, "links")[1]["geometry"] is None
    assert [value is None for value in dead["properties"].values()] == list(result.nodes.iloc[1].isna())
    assert any("no geometry" in warning and "DEAD" in warning for warning in result.summary["warnings"])


def test_ids_stay_text_everywhere(tmp_path, command):
    text = "[RESERVOIRS] | R 50 | [QUALITY] | R 1"
    for at, (before, name) in enumerate(zip(["R", *IDS], IDS, strict=False)):
        text += f" | [JUNCTIONS] | {name} 0 1 | [PIPES] | {name} {before} {name} 100 200 120"
        text += f" | [COORDINATES] | {name} {at} 1"
    path, out = write_inp(tmp_path, text), tmp_path / "out"
    options = ["--mode", "steady", "--bulk", 1]
    assert command("run", path, *options, "--out", out, "--geojson", "--xlsx", "--series").status == 0
    book = openpyxl.load_workbook(out / "results.xlsx")
    assert book.sheetnames == ["summary", "nodes", "links", "sources", "series"]
    for name in ("nodes", "links"):
        cells = book[name]["A"][1 : len(IDS) + 1]
        assert [(cell.value, cell.data_type) for cell in cells] == [(each, "s") for each in IDS]
        assert book[name].freeze_panes == "B2"
        assert list(pyogrio.raw.read(out / f"{name}.geojson")[3][0][: len(IDS)]) == IDS
        with (out / f"{name}.csv").open(encoding="utf-8-sig", newline="") as file:
            assert [row[0] for row in csv.reader(file)][1 : len(IDS) + 1] == ["'=1+1", *IDS[1:]]
    in_book, in_csv = pd.read_excel(out / "results.xlsx", "nodes", engine="openpyxl"), pd.read_csv(out / "nodes.csv")
    assert list(in_book.chlorine_mg_l) == pytest.approx(list(in_csv.chlorine_mg_l))
    assert "<r>&</r>" not in (out / "map.html").read_text(encoding="utf-8")
    assert " > ".join(IDS) in command("paths", path, *options, "--to", "J1").out
    assert command("run", path, *options, "--out", out, "--no-map").status == 0
    assert not [*out.glob("*.geojson"), *out.glob("*.xlsx")]


def test_a_series_too_long_for_a_sheet_stays_in_its_csv(tmp_path, monkeypatch):
    monkeypatch.setitem(wq_trace.run.__globals__, "MAX_SHEET_ROWS", 1)
    assert "series.csv" in export(tmp_path, ONE_PIPE, xlsx=True, series=True).warnings[-1]
    assert "series" not in openpyxl.load_workbook(tmp_path / "results.xlsx").sheetnames


def test_control_characters_and_parts_survive_in_a_workbook(tmp_path):
    names = ["a\x01b", "_x0041_", "{=1}", "mailto:a", " a "]
    write_workbook(tmp_path / "a.xlsx", {"ids": (pd.DataFrame({"id": [name]}) for name in names)})
    rows = CalamineWorkbook.from_path(tmp_path / "a.xlsx").get_sheet_by_name("ids").to_python()
    assert rows == [["id"], *([name] for name in names)]


@pytest.mark.parametrize(("names", "mark"), [("ab", ""), ("水b", "\ufeff"), ("a水", "\ufeff"), ("水水", "\ufeff")])
def test_a_csv_in_parts_has_one_mark_if_it_needs_one(tmp_path, names, mark):
    write_csv(tmp_path / "a.csv", (pd.DataFrame({"id": [name]}) for name in names))
    assert (tmp_path / "a.csv").read_text(encoding="utf-8") == f"{mark}id\n{names[0]}\n{names[1]}\n"
