"""OpenCV's MergeDebevec and TonemapReinhard. It imports nothing of ours, so that it can be timed apart."""

from collections.abc import Callable

import cv2
import numpy as np


def job(pictures: list[np.ndarray], times_s: np.ndarray) -> Callable[[], object]:
    merge, tonemap = cv2.createMergeDebevec(), cv2.createTonemapReinhard(2.2)
    cv2.utils.logging.setLogLevel(cv2.utils.logging.LOG_LEVEL_ERROR)  # Reinhard warns about its own code
    return lambda: tonemap.process(merge.process(pictures, times_s))
