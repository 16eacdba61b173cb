"""The last pass over full-size pixels for a global tone curve: veil, colour, curve and sRGB in one.

tests/vision/reference.py says the same in plain numpy.
"""

import numpy as np
from numpy import float32 as f32
from numpy.typing import NDArray

from othereyes.jit import kernel, step
from othereyes.jit.cores import Turns, kept_per_thread, next_strip, share
from othereyes.jit.lanes import LANES, Lanes, bits_of, to_float, where
from othereyes.jit.maths import srgb_code
from othereyes.jit.memory import aligned, load, prefetch, store, store_interleaved
from othereyes.scene.projection import Floats
from othereyes.vision.colour import luminances
from othereyes.vision.histogram import HIGHEST_OCTAVE, LOWEST_OCTAVE
from othereyes.vision.pixel_rows import STRIP, Ready, Rows, make_ready, read, row_at
from othereyes.vision.pooling import Plane

Table = NDArray[np.int32]

# A luminance's row in the tone table is its float32 exponent and the top 7 bits of its mantissa.
_DROPPED_BITS = 16
_FIRST_ROW = (127 + LOWEST_OCTAVE) << 7
_ROWS = (HIGHEST_OCTAVE - LOWEST_OCTAVE) << 7
TABLE_CD_M2 = (
    ((2 * (_FIRST_ROW + np.arange(_ROWS, dtype=np.uint32)) + 1) << 15).view(np.float32).astype(float)
)
_RUN = 256
_FULL = 0xFFFF  # a row holds two numbers from 0 to 1, in 16 bits each: a twentieth of a code at worst


@step
def _dim(r: Lanes, g: Lanes, b: Lanes, photopic: Lanes, run: Plane, tones: Table, i: int) -> None:
    """Mix in the rods' grey. Leave tint and luminance in `run`, and the table's row in `tones`."""
    luminance, rods = luminances(r, g, b)
    seen = luminance * (rods + photopic * (1 - rods)) + 1e-20
    store(run, (0, i), photopic * (r - luminance))
    store(run, (1, i), photopic * (g - luminance))
    store(run, (2, i), photopic * (b - luminance))
    store(run, (3, i), seen)
    store(tones, i, min(max((bits_of(seen) >> _DROPPED_BITS) - _FIRST_ROW, 0), _ROWS - 1))


@step
def _colour(run: Plane, tones: Table, i: int) -> None:
    """Turn the tint into the display's linear red, green and blue."""
    r, g, b, seen = load(run, (0, i)), load(run, (1, i)), load(run, (2, i)), load(run, (3, i))
    shown, coloured = (
        to_float(load(tones, i) & _FULL) * (1 / _FULL),
        to_float(load(tones, i) >> 16) * (1 / _FULL),
    )
    # A colour too bright for the display gives up saturation, so that it keeps its luminance.
    room, strongest = max(1 - shown, 0), max(max(r, g), b)
    fits = coloured * strongest <= room * seen
    gain = where(fits, coloured, room) / where(fits, seen, strongest)
    store(run, (0, i), shown + gain * r)
    store(run, (1, i), shown + gain * g)
    store(run, (2, i), shown + gain * b)


@kernel
def _paint(
    rows: Rows,
    ready: Ready,
    direct: f32,
    table: Table,
    run: Plane,
    tones: Table,
    out: NDArray[np.uint8],
    turns: Turns,
) -> None:
    """A run of pixels takes several short loops. In one long one, each step would wait for the last."""
    width, top = out.shape[1] // 3, next_strip(turns, -STRIP, STRIP)
    while top < len(out):
        end = make_ready(rows, ready, top)
        for left in range(0, width, _RUN):
            count = _RUN if left + _RUN < width else width - left
            for y in range(top, end):
                row = row_at(rows, y)
                for i in range(0, count, LANES):
                    r, g, b, photopic = read(rows, ready, direct, row, left + i)
                    _dim(r, g, b, photopic, run, tones, i)
                for i in range(0, count, LANES):
                    prefetch(out, (y + 1, 3 * (left + i)))
                    for lane in range(LANES):
                        tones[np.uint64(i + lane)] = table[np.uint32(tones[np.uint64(i + lane)])]
                for i in range(0, count, LANES):
                    _colour(run, tones, i)
                for i in range(0, count, LANES):
                    codes = (
                        srgb_code(load(run, (0, i))),
                        srgb_code(load(run, (1, i))),
                        srgb_code(load(run, (2, i))),
                    )
                    store_interleaved(out, (y, 3 * (left + i)), codes)
        top = next_strip(turns, top, STRIP)


@kept_per_thread
def _run() -> tuple[Plane, Table]:
    return aligned(4, _RUN), aligned(_RUN, dtype=np.int32)


def paint(rows: Rows, direct: float, shown: Floats, colour_kept: Floats | float) -> NDArray[np.uint8]:
    """Veil, dim, tone-map and encode a picture as sRGB.

    `direct` is the share of light that is not scattered. For each of `TABLE_CD_M2`, `shown` is the luminance
    to show, from 0 to 1, and `colour_kept` the share of its saturation that stays.
    """
    pairs, levels = np.empty((_ROWS, 2), "<u2"), _FULL * shown + 0.5
    pairs[:, 0], pairs[:, 1] = levels, levels * colour_kept
    table, out = pairs.view(np.int32).ravel(), np.empty(rows.rgb.shape, np.uint8)
    share(lambda turns: _paint(rows, Ready.of(rows), f32(direct), table, *_run(), out, turns), out.size // 3)
    return out.reshape(len(out), -1, 3)
