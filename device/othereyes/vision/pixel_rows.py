"""Reading a picture row by row for a kernel: split into planes, blurred, with the cells' fields beside it.

The blur is the mip map of Ward Larson, Rushmeier and Piatko 1997, section 5.3. Its half-size level is made
on the way, so that the picture is read from memory only once.
"""

from collections.abc import Callable
from typing import NamedTuple

import cv2
import numpy as np
from numpy import float32 as f32
from numpy.typing import NDArray

from othereyes.jit import step
from othereyes.vision.pooling import Axis, Layout, Plane, usable

VEIL, PHOTOPIC, BLUR = slice(0, 3), 3, 4
FIELDS = 5
"""Per cell: the veil in cd/m², the share of colour that is seen, and the mip-map level."""


@step
def split(row: Plane, planes: Plane) -> None:
    for x in range(len(row) // 3):
        planes[0, x] = usable(row[3 * x])
        planes[1, x] = usable(row[3 * x + 1])
        planes[2, x] = usable(row[3 * x + 2])


@step
def _enlarge_into(row: Plane, near: Plane, far: Plane, amount: Plane, between: Plane) -> None:
    """Move a row towards the two nearest rows of the picture of half its size, enlarged bilinearly."""
    width = len(near)
    for x in range(width):
        between[x + 1] = f32(0.75) * near[x] + f32(0.25) * far[x]
    between[0], between[width + 1] = between[1], between[width]
    for x in range(len(row) // 2):
        centre = f32(0.75) * between[x + 1]
        row[2 * x] += amount[2 * x] * (centre + f32(0.25) * between[x] - row[2 * x])
        row[2 * x + 1] += amount[2 * x + 1] * (centre + f32(0.25) * between[x + 2] - row[2 * x + 1])
    if len(row) % 2:
        last = len(row) - 1
        row[last] += amount[last] * (f32(0.75) * between[width] + f32(0.25) * between[width - 1] - row[last])


@step
def _neighbours(y: int, coarse_height: int) -> tuple[int, int]:
    """The nearest and the next nearest row of the picture of half the size."""
    return y // 2, min(max(y // 2 + 2 * (y % 2) - 1, 0), coarse_height - 1)


@step
def _halve(upper: Plane, lower: Plane, sums: Plane, half: Plane) -> None:
    for i in range(len(upper)):
        sums[i] = f32(0.25) * (usable(upper[i]) + usable(lower[i]))
    for i in range(len(upper), len(sums)):
        sums[i] = sums[i - 3]
    for x in range(half.shape[1]):
        half[0, x] = sums[6 * x] + sums[6 * x + 3]
        half[1, x] = sums[6 * x + 1] + sums[6 * x + 4]
        half[2, x] = sums[6 * x + 2] + sums[6 * x + 5]


class _Mip(NamedTuple):
    """What rows of mip-map level 1 are made from, as they are needed, and the buffers to make them in."""

    coarse: Plane
    """Level 2 as planes, already blended towards the levels above it. Empty where nothing is so dark."""
    coarse_amounts: Plane
    half: Plane
    held: NDArray[np.int64]
    sums: Plane
    amount: Plane
    between: Plane


@step
def _half_row(rgb: Plane, y: int, mip: _Mip) -> Plane:
    half = mip.half[y % 2]
    if mip.held[y % 2] != y:
        mip.held[y % 2] = y
        _halve(rgb[2 * y], rgb[min(2 * y + 1, len(rgb) - 1)], mip.sums, half)
        if mip.coarse.size:
            near, far = _neighbours(y, mip.coarse.shape[1])
            for c in range(3):
                _enlarge_into(
                    half[c], mip.coarse[c, near], mip.coarse[c, far], mip.coarse_amounts[y], mip.between
                )
    return half


def _amounts(levels: Plane, level: int, height: int, width: int) -> Plane:
    """How far each pixel of mip-map level `level` is to be blended towards the next."""
    amounts = np.asarray(
        cv2.resize(levels - level, (width, height), interpolation=cv2.INTER_LINEAR), np.float32
    )
    return np.clip(amounts, 0, 1, out=amounts)


def _blurred(picture: Plane, levels: Plane, level: int) -> Plane:
    """Mip-map level `level`, blended towards the coarser ones wherever `levels` asks for them."""
    if levels.max() <= level or picture.size == 3:
        return picture
    height, width, _ = picture.shape
    even = cv2.copyMakeBorder(picture, 0, height % 2, 0, width % 2, cv2.BORDER_REPLICATE)
    half = np.asarray(cv2.resize(even, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA), np.float32)
    enlarged = cv2.resize(_blurred(half, levels, level + 1), None, fx=2, fy=2)[:height, :width]
    amounts = _amounts(levels, level, height, width)
    return np.asarray(cv2.blendLinear(picture, enlarged, 1 - amounts, amounts), np.float32)


@step
def _widen(cells: Plane, columns: Axis, wide: Plane) -> None:
    """Interpolate one row of cells, shaped (columns + 1, FIELDS), to every pixel."""
    for x in range(len(columns.cell)):
        cell, share = np.uint64(columns.cell[x]), columns.share[x]
        for field in range(FIELDS):
            left = cells[cell, field]
            wide[field, x] = left + share * (cells[cell + np.uint64(1), field] - left)


@step
def between_rows(upper: Plane, lower: Plane, share: f32, field: int, x: int) -> f32:
    return upper[field, x] + share * (lower[field, x] - upper[field, x])


class Rows(NamedTuple):
    """A picture and all that `read_row` needs to go down it."""

    rgb: Plane
    layout: Layout
    cells: Plane
    blurs: NDArray[np.bool_]
    widened: Plane
    widened_count: NDArray[np.int64]
    mip: _Mip


def rows_of(rgb: Plane, quarter: Callable[[], Plane], layout: Layout, fields: Plane) -> Rows:
    """`quarter` gives the picture's mip-map level 2, and `fields` is (FIELDS, rows, columns)."""
    height, width, _ = rgb.shape
    cells = np.empty((fields.shape[1] + 1, fields.shape[2] + 1, FIELDS), np.float32)
    cells[:-1, :-1] = fields.transpose(1, 2, 0)
    cells[:-1, -1] = cells[:-1, -2]
    cells[-1] = cells[-2]
    half = (width + 1) // 2
    coarse, coarse_amounts = np.empty((3, 0, 0), np.float32), np.empty((0, 0), np.float32)
    if fields[BLUR].max() > 1:
        coarse = np.stack(cv2.split(_blurred(quarter(), fields[BLUR], 2)), dtype=np.float32)
        coarse_amounts = _amounts(fields[BLUR], 1, (height + 1) // 2, half)

    mip = _Mip(
        coarse,
        coarse_amounts,
        half=np.empty((2, 3, half), np.float32),
        held=np.full(2, -1),
        sums=np.empty(6 * half, np.float32),
        amount=np.empty(width, np.float32),
        between=np.empty(half + 2, np.float32),
    )
    blurs, widened = cells[..., BLUR].max(axis=1) > 0, np.empty((2, FIELDS, width), np.float32)
    return Rows(rgb.reshape(height, -1), layout, cells, blurs, widened, np.zeros(1, np.int64), mip)


@step
def read_row(rows: Rows, y: int, planes: Plane) -> tuple[Plane, Plane, f32]:
    """Put row `y` in `planes`, and return the first arguments of `between_rows`. Rows must come in order."""
    rgb, mip = rows.rgb, rows.mip
    cell, share = np.int64(rows.layout.rows.cell[y]), rows.layout.rows.share[y]
    for wanted in range(rows.widened_count[0], cell + 2):
        _widen(rows.cells[wanted], rows.layout.columns, rows.widened[wanted % 2])
        rows.widened_count[0] = wanted + 1
    upper, lower = rows.widened[cell % 2], rows.widened[1 - cell % 2]
    split(rgb[y], planes)
    if rows.blurs[cell] or rows.blurs[cell + 1]:
        near_y, far_y = _neighbours(y, (len(rgb) + 1) // 2)
        near, far, amount = _half_row(rgb, near_y, mip), _half_row(rgb, far_y, mip), mip.amount
        for x in range(len(amount)):
            amount[x] = min(between_rows(upper, lower, share, BLUR, x), f32(1))
        for c in range(3):
            _enlarge_into(planes[c], near[c], far[c], amount, mip.between)
    return upper, lower, share
