import json
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from networks import ONE_PIPE, PIPE_M3, write_inp
from scipy.optimize import brentq

import wq_trace
from wq_trace.commands.inputs import load_network
from wq_trace.errors import HydraulicsError, InputError
from wq_trace.network.units import Units
from wq_trace.settings import Settings
from wq_trace.studies.leakage import search as study
from wq_trace.studies.leakage.draws import (
    Experiment,
    clipped_mean,
    distance_from_line,
    run_draw,
    run_leaky,
    settle_leaky,
)
from wq_trace.studies.leakage.plans import Plan, Plans, read_plans, under_plan
from wq_trace.studies.leakage.search import convergence_check

DATA = Path(__file__).parents[2] / "data"
CASES = Path(__file__).parents[1] / "cases"
ZONES, PLANS = DATA / "two_zones.inp", DATA / "plans.toml"


def test_a_leak_lowers_the_pressure_that_drives_it(tmp_path):
    def pressure(leak):
        return 50 - 10.667 * 120**-1.852 * 0.3**-4.871 * 1000 * (0.01 + leak) ** 1.852

    leak = brentq(lambda q: q - 3e-4 * PIPE_M3 * math.sqrt(pressure(q)), 0, 0.2)
    figures = run_leaky(load_network(write_inp(tmp_path, ONE_PIPE)), Settings(), 3e-4).figures
    assert figures.leakage_m3_day == pytest.approx(leak * 86400, rel=1e-3)
    assert figures.min_pressure_m == pytest.approx(pressure(leak), abs=0.02)
    assert figures.min_pressure_m < 40
    assert figures.base_leakage_m3_day == pytest.approx(3e-4 * PIPE_M3 * math.sqrt(15) * 86400)


def test_no_water_leaks_in(tmp_path):
    run = run_leaky(load_network(write_inp(tmp_path, ONE_PIPE.replace("J1 0", "J1 60"))), Settings(), 3e-4)
    assert run.figures.leakage_m3_day == 0
    assert run.flows.flow_m3_s[0, 0] == pytest.approx(0.01, rel=1e-3)


@pytest.mark.parametrize("units", ["LPS", "GPM"])
def test_supply_is_demand_plus_the_reported_leakage(units):
    network = load_network(ZONES)
    plans = read_plans(PLANS, network)
    network = under_plan(replace(network, units=Units(units)), plans, plans.plans[7])
    run = run_leaky(network, Settings(), Experiment([network], Settings(), 7e-6, 0.5, 1).coefficients(1))
    supply_m3 = np.diff(run.flows.times_s) @ run.flows.flow_m3_s[:, network.links.index["P1"]]
    assert supply_m3 - network.demands.base_m3_s.sum() * 86400 == pytest.approx(run.figures.leakage_m3_day, rel=0.002)


@pytest.mark.parametrize(
    ("unit", "start_h"), [("METERS", 0), ("METERS", 12), ("PSI", 22), ("KPA", 6), ("BAR", 3), ("FEET", 23)]
)
def test_a_plan_holds_its_heads_by_the_clock(unit, start_h):
    network = load_network(ZONES)
    options = replace(network.options, specific_gravity=1.1, solver={"PRESSURE": unit})
    network = replace(network, options=options, times=replace(network.times, start_clock=start_h * 3600))
    plans = read_plans(PLANS, network)
    flows = run_leaky(under_plan(network, plans, plans.plans[7]), Settings(), 7e-6).flows
    at = dict(zip(network.nodes.ids, flows.pressure_m.T, strict=True))
    day = (flows.times_s[:-1] / 3600 + start_h - 6) % 24 < 16
    assert at["Delivery"] - at["Suction"] == pytest.approx(np.where(day, 60, 40), abs=0.02)
    assert at["Intake"] - at["Outlet"] == pytest.approx(np.where(day, 0, 20), abs=0.02)


def test_draws_are_clipped_normals():
    experiment = Experiment([load_network(ZONES)], Settings(), 1.0, 0.5, 0)
    values = np.concatenate([experiment.coefficients(number) for number in range(2000)])
    assert (values == 0).mean() == pytest.approx(0.0228, abs=0.003)
    assert values.mean() == pytest.approx(clipped_mean(0.5), abs=0.006)


def test_convergence():
    random = np.random.default_rng(0)
    assert distance_from_line(random.uniform(size=5000)) == pytest.approx(1 - 3 / math.pi, abs=0.005)
    values = random.normal(100, 10, 2000)
    assert convergence_check(values)[1]
    assert not convergence_check(values[:30])[1]


def test_plans_are_screened_and_compared(tmp_path):
    answer = wq_trace.leakage(
        ZONES,
        plans=PLANS,
        leak_percent=12,
        spread=0,
        draws=10,
        price=2,
        min_pressure=25,
        quality_step=3600,
        out=tmp_path,
    )
    summary = json.loads((tmp_path / "leakage.json").read_text(encoding="utf-8"))
    first, last = summary["plans"][0], summary["plans"][7]
    assert first["leak_share"] == pytest.approx(0.12, rel=1e-3)
    assert not last["passes"]
    assert answer.summary["best_plan"] not in (None, "Plan 1", "Plan 8")
    assert last["saving_a_year"] == pytest.approx((first["leakage_m3_day"] - last["leakage_m3_day"]) * 730, rel=1e-4)
    assert last["mean_age_h"] > first["mean_age_h"]
    assert last["mean_chlorine_mg_l"] < first["mean_chlorine_mg_l"]


def test_a_failed_draw_is_reported_and_moves_no_other(tmp_path, monkeypatch):
    def failing(experiment, number):
        if number == 4:
            raise HydraulicsError("unbalanced")
        return run_draw(experiment, number)

    network = write_inp(tmp_path, ONE_PIPE)
    whole = wq_trace.leakage(network, draws=10, workers=1).tables["draws"].to_dict("records")
    monkeypatch.setattr(study, "run_draw", failing)
    answer = wq_trace.leakage(network, draws=10, workers=1)
    assert "draw 4" in answer.warnings[0]
    assert answer.tables["draws"].to_dict("records") == whole[:3] + whole[4:]


def test_a_valve_drawn_backwards_never_acts_as_a_pump(tmp_path):
    text = ZONES.read_text(encoding="utf-8").replace("Intake  Outlet", "Outlet  Intake")
    (tmp_path / "n.inp").write_text(text, encoding="utf-8")
    answer = wq_trace.leakage(tmp_path / "n.inp", plans=PLANS, draws=10, mode="steady")
    assert len(answer.tables["plans"]) == 4
    assert any("Plan 8 is left out" in each and "backwards" in each for each in answer.warnings)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"Pump"', '"P1"', "no pump 'P1'.*Pump"),
        ('valve = "Valve"', "", "no valve is named"),
        ("[50, 50]", "[50, -5]", "plans 2 pump_head_m 2"),
        ("Plan 2", "Plan 1", "more than one plan"),
        ("= 22", "= 6", "same hour"),
        ("format = 1", "format = 2", "format"),
    ],
)
def test_bad_plans_are_refused(tmp_path, old, new, message):
    (tmp_path / "p.toml").write_text(PLANS.read_text(encoding="utf-8").replace(old, new), encoding="utf-8")
    with pytest.raises(InputError, match=message):
        wq_trace.leakage(ZONES, plans=tmp_path / "p.toml")


@pytest.mark.parametrize("options", [{"draws": 0}, {"price": math.nan}, {"leak_percent": 5, "coefficient": 1e-6}])
def test_bad_options_are_refused(options):
    with pytest.raises(InputError) as refusal:
        wq_trace.leakage(ZONES, **options)
    assert (refusal.value.notice.code, refusal.value.notice.settings) == ("bad-setting", tuple(options))


def test_a_plan_that_lives_off_storage_is_not_recommended():
    path, plans = CASES / "advice" / "leak_drains_tank.inp", CASES / "advice" / "leak_drains_tank.toml"
    answer = wq_trace.leakage(path, plans=plans, leak_percent=15, draws=10, workers=1)
    today, low, lowest = answer.summary["plans"]
    assert answer.summary["best_plan"] == "Today"
    assert today["leak_share"] == pytest.approx(0.15, abs=0.02)
    assert (low["passes"], lowest["passes"]) == (False, False)
    assert 9.5 < low["min_pressure_m"] < 10.5  # With no leak at all, the pump alone gives 10.5 m.
    assert "tank T runs empty" in low["reason"]
    assert math.isnan(low["saving_m3_day"])


def test_leakage_does_not_depend_on_where_the_file_starts_its_tank(tmp_path):
    text = (CASES / "advice" / "leak_drains_tank.inp").read_text(encoding="utf-8")
    found = [
        wq_trace.leakage(write_inp(tmp_path, text.replace("T 50 5", f"T 50 {level}")), coefficient=2e-6, draws=10)
        for level in (1, 6)
    ]
    low, high = (each.summary["plans"][0]["leakage_m3_day"] for each in found)
    assert low == pytest.approx(high, rel=2e-3)


@pytest.mark.parametrize("units", ["LPS", "CMD"])
@pytest.mark.parametrize("head_m", [30.0, 44.0, 50.0, 53.0, 54.9])
def test_a_planned_pump_never_runs_backwards(head_m, units):
    network = replace(load_network(CASES / "advice" / "leak_drains_tank.inp"), units=Units(units))
    plans = Plans(pump="PU", day_starts_h=6, night_starts_h=22, plans=[Plan(name="A", pump_head_m=(head_m, 45.0))])
    flows = run_leaky(under_plan(network, plans, plans.plans[0]), Settings(), 2e-6).flows
    assert flows.flow_m3_s[:, network.links.index["PU"]].min() >= -1e-6


@pytest.mark.parametrize("name", ["suction_leak", "emitter_no_backflow"])
def test_a_leak_at_negative_pressure_is_no_source(name):
    network = load_network(CASES / "operation" / f"{name}.inp")
    run, leaks = settle_leaky(network, Settings(source_chlorine_mg_l=1.0), 3e-6)
    assert leaks.flows.pressure_m.min() < 0
    assert set(run.result.sources.source) == {"R"}


def test_cut_off_demand_neither_leaks_nor_stops_the_study(tmp_path):
    whole = wq_trace.leakage(write_inp(tmp_path, ONE_PIPE), draws=10, spread=0).summary["plans"][0]
    text = "[JUNCTIONS]\nFar 0 3\nFurther 0 3\n" + ONE_PIPE.replace("[PIPES]", "[PIPES]\nQ Far Further 100 100 100")
    answer = wq_trace.leakage(write_inp(tmp_path, text), draws=10, spread=0)
    for key in ("leakage_m3_day", "min_pressure_m"):
        assert answer.summary["plans"][0][key] == pytest.approx(whole[key], rel=1e-3)
    assert "cut-off" in {each.code for each in answer.notices}
