"""Blurring, halving and doubling planes, for the bands of contrast."""

import math
from functools import lru_cache

import cv2
import numpy as np
from numpy import float32 as f32
from numpy.typing import NDArray

from othereyes.jit import kernel, step
from othereyes.jit.lanes import LANES, evens, filled
from othereyes.jit.memory import load, load_both, load_one, prefetch, store, store_interleaved, store_one
from othereyes.scene.projection import Floats
from othereyes.vision.pooling import Plane

_PUSH = np.array([0.073, 0.167, 0.26, 0.26, 0.167, 0.073], np.float32)  # a Gaussian of 1.5 pixels
MARGIN = 16
"""A row that is to be doubled starts this far into its buffer."""


@lru_cache(maxsize=64)
def _taps(sigma_px: float, stride: int) -> Plane:
    """Half of a Gaussian, from the middle outwards: a pixel's, or for halving that between two.

    Each weighs a pair of pixels.
    """
    reach = max(math.ceil(2.6 * sigma_px - (stride - 1) / 2), 1)
    taps = np.exp(-((np.arange(reach + 1) + (stride - 1) / 2) ** 2) / (2 * sigma_px**2))
    taps[0] *= stride / 2  # a middle pixel is paired with itself
    return (taps / (2 * taps.sum())).astype(np.float32)


@kernel
def _filter(plane: Plane, taps: Plane, stride: int, row: Plane, out: Plane) -> None:
    """Two sets of lanes at a time, so that one's sum need not wait for the other's."""
    last, width, reach = len(plane) - 1, plane.shape[1], len(taps)
    start = (reach // MARGIN + 1) * MARGIN
    for y in range(len(out)):
        for x in range(0, width, 2 * LANES):
            prefetch(plane, (stride * y + reach + 2, x))
            first = second = filled(0)
            for k in range(reach):
                up, down = stride * y - k, stride * y + stride - 1 + k
                up, down = up if up > 0 else 0, down if down < last else last
                above, below = load_both(plane, (up, x)), load_both(plane, (down, x))
                first, second = (
                    first + taps[k] * (above[0] + below[0]),
                    second + taps[k] * (above[1] + below[1]),
                )
            store(row, start + x, first)
            store(row, start + x + LANES, second)
        for k in range(reach):
            row[start - 1 - k], row[start + width + k] = row[start], row[start + width - 1]
        for x in range(0, width, 2 * LANES):
            first = second = filled(0)
            for k in range(reach):
                left, right = start + x - k, start + x + stride - 1 + k
                first += taps[k] * (load(row, left) + load(row, right))
                second += taps[k] * (load(row, left + LANES) + load(row, right + LANES))
            if stride == 2:
                store_one(out, (y, x // 2), evens(first, second))
            else:
                store_one(out, (y, x), first)
                store_one(out, (y, x + LANES), second)


def blurred(plane: Plane, sigma_px: float, halved: bool = False) -> Plane:
    """Under a Gaussian, and if `halved` with every other pixel dropped. The edges carry on outwards."""
    if sigma_px < 0.2 and not halved:
        return plane
    stride, (height, width) = 1 + halved, plane.shape
    taps = _taps(round(max(sigma_px, 0.2), 3), stride)
    out = np.empty((-(-height // stride), -(-width // stride)), np.float32)
    _filter(plane, taps, stride, np.zeros(width + 2 * len(taps) + 4 * MARGIN, np.float32), out)
    return out


@step
def neighbours(y: int, coarse_height: int) -> tuple[int, int]:
    """The nearest and the next nearest row of the picture of half the size."""
    far = (y >> 1) + 2 * (y & 1) - 1
    return y >> 1, far if 0 <= far < coarse_height else y >> 1


@step
def repeat_ends(small: Plane, width: int) -> None:
    small[MARGIN - 1], small[MARGIN + width] = small[MARGIN], small[MARGIN + width - 1]


@step
def double_lanes(small: Plane, x: int, wide: Plane) -> None:
    centre, left, right = (
        0.75 * load(small, MARGIN + x),
        load(small, MARGIN + x - 1),
        load(small, MARGIN + x + 1),
    )
    store_interleaved(wide, 2 * x, (centre + 0.25 * left, centre + 0.25 * right))


@step
def double_row(small: Plane, width: int, wide: Plane) -> None:
    """Enlarge a row bilinearly."""
    repeat_ends(small, width)
    for x in range(0, width, LANES):
        double_lanes(small, x, wide)


@step
def row_at_size(plane: Plane, y: int, doubled: bool, rows: Plane, which: int) -> None:
    """Put row `y` of the plane, or of the plane at twice its size, in one of `rows`, whose last is spare."""
    near, far = neighbours(y, len(plane)) if doubled else (y, y)
    for x in range(0, plane.shape[1], LANES):
        between = 0.75 * load_one(plane, (near, x)) + 0.25 * load_one(plane, (far, x))
        store(rows, (len(rows) - 1, MARGIN + x) if doubled else (which, x), between)
    if doubled:
        double_row(rows[len(rows) - 1], plane.shape[1], rows[which])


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
                    min(2 * float(total), 1.0),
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
