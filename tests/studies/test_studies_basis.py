from pathlib import Path

import pytest

import wq_trace

DATA = Path(__file__).parents[2] / "data"


@pytest.mark.parametrize(
    ("command", "file", "options"),
    [
        (wq_trace.mains, "gravity_main.toml", {}),
        (wq_trace.leakage, "loop.inp", {"draws": 10, "workers": 1}),
        (wq_trace.solve, "loop.inp", {"solver": "nodal"}),
    ],
)
def test_a_study_states_what_its_water_quality_rests_on(tmp_path, command, file, options):
    answer = command(DATA / file, source_chlorine=0.8, bulk=0.5, out=tmp_path, **options)
    assert answer.summary["basis"] == "given"
    assert "Given rates, not calibrated" in (tmp_path / "report.html").read_text(encoding="utf-8")
