"""The passes over full-size pixels: pooling them into cells, and painting the picture.

Everything else in the model works on cells or bins. Each pass goes row by row through small planar buffers,
in loops that the compiler can vectorise. tests/vision/reference.py says the same in plain numpy.
"""

from typing import NamedTuple

import cv2
import numpy as np
from numpy import float32 as f32
from numpy.typing import NDArray

from othereyes.jit import kernel, step
from othereyes.vision.colour import SCOTOPIC_WEIGHTS

Plane = NDArray[np.float32]

LOWEST_OCTAVE, HIGHEST_OCTAVE = -20, 34
BRIGHTEST_CD_M2 = 2e9  # a little over the sun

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
def _usable(value: f32) -> f32:
    """NaN, infinite and negative values measure nothing, so they count as no light."""
    return min(value, f32(BRIGHTEST_CD_M2)) if (value > f32(0)) & (value < f32(np.inf)) else f32(0)


@step
def _split(row: Plane, planes: Plane) -> None:
    for x in range(len(row) // 3):
        planes[0, x] = _usable(row[3 * x])
        planes[1, x] = _usable(row[3 * x + 1])
        planes[2, x] = _usable(row[3 * x + 2])


@step
def _accumulate(row: Plane, share: f32, near: Plane, far: Plane) -> None:
    for i in range(len(row)):
        value = _usable(row[i])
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
    for i in range(len(sums)):
        sums[i] = 0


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


@step
def _average_pairs(upper: Plane, lower: Plane, width: int, half: Plane) -> None:
    for x in range(width // 2):
        half[x] = f32(0.25) * (upper[2 * x] + upper[2 * x + 1] + lower[2 * x] + lower[2 * x + 1])
    if width % 2:
        half[width // 2] = f32(0.5) * (upper[width - 1] + lower[width - 1])


@kernel
def _halve_picture(rgb: Plane, pair: Plane, half: Plane) -> None:
    for y in range(half.shape[1]):
        _split(rgb[2 * y], pair[0])
        _split(rgb[min(2 * y + 1, len(rgb) - 1)], pair[1])
        for c in range(3):
            _average_pairs(pair[0, c], pair[1, c], rgb.shape[1] // 3, half[c, y])


@kernel
def _halve_planes(planes: Plane, half: Plane) -> None:
    _, height, width = planes.shape
    for c in range(3):
        for y in range(half.shape[1]):
            _average_pairs(planes[c, 2 * y], planes[c, min(2 * y + 1, height - 1)], width, half[c, y])


@step
def _soften_row(row: Plane, y: int, half: Plane, amount: Plane, between: Plane) -> None:
    """Move row `y` of a plane towards the plane of half its size, enlarged bilinearly."""
    height, width = half.shape
    near, far = half[y // 2], half[min(max(y // 2 + 2 * (y % 2) - 1, 0), height - 1)]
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


@kernel
def _soften_planes(planes: Plane, half: Plane, amount: Plane, between: Plane) -> None:
    for c in range(3):
        for y in range(planes.shape[1]):
            _soften_row(planes[c, y], y, half[c], amount[y], between)


def _half_of(height: int, width: int) -> Plane:
    return np.empty((3, (height + 1) // 2, (width + 1) // 2), np.float32)


def _blurred(half: Plane, levels: Plane, level: int) -> Plane:
    """Blend mip-map level `level`, in place, towards the coarser ones wherever `levels` asks for them."""
    if levels.max() > level and half.size > 3:
        _, height, width = half.shape
        _halve_planes(half, quarter := _half_of(height, width))
        amount = cv2.resize(levels - level, (width, height), interpolation=cv2.INTER_LINEAR)
        between = np.empty(width + 3, np.float32)
        _soften_planes(half, _blurred(quarter, levels, level + 1), np.clip(amount, 0, 1, out=amount), between)
    return half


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
    """Add the veil and mix in the rods' grey. Leave luminance in `seen`, and in `planes` the tint beside it."""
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
def _look_up(bits: NDArray[np.int32], table: NDArray[np.uint64], found: NDArray[np.uint64]) -> None:
    for x in range(len(bits)):
        found[x] = table[np.uint32(min(max((bits[x] >> _DROPPED_BITS) - _FIRST_ROW, 0), _ROWS - 1))]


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
    """The row buffers of `_paint`. Those that share memory differ only in type."""

    planes: Plane
    fields: Plane
    amount: Plane
    between: Plane
    seen: Plane
    seen_bits: NDArray[np.int32]
    tone: Plane
    tone_pairs: NDArray[np.uint64]


@kernel
def _paint(
    rgb: Plane,
    half: Plane,
    layout: Layout,
    cells: Plane,
    blurs: NDArray[np.bool_],
    direct: f32,
    table: NDArray[np.uint64],
    rows: _Rows,
    out: NDArray[np.uint8],
) -> None:
    y = 0
    for cell in range(len(cells)):
        upper, lower = rows.fields[1 - cell % 2], rows.fields[cell % 2]
        _widen(cells[cell], layout.columns, lower)
        while y < len(rgb) and layout.rows.cell[y] + 1 == cell:
            share = layout.rows.share[y]
            _split(rgb[y], rows.planes)
            if blurs[cell - 1] or blurs[cell]:
                for x in range(len(rows.amount)):
                    rows.amount[x] = min(_between(upper, lower, share, BLUR, x), f32(1))
                for c in range(3):
                    _soften_row(rows.planes[c], y, half[c], rows.amount, rows.between)
            _veil_and_dim(rows.planes, direct, upper, lower, share, rows.seen)
            _look_up(rows.seen_bits, table, rows.tone_pairs)
            _encode(rows.planes, rows.seen, rows.tone, out[y])
            for i in range(3 * layout.spans[y, 0]):
                out[y, i] = out[y, out.shape[1] - 1 - i] = 0
            y += 1


def paint(rgb: Plane, layout: Layout, fields: Plane, direct: float, table: Plane) -> NDArray[np.uint8]:
    """Blur, veil, dim, tone-map and encode a picture as sRGB.

    `fields` is (FIELDS, rows, columns): the veil in cd/m², the photopic share and the mip-map level.
    `direct` is the share of light that is not scattered. For each of `TABLE_CD_M2`, `table` holds the
    luminance to show, from 0 to 1, and the same times the share of its colour that is kept.
    """
    height, width, _ = rgb.shape
    flat = rgb.reshape(height, -1)
    cells = np.pad(fields.transpose(1, 2, 0), ((0, 1), (0, 1), (0, 0)), mode="edge")
    blurs = cells[..., BLUR].any(axis=1)
    half = _half_of(0, 0)
    if blurs.any():
        _halve_picture(flat, np.empty((2, 3, width), np.float32), half := _half_of(height, width))
        half = _blurred(half, fields[BLUR], 1)
    planes, widened, amount, between, seen, tone = (
        np.empty(shape, np.float32)
        for shape in ((3, width), (2, FIELDS, width), width, width + 3, width, 2 * width)
    )
    rows = _Rows(planes, widened, amount, between, seen, seen.view(np.int32), tone, tone.view(np.uint64))
    out = np.empty((height, 3 * width), np.uint8)
    pairs = np.ascontiguousarray(table, np.float32).view(np.uint64).ravel()
    _paint(flat, half, layout, np.ascontiguousarray(cells), blurs, f32(direct), pairs, rows, out)
    return out.reshape(height, width, 3)
