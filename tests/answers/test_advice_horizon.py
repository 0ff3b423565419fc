from pathlib import Path

import pytest

import wq_trace

CASES = Path(__file__).parents[1] / "cases" / "advice"
LONG_MAIN = """[JUNCTIONS]
A 0 0
B 0 0
C 0 1 day
[RESERVOIRS]
R 70
[PIPES]
P1 R A 10 300 120
P2 B C 4000 300 120
[VALVES]
V A B 300 TCV 0
[PATTERNS]
day 0.5 1.5
[TIMES]
Duration 24
Pattern Timestep 12
[OPTIONS]
Units LPS
"""
PLANS = """valve = "V"
day_starts_h = 6
night_starts_h = 22
plans = [{name = "now"}, {name = "drop", valve_drop_m = [45, 45]}]
"""


@pytest.mark.parametrize("short_run", [{"mode": "dynamic"}, {"hours": 12}])
def test_a_plan_is_not_judged_on_the_water_that_a_dynamic_run_starts_with(tmp_path, short_run):
    """Smaller leaks leave the water longer in the main, where chlorine is too low already."""
    network, plans = tmp_path / "main.inp", tmp_path / "plans.toml"
    network.write_text(LONG_MAIN)
    plans.write_text(PLANS)
    water = {"source_chlorine": 1, "bulk": 0.75}
    answer = wq_trace.leakage(network, plans=plans, leak_percent=40, draws=10, workers=1, **water, **short_run)
    now, drop = answer.summary["plans"]
    assert (answer.summary["best_plan"], drop["confirmed"]) == ("now", False)
    assert 0.1 < drop["min_chlorine_mg_l"] < now["min_chlorine_mg_l"] < 0.2
    assert "long-run" in [each.code for each in answer.notices]


@pytest.mark.parametrize("mode", ["auto", "steady"])
def test_a_dose_that_fails_over_the_cycle_is_not_advised(mode):
    network = CASES / "flush_drains_tank.inp"
    answer = wq_trace.dose(network, source_chlorine=1, bulk=0.2, mode=mode)
    nodes = wq_trace.run(network, study=answer.settings, mode="settled").nodes.set_index("node")
    assert nodes.chlorine_min_mg_l["TOWN"] >= 0.2
    assert ("steady-advice" in [each.code for each in answer.notices]) == (mode == "steady")
    if mode == "steady":
        steady = wq_trace.run(network, bulk=0.2, source_chlorine=answer.summary["steady_source_chlorine_mg_l"])
        assert steady.nodes.set_index("node").chlorine_min_mg_l["TOWN"] < 0.2
        assert answer.summary["steady_dose_coverage"] < 0.95
