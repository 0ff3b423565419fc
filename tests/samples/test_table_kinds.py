"""Tables of many kinds, the questions that they raise, and saved answers."""

import json
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from openpyxl.styles import Font
from test_table_cases import DISTRICT

import wq_trace
from wq_trace.samples import SampleOptions, TableQuestion, read_samples

_, *KINDS = (each.splitlines() for each in Path(__file__).with_name("kinds.txt").read_text("utf-8").split("\n\n"))


@pytest.fixture(scope="module")
def network():
    return wq_trace.read_network(DISTRICT)


@pytest.fixture
def write(tmp_path):
    def write(text, name="a.csv"):
        (tmp_path / name).write_text(text.replace("|", "\n"), encoding="utf-8")
        return tmp_path / name

    return write


def in_short(row):
    when = f"{row.time:%Y-%m-%d %H:%M}" if pd.notna(row.time) else f"{row.date:%Y-%m-%d}" if pd.notna(row.date) else ""
    results = [("", row.chlorine_mg_l, row.chlorine_below), ("T", row.thm_ug_l, row.thm_below)]
    results += [("H", row.haa5_ug_l, row.haa5_below), ("°", row.temperature_c, False)]
    values = (f"{mark}{'<' * below}{value:g}" for mark, value, below in results if pd.notna(value))
    return " ".join(filter(None, (row.site, when, *values)))


@pytest.mark.parametrize(("text", "expected"), KINDS, ids=range(len(KINDS)))
def test_a_table_is_read_or_asks_what_can_be_answered(write, network, text, expected):
    path, options, asked = write(text), SampleOptions(), []
    for _ in range(4):
        try:
            samples = read_samples(path, network, options)
            break
        except TableQuestion as question:
            first = json.loads(json.dumps(question.account))["questions"][0]
            asked.append(f"? {first['code']}")
            options = options.answered(*first["choices"][0]["settings"])
    assert (asked[0] if asked else " | ".join(map(in_short, samples.table.itertuples()))) == expected
    assert len(samples.table)


def test_saved_corrections_read_next_months_file(write, command, tmp_path):
    head, saved = "Site,Date,Free chlorine,Total chlorine,Status,Van|", tmp_path / "lab.toml"
    may = write(head + "J12,03/05/2026,0.47,0.55,Final,A|J18,03/05/2026,0.21,0.3,Held,B")
    assert command("check", DISTRICT, may).status != 0
    answers = ["--date-order", "dmy", "--chlorine", "free", "--meaning", "Status: Held=omit", "--role", "Van=unused"]
    done = command("check", DISTRICT, may, *answers, "--save-corrections", saved)
    assert done.status == 0 and "Read 1 sample at 1 site, 2026-05-03." in done.out
    june = write(head + "J12,02/06/2026,0.4,0.5,Held,B|J18,02/06/2026,0.2,0.3,Final,A")
    (row,) = read_samples(june, options=SampleOptions(corrections=saved)).table.itertuples()
    assert in_short(row) == "J18 2026-06-02 0.2"
    assert read_samples(june, options=SampleOptions(corrections=saved, chlorine="total")).table.chlorine_mg_l[0] == 0.3


def test_corrections_of_a_later_format_are_refused_and_other_files_are_not_overwritten(write):
    table = write("Site,Chlorine|J12,0.5")
    with pytest.raises(wq_trace.InputError, match="format = 1"):
        read_samples(table, options=SampleOptions(corrections=write("format = 2", "a.toml")))
    with pytest.raises(wq_trace.InputError, match="left alone"):
        read_samples(table, options=SampleOptions(save_corrections=table))
    assert len(read_samples(table).table) == 1


def test_the_account_covers_every_column(write):
    (block,) = read_samples(write("Site,Cl2,pH,MCL|A,0.5,7,4|Mean,0.5,7,")).account["sheets"][0]["blocks"]
    assert [each["role"] for each in block["columns"]] == ["site", "chlorine", "unused", "unused"]
    assert all(each["reason"] for each in block["columns"][2:]) and block["unused_rows"][0]["lines"] == [[3, 3]]


def test_a_web_page_named_xls(write):
    page = "<html><table><tr><th>Site<th>Chlorine</tr><tr><td>J12</td><td>&lt;0.05</td></tr></table></html>"
    assert list(map(in_short, read_samples(write(page, "a.xls")).table.itertuples())) == ["J12 <0.05"]


def test_a_result_that_is_struck_out_is_listed(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Site", "Chlorine"], ["A", 0.5], ["B", 0.4]):
        book.active.append(row)
    book.active["B3"].font = Font(strike=True)
    book.save(tmp_path / "a.xlsx")
    samples = read_samples(tmp_path / "a.xlsx")
    assert list(samples.table.site) == ["A"] and "struck out" in samples.unused.reason[0]


def test_sites_without_a_node_and_species_can_be_kept(write, network):
    path = write("Site,Chloroform,TTHM|School,20,41|J12,<1,30")
    table = read_samples(path, network, for_review=True).table
    assert table[["node", "chloroform_ug_l", "chloroform_below"]].values.tolist() == [["", 20, False], ["J12", 1, True]]


def test_a_header_outranks_a_column_letter(write):
    table = read_samples(write("Site,C,Hour|J1,0.5,1|J2,0.6,2"), options=SampleOptions(columns={"chlorine": "C"})).table
    assert table[["hour", "chlorine_mg_l"]].values.tolist() == [[1, 0.5], [2, 0.6]]


def test_a_saved_letter_that_lands_on_another_quantity_is_a_question(write):
    with pytest.raises(TableQuestion, match="pH"):
        read_samples(write("Site,Date,pH,Chlorine|J1,2024-04-01,7.2,0.5"), options=SampleOptions(roles="C=chlorine"))


def test_a_given_unit_yields_to_a_stated_one_that_fits(write):
    path = write("Site,Parameter,Result,Unit|J1,Chlorine,0.5,mg/L|J2,Chlorine,600,")
    assert list(read_samples(path, options=SampleOptions(units="chlorine=ug/l")).table.chlorine_mg_l) == [0.5, 0.6]


def test_a_date_order_that_the_file_contradicts_is_warned_of(write):
    path = write("Site,Date,Chlorine|J1,04/03/2024,0.5|J1,04/18/2024,0.4")
    assert "date-order" in [each.code for each in read_samples(path, options=SampleOptions(date_order="dmy")).notices]


def test_monthly_samples_of_zero_are_no_dead_sensor(write):
    rows = "".join(f"|J1,2024-0{month}-01,0|J2,2024-0{month}-01,0.{month}" for month in range(1, 8))
    assert len(read_samples(write("Site,Date,Chlorine" + rows)).table) == 14


@pytest.mark.parametrize(
    ("cell", "expected"),
    [("<LOD", ["B <0.02"]), ("<![CDATA[0.7]]>", ["B 0.7"]), ("<s>0.9</s>", []), ("<div>0.4</div><div>5</div>", [])],
)
def test_cells_of_a_web_page(write, cell, expected):
    page = f"<table><tr><th>Site<th>Chlorine<tr><td>A</td><td>0.5</td><tr><td>B</td><td>{cell}</td></tr></table>"
    assert list(map(in_short, read_samples(write(page)).table.itertuples())) == ["A 0.5", *expected]
