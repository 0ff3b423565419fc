from pathlib import Path

import pytest

import wq_trace
from wq_trace.cli.terminal import warn
from wq_trace.notices import note, warning

DISTRICT = Path(__file__).parents[2] / "data" / "district.inp"
ARGUMENTS = {
    "run": ["network.inp", "--out", "out"],
    "flush": ["network.inp", "--out", "out"],
    "calibrate": ["network.inp", "samples.csv", "--out", "out"],
    "review": ["network.inp", "samples.csv", "--out", "out"],
    "pressure": ["network.inp"],
    "equivalent-length": ["network.inp"],
    "bottles": ["table.csv", "--out", "out"],
}


@pytest.mark.parametrize(
    ("name", "settings", "named"),
    [
        ("run", ["source_chlorine_mg_l", "at_hour"], " (--source-chlorine, --at)"),
        ("run", ["bulk_per_day", "wall_m_per_day", "temperature_c"], " (--bulk, --wall, --temperature)"),
        ("run", ["quality_step_s=60", "mode=steady", "hours"], " (--quality-step 60, --mode steady, --hours)"),
        ("run", ["pressure_driven=True", "series=False"], " (--pressure-driven, without --series)"),
        (
            "run",
            ["mu=1.1", "tracked_sources"],
            " (mu = 1.1 in the study file, tracked_sources in the study file)",
        ),
        ("run", ["fast_l_mg_h", "alkalinity_mg_l_caco3"], " (--fast-rate, --alkalinity)"),
        ("run", ["flow_l_s"], ""),
        ("flush", ["flow_l_s", "candidates"], " (--flow, --candidate)"),
        ("calibrate", ["columns", "detection_limit_mg_l", "start"], " (--column, --detection-limit, --start)"),
        ("review", ["units=thm=mg/l", "units", "units=us"], " (--unit thm=mg/l, --unit, --units us)"),
        ("review", ["roles=Free Cl=unused", "site=$HOME"], """ (--role "Free Cl=unused", --site '$HOME')"""),
        ("pressure", ["mode=steady", "pressure_driven=True", "levels"], " (--levels)"),
        ("equivalent-length", ["flow_l_s", "from_node", "mu"], " (--flow-l-s, --from)"),
        ("bottles", ["thmfp_ug_l", "temperature_c"], " (--thmfp)"),
    ],
)
def test_a_setting_is_named_as_the_running_command_takes_it(name, settings, named, command, monkeypatch):
    def refuse(*_, **__):
        raise wq_trace.InputError("No.", *settings, code="some-code")

    monkeypatch.setitem(vars(wq_trace), name.replace("-", "_"), refuse)
    done = command(name, *ARGUMENTS[name])
    assert (done.status, done.err) == (2, f"Error: No.{named} [some-code]\n")


def test_a_review_takes_the_unit_that_its_question_offers(tmp_path):
    table = tmp_path / "samples.csv"
    table.write_text("Site,Date,THM\nJ10,2024-03-01,0.045\nJ11,2024-03-01,52\nJ12,2024-03-01,0.06\n")
    with pytest.raises(wq_trace.InputError) as asked:
        wq_trace.review(DISTRICT, table)
    assert ("units", "thm=by-size") in asked.value.notice.cures
    assert wq_trace.review(DISTRICT, table, units="thm=by-size").summary["units"] == "si"


def test_the_gravest_comes_first_and_repeats_are_folded(capsys):
    dry = [warning("dry", f"J{i} is dry.", elements=[f"J{i}"]) for i in range(7)]
    warn([note("aside", "By the way."), *dry, dry[0], wq_trace.FitError("No fit.").notice])
    assert capsys.readouterr().err.splitlines() == [
        "Error: No fit. [fit-failed]",
        "Warning: J0 is dry. [dry]",
        *(f"  Also: J{i} is dry." for i in range(1, 5)),
        "  And 2 more of this kind: J5, J6.",
        "Note: By the way. [aside]",
    ]
