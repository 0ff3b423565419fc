"""Each rule against an example worked by hand."""

import pytest

import wq_trace
from wq_trace.reviews.rules import read_rules
from wq_trace.settings import Settings

THM, CHLORINE = "site,date,thm_ug_l", "site,date,chlorine_mg_l"


def found(review, rule, *columns, site=None):
    rows = review.compliance[review.compliance.rule == rule].round(6)
    rows = rows if site is None else rows[rows.site == site]
    return {
        row.period: tuple(None if row[name] != row[name] else row[name] for name in columns)
        for _, row in rows.iterrows()
    }


def test_samples_of_a_quarter_are_averaged_first(fork, table):
    # The quarters' means are 60, 70, 100, 90 and 50. The mean of the first year's seven samples would be 80.
    rows = ["01-10,40", "02-10,60", "03-31,80", "04-01,70", "07-10,90", "09-10,110", "12-31,90"]
    review = wq_trace.review(fork, table(THM, *(f"A,2024-{row}" for row in rows), "A,2025-01-01,50"))
    assert found(review, "lraa", "value", "result", "room") == {
        "2024-Q1": (60, "incomplete", None),
        "2024-Q2": (65, "incomplete", None),
        "2024-Q3": (76.666667, "incomplete", 320 - 230),
        "2024-Q4": (80, "met", 320 - 260),
        "2025-Q1": (77.5, "met", 320 - 240),
    }
    assert found(review, "oel", "value", "result", "room") == {
        "2024-Q1": (None, "incomplete", None),
        "2024-Q2": (None, "incomplete", (320 - 130) / 2),
        "2024-Q3": ((60 + 70 + 200) / 4, "exceeded", (320 - 170) / 2),
        "2024-Q4": ((70 + 100 + 180) / 4, "exceeded", (320 - 190) / 2),
        "2025-Q1": ((100 + 90 + 100) / 4, "met", (320 - 140) / 2),
    }


def test_a_missing_quarter_leaves_it_open_unless_the_others_decide(fork, table):
    rows = ["A,2024-01-10,90", "A,2024-04-10,84", "A,2024-10-10,96", "B,2024-01-10,170", "B,2024-04-10,151"]
    review = wq_trace.review(fork, table(THM, *rows))
    assert found(review, "lraa", "value", "result", site="A")["2024-Q4"] == (90, "incomplete")
    assert found(review, "oel", "value", "result", site="A")["2024-Q4"] == (None, "incomplete")
    over = (160.5, "exceeded")  # 321 is over four times 80, and B is judged in quarters in which it was not sampled
    assert found(review, "lraa", "value", "result", site="B") == {
        "2024-Q1": (170, "incomplete"),
        **dict.fromkeys(["2024-Q2", "2024-Q3", "2024-Q4"], over),
    }
    assert review.summary["status"] == "exceeded"


@pytest.mark.parametrize(("counts_as", "mean"), [("zero", 30), ("half", 31), ("limit", 32)])
def test_results_below_detection_in_an_average(counts_as, mean, fork, table, tmp_path):
    text = f'format = 1\nbelow_detection = "{counts_as}"\n[[rules]]\nrule = "lraa"\nquantity = "haa5_ug_l"\nmax = 31'
    (tmp_path / "own.toml").write_text(text)
    rows = ["A,2024-01-10,<8", "A,2024-04-10,40", "A,2024-07-10,50", "A,2024-10-10,30"]
    review = wq_trace.review(fork, table("site,date,haa5_ug_l", *rows), rules=tmp_path / "own.toml")
    assert found(review, "lraa", "value", "result")["2024-Q4"] == (mean, "exceeded" if mean > 31 else "met")


def test_undetected_chlorine_exceeds_in_the_second_month_running(fork, table):
    undetected = {1: 1, 2: 2, 3: 3, 4: 0, 5: 2, 7: 2}  # of twenty samples; June has none
    rows = [
        f"{'ABCD'[each % 4]},2024-{month:02}-{each + 1:02},{'<0.05' if each < count else 0.5 + each / 100}"
        for month, count in undetected.items()
        for each in range(20)
    ]
    inlet = [f"R,2024-{month:02}-01,1.0" for month in undetected]
    assert found(wq_trace.review(fork, table(CHLORINE, *rows, *inlet)), "undetected", "value", "result", "site") == {
        "2024-01": (5, "met", ""),
        "2024-02": (10, "met", ""),
        "2024-03": (15, "exceeded", ""),
        "2024-04": (0, "met", ""),
        "2024-05": (10, "met", ""),
        "2024-07": (10, "incomplete", ""),
    }


def test_the_highest_residual_is_a_mean_of_monthly_means(fork, table):
    rows = [f"A,2024-{month:02}-10,{3.9 + 0.1 * (month % 2):.1f}" for month in range(1, 13)]
    review = wq_trace.review(fork, table(CHLORINE, *rows, "B,2024-12-10,4.5", "A,2025-01-10,4.9"))
    assert found(review, "raa", "result")["2024-Q3"] == ("incomplete",)
    assert found(review, "raa", "value", "result")["2024-Q4"] == (47.7 / 12, "met")
    assert found(review, "raa", "value", "result")["2025-Q1"] == (4.05, "exceeded")


def test_single_samples_by_japans_rules(fork, table):
    values = ["0.1", "0.09", "<0.05", "<0.1", "<0.5", "0.3"]
    rows = [f"A,2024-03-{day + 1:02},{value}" for day, value in enumerate(values)]
    results = ["met", "exceeded", "exceeded", "exceeded", "incomplete", "met"]
    assert list(wq_trace.review(fork, table(CHLORINE, *rows), limits="japan").compliance.result) == results
    combined = wq_trace.review(fork, table(CHLORINE, *rows), rules="japan", disinfectant="chloramine")
    assert combined.compliance.iloc[-1][["limit", "result"]].tolist() == [0.4, "exceeded"]
    own = wq_trace.review(fork, table(CHLORINE, *rows), limits="japan", chlorine_min_mg_l=0.08)
    assert own.compliance.result[1] == "met"


def test_chloroform_can_bind_before_the_total(fork, table):
    header = "site,date," + ",".join(
        f"{name} (mg/L)" for name in ("chloroform", "bromodichloromethane", "dibromochloromethane", "bromoform")
    )
    review = wq_trace.review(fork, table(header, "A,2024-08-01,0.065,0.012,0.003,<0.001"), rules="japan")
    rows = review.compliance.set_index("quantity")
    assert rows.value.tolist() == pytest.approx([80, 65, 12, 3, 0])
    assert list(rows.index[rows.result == "exceeded"]) == ["chloroform_ug_l"]
    assert review.result.limits.thm_max_ug_l == 100


def test_results_that_were_left_out_are_owned_up_to(fork, table):
    summary = wq_trace.review(fork, table(THM, "A,2024-01-10,60", "B,2024-01-10,broken vial")).summary
    assert "could not be used" in summary["points"][-1]


def test_a_site_with_no_node_still_counts_and_overlapping_tables_count_once(fork, table):
    first = table(THM, "A,2024-01-10,60", "Nowhere Lane,2024-01-10,330", name="january")
    second = table(THM, "A,2024-01-10,60", "A,2024-02-10,90", name="year")
    review = wq_trace.review(fork, first, second)
    assert found(review, "lraa", "value", "n", site="A") == {"2024-Q1": (75, 2)}
    assert review.summary["compliance"][0]["exceeded"] == ["Nowhere Lane"]
    assert {"repeated-results", "unknown-sites"} <= {each.code for each in review.notices}


def test_little_room_next_quarter_is_an_action(fork, table):
    rows = [
        f"A,{day},{value}"
        for day, value in {"2023-08-01": 95, "2023-11-01": 70, "2024-02-01": 60, "2024-05-01": 85}.items()
    ]
    summary = wq_trace.review(fork, table(THM, *rows)).summary
    assert summary["status"] == "attention"
    assert "under 87.5 µg/L next quarter" in summary["actions"][0]  # (320 - 85 - 60) / 2, against 95 last summer


@pytest.mark.parametrize("name", ["us", "japan", "eu", "who"])
@pytest.mark.parametrize("disinfectant", ["chlorine", "chloramine"])
def test_the_shipped_rules_agree_with_the_maps_limits(name, disinfectant):
    settings = Settings(limits=name, disinfectant=disinfectant)
    rules, limits = read_rules(None, settings), settings.thresholds()
    assert rules.limits("chlorine_mg_l")["min"] == limits.chlorine_min_mg_l
    assert [rules.limits(each)["max"] for each in ("thm_ug_l", "haa5_ug_l")] == [
        limits.thm_max_ug_l,
        limits.haa5_max_ug_l,
    ]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ('format = 2\n[[rules]]\nrule = "oel"', "format 2"),
        ('[[rules]]\nrule = "lraa"\nquantity = "tthm"\nmax = 80', "thm_ug_l"),
        ('[[rules]]\nrule = "lraa"\nquantity = "thm_ug_l"', "min or max"),
        ('[[rules]]\nrule = "lraa"\nquantity = "thm_ug_l"\nmaxx = 80', "Closest: max"),
        ('[[rules]]\nrule = "oel"\nquantity = "thm_ug_l"\nmax = 80\n' * 2, "Keep one"),
    ],
)
def test_bad_rules_are_refused_by_name(text, said, tmp_path):
    (tmp_path / "own.toml").write_text(text)
    with pytest.raises(wq_trace.InputError, match=f"own.toml.*{said}"):
        read_rules(tmp_path / "own.toml", Settings())


@pytest.mark.parametrize(
    ("header", "earlier", "written"), [("THM (ug/L)", "76", "> 100"), ("THM (mg/L)", "0.076", ">0.1")]
)
def test_a_result_above_the_range_can_break_an_average(fork, table, header, earlier, written):
    rows = [f"A,2024-{month}-10,{earlier}" for month in ("02", "05", "08")]
    path = table(f"site,date,{header}", *rows, f"A,2024-11-10,{written}")
    review = wq_trace.review(fork, path, path)  # The same export twice counts once.
    assert found(review, "lraa", "value", "result", "n", "room", "at_least")["2024-Q4"] == (
        82,
        "exceeded",
        4,
        None,
        True,
    )
    assert found(review, "oel", "value", "result")["2024-Q4"] == (88, "exceeded")
    assert "It is over 82.0 µg/L." in review.summary["points"][0]
    assert "rows-unused" not in [each.code for each in review.notices]


@pytest.mark.parametrize(
    ("written", "result"),
    [(">120", "exceeded"), (">100", "exceeded"), (">50", "incomplete"), ("over range", "incomplete")],
)
def test_a_result_above_the_range_never_meets_an_upper_limit(fork, table, tmp_path, written, result):
    path = table(THM, "A,2024-01-10,20", "A,2024-02-10,30", f"B,2024-02-10,{written}")
    review = wq_trace.review(fork, path, rules="uk", out=tmp_path / "out" if written == "over range" else None)
    assert found(review, "sample", "result", site="B") == {"2024-02-10": (result,)}
    assert review.summary["status"] == ("exceeded" if result == "exceeded" else "attention")
    assert any("THM at B measured again" in action for action in review.summary["actions"])


def test_chlorine_above_the_range_is_detected_and_meets_a_minimum(fork, table):
    path = table(CHLORINE, "R,2024-01-10,>2.2", "A,2024-01-10,>2.2", "B,2024-01-10,ND")
    review = wq_trace.review(fork, path, source_chlorine=3)
    assert found(review, "undetected", "value", "n") == {"2024-01": (50, 2)}
    assert found(review, "sample", "result", site="A") == {"2024-01-10": ("met",)}
    assert not review.rounds.surprising[review.rounds.site == "A"].any()


def test_a_table_of_only_results_above_the_range_is_reviewed(fork, table, tmp_path):
    path = table(THM, "A,2024-01-10,>120", "B,2024-01-10,>50")
    review = wq_trace.review(fork, path, rules="uk", out=tmp_path / "out")
    assert found(review, "sample", "result", site="A") == {"2024-01-10": ("exceeded",)}
    assert found(review, "sample", "result", site="B") == {"2024-01-10": ("incomplete",)}
    with pytest.raises(wq_trace.InputError, match="no usable sample"):
        wq_trace.calibrate(fork, path)


def test_a_species_above_the_range_counts_in_its_total(fork, table):
    header = "site,date,chloroform,bromodichloromethane,dibromochloromethane,bromoform"
    review = wq_trace.review(fork, table(header, "A,2024-01-10,20,5,5,2", "B,2024-01-10,>80,20,9,<1"), rules="japan")
    rows = review.compliance.query("site == 'B' and result == 'exceeded'")
    assert dict(zip(rows.quantity, rows.value, strict=True)) == {"thm_ug_l": 109, "chloroform_ug_l": 80}


def test_a_breach_earlier_in_the_month_is_in_the_answer(fork, table):
    path = table(CHLORINE, "A,2024-02-26,0.5", "A,2024-03-04,0.05", "A,2024-03-11,0.5", "A,2024-03-25,0.6")
    review = wq_trace.review(fork, path, rules="japan", rounds="week")
    assert review.summary["status"] == "exceeded"
    assert "March 2024: below the minimum of 0.1 mg/L at A" in review.summary["points"][0]


def test_a_remedy_is_given_once(fork, table):
    rows = [
        f"{site},2024-{month:02}-10,{thm}" for month in (2, 5, 8, 11) for site, thm in (("A", 90), ("B", 9 * month))
    ]
    actions = wq_trace.review(fork, table(THM, *rows)).summary["actions"]
    assert [each.partition(":")[0] for each in actions if "Bring" in each] == ["Bring THM down at A"]
    rows[-1] = "B,2024-11-10,120"  # over the evaluation level, but not the annual average
    actions = wq_trace.review(fork, table(THM, *rows)).summary["actions"]
    assert [each.partition(":")[0] for each in actions if "Bring" in each] == ["Bring THM down at A and B"]


def test_a_site_that_missed_the_quarter_is_named(fork, table):
    review = wq_trace.review(fork, table(THM, "A,2024-02-10,20", "B,2024-02-10,20", "A,2024-05-10,20"))
    assert any("no THM result for 2024-Q2 at B." in action for action in review.summary["actions"])


def test_the_report_names_files_without_their_folders(fork, table, tmp_path):
    wq_trace.review(fork, table(CHLORINE, "A,2024-01-10,0.5", "B,2024-01-10,ND"), out=tmp_path / "out")
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "results.csv: 1 chlorine value" in page
    assert tmp_path.name not in page


def test_a_site_spelt_two_ways_has_one_average(fork, table):
    sites = table("site,node", "Hill Top,A", name="sites")
    year = table(THM, "Hill Top,2024-02-10,90", "Hill  top,2024-05-10,70", "Hill Top,2024-08-10,90", name="year")
    review = wq_trace.review(fork, year, table(THM, "HILL TOP,2024-11-10,75"), sites=sites)
    assert found(review, "lraa", "site", "value", "result")["2024-Q4"] == ("Hill Top", 81.25, "exceeded")
    renamed = wq_trace.review(fork, year, table(THM, "A,2024-11-10,75"), sites=sites)
    assert "site-renamed" in [each.code for each in renamed.notices]


@pytest.mark.parametrize(
    ("rows", "status"),
    [
        (["A,2024-09-20,0.02", "A,2024-10-01,0.5"], "attention"),
        (["A,2024-09-20,0.02", "B,2084-09-20,0.5"], "attention"),
        (["A,2024-09-01,0.02", "A,2024-10-01,0.5"], "met"),
    ],
)
def test_a_later_sample_does_not_hide_a_fresh_breach(rows, status, fork, table):
    summary = wq_trace.review(fork, table(CHLORINE, *rows), rules="japan").summary
    assert summary["status"] == status
    assert ("2024-09-20: not met at A." in summary["points"][0]) == (status == "attention")
    assert ("future-samples" in [each["code"] for each in summary["notices"]]) == ("2084" in rows[1])


def test_an_undated_breach_is_in_the_answer(fork, table):
    tables = table(CHLORINE, "A,2024-01-10,0.5"), table("site,chlorine_mg_l", "B,0.01", name="undated")
    summary = wq_trace.review(fork, *tables, rules="japan").summary
    assert summary["status"] == "attention" and "undated samples: not met at B." in summary["points"][0]


def test_a_repeat_without_its_time_counts_once_and_a_correction_is_pointed_out(fork, table):
    timed = table(THM, "A,2024-01-10 09:30,100", "A,2024-02-10 09:30,40", name="timed")
    review = wq_trace.review(fork, timed, table(THM, "A,2024-01-10,100"))
    assert found(review, "lraa", "value", "n") == {"2024-Q1": (70, 2)}
    assert "results-differ" not in [each.code for each in review.notices]
    corrected = wq_trace.review(fork, timed, table(THM, "A,2024-01-10,10"))
    assert "A on 2024-01-10" in corrected.summary["points"][-1]


def test_a_whole_quarter_without_results_is_an_action(fork, table):
    tables = table(THM, "A,2023-11-10,30"), table(CHLORINE, "A,2024-04-10,0.5", name="chlorine")
    assert "no THM result after 2023-Q4" in wq_trace.review(fork, *tables).summary["actions"][-1]


def test_a_tap_at_an_inlets_node_is_not_left_out_silently(fork, table):
    sites = table("site,node", "Works,A", "Shop,A", "Mill,B", name="sites")
    path = table(THM, "Works,2024-01-10,20", "Shop,2024-01-10,200", "Mill,2024-01-10,20")
    review = wq_trace.review(fork, path, sites=sites, inlet="Works")
    assert [list(each.elements) for each in review.notices if each.code == "site-at-inlet"] == [["Shop"]]
