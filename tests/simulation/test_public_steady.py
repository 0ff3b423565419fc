"""Checks on public networks and field data."""

import json

import pandas as pd
import pytest
import steady as benchmark


@pytest.mark.parametrize("name", ["Hanoi", "Modena_nul_padded", "Jilin_quality"])
def test_agrees_with_epanet_at_constant_flow(name, shared):
    age, chlorine = benchmark.differences(shared / "networks" / f"{name}.inp")
    assert (age <= 1).mean() >= 0.99
    assert (chlorine <= 0.005).mean() >= 0.99


def test_oberlin_site_means(shared, command, tmp_path):
    network, samples = (shared / "field" / "oberlin" / name for name in ("network.inp", "site_means.csv"))
    done = command("calibrate", network, samples, "--mode", "steady", "--model", "diameter", "--out", tmp_path)
    fit = json.loads((tmp_path / "fit.json").read_text())
    assert fit["rmse"] <= 0.097 and fit["r"] >= 0.93
    assert "almost perfectly correlated" in done.err
    command("run", network, "--study", tmp_path / "study.toml", "--out", tmp_path, "--no-map")
    residuals, nodes = (pd.read_csv(tmp_path / name).set_index("node") for name in ("residuals.csv", "nodes.csv"))
    assert nodes.chlorine_mg_l[residuals.index].tolist() == pytest.approx(residuals.predicted.tolist(), abs=1e-9)
