"""How every numba kernel is compiled.

A loop that writes several rows of one array should load each value once, before any branch or store, and
write no interleaved array besides. Otherwise LLVM's overlap checks fail at run time and it runs unvectorised.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Not "nnan" or "ninf": kernels must be able to see bad pixels in order to drop them.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"nsz", "arcp", "contract", "reassoc"}}


def kernel(function: _Function) -> _Function:
    """Compile on first use and keep the result on disk.

    numba notices changes to the kernel's own file only. After changing a step or a constant that a kernel
    takes from another file, touch the kernel's file too.
    """
    try:
        return cast(_Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # no folder is writable: compile on each start instead
        return cast(_Function, numba.njit(**_OPTIONS)(function))


def step(function: _Function) -> _Function:
    """Compile a part of a kernel, which Python never calls. Leaving out its wrappers shortens compiling."""
    bare = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(_Function, numba.njit(**bare, **_OPTIONS)(function))


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """In a kernel, start to bring the element at flat `index` into the cache. Any index is safe."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t)
        word = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, word, word, word])
        fetch = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(fetch, [address, word(0), word(2), word(1)])  # to read, into the second level, as data

    return numba.void(array, numba.intp), generate
