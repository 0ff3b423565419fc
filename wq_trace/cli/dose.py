"""The command `dose`."""

from typing import Any

import wq_trace
from wq_trace.cli.answering import say_answer
from wq_trace.cli.app import ADVICE, MINIMUM, RUN_OPTIONS, NetworkFile, Options, OutFolder, command

_COVERAGE: Options = {"coverage": (float, "SHARE", None, "Share of demand to keep above it. Default: 0.95.")}


@command(MINIMUM | _COVERAGE | RUN_OPTIONS, ADVICE)
def dose(network: NetworkFile, out: OutFolder, **options: Any) -> None:
    """Find the least source chlorine that is enough."""
    say_answer(wq_trace.dose(network, out=out, **options), out)
