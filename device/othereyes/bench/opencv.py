"""OpenCV's MergeDebevec and TonemapReinhard. As a program, it times them once for each line that it reads."""

import pickle
import sys
import time
from collections.abc import Callable

import cv2
import numpy as np


def job(pictures: list[np.ndarray], times_s: np.ndarray) -> Callable[[], object]:
    merge, tonemap = cv2.createMergeDebevec(), cv2.createTonemapReinhard(2.2)
    cv2.utils.logging.setLogLevel(cv2.utils.logging.LOG_LEVEL_ERROR)  # Reinhard warns about its own code
    return lambda: tonemap.process(merge.process(pictures, times_s))


if __name__ == "__main__":
    cv2.setNumThreads(1)
    work = job(*pickle.load(sys.stdin.buffer))
    for _ in sys.stdin.buffer:
        start_s = time.process_time()
        work()
        print(time.process_time() - start_s, flush=True)
