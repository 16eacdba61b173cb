"""Reading a picture for a kernel: in lanes, blurred and veiled, with the cells' fields beside it.

The blur is the mip map of Ward Larson, Rushmeier and Piatko 1997, section 5.3. Its half-size level is made
on the way, so that the picture is read from memory only once.
"""

from collections.abc import Callable
from typing import NamedTuple

import cv2
import numpy as np
from numpy import float32 as f32
from numpy.typing import NDArray

from othereyes.jit import kernel, step
from othereyes.jit.cores import kept_per_thread
from othereyes.jit.lanes import LANES, Lanes, any_of, filled
from othereyes.jit.memory import load, load_one, load_three, padded, prefetch, store
from othereyes.vision.pooling import Layout, Plane, pair_sums, sum_rows, usable_pixels
from othereyes.vision.pyramid import MARGIN, double_row, neighbours

VEIL, PHOTOPIC, BLUR = slice(0, 3), 3, 4
FIELDS = 5
"""Per cell: the veil in cd/m², the share of colour that is seen, and the mip-map level."""
STRIP = 4
"""Rows are made ready so many at a time. A kernel goes across them together, so they share the cache."""
_CELL_ROWS, _HALF_ROWS = 8, 4  # are kept, which is enough for a strip


class Rows(NamedTuple):
    """A picture and all that is needed to go down it."""

    rgb: Plane
    layout: Layout
    cells: Plane
    blurs: Plane
    """For each row of cells, the highest mip-map level near it."""
    coarse: Plane
    """Level 2, already blended towards the levels above it. Empty where nothing is so dark."""
    half_levels: Plane
    """The field `BLUR` at half the picture's size, if there is a `coarse`."""


class Ready(NamedTuple):
    """One core's rows of cells and of mip-map level 1, stretched to full width, and what it makes them in."""

    cells: Plane
    halves: Plane
    cells_held: NDArray[np.int64]
    halves_held: NDArray[np.int64]
    sums: Plane
    small: Plane

    @classmethod
    def of(cls, rows: Rows) -> "Ready":
        cells, halves, sums, small = _buffers(rows.rgb.shape[1] // 3)
        return cls(cells, halves, np.full(_CELL_ROWS, -1), np.full(_HALF_ROWS, -1), sums, small)


@kept_per_thread
def _buffers(width: int) -> tuple[Plane, Plane, Plane, Plane]:
    wide = padded(_CELL_ROWS, FIELDS, width), padded(_HALF_ROWS, 3, width)
    return *wide, padded(3 * (width + 2 * LANES)), padded(3, MARGIN + width // 2)


def _levels_at(levels: Plane, height: int, width: int) -> Plane:
    return np.asarray(cv2.resize(levels, (width, height), interpolation=cv2.INTER_LINEAR), np.float32)


def _blurred(picture: Plane, levels: Plane, level: int) -> Plane:
    """Mip-map level `level`, blended towards the coarser ones wherever `levels` asks for them."""
    if levels.max() <= level or picture.size == 3:
        return picture
    height, width, _ = picture.shape
    even = cv2.copyMakeBorder(picture, 0, height % 2, 0, width % 2, cv2.BORDER_REPLICATE)
    half = np.asarray(cv2.resize(even, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA), np.float32)
    enlarged = cv2.resize(_blurred(half, levels, level + 1), None, fx=2, fy=2)[:height, :width]
    amounts = _levels_at(levels - level, height, width).clip(0, 1)
    return np.asarray(cv2.blendLinear(picture, enlarged, 1 - amounts, amounts), np.float32)


def rows_of(rgb: Plane, quarter: Callable[[], Plane], layout: Layout, fields: Plane) -> Rows:
    """`quarter` gives the picture's mip-map level 2, and `fields` is (FIELDS, rows, columns)."""
    height, width, _ = rgb.shape
    blurs = np.asarray(
        cv2.dilate(fields[BLUR].max(axis=1, keepdims=True), np.ones((5, 1), np.uint8)), np.float32
    ).ravel()
    coarse = half_levels = np.empty((0, 0), np.float32)
    if blurs.max() > 1:
        coarse = _blurred(quarter(), fields[BLUR], 2)
        coarse, half_levels = (
            coarse.reshape(len(coarse), -1),
            _levels_at(fields[BLUR], -(-height // 2), -(-width // 2)),
        )
    return Rows(rgb.reshape(height, -1), layout, fields, blurs, coarse, half_levels)


@step
def _least(first: int, second: int) -> int:
    return first if first < second else second


@step
def _widen(rows: Rows, row: int, wide: Plane) -> None:
    """Interpolate one row of cells to every pixel. Each run of pixels overwrites what the last overran."""
    cells, columns, last = rows.cells, rows.layout.columns, rows.cells.shape[2] - 1
    for cell in range(last + 1):
        for x in range(columns.starts[cell], columns.starts[cell + 1], LANES):
            share = load_one(columns.share, x)
            for field in range(FIELDS):
                left = cells[field, row, cell]
                store(wide, (field, x), left + share * (cells[field, row, _least(cell + 1, last)] - left))
    for field in range(FIELDS):
        store(wide, (field, len(columns.share)), 0)


@step
def _halve(rows: Rows, y: int, ready: Ready, wide: Plane) -> None:
    """Row `y` of mip-map level 1, blended towards level 2, at full width."""
    small, width = ready.small, (rows.rgb.shape[1] // 3 + 1) // 2
    deep = rows.blurs[rows.layout.rows.cell[2 * y]] > 1
    if deep:
        near, far = neighbours(y, len(rows.coarse))
        for x in range(0, (width + 1) // 2, LANES):
            nearer, further = load_three(rows.coarse, (near, 3 * x)), load_three(rows.coarse, (far, 3 * x))
            for c in range(3):
                store(small, (c, MARGIN + x), 0.75 * nearer[c] + 0.25 * further[c])
        for c in range(3):
            double_row(small[c], (width + 1) // 2, wide[c])
    sum_rows(rows.rgb, 2 * y, 2, ready.sums)
    for x in range(0, width, LANES):
        sums = pair_sums(ready.sums, 2 * x)
        for c in range(3):
            half = 0.25 * sums[c]
            if deep:
                half += min(max(load_one(rows.half_levels, (y, x)) - 1, 0), 1) * (load(wide, (c, x)) - half)
            store(small, (c, MARGIN + x), half)
    for c in range(3):
        double_row(small[c], width, wide[c])


@kernel
def make_ready(rows: Rows, ready: Ready, top: int) -> int:
    """Prepare for `read` on the strip from `top`, and return the row after it."""
    height, cell_of = len(rows.rgb), rows.layout.rows.cell
    end = _least(top + STRIP, height)
    for y in range(top, end):
        for cell in range(cell_of[y], cell_of[y] + 2):
            if ready.cells_held[cell % _CELL_ROWS] != cell:
                ready.cells_held[cell % _CELL_ROWS] = cell
                _widen(rows, _least(cell, rows.cells.shape[1] - 1), ready.cells[cell % _CELL_ROWS])
        for half in neighbours(y, (height + 1) // 2):
            if rows.blurs[cell_of[y]] > 0 and ready.halves_held[half % _HALF_ROWS] != half:
                ready.halves_held[half % _HALF_ROWS] = half
                _halve(rows, half, ready, ready.halves[half % _HALF_ROWS])
    return end


class Row(NamedTuple):
    """One row of pixels, and the rows of `Ready` that it lies between."""

    y: int
    upper: int
    lower: int
    share: f32
    near: int
    far: int


@step
def row_at(rows: Rows, y: int) -> Row:
    cell, (near, far) = int(rows.layout.rows.cell[y]), neighbours(y, (len(rows.rgb) + 1) // 2)
    return Row(
        y,
        cell % _CELL_ROWS,
        (cell + 1) % _CELL_ROWS,
        rows.layout.rows.share[y],
        near % _HALF_ROWS,
        far % _HALF_ROWS,
    )


@step
def _field(cells: Plane, row: Row, field: int, x: int) -> Lanes:
    return (f32(1) - row.share) * load(cells, (row.upper, field, x)) + row.share * load(
        cells, (row.lower, field, x)
    )


@step
def _enlarged(halves: Plane, row: Row, c: int, x: int) -> Lanes:
    """Four thirds of it."""
    return load(halves, (row.near, c, x)) + 1 / 3 * load(halves, (row.far, c, x))


@step
def read(rows: Rows, ready: Ready, direct: f32, row: Row, x: int) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Red, green and blue on the retina, of which `direct` is not scattered; and the share of colour seen."""
    for line in range(0, 3 * LANES, 16):
        prefetch(rows.rgb, (row.y + STRIP + 2, 3 * x + line))
    cells, sharp, level = ready.cells, filled(direct), _field(ready.cells, row, BLUR, x)
    r, g, b = _field(cells, row, 0, x), _field(cells, row, 1, x), _field(cells, row, 2, x)
    if any_of(level > 0):
        blurred = direct * min(level, 1)
        sharp, blurred = sharp - blurred, 0.75 * blurred
        r += blurred * _enlarged(ready.halves, row, 0, x)
        g += blurred * _enlarged(ready.halves, row, 1, x)
        b += blurred * _enlarged(ready.halves, row, 2, x)
    own_r, own_g, own_b = usable_pixels(rows.rgb, row.y, x)
    return r + sharp * own_r, g + sharp * own_g, b + sharp * own_b, _field(cells, row, PHOTOPIC, x)
