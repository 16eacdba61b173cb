"""Blurring, halving and doubling planes, for the bands of contrast."""

import math
from functools import lru_cache

import cv2
import numpy as np
from numpy import float32 as f32

from othereyes.jit import kernel, step
from othereyes.scene.projection import Floats
from othereyes.vision.pooling import Plane

_Three = tuple[Plane, Plane, Plane]


@lru_cache(maxsize=64)
def _taps(sigma_px: float, stride: int) -> Plane:
    """Half of a Gaussian, from the middle outwards: a pixel's, or for halving that between two.

    Each weighs a pair of pixels, and they come in threes, so that the filter reads six pixels at a time.
    """
    reach = max(math.ceil(2.6 * sigma_px - (stride - 1) / 2), 1)
    taps = np.exp(-((np.arange(reach + 1) + (stride - 1) / 2) ** 2) / (2 * sigma_px**2))
    taps[0] *= stride / 2  # a middle pixel is paired with itself
    return np.pad(taps / (2 * taps.sum()), (0, -len(taps) % 3)).astype(np.float32)


@step
def _add_pairs(before: _Three, after: _Three, taps: Plane, k: int, out: Plane) -> None:
    (a, b, c), (d, e, f), near, mid, far = before, after, taps[k], taps[k + 1], taps[k + 2]
    for x in range(len(out)):
        total = near * (a[x] + d[x]) + mid * (b[x] + e[x]) + far * (c[x] + f[x])
        out[x] = out[x] + total if k else total


@kernel
def _filter(plane: Plane, taps: Plane, stride: int, padded: Plane, wide: Plane, out: Plane) -> None:
    last, width, reach = len(plane) - 1, plane.shape[1], len(taps)
    inner = padded[reach : reach + width]
    for y in range(len(out)):
        for k in range(0, reach, 3):
            up, down = stride * y - k, stride * y + stride - 1 + k
            above = plane[max(up, 0)], plane[max(up - 1, 0)], plane[max(up - 2, 0)]
            below = plane[min(down, last)], plane[min(down + 1, last)], plane[min(down + 2, last)]
            _add_pairs(above, below, taps, k, inner)
        for k in range(reach):
            padded[k], padded[reach + width + k] = inner[0], inner[width - 1]
        result = out[y]
        for k in range(0, reach, 3):
            left, right = reach - k, reach + stride - 1 + k
            before = padded[left:], padded[left - 1 :], padded[left - 2 :]
            after = padded[right:], padded[right + 1 :], padded[right + 2 :]
            _add_pairs(before, after, taps, k, result if stride == 1 else wide)
        for x in range(0 if stride == 1 else len(result)):
            result[x] = wide[2 * x]


def blurred(plane: Plane, sigma_px: float, halved: bool = False) -> Plane:
    """Under a Gaussian, and if `halved` with every other pixel dropped. The edges carry on outwards."""
    if sigma_px < 0.2 and not halved:
        return plane
    stride, (height, width) = 1 + halved, plane.shape
    taps = _taps(round(max(sigma_px, 0.2), 3), stride)
    out = np.empty((-(-height // stride), -(-width // stride)), np.float32)
    _filter(
        plane, taps, stride, np.empty(width + 2 * len(taps), np.float32), np.empty(width, np.float32), out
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


def filled_in(picture: Plane, known: Plane) -> Plane:
    """The picture with what is not `known` spread in smoothly from around it, by pushing and pulling.

    It may have channels, as its last axis.
    """
    if known.size == 1:
        return picture
    channels = picture.reshape(*known.shape, -1)
    weight = known[..., None] + np.float32(1e-6)
    sums = np.concatenate([channels * weight, weight], axis=2)
    sums = np.asarray(cv2.GaussianBlur(sums, (7, 7), 1.4, borderType=cv2.BORDER_REPLICATE), np.float32)
    sums = sized(sums, tuple(-(-side // 2) for side in known.shape))
    coarse = filled_in(sums[..., :-1] / sums[..., -1:], np.minimum(2 * sums[..., -1], 1))
    around = sized(coarse, known.shape).reshape(channels.shape)
    return (around + known[..., None] * (channels - around)).reshape(picture.shape)
