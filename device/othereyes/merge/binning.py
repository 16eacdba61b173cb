"""From a raw mosaic to one linear, unshaded colour per 2x2 cell."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy import float32 as f32
from numpy.typing import NDArray

from othereyes.camera.exposure import FULL_SCALE, Exposure
from othereyes.camera.profile import CameraProfile
from othereyes.jit import kernel, step

Plane = NDArray[np.float32]
Codes = NDArray[np.uint16]

PEDESTAL = 2048  # keeps noise under black
SHADING_UNIT = 64
_THUMBNAIL_WIDTH = 150


@dataclass(frozen=True, eq=False)
class Binned:
    """An exposure ready to merge. "Light" is the camera's own colour, with neutrals in cd/m²."""

    pixels: Codes
    """(H, W, 4): red, green and blue over `PEDESTAL`; then the shading gain, or `FULL_SCALE` if clipped."""
    thumbnail: Plane
    """(2, h, w): for each block of `block` pixels a side, the mean light and the share that is clipped."""
    block: int
    light_per_code: float
    variance_per_light: float
    """With `dark_variance`, the noise of (r + 2g + b) / 4 in a pixel that needs no shading gain."""
    dark_variance: float
    ceiling: float
    level_s: float
    flicker: float


@step
def _bin_row(
    upper: Codes, lower: Codes, mix: Plane, levels: Plane, gains: Plane, out: Codes, sums: Plane
) -> None:
    black, clip = levels[0], levels[1]
    r0, r1, r2, r3 = mix[0, 0], mix[0, 1], mix[0, 2], mix[0, 3]
    g0, g1, g2, g3 = mix[1, 0], mix[1, 1], mix[1, 2], mix[1, 3]
    b0, b1, b2, b3 = mix[2, 0], mix[2, 1], mix[2, 2], mix[2, 3]
    for x in range(gains.shape[1]):
        p, q = f32(upper[2 * x]) - black, f32(upper[2 * x + 1]) - black
        s, t = f32(lower[2 * x]) - black, f32(lower[2 * x + 1]) - black
        clipped = max(max(p, q), max(s, t)) >= clip
        r = gains[0, x] * (r0 * p + r1 * q + r2 * s + r3 * t)
        g = gains[1, x] * (g0 * p + g1 * q + g2 * s + g3 * t)
        b = gains[2, x] * (b0 * p + b1 * q + b2 * s + b3 * t)
        out[4 * x] = np.int32(max(r + f32(PEDESTAL + 0.5), f32(0)))
        out[4 * x + 1] = np.int32(max(g + f32(PEDESTAL + 0.5), f32(0)))
        out[4 * x + 2] = np.int32(max(b + f32(PEDESTAL + 0.5), f32(0)))
        out[4 * x + 3] = np.int32(f32(FULL_SCALE) if clipped else gains[1, x] * f32(SHADING_UNIT))
    for x in range(sums.shape[1]):
        total = f32(out[4 * x]) + f32(2) * f32(out[4 * x + 1]) + f32(out[4 * x + 2])
        light, clipped_count = sums[0, x] + f32(0.25) * total - f32(PEDESTAL), sums[1, x]
        sums[0, x], sums[1, x] = light, clipped_count + f32(out[4 * x + 3] == FULL_SCALE)


@kernel
def _bin(
    raw: Codes,
    mix: Plane,
    levels: Plane,
    shading: Plane,
    block: int,
    rows: Plane,
    out: Codes,
    thumbnail: Plane,
) -> None:
    gains, sums = rows[:3], rows[3:]
    for y in range(len(out)):
        position = f32((y + 0.5) / len(out) * (len(shading) - 1))
        above, below, share = (
            shading[int(position)],
            shading[int(position) + 1],
            position - f32(int(position)),
        )
        for c in range(3):
            for x in range(gains.shape[1]):
                gains[c, x] = above[c, x] + share * (below[c, x] - above[c, x])
        _bin_row(raw[2 * y], raw[2 * y + 1], mix, levels, gains, out[y], sums)
        if y % block == block - 1:
            for c in range(2):
                for column in range(thumbnail.shape[2]):
                    total = f32(0)
                    for x in range(np.uint64(column * block), np.uint64((column + 1) * block)):
                        total += sums[c, x]
                    thumbnail[c, y // block, column] = total / f32(block * block)
                for x in range(sums.shape[1]):
                    sums[c, x] = 0


@kernel
def _look_up(raw: Codes, tables: Codes, out: Codes) -> None:
    for y in range(len(raw)):
        left, right = tables[2 * (y % 2)], tables[2 * (y % 2) + 1]
        for x in range(raw.shape[1] // 2):
            out[y, 2 * x], out[y, 2 * x + 1] = left[raw[y, 2 * x]], right[raw[y, 2 * x + 1]]


@lru_cache(maxsize=4)
def _response_tables(profile: CameraProfile, black: float, pattern: str) -> tuple[Codes, float]:
    """For each photosite of a cell, raw codes as linear ones over `PEDESTAL`; and the counts in each."""
    linear = profile.linear_counts(black)[["RGB".index(c) for c in pattern.replace("MONO", "GGGG")]]
    first_clipped = int(np.ceil(profile.clip))
    counts_per_code = max(linear[:, first_clipped].max(), 1e-6) / (FULL_SCALE - 1 - PEDESTAL)
    tables = np.clip(np.round(linear / counts_per_code) + PEDESTAL, 0, FULL_SCALE - 1).astype(np.uint16)
    tables[:, first_clipped:] = FULL_SCALE
    return np.ascontiguousarray(tables), float(counts_per_code)


@lru_cache(maxsize=4)
def _shading_rows(profile: CameraProfile, width: int) -> Plane:
    """(grid rows, 3, width): the shading grid, interpolated along its rows only."""
    grid = np.ones((2, 2, 3)) if profile.shading is None else profile.shading
    nodes, centres = np.linspace(0, 1, grid.shape[1]), (np.arange(width) + 0.5) / width
    return np.array([[np.interp(centres, nodes, channel) for channel in row.T] for row in grid], np.float32)


def _excess_noise(raw: Codes, pattern: str, black: float, clip: float, per_code: float, dark: float) -> float:
    """By what factor the variance between a cell's two greens exceeds the profile's, if it does.

    A sensor that is noisier than its profile says would otherwise look as if everything in view had moved.
    """
    stride = 2 * max(raw.shape[1] // 96, 1)
    column = int(pattern[0] != "G")
    first, second = (raw[y::stride, column ^ y :: stride].astype(np.float32) for y in (0, 1))
    unclipped = np.maximum(first, second) < clip
    if unclipped.sum() < 50:
        return 1.0
    expected = np.sqrt(2 * (per_code * np.maximum((first + second) / 2 - black, 0) + dark))
    deviation = np.minimum(np.abs(first - second) / expected, 6)[unclipped].mean()
    return max(float(deviation) ** 2 * np.pi / 2, 1)


def bin_exposure(exposure: Exposure, profile: CameraProfile, pixels: Codes | None = None) -> Binned:
    """Apply the profile's black level, response and shading. `pixels` is a buffer to use again."""
    raw, clip, counts_per_code = exposure.raw, profile.clip, 1.0
    black = exposure.black if profile.black is None else profile.black
    if profile.response is not None:
        tables, counts_per_code = _response_tables(profile, black, exposure.pattern)
        _look_up(raw, tables, raw := np.empty_like(raw))
        black, clip = PEDESTAL, FULL_SCALE

    height, width = len(raw) // 2, raw.shape[1] // 2
    shading = _shading_rows(profile, width)
    shrink = min((FULL_SCALE - PEDESTAL - 1) / ((FULL_SCALE - black) * float(shading.max())), 1)
    mix = np.array([[exposure.pattern == "MONO" or site == c for site in exposure.pattern] for c in "RGB"])
    mix = (shrink * mix / mix.sum(axis=1, keepdims=True)).astype(np.float32)
    longer = max(width, height)
    block = max(
        round(longer / _THUMBNAIL_WIDTH), min(longer // 72, 4)
    )  # a reduced picture must align faster too
    block = max(min(block, width, height), 1)
    thumbnail = np.empty((2, height // block, width // block), np.float32)
    if pixels is None:
        pixels = np.empty((height, width, 4), np.uint16)
    levels, rows = np.array([black, clip - black], np.float32), np.zeros((5, width), np.float32)
    _bin(raw, mix, levels, shading, block, rows, pixels.reshape(height, -1), thumbnail)

    light_per_count = 1 / (profile.sensitivity * exposure.level_s)
    light_per_code = float(light_per_count * counts_per_code / shrink)
    thumbnail[0] *= light_per_code
    per_count, dark = profile.noise_variance(exposure.gain)
    dark = max(dark, 1.0)
    excess = _excess_noise(
        raw, exposure.pattern, black, clip, per_count / counts_per_code, dark / counts_per_code**2
    )
    return Binned(
        pixels,
        thumbnail,
        block,
        light_per_code,
        variance_per_light=excess * per_count * light_per_count / 4,
        dark_variance=excess * dark * light_per_count**2 / 4,
        ceiling=max(clip - black, 1) * counts_per_code * light_per_count,
        level_s=exposure.level_s,
        flicker=exposure.flicker,
    )
