"""The one place that calls Numba."""

import sys
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import cgutils, event
from numba.extending import intrinsic

from wq_trace.progress import report_progress

Function = TypeVar("Function", bound=Callable[..., Any])
uintp: Any = np.uintp  # An unsigned index spares the check for a negative one.


class _Compiling(event.Listener):
    def on_start(self, _: object) -> None:
        report_progress("Compiling, on the first run only")

    def on_end(self, _: object) -> None:
        pass


def _skip_search_for_blas() -> None:
    """Numba would import SciPy's linear algebra, a tenth of a small run, only to make its `np.correlate` quicker."""
    blas = "scipy.linalg.cython_blas"
    if "scipy.linalg" not in sys.modules:
        sys.modules[blas] = None  # type: ignore[assignment]
        try:
            with suppress(ImportError):
                import_module("numba.np.arraymath")
        finally:
            del sys.modules[blas]


event.register("numba:compile", _Compiling())
_skip_search_for_blas()


def _compile(function: Function, **options: Any) -> Function:
    options.update(nogil=True, error_model="numpy", no_cfunc_wrapper=True)
    try:
        dispatcher = numba.njit(cache=True, **options)(function)
    except RuntimeError:  # Neither the install nor the user's cache folder is writable.
        dispatcher = numba.njit(**options)(function)
    # Numba would compile a callee again for each constant and each width of integer that it is given.
    if template := getattr(dispatcher, "get_call_template", None):
        dispatcher.get_call_template = lambda types, named: template(tuple(map(_widened, types)), named)
    return cast(Function, dispatcher)


def _widened(kind: Any) -> Any:
    kind = numba.types.unliteral(kind)
    return numba.int64 if kind in (numba.int32, numba.uint32, numba.uint64) else kind


def compiled(function: Function) -> Function:
    return _compile(function)


def kernel(function: Function) -> Function:
    """Compile a function that allocates nothing. Without reference counts, hot loops can call helpers freely."""
    return _compile(function, _nrt=False)


def inlined(function: Function) -> Function:
    """A kernel that is always merged into its caller."""
    return _compile(function, _nrt=False, forceinline=True)


def uncompiled(function: Function) -> Function:
    """The same function as plain Python. What it calls is still compiled."""
    return cast(Function, getattr(function, "py_func", function))


@intrinsic
def _prefetch(_: Any, array: Any, position: Any) -> Any:
    def instructions(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        start = context.make_array(array)(context, builder, arguments[0]).data
        address, flag = builder.bitcast(builder.gep(start, arguments[1:]), cgutils.voidptr_t), cgutils.int32_t
        kind = cgutils.ir.FunctionType(cgutils.ir.VoidType(), [address.type, flag, flag, flag])
        function = builder.module.declare_intrinsic("llvm.prefetch", [address.type], kind)
        builder.call(function, [address, flag(0), flag(3), flag(1)])  # to read, into the nearest cache, as data

    return numba.void(array, numba.intp), instructions


# In a kernel: start fetching the item at a flat position, so as not to wait for it later. Any position is safe.
prefetch = cast(Callable[[np.ndarray, int], None], _prefetch)
