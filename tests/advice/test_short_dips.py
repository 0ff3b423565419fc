"""Claims that a five-minute step would flatter. EPANET at one minute is the judge."""

import pytest
from networks import write_inp
from peer import Peer

import wq_trace
from wq_trace.advice import dips

# For four minutes a day a side main opens, and its old water goes on to the town.
SLUG = (
    "[JUNCTIONS] | A 0 0 | Town 0 10 | [RESERVOIRS] | R 50 | Old 50 | [PIPES] | P1 R A 100 200 120 | "
    "P2 A Town 700 200 120 | Side Old A 100 200 120 0 Closed | [CONTROLS] | "
    "LINK Side OPEN AT CLOCKTIME 3:00 AM | LINK Side CLOSED AT CLOCKTIME 3:04 AM | [TIMES] | Duration 24"
)
GIVEN = {"source_chlorine": 0.3, "bulk": 1, "minimum": 0.3}


def lowest_in_epanet(path, dose):
    with Peer(path) as peer:
        peer.set_chlorine(dose, 1, 0)
        peer.call("settimeparam", 5, 60)
        return peer.run_for(24 * 8, 60).quality(after_h=24 * 7)[1][:, 1].min()


def test_the_dose_allows_for_a_short_dip(tmp_path):
    path = write_inp(tmp_path, SLUG)
    smoothed = wq_trace.dose(path, quality_step=300, **GIVEN).summary["source_chlorine_mg_l"]
    advised = wq_trace.dose(path, **GIVEN).summary["source_chlorine_mg_l"]
    assert lowest_in_epanet(path, max(smoothed.values())) < 0.29
    assert lowest_in_epanet(path, max(advised.values())) > 0.29


def test_a_network_too_large_to_trace_at_the_short_step_allows_for_the_dip_too(tmp_path, monkeypatch):
    monkeypatch.setattr(dips, "_MOST_TO_SEARCH", 0)
    path = write_inp(tmp_path, SLUG)
    summary = wq_trace.dose(path, **GIVEN).summary
    assert lowest_in_epanet(path, max(summary["source_chlorine_mg_l"].values())) == pytest.approx(0.3, abs=0.01)


def test_a_tap_that_draws_through_an_emitter_is_in_the_claim(tmp_path):
    text = (
        "[JUNCTIONS] | A 0 5 | B 0 0 | [RESERVOIRS] | R 50 | [EMITTERS] | B 0.05 | "
        "[PIPES] | PA R A 500 200 120 | PB A B 1000 150 120"
    )
    summary = wq_trace.dose(write_inp(tmp_path, text), coverage=1, **GIVEN).summary
    assert summary["confirmation"]["criteria"][0]["advised"] == pytest.approx(0.3, abs=0.001)
