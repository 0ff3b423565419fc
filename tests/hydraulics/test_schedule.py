"""One reading of a file's schedule, in every mode."""

import pytest
from networks import ONE_PIPE, at, write_inp
from test_operation_cases import CASES

import wq_trace

BYPASS = ONE_PIPE + "[PIPES] | P2 R J1 1000 300 120 | "
RULE = "[RULES] | RULE 1 | IF SYSTEM {} | THEN PIPE P2 STATUS IS CLOSED | ELSE PIPE P2 STATUS IS OPEN | "
WEEKLY = " | [PATTERNS] | W 1 1 1 1 1 1 2 | [DEMANDS] | J1 8.75 W | [TIMES] | PATTERN TIMESTEP 24"


def timed(events, hours):
    lines = (f"LINK P2 {event.replace('@', ' AT TIME ')}" for event in events.split())
    return f"[CONTROLS] | {' | '.join(lines)} | [TIMES] | DURATION {hours}"


@pytest.mark.parametrize(
    ("text", "share", "sentence"),
    [
        (timed("CLOSED@12 OPEN@24", 24), 1 / 2, "Pipe P2 is open from 0:00 to 12:00, daily."),
        (timed("OPEN@6 CLOSED@12", 24), 1 / 4, "Pipe P2 is open from 6:00 to 12:00, daily."),
        (timed("CLOSED@6 OPEN@12 CLOSED@18", 24), 1 / 2, "from 0:00 to 6:00 and from 12:00 to 18:00, daily."),
        (timed("OPEN@0 CLOSED@8 OPEN@16 CLOSED@24", 24), 2 / 3, "from 16:00 to 8:00, daily."),
        (timed("OPEN@22 CLOSED@30", 24), 1 / 3, "from 22:00 to 6:00, daily."),
        (timed("OPEN@0 OPEN@1 CLOSED@3 OPEN@21 OPEN@24 CLOSED@27 OPEN@45", 48), 1 / 4, "from 21:00 to 3:00, daily."),
        (timed("CLOSED@12 OPEN@24", 48), 3 / 4, "from hour 0 to hour 12 and from hour 24 to hour 48, every 2 days."),
        (timed("OPEN@0 CLOSED@12 OPEN@24", 36), 1 / 2, "from 0:00 to 12:00, daily."),
        (timed("CLOSED@14 OPEN@24 CLOSED@35 OPEN@48", 48), 25 / 48, "every 2 days."),
        (timed("CLOSED@30 OPEN@36", 168), 162 / 168, "from hour 0 to hour 30 and from hour 36 to hour 168, weekly."),
        (timed("CLOSED@0 OPEN@2 CLOSED@22 OPEN@26 CLOSED@46", 72), 40 / 72, "every 3 days."),
        (timed("CLOSED@6 OPEN@30 CLOSED@54 OPEN@78", 96), 1 / 2, "every 2 days."),
        (timed("CLOSED@12 OPEN@24", 24) + WEEKLY, 1 / 2, "Pattern W repeats weekly."),
        (timed("CLOSED@12 OPEN@24", 24) + " | START CLOCKTIME 7 AM", 1 / 2, "from 7:00 to 19:00, daily."),
        (timed("CLOSED@3", 24) + " | [CONTROLS] | LINK P2 OPEN AT TIME 9 DISABLED", 0, "1 disabled control is left"),
        (RULE.format("TIME >= 18") + "[TIMES] | DURATION 24", 3 / 4, "follows rule 1, whose times repeat daily."),
        (RULE.format("TIME >= 18") + "[TIMES] | DURATION 24" + WEEKLY, 3 / 4, "whose times repeat daily."),
    ],
    ids=range(17),
)
def test_every_mode_reads_the_schedule_alike(text, share, sentence, tmp_path):
    path = write_inp(tmp_path, BYPASS + text)
    settled = wq_trace.run(path)
    assert settled.links.flow_l_s[1] == pytest.approx(5 * share, abs=0.002)
    assert any(sentence in said for said in settled.summary["operation"]["schedule"])
    assert wq_trace.check(path).facts["schedule"] == settled.summary["operation"]["schedule"]
    days = round(settled.summary["cycle"]["hours"] / 24)
    last_days = [wq_trace.run(path, hours=24 * (5 + day)).links.flow_l_s[1] for day in range(days)]
    assert sum(last_days) / days == pytest.approx(5 * share, abs=0.002)


@pytest.mark.parametrize(
    ("events", "words"), [("CLOSED@6 OPEN@18 CLOSED@30 OPEN@42", "timetable of P2 ends"), ("CLOSED@6", "P2 once")]
)
def test_a_list_that_may_have_been_meant_daily_is_taken_as_written_and_named(events, words, tmp_path):
    assert any(words in warning for warning in wq_trace.run(write_inp(tmp_path, BYPASS + timed(events, 120))).warnings)


def test_a_timetable_fires_in_a_duration_that_ends_part_way_through_a_day(tmp_path):
    path = write_inp(tmp_path, BYPASS + timed("OPEN@0 CLOSED@12 OPEN@24", 36))
    assert wq_trace.run(path, at=28).links.flow_l_s[1] == pytest.approx(5)


def test_a_rule_after_the_files_run_fires_in_a_longer_one(tmp_path):
    path = write_inp(tmp_path, BYPASS + RULE.format("TIME >= 30") + "[TIMES] | DURATION 24")
    assert wq_trace.run(path, hours=54).links.flow_l_s[1] == 0


def test_a_lone_control_after_the_files_run_never_fires(tmp_path):
    assert wq_trace.run(write_inp(tmp_path, BYPASS + timed("CLOSED@9999", 24))).links.flow_l_s[1] == pytest.approx(5)


def test_a_repeated_last_value_is_left_out_in_every_mode(tmp_path):
    path = write_inp(tmp_path, ONE_PIPE + "[PATTERNS] | 1 0.4 1.3 1.3 0.4 | [TIMES] | PATTERN TIMESTEP 8")
    for settings in ({"mode": "steady"}, {"mode": "settled"}, {"hours": 48}):
        assert at(wq_trace.run(path, **settings), "J1").demand_l_s == pytest.approx(10, rel=1e-5)


def test_a_long_dynamic_run_ends_where_the_settled_one_is():
    long = wq_trace.run(CASES / "timetable_day.inp", hours=24 * 60, quality_step=300)
    assert at(long, "T").age_h == pytest.approx(43.8, rel=0.01)
