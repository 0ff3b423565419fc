"""Reproduce the field validation table of docs/validation.md.

Usage: python calibration/field_validation.py FIELD_FOLDER [OUT_FOLDER]

FIELD_FOLDER holds oberlin/, fairfield/ and bristol/, each with network.inp and samples.csv.
"""

import sys
from pathlib import Path

import wq_trace

STUDIES = (
    ("oberlin", "site_means.csv", {"model": "diameter", "mode": "steady"}),
    *(("oberlin", "samples.csv", {"model": model}) for model in ("wall", "diameter", "wall-zero", "auto")),
    *(("fairfield", "samples.csv", {"model": model}) for model in ("bulk-wall", "auto")),
    ("bristol", "samples.csv", {"model": "wall"}),
    ("bristol", "samples.csv", {"model": "groups", "group_by": "group"}),
)


def main(field: Path, out: Path | None) -> None:
    print("| Campaign | Samples | `--model` | RMSE before | RMSE | r | RMSE, unseen sites | 95% intervals cover |")
    print("|---|---|---|---|---|---|---|---|")
    for place, samples, options in STUDIES:
        folder, asked = field / place, options["model"]
        pipes = folder / "pipes.csv" if "group_by" in options else None
        own_out = out and out / f"{place}-{Path(samples).stem}-{asked}"
        fit = wq_trace.calibrate(folder / "network.inp", folder / samples, pipes=pipes, out=own_out, **options).fit
        model = asked if asked == fit["model"] else f"{asked}: {fit['model']}"
        name = place.title() + (", site means" if "mode" in options else "")
        figures = f"{fit['rmse_before']:.3f} | {fit['rmse']:.4f} | {fit['r']:.3f} | {fit['cv_rmse']:.4f}"
        print(f"| {name} | {fit['n']:,} | {model} | {figures} | {fit['cv_coverage']:.0%} |", flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]) if sys.argv[2:] else None)
