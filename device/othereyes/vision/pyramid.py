"""Blurring, halving, doubling and stretching planes."""

import math
from collections.abc import Callable
from functools import lru_cache

import cv2
import numpy as np
from numpy import float32 as f32

from othereyes.jit import kernel, step
from othereyes.jit.cores import Turns, kept_per_thread, next_strip, share
from othereyes.jit.lanes import LANES, Lanes, filled
from othereyes.jit.memory import (
    aligned,
    load,
    load_one,
    load_two,
    padded,
    prefetch,
    store,
    store_interleaved,
    store_one,
)
from othereyes.scene.projection import Floats
from othereyes.vision.pooling import Plane

STRIP = 32
"""A core takes so many rows of a plane at a time."""
_RUN = 4 * LANES  # four sums at a time, so that none waits for the one before
_Run = tuple[Lanes, Lanes, Lanes, Lanes]
MARGIN = 16
"""A row that is to be doubled starts this far into its buffer."""


@lru_cache(maxsize=64)
def _taps(sigma_px: float, stride: int) -> Plane:
    """Half of a Gaussian, from the middle outwards: a pixel's, or for halving that between two.

    Each weighs a pair of pixels.
    """
    sigma_px = max(sigma_px, 0.2)
    reach = max(math.ceil(2.6 * sigma_px - (stride - 1) / 2), 1)
    taps = np.exp(-((np.arange(reach + 1) + (stride - 1) / 2) ** 2) / (2 * sigma_px**2))
    taps[0] *= stride / 2  # a middle pixel is paired with itself
    return (taps / (2 * taps.sum())).astype(np.float32)


def in_strips(work: Callable[[Turns], None], plane: Plane, pixels: int = 0) -> None:
    """Share a pass that writes `plane` among the cores. It reads as many pixels, or else `pixels`."""
    share(work, -(-len(plane) // STRIP), pixels or plane.size)


@step
def _add_run(sums: _Run, tap: f32, plane: Plane, first: tuple[int, int], second: tuple[int, int]) -> _Run:
    (y, x), (v, u) = first, second
    return (
        sums[0] + tap * (load(plane, (y, x)) + load(plane, (v, u))),
        sums[1] + tap * (load(plane, (y, x + LANES)) + load(plane, (v, u + LANES))),
        sums[2] + tap * (load(plane, (y, x + 2 * LANES)) + load(plane, (v, u + 2 * LANES))),
        sums[3] + tap * (load(plane, (y, x + 3 * LANES)) + load(plane, (v, u + 3 * LANES))),
    )


@step
def _rows_around(plane: Plane, y: int, halved: int, k: int) -> tuple[int, int]:
    return y - k if y > k else 0, y + halved + k if y + halved + k < len(plane) else len(plane) - 1


@step
def _filter_down(plane: Plane, taps: Plane, halved: int, y: int, line: Plane, start: int) -> None:
    width = plane.shape[1]
    for x in range(0, width - _RUN + 1, _RUN):
        for ahead in range(0, _RUN, 16):
            prefetch(plane, (y + len(taps) + 2, x + ahead))
            prefetch(plane, (y + len(taps) + 2 + halved, x + ahead))
        run = filled(0), filled(0), filled(0), filled(0)
        for k in range(len(taps)):
            up, down = _rows_around(plane, y, halved, k)
            run = _add_run(run, taps[k], plane, (up, x), (down, x))
        for part in range(4):
            store(line, (0, start + x + part * LANES), run[part])
    for x in range(width - width % _RUN, width, LANES):
        sums = filled(0)
        for k in range(len(taps)):
            up, down = _rows_around(plane, y, halved, k)
            sums += taps[k] * (load_one(plane, (up, x)) + load_one(plane, (down, x)))
        store(line, (0, start + x), sums)
    for k in range(len(taps)):
        line[0, start - 1 - k], line[0, start + width + k] = line[0, start], line[0, start + width - 1]


@step
def _filter_across(line: Plane, start: int, taps: Plane, halved: int, out: Plane, y: int) -> None:
    """For halving, the line's even pixels are in its first row and the odd ones in its second."""
    for x in range(0, out.shape[1], _RUN):
        run = filled(0), filled(0), filled(0), filled(0)
        for k in range(len(taps)):
            left = -k & halved, start + x + (-k >> halved)
            right = (k + halved) & halved, start + x + ((k + halved) >> halved)
            run = _add_run(run, taps[k], line, left, right)
        for part in range(4):
            if x + part * LANES < out.shape[1]:
                prefetch(out, (y + 1, x + part * LANES))
                store_one(out, (y, x + part * LANES), run[part])


@kernel
def _filter(plane: Plane, taps: Plane, halved: int, line: Plane, out: Plane, turns: Turns) -> None:
    start, top = 2 * MARGIN * (len(taps) // MARGIN + 1), STRIP * next_strip(turns)
    while top >= 0:
        for y in range(top, min(top + STRIP, len(out))):
            _filter_down(plane, taps, halved, y << halved, line, start)
            for x in range(0, halved * (start + plane.shape[1] + len(taps)), 2 * LANES):
                even, odd = load_two(line, (0, x))
                store(line, (0, x >> 1), even)
                store(line, (1, x >> 1), odd)
            _filter_across(line, start >> halved, taps, halved, out, y)
        top = STRIP * next_strip(turns)


_kept_rows = kept_per_thread(padded)


def spare_rows(width: int) -> Plane:
    """This thread's, for any kernel's use. Planes of about one width get the same."""
    return _kept_rows(6, (width + _RUN) // 2048 * 2048 + 2048)


def blurred(plane: Plane, sigma_px: float, halved: bool = False) -> Plane:
    """Under a Gaussian, and if `halved` with every other pixel dropped. The edges carry on outwards."""
    if sigma_px < 0.2 and not halved:
        return plane
    taps, (height, width) = _taps(sigma_px, 1 + halved), plane.shape
    out = aligned((height + halved) >> halved, (width + halved) >> halved)
    room = width + 3 * len(taps) + 2 * MARGIN
    in_strips(lambda turns: _filter(plane, taps, int(halved), spare_rows(room), out, turns), out, plane.size)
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
def hold_doubled(plane: Plane, y: int, first: bool, rows: Plane, which: int) -> None:
    """Prepare for `doubled` on row `y`, which is a strip's `first` or follows the last.

    It takes `spare_rows` 2 * `which` and the next, and works in the last.
    """
    near, far = neighbours(y, len(plane))
    for row in range(min(near, far) if first else near + 1, max(near, far) + 1):
        for x in range(0, plane.shape[1], LANES):
            prefetch(plane, (row + 1, x))
            store(rows, (len(rows) - 1, MARGIN + x), load_one(plane, (row, x)))
        double_row(rows[len(rows) - 1], plane.shape[1], rows[2 * which + (row & 1)])


@step
def doubled(plane: Plane, y: int, x: int, rows: Plane, which: int) -> Lanes:
    """Of the plane at twice its size."""
    near, far = neighbours(y, len(plane))
    return 0.75 * load(rows, (2 * which + (near & 1), x)) + 0.25 * load(rows, (2 * which + (far & 1), x))


def widened(picture: Floats, width: int) -> Plane:
    """Resampled across only, with any channels side by side. A kernel does the rest, with `stretched`."""
    return sized(picture, (len(picture), width)).reshape(len(picture), -1)


@step
def rows_between(count: int, y: int, height: int) -> tuple[int, int, f32]:
    """The two of `count` rows that row `y` of `height` lies between, and how far."""
    place = max((y + 0.5) * count / height - 0.5, 0.0)
    return int(place), int(place) + (place < count - 1), f32(place - int(place))


@step
def stretched(wide: Plane, first: int, between: tuple[int, int, f32], x: int) -> Lanes:
    """Of the picture that starts at row `first` of `wide`."""
    upper = load_one(wide, (first + between[0], x))
    return upper + between[2] * (load_one(wide, (first + between[1], x)) - upper)


def sized(picture: Floats, shape: tuple[int, ...]) -> Plane:
    """Resampled bilinearly to (height, width)."""
    same = picture.shape[:2] == shape
    return np.asarray(picture if same else cv2.resize(picture, shape[::-1]), np.float32)
