"""Flow paths, water age, chlorine and THM in drinking-water networks."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from wq_trace.errors import FitError, HydraulicsError, InputError, WqTraceError

if TYPE_CHECKING:
    from wq_trace.commands.bottles import bottles
    from wq_trace.commands.calibrate import calibrate
    from wq_trace.commands.check import check
    from wq_trace.commands.demo import demo
    from wq_trace.commands.paths import destinations, paths, sites
    from wq_trace.commands.run import run
    from wq_trace.network import Network, NetworkBuilder, read_network
    from wq_trace.service.serving import backup, serve
    from wq_trace.settings import Settings

__version__ = "0.1.0"
__all__ = [
    "FitError",
    "HydraulicsError",
    "InputError",
    "Network",
    "NetworkBuilder",
    "Settings",
    "WqTraceError",
    "backup",
    "bottles",
    "calibrate",
    "check",
    "demo",
    "destinations",
    "paths",
    "read_network",
    "run",
    "serve",
    "sites",
]

# Imported on first use, so that `wq-trace --help` does not wait for the numerical libraries.
_HOMES = {
    "Network": "network",
    "NetworkBuilder": "network",
    "Settings": "settings",
    "bottles": "commands.bottles",
    "backup": "service.serving",
    "serve": "service.serving",
    "calibrate": "commands.calibrate",
    "check": "commands.check",
    "demo": "commands.demo",
    "destinations": "commands.paths",
    "paths": "commands.paths",
    "read_network": "network",
    "run": "commands.run",
    "sites": "commands.paths",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
