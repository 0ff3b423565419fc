"""The command `boosters`."""

from typing import Any

import wq_trace
from wq_trace.cli.answering import say_answer
from wq_trace.cli.app import ADVICE, MINIMUM, RUN_OPTIONS, Candidates, NetworkFile, Options, OutFolder, command

_OPTIONS: Options = {
    "count": (int, "N", None, "At most this many, from 1 to 5. Default: 3."),
    "max_setpoint": (float, "MG_L", None, "Default: the sources' chlorine."),
}


@command(_OPTIONS | MINIMUM | RUN_OPTIONS, ADVICE)
def boosters(network: NetworkFile, out: OutFolder, candidates: Candidates = None, **options: Any) -> None:
    """Find the best booster sites and their set-points."""
    say_answer(wq_trace.boosters(network, candidates=candidates, out=out, **options), out)
