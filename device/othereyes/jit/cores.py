"""Sharing a pass over a picture among the cores.

Each core runs the same kernel on strips of rows: first those of its own part of the picture, which its cache
holds from the last pass, and then whatever others have left. So a core that is late or busy holds up nobody,
and the picture is the same however many there are.
"""

import os
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache
from typing import Any, TypeVar

import numpy as np
from numba import config, types
from numba.extending import intrinsic
from numpy.typing import NDArray

from othereyes.jit import step

_Result = TypeVar("_Result")
Turns = tuple[NDArray[np.int64], int]
"""For each part: the strips taken, the strips it has, its first, and 1 or -1. Then this core's part."""

_MOST_CORES = 4  # beyond this, memory is the limit
_PIXELS_PER_CORE = 100_000  # less is done before another core wakes
_APART = 16  # so that no two parts' counts share a cache line


def _start_afresh() -> None:
    global _workers
    _workers = ThreadPoolExecutor(_MOST_CORES - 1, "kernel")


_left_free = 0
_workers: ThreadPoolExecutor
_start_afresh()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_start_afresh)


def cores_allowed() -> list[int]:
    """For this thread. Empty where the system cannot keep a thread to some of them."""
    return sorted(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else []


def core_count() -> int:
    """How many this thread may use. NUMBA_NUM_THREADS lowers it."""
    return int(min(len(cores_allowed()) or _MOST_CORES, config.NUMBA_NUM_THREADS, _MOST_CORES))


def leave_one_free() -> None:
    """For a process whose other threads have work too. A strip on a core that they take would be late."""
    global _left_free
    _left_free = 1


def kept_per_thread(make: Callable[..., _Result]) -> Callable[..., _Result]:
    """For a kernel's buffers, which each thread then makes only once."""
    kept = lru_cache(maxsize=4 * _MOST_CORES)(lambda _thread, *arguments: make(*arguments))
    return lambda *arguments: kept(threading.get_ident(), *arguments)


@lru_cache(maxsize=64)
def _parts(strips: int, count: int, upwards: bool) -> NDArray[np.int64]:
    parts = np.zeros((count, _APART), np.int64)
    for index, part in enumerate(parts):
        first, end = strips * index // count, strips * (index + 1) // count
        part[1:4] = (end - first, end - 1, -1) if upwards else (end - first, first, 1)
    return parts


def share(work: Callable[[Turns], _Result], strips: int, pixels: int, upwards: bool = False) -> list[_Result]:
    """Call `work` on each core, and return the results of those that got to it.

    Even after a failure, no core is still at work when this ends.
    """
    count = pixels // _PIXELS_PER_CORE
    count = max(min(core_count() - _left_free, count), 1) if count > 1 else 1
    parts = _parts(strips, count, upwards).copy()
    if count == 1:
        return [work((parts, 0))]
    try:
        others = [_workers.submit(work, (parts, index)) for index in range(1, count)]
    except RuntimeError:  # Python is shutting down, or may start no more threads
        _workers.shutdown(cancel_futures=True)  # refused work stays queued, and would overwrite a later frame
        _start_afresh()
        return [work((_parts(strips, 1, upwards).copy(), 0))]
    try:
        own = work((parts, 0))
    finally:
        begun = [other for other in others if not other.cancel()]
        for other in begun:
            other.exception()
    return [own, *(other.result() for other in begun)]


@intrinsic
def _count_off(_: Any, part: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        counter = context.make_array(part)(context, builder, arguments[0]).data
        return builder.atomic_rmw("add", counter, context.get_constant(types.int64, 1), "monotonic")

    return types.int64(part), generate


@step
def next_strip(turns: Turns) -> int:
    """In a kernel: the number of a strip that is now this core's, or -1 if none is left."""
    parts, own = turns
    for offset in range(len(parts)):
        part = parts[(own + offset) % len(parts)]
        taken: int = _count_off(part)
        if taken < part[1]:
            return int(part[2] + taken * part[3])
    return -1
