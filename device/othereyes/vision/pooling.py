"""The first pass over full-size pixels: down to a quarter of the width and height, and on to cells."""

from typing import NamedTuple

import numpy as np
from numpy import float32 as f32
from numpy.typing import NDArray

from othereyes.jit import kernel, prefetch, step
from othereyes.scene.record import LUMINANCE_WEIGHTS

Plane = NDArray[np.float32]

BRIGHTEST_CD_M2 = 2e9  # a little over the sun
_WEIGHTS = np.array(LUMINANCE_WEIGHTS, np.float32)


class Axis(NamedTuple):
    """For each pixel along a side: the cell whose centre it has passed, and how far it is to the next."""

    cell: NDArray[np.uint32]
    share: NDArray[np.float32]


class Layout(NamedTuple):
    rows: Axis
    columns: Axis
    spans: NDArray[np.int64]
    """The columns of each row that are part of the view."""


@step
def usable(value: f32) -> f32:
    """NaN, infinite and negative values measure nothing, so they count as no light."""
    return min(value, f32(BRIGHTEST_CD_M2)) if (value > f32(0)) & (value < f32(np.inf)) else f32(0)


@step
def _sum_four_rows(rgb: Plane, top: int, sums: Plane) -> None:
    last = len(rgb) - 1
    a, b, c, d = rgb[top], rgb[min(top + 1, last)], rgb[min(top + 2, last)], rgb[min(top + 3, last)]
    for i in range(len(a)):
        sums[i] = usable(a[i]) + usable(b[i]) + usable(c[i]) + usable(d[i])
    for i in range(len(a), len(sums)):
        sums[i] = sums[i - 3]


@kernel
def _quarter(rgb: Plane, sums: Plane, wide: Plane, out: Plane) -> None:
    for y in range(len(out)):
        _sum_four_rows(rgb, 4 * y, sums)
        for i in range(len(sums) - 9):  # at every column, wanted or not, because that vectorises
            wide[i] = (sums[i] + sums[i + 3] + sums[i + 6] + sums[i + 9]) * f32(1 / 16)
        for x in range(out.shape[1]):
            out[y, x, 0], out[y, x, 1], out[y, x, 2] = wide[12 * x], wide[12 * x + 1], wide[12 * x + 2]


def quarter(rgb: Plane) -> Plane:
    """The means of blocks of 4x4 pixels. The last row and column are repeated to fill their blocks."""
    out = np.empty((-(-len(rgb) // 4), -(-rgb.shape[1] // 4), 3), np.float32)
    sums, wide = np.empty((2, 12 * out.shape[1]), np.float32)
    _quarter(rgb.reshape(len(rgb), -1), sums, wide, out)
    return out


@step
def _accumulate(row: Plane, share: f32, near: Plane, far: Plane) -> None:
    for i in range(len(row)):
        value = usable(row[i])
        near[i] += value - share * value
        far[i] += share * value


@step
def _reduce(sums: Plane, columns: Axis, cells: Plane) -> None:
    """Share a row of sums among a row of cells, and clear it."""
    x = 0
    for cell in range(cells.shape[0] - 1):
        red = green = blue = red_on = green_on = blue_on = f32(0)
        while x < len(columns.cell) and columns.cell[x] == cell:
            i, share = np.uint64(3 * x), columns.share[x]
            r, g, b = sums[i], sums[i + np.uint64(1)], sums[i + np.uint64(2)]
            red, green, blue = red + r, green + g, blue + b
            red_on, green_on, blue_on = red_on + share * r, green_on + share * g, blue_on + share * b
            x += 1
        cells[cell, 0] += red - red_on
        cells[cell, 1] += green - green_on
        cells[cell, 2] += blue - blue_on
        cells[cell + 1, 0], cells[cell + 1, 1], cells[cell + 1, 2] = red_on, green_on, blue_on
    for column in range(len(sums)):
        sums[column] = 0


@kernel
def _pool(rgb: Plane, layout: Layout, sums: Plane, cells: Plane) -> None:
    y = 0
    for cell in range(cells.shape[0]):
        near, far = sums[cell % 2], sums[1 - cell % 2]
        while y < len(rgb) and layout.rows.cell[y] == cell:
            first, last = 3 * layout.spans[y, 0], 3 * layout.spans[y, 1]
            _accumulate(rgb[y, first:last], layout.rows.share[y], near[first:last], far[first:last])
            y += 1
        _reduce(near, layout.columns, cells[cell])


def pool(rgb: Plane, layout: Layout, shape: tuple[int, int]) -> Plane:
    """Sum a picture into cells shaped (3, rows, columns), sharing each pixel bilinearly."""
    flat = rgb.reshape(len(rgb), -1)
    cells = np.zeros((shape[0], shape[1] + 1, 3), np.float32)
    _pool(flat, layout, np.zeros((2, flat.shape[1]), np.float32), cells)
    return np.maximum(cells[:, :-1].transpose(2, 0, 1), 0, order="C")


@kernel
def spot_luminances(flat_rgb: Plane, spots: NDArray[np.intp]) -> Plane:
    """Of the pixels with these indices in a picture shaped (pixels, 3)."""
    out = np.empty(len(spots), np.float32)
    for i, spot in enumerate(spots):
        prefetch(flat_rgb, 3 * spots[min(i + 24, len(spots) - 1)])
        r, g, b = usable(flat_rgb[spot, 0]), usable(flat_rgb[spot, 1]), usable(flat_rgb[spot, 2])
        out[i] = _WEIGHTS[0] * r + _WEIGHTS[1] * g + _WEIGHTS[2] * b
    return out


@kernel
def _clean(values: Plane, out: Plane) -> None:
    for i in range(len(values)):
        out[i] = usable(values[i])


def cleaned(rgb: Plane) -> Plane:
    """A copy in which unusable values are black."""
    _clean(rgb.ravel(), (out := np.empty_like(rgb)).ravel())
    return out
