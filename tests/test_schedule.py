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
        (timed("CLOSED@12 OPEN@24", 48), 3 / 4, "from hour 24 to hour 12, every 2 days."),
        (timed("CLOSED@6 OPEN@30 CLOSED@54 OPEN@78", 96), 1 / 2, "every 2 days."),
        (timed("CLOSED@12 OPEN@24", 24) + WEEKLY, 1 / 2, "Pattern W repeats weekly."),
        (timed("CLOSED@12 OPEN@24", 24) + " | START CLOCKTIME 7 AM", 1 / 2, "from 7:00 to 19:00, daily."),
        (timed("CLOSED@3", 24) + " | [CONTROLS] | LINK P2 OPEN AT TIME 9 DISABLED", 0, "1 disabled control is left"),
        (RULE.format("TIME >= 18") + "[TIMES] | DURATION 24", 3 / 4, "follows rule 1, whose times repeat daily."),
        (RULE.format("TIME >= 18") + "[TIMES] | DURATION 24" + WEEKLY, 3 / 4, "whose times repeat daily."),
    ],
    ids=range(13),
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


def test_the_files_own_duration_is_run_as_written(tmp_path):
    result = wq_trace.run(write_inp(tmp_path, BYPASS + timed("CLOSED@6 OPEN@18 CLOSED@30 OPEN@42", 120)), hours=120)
    assert result.links.flow_l_s[1] == pytest.approx(5, abs=0.002)
    assert any("timetable ends at hour 42" in warning for warning in result.warnings)


def test_a_lone_control_after_the_files_run_never_fires(tmp_path):
    assert wq_trace.run(write_inp(tmp_path, BYPASS + timed("CLOSED@9999", 24))).links.flow_l_s[1] == pytest.approx(5)


def test_a_repeated_last_value_is_left_out_in_every_mode(tmp_path):
    path = write_inp(tmp_path, ONE_PIPE + "[PATTERNS] | 1 0.4 1.3 1.3 0.4 | [TIMES] | PATTERN TIMESTEP 8")
    for settings in ({"mode": "steady"}, {"mode": "settled"}, {"hours": 48}):
        assert at(wq_trace.run(path, **settings), "J1").demand_l_s == pytest.approx(10, rel=1e-5)


def test_a_long_dynamic_run_ends_where_the_settled_one_is():
    long = wq_trace.run(CASES / "timetable_day.inp", hours=24 * 60, quality_step=300)
    assert at(long, "T").age_h == pytest.approx(43.8, rel=0.01)
