"""Reports to hand over, read back as a reader's programs would."""

import re
from datetime import date

import openpyxl
import pandas as pd
import pytest
from pypdf import PdfReader

import wq_trace
from wq_trace.examples import example_folder

NAMES = ["さくら公園 第２配水池", '<b>Mill</b> & <img src="x">', "=1+1", "$x^2$ {0} %s", "Łódź Šťáhlavy", "한"]
SITES = dict(zip(NAMES, ["J70", "J20", "J30", "J40", "J50", "J60"], strict=True))
DISTRICT = example_folder() / "district.inp"
MODEL = {"mode": "steady", "source_chlorine": 0.6, "bulk": 2.0, "sites": SITES}


def pdf_text(folder):
    return " ".join(" ".join(page.extract_text() for page in PdfReader(folder / "report.pdf").pages).split())


@pytest.fixture(scope="module")
def reviewed(tmp_path_factory):
    rows = [(name, f"2025-0{month}-05", 0.1 + month / 100, 20.0) for month in (1, 2, 3) for name in NAMES]
    samples, out = (
        pd.DataFrame(rows, columns=["site", "date", "chlorine_mg_l", "temperature_c"]),
        tmp_path_factory.mktemp("review"),
    )
    wq_trace.review(DISTRICT, samples, out=out, units="us", **MODEL)
    return out


@pytest.fixture(scope="module")
def ran(tmp_path_factory):
    wq_trace.run(DISTRICT, out=(out := tmp_path_factory.mktemp("run")), report=True, no_map=True, **MODEL)
    return out


@pytest.mark.parametrize("kind", ["reviewed", "ran"])
def test_the_pdf_is_dated_ordered_and_keeps_names_as_text(kind, request):
    folder = request.getfixturevalue(kind)
    text = pdf_text(folder)
    assert all(name in text for name in NAMES[:-1]) and "[U+D55C]" in text
    assert re.search(f"{date.today().year}.*The answer.*The map.*The sites.*What to do.*What this rests on", text)
    assert not re.search(r"\bnan\b|None|_mg_l|--", text)
    fonts = [
        font.get_object()
        for page in PdfReader(folder / "report.pdf").pages
        for font in page["/Resources"]["/Font"].values()
    ]
    assert any("IPAex" in font["/BaseFont"] and "/FontFile2" in font["/FontDescriptor"] for font in fonts)


def test_names_stay_text_in_the_pages(reviewed, ran, page):
    for folder in (reviewed, ran):
        page.goto((folder / "report.html").as_uri())
        assert all(name in page.inner_text("main") for name in NAMES)
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0) && !document.scripts.length")


def test_names_stay_text_in_the_workbook_and_tables(reviewed):
    for sheet in openpyxl.load_workbook(reviewed / "review.xlsx"):
        cells = [cell for row in sheet.iter_rows() for cell in row]
        assert set(NAMES) <= {cell.value for cell in cells} and all(cell.data_type != "f" for cell in cells)
    assert "'=1+1" in set(pd.read_csv(reviewed / "rounds.csv").site)


def test_units_change_only_the_display(reviewed, ran, tmp_path, command):
    assert "68.0 °F" in pdf_text(reviewed)
    options = ["--mode", "steady", "--source-chlorine", 0.6, "--bulk", 2, "--no-map", "--out", tmp_path]
    assert "report.pdf" in command("run", DISTRICT, *options, "--units", "us").out
    assert "190.97 L/s" in pdf_text(ran) and "3,027 gpm" in pdf_text(tmp_path) and "L/s" not in pdf_text(tmp_path)
    in_us, in_si = (pd.read_csv(folder / "nodes.csv") for folder in (tmp_path, ran))
    pd.testing.assert_frame_equal(in_us, in_si.drop(columns="site"), check_exact=True)
    assert command("run", DISTRICT, *options, "--units", "metric").status == 2
    command("run", DISTRICT, *options)
    assert not list(tmp_path.glob("report.*"))  # Left beside new tables, it would pass for theirs.


def test_a_run_that_checked_nothing_does_not_say_all_is_well(tmp_path):
    wq_trace.run(DISTRICT, out=tmp_path, report=True, no_map=True, mode="steady", source_chlorine=0.5)
    assert "It rests on assumed values" in pdf_text(tmp_path) and "calibrate the model" in pdf_text(tmp_path)
