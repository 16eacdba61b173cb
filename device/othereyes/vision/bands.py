"""Loss of acuity, contrast and field: contrast that is under threshold is removed, and the rest is kept.

Luminance is split into bands an octave wide (Peli 1990). From coarse to fine, each is put back only where
its contrast against what has been seen so far reaches that band's threshold there. A blur would instead
weaken every edge, including those that the person sees at full strength.
"""

import itertools
import math
from dataclasses import dataclass
from functools import cache, lru_cache, partial

import cv2
import numpy as np
from numpy import float32 as f32

from othereyes.jit import kernel
from othereyes.jit.lanes import LANES
from othereyes.jit.memory import load, load_one, load_two, padded, store, store_interleaved, store_one
from othereyes.scene.projection import Floats, View
from othereyes.scene.record import LUMINANCE_WEIGHTS, Scene
from othereyes.vision.contrast_sensitivity import NORMAL, ContrastSensitivity
from othereyes.vision.pooling import Plane, usable_pixels
from othereyes.vision.pyramid import blurred, filled_in, row_at_size, sized
from othereyes.vision.thresholds import CONE_WEBER_FRACTION

RAMP = 0.15  # a band fades in from this much under its threshold to this much over, so that nothing flickers
MISSING_DB = (12.0, 20.0)  # over this range of loss, a place comes to be filled in from its surroundings
_SIGMA_PX = 0.75  # each level is so smooth at its own size that no visible frequency folds down
_CYCLES_PER_SIGMA = 0.2  # of the cut-off frequency, in the finest level
_TYPICAL_COLOUR_CONTRAST = 0.15
_WEIGHTS = np.array(LUMINANCE_WEIGHTS, np.float32)
_TO_RED_BLUE_AND_LIGHT = np.array(
    [(1, 0, 0, 1e-12), (0, 0, 1, 1e-12), (*LUMINANCE_WEIGHTS, 1e-12)], np.float32
)
_PERIMETER_SPOT_DEG = 0.43  # Goldmann III
_EDGE_AMPLITUDE = 0.16  # of a step, in any band an octave wide
_FILL_DEG = 1.0
_TINT_REACH_DEG = 6.0
_NEIGHBOURS = np.ones((3, 3), np.uint8)


@dataclass(frozen=True, eq=False)
class Conditions:
    """What raises the thresholds, for each 1° cell."""

    veil_cd_m2: Floats
    direct: float
    dimness: Floats
    """The threshold contrast in this light and state of adaptation, over that in a clinic."""
    field_loss_db: Floats | None
    ageing: float = 1.0
    """The threshold of a healthy eye of this age, which a field's loss multiplies, over a 20-year-old's."""


@dataclass(frozen=True)
class _Level:
    """The picture under a Gaussian blur. Its band is what it has and the next level has not."""

    pitch_px: int
    sigma_px: float
    """Both in the scene's pixels."""


@lru_cache(maxsize=8)
def _levels(longer_px: int, cutoff_per_px: float) -> list[_Level]:
    """Tied to the cut-off, so that the bands lie the same way about it whatever the picture's size."""
    sigma_px = _CYCLES_PER_SIGMA / cutoff_per_px
    sigmas_px = [sigma_px, 2 * sigma_px] if sigma_px >= 0.4 else [0.0, 2 * _SIGMA_PX]
    while sigmas_px[-1] < longer_px / 6:
        sigmas_px.append(2 * sigmas_px[-1])
    # Only halving: any other ratio beats with a fine grating and makes a coarse one of it.
    return [_Level(2 ** int(math.log2(max(sigma_px / _SIGMA_PX, 1))), sigma_px) for sigma_px in sigmas_px]


@lru_cache(maxsize=64)
def _threshold(level: _Level, coarser: _Level, pixels_per_deg: float, contrast: ContrastSensitivity) -> float:
    """The most amplitude, over its background, that any grating at its threshold gives this band."""
    cycles_per_px = np.geomspace(0.01 / coarser.sigma_px, 0.5, 200)
    enlarged_px2 = coarser.sigma_px**2 + (coarser.pitch_px**2 - level.pitch_px**2) / 4
    finer, rougher = (
        np.exp(-2 * np.pi**2 * px2 * cycles_per_px**2) for px2 in (level.sigma_px**2, enlarged_px2)
    )
    # No contrast exceeds 1, so the floor is what makes the ramp start at the cut-off.
    return float(
        ((finer - rougher) / np.maximum(contrast(cycles_per_px * pixels_per_deg), 1 - RAMP / 2)).max()
    )


def _field_threshold(level: _Level, coarser: _Level, pixels_per_deg: float) -> float:
    """What a field's loss multiplies: a normal eye's threshold for gratings, or for a perimeter's spot.

    Gratings alone would let that spot through 9 dB too early.
    """
    radius_px = _PERIMETER_SPOT_DEG / 2 * pixels_per_deg
    finer, rougher = (
        -math.expm1(-((radius_px / max(each.sigma_px, 0.3)) ** 2) / 2) for each in (level, coarser)
    )
    spot = max(finer - rougher, _EDGE_AMPLITUDE if level.sigma_px < radius_px else 0)
    return max(_threshold(level, coarser, pixels_per_deg, NORMAL), spot * CONE_WEBER_FRACTION / (1 - RAMP))


def _pyramid(plane: Plane, pitch_px: int, levels: list[_Level]) -> list[Plane]:
    """`pitch_px` is that of the plane itself."""
    planes, variance_px2 = [], (pitch_px**2 - 1) / 12
    for level in levels:
        while level.pitch_px > 2 * pitch_px:
            plane = blurred(plane, 1, halved=True)
            pitch_px, variance_px2 = 2 * pitch_px, variance_px2 + pitch_px**2
        blur_px = math.sqrt(max(level.sigma_px**2 - variance_px2, 0)) / pitch_px
        planes.append(plane := blurred(plane, blur_px, halved=level.pitch_px > pitch_px))
        pitch_px, variance_px2 = level.pitch_px, level.sigma_px**2
    return planes


@kernel
def _take_luminance(rgb: Plane, weights: Plane, luminance: Plane) -> None:
    for y in range(len(rgb)):
        for x in range(0, luminance.shape[1], LANES):
            r, g, b = usable_pixels(rgb, y, x)
            store_one(luminance, (y, x), weights[0] * r + weights[1] * g + weights[2] * b + 1e-12)


@kernel
def _take_band(sharp: Plane, rough: Plane, doubled: bool, rows: Plane, out: Plane) -> None:
    """Turn `sharp` into its contrast, and put its greatest amplitude in each block of 2x2 in `out`."""
    width = sharp.shape[1]
    for y in range(len(sharp)):
        row_at_size(rough, y, doubled, rows, 0)
        for x in range(0, width, LANES):
            detail = load_one(sharp, (y, x)) - load(rows, (0, x))
            store_one(sharp, (y, x), detail / load(rows, (0, x)))
            store(rows, (1, x), max(abs(detail), load(rows, (1, x))) if y % 2 else abs(detail))
        rows[1, width] = 0
        for x in range(0, out.shape[1] if y % 2 or y == len(sharp) - 1 else 0, LANES):
            left, right = load_two(rows, (1, 2 * x))
            store_one(out, (y // 2, x), max(left, right))


@kernel
def _judge(amplitude: Plane, seen: Plane, direct: f32, threshold: Plane, veil: Plane) -> None:
    """Turn `amplitude` into the share of the band to keep."""
    for i in range(len(seen)):
        strength = amplitude[i] / (threshold[i] * (direct * seen[i] + veil[i]))
        amplitude[i] = min(max((strength - f32(1 - RAMP)) * f32(0.5 / RAMP), f32(0)), f32(1))


@kernel
def _restore(contrast: Plane, seen: Plane, doubled: bool, kept: Plane, rows: Plane) -> None:
    """Turn `contrast` into what is seen. As a ratio, so that light stays positive whatever goes."""
    for y in range(len(contrast)):
        row_at_size(seen, y, doubled, rows, 0)
        row_at_size(kept, y, True, rows, 1)
        for x in range(0, contrast.shape[1], LANES):
            gain = max(1 + load(rows, (1, x)) * load_one(contrast, (y, x)), 1e-7)
            store_one(contrast, (y, x), load(rows, (0, x)) * gain)


@kernel
def _put_together(
    luminance: Plane, reds: Plane, blues: Plane, doubled: bool, rows: Plane, rgb: Plane
) -> None:
    for y in range(len(luminance)):
        row_at_size(reds, y, doubled, rows, 0)
        row_at_size(blues, y, doubled, rows, 1)
        for x in range(0, luminance.shape[1], LANES):
            light, red, blue = (
                load_one(luminance, (y, x)),
                max(load(rows, (0, x)), 0),
                max(load(rows, (1, x)), 0),
            )
            green = max(1 - _WEIGHTS[0] * red - _WEIGHTS[2] * blue, 0) * (1 / _WEIGHTS[1])
            store_interleaved(rgb, (y, 3 * x), (light * red, light * green, light * blue))


def known_share(loss_db: Floats) -> Plane:
    """How much of each place is its own, and not filled in."""
    return np.interp(loss_db, MISSING_DB, (1, 0)).astype(np.float32)


def _halved(shape: tuple[int, ...]) -> tuple[int, ...]:
    return tuple(-(-side // 2) for side in shape)


class _Bands:
    """The levels of one view, and their thresholds in one set of conditions."""

    def __init__(self, view: View, contrast: ContrastSensitivity | None, conditions: Conditions) -> None:
        pixels_per_deg, loss_db = view.pixels_per_deg, conditions.field_loss_db
        self.levels = _levels(max(view.width, view.height), (contrast or NORMAL).cutoff_cpd / pixels_per_deg)
        coarse = (
            i for i, level in enumerate(self.levels[:-1]) if level.sigma_px > _FILL_DEG * pixels_per_deg
        )
        self.fill_at = next(coarse, len(self.levels) - 2)
        self.known = None if loss_db is None else known_share(loss_db)
        # What a normal eye misses is left in, so that an intact part of the field looks untouched.
        field_factor = (
            0.0 if loss_db is None else conditions.ageing * (10 ** (loss_db / 10) - 10 ** (-loss_db / 5))
        )
        self.thresholds = []
        for index, pair in enumerate(itertools.pairwise(self.levels)):
            measured = _threshold(*pair, pixels_per_deg, contrast) if contrast else 1e-9
            # What is coarser than the filling-in stays as a blur, or is filled in with the rest.
            in_field = _field_threshold(*pair, pixels_per_deg) * field_factor if index <= self.fill_at else 0
            self.thresholds.append((conditions.dimness * np.maximum(measured, in_field)).astype(np.float32))

    def visible_luminance(self, luminance: Plane, conditions: Conditions) -> Plane:
        planes = _pyramid(luminance, 1, self.levels)
        around = self._surroundings(planes)
        doubled = [coarser.pitch_px > level.pitch_px for level, coarser in itertools.pairwise(self.levels)]
        rows = padded(3, luminance.shape[1])
        amplitudes = [np.empty(_halved(plane.shape), np.float32) for plane in planes[:-1]]
        for index, amplitude in enumerate(amplitudes):
            _take_band(planes[index], planes[index + 1], doubled[index], rows, amplitude)

        seen, veil_at = planes[-1], cache(partial(sized, conditions.veil_cd_m2 + np.float32(1e-12)))
        for index in reversed(range(len(amplitudes))):
            # A band is kept across its zero crossings too, so its amplitude is the greatest nearby.
            kept = np.asarray(cv2.dilate(amplitudes[index], _NEIGHBOURS), np.float32)
            so_far, threshold = (sized(part, kept.shape).ravel() for part in (seen, self.thresholds[index]))
            _judge(kept.ravel(), so_far, f32(conditions.direct), threshold, veil_at(kept.shape).ravel())
            _restore(planes[index], seen, doubled[index], kept, rows)
            seen = planes[index]
            if self.known is not None and index == self.fill_at:
                seen += (1 - sized(self.known, seen.shape)) * (1 - sized(kept, seen.shape)) * (around - seen)
        return seen

    def _surroundings(self, planes: list[Plane]) -> Plane:
        """What a blind place is filled in with: from finer logarithms, or one lamp would light all of it."""
        coarse = planes[self.fill_at]
        if self.known is None:
            return coarse
        finer = np.log(planes[max(self.fill_at - 3, 0)])
        logs = np.asarray(cv2.resize(finer, coarse.shape[::-1], interpolation=cv2.INTER_AREA), np.float32)
        return np.exp(filled_in(blurred(logs, 1), sized(self.known, coarse.shape)))

    def visible_tints(self, rgb: Plane, pitch_px: int) -> list[Plane]:
        """Red and blue over luminance, with as much detail as a typical colour edge could be seen with."""
        first = next(
            (i for i, level in enumerate(self.levels) if level.pitch_px >= pitch_px), len(self.levels) - 1
        )
        # Past the filling-in, every colour edge that matters is seen.
        last = min(max(self.fill_at, first) + 1, len(self.levels) - 1)
        parts = (
            np.asarray(part, np.float32) for part in cv2.split(cv2.transform(rgb, _TO_RED_BLUE_AND_LIGHT))
        )
        *colours, lights = (_pyramid(part, pitch_px, self.levels[first : last + 1]) for part in parts)
        tints = [colour[-1] / lights[-1] for colour in colours]
        for index in reversed(range(first, last)):
            light = lights[index - first]
            kept = sized(np.clip(_TYPICAL_COLOUR_CONTRAST / self.thresholds[index] - 0.5, 0, 1), light.shape)
            for which, colour in enumerate(colours):
                tint = sized(tints[which], light.shape)
                tints[which] = tint + kept * (colour[index - first] / light - tint)
            if self.known is not None and index == last - 1:
                # Far from anything seen, grey: one green wall would otherwise tint the whole blind field.
                near = np.minimum(5 * blurred(self.known, _TINT_REACH_DEG), 1)
                known, near = sized(self.known, light.shape), sized(near, light.shape)
                tints = [1 + near * (tint - 1) for tint in cv2.split(filled_in(np.dstack(tints), known))]
        return tints


def visible_part(
    scene: Scene,
    colours_rgb: Plane,
    weights: Floats,
    contrast: ContrastSensitivity | None,
    conditions: Conditions,
) -> Plane:
    """The scene with what cannot be seen taken out. Of a measured loss and a field's, the greater counts.

    Luminance is `weights` times the scene's pixels. Colour comes from `colours_rgb`, which is the size of the
    scene or a quarter of it.
    """
    bands, shape = _Bands(scene.view, contrast, conditions), scene.rgb.shape[:2]
    luminance = np.empty(shape, np.float32)
    _take_luminance(scene.rgb.reshape(shape[0], -1), np.asarray(weights, np.float32), luminance)
    seen = sized(bands.visible_luminance(luminance, conditions), shape)
    reduced = colours_rgb.shape[:2] != shape
    reds, blues = (
        sized(tint, _halved(shape) if reduced else shape)
        for tint in bands.visible_tints(colours_rgb, 4 if reduced else 1)
    )
    rgb = np.empty_like(scene.rgb)
    _put_together(seen, reds, blues, reduced, padded(3, shape[1]), rgb.reshape(len(rgb), -1))
    return rgb
