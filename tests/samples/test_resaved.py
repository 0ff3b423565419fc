"""One synthetic campaign gives the same fit however it is saved."""

import csv
import datetime as dt
import math
import random

import openpyxl
import pytest
from networks import PIPE_H, write_inp
from test_samples_forms import FULL_WIDTH, LANGUAGES

import wq_trace
from wq_trace.samples import SampleOptions, read_samples

SITES = ["007", "J-2", "J3"]
CHAIN = (
    "[JUNCTIONS] | 007 0 0 | J-2 0 0 | J3 0 10 | [RESERVOIRS] | R 50 | [QUALITY] | R 1 | [TIMES] | DURATION 48 | "
    "[PIPES] | P1 R 007 1000 300 120 | P2 007 J-2 1000 300 120 | P3 J-2 J3 1000 300 120"
)
HOURS = [24.5, 30.25, 41.0]
RNG = random.Random(7)
ROWS = [
    [site, hour, round(math.exp(-2 * pipes * PIPE_H / 24) + RNG.gauss(0, 0.01), 2)]
    for hour in HOURS
    for pipes, site in enumerate(SITES, 1)
]
CLEAN = [["node", "hour", "chlorine_mg_l"], *ROWS]


def retyped(grid, change):
    return [[change(str(cell)) if isinstance(cell, float) else cell for cell in row] for row in grid]


def dated(header, when):
    return [header, *([site, *when(dt.datetime(2024, 4, 20) + dt.timedelta(hours=h)), c] for site, h, c in ROWS)]


def in_language(names, date_form, encoding):
    return dated(names[:4], lambda time: [time.strftime(date_form), f"{time:%H:%M}"]), ";", encoding


WIDE = [["Hour", *SITES], *([hour, *(row[2] for row in ROWS if row[1] == hour)] for hour in HOURS)]
TWO_ROWS = [["Site", "Hour", "Chlorine (µg/L)", ""], ["", "", "Combined", "Free"]]
TWO_ROWS += [[site, hour, 50, round(value * 1000)] for site, hour, value in ROWS]
FORMS = {
    **{encoding: (CLEAN, ",", encoding) for encoding in ("utf-8-sig", "utf-16")},
    **{language[0][0]: in_language(*language) for language in LANGUAGES},
    "decimal commas": (retyped(CLEAN, lambda text: text.replace(".", ",")), ";", "cp1252"),
    "full width": (retyped(CLEAN, lambda text: text.translate(FULL_WIDTH)), ",", "cp932"),
    "tsv": (CLEAN, "\t", "utf-8"),
    "xlsx": (CLEAN, "xlsx", None),
    "xlsx dates": (dated(["Site", "Date", "Time", "Cl2"], lambda time: [time.date(), time.time()]), "xlsx", None),
    "dat": ([[";Chlorine"], *ROWS], " ", "utf-8"),
    "title": ([["Survey, spring"], [], *CLEAN], ",", "utf-8"),
    "wide": (WIDE, ",", "utf-8"),
    "units below": ([["Site", "Hour", "Chlorine"], ["", "h", "ppm"], *ROWS], ",", "utf-8"),
    "two rows": (TWO_ROWS, ",", "utf-8"),
    "merged": (TWO_ROWS, "xlsx", None),
    "parts": (
        dated(["Site", "Year", "Month", "Day", "Hour", "Minute", "Cl2"], lambda t: t.timetuple()[:5]),
        ",",
        "ascii",
    ),
    "年月日": (dated(["地点", "年", "月", "日", "時", "分", "残留塩素"], lambda t: t.timetuple()[:5]), "xlsx", None),
}


def fit(folder, grid, form, encoding):
    path = folder / {"xlsx": "a.xlsx", " ": "a.dat", "\t": "a.tsv"}.get(form, "a.csv")
    if form == "xlsx":
        book = openpyxl.Workbook()
        for row in grid:
            book.active.append(row)
        for cells in ("A1:A2", "B1:B2", "C1:D1") if grid is TWO_ROWS else ():
            book.active.merge_cells(cells)
        book.save(path)
    else:
        with path.open("w", encoding=encoding, newline="") as file:
            csv.writer(file, delimiter=form).writerows(grid)
    assert len(read_samples(path).table) == len(ROWS) and read_samples(path).unused.empty
    calibration = wq_trace.calibrate(write_inp(folder, CHAIN), path, model="bulk", folds=0)
    return calibration.fit["parameters"]["bulk_per_day"]["value"]


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return fit(tmp_path_factory.mktemp("clean"), CLEAN, ",", "utf-8")


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_clean_fit(tmp_path, clean, form):
    assert clean == pytest.approx(2, rel=0.05)
    assert fit(tmp_path, *FORMS[form]) == pytest.approx(clean, rel=1e-4)


def read(folder, text, **options):
    (folder / "a.csv").write_text(text.replace("|", "\n"), encoding="utf-8")
    return read_samples(folder / "a.csv", options=SampleOptions(**options))


@pytest.mark.parametrize(
    "text",
    [
        "Site,Day,Month,Year,Time,Chlorine|A,2,Apr,24,8:05,0.5",
        "Messstelle,Tag,Monat,Jahr,Uhrzeit,Chlor|A,2,4,2024,8:05,0.5",
        "Site,Date,,,Time,Chlorine|,Year,Month,Day,,mg/L|A,2024,4,2,8:05,0.5",
        "地点,採水日,,,時刻,残留塩素|,年,月,日,,|A,2024,4,2,8:05,0.5",
        "Site,Sampling,,Analysis,Chlorine|,Date,Time,Date,|A,2024-04-02,8:05,2024-04-09,0.5",
        "Date,Time,Chlorine (mg/L),|,,J1,J2|2024-04-02,8:05,0.5,",
        "Project:,Spring|Site,Date,Time,Chlorine|A,2024-04-02,8:05,0.5",
    ],
)
def test_split_dates_and_headers(tmp_path, text):
    samples = read(tmp_path, text)
    assert samples.table[["time", "chlorine_mg_l"]].values.tolist() == [[dt.datetime(2024, 4, 2, 8, 5), 0.5]]
    assert samples.unused.empty


def test_a_bad_part_of_a_date_is_not_guessed(tmp_path):
    samples = read(tmp_path, "地点,年,月,日,残留塩素|A,2024,4,2,1|A,2024,13,2,1|A,2024,,2,1|A,06,4,2,1")
    assert list(samples.unused.line) == [3, 4, 5]


def test_free_and_total_under_one_heading_must_be_chosen(tmp_path):
    text = "Site,Chlorine,|,Free,Total|A,0.5,0.7"
    with pytest.raises(wq_trace.InputError, match="chlorine=.free"):
        read(tmp_path, text)
    assert list(read(tmp_path, text, chlorine="total").table.chlorine_mg_l) == [0.7]


def test_a_first_sample_without_digits_is_not_a_header(tmp_path):
    assert list(read(tmp_path, "Site,Hour,Chlorine|A,,ND|B,2,0.5").table.site) == ["A", "B"]


def test_the_dropped_value_is_named(tmp_path):
    samples = read(tmp_path, "Site,Chlorine,THM|A,oops,30|B,0.5,-1")
    assert len(samples.table) == 2
    assert "chlorine is dropped" in samples.unused.reason[0] and "THM is dropped" in samples.unused.reason[1]
