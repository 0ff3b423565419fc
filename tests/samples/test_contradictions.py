"""Tables that contradict themselves or their saved corrections, and results that are not what they seem."""
# ruff: noqa: E501

import pytest
from field_forms import Form
from test_field_forms import read_with
from test_table_cases import DISTRICT
from test_table_kinds import in_short

from wq_trace import InputError, read_network
from wq_trace.samples import SampleOptions, TableQuestion, read_samples


@pytest.fixture
def write(tmp_path):
    return lambda text: Form("a.csv", text.replace("|", "\n"), "").write(tmp_path)


@pytest.fixture(scope="module")
def network():
    return read_network(DISTRICT)


def short(samples):
    return " | ".join(map(in_short, samples.table.itertuples()))


@pytest.mark.parametrize(
    ("first", "answers", "same", "other"),
    [
        ("Site,Cl2,Cl2|J1,.5,.7", {"roles": "B=chlorine"}, "SITE,Cl2,Cl2|J2,.4,.6", "Site,Van,Cl2,Cl2|J1,2,.5,.7"),
        ("Site,Cl2,Cl2,pH|J1,.5,.7,7", {"roles": "B=chlorine"}, "Site,Cl2,Cl2,pH|J2,.4,.6,7", "Cl2,Cl2,Site,pH|.5,.7,J1,7"),
        ("Site,Result|J1,.5", {"roles": "Result=chlorine"}, "Result,Site|.4,J2", "Fluoride||Site,Result|J1,.45"),
        ("Mill Lane, May 2024||Hour,Cl2|1,.5", {"site": "J9"}, "Mill Lane, June 2024||Hour,Cl2|1,.4", "Tower Road||Hour,Cl2|1,.5"),
        ("THM|Site,2024-05-01,2024-05-08|J1,40,41", {"units": "thm=ug/l"}, "THM|Site,2024-06-05,2024-06-12,2024-06-19|J1,4,5,6", "Site,THM|J1,.04"),
    ],
)  # fmt: skip
def test_corrections_hold_for_their_own_form(write, tmp_path, first, answers, same, other):
    saved = tmp_path / "a.toml"
    read_samples(write(first), options=SampleOptions(**answers, save_corrections=saved))
    options = SampleOptions(corrections=saved)
    assert short(read_samples(write(same), options=options)) == short(
        read_samples(write(same), None, SampleOptions(**answers))
    )
    with pytest.raises(TableQuestion, match="another form") as asked:
        read_samples(write(other), options=options)
    assert [each["code"] for each in asked.value.account["questions"]] == ["other-form"]


def test_corrections_can_be_set_aside_or_extended(write, tmp_path):
    saved, one, two, three = tmp_path / "a.toml", "Site,Cl2|J1,ND", "Node,Cl2|J1,ND", "Tap,Cl2|J1,ND"
    for text in (one, two):
        read_samples(write(text), options=SampleOptions(detection_limit_mg_l=0.1, save_corrections=saved))
    options = SampleOptions(corrections=saved, save_corrections=saved)
    without = SampleOptions(corrections=saved, meanings="corrections: other form=omit")
    assert short(read_samples(write(three), options=without)) == "J1 <0.02"
    read_samples(write(three), options=options.answered("meanings=corrections: other form=use"))
    assert {short(read_samples(write(text), options=options)) for text in (one, two, three)} == {"J1 <0.1"}
    with pytest.raises(TableQuestion, match="has 'station' and lacks 'site'"):
        read_samples(write("Station,Cl2|J1,ND"), options=options)
    saved.write_text("format = 1\nforms = [1]")
    with pytest.raises(InputError, match="lists of headers"):
        read_samples(write(one), options=options)


BLOCKS = "Site,Date,Cl2|A,2024-04-01,.5|B,2024-04-01,.4||Site,Date,Cl2,pH|A,2024-04-01,.9,7|B,2024-04-01,.4,7"
DILUTED = "Site,Cl2,Temp,Dilution factor|A,.5,12,1|B,.6,13,{}"
TIMES = "Site,Date,Time,Cl2|A,{},{},.5"


@pytest.mark.parametrize(
    ("text", "answer", "expected"),
    [
        (BLOCKS, "blocks: later=use", "A 2024-04-01 0.5 | B 2024-04-01 0.4 | A 2024-04-01 0.9"),
        (BLOCKS, "blocks: later=omit", "A 2024-04-01 0.5 | B 2024-04-01 0.4"),
        (BLOCKS, "blocks: earlier=omit", "B 2024-04-01 0.4 | A 2024-04-01 0.9"),
        ("Site,Cl2,pH|A,.5,7||Bob's trial|Site,Cl2|A,1", "title: Bob's trial=omit", "A 0.5"),
        ("North|Site,Cl2,pH|A,.5,7||South|Site,Cl2|B,1", "", "A 0.5 | B 1"),
        (DILUTED.format(5), "Dilution factor: Cl2=use", "A 0.5 °12 | B 0.6 °13"),
        (DILUTED.format("1:5"), "Dilution factor: Cl2=multiply", "A 0.5 °12 | B 3 °13"),
        (DILUTED.format(1), "", "A 0.5 °12 | B 0.6 °13"),
        ("Site,Analyte,Result,Unit,RL,DF|A,TTHM,56,ug/L,1,2", "", "A T56"),
        ("Site,Cl2,THM,THM dilution|A,.5,20,2", "THM dilution: THM=multiply", "A 0.5 T40"),
        (TIMES.format("2024-03-01 08:00", "15:00"), "Time: conflict=use", "A 2024-03-01 15:00 0.5"),
        (TIMES.format("2024-03-01 08:00", "15:00"), "Time: conflict=omit", "A 2024-03-01 08:00 0.5"),
        (TIMES.format("2024-03-01", "2024-03-04 15:00"), "Time: conflict=use", "A 2024-03-04 15:00 0.5"),
        (TIMES.format("2024-03-01", "2024-03-04 15:00"), "Time: conflict=omit", "A 2024-03-01 15:00 0.5"),
        (TIMES.format("2024-03-01", "1899-12-30 15:00"), "", "A 2024-03-01 15:00 0.5"),
        (TIMES.format("2024-03-01 00:00", "15:00"), "", "A 2024-03-01 15:00 0.5"),
        (TIMES.format("2024-03-01 15:30", "3:30"), "", "A 2024-03-01 15:30 0.5"),
        ("Site,Date,Date/Time,Cl2|A,2024-03-01,2024-03-01 15:00,.5", "", "A 2024-03-01 15:00 0.5"),
        (
            "May 2025|Day,Site,Cl2|1,A,.5|2nd,A,.4|3 (Sat),A,.3|3 days' run,A,.4",
            "",
            "A 2025-05-01 0.5 | A 2025-05-02 0.4 | A 2025-05-03 0.3",
        ),
        ("Site,Cl2|A,.5|B,↓", "", "A 0.5"),
        ("Site,Sample type,Cl2|A,Blank,.01|B,〃,.02|C,Routine,.5|D,same,〃", "", "C 0.5 | D 0.5"),
    ],
)
def test_what_is_asked_and_what_each_answer_gives(write, text, answer, expected):
    assert short(read_with(write(text), None, [f"meanings={answer}"] * bool(answer))) == expected


@pytest.mark.parametrize(("answer", "expected"), [("Cl2", "A 0.5 | B 0.3"), ("Corrected", "A 0.6 | B 0.4")])
def test_a_corrected_result_is_a_second_candidate(write, answer, expected):
    path = write("Site,Cl2,Corrected|A,.5,.6|B,.3,.4")
    assert short(read_with(path, None, [f"roles={answer}=chlorine"])) == expected


@pytest.mark.parametrize(
    ("text", "is_warned"),
    [
        ("Site,Cl2|J12,.5|J40,.3||Note: J70 was withdrawn by the laboratory", True),
        ("Site,Cl2|J12,.5|J40,.3||Lowest at J40", False),
        ("Site,Cl2|J12,.5|J40,.3||All values are total chlorine", True),
        ("Site,Cl2|J12,.5|J40,.3||J40 is the school|Not to be copied", False),
        ("項目,J12,J40|残留塩素,0.5,0.3|希釈倍率,1,5", True),
        ("項目,J12,J40|残留塩素,0.5,0.3|希釈倍率,1,1", False),
    ],
)
def test_notes_that_may_change_a_result_are_warned_of(write, network, text, is_warned):
    samples = read_samples(write(text), network)
    assert short(samples) == "J12 0.5 | J40 0.3" and bool(samples.warnings) == is_warned


@pytest.mark.parametrize("table", ["Site,Cl2|J12,.5|J40,.3|J70,.2", "Chlorine|Hour,J12,J40,J70|1,.5,.3,.2"])
@pytest.mark.parametrize(
    ("note", "answer", "sites"),
    [
        ("J40 withdrawn", "omit", "J12 J70"),
        ("J40 withdrawn", "use", "J12 J40 J70"),
        ("* J40 i J70 wycofane", "omit", "J12"),
    ],
)
def test_a_footnote_about_a_site_is_a_question(write, network, table, note, answer, sites):
    samples = read_with(write(f"{table}||{note}"), network, [f"meanings=note: {note}={answer}"])
    assert list(samples.table.site) == sites.split() and len(samples.unused.line.unique()) <= 3 - len(sites.split())


@pytest.mark.parametrize("last", [",1.5,1.7,1.5", ",.5,.57,.5", ",.6,.6,.7|,.4,.5,.3"])
@pytest.mark.parametrize("corner", ["", "Date"])
def test_totals_in_a_cross_table_without_labels_are_a_question(write, network, corner, last):
    text = f"Chlorine|{corner},J12,J40,J70|,.5,.6,.7|,.4,.5,.3|,.6,.6,.5"
    plain = read_samples(write(text), network)
    assert short(read_with(write(f"{text}|{last}"), network, ["meanings=rows: like totals=omit"])) == short(plain)
    assert len(read_with(write(f"{text}|{last}"), network, ["meanings=rows: like totals=use"]).table) > 9


@pytest.mark.parametrize(
    ("text", "bounds"),
    [
        ("Site,THM (mg/L)|A,.04|B,>1.2", [("thm", 1200, "µg/L")]),
        ("Site,THM (ug/L)|A,40|B,>0.5", [("thm", 0.5, "µg/L")]),
        ("Site,THM (ug/L)|A,40|B,>0.1 mg/L", [("thm", 100, "µg/L")]),
        ("Site,THM|A,.04|B,>.1", [("thm", 100, "µg/L")]),
        ("Site,Cl2,Flag|A,.5,|B,2.2,>", [("chlorine", 2.2, "mg/L")]),
        ("Site,Cl2|A,.5|B,over range", [("chlorine", 0, "mg/L")]),
        ("Site,Cl2,Status|A,.5,Final|B,>2,Rejected", []),
        ("Site,Cl2,Status,Flag|A,.5,Final,|B,2,Rejected,>", []),
    ],
)
def test_results_above_the_range_are_kept_apart(write, text, bounds):
    for for_review in (False, True):
        samples = read_samples(write(text), for_review=for_review)
        assert list(samples.table.site) == ["A"] and len(samples.unused) == (not (for_review and bounds))
        assert [(row.quantity, row.least, row.unit) for row in samples.over_range.itertuples()] == bounds


def test_a_result_merged_downwards_counts_once(write, tmp_path):
    rows = [["Site", "Cl2", "Temp", "THM"], ["A", 0.5, 12, 40], ["B", 0.4]]
    book = Form("a.xlsx", {"Data": rows}, "", merged=("C2:C3", "D2:D3")).write(tmp_path)
    page = "<table><tr><th>Site<th>Cl2<th>Temp<th>THM<tr><td>A<td>.5<td rowspan=2>12<td rowspan=2>40<tr><td>B<td>.4"
    for samples in map(read_samples, (book, write(page + "</table>"))):
        assert short(samples) == "A 0.5 T40 °12 | B 0.4 °12" and "merged" in samples.unused.reason[0]


@pytest.mark.parametrize(
    "hidden",
    ['<span style="display: none">1</span>', "<span hidden><span>1</span><b>2</b></span>", "<i class='x key'>1</i>"],
)
def test_text_that_a_page_hides_is_not_read(write, hidden):
    page = f"<style>.a, td .key {{display:none}}</style><table><tr><th>Site<th>Cl2<tr><td>A<td>{hidden}0.4</table>"
    samples = read_samples(write(page))
    assert short(samples) == "A 0.4" and any("hides was not read: '1' (line 2)" in note for note in samples.notes)


def test_what_excel_hides_for_lack_of_room_is_read(write):
    page = '<html><meta name=Generator content="Microsoft Excel 15"><table><tr><th>Site<th>Cl2'
    assert short(read_samples(write(page + "<tr><td>J1<span style='display:none'>2</span><td>.4</table>"))) == "J12 0.4"
