"""Where a node's water lost its chlorine."""

from typing import Any

from wq_trace.advice.why.answer import explain_losses
from wq_trace.answers.answer import Answer
from wq_trace.answers.baseline import Baseline
from wq_trace.commands.answering import delivered
from wq_trace.commands.inputs import NetworkLike, read_inputs
from wq_trace.report.folder import FilePath
from wq_trace.settings import Study
from wq_trace.simulation.modes import with_mode
from wq_trace.simulation.routes import find_node


def why(
    network: NetworkLike,
    node: str,
    *,
    worst: bool = False,
    out: FilePath | None = None,
    study: Study = None,
    encoding: str | None = None,
    **settings: Any,
) -> Answer:
    """The pipes and tanks in which `node`'s water lost its chlorine: over the cycle, `at` an hour, or at its
    `worst`.
    """
    model, resolved = read_inputs(network, study, settings, encoding, out)
    position, at_hour = find_node(model, node), None
    if with_mode(model, resolved, at_picks_water=True).mode != "steady":
        resolved, at_hour = resolved.model_copy(update={"at_hour": None}), resolved.at_hour
    return delivered(explain_losses(Baseline(model, resolved), position, at_hour, worst), out, [network, study])
