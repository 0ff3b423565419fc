"""Files as people save them, whose right answers are known."""

import csv
from pathlib import Path

import pandas as pd
import pytest
from networks import at

import wq_trace

CASES = Path(__file__).parents[1] / "cases" / "operation"
with (CASES / "expected.csv").open(encoding="utf-8") as table:
    ROWS = list(csv.DictReader(table))


@pytest.mark.parametrize("row", ROWS, ids=lambda row: f"{row['file']} {row['column']}")
def test_expected_value(row, command, tmp_path):
    assert command("run", CASES / row["file"], *row["arguments"].split(), "--no-map", "--out", tmp_path).status == 0
    nodes = pd.read_csv(tmp_path / "nodes.csv", index_col="node")
    assert nodes.loc[row["node"], row["column"]] == pytest.approx(float(row["value"]), rel=0.02)


@pytest.mark.parametrize("mode", ["auto", "dynamic"])
def test_a_network_that_gets_no_water_is_not_said_to_comply(mode, command, tmp_path):
    done = command("run", CASES / "tank_snapshot.inp", "--pressure-driven", "--mode", mode, "--out", tmp_path)
    node = pd.read_csv(tmp_path / "nodes.csv", index_col="node").loc["A"]
    if mode == "auto":
        assert node.status == "ok" and node.chlorine_mg_l == pytest.approx(0.9214, rel=1e-3)
    else:
        assert node.status == "cut_off" and "nowhere" not in done.out


def test_a_weeks_timetable_goes_on_for_ever():
    result = wq_trace.run(CASES / "timetable_week.inp")
    assert result.summary["operation"]["kind"] == "cycle" and not result.warnings
    assert "Pump PU runs from 0:00 to 12:00, daily." in result.summary["operation"]["schedule"]


def test_water_drawn_in_through_an_emitter_is_named_and_left_out():
    path = CASES / "emitter_backflow.inp"
    result, findings = wq_trace.run(path), wq_trace.check(path).findings
    for messages in (result.warnings, [finding.message for finding in findings]):
        assert any("Negative pressure" in text and "Hill" in text and "45%" in text for text in messages)
    assert set(result.sources.source) == {"R"} and at(result, "Town").chlorine_mg_l == pytest.approx(0.9214, rel=1e-3)


@pytest.mark.parametrize(("name", "node"), [("emitter_no_backflow", "Hill"), ("suction_leak", "S")])
def test_a_leak_at_negative_pressure_is_no_source(name, node):
    path, settings = CASES / f"{name}.inp", {"source_chlorine": {"R": 1}, "bulk": 1}
    result, answer = wq_trace.run(path, **settings), wq_trace.leakage(path, draws=10, workers=1, **settings)
    assert set(result.sources.source) == {"R"}
    assert not [text for text in (*result.warnings, *answer.warnings) if f"given for {node}" in text]
