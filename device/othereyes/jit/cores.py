"""Sharing a pass over a picture among the cores.

Each core runs the same kernel, which takes bands of rows until none is left. So a core that is late or busy
holds up nobody, and the picture is the same however many there are.
"""

import os
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from functools import lru_cache
from typing import Any, TypeVar

import numpy as np
from numba import config, types
from numba.extending import intrinsic
from numpy.typing import NDArray

from othereyes.jit import step

_Result = TypeVar("_Result")
Turns = NDArray[np.int64]
"""Holds the first row that no core has taken."""

_BAND_ROWS = 32
_MOST_CORES = 4  # beyond this, memory is the limit
_PIXELS_PER_CORE = 100_000  # less is done before another core wakes


def _start_afresh() -> None:
    global _workers
    _workers = ThreadPoolExecutor(_MOST_CORES - 1, "kernel")


_left_free = 0
_workers: ThreadPoolExecutor
_start_afresh()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_start_afresh)


def core_count() -> int:
    """How many this thread may use. NUMBA_NUM_THREADS lowers it."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else _MOST_CORES
    return int(min(allowed, config.NUMBA_NUM_THREADS, _MOST_CORES))


def leave_one_free() -> None:
    """For a process whose other threads have work too. A band on a core that they take would be late."""
    global _left_free
    _left_free = 1


def kept_per_thread(make: Callable[..., _Result]) -> Callable[..., _Result]:
    """For a kernel's buffers, which each thread then makes only once."""
    kept = lru_cache(maxsize=4 * _MOST_CORES)(lambda _thread, *arguments: make(*arguments))
    return lambda *arguments: kept(threading.get_ident(), *arguments)


def share(work: Callable[[Turns], _Result], pixels: int) -> list[_Result]:
    """Call `work` on each core, and return the results of those that got to it.

    Even after a failure, no core is still at work when this ends.
    """
    turns = np.zeros(1, np.int64)
    try:
        others = [
            _workers.submit(work, turns)
            for _ in range(1, min(core_count() - _left_free, pixels // _PIXELS_PER_CORE))
        ]
    except RuntimeError:  # Python is shutting down, or may start no more threads
        _workers.shutdown(cancel_futures=True)  # refused work stays queued, and would overwrite a later frame
        _start_afresh()
        return [work(np.zeros(1, np.int64))]
    try:
        own = work(turns)
    finally:
        begun = [other for other in others if not other.cancel()]
        wait(begun)
    return [own, *(other.result() for other in begun)]


@intrinsic
def take(_: Any, turns: Any, count: Any) -> Any:
    """In a kernel: the first of the next `count` rows, which are now this core's."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        counter = context.make_array(turns)(context, builder, arguments[0]).data
        return builder.atomic_rmw("add", counter, arguments[1], "monotonic")

    return types.int64(turns, types.int64), generate


@step
def next_strip(turns: Turns, top: int, rows: int) -> int:
    """The top of the strip to do after the one at `top`. Before the first, `top` is `-rows`."""
    return top + rows if (top + rows) % _BAND_ROWS else take(turns, _BAND_ROWS)
