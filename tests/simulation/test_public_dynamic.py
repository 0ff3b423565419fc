"""Checks on public networks and field data, through time."""

import dynamic as benchmark
import numpy as np
import pytest


@pytest.mark.parametrize("name", ["Net3", "BWSN_1", "owa_example1_2comp"])
def test_agrees_with_epanet(name, shared, tmp_path):
    (chlorine, age, share), result = benchmark.differences(
        benchmark.prepared(shared / "networks" / f"{name}.inp", tmp_path)
    )
    for difference in (chlorine, age, share):
        assert difference.mean() <= 0.002 and np.quantile(difference, 0.99) <= 0.02
    assert result.summary["mass_balance"]["relative_error"] < 1e-6


def test_settled_matches_a_long_epanet_run(public, tmp_path):
    age, chlorine, *_ = benchmark.settled_differences(benchmark.prepared(public("Net1"), tmp_path, initial=0.5), 84)
    assert (age <= 0.05).all() and (chlorine <= 0.02).all()


def test_measured_fluoride(shared):
    ours, epanets = benchmark.fluoride_errors(shared)
    assert ours <= min(0.27, epanets + 0.001)
