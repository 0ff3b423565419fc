"""Calibration on measured campaigns."""

import wq_trace


def calibrated(shared, place, **options):
    folder = shared / "field" / place
    return wq_trace.calibrate(folder / "network.inp", folder / "samples.csv", **options).fit


def test_oberlin(shared):
    assert calibrated(shared, "oberlin")["cv_rmse"] <= 0.115


def test_fairfield(shared):
    fit = calibrated(shared, "fairfield")
    assert fit["cv_rmse"] <= 0.228
    assert any("Bulk and wall decay cannot be told apart" in warning for warning in fit["warnings"])


def test_bristol(shared):
    pipes = shared / "field" / "bristol" / "pipes.csv"
    fit = calibrated(shared, "bristol", model="groups", pipes=pipes, group_by="group", folds=0)
    assert fit["rmse"] <= 0.069
    assert any("fits worst" in point for point in fit["verdict"]["points"])
