"""The image on the retina: the optics of Deeley, Drasdo and Charman 1991, for a 4 mm pupil.

Their transfer function is fitted with the levels of a Gaussian pyramid. Unlike a Fourier transform in
float32, that keeps the darkest corner exact with the sun in view.
"""

from functools import lru_cache

import cv2
import numpy as np

from othereyes.scene.projection import Floats
from othereyes.vision.pooling import Plane

_REACH_DEG = 30
_BINOMIAL = np.outer([1, 2, 1], [1, 2, 1]) / 16


def optical_transfer(frequency_cpd: Floats, pupil_mm: float = 4.0) -> Floats:
    return np.exp(-((frequency_cpd / (20.9 - 2.1 * pupil_mm)) ** (1.3 - 0.07 * pupil_mm)))


@lru_cache(maxsize=8)
def _weights(pixels_per_deg: float) -> Floats:
    """Of a 3x3 binomial blur, then of each level of the pyramid. What is left stays in the pixel."""
    levels = max(int(np.log2(_REACH_DEG * pixels_per_deg)), 1)
    frequencies = np.geomspace(0.25 / 2**levels, 0.5, 200)
    # One step down and up again. The aliases of its upper half are blurred away by the next.
    steps = [np.cos(np.pi * np.minimum(frequencies * 2**level, 0.5)) ** 8 for level in range(levels)]
    losses = 1 - np.array([np.cos(np.pi * frequencies) ** 2, *np.cumprod(steps, axis=0)]).T
    # Glare lies in what the lowest frequencies lose, so the fit is of relative loss.
    losses /= 1 - optical_transfer(frequencies * pixels_per_deg)[:, None]
    weights, used = np.zeros(levels + 1), np.ones(levels + 1, bool)
    while True:
        weights[:] = 0
        weights[used] = np.linalg.lstsq(losses[:, used], np.ones(len(frequencies)), rcond=None)[0]
        if weights.min() >= 0:
            return weights / max(weights.sum(), 1)
        used[np.argmin(weights)] = False


def retinal_image(picture: Plane, pixels_per_deg: float) -> Plane:
    """L_O for a plane or for RGB (Vangorp et al. 2015, Eq. 2). Beyond its edges the picture is mirrored."""
    near, *far = weights = _weights(pixels_per_deg)
    pyramid = [picture]
    for _ in far:
        pyramid.append(np.asarray(cv2.pyrDown(pyramid[-1]), np.float32))
    spread: np.ndarray = pyramid.pop() * np.float32(far.pop())
    while far:
        finer = pyramid.pop()
        spread = cv2.scaleAdd(finer, far.pop(), cv2.pyrUp(spread, dstsize=finer.shape[1::-1]))
    taps = near * _BINOMIAL
    taps[1, 1] += 1 - weights.sum()
    sharp = cv2.filter2D(picture, -1, taps)
    return np.asarray(cv2.add(sharp, cv2.pyrUp(spread, dstsize=picture.shape[1::-1]), dst=sharp), np.float32)
