"""Every table in cases/tables, against the answers that came with it."""

import csv
import datetime as dt
from pathlib import Path

import pytest

import wq_trace
from wq_trace.samples import SampleOptions, TableQuestion, read_samples

TABLES = Path(__file__).parents[1] / "cases" / "tables"
DISTRICT = Path(__file__).parents[2] / "data" / "district.inp"
EXPECTED = {row["file"]: row for row in csv.DictReader((TABLES / "expected.csv").read_text("utf-8").splitlines())}


@pytest.fixture(scope="module")
def read():
    network = wq_trace.read_network(DISTRICT)
    return lambda name, **options: read_samples(TABLES / name, network, SampleOptions(**options))


def written(table, column, below):
    own = table.dropna(subset=column)
    return sorted(f"{'<' * is_below}{value:g}" for value, is_below in zip(own[column], own[below], strict=True))


def notices(samples, code):
    return [each for each in samples.notices if each.code == code]


@pytest.mark.parametrize("name", EXPECTED)
def test_each_table_is_read_without_a_question(read, name):
    row = EXPECTED[name]
    table = read(name, chlorine="free" if "--chlorine free" in row["also"] else None).table
    assert written(table, "chlorine_mg_l", "chlorine_below") == sorted(row["chlorine_mg_l"].split())
    assert written(table, "thm_ug_l", "thm_below") == sorted(row["thm_ug_l"].split())
    assert table.hour.isna().all()
    if row["clock_h"]:
        assert sorted(table.clock_h) == pytest.approx(sorted(map(float, row["clock_h"].split())), abs=1e-3)


@pytest.mark.parametrize("name", [name for name, row in EXPECTED.items() if "--chlorine free" in row["also"]])
def test_free_beside_total_is_a_question(read, name):
    with pytest.raises(TableQuestion) as asked:
        read(name)
    assert (asked.value.notice.code, asked.value.notice.settings) == ("free-or-total", ("chlorine",))


@pytest.mark.parametrize(
    ("name", "reasons"), [("lims_rejected.csv", ["rejected", "above the range"]), ("lims_qc.csv", ["Blank", "Spike"])]
)
def test_what_is_left_out_is_listed(read, name, reasons):
    assert all(word in reason for word, reason in zip(reasons, read(name).unused.reason, strict=True))


def test_temperatures_come_from_the_right_place(read):
    assert list(read("stacked_blocks.csv").table.temperature_c) == [14.2, 17, 15.1, 18.2]
    assert list(read("ja_sites_in_columns.csv").table.temperature_c) == [17.2, 17.9, 18]


def test_dates_left_blank_or_counted_from_an_era(read):
    assert list(read("ditto_date.csv").table.time.dt.day) == [14, 14, 15, 15]
    assert read("ja_short_era.csv").table.time[0] == dt.datetime(2024, 5, 14, 9, 30)


def test_a_guessed_unit_is_said_and_a_changing_one_is_asked(read):
    assert notices(read("thm_mgl_high.csv"), "unit-guessed")
    with pytest.raises(TableQuestion, match="line 2, 3") as asked:
        read("thm_mixed.csv")
    assert asked.value.notice.code == "which-unit"
    assert read("thm_mixed.csv", units="thm=by-size").table.thm_ug_l.between(30, 70).all()


def test_utc_is_converted_or_warned_of(read):
    assert notices(read("utc_header.csv"), "time-zone")
    local = read("utc_header.csv", time_zone="Asia/Tokyo")
    assert list(local.table.clock_h) == [9.5, 10.5] and not local.notices


def test_faulty_sensors_are_named_with_their_periods(read):
    samples = read("sentinel.csv")
    said = {each.elements[0]: each.message for each in notices(samples, "faulty-sensor")}
    assert "dead" in said["J18"] and "stuck from 2024-05-14 00:00 to 2024-05-14 23:00" in said["J27"]
    assert set(samples.table.site) == {"J12"} and samples.table.chlorine_mg_l.between(0.4, 0.6).all()
    assert set(read("sentinel.csv", keep_faulty=True).table.site) == {"J12", "J18", "J27"}


def test_a_dead_sensor_does_not_bend_the_fit():
    fit = wq_trace.calibrate(TABLES / "chain.inp", TABLES / "dead_sensor.csv", model="bulk", folds=0).fit
    assert fit["parameters"]["bulk_per_day"]["value"] == pytest.approx(0.5, rel=0.1)
    assert [len(each["elements"]) for each in fit["notices"] if each["code"] == "faulty-sensor"] == [1]


def test_an_option_names_the_one_site(read):
    with pytest.raises(TableQuestion) as asked:
        read("one_site.csv")
    assert asked.value.notice.settings == ("site",)
    assert list(read("one_site.csv", site="J12").table.node) == ["J12", "J12"]
