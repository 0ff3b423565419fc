"""The step that shows short dips in chlorine, which the usual one smooths away."""

from wq_trace.network.model import Network
from wq_trace.settings import Settings
from wq_trace.simulation.modes import wanted_step_s
from wq_trace.simulation.operation import Hydraulics

SHORT_STEP_S = 60


def may_hide_dips(network: Network, settings: Settings, hydraulics: Hydraulics) -> bool:
    """A step that the user set stands."""
    is_long = settings.quality_step_s is None and wanted_step_s(network, settings) > SHORT_STEP_S
    return is_long and not hydraulics.flows.is_steady


def size_at_short_step(network: Network, hydraulics: Hydraulics) -> float:
    """Nodes times steps."""
    return float(len(network.nodes) * hydraulics.flows.times_s[-1] / SHORT_STEP_S)


def at_short_step(settings: Settings) -> Settings:
    return settings.model_copy(update={"quality_step_s": SHORT_STEP_S})
