import datetime as dt
import random
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from wq_trace.errors import InputError
from wq_trace.reading.dates import parse_duration_h, parse_stamp
from wq_trace.reading.numbers import parse_number
from wq_trace.reading.table import read_table


def from_text(folder, text):
    path = folder / "table.csv"
    path.write_bytes(text.encode("utf-8"))
    return read_table(path)


def test_lines_are_the_users_own(tmp_path):
    table = from_text(tmp_path, 'sep=;\r\nTitle\r\n\r\na;b\r\n;\r\n"two\r\nlines";1\r\n="007"; "x" \r\n')
    assert table.rows == ((2, ("Title",)), (4, ("a", "b")), (6, ("two\nlines", "1")), (8, ("007", "x")))


@pytest.mark.parametrize(
    ("text", "last"),
    [
        ("Samples, May\nsite;chlorine, free\nA;0,5\n", ("A", "0,5")),
        ("site,value,note\nA,0.5,x;y\nB,0.6,x;y\n", ("B", "0.6", "x;y")),
        ("site\tvalue\nMain St, 4\t0,5\n", ("Main St, 4", "0,5")),
        ("site   value\n  A     0.5\n", ("A", "0.5")),
        ("the site,the node\nMain St 4,J 1\n", ("Main St 4", "J 1")),
    ],
)
def test_separator(tmp_path, text, last):
    assert from_text(tmp_path, text).rows[-1].cells == last


def test_an_open_quote_does_not_swallow_rows(tmp_path):
    with pytest.raises(InputError, match="line 2: a quotation mark"):
        from_text(tmp_path, 'a,b\n1,"x\n2,y\n3,"z"\n')


@pytest.mark.parametrize(
    ("text", "decimal", "number"),
    [
        *[("０．５", ".", 0.5), ("0,512", ".", 0.512), ("1,234", ".", 1234), ("1,234", ",", 1.234)],
        *[("1.234", ",", 1234), ("1.234,5", ".", 1234.5), ("1 234,5", ".", 1234.5), ("5E-2", ".", 0.05)],
        *[("−1", ".", -1), ("inf", ".", None), ("1e999", ".", None), ("1_0", ".", None), ("1.2.3", ".", None)],
    ],
)
def test_numbers(text, decimal, number):
    assert parse_number(text, decimal) == number


@pytest.mark.parametrize(
    "text",
    [
        *["2024-04-25T15:30:00.000", "2024/4/25 3:30 PM", "25-Apr-24 15:30", "Thursday, April 25, 2024 at 3:30 p.m."],
        *["25 avril 2024 15h30", "25 de abril de 2024 15:30", "2024年4月25日(木) 午後3時30分", "R6.4.25 15:30"],
        *["25. April 2024 15.30 Uhr", "45407.6458333", "20240425 15:30", "2024-04-25 15:30+09:00"],
    ],
)
def test_one_moment_in_many_spellings(text):
    assert parse_stamp(text)[:2] == ({"": dt.date(2024, 4, 25)}, 15.5)


def test_durations_pass_a_day():
    cells = ["36:30", "36:30:00", dt.timedelta(hours=36.5), dt.datetime(1900, 1, 1, 12, 30)]
    assert [parse_duration_h(cell) for cell in cells] == [36.5] * 4


def test_workbook_sheets_lines_and_merged_cells(tmp_path):
    book = openpyxl.Workbook()
    sheet = book.create_sheet("Data")
    sheet["B3"], sheet["C3"], sheet["C4"] = "A", 1, 2
    sheet.merge_cells("B3:B4")
    book.save(path := tmp_path / "renamed.csv")
    for name in (None, "data", 2):
        assert read_table(path, sheet=name).rows == ((3, ("", "A", 1)), (4, ("", "A", 2)))
    with pytest.raises(InputError, match="one of: Sheet, Data.*sheet="):
        read_table(path, sheet="May")


def write_ods(path, rows):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr(
            "content.xml", f'<office:document><table:table table:name="S">{rows}</table:table></office:document>'
        )
    return path


def test_ods_and_its_repeats(tmp_path):
    cell = '<table:table-cell office:value-type="float" office:value="2" table:number-columns-repeated="{}"/>'
    row = '<table:table-row table:number-rows-repeated="{}">{}</table:table-row>'
    padding = row.format(1048000, "<table:table-cell/>")
    assert read_table(write_ods(tmp_path / "a.ods", row.format(1, cell.format(2)) + padding)).rows == ((1, (2, 2)),)
    with pytest.raises(InputError, match="spans more than"):
        read_table(write_ods(tmp_path / "b.ods", row.format(900000, cell.format(1000))))


def test_limits(tmp_path, monkeypatch):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD900000"] = 1
    book.save(path := tmp_path / "far.xlsx")
    with pytest.raises(InputError, match="spans more than 20,000,000 cells"):
        read_table(path)
    with pytest.raises(InputError, match="more than 1,000,000 rows"):
        from_text(tmp_path, "1\n" * 1_000_001)
    monkeypatch.setattr("wq_trace.reading.workbook.MAX_UNPACKED_BYTES", 1000)
    with pytest.raises(InputError, match="unpacks to more than"):
        read_table(path)
    monkeypatch.setattr("wq_trace.reading.table.MAX_FILE_BYTES", 1000)
    with pytest.raises(InputError, match="is larger than"):
        read_table(path)


def test_a_damaged_workbook_is_read_or_refused(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["a", 1.5, dt.date(2024, 1, 2)])
    book.save(path := tmp_path / "book.xlsx")
    whole, rng, refused = path.read_bytes(), random.Random(1), 0
    for _ in range(100):
        at = rng.randrange(len(whole))
        path.write_bytes(whole[:at] + rng.randbytes(3) + whole[at + 3 :])
        try:
            assert read_table(path).rows[0].cells[:2] == ("a", 1.5)
        except InputError:
            refused += 1
    assert refused > 30


def test_frame_keeps_its_named_index_and_short_decimals():
    frame = pd.DataFrame({"v": np.float32([0.1, np.nan])}, index=pd.Index([7, 8], name="node"))
    assert read_table(frame).rows == ((1, ("node", "v")), (2, (7, 0.1)), (3, (8, "")))
