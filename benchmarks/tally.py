"""Run every network in a folder with default settings, a source value and a rate.

Usage: python benchmarks/tally.py DATA_FOLDER [NETWORK...]
"""

import sys
from pathlib import Path
from time import perf_counter

from measuring import print_row

import wq_trace

if __name__ == "__main__":
    print_row("Network", "Seconds", "Outcome")
    for path in sorted((Path(sys.argv[1]) / "networks").glob("*.inp")):
        if sys.argv[2:] and path.stem not in sys.argv[2:]:
            continue
        started = perf_counter()
        try:
            summary = wq_trace.run(path, source_chlorine=1, bulk=0.5).summary
            outcome = f"{summary['mode']}: " + ", ".join(f"{count} {name}" for name, count in summary["status"].items())
            outcome += f"; mass error {summary['mass_balance']['relative_error']:.0e}"
        except wq_trace.WqTraceError as error:
            outcome = f"exit {error.exit_status}: " + " ".join(str(error).replace(str(path), "").split())
        print_row(path.stem, perf_counter() - started, outcome)
