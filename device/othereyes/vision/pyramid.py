"""Blurring, halving and doubling planes, for the bands of contrast."""

import math
from functools import lru_cache

import cv2
import numpy as np
from numpy import float32 as f32

from othereyes.jit import kernel, step
from othereyes.scene.projection import Floats
from othereyes.vision.pooling import Plane


@lru_cache(maxsize=64)
def _taps(sigma_px: float, stride: int) -> Plane:
    """A Gaussian centred on a pixel, or for halving between two."""
    reach = max(math.ceil(2.6 * sigma_px - (stride - 1) / 2), 1)
    offsets = np.arange(-reach, reach + stride) - (stride - 1) / 2
    taps = np.exp(-(offsets**2) / (2 * sigma_px**2))
    return (taps / taps.sum()).astype(np.float32)


@kernel
def _filter(plane: Plane, taps: Plane, stride: int, padded: Plane, wide: Plane, out: Plane) -> None:
    (height, width), reach = plane.shape, (len(taps) - stride) // 2
    inner = padded[reach:]
    for y in range(len(out)):
        for x in range(width):
            inner[x] = wide[x] = 0
        for k in range(len(taps)):
            row, tap = plane[min(max(stride * y + k - reach, 0), height - 1)], taps[k]
            for x in range(width):
                inner[x] += tap * row[x]
        for k in range(reach + 1):
            padded[k], inner[width + k] = inner[0], inner[width - 1]
        for k in range(len(taps)):
            shifted, tap = padded[k:], taps[k]
            for x in range(width):
                wide[x] += tap * shifted[x]
        result = out[y]
        if stride == 1:
            for x in range(len(result)):
                result[x] = wide[x]
        else:
            for x in range(len(result)):
                result[x] = wide[2 * x]


def blurred(plane: Plane, sigma_px: float, halved: bool = False) -> Plane:
    """Under a Gaussian, and if `halved` with every other pixel dropped. The edges carry on outwards."""
    if sigma_px < 0.2 and not halved:
        return plane
    stride, (height, width) = 1 + halved, plane.shape
    taps = _taps(round(max(sigma_px, 0.2), 3), stride)
    out = np.empty((-(-height // stride), -(-width // stride)), np.float32)
    _filter(
        plane, taps, stride, np.empty(width + len(taps) + 1, np.float32), np.empty(width, np.float32), out
    )
    return out


@step
def row_at_size(plane: Plane, y: int, doubled: bool, between: Plane, out: Plane) -> Plane:
    """Row `y` of the plane, or of the plane at twice its size, for which `out` must have an even length."""
    if not doubled:
        return plane[y]
    height, width = plane.shape
    near, far = plane[y // 2], plane[min(max(y // 2 + 2 * (y % 2) - 1, 0), height - 1)]
    for x in range(width):
        between[x + 1] = f32(0.75) * near[x] + f32(0.25) * far[x]
    between[0], between[width + 1] = between[1], between[width]
    for x in range(width):
        centre = f32(0.75) * between[x + 1]
        out[2 * x], out[2 * x + 1] = centre + f32(0.25) * between[x], centre + f32(0.25) * between[x + 2]
    return out


def sized(picture: Floats, shape: tuple[int, ...]) -> Plane:
    """Resampled bilinearly to (height, width)."""
    same = picture.shape[:2] == shape
    return np.asarray(picture if same else cv2.resize(picture, shape[::-1]), np.float32)


def filled_in(plane: Plane, known: Plane) -> Plane:
    """The plane with what is not `known` spread in smoothly from around it, by pushing and pulling."""
    if plane.size == 1:
        return plane
    weight = known + np.float32(1e-6)
    total, weight = (blurred(part, 1.5, halved=True) for part in (plane * weight, weight))
    around = sized(filled_in(total / weight, np.minimum(2 * weight, 1)), plane.shape)
    return around + known * (plane - around)
