"""The whole job on the synthetic district that ships with the package."""

import shutil
from pathlib import Path

from wq_trace.commands.calibrate import calibrate
from wq_trace.commands.run import run
from wq_trace.examples import TOWN, example_folder
from wq_trace.fitting.result import Calibration
from wq_trace.report.folder import FilePath, check_folder, replacing
from wq_trace.simulation.result import Result

_FILES = ("district.inp", "district_samples.csv", "district.toml")


def demo(out: FilePath = "demo") -> tuple[Calibration, Result]:
    """Copy the district and the town into `out`, calibrate the district into `out/fit`, and map it into `out/map`."""
    check_folder(out)
    with replacing(out) as folder:
        for name in (*_FILES, *TOWN):
            if not (Path(out) / name).exists():  # The user may have edited an earlier copy.
                shutil.copyfile(example_folder() / name, folder / name)
    network, samples, study = (Path(out) / name for name in _FILES)
    calibration = calibrate(network, samples, study=study, model="diameter", out=Path(out) / "fit")
    return calibration, run(network, study=calibration.study, out=Path(out) / "map", figure="png")
