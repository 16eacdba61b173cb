"""The pass that merges binned exposures into one picture of the world as of the newest.

The estimate starts as the newest exposure. Each older one in turn, newest first, is warped onto it and
averaged in by the inverse of its variance, but only where the two agree within their noise. So where the
newest is clipped or too noisy to tell, the next newest decides, and no two moments mix.

The work goes in tiles of four rows of lanes. An exposure that has nothing to add to a tile is not even read.
tests/merge/reference.py says the same in plain numpy.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy import float32 as f32
from numpy.typing import NDArray

from othereyes.jit import kernel, step
from othereyes.jit.cores import Turns, kept_per_thread, next_strip, share
from othereyes.jit.lanes import (
    LANES,
    Lanes,
    any_of,
    filled,
    lane_numbers,
    sums_of_four,
    to_float,
    total,
    where,
)
from othereyes.jit.memory import aligned, load, load_four, padded, prefetch, store, store_interleaved
from othereyes.merge import finish
from othereyes.merge.binning import PEDESTAL, SHADING_UNIT, Binned, Codes, Plane
from othereyes.merge.warp import Words, find_sources, interpolate, warp_terms
from othereyes.scene.projection import Floats

BLOCK = 4  # the side of the squares over which small differences add up to evidence
CLIPPED = 1e30  # the variance of a value that is only a lower bound
CLIP_MARK = 3000  # in the fourth channel: reached once a twentieth of an interpolated pixel is clipped
# Two values disagree beyond so many standard deviations plus this share of the lower one.
PIXEL_SIGMAS, PIXEL_SHARE = 4.5, 0.2
BLOCK_SIGMAS, BLOCK_SHARE = 2.3, 0.1  # of one pixel: an error in the black level does not average out
MOST_EVIDENCE = 2.5  # from one pixel, so that a misplaced edge cannot condemn its neighbours
DOUBT = (0.95, 1.45)  # the range of a block's mean evidence over which an older exposure fades out
SMOOTH_ABOVE = 0.15  # relative noise
WORTH_ADDING = 1 / 6  # of the photons so far. Fewer would lower the noise by under 8 %

_ESTIMATE, _OLDER = 0, 1
_VARIANCE, _PHOTONS, _LOST = 3, 4, 5


class _Terms(NamedTuple):
    light_per_code: f32
    variance_per_light: f32
    dark_variance: f32
    flicker: f32
    photons: f32
    """In proportion to those that it gathered."""


class _Exposures(NamedTuple):
    """Newest first, but for `store`."""

    store: Codes
    slots: NDArray[np.int64]
    terms: Plane
    warps: Plane
    moved: NDArray[np.bool_]


@step
def _light(r: Lanes, g: Lanes, b: Lanes) -> Lanes:
    return 0.25 * (r + b) + 0.5 * g


@step
def _unpacked(codes: tuple[Lanes, ...], terms: _Terms) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    unit, per_light, dark, flicker, _ = terms
    r, g = to_float(codes[0] - PEDESTAL) * unit, to_float(codes[1] - PEDESTAL) * unit
    b, gain = to_float(codes[2] - PEDESTAL) * unit, to_float(codes[3]) * (1 / SHADING_UNIT)
    light = max(_light(r, g, b), 0)
    swing = f32(0.5) * flicker * light
    variance = gain * (per_light * light + gain * dark) + (swing * swing + 1e-24)
    return r, g, b, where(codes[3] < CLIP_MARK, variance, CLIPPED)


@step
def _held(tiles: Plane, which: int, row: int) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    return (
        load(tiles, (which, row, 0, 0)),
        load(tiles, (which, row, 1, 0)),
        load(tiles, (which, row, 2, 0)),
        load(tiles, (which, row, _VARIANCE, 0)),
    )


@step
def _hold(tiles: Plane, which: int, row: int, pixels: tuple[Lanes, ...]) -> None:
    store(tiles, (which, row, 0, 0), pixels[0])
    store(tiles, (which, row, 1, 0), pixels[1])
    store(tiles, (which, row, 2, 0), pixels[2])
    store(tiles, (which, row, _VARIANCE, 0), pixels[3])


@step
def _read(exposures: _Exposures, i: int, terms: _Terms, top: int, x: int, tiles: Plane, words: Words) -> None:
    """Put a tile of an exposure in `tiles`, and start to fetch the one below it."""
    codes, slot, which = exposures.store, exposures.slots[i], _OLDER if i else _ESTIMATE
    last, stride = codes.shape[1] - 1, codes.shape[2]
    if exposures.moved[i]:
        for row in range(BLOCK):
            find_sources(
                exposures.warps[i], x, top + row if top + row < last else last, stride // 4, words[row]
            )
        for row in range(BLOCK):
            for line in range(LANES // 8):
                prefetch(codes, (slot, 0, 4 * words[row, 0, 0] + (BLOCK + 1) * stride + 32 * line))
            interpolate(codes, (slot, 0, 0), words[row])
    else:
        for row in range(BLOCK):
            y = top + row if top + row < last else last
            for line in range(LANES // 8):
                prefetch(codes, (slot, y + BLOCK, 4 * x + 32 * line))
            r, g, b, mark = load_four(codes, (slot, y, 4 * x))
            store(words, (row, 0, 0), r | (g << 16))
            store(words, (row, 1, 0), b | (mark << 16))
    for row in range(BLOCK):
        p, q = load(words, (row, 0, 0)), load(words, (row, 1, 0))
        _hold(tiles, which, row, _unpacked((p & 0xFFFF, p >> 16, q & 0xFFFF, q >> 16), terms))


@step
def _start(tiles: Plane, photons: f32) -> Lanes:
    """Take the newest as the estimate. Like `_fold_in`, return the fewest photons in each column."""
    fewest = filled(photons)
    for row in range(BLOCK):
        gathered = where(load(tiles, (_ESTIMATE, row, _VARIANCE, 0)) < CLIPPED, photons, 0)
        store(tiles, (_ESTIMATE, row, _PHOTONS, 0), gathered)
        store(tiles, (_ESTIMATE, row, _LOST, 0), 0)
        fewest = min(fewest, gathered)
    return fewest


@step
def _plausibility(tiles: Plane, slack: f32, inside: Lanes) -> Lanes:
    """From 1 where the differences in a block could be noise to 0. A sharp limit would scatter squares."""
    evidence = filled(0)
    for row in range(BLOCK):
        r, g, b, mine = _held(tiles, _ESTIMATE, row)
        older_r, older_g, older_b, theirs = _held(tiles, _OLDER, row)
        now, then = _light(r, g, b), _light(older_r, older_g, older_b)
        noise = np.sqrt(mine + theirs)  # huge if either is clipped
        allowed = BLOCK_SIGMAS * noise + (f32(BLOCK_SHARE) + slack) * max(min(now, then), 0)
        evidence += min(max((then - now) / allowed, -MOST_EVIDENCE), MOST_EVIDENCE)
    mean = abs(sums_of_four(evidence * inside)) * (1 / BLOCK**2)
    return min(max((DOUBT[1] - mean) * (1 / (DOUBT[1] - DOUBT[0])), 0), 1)


@step
def _fold_in(tiles: Plane, photons: f32, slack: f32, plausible: Lanes) -> Lanes:
    fewest = filled(CLIPPED)
    for row in range(BLOCK):
        r, g, b, mine = _held(tiles, _ESTIMATE, row)
        older_r, older_g, older_b, theirs = _held(tiles, _OLDER, row)
        dr, dg, db, gathered = (
            older_r - r,
            older_g - g,
            older_b - b,
            load(tiles, (_ESTIMATE, row, _PHOTONS, 0)),
        )
        rise, bounded, blind = _light(dr, dg, db), mine >= CLIPPED, theirs >= CLIPPED
        worth_adding, both = gathered * WORTH_ADDING < photons, ~(bounded | blind)

        noise = np.sqrt(where(bounded, 0, mine) + where(blind, 0, theirs))
        allowed = PIXEL_SIGMAS * noise + (f32(PIXEL_SHARE) + slack) * max(_light(r, g, b) + min(rise, 0), 0)
        tint = max(abs(dr - db) * (1 / 3), abs(dg - rise))
        # A clipped value is contradicted only by a darker one.
        gap = where(bounded, -rise, where(blind, rise, max(abs(rise), tint)))
        agreement = where(gap <= allowed, where(both, plausible, 1), 0)
        replaces = bounded & (~blind | (rise > 0))
        weight = agreement * where(both & worth_adding, mine / (mine + theirs), where(replaces, 1, 0))
        variance = (1 - weight) * (1 - weight) * mine + weight * weight * theirs
        gathered += where(worth_adding & ~blind, agreement * photons, 0)
        missed = where(worth_adding & (blind | (4 * theirs <= mine)), 1 - agreement, 0)  # it had much to add
        _hold(tiles, _ESTIMATE, row, (r + weight * dr, g + weight * dg, b + weight * db, variance))
        store(tiles, (_ESTIMATE, row, _PHOTONS, 0), gathered)
        store(tiles, (_ESTIMATE, row, _LOST, 0), max(missed, load(tiles, (_ESTIMATE, row, _LOST, 0))))
        fewest = min(fewest, gathered)
    return fewest


@step
def _smooth_lost(tiles: Plane, inside: Lanes) -> None:
    """Where the newest was left on its own and is mostly noise, lean on the rest of its block."""
    near_r = near_g = near_b = lost = filled(0)
    for row in range(BLOCK):
        lost += load(tiles, (_ESTIMATE, row, _LOST, 0))
    if not any_of(lost > 0):
        return
    for row in range(BLOCK):
        r, g, b, _ = _held(tiles, _ESTIMATE, row)
        near_r, near_g, near_b = near_r + r, near_g + g, near_b + b
    weight = inside / (BLOCK * sums_of_four(inside) + 1e-9)
    near_r, near_g, near_b = (
        sums_of_four(weight * near_r),
        sums_of_four(weight * near_g),
        sums_of_four(weight * near_b),
    )
    detail = SMOOTH_ABOVE * _light(near_r, near_g, near_b)
    for row in range(BLOCK):
        r, g, b, variance = _held(tiles, _ESTIMATE, row)
        amount = load(tiles, (_ESTIMATE, row, _LOST, 0)) * variance / (variance + detail * detail)
        amount = where(variance < CLIPPED, amount, 0)
        smoothed = r + amount * (near_r - r), g + amount * (near_g - g), b + amount * (near_b - b), variance
        _hold(tiles, _ESTIMATE, row, smoothed)


@kernel
def _blend(
    exposures: _Exposures,
    colour: Plane,
    floor: f32,
    slack: f32,
    tiles: Plane,
    words: Words,
    marks: Plane,
    out: Plane,
    turns: Turns,
) -> tuple[int, int]:
    height, width, t = len(out), out.shape[1] // 3, exposures.terms
    clipped_count, noisy_count, top = 0, 0, -BLOCK
    while True:
        top = next_strip(turns, top, BLOCK)
        if top >= height:
            return clipped_count, noisy_count
        rows = BLOCK if top + BLOCK < height else height - top
        clipped, noisy, uncovered = filled(0), filled(0), False
        for x in range(0, width, LANES):
            inside, fewest = where(lane_numbers() < width - x, 1, 0), filled(0)
            for i in range(len(t)):
                terms = _Terms(t[i, 0], t[i, 1], t[i, 2], t[i, 3], t[i, 4])
                if any_of(fewest * WORTH_ADDING < terms.photons):
                    _read(exposures, i, terms, top, x, tiles, words)
                    if i:
                        fewest = _fold_in(tiles, terms.photons, slack, _plausibility(tiles, slack, inside))
                    else:
                        fewest = _start(tiles, terms.photons)
            _smooth_lost(tiles, inside)
            for row in range(rows):
                r, g, b, variance = _held(tiles, _ESTIMATE, row)
                bounded = variance >= CLIPPED
                if any_of(bounded):
                    r, g, b = finish.whitened(r, g, b, bounded, colour)
                    store(marks, (row, x), where(bounded, 1 + load(tiles, (_ESTIMATE, row, _LOST, 0)), 0))
                    clipped, uncovered = clipped + where(bounded, inside, 0), True
                r, g, b, luminance = finish.in_rec709(r, g, b, colour)
                for line in range(0, 3 * LANES, 16):  # or these stores would hold up all that follow
                    prefetch(out, (top + row, 3 * (x + 64) + line))
                store_interleaved(out, (top + row, 3 * x), (r, g, b))
                noisy += where(luminance < floor, inside, 0)
        for row in range(rows if uncovered else 0):
            clipped_count -= finish.fill_uncovered(out[top + row], marks[row])
        clipped_count, noisy_count = clipped_count + int(total(clipped)), noisy_count + int(total(noisy))


@kept_per_thread
def _buffers(width: int) -> tuple[Plane, Words, Plane]:
    return aligned(2, BLOCK, 6, LANES), aligned(BLOCK, 2, LANES, dtype=np.int32), padded(BLOCK, width)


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
    slots, all_binned, matrices = zip(*exposures, strict=True)
    terms = [
        _Terms(b.light_per_code, b.variance_per_light, b.dark_variance, b.flicker, b.photons)
        for b in all_binned
    ]
    warps = np.zeros((len(slots), 4, 3), np.float32)
    for index, matrix in enumerate(matrices):
        if matrix is not None:
            warps[index] = warp_terms(matrix, width, height)
    held = _Exposures(
        store.reshape(len(store), height, -1),
        np.array(slots, np.int64),
        np.array(terms, np.float32),
        warps,
        np.array([matrix is not None for matrix in matrices]),
    )
    floor, slack, out = f32(floor_cd_m2), f32(flicker_slack(all_binned)), aligned(height, 3 * width)
    to_rec709 = finish.colour_terms(colour, balance)

    counts = share(
        lambda turns: _blend(held, to_rec709, floor, slack, *_buffers(width), out, turns), height * width
    )
    clipped, noisy = map(sum, zip(*counts, strict=True))
    return out.reshape(height, width, 3), clipped / (height * width), noisy / (height * width)
