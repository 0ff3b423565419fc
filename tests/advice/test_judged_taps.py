import math
from dataclasses import replace

import pytest

import wq_trace
from wq_trace.advice.boosters import plan
from wq_trace.answers.confirmation import Breach

BRANCHES = """[JUNCTIONS]
A 0 5
B 0 0.2
C 0 0.1
Hill 30 0
[RESERVOIRS]
R 50
[PIPES]
PA R A 1000 300 100
PB A B 1000 150 100
PC A C 1000 150 100
PH A Hill 500 50 100
[OPTIONS]
UNITS LPS
"""
EMITTER = "[EMITTERS]\nHill 0.1\n"
RATES = {"source_chlorine": 1, "bulk": 1}
THM = {"thm_yield_ug_mg": 100, "thm_max_ug_l": 60, "chlorine_min_mg_l": 0.01}


def written(tmp_path, text):
    path = tmp_path / "network.inp"
    path.write_text(text)
    return path


@pytest.mark.parametrize("emitter", ["", EMITTER])
def test_an_emitter_makes_a_junction_a_tap(emitter, tmp_path):
    """By Hazen-Williams, 55 L/s loses 3.5 m in PA and 85 L/s 7.8 m, of the 20 m that Hill has."""
    scenarios = [{"name": str(flow), "flush": {"A": flow}} for flow in (50, 80)]
    answer = wq_trace.what_if(written(tmp_path, BRANCHES + emitter), scenarios, workers=1, **RATES)
    small, large = answer.summary["scenarios"]
    assert small["holds"]
    assert large["holds"] == (not emitter)
    assert ("at Hill" in large["reason"]) == bool(emitter)


def test_design_judges_the_pressure_at_an_emitter(tmp_path):
    answer = wq_trace.design(written(tmp_path, BRANCHES + EMITTER), fire_flow=0, workers=1)
    assert answer.tables["pressures"].node.iloc[0] == "Hill"


def test_a_tap_over_the_thm_limit_that_gets_worse_is_named(tmp_path):
    """B's water ages from 28 to 37 h, and C's stays the oldest."""
    scenarios = [{"name": "Less", "demands": {"A": 5.05, "B": 0.15}}, {"name": "More", "demands": {"B": 0.3}}]
    answer = wq_trace.what_if(written(tmp_path, BRANCHES), scenarios, workers=1, **RATES, **THM)
    less, more = answer.summary["scenarios"]
    assert less["holds"] and more["holds"] and more["confirmation"]["worsened"] == []
    (worse,) = answer.tables["worsened"].itertuples()
    # The days in PA and PB, at 5.3 L/s and at B's own flow.
    today, then = (100 * (1 - math.exp(-(70.69 / 5.3 + 17.67 / flow) / 86.4)) for flow in (0.2, 0.15))
    assert (worse.scenario, worse.criterion, worse.node) == ("Less", "thm", "B")
    assert (worse.today, worse.advised) == pytest.approx((today, then), abs=0.1)
    (caveat,) = (each for each in answer.points if "get worse" in each)
    assert caveat.startswith("Less:") and f"THM rises at B from {worse.today:.1f} to {worse.advised:.1f}" in caveat


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"demands": {"A": 5.01, "C": 0.09}}, "at C"),  # the worst tap
        ({"demands": {"B": 0.22}}, "rises from 5.66% to 6.02%"),  # 0.3 of 5.3 L/s, and 0.32 of 5.32
        ({"demands": {"A": 0.05, "B": 0.4, "C": 0.4}}, "at A"),  # within the limit today
    ],
)
def test_what_a_scenario_may_not_make_worse(change, reason, tmp_path):
    answer = wq_trace.what_if(written(tmp_path, BRANCHES), [{"name": "It", **change}], workers=1, **RATES, **THM)
    (row,) = answer.summary["scenarios"]
    assert not row["holds"] and reason in row["reason"]


def test_a_booster_set_that_does_not_hold_is_marked(tmp_path, monkeypatch):
    """The search keeps within the limits by itself, so the failure is planted."""
    verdict_of = plan._verdict

    def failing_alone(baseline, confirm, boosters):
        verdict = verdict_of(baseline, confirm, boosters)
        return replace(verdict, breaches=[Breach("max_chlorine", "too high")]) if len(boosters) == 1 else verdict

    monkeypatch.setattr(plan, "_verdict", failing_alone)
    answer = wq_trace.boosters(written(tmp_path, BRANCHES), count=2, minimum=0.5, candidates=["B", "C"], **RATES)
    rows = [(row["boosters"], row["holds"], row["reason"]) for row in answer.summary["by_count"]]
    assert rows == [(0, True, ""), (1, False, "too high"), (2, True, "")]
    assert answer.charts[0].lines[0].x == [0, 2]
