"""Load the EPANET extension of epanet-plus by its file, and make the calls that every time step repeats.

owa-epanet installs a package that is also called `epanet`, and `import epanet` would find that first.
"""

import ctypes
from importlib.machinery import EXTENSION_SUFFIXES, ExtensionFileLoader, FileFinder
from importlib.util import find_spec, module_from_spec
from pathlib import Path
from types import ModuleType

import numpy as np

from wq_trace.errors import WqTraceError
from wq_trace.network.model import Floats


def _load() -> ModuleType:
    cause = "it is not installed"
    if (package := find_spec("epanet_plus")) and package.origin:
        finder = FileFinder(str(Path(package.origin).parents[1]), (ExtensionFileLoader, EXTENSION_SUFFIXES))
        # Under a name of ours, so that `epanet` stays free for the user's own scripts.
        if (extension := finder.find_spec(f"{__name__}.epanet")) and extension.loader:
            try:
                module = module_from_spec(extension)
                extension.loader.exec_module(module)
                return module
            except ImportError as error:
                cause = str(error)
    cure = "run `pip uninstall epanet-plus`, then install wq-trace again"
    raise WqTraceError(f"EPANET cannot be loaded from epanet-plus ({cause}): {cure}.", code="epanet-missing")


def _c_library() -> ctypes.CDLL | None:
    """EPANET's own functions, if this build exports them. Unlike the binding's, they let other threads run."""
    try:
        library = ctypes.CDLL(str(epanet.__file__))
        library.EN_runH.argtypes = ctypes.c_void_p, ctypes.c_void_p
        for getter in (library.EN_getnodevalues, library.EN_getlinkvalues):
            getter.argtypes = ctypes.c_void_p, ctypes.c_int, ctypes.c_void_p
    except (OSError, AttributeError):
        return None
    return library


epanet = _load()
_library = _c_library()


def run_hydraulics(project: int) -> int:
    """Solve the present moment, and return EPANET's code."""
    if _library is None:
        return int(epanet.EN_runH(project)[0])
    return int(_library.EN_runH(project, ctypes.byref(ctypes.c_long())))


def all_values(project: int, getter: str, code: int, count: int) -> tuple[int, Floats]:
    """EPANET's code, and a property of all `count` nodes or links by its numbers, which start at 1."""
    values = np.empty(count + 1)
    if _library is None:  # The binding's array getters leak, so take the list.
        status, values[1:] = getattr(epanet, getter)(project, code)
        return status, values
    return getattr(_library, getter)(project, code, values.ctypes.data + values.itemsize), values
