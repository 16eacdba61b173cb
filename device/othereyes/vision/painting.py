"""The second and last pass over full-size pixels: blur, veil, colour, tone curve and sRGB in one.

It goes row by row through small planar buffers, in loops that the compiler can vectorise.
tests/vision/reference.py says the same in plain numpy.
"""

from collections.abc import Callable
from typing import NamedTuple

import cv2
import numpy as np
from numpy import float32 as f32
from numpy.typing import NDArray

from othereyes.jit import kernel, prefetch, step
from othereyes.vision.colour import SCOTOPIC_WEIGHTS
from othereyes.vision.pooling import Axis, Layout, Plane, usable
from othereyes.vision.tone_curve import HIGHEST_OCTAVE, LOWEST_OCTAVE

# A luminance's row in the tone table is its float32 exponent and the top 7 bits of its mantissa.
_DROPPED_BITS = 16
_FIRST_ROW = (127 + LOWEST_OCTAVE) << 7
_ROWS = (HIGHEST_OCTAVE - LOWEST_OCTAVE) << 7
TABLE_CD_M2 = (
    ((2 * (_FIRST_ROW + np.arange(_ROWS, dtype=np.uint32)) + 1) << 15).view(np.float32).astype(float)
)

# The curved part of sRGB as a polynomial in the square root, good to 0.1 code, with rounding folded in.
_ROOTS = 0.528 + 0.472 * np.cos(np.linspace(0, np.pi, 64))
_SRGB = np.polyfit(_ROOTS, 255 * (1.055 * _ROOTS ** (2 / 2.4) - 0.055) + 0.5, 5).astype(np.float32)

VEIL, PHOTOPIC, BLUR = slice(0, 3), 3, 4
FIELDS = 5


@step
def _split(row: Plane, planes: Plane) -> None:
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
def _between(upper: Plane, lower: Plane, share: f32, field: int, x: int) -> f32:
    return upper[field, x] + share * (lower[field, x] - upper[field, x])


@step
def _dot(row: int, r: f32, g: f32, b: f32) -> f32:
    return SCOTOPIC_WEIGHTS[row, 0] * r + SCOTOPIC_WEIGHTS[row, 1] * g + SCOTOPIC_WEIGHTS[row, 2] * b


@step
def _veil_and_dim(planes: Plane, direct: f32, upper: Plane, lower: Plane, share: f32, seen: Plane) -> None:
    """Add the veil and mix in the rods' grey. Leave the luminance in `seen` and the tint in `planes`."""
    for x in range(len(seen)):
        r = direct * planes[0, x] + _between(upper, lower, share, 0, x)
        g = direct * planes[1, x] + _between(upper, lower, share, 1, x)
        b = direct * planes[2, x] + _between(upper, lower, share, 2, x)
        photopic = _between(upper, lower, share, PHOTOPIC, x)
        luminance = _dot(0, r, g, b)
        rods = _dot(1, r, g, b) / (_dot(2, r, g, b) + f32(1e-20))
        seen[x] = luminance * (rods + photopic * (f32(1) - rods)) + f32(1e-20)
        planes[0, x] = photopic * (r - luminance)
        planes[1, x] = photopic * (g - luminance)
        planes[2, x] = photopic * (b - luminance)


@step
def _look_up(
    bits: NDArray[np.int32],
    rows: NDArray[np.int32],
    table: NDArray[np.uint64],
    found: NDArray[np.uint64],
    coming: Plane,
) -> None:
    """Also fetch a row that is `coming`, a little at a time, so that memory works while the core does."""
    for x in range(len(bits)):
        rows[x] = min(max((bits[x] >> _DROPPED_BITS) - _FIRST_ROW, 0), _ROWS - 1)
    for block in range(len(bits) // 4):
        prefetch(coming, 12 * block)
        for x in (4 * block, 4 * block + 1, 4 * block + 2, 4 * block + 3):
            found[np.uint64(x)] = table[np.uint32(rows[np.uint64(x)])]
    for x in range(len(bits) // 4 * 4, len(bits)):
        found[x] = table[np.uint32(rows[x])]


@step
def _code(linear: f32) -> np.uint8:
    linear = min(max(linear, f32(0)), f32(1))
    s = np.sqrt(linear)
    curved = ((((_SRGB[0] * s + _SRGB[1]) * s + _SRGB[2]) * s + _SRGB[3]) * s + _SRGB[4]) * s + _SRGB[5]
    return np.uint8(np.int32(curved if linear > f32(0.0031308) else f32(255 * 12.92) * linear + f32(0.5)))


@step
def _encode(tint: Plane, seen: Plane, tone: Plane, out: NDArray[np.uint8]) -> None:
    for x in range(len(seen)):
        shown, coloured = tone[2 * x], tone[2 * x + 1]
        r, g, b = tint[0, x], tint[1, x], tint[2, x]
        # A colour too bright for the display gives up saturation, so that it keeps its luminance.
        room, strongest = f32(1) - shown, max(r, g, b)
        fits = coloured * strongest <= room * seen[x]
        gain = (coloured if fits else room) / (seen[x] if fits else strongest)
        out[3 * x] = _code(shown + gain * r)
        out[3 * x + 1] = _code(shown + gain * g)
        out[3 * x + 2] = _code(shown + gain * b)


class _Rows(NamedTuple):
    """The row buffers of `_paint`. `seen_bits` is `seen` read as integers, and `tone_pairs` is `tone`."""

    planes: Plane
    fields: Plane
    seen: Plane
    seen_bits: NDArray[np.int32]
    table_rows: NDArray[np.int32]
    tone: Plane
    tone_pairs: NDArray[np.uint64]


@kernel
def _paint(
    rgb: Plane,
    layout: Layout,
    cells: Plane,
    blurs: NDArray[np.bool_],
    direct: f32,
    table: NDArray[np.uint64],
    rows: _Rows,
    mip: _Mip,
    out: NDArray[np.uint8],
) -> None:
    y, height, amount = 0, len(rgb), mip.amount
    for cell in range(len(cells)):
        upper, lower = rows.fields[1 - cell % 2], rows.fields[cell % 2]
        _widen(cells[cell], layout.columns, lower)
        while y < height and layout.rows.cell[y] + 1 == cell:
            share = layout.rows.share[y]
            _split(rgb[y], rows.planes)
            if blurs[cell - 1] or blurs[cell]:
                near_y, far_y = _neighbours(y, (height + 1) // 2)
                near, far = _half_row(rgb, near_y, mip), _half_row(rgb, far_y, mip)
                for x in range(len(amount)):
                    amount[x] = min(_between(upper, lower, share, BLUR, x), f32(1))
                for c in range(3):
                    _enlarge_into(rows.planes[c], near[c], far[c], amount, mip.between)
            _veil_and_dim(rows.planes, direct, upper, lower, share, rows.seen)
            _look_up(rows.seen_bits, rows.table_rows, table, rows.tone_pairs, rgb[min(y + 4, height - 1)])
            _encode(rows.planes, rows.seen, rows.tone, out[y])
            for i in range(3 * layout.spans[y, 0]):
                out[y, i] = out[y, out.shape[1] - 1 - i] = 0
            y += 1


def paint(
    rgb: Plane, quarter: Callable[[], Plane], layout: Layout, fields: Plane, direct: float, table: Plane
) -> NDArray[np.uint8]:
    """Blur, veil, dim, tone-map and encode a picture as sRGB.

    `quarter` gives its mip-map level 2. `fields` is (FIELDS, rows, columns): the veil in cd/m², the photopic
    share and the mip-map level. `direct` is the share of light that is not scattered. For each of
    `TABLE_CD_M2`, `table` holds the luminance to show, from 0 to 1, and that times the share of colour kept.
    """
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

    def buffer(*shape: int) -> Plane:
        return np.empty(shape, np.float32)

    seen, tone = buffer(width), buffer(2 * width)
    planes, widened, table_rows = buffer(3, width), buffer(2, FIELDS, width), np.empty(width, np.int32)
    rows = _Rows(planes, widened, seen, seen.view(np.int32), table_rows, tone, tone.view(np.uint64))
    half_rows, held = buffer(2, 3, half), np.full(2, -1)
    mip = _Mip(coarse, coarse_amounts, half_rows, held, buffer(6 * half), buffer(width), buffer(half + 2))
    out = np.empty((height, 3 * width), np.uint8)
    blurs, pairs = cells[..., BLUR].max(axis=1) > 0, table.view(np.uint64).ravel()
    _paint(rgb.reshape(height, -1), layout, cells, blurs, f32(direct), pairs, rows, mip, out)
    return out.reshape(height, width, 3)
