"""The sample reader: time and memory on large logger exports, and the share of random forms read without a question.

python benchmarks/samples.py [--values 4000000] [--forms 1000]
"""

import argparse
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
from measuring import print_row

import wq_trace
from wq_trace.samples import TableQuestion, read_samples

ROOT = Path(__file__).parents[1]
SENSORS = 40
MOST_S, MOST_MB = 20, 1500
# In a process of its own, so that the peak is the reader's.
MEASURE = """
import resource, sys, time
from wq_trace.samples import read_samples
started = time.process_time()
samples = read_samples(sys.argv[1])
seconds, peak = time.process_time() - started, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
print(len(samples.table), seconds, peak / (1e6 if sys.platform == "darwin" else 1e3))
"""


def write_export(path, values, is_wide):
    rows = values // SENSORS
    readings = np.random.default_rng(0).integers(20, 90, (rows, SENSORS)) / 100
    times = pd.date_range("2022-01-01", periods=rows, freq="15min", name="Timestamp")
    table = pd.DataFrame(readings, times, pd.Index([f"J{n}" for n in range(SENSORS)], name="Site"))
    (table if is_wide else table.stack().rename("Chlorine (mg/L)")).to_csv(path)


def speed(folder, most):
    print_row("Form", "Values", "File, MB", "CPU, s", "Peak, MB", "µs a value")
    for is_wide, values in ((True, most // 4), (True, most // 2), (True, most), (False, most // 5)):
        write_export(path := folder / "export.csv", values, is_wide)
        printed = subprocess.check_output([sys.executable, "-c", MEASURE, path], text=True)
        read, seconds, peak_mb = map(float, printed.split())
        form = "a column a sensor" if is_wide else "a row a value"
        print_row(form, f"{values:,}", path.stat().st_size / 1e6, seconds, round(peak_mb), 1e6 * seconds / values)
        assert read == values and seconds < MOST_S and peak_mb < MOST_MB


def forms(folder, count):
    sys.path.insert(0, str(ROOT / "tests" / "samples"))
    from table_forms import Form, as_read

    network, outcomes = wq_trace.read_network(ROOT / "data" / "district.inp"), Counter()
    for form in map(Form, range(10_000, 10_000 + count)):
        try:
            found = as_read(read_samples(form.write(folder), network).table)
            outcomes["right" if set(found) == form.truth and len(found) == len(form.truth) else "misread"] += 1
        except TableQuestion as question:
            outcomes[f"asked: {question.notice.code}"] += 1
    print(dict(outcomes))
    assert not outcomes["misread"]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--values", type=int, default=4_000_000)
    parser.add_argument("--forms", type=int, default=1000)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        if arguments.values:
            speed(Path(scratch), arguments.values)
        forms(Path(scratch), arguments.forms)
