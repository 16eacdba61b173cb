"""Comparing a merge of the fisheye office with its authors' calibrated picture, as the data's README says."""

import cv2
import numpy as np


def office_errors(luminance, reference):
    """The median and 90th-percentile errors after one scale factor, and that factor (ours over theirs)."""
    circle = cv2.resize(luminance[58:3670, 1019:4631], (1000, 1000), interpolation=cv2.INTER_AREA)
    y, x = (np.indices((1000, 1000), np.float32) + 0.5) / 500 - 1
    k = 500 * (1.118 - 0.0927 * (x * x + y * y))
    return errors(cv2.remap(circle, 503.4 + k * x, 495.1 + k * y, cv2.INTER_LINEAR), reference)


def errors(ours, reference):
    ours, reference = (cv2.resize(each, (40, 40), interpolation=cv2.INTER_AREA) for each in (ours, reference))
    radius = np.hypot(*((np.indices((40, 40)) + 0.5) / 20 - 1))
    inside = radius < 0.8
    vignetting = 1 + 0.17555 * radius**2 - 0.52861 * radius**4
    ratios = ours[inside] / vignetting[inside] / reference[inside]
    scale = np.median(ratios)
    return *np.percentile(np.abs(ratios / scale - 1), [50, 90]), scale
