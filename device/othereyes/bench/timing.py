"""Timing jobs side by side."""

import os
import statistics
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager

import cv2


@contextmanager
def one_core() -> Iterator[None]:
    """Keep this thread, what it starts and OpenCV on a single core, where the system allows that."""
    threads = cv2.getNumThreads()
    cores = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else None
    cv2.setNumThreads(1)
    if cores:
        os.sched_setaffinity(0, {max(cores)})
    try:
        yield
    finally:
        cv2.setNumThreads(threads)
        if cores:
            os.sched_setaffinity(0, cores)


def _cpu_s() -> float:
    """Processor time, child processes included. Other programs on the machine do not add to it."""
    try:
        import resource
    except ImportError:  # Windows
        return time.perf_counter()
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.thread_time() + children.ru_utime + children.ru_stime


def median_times_s(jobs: Mapping[str, tuple[Callable[[], object], int]], rounds: int) -> dict[str, float]:
    """Each job's median time. Jobs take turns, each for its number of calls, so all meet the same noise."""
    samples: dict[str, list[float]] = {name: [] for name in jobs}
    for round_number in range(rounds + 1):
        for name, (job, calls) in jobs.items():
            start_s = _cpu_s()
            for _ in range(calls):
                job()
            if round_number:  # the first compiles and fills caches
                samples[name].append((_cpu_s() - start_s) / calls)
    return {name: statistics.median(times_s) for name, times_s in samples.items()}
