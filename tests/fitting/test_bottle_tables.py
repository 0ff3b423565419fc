from pathlib import Path

import numpy as np
import pytest

import wq_trace
from wq_trace.fitting.bottles.readings import read_bottles

TABLES = Path(__file__).parents[1] / "cases" / "tables"


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "a.csv").write_text(text.replace("|", "\n"), encoding="utf-8")
        return read_bottles(tmp_path / "a.csv")

    return read


@pytest.mark.parametrize("form", ["clock", "minutes", "wide"])
def test_each_form_gives_the_rate(form):
    fit = wq_trace.bottles(TABLES / f"bottles_{form}.csv").fit
    assert fit["parameters"]["bulk_per_day"]["value"] == pytest.approx(0.5, rel=0.03)


@pytest.mark.parametrize(
    "text",
    [
        "Bottle,Contact time (h),Free chlorine|A,0,1|A,24,0.6|B,0,2|B,24,1.5",
        "Sample,Day,Cl2|A,0,1|A,1,0.6|B,0,2|B,1,1.5",
        "Bottle,Elapsed,Cl2|A,0 min,1|A,24 h,0.6|B,0 min,2|B,1 day,1.5",
        "Bottle,0 h,24 h|A,1,0.6|B,2,1.5",
        "Bottle,0 min,1440 min|1,1,0.6|2,2,1.5",
        "Time (d),A,B|0,1,2|1,0.6,1.5",
        "Time (min),Bottle 1,Bottle 2,Mean|0,1,2,1.5|1440,0.6,1.5,1.05",
        "Bottle,Date,Time,Cl2|A,2024-05-14,9:00,1|A,2024-05-15,9:00,0.6|B,2024-05-14,9:30,2|B,2024-05-15,9:30,1.5",
        "Dose (mg/L),Hour,Cl2|1.2,0,1|1.2,24,0.6|2.2,0,2|2.2,24,1.5",
        "Bottle A|Hour,Cl2|0,1|24,0.6||Bottle B|Hour,Cl2|0,2|24,1.5",
        "Flask,Hour,Parameter,Result|A,0,Cl2,1|A,0,pH,7|A,24,Cl2,0.6|B,0,Cl2,2|B,24,Cl2,1.5",
    ],
)
def test_layouts(read, text):
    table = read(text).table.sort_values(["series", "hour"])
    assert table[["series", "hour", "chlorine_mg_l"]].values.tolist() == [
        [0, 0, 1],
        [0, 24, 0.6],
        [1, 0, 2],
        [1, 24, 1.5],
    ]


@pytest.mark.parametrize(
    "text",
    [
        "Hour,Temp,Chlorine dose,Chlorine|0,10,1,0.9|0,25,2,1.9|24,10,1,0.6|24,25,2,1.1",
        'Hour,"1 mg/L, 10 °C","2 mg/L, 25 °C"|0,0.9,1.9|24,0.6,1.1',
        "Bottle,Initial chlorine (mg/L),Temp (°C),0 h,24 h|A,1,10,0.9,0.6|B,2,25,1.9,1.1",
        "Dose 1 mg/L at 10 °C|Hour,Cl2|0,0.9|24,0.6||Dose 2 mg/L at 25 °C|Hour,Cl2|0,1.9|24,1.1",
    ],
)
def test_doses_and_temperatures(read, text):
    readings = read(text)
    assert list(readings.temperature_c) == [10, 25] and readings.has_temperature
    found = readings.table.sort_values(["series", "hour"])[["dose_mg_l", "chlorine_mg_l"]]
    assert np.array_equal(found, [[1, 0.9], [1, 0.6], [2, 1.9], [2, 1.1]])


def test_clock_times_past_midnight_need_dates(read):
    with pytest.raises(wq_trace.InputError, match="dates"):
        read("Time,Cl2|9:00,1|15:00,0.9|9:00,0.6")


def test_the_command_takes_answers(command, tmp_path):
    rows = [f"{hour},{0.5 ** (hour / 24)},{2 * 0.9 ** (hour / 24)}" for hour in (0, 12, 24, 48)]
    (path := tmp_path / "a.csv").write_text("\n".join(["Hour,Free chlorine,Total chlorine", *rows]), encoding="utf-8")
    assert "--chlorine free" in command("bottles", path, "--out", tmp_path / "fit").err
    assert "0.6931" in command("bottles", path, "--out", tmp_path / "fit", "--chlorine", "free").out


@pytest.mark.parametrize("first", [">2.2", "<0.02"])
def test_a_first_reading_without_a_number_is_still_hour_0(read, first):
    rows = [f"08:00,10,{first}", "09:00,20,2", "12:00,10,1.8", "12:00,20,1.6", "20:00,10,1.5", "20:00,30,>2.2"]
    readings = read("Date,Time,Temp,Chlorine" + "".join(f"|2024-03-01,{row}" for row in rows))
    assert readings.names == ("20 °C", "10 °C")
    assert readings.table[["series", "hour"]].values.tolist() == [[0, 0], [1, 4], [0, 3], [1, 12]]


def test_an_incomplete_sum_of_thm_is_named(read):
    readings = read("Hour,Temp,Chlorine,CHCl3,BDCM,DBCM,CHBr3|0,20,1,4,3,2,1|5,20,0.8,8,,3,1|24,20,0.5,20,6,3,1")
    assert np.array_equal(readings.table.thm_ug_l, [10, np.nan, 30], equal_nan=True)
    assert any("line 3 (the result cannot be added up to THM" in each.message for each in readings.notices)
