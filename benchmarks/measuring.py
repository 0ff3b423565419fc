"""Time and memory, measured the same way in every benchmark."""

import compileall
import os
import subprocess
import sys
from importlib.util import find_spec
from time import perf_counter, sleep

os.environ["WQ_TRACE_CACHE"] = "off"  # No stored flows, here or in any command that is started from here.
# As pip does on installing. An editable install may have no bytecode, and would compile it in every command.
compileall.compile_dir(find_spec("wq_trace").submodule_search_locations[0], quiet=2)


def best_time(function, repeats=3):
    times = []
    for _ in range(repeats):
        started = perf_counter()
        function()
        times.append(perf_counter() - started)
    return min(times)


def measure_command(*arguments, env=None):
    """Seconds and peak resident megabytes of one `wq-trace` command."""
    import psutil

    started, peak, env = perf_counter(), 0, env and {"WQ_TRACE_CACHE": "off"} | env
    command = [sys.executable, "-m", "wq_trace", *map(str, arguments)]
    process = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, env=env)
    while process.poll() is None:
        try:
            peak = max(peak, process.memory_info().rss)
        except psutil.Error:
            break
        sleep(0.01)
    if process.wait():
        raise RuntimeError(f"{command} failed")
    return perf_counter() - started, peak / 1e6


def print_row(*cells):
    print(
        "| " + " | ".join(f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in cells) + " |", flush=True
    )
