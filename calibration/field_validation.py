"""Reproduce the table of measured campaigns in docs/validation.md. Every option but the tables is at its default.

Usage: python calibration/field_validation.py FIELD_FOLDER [OUT_FOLDER]

FIELD_FOLDER holds oberlin/, fairfield/ and bristol/, each with network.inp and its tables.
"""

import sys
import time
from pathlib import Path

import wq_trace

STUDIES = (
    ("Oberlin", "oberlin", "samples.csv", ()),
    ("Fairfield", "fairfield", "samples.csv", ()),
    ("Bristol, with its pipe table", "bristol", "samples.csv", ("pipes",)),
    ("Bristol's history", "bristol", "history.csv", ("pipes", "sites")),
    ("Bristol, without it", "bristol", "samples.csv", ()),
)


def main(field: Path, out: Path | None) -> None:
    print("| Campaign | Samples | Sites | Law | RMSE before | RMSE | r | Unseen sites | Covered | Trials | CPU, s |")
    print("|---" * 11 + "|")
    for name, place, samples, others in STUDIES:
        folder, started_s = field / place, time.process_time()
        own_out = out and out / "-".join([place, Path(samples).stem, *others])
        tables = {each: folder / f"{each}.csv" for each in others}
        fit = wq_trace.calibrate(folder / "network.inp", folder / samples, out=own_out, **tables).fit
        figures = " | ".join(f"{fit[each]:.3f}" for each in ("rmse_before", "rmse", "r")) + f" | {fit['cv_rmse']:.4f}"
        cost = f"{fit['evaluations']:,} | {time.process_time() - started_s:.0f}"
        extent = f"{fit['n']:,} | {fit['sites']}"
        print(f"| {name} | {extent} | {fit['model']} | {figures} | {fit['cv_coverage']:.0%} | {cost} |")
        if fit["later"]:
            print(f"{len(fit['campaigns'])} rounds, theta {fit['parameters']['theta']['value']:.3f}:", fit["later"])


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]) if sys.argv[2:] else None)
