"""Flow paths, water age, chlorine and THM in drinking-water networks."""

# ruff: noqa: F401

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
    from wq_trace.commands.review import review
    from wq_trace.commands.run import run
    from wq_trace.commands.solve import solve
    from wq_trace.commands.what_if import what_if
    from wq_trace.commands.why import why
    from wq_trace.network import Network, NetworkBuilder, read_network
    from wq_trace.service.serving import backup, serve
    from wq_trace.settings import Settings

__version__ = "0.1.0"

# Imported on first use, so that the command's help does not wait for the numerical libraries.
_NAMES_BY_MODULE = {
    "commands.boosters": ("boosters",),
    "commands.bottles": ("bottles",),
    "commands.calibrate": ("calibrate",),
    "commands.check": ("check",),
    "commands.demo": ("demo",),
    "commands.dose": ("dose",),
    "commands.flush": ("flush",),
    "commands.leakage": ("leakage",),
    "commands.next_sites": ("next_sites",),
    "commands.pressure": ("pressure",),
    "commands.review": ("review",),
    "commands.run": ("run",),
    "commands.solve": ("solve",),
    "commands.what_if": ("what_if",),
    "commands.why": ("why",),
    "commands.design": ("design", "downsize"),
    "commands.mains": ("equivalent_length", "mains"),
    "commands.paths": ("destinations", "paths", "sites"),
    "network": ("Network", "NetworkBuilder", "read_network"),
    "service.serving": ("backup", "serve"),
    "settings": ("Settings",),
}
_HOMES = {name: module for module, names in _NAMES_BY_MODULE.items() for name in names}
__all__ = ["FitError", "HydraulicsError", "InputError", "Notice", "WqTraceError", *_HOMES]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
