"""Advice under every decay law, and where the limits conflict. A plain run of the advised change is the judge."""

import math

import numpy as np
import pytest
from fitting import DISTRICT
from networks import ONE_PIPE, PIPE_H, at, write_inp

import wq_trace

PRODUCTS = {"thm_yield_ug_mg": 40, "haa5_yield_ug_mg": 20}
LAWS = {
    "two reactants": {
        "fast_l_mg_h": 0.3,
        "slow_l_mg_h": 0.02,
        "fast_mg_l": 0.3,
        "slow_mg_l": 2,
        "source_chlorine": 0.7,
    },
    "chloramine": {"disinfectant": "chloramine", "ph": 7.2, "bulk": 1, "source_chlorine": 1},
    "first order": {"bulk": 2, "source_chlorine": 0.6},
}
LINE = (
    "[JUNCTIONS] | A 0 5 day | B 0 2 day | C 0 0.5 day | [RESERVOIRS] | R 50 | [PATTERNS] | day 0.6 1.4 | "
    "[PIPES] | PA R A 1000 300 120 | PB A B 1000 250 120 | PC B C 1000 200 120 | [TIMES] | Pattern Timestep 12:00"
)
TANK = (
    "[JUNCTIONS] | A 0 0 | Town 0 5 | [RESERVOIRS] | R 60 | [TANKS] | T 30 4 0.5 6 12 0 | "
    "[PIPES] | P1 R A 500 100 120 | P2 A T 50 100 120 | P3 T Town 300 150 120 | "
    "[CONTROLS] | LINK P2 CLOSED IF NODE T ABOVE 5.5 | LINK P2 OPEN IF NODE T BELOW 4"
)


def lowest(result):
    return result.nodes.set_index("node").chlorine_min_mg_l[["A", "B", "C"]]


@pytest.mark.parametrize("law", LAWS)
def test_each_kind_of_advice_is_borne_out_by_a_run(law, tmp_path):
    path, given = write_inp(tmp_path, LINE), LAWS[law] | PRODUCTS
    minimum = 0.5 if law == "chloramine" else 0.2
    assert minimum > lowest(wq_trace.run(path, **given)).C

    dose = wq_trace.dose(path, coverage=1, **given).summary
    advised = dose["source_chlorine_mg_l"]["R"]
    enough, less = (wq_trace.run(path, **given | {"source_chlorine": each}) for each in (advised, advised - 0.002))
    assert lowest(less).min() < minimum <= lowest(enough).min() + 1e-6
    (row,) = (row for row in dose["curve"] if row["dose_mg_l"] == advised)
    worst = enough.nodes.thm_max_ug_l.max(), enough.nodes.haa5_max_ug_l.max()
    assert (row["max_thm_ug_l"], row["max_haa5_ug_l"]) == pytest.approx(worst, rel=1e-4)

    boost = wq_trace.boosters(path, count=1, candidates=["A", "B"], max_setpoint=2, **given).summary
    ((site, setpoint),) = ((row["node"], row["setpoint_mg_l"]) for row in boost["boosters"])
    enough, less = (wq_trace.run(path, boosters={site: each}, **given) for each in (setpoint, setpoint - 0.002))
    assert lowest(less).min() < minimum <= lowest(enough).min() + 1e-6 and boost["coverage"] == 1

    row = wq_trace.what_if(path, [{"name": "S", "boosters": {site: setpoint}}], **given).summary["scenarios"][0]
    assert row["max_haa5_ug_l"] == pytest.approx(enough.nodes.haa5_max_ug_l.max()) and row["holds"]

    flush = wq_trace.flush(path, flow_l_s=1, workers=1, **given).summary
    (tmp_path / "flushed").mkdir()
    drawn = f"{LINE} | [DEMANDS] | C 0.5 day | C 1"
    flushed = wq_trace.run(write_inp(tmp_path / "flushed", drawn), **given)
    assert (flush["best"], flush["advised"]["min_chlorine_mg_l"]) == ("C", pytest.approx(lowest(flushed).min()))

    sheet = wq_trace.next_sites(path, count=3, mode="steady", **given).tables["field_sheet"].set_index("node")
    steady = wq_trace.run(path, mode="steady", **given).nodes.set_index("node")
    np.testing.assert_allclose(sheet.expected_mg_l, steady.chlorine_mg_l[sheet.index], atol=0.0051)


def test_one_far_tap_does_not_talk_the_dose_down(cases):
    path, given = cases / "operation" / "dead_end_thm.inp", {"bulk": 0.5, "thmfp": 150, "source_thm": 20}
    answer = wq_trace.dose(path, **given)
    found = answer.summary
    assert (found["source_chlorine_mg_l"], found["coverage"]) == ({"R": 0.213}, pytest.approx(0.9995, abs=1e-5))
    assert found["nodes_over_limit"] == ["House"] and "House" in answer.headline and not found["feasible"]
    curve = answer.tables["curve"]
    assert curve.coverage.is_monotonic_increasing and curve.max_thm_ug_l.is_monotonic_increasing
    (remedy,) = (each for each in found["relief"] if each["resolves"])
    after = wq_trace.what_if(path, [{"name": "S", **remedy["changes"]}], source_chlorine=0.213, **given)
    assert remedy["kind"] == "flush" and after.summary["scenarios"][0]["max_thm_ug_l"] <= 80


def test_haa5_is_named_like_thm(tmp_path):
    answer = wq_trace.dose(write_inp(tmp_path, ONE_PIPE), minimum=0.5, bulk=10, haa5_yield_ug_mg=200)
    dose = 0.5 * math.exp(10 * PIPE_H / 24)
    (row,) = answer.tables["over_limits"].itertuples()
    assert (row.node, row.quantity, row.advised) == ("J1", "HAA5", pytest.approx(200 * (dose - 0.5), rel=2e-3))


@pytest.mark.long
def test_a_lower_tank_level_is_tried_where_the_water_ages_in_a_tank(tmp_path):
    path, given = (
        write_inp(tmp_path, TANK),
        {"bulk": 0.5, "thm_yield_ug_mg": 40, "source_thm": 75, "thm_max_ug_l": 79.6},
    )
    answer = wq_trace.dose(path, **given)
    (remedy,) = (each for each in answer.summary["relief"] if each["kind"] == "tank")
    assert remedy["holds"] and remedy["max_thm_ug_l"] < answer.tables["over_limits"].advised[0] - 0.5


def test_the_upper_limit_on_chlorine_is_never_traded(tmp_path):
    path = write_inp(tmp_path, LINE)
    found = wq_trace.dose(path, coverage=1, bulk=4, limits="japan", source_chlorine=0.3).summary
    result = wq_trace.run(path, bulk=4, source_chlorine=found["source_chlorine_mg_l"])
    assert not found["feasible"] and found["needed_source_chlorine_mg_l"]["R"] > 2
    assert at(result, "A").chlorine_max_mg_l <= 1 and found["nodes_left_out"] == ["C"]
    boosters = wq_trace.boosters(path, bulk=4, limits="japan", source_chlorine=0.3, max_setpoint=9, candidates=["A"])
    assert boosters.summary["max_setpoint_mg_l"] == 1 and boosters.summary["confirmation"]["holds"]


@pytest.mark.long
def test_boosters_protect_the_residual_and_name_the_cost(tmp_path):
    path, given = write_inp(tmp_path, LINE), {"bulk": 2, "source_chlorine": 0.6, "thm_yield_ug_mg": 100}
    options = {"count": 1, "max_setpoint": 3, **given}
    forced = wq_trace.boosters(path, candidates=["A"], **options)
    assert forced.summary["coverage"] == 1 and "C" in forced.summary["nodes_over_limit"]
    assert forced.tables["curve"].max_thm_ug_l.is_monotonic_increasing and forced.summary["relief"]
    assert "boosters-over-limit" in {each.code for each in forced.notices}


@pytest.mark.parametrize("rates", [{}, {"rates_at_c": 15}, {"theta": 1.05}])
def test_the_table_by_temperature_is_what_each_temperature_gives(rates):
    given = {"quality_step": 1800, "bulk": 0.5, "wall": 0.1, **rates}
    rows = wq_trace.dose(DISTRICT, **given).summary["by_temperature"]
    alone = wq_trace.dose(DISTRICT, temperature=30, **given).summary["source_chlorine_mg_l"]["Works"]
    assert (rows[-1]["temperature_c"], rows[-1]["dose_mg_l"]) == (30, alone)
    assert (rows[0]["dose_mg_l"] < alone) == bool(rates)


def test_a_scenario_that_breaks_a_limit_is_not_the_headline(cases):
    scenarios = [{"name": "Hard", "flush": {"HILL": 1.0}}, {"name": "Boost", "boosters": {"HILL": 0.25}}]
    path, given = cases / "advice" / "flush_pressure.inp", {"source_chlorine": 0.6, "bulk": 0.5, "wall": 0.1}
    answer = wq_trace.what_if(path, scenarios, **given)
    assert [row["holds"] for row in answer.summary["scenarios"]] == [False, True] and "Boost" in answer.headline


def test_the_headline_sets_the_worst_thm_beside_todays_worst(cases):
    given = {"thmfp": 120, "source_thm": 25, "rates_at": 15, "temperature": 25, "quality_step": 1800}
    path = cases / "advice" / "flush_draws_old_water.inp"
    today = wq_trace.run(path, **given).nodes.query("kind == 'junction' and demand_l_s > 0").thm_max_ug_l.max()
    assert f"today up to {today:.3g}" in wq_trace.dose(path, coverage=1, **given).headline
