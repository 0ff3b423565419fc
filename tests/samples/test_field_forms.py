"""Tables in real layouts give their true samples, after no questions but those listed here."""

import pandas as pd
import pytest
from field_forms import FORMS, FURTHER, Form
from foreign_forms import FOREIGN
from test_table_cases import DISTRICT

import wq_trace
from wq_trace.fitting.bottles.readings import read_bottles
from wq_trace.samples import SampleOptions, TableQuestion, read_samples

ANSWERS = {
    "edd.csv": ["meanings=lab_qualifiers: D=use"],
    "route_book.xlsx": ["meanings=Cl2: *=use"],
    "sampler_round.xlsx": ["meanings=Time: clock=daytime", "meanings=cell comment: vial was scratched=omit"],
    "meetpunten.csv": ["roles=Trihalomethanen (som)=thm"],
    "flushing_log.csv": ["roles=Initial Cl2 (mg/L)=chlorine"],
    "certificate.csv": ["roles=Chlorine Residual (client supplied)=chlorine", "meanings=title: QUALITY CONTROL=omit"],
    "logger.dat": ["roles=Cl2_Avg mg/L Avg=chlorine"],
    "purpose.csv": ["meanings=Purpose: Fortified matrix=omit", "meanings=Purpose: Bottle check=omit"],
    "proby.csv": [
        "roles=Rodzaj próbki=status",
        *(f"meanings=Rodzaj próbki: {w}" for w in ("rutynowa=use", "ślepa=omit")),
    ],
    "qc_sheet.xlsx": ["roles=Cl2 found=chlorine", "meanings=title: Meter checks=omit"],
}
COLUMNS = {"cl": "chlorine_mg_l", "thm": "thm_ug_l", "haa": "haa5_ug_l", "t": "temperature_c"}


@pytest.fixture(scope="module")
def network():
    return wq_trace.read_network(DISTRICT)


def results(table):
    for row in table.to_dict("records"):
        stamps = (f"{row[name]:{form}}" for name, form in (("time", "%F %R"), ("date", "%F")) if pd.notna(row[name]))
        when = next(stamps, "")
        for short, name in COLUMNS.items():
            if pd.notna(row[name]):
                yield f"{row['node']}|{when}|{short}={'<' * row.get(name.split('_')[0] + '_below', 0)}{row[name]:.5g}"


def truth(form):
    rows = (line.rpartition("|") for line in form.truth.splitlines())
    return sorted(f"{visit}|{value}" for visit, _, values in rows for value in values.split())


def read_with(path, network, answers):
    """Each answer must have been offered."""
    options = SampleOptions()
    for answer in answers:
        with pytest.raises(TableQuestion) as asked:
            read_samples(path, network, options)
        assert [answer] in [own["settings"] for each in asked.value.account["questions"] for own in each["choices"]]
        options = options.answered(answer)
    return read_samples(path, network, options)


@pytest.mark.parametrize("form", [*FORMS, *FURTHER, *FOREIGN], ids=lambda form: form.name)
def test_a_form_gives_its_true_samples(form, network, tmp_path):
    path = form.write(tmp_path)
    if form.name.startswith("bottle"):
        read = read_bottles(path)
        found = [
            f"{read.names[row.series].removesuffix(' (mg/L)')}|{row.hour:g}|{value}"
            for row in read.table.itertuples()
            for value in (f"cl={row.chlorine_mg_l:g}", f"t={read.temperature_c[row.series]:g}")
        ]
    else:
        found = results(read_with(path, network, ANSWERS.get(form.name, [])).table)
    assert sorted(found) == truth(form)


@pytest.mark.parametrize(
    ("times", "answer", "hours"),
    [
        ("09:30 11:45 01:15", "daytime", [9.5, 11.75, 13.25]),
        ("1:15 2:00 4:30", "daytime", [13.25, 14, 16.5]),
        ("1:15 2:00 4:30", "use", [1.25, 2, 4.5]),
        ("12:00 4:00 8:00 12:00 4:00 8:00", "in-order", [0, 4, 8, 12, 16, 20]),
        ("1:00 2:00 3:00", "", [1, 2, 3]),
        ("03:10 09:00 04:20", "", [3 + 1 / 6, 9, 4 + 1 / 3]),
        ("9:30 14:00 2:30", "", [9.5, 14, 2.5]),
        ("11:00 7:30 9:00", "", [11, 7.5, 9]),
    ],
)
def test_times_that_may_be_from_a_twelve_hour_clock(times, answer, hours, network):
    table = pd.DataFrame({"Site": "J12", "Date": "2025-05-13", "Time": times.split()})
    table["Chlorine"] = 0.5 + table.index / 100
    samples = read_with(table, network, [f"meanings=Time: clock={answer}"] * bool(answer))
    assert list(samples.table.clock_h) == pytest.approx(hours)


@pytest.mark.parametrize(
    ("comments", "answers", "below"),
    [
        ({"B1": "DPD kit", "C2": "new probe"}, [], [False, False]),
        ({"B3": "AB:\nnot detected"}, [], [False, True]),
        ({"B3": "0.14?"}, ["meanings=cell comment: 0.14?=omit"], [False]),
        ({"B3": "retaken"}, ["roles=cell comment=unused"], [False, False]),
    ],
)
def test_comments_on_results(comments, answers, below, network, tmp_path):
    rows = [["Site", "Chlorine", "pH"], ["J12", 0.5, 7.1], ["J70", 0.04, 7.3]]
    path = Form("a.xlsx", {"Data": rows}, "", comments=comments).write(tmp_path)
    assert list(read_with(path, network, answers).table.chlorine_below) == below


def test_the_meaning_of_a_star_is_not_given_to_other_text(network):
    table = pd.DataFrame({"Site": ["J12", "J40", "J70"], "Cl2": ["0.5", "0.05*", "no access"]})
    assert list(read_with(table, network, ["meanings=Cl2: *=below"]).table.site) == ["J12", "J40"]


def test_only_a_dose_of_chlorine_is_a_bottles_dose():
    table = pd.DataFrame({"hour": [0, 5], "Initial pH": 7.5, "Alum dose": 30, "Dose (mg/L)": 1.2, "chlorine": [1, 0.8]})
    assert list(read_bottles(table).table.dose_mg_l) == [1.2, 1.2]
