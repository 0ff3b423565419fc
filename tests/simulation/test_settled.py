import numpy as np
import pytest
from networks import ONE_PIPE, PIPE_H, at, write_inp
from test_dynamic import DAILY, MIXINGS, SEESAW, THM, TOWN, VALUES, over_time, random_text

import wq_trace

BYPASS = ONE_PIPE + "[PIPES] | P2 R J1 1000 300 120 | "
TIMED = " | ".join(f"LINK P2 CLOSED AT TIME {day + 6} | LINK P2 OPEN AT TIME {day + 18}" for day in (0, 24, 48))
RULE = "[RULES] | RULE 1 | IF SYSTEM {} | THEN PIPE P2 STATUS IS CLOSED | ELSE PIPE P2 STATUS IS OPEN | "


@pytest.mark.parametrize(
    "text",
    [
        *(f"{TOWN}[MIXING] | T {mixing}" for mixing in MIXINGS),
        SEESAW.format(500),
        random_text(0, 20),
        random_text(1, 20),
    ],
    ids=[*MIXINGS, "reversal", "grid 0", "grid 1"],
)
def test_settled_is_where_a_long_run_ends(text, tmp_path):
    path, settings = write_inp(tmp_path, text), {"bulk": 0.5, "wall": 0.1, "quality_step": 600, **THM}
    settled, long = wq_trace.run(path, mode="settled", **settings), wq_trace.run(path, hours=120 * 24, **settings)
    assert set(settled.nodes.status) == {"ok"}
    taps = settled.nodes.kind == "junction"  # At its lowest, a LIFO tank shows a layer that ages for ever.
    # Water that only sloshes between a LIFO tank and its pipe is renewed a little where the cycle's ends join.
    close = pytest.approx(long.nodes[taps][VALUES].values, rel=0.06 if "LIFO" in text else 0.02, abs=1e-3)
    assert settled.nodes[taps][VALUES].values == close


@pytest.mark.parametrize("seed", range(12))
def test_random_networks_settle_and_conserve_mass(seed, tmp_path):
    result = wq_trace.run(write_inp(tmp_path, random_text(seed)), quality_step=900, **THM)
    assert result.summary["cycle"]["converged"]
    assert result.summary["mass_balance"]["relative_error"] < 1e-6
    assert np.allclose(result.sources.groupby("node").share.sum(), 1, atol=2e-3)


def test_initial_quality_is_ignored(tmp_path):
    clean = wq_trace.run(write_inp(tmp_path, TOWN), bulk=1)
    assert clean.nodes.equals(wq_trace.run(write_inp(tmp_path, TOWN + "[QUALITY] | T 9 | J1 5 | J2 3"), bulk=1).nodes)


def test_age_times_demand_is_the_mean_stored_volume(tmp_path):
    result = wq_trace.run(write_inp(tmp_path, TOWN + "REPORT TIMESTEP 0:05 | QUALITY TIMESTEP 0:05"))
    demand = np.repeat([0.4, 0.6, 1.7, 1.3, 1.5, 0.5], 48) * 36
    stored = np.pi * 25 * 5 + np.cumsum((36 - demand) / 12).mean() + result.network.links.volume_m3.sum()
    assert (over_time(result, "age_h").J2.iloc[1:] * demand).mean() == pytest.approx(stored, rel=1e-3)


@pytest.mark.parametrize(
    ("text", "hours", "open_share"),
    [
        pytest.param(DAILY, 24, 1, id="daily, duration 0"),
        pytest.param("[PATTERNS] | 1 1 1 1 1 1 1.5 0.5 | [TIMES] | PATTERN TIMESTEP 24", 168, 1, id="weekly"),
        pytest.param("[PATTERNS] | 1 1 1.5 0.5 1 | [TIMES] | PATTERN TIMESTEP 8", 24, 1, id="hour 24 written too"),
        pytest.param(f"[CONTROLS] | {TIMED} | [TIMES] | DURATION 72", 24, 0.5, id="timed controls"),
        pytest.param("[CONTROLS] | LINK P2 CLOSED AT TIME 30", None, 0, id="one-off"),
        pytest.param(
            "[CONTROLS] | LINK P2 CLOSED AT CLOCKTIME 6 PM | LINK P2 OPEN AT CLOCKTIME 6 AM | "
            "[TIMES] | START CLOCKTIME 3 AM",
            24,
            0.5,
            id="clock",
        ),
        pytest.param(RULE.format("CLOCKTIME >= 6 PM"), 24, 0.75, id="clock rule"),
        pytest.param(RULE.format("TIME >= 12") + "[TIMES] | DURATION 48", 48, 0.25, id="timed rule"),
        pytest.param(RULE.format("TIME >= 36"), 48, 0.75, id="timed rule, duration 0"),
    ],
)
def test_the_cycle_is_found(text, hours, open_share, tmp_path):
    result = wq_trace.run(write_inp(tmp_path, BYPASS + text))
    assert hours is None or result.summary["cycle"]["hours"] == hours
    assert result.links.flow_l_s[1] == pytest.approx(5 * open_share, abs=0.05)
    assert at(result, "J1").status == "ok"


def test_a_late_one_off_control_does_not_cut_a_weekly_pattern(tmp_path):
    text = "[PATTERNS] | 1 1 1 1 1 1 3 3 | [TIMES] | PATTERN TIMESTEP 24 | [CONTROLS] | LINK P2 CLOSED AT TIME 200"
    assert at(wq_trace.run(write_inp(tmp_path, BYPASS + text)), "J1").demand_l_s == pytest.approx(110 / 7, rel=1e-4)


@pytest.mark.parametrize("name", ["Net1", "Net2", "Net3"])
def test_public_networks_settle(name, public):
    result = wq_trace.run(public(name), source_chlorine=1, bulk=0.5, quality_step=900)
    assert result.summary["cycle"]["converged"]
    assert name == "Net2" or result.summary["cycle"]["schedule_hours"] == 24
    assert "unsettled" not in set(result.nodes.status)
    assert result.nodes.chlorine_mg_l.dropna().between(0, 1 + 1e-4).all()


@pytest.mark.parametrize(
    ("text", "settings", "mode"),
    [
        (ONE_PIPE, {}, "steady"),
        (ONE_PIPE + "[PATTERNS] | 1 2 2 2 | UNUSED 1 2", {}, "steady"),
        (ONE_PIPE + DAILY, {}, "settled"),
        (ONE_PIPE + "[SOURCES] | R CONCEN 1 DOSE | [PATTERNS] | DOSE 1 2", {}, "settled"),
        (TOWN, {}, "settled"),
        (TOWN, {"at": 3}, "steady"),
        (TOWN, {"hours": 3}, "dynamic"),
    ],
    ids=range(7),
)
def test_auto_picks_the_mode(text, settings, mode, tmp_path):
    assert wq_trace.run(write_inp(tmp_path, text), **settings).mode == mode


def test_a_tank_that_only_drains_never_settles(tmp_path):
    text = ONE_PIPE + "[JUNCTIONS] | J2 0 1 | [TANKS] | T 40 9 0 10 30 0 | [PIPES] | P2 T J2 100 100 120"
    result = wq_trace.run(write_inp(tmp_path, text), mode="settled")
    assert result.nodes.set_index("node").status.to_dict() == {
        "J1": "ok",
        "J2": "unsettled",
        "R": "ok",
        "T": "unsettled",
    }
    assert np.isnan(at(result, "J2").age_h) and at(result, "J1").age_h == pytest.approx(PIPE_H, rel=1e-4)
    assert any("never settles" in warning for warning in result.warnings)


def test_a_pipe_that_takes_months_to_flush_still_settles(tmp_path):
    node = at(wq_trace.run(write_inp(tmp_path, ONE_PIPE.replace("J1 0 10", "J1 0 0.01") + DAILY), bulk=0.02), "J1")
    assert node.status == "ok"
    assert (node.age_h, node.chlorine_mg_l) == pytest.approx((1000 * PIPE_H, np.exp(-20 * PIPE_H / 24)), rel=5e-3)


def test_at_a_short_step_a_dip_of_minutes_outlasts_days_in_a_pipe(tmp_path):
    """The pipe holds 1.8 days of water, so the dip crosses the cycle's end on its way."""
    pattern = " | ".join(f"dip {0.2 if step == 200 else 1}" for step in range(288))
    text = (
        "[JUNCTIONS] | End 0 0.1 | [RESERVOIRS] | R 50 | [PIPES] | P R End 2000 100 120 | [SOURCES] | R CONCEN 1 dip | "
        f"[PATTERNS] | {pattern} | [TIMES] | Duration 24 | Pattern Timestep 0:05 | [OPTIONS] | Quality Chlorine mg/L"
    )
    nodes = wq_trace.run(write_inp(tmp_path, text), mode="settled", quality_step=60).nodes.set_index("node")
    assert nodes.chlorine_min_mg_l["End"] == pytest.approx(0.2, abs=0.01)
