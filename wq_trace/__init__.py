"""Flow paths, water age, chlorine and THM in drinking-water networks."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from wq_trace.errors import FitError, HydraulicsError, InputError, WqTraceError
from wq_trace.notices import Notice

if TYPE_CHECKING:
    from wq_trace.commands.boosters import boosters
    from wq_trace.commands.bottles import bottles
    from wq_trace.commands.calibrate import calibrate
    from wq_trace.commands.check import check
    from wq_trace.commands.demo import demo
    from wq_trace.commands.design import design, downsize
    from wq_trace.commands.dose import dose
    from wq_trace.commands.flush import flush
    from wq_trace.commands.leakage import leakage
    from wq_trace.commands.mains import equivalent_length, mains
    from wq_trace.commands.next_sites import next_sites
    from wq_trace.commands.paths import destinations, paths, sites
    from wq_trace.commands.pressure import pressure
    from wq_trace.commands.run import run
    from wq_trace.commands.solve import solve
    from wq_trace.commands.what_if import what_if
    from wq_trace.commands.why import why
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
    "Notice",
    "Settings",
    "WqTraceError",
    "backup",
    "boosters",
    "bottles",
    "calibrate",
    "check",
    "demo",
    "design",
    "destinations",
    "dose",
    "downsize",
    "equivalent_length",
    "flush",
    "leakage",
    "mains",
    "next_sites",
    "paths",
    "pressure",
    "read_network",
    "run",
    "serve",
    "sites",
    "solve",
    "what_if",
    "why",
]

# Imported on first use, so that `wq-trace --help` does not wait for the numerical libraries.
_HOMES = {
    "Network": "network",
    "NetworkBuilder": "network",
    "Settings": "settings",
    "backup": "service.serving",
    "boosters": "commands.boosters",
    "bottles": "commands.bottles",
    "calibrate": "commands.calibrate",
    "check": "commands.check",
    "demo": "commands.demo",
    "design": "commands.design",
    "destinations": "commands.paths",
    "dose": "commands.dose",
    "downsize": "commands.design",
    "equivalent_length": "commands.mains",
    "flush": "commands.flush",
    "leakage": "commands.leakage",
    "mains": "commands.mains",
    "next_sites": "commands.next_sites",
    "paths": "commands.paths",
    "pressure": "commands.pressure",
    "read_network": "network",
    "run": "commands.run",
    "serve": "service.serving",
    "sites": "commands.paths",
    "solve": "commands.solve",
    "what_if": "commands.what_if",
    "why": "commands.why",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
