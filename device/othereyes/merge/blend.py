"""The pass that merges binned exposures into one picture of the world as of the newest.

The estimate starts as the newest exposure. Each older one in turn, newest first, is warped onto it and
averaged in by the inverse of its variance, but only where the two agree within their noise. So where the
newest is clipped or too noisy to tell, the next newest decides, and no two moments mix.

The work goes in strips of a few rows, through planar buffers that stay in the cache.
tests/merge/reference.py says the same in plain numpy.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy import float32 as f32
from numpy.typing import NDArray

from othereyes.jit import kernel, step
from othereyes.merge.binning import PEDESTAL, SHADING_UNIT, Binned
from othereyes.merge.warp import GROUP, warp_row
from othereyes.scene.projection import Floats
from othereyes.scene.record import LUMINANCE_WEIGHTS

Plane = NDArray[np.float32]
Codes = NDArray[np.uint16]

STRIP, WINDOW = 4, 5  # the rows and columns over which small differences add up to evidence
CLIPPED = 1e30  # the variance of a value that is only a lower bound
CLIP_MARK = 3000  # in the fourth channel: reached once a twentieth of an interpolated pixel is clipped
# Two values disagree beyond so many standard deviations plus this share of the lower one.
PIXEL_SIGMAS, PIXEL_SHARE = 4.5, 0.2
WINDOW_SIGMAS, WINDOW_SHARE = 2.3, 0.1  # of one pixel: an error in the black level does not average out
MOST_EVIDENCE = 2.5  # from one pixel, so that a misplaced edge cannot condemn its neighbours
SMOOTH_ABOVE = 0.15  # relative noise

_VARIANCE, _LOST = 3, 4
_WEIGHTS = np.array(LUMINANCE_WEIGHTS, np.float32)


class Terms(NamedTuple):
    light_per_code: f32
    variance_per_light: f32
    dark_variance: f32
    flicker: f32


@step
def _unpack(codes: Codes, terms: Terms, planes: Plane) -> None:
    unit, per_light, dark, flicker = terms
    for x in range(planes.shape[1]):
        r = (f32(codes[4 * x]) - f32(PEDESTAL)) * unit
        g = (f32(codes[4 * x + 1]) - f32(PEDESTAL)) * unit
        b = (f32(codes[4 * x + 2]) - f32(PEDESTAL)) * unit
        mark = f32(codes[4 * x + 3])
        light, gain = max(f32(0.25) * (r + b) + f32(0.5) * g, f32(0)), mark * f32(1 / SHADING_UNIT)
        swing = f32(0.5) * flicker * light
        variance = gain * (per_light * light + gain * dark) + swing * swing
        planes[0, x], planes[1, x], planes[2, x] = r, g, b
        planes[_VARIANCE, x] = variance if mark < f32(CLIP_MARK) else f32(CLIPPED)


@step
def _light(planes: Plane, x: int) -> f32:
    return f32(0.25) * (planes[0, x] + planes[2, x]) + f32(0.5) * planes[1, x]


@step
def _weigh_evidence(estimate: Plane, older: Plane, share: f32, evidence: Plane) -> None:
    for x in range(estimate.shape[1]):
        now, then = _light(estimate, x), _light(older, x)
        variance = estimate[_VARIANCE, x] + older[_VARIANCE, x]  # huge if either is clipped
        allowed = f32(WINDOW_SIGMAS) * np.sqrt(variance) + share * max(min(now, then), f32(0))
        evidence[x] += min(max((then - now) / allowed, f32(-MOST_EVIDENCE)), f32(MOST_EVIDENCE))


@step
def _window(sums: Plane, x: int) -> f32:
    return (sums[x] + sums[x + 1] + sums[x + 2] + sums[x + 3] + sums[x + 4]) * f32(1 / (STRIP * WINDOW))


@step
def _fold_in(estimate: Plane, older: Plane, share: f32, evidence: Plane) -> None:
    for x in range(estimate.shape[1]):
        r, g, b = estimate[0, x], estimate[1, x], estimate[2, x]
        mine, theirs, lost = estimate[_VARIANCE, x], older[_VARIANCE, x], estimate[_LOST, x]
        dr, dg, db = older[0, x] - r, older[1, x] - g, older[2, x] - b
        now, rise = f32(0.25) * (r + b) + f32(0.5) * g, f32(0.25) * (dr + db) + f32(0.5) * dg
        bounded, blind = mine >= f32(CLIPPED), theirs >= f32(CLIPPED)
        noise = np.sqrt((f32(0) if bounded else mine) + (f32(0) if blind else theirs))
        allowed = f32(PIXEL_SIGMAS) * noise + share * max(now + min(rise, f32(0)), f32(0))
        tint = max(abs(dr - db) * f32(1 / 3), abs(f32(0.5) * dg - f32(0.25) * (dr + db)))
        # A clipped value is contradicted only by a darker one.
        gap = -rise if bounded else rise if blind else max(abs(rise), tint)
        agrees = (gap <= allowed) & (bounded | blind | (abs(_window(evidence, x)) <= f32(1)))
        replaces = bounded & agrees & ((not blind) | (rise > 0))
        averages = agrees & (not bounded) & (not blind)
        weight = mine / (mine + theirs) if averages else f32(1) if replaces else f32(0)
        missed = (not agrees) & (blind | (theirs * f32(4) <= mine))  # it had much to add
        estimate[0, x], estimate[1, x], estimate[2, x] = r + weight * dr, g + weight * dg, b + weight * db
        estimate[_VARIANCE, x] = weight * theirs if averages | replaces else mine
        estimate[_LOST, x] = max(lost, f32(missed))


@step
def _sum_columns(strip: Plane, channel: int, sums: Plane) -> None:
    width, inner = strip.shape[2], sums[WINDOW // 2 :]
    for x in range(width):
        inner[x] = strip[0, channel, x] + strip[1, channel, x] + strip[2, channel, x] + strip[3, channel, x]
    sums[0] = sums[1] = inner[0]
    inner[width] = inner[width + 1] = inner[width - 1]


@step
def _smooth_lost(planes: Plane, red: Plane, green: Plane, blue: Plane) -> None:
    """Where the newest was left on its own and is mostly noise, lean on its neighbours."""
    for x in range(planes.shape[1]):
        r, g, b = planes[0, x], planes[1, x], planes[2, x]
        variance, lost = planes[_VARIANCE, x], planes[_LOST, x]
        near_r, near_g, near_b = _window(red, x), _window(green, x), _window(blue, x)
        detail = f32(SMOOTH_ABOVE) * (f32(0.25) * (near_r + near_b) + f32(0.5) * near_g)
        amount = lost * f32(variance < f32(CLIPPED)) * variance / (variance + detail * detail)
        planes[0, x] = r + amount * (near_r - r)
        planes[1, x] = g + amount * (near_g - g)
        planes[2, x] = b + amount * (near_b - b)


@step
def _mend_clipped(planes: Plane, neutral: Plane) -> None:
    """Give a colour to what every exposure clipped, and a level to what has just been uncovered."""
    width, x = planes.shape[1], 0
    while x < width:
        start = x
        while x < width and planes[_VARIANCE, x] >= CLIPPED and planes[_LOST, x] > 0:
            x += 1
        if x > start:  # as bright as the dimmer of its two neighbours, of those that are bright enough
            donor, bound = -1, _light(planes, start)
            for side in (start - 1, x):
                if 0 <= side < width and _light(planes, side) > bound:
                    donor = side if donor < 0 or _light(planes, side) < _light(planes, donor) else donor
            for i in range(start, x if donor >= 0 else start):
                planes[0, i], planes[1, i], planes[2, i] = (
                    planes[0, donor],
                    planes[1, donor],
                    planes[2, donor],
                )
                planes[_VARIANCE, i] = planes[_VARIANCE, donor]
        x += 1
    for x in range(width):
        if planes[_VARIANCE, x] >= CLIPPED:  # green clips first, which would turn white lamps magenta
            r, b = planes[0, x] / neutral[0], planes[2, x] / neutral[2]
            g = max(planes[1, x] / neutral[1], min(r, b))
            top = max(max(r, g), max(b, f32(1e-20)))
            whiteness = max(min(r, b), f32(0)) / top
            kept = f32(1) - whiteness * whiteness
            planes[0, x] = neutral[0] * (top + kept * (r - top))
            planes[1, x] = neutral[1] * (top + kept * (g - top))
            planes[2, x] = neutral[2] * (top + kept * (b - top))


@step
def _count(values: Plane, least: f32) -> int:
    count = np.int32(0)
    for x in range(len(values)):
        count = np.int32(count + np.int32(values[x] >= least))
    return int(count)


@step
def _write_row(planes: Plane, m: Plane, floor: f32, out: Plane) -> int:
    """`m` has rows for balanced red, green and blue, and one for the luminance that they must keep."""
    (rr, rg, rb), (gr, gg, gb) = (m[0, 0], m[0, 1], m[0, 2]), (m[1, 0], m[1, 1], m[1, 2])
    (br, bg, bb), (yr, yg, yb) = (m[2, 0], m[2, 1], m[2, 2]), (m[3, 0], m[3, 1], m[3, 2])
    noisy = np.int32(0)
    for x in range(planes.shape[1]):
        p, q, s = planes[0, x], planes[1, x], planes[2, x]
        r, g = max(rr * p + rg * q + rb * s, f32(0)), max(gr * p + gg * q + gb * s, f32(0))
        b, luminance = max(br * p + bg * q + bb * s, f32(0)), max(yr * p + yg * q + yb * s, f32(0))
        scale = luminance / (_WEIGHTS[0] * r + _WEIGHTS[1] * g + _WEIGHTS[2] * b + f32(1e-20))
        out[3 * x], out[3 * x + 1], out[3 * x + 2] = scale * r, scale * g, scale * b
        noisy = np.int32(noisy + np.int32(luminance < floor))
    return int(noisy)


class _Buffers(NamedTuple):
    estimate: Plane
    older: Plane
    sums: Plane
    shares: Codes
    indices: NDArray[np.int32]
    warped: Codes


@kernel
def _blend(
    codes: Codes,
    slots: NDArray[np.int64],
    terms: Plane,
    warps: Plane,
    moved: NDArray[np.bool_],
    colour: Plane,
    floor: f32,
    slack: f32,
    buffers: _Buffers,
    out: Plane,
) -> tuple[int, int]:
    estimate, older, sums, shares, indices, warped = buffers
    evidence, height, width = sums[3], len(out), estimate.shape[2]
    clipped = noisy = 0
    for top in range(0, height, STRIP):
        for i in range(len(slots)):
            picture, its = codes[slots[i]], Terms(terms[i, 0], terms[i, 1], terms[i, 2], terms[i, 3])
            for row in range(STRIP):
                y, planes = min(top + row, height - 1), older[row] if i else estimate[row]
                if moved[i]:
                    warp_row(picture, warps[i], y, shares, indices, warped)
                _unpack(warped if moved[i] else picture[y], its, planes)
            for x in range(len(evidence)):
                evidence[x] = 0
            for row in range(STRIP):
                if i:
                    _weigh_evidence(
                        estimate[row], older[row], f32(WINDOW_SHARE) + slack, evidence[WINDOW // 2 :]
                    )
                else:
                    for x in range(width):
                        estimate[row, _LOST, x] = 0
            for row in range(STRIP if i else 0):
                _fold_in(estimate[row], older[row], f32(PIXEL_SHARE) + slack, evidence)

        lost = 0
        for row in range(STRIP):
            lost += _count(estimate[row, _LOST], f32(1))
        for channel in range(3 if lost else 0):
            _sum_columns(estimate, channel, sums[channel])
        for row in range(min(STRIP, height - top)):
            if lost:
                _smooth_lost(estimate[row], sums[0], sums[1], sums[2])
            if _count(estimate[row, _VARIANCE], f32(CLIPPED)):
                _mend_clipped(estimate[row], colour[4])
                clipped += _count(estimate[row, _VARIANCE], f32(CLIPPED))
            noisy += _write_row(estimate[row], colour, floor, out[top + row])
    return clipped, noisy


def flicker_slack(exposures: Sequence[Binned]) -> float:
    """By what further share of the lower one two exposures may differ, because the lamps flicker."""
    flicker = min(max(binned.flicker for binned in exposures), 0.8)
    return flicker / (1 - flicker)


def blend(
    store: Codes,
    exposures: Sequence[tuple[int, Binned, Floats | None]],
    colour: Floats,
    balance: Floats,
    floor_cd_m2: float,
) -> tuple[Plane, float, float]:
    """Merge to Rec. 709, and say what shares of the picture are clipped and under `floor_cd_m2`.

    `exposures` are newest first. Each has its index in `store`, which holds all of their pixels, and the
    matrix from the newest's pixel indices to its own, or None if the camera has not moved.
    """
    _, height, width, _ = store.shape
    slots = np.array([slot for slot, _, _ in exposures], np.int64)
    terms = np.array(
        [(b.light_per_code, b.variance_per_light, b.dark_variance, b.flicker) for _, b, _ in exposures],
        np.float32,
    )
    warps = np.array([np.eye(3) if warp is None else warp for _, _, warp in exposures], np.float32)
    moved = np.array([warp is not None for _, _, warp in exposures])
    neutral = np.maximum(np.linalg.pinv(colour) @ (1 / balance), 1e-3)
    matrices = np.vstack([balance[:, None] * colour, _WEIGHTS @ colour, neutral]).astype(np.float32)
    padded = -(-width // GROUP) * GROUP
    buffers = _Buffers(
        estimate=np.empty((STRIP, 5, width), np.float32),
        older=np.empty((STRIP, 4, width), np.float32),
        sums=np.empty((4, width + WINDOW - 1), np.float32),
        shares=np.empty(2 * padded, np.uint16),
        indices=np.empty(padded, np.int32),
        warped=np.empty(4 * padded, np.uint16),
    )
    slack = f32(flicker_slack([binned for _, binned, _ in exposures]))
    out = np.empty((height, 3 * width), np.float32)
    codes = store.reshape(len(store), height, -1)
    clipped, noisy = _blend(
        codes, slots, terms, warps, moved, matrices, f32(floor_cd_m2), slack, buffers, out
    )
    return out.reshape(height, width, 3), clipped / (height * width), noisy / (height * width)
