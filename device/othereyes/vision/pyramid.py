"""Blurring, halving and doubling planes, for the bands of contrast."""

import math
from functools import lru_cache

import cv2
import numpy as np
from numpy import float32 as f32
from numpy.typing import NDArray

from othereyes.jit import kernel, step
from othereyes.scene.projection import Floats
from othereyes.vision.pooling import Plane

_PUSH = np.array([0.073, 0.167, 0.26, 0.26, 0.167, 0.073], np.float32)  # a Gaussian of 1.5 pixels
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


@kernel
def _fill(sums: Plane, starts: NDArray[np.int64], shapes: NDArray[np.int64]) -> None:
    """`sums` has a row for each pixel of every level: how well it is known, then its channels."""
    for level in range(1, len(shapes)):
        (height, width), finer = shapes[level - 1], starts[level - 1]
        for y in range(shapes[level, 0]):
            for x in range(shapes[level, 1]):
                pixel = starts[level] + y * shapes[level, 1] + x
                total = a = b = c = d = f32(0)
                for row in range(6):
                    line = finer + min(max(2 * y + row - 2, 0), height - 1) * width
                    for column in range(6):
                        i = np.uint64(line + min(max(2 * x + column - 2, 0), width - 1))
                        weight = _PUSH[row] * _PUSH[column] * (sums[i, 0] + f32(1e-6))
                        total, a, b = total + weight, a + weight * sums[i, 1], b + weight * sums[i, 2]
                        c, d = c + weight * sums[i, 3], d + weight * sums[i, 4]
                sums[pixel, 0], sums[pixel, 1], sums[pixel, 2] = (
                    np.minimum(2 * total, 1),
                    a / total,
                    b / total,
                )
                sums[pixel, 3], sums[pixel, 4] = c / total, d / total
    for level in range(len(shapes) - 2, -1, -1):
        (height, width), coarser = shapes[level + 1], starts[level + 1]
        for y in range(shapes[level, 0]):
            near, far = y // 2 * width, min(max(y // 2 + 2 * (y % 2) - 1, 0), height - 1) * width
            for x in range(shapes[level, 1]):
                pixel = starts[level] + y * shapes[level, 1] + x
                own, other = coarser + x // 2, coarser + min(max(x // 2 + 2 * (x % 2) - 1, 0), width - 1)
                for k in range(1, 5 if sums[pixel, 0] < 1 else 1):
                    sides = sums[near + other, k] + sums[far + own, k]
                    around = (9 * sums[near + own, k] + 3 * sides + sums[far + other, k]) / 16
                    sums[pixel, k] = around + sums[pixel, 0] * (sums[pixel, k] - around)


def filled_in(picture: Plane, known: Plane) -> Plane:
    """The picture with what is not `known` spread in smoothly from around it, by pushing and pulling.

    It may have up to four channels, as its last axis.
    """
    shapes = [known.shape]
    while max(shapes[-1]) > 1:
        shapes.append(tuple(-(-side // 2) for side in shapes[-1]))
    starts = np.cumsum([0] + [height * width for height, width in shapes])
    sums, channels = np.zeros((starts[-1], 5), np.float32), picture.size // known.size
    finest = sums[: known.size, 1 : 1 + channels]
    sums[: known.size, 0], finest[:] = known.ravel(), picture.reshape(-1, channels)
    _fill(sums, starts, np.array(shapes))
    return np.ascontiguousarray(finest).reshape(picture.shape)
