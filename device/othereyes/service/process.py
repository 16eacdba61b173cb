"""Settings for a process that does nothing but serve."""

import ctypes
import sys
from contextlib import suppress

from othereyes.jit import cores

_M_ARENA_MAX = -8
_SWITCH_S = 0.001


def tune_process() -> None:
    """Call this before any thread starts."""
    cores.leave_one_free()
    # A thread that comes back from a kernel waits this long, not 5 ms, for one that is running Python.
    sys.setswitchinterval(_SWITCH_S)
    # glibc would give each thread a heap of its own, and each heap would keep a few frames' worth of memory.
    with suppress(AttributeError, OSError, TypeError):
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)
