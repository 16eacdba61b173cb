"""The last pass over full-size pixels for a global tone curve: veil, colour, curve and sRGB in one.

It goes row by row through small planar buffers, in loops that the compiler can vectorise.
tests/vision/reference.py says the same in plain numpy.
"""

from typing import NamedTuple

import numpy as np
from numpy import float32 as f32
from numpy.typing import NDArray

from othereyes.jit import kernel, prefetch, step
from othereyes.vision.colour import SCOTOPIC_WEIGHTS
from othereyes.vision.pixel_maths import srgb_code
from othereyes.vision.pixel_rows import PHOTOPIC, Rows, between_rows, read_row
from othereyes.vision.pooling import Plane
from othereyes.vision.tone_curve import HIGHEST_OCTAVE, LOWEST_OCTAVE

# A luminance's row in the tone table is its float32 exponent and the top 7 bits of its mantissa.
_DROPPED_BITS = 16
_FIRST_ROW = (127 + LOWEST_OCTAVE) << 7
_ROWS = (HIGHEST_OCTAVE - LOWEST_OCTAVE) << 7
TABLE_CD_M2 = (
    ((2 * (_FIRST_ROW + np.arange(_ROWS, dtype=np.uint32)) + 1) << 15).view(np.float32).astype(float)
)


@step
def _dot(row: int, r: f32, g: f32, b: f32) -> f32:
    return SCOTOPIC_WEIGHTS[row, 0] * r + SCOTOPIC_WEIGHTS[row, 1] * g + SCOTOPIC_WEIGHTS[row, 2] * b


@step
def luminances(r: f32, g: f32, b: f32) -> tuple[f32, f32]:
    """Photopic luminance, and the ratio of scotopic luminance to it."""
    return _dot(0, r, g, b), _dot(1, r, g, b) / (_dot(2, r, g, b) + f32(1e-20))


@step
def _veil_and_dim(planes: Plane, direct: f32, upper: Plane, lower: Plane, share: f32, seen: Plane) -> None:
    """Add the veil and mix in the rods' grey. Leave the luminance in `seen` and the tint in `planes`."""
    for x in range(len(seen)):
        r = direct * planes[0, x] + between_rows(upper, lower, share, 0, x)
        g = direct * planes[1, x] + between_rows(upper, lower, share, 1, x)
        b = direct * planes[2, x] + between_rows(upper, lower, share, 2, x)
        photopic = between_rows(upper, lower, share, PHOTOPIC, x)
        luminance, rods = luminances(r, g, b)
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
def _encode(tint: Plane, seen: Plane, tone: Plane, out: NDArray[np.uint8]) -> None:
    for x in range(len(seen)):
        shown, coloured = tone[2 * x], tone[2 * x + 1]
        r, g, b = tint[0, x], tint[1, x], tint[2, x]
        # A colour too bright for the display gives up saturation, so that it keeps its luminance.
        room, strongest = f32(1) - shown, max(r, g, b)
        fits = coloured * strongest <= room * seen[x]
        gain = (coloured if fits else room) / (seen[x] if fits else strongest)
        out[3 * x] = srgb_code(shown + gain * r)
        out[3 * x + 1] = srgb_code(shown + gain * g)
        out[3 * x + 2] = srgb_code(shown + gain * b)


class _Buffers(NamedTuple):
    """`seen_bits` is `seen` read as integers, and `tone_pairs` is `tone`."""

    planes: Plane
    seen: Plane
    seen_bits: NDArray[np.int32]
    table_rows: NDArray[np.int32]
    tone: Plane
    tone_pairs: NDArray[np.uint64]


@kernel
def _paint(
    rows: Rows, direct: f32, table: NDArray[np.uint64], buffers: _Buffers, out: NDArray[np.uint8]
) -> None:
    planes, seen, seen_bits, table_rows, tone, tone_pairs = buffers
    for y in range(len(out)):
        upper, lower, share = read_row(rows, y, planes)
        _veil_and_dim(planes, direct, upper, lower, share, seen)
        _look_up(seen_bits, table_rows, table, tone_pairs, rows.rgb[min(y + 4, len(out) - 1)])
        _encode(planes, seen, tone, out[y])


def paint(
    rows: Rows, direct: float, shown: NDArray[np.floating], colour_kept: NDArray[np.floating] | float
) -> NDArray[np.uint8]:
    """Veil, dim, tone-map and encode a picture as sRGB.

    `direct` is the share of light that is not scattered. For each of `TABLE_CD_M2`, `shown` is the luminance
    to show, from 0 to 1, and `colour_kept` the share of its saturation that stays.
    """
    table = np.empty((len(TABLE_CD_M2), 2), np.float32)
    table[:, 0], table[:, 1] = shown, shown * colour_kept
    height, width = len(rows.rgb), rows.rgb.shape[1] // 3
    seen, tone, planes = (np.empty(shape, np.float32) for shape in (width, 2 * width, (3, width)))
    buffers = _Buffers(
        planes, seen, seen.view(np.int32), np.empty(width, np.int32), tone, tone.view(np.uint64)
    )
    out = np.empty((height, 3 * width), np.uint8)
    _paint(rows, f32(direct), table.view(np.uint64).ravel(), buffers, out)
    return out.reshape(height, width, 3)
