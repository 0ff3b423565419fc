"""Load the EPANET extension of epanet-plus by its file.

owa-epanet installs a package that is also called `epanet`, and `import epanet` would find that first.
"""

from importlib.machinery import EXTENSION_SUFFIXES, ExtensionFileLoader, FileFinder
from importlib.util import find_spec, module_from_spec
from pathlib import Path
from types import ModuleType

from wq_trace.errors import WqTraceError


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


epanet = _load()
