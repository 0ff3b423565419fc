import math

import numpy as np
import pytest
from fitting import DISTRICT
from networks import write_inp
from peer import Peer

import wq_trace
from wq_trace.errors import InputError

DEAD_END = (
    "[JUNCTIONS] | Town 0 10 | End 0 0.05 | [RESERVOIRS] | R 50 | "
    "[PIPES] | P1 R Town 500 200 120 | P2 Town End {} 100 120 | [TIMES] | Start ClockTime 5 AM"
)
RATES = {"source_chlorine": 1, "bulk": 1, "workers": 1}


def test_the_least_bleed_is_that_of_the_closed_form(tmp_path):
    advised = wq_trace.flush(write_inp(tmp_path, DEAD_END.format(2000)), **RATES).summary["advised"]
    days_left = math.log(1 / 0.2) - math.pi * 0.01 * 500 / 10.1 / 86.4
    least_l_s = math.pi * 0.0025 * 2000 / days_left / 86.4 - 0.05
    assert advised["node"] == "End" and least_l_s <= advised["flow_l_s"] <= least_l_s + 0.001


@pytest.mark.parametrize(("kind", "bulk"), [("flusher", 1), ("hydrant", 0.5)])
def test_epanet_bears_out_a_timed_flush(kind, bulk, tmp_path):
    path, given = write_inp(tmp_path, DEAD_END.format(2000)), RATES | {"bulk": bulk}
    answer = wq_trace.flush(path, kind=kind, candidates=["End"], out=tmp_path / "out", **given)
    advised = answer.summary["advised"]
    opens = (np.arange(288 * advised["every_days"]) - (21 * 12)) % (288 * advised["every_days"]) < advised[
        "minutes"
    ] / 5
    (tmp_path / "timed").mkdir()
    timer = " | ".join(f"timer {each:d}" for each in opens.tolist())
    text = (
        f"{DEAD_END.format(2000)} | Pattern Timestep 0:05 | Report Timestep 0:05 | [PATTERNS] | {timer} | [DEMANDS] | "
    )
    with Peer(write_inp(tmp_path / "timed", f"{text}End 0.05 | End {advised['flow_l_s']} timer")) as peer:
        lowest = peer.run_for(24 * 21, 60).set_chlorine(1, bulk, 0).quality(after_h=24 * 10)[1][:, 1].min()
    assert advised["min_chlorine_mg_l"] == pytest.approx(lowest, abs=0.01) and advised["low_chlorine_share"] == 0
    assert advised["flushed_m3_day"] == pytest.approx(advised["flow_l_s"] * opens.mean() * 86.4)
    again = wq_trace.what_if(path, tmp_path / "out" / "flush.toml", **given).summary["scenarios"][0]
    assert again["holds"] and again["min_chlorine_mg_l"] == advised["min_chlorine_mg_l"]


@pytest.mark.long
def test_a_flush_takes_no_more_than_the_works_can_spare(cases):
    path, given = cases / "advice" / "flush_drains_tank.inp", {"source_chlorine": 1, "bulk": 0.3, "wall": 0.05}
    advised = wq_trace.flush(path, candidates=["END"], **given).summary["advised"]
    assert advised["flow_l_s"] < 0.4 and advised["low_chlorine_share"] == 0
    forced = wq_trace.flush(path, flow_l_s=1, candidates=["END"], **given)
    assert forced.summary["best"] is None and "T runs empty" in forced.headline


def test_a_flush_keeps_the_pressure(cases):
    path, given = cases / "advice" / "flush_pressure.inp", {"source_chlorine": 0.6, "bulk": 0.5, "wall": 0.1}
    advised = wq_trace.flush(path, **given).summary["advised"]
    assert advised["flow_l_s"] < 1 and advised["min_pressure_m"] >= 15
    assert wq_trace.flush(path, flow_l_s=1, candidates=["HILL"], **given).summary["best"] is None


@pytest.mark.long
def test_the_shortlist_holds_the_districts_best_point():
    network = wq_trace.read_network(DISTRICT)
    given = {"flow_l_s": 1, "bulk": 0.5, "wall": 0.3, "workers": 1, "mode": "steady"}
    everywhere = [name for name in network.nodes.ids if name != "Works"]
    short, full = (wq_trace.flush(network, candidates=each, **given).summary for each in (None, everywhere))
    assert short["best"] == full["best"] is not None and len(short["points"]) < 0.6 * len(everywhere)


@pytest.mark.long
def test_the_districts_best_point_is_advised_and_the_tap_that_pays_is_named():
    """J75 is the best of all 82 junctions (benchmarks/flush.py)."""
    answer = wq_trace.flush(DISTRICT, flow_l_s=1, bulk=0.5, wall=0.1, workers=1)
    assert answer.summary["best"] == "J75" and "J70 from 0.156 to 0.139 mg/L" in answer.headline
    assert "J70" in answer.tables["worsened"].node.tolist()
    assert answer.summary["advised"]["min_chlorine_mg_l"] >= answer.summary["today"]["min_chlorine_mg_l"]


@pytest.mark.parametrize(
    "bad", [{"kind": "hose"}, {"minutes": 0}, {"every_days": 1.5}, {"kind": "bleed", "minutes": 5}, {"coverage": 95}]
)
def test_bad_options_are_named(bad):
    with pytest.raises(InputError) as refusal:
        wq_trace.flush(DISTRICT, **bad)
    assert bad.keys() <= set(refusal.value.notice.settings)


def test_a_timed_flush_is_refused_in_steady_flow_that_hides_the_day():
    with pytest.raises(InputError) as refusal:
        wq_trace.flush(DISTRICT, minutes=30, mode="steady", bulk=1)
    assert refusal.value.notice.code == "mode-conflict"


@pytest.mark.long
def test_a_flusher_is_not_weakened_because_a_long_run_of_it_drains_the_tank(cases):
    path = cases / "advice" / "flush_draws_old_water.inp"
    given = {"kind": "flusher", "minimum": 0.15, "candidates": ["DEAD"], "workers": 1, "quality_step": 300}
    advised = wq_trace.flush(path, **given).summary["advised"]
    assert advised["flow_l_s"] >= 1.5 and advised["flushed_m3_day"] < 10 and advised["low_chlorine_share"] == 0


@pytest.mark.long
def test_a_strong_flusher_is_tried_where_the_usual_one_covers_nobody(cases):
    path = cases / "advice" / "flush_draws_old_water.inp"
    advised = wq_trace.flush(path, kind="flusher", candidates=["DEAD"], workers=1, quality_step=300).summary["advised"]
    assert advised["flow_l_s"] == 10 and advised["low_chlorine_share"] == 0
