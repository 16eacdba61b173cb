"""How every numba kernel is compiled.

A loop that writes several rows of one array should load each value once, before any branch or store, and
write no interleaved array besides. Otherwise LLVM's overlap checks fail at run time and it runs unvectorised.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Not "nnan" or "ninf": kernels must be able to see bad pixels in order to drop them.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"nsz", "arcp", "contract", "reassoc"}}


def kernel(function: _Function) -> _Function:
    """Compile on first use and keep the result on disk.

    numba notices changes to the kernel's own file only, so a kernel calls no kernel from another file.
    """
    try:
        return cast(_Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # no folder is writable: compile on each start instead
        return cast(_Function, numba.njit(**_OPTIONS)(function))


def step(function: _Function) -> _Function:
    """Compile a part of a kernel, which Python never calls. Leaving out its wrappers shortens compiling."""
    return cast(_Function, numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS)(function))
