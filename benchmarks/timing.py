"""Timing a short job on a busy machine."""

import time
from collections.abc import Callable


def least_ms(job: Callable[[], object], turns: int) -> float:
    """Of this thread's processor time."""
    times_s = []
    for _ in range(turns):
        start_s = time.thread_time()
        job()
        times_s.append(time.thread_time() - start_s)
    return 1000 * min(times_s)
