"""The command `leakage`."""

from pathlib import Path
from typing import Any

import wq_trace
from wq_trace.cli.answering import say_answer
from wq_trace.cli.app import RUN_OPTIONS, STUDIES, WORKER_OPTIONS, NetworkFile, Options, OutFolder, command

_LEAKS, _PLANS = "Leaks", "Plans"
_OPTIONS: Options = {
    "leak_percent": (float, "PERCENT", _LEAKS, "Leakage as a part of supply, under the first plan. Default: 10."),
    "coefficient": (float, "C", _LEAKS, "The mean c of Q = c·A·L·sqrt(P), in SI, in place of --leak-percent."),
    "spread": (float, "X", _LEAKS, "The deviation of c over its mean. Default: 0.5."),
    "draws": (int, "N", _LEAKS, "Default: 1000."),
    "seed": (int, "N", _LEAKS, "The same seed gives the same draws. Default: 0."),
    "plans": (Path, "FILE", _PLANS, "TOML file of day and night pump heads and valve drops."),
    "price": (float, "PER_M3", _PLANS, "The worth of a cubic metre of water."),
    "min_pressure": (float, "M", _PLANS, "Least pressure where water is drawn. Default: 15."),
    "max_pressure": (float, "M", _PLANS, "Greatest pressure there. Default: 75."),
}


@command(_OPTIONS | RUN_OPTIONS | WORKER_OPTIONS, STUDIES)
def leakage(network: NetworkFile, out: OutFolder, **options: Any) -> None:
    """Estimate leakage, and compare day and night pressure plans."""
    say_answer(wq_trace.leakage(network, out=out, **options), out)
