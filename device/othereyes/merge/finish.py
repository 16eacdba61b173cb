"""The last steps of a blend: mending what clipped, and going from the camera's colour to Rec. 709."""

from functools import lru_cache

import numpy as np
from numpy import float32 as f32

from othereyes.jit import step
from othereyes.jit.lanes import Lanes, where
from othereyes.merge.binning import Plane
from othereyes.scene.projection import Floats
from othereyes.scene.record import LUMINANCE_WEIGHTS

_RED, _GREEN, _BLUE = map(f32, LUMINANCE_WEIGHTS)
_LUMINANCE, _NEUTRAL = 3, 4
_UNCOVERED = 2


@lru_cache(maxsize=4)
def _inverse(matrix: bytes) -> Floats:
    return np.linalg.pinv(np.frombuffer(matrix).reshape(3, 3))


def colour_terms(colour: Floats, balance: Floats) -> Plane:
    """Rows for balanced red, green and blue, the luminance that they must keep, and the camera's white."""
    neutral = np.maximum(_inverse(np.asarray(colour, float).tobytes()) @ (1 / balance), 1e-3)
    return np.array([*(balance[:, None] * colour), LUMINANCE_WEIGHTS @ colour, neutral], np.float32)


@step
def whitened(r: Lanes, g: Lanes, b: Lanes, clipped: Lanes, m: Plane) -> tuple[Lanes, Lanes, Lanes]:
    """Green clips first, which would turn white lamps magenta."""
    red, blue = r / m[_NEUTRAL, 0], b / m[_NEUTRAL, 2]
    green = max(g / m[_NEUTRAL, 1], min(red, blue))
    top = max(max(red, green), max(blue, 1e-20))
    whiteness = max(min(red, blue), 0) / top
    kept = 1 - whiteness * whiteness
    return (
        where(clipped, m[_NEUTRAL, 0] * (top + kept * (red - top)), r),
        where(clipped, m[_NEUTRAL, 1] * (top + kept * (green - top)), g),
        where(clipped, m[_NEUTRAL, 2] * (top + kept * (blue - top)), b),
    )


@step
def _mixed(m: Plane, row: int, r: Lanes, g: Lanes, b: Lanes) -> Lanes:
    return max(m[row, 0] * r + m[row, 1] * g + m[row, 2] * b, 0)


@step
def in_rec709(r: Lanes, g: Lanes, b: Lanes, m: Plane) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Red, green, blue and luminance."""
    luminance = _mixed(m, _LUMINANCE, r, g, b)
    r, g, b = _mixed(m, 0, r, g, b), _mixed(m, 1, r, g, b), _mixed(m, 2, r, g, b)
    scale = luminance / (_RED * r + (_GREEN * g + (_BLUE * b + 1e-20)))
    return scale * r, scale * g, scale * b, luminance


@step
def _luminance(row: Plane, x: int) -> f32:
    return _RED * row[3 * x] + _GREEN * row[3 * x + 1] + _BLUE * row[3 * x + 2]


@step
def fill_uncovered(row: Plane, marks: Plane) -> int:
    """Give a level to what has just been uncovered, and count the pixels that are then no longer clipped.

    `marks` are 1 where a pixel clipped and 2 where older exposures saw something darker there too. They are
    left as zeros. A run is made as bright as the dimmer of its neighbours, of those that are bright enough.
    """
    width, start, mended = len(row) // 3, 0, 0
    for x in range(width + 1):
        if x < width and marks[x] == _UNCOVERED:
            continue
        if x > start:
            donor, bound, dimmest = -1, _luminance(row, start), f32(np.inf)
            for side in (start - 1, x):
                if 0 <= side < width and bound < _luminance(row, side) < dimmest:
                    donor, dimmest = side, _luminance(row, side)
            if donor >= 0:
                for i in range(3 * start, 3 * x):
                    row[i] = row[3 * donor + i % 3]
                mended += 0 if marks[donor] else x - start
        start = x + 1
    for x in range(width):
        marks[x] = 0
    return mended
