"""The short way for a large graph's trials gives what the full kinetics give."""

import pytest

import wq_trace
from wq_trace.fitting import first_order_trials
from wq_trace.settings import resolve_settings
from wq_trace.simulation.modes import with_mode
from wq_trace.simulation.repeated import Sweeper
from wq_trace.simulation.tracing import trace


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "options", "short_trials"),
    [
        ("operation/reactions_first", {"mode": "dynamic"}, 2),
        ("operation/reactions_first", {"mode": "settled"}, 2),
        ("operation/night_well", {"mode": "dynamic"}, 2),
        ("pump_loop", {"mode": "steady"}, 2),
        ("pump_loop", {"hours": 30}, 2),
        ("booster", {"hours": 30}, 0),
    ],
)
def test_trials_match_the_full_kinetics(cases, monkeypatch, name, options, short_trials):
    weighed, weigh = [], first_order_trials._weigh
    monkeypatch.setattr(first_order_trials, "_FEWEST_EDGES", 0)
    monkeypatch.setattr(first_order_trials, "_weigh", lambda *arguments: weighed.append(weigh(*arguments)))
    network = wq_trace.read_network(cases / f"{name}.inp")
    base = with_mode(network, resolve_settings(None, options | {"quality_step": 420, "thmfp": 100}))
    graph = trace(network, base).graph
    quick, full = first_order_trials.TrialSweeper(graph), Sweeper(graph)
    for rates in ({"bulk": 0.4, "wall": 0.3}, {"wall_mg_m2_day": 20}, {"bulk": 9, "wall": 0, "source_chlorine": 2}):
        settings = resolve_settings(base, rates)
        expected = full.reacting(settings, with_thm=True)[:, 0]
        assert quick.reacting(settings)[:, 0] == pytest.approx(expected, abs=1e-8)
    assert len(weighed) == short_trials
