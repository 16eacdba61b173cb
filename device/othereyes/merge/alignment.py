"""How the camera moved between two exposures.

A turn, nod and roll is fitted to their thumbnails, coarse to fine, by robust Gauss-Newton steps (the inverse
compositional method of Baker and Matthews 2004). The rest of a homography is let in as far as the pictures
insist. That absorbs a rolling shutter, a step forward or a field of view that is a little wrong.

A pose is a 3x3 matrix that takes a direction in one exposure to the same point's direction in the other.
"""

from collections.abc import Sequence
from functools import lru_cache

import cv2
import numpy as np
from numpy import float32 as f32

from othereyes.merge import misfit
from othereyes.merge.binning import Binned, Plane
from othereyes.merge.misfit import ACROSS, DOWN, LIGHT, OTHER, OTHER_TRUST, TRUST, Level
from othereyes.merge.tiles import MOST_CODES
from othereyes.scene.projection import Floats

STILL: Floats = np.eye(3)
_SMALLEST_SIDE = 8
_MOST_STEPS = 8
_MODEL_ERROR = 0.015  # in log light: what interpolation gets wrong even with no noise
_COARSE_ERROR = 0.05
_SIGNIFICANT = 40.0  # the fall in cost that noise alone does not give
_STILL_PX = 0.1
_LEAST_DETAIL = 0.02
_NEIGHBOURS = np.ones((3, 3), np.uint8)
_HALVING = np.array([1, 3, 3, 1], np.float32) / 8

Geometry = tuple[float, float, float]
"""The focal length, width and height of the picture, in pixels of one level."""


def pixel_matrix(pose: Floats, focal_px: float, width: float, height: float) -> Floats:
    """The same pose as a map between pixel indices."""
    x, y = (width - 1) / 2, (height - 1) / 2
    to_pixels = np.array([[focal_px, 0, x], [0, focal_px, y], [0, 0, 1]])
    from_pixels = np.array([[1, 0, -x], [0, 1, -y], [0, 0, focal_px]]) / focal_px
    return to_pixels @ pose @ from_pixels


@lru_cache(maxsize=16)
def _directions(shape: tuple[int, ...], geometry: Geometry) -> Plane:
    """(2, pixels and some more): how far across and down each looks, at a distance of 1."""
    (y, x), (focal_px, width, height) = np.indices(shape).reshape(2, -1), geometry
    directions = np.array([x - (width - 1) / 2, y - (height - 1) / 2], np.float32) / f32(focal_px)
    return np.pad(directions, ((0, 0), (0, misfit.SPARE)))


class _Pair:
    """One size of the two thumbnails. `pictures` is to be filled, up to `ACROSS`, before `find_slopes`."""

    def __init__(self, shape: tuple[int, ...], geometry: Geometry, banded: bool) -> None:
        self.geometry, self.banded = geometry, banded
        (rows, columns), (focal_px, width, height) = shape, geometry
        planes = np.zeros((misfit.PLANES, rows * columns + misfit.SPARE), np.float32)
        self.pictures = planes[:, : rows * columns].reshape(-1, rows, columns)
        centre = (f32((width - 1) / 2), f32((height - 1) / 2))
        self._level = Level(
            planes, _directions(shape, geometry), rows, columns, f32(focal_px), *centre, banded
        )

    def find_slopes(self) -> None:
        for plane, order in ((ACROSS, (1, 0)), (DOWN, (0, 1))):
            cv2.Sobel(self.pictures[LIGHT], -1, *order, dst=self.pictures[plane], ksize=1, scale=0.5)

    def halved(self) -> "_Pair":
        """At the smaller sizes, the outline of what clipped is a feature like any other."""
        rows, columns = (side // 2 for side in self.pictures.shape[1:])
        focal_px, width, height = (length / 2 for length in self.geometry)
        half = _Pair((rows, columns), (focal_px, width, height), self.banded)
        for plane in (LIGHT, OTHER):
            smooth = cv2.sepFilter2D(self.pictures[plane], -1, _HALVING, _HALVING)
            half.pictures[plane] = smooth[1::2, 1::2]
        half.pictures[TRUST] = half.pictures[OTHER_TRUST, 1:-1, 1:-1] = _COARSE_ERROR**-2
        half.find_slopes()
        return half

    def survey(self) -> tuple[int, float]:
        """How many pixels are trusted, and the mean square of their slopes in units of the pair's noise."""
        return misfit.survey(self._level)

    def cost(self, pose: Floats) -> float:
        return misfit.cost(self._level, pose)

    def refine(self, pose: Floats, enough_px: float) -> Floats:
        pose = pose.copy()
        misfit.refine(self._level, pose, _MOST_STEPS, enough_px, *misfit.workspace())
        return pose


def _finest(longer: Binned, shorter: Binned, focal_px: float) -> _Pair:
    """Log light in the range that both share, trusted by the inverse of its variance.

    Blocks that clipped, and the picture's edge, are not to be trusted.
    """
    (height, width, _), block = longer.pixels.shape, longer.block
    banded = max(longer.flicker, shorter.flicker) > _MODEL_ERROR
    pair = _Pair(longer.thumbnail.shape[1:], (focal_px / block, width / block, height / block), banded)
    floor, ceiling = f32(4 * shorter.dark_variance**0.5), f32(longer.ceiling)
    per_light, dark = (
        f32(term / (2 * block) ** 2) for term in (shorter.variance_per_light, shorter.dark_variance)
    )
    for binned, plane, trust_plane in ((longer, LIGHT, TRUST), (shorter, OTHER, OTHER_TRUST)):
        light, clipped = binned.thumbnail
        log_light, trust = pair.pictures[plane], pair.pictures[trust_plane]
        misfit.take_logarithms(light.ravel(), floor, ceiling, trust.ravel())
        cv2.GaussianBlur(trust, (3, 3), 0, dst=log_light)
        cv2.dilate(clipped, _NEIGHBOURS, dst=trust)
        trust[0] = trust[-1] = trust[:, 0] = trust[:, -1] = 1
        misfit.find_trust(log_light.ravel(), per_light, dark, f32(_MODEL_ERROR**2), trust.ravel())
    pair.find_slopes()
    return pair


def align(new: Binned, old: Binned, focal_px: float, guesses: Sequence[Floats]) -> Floats:
    """The pose from `new` to `old`, refined from the best of `guesses`. It is `STILL` unless they differ.

    If they share too little detail to tell, it is the last guess.
    """
    if min(new.thumbnail.shape[1:]) < 2 * _SMALLEST_SIDE or new.pixels.size > MOST_CODES:
        return STILL
    if new.level_s < old.level_s:  # gradients come from the one with less noise
        pose = align(old, new, focal_px, [inverse(guess) for guess in guesses])
        return inverse(pose)

    levels = [finest := _finest(new, old, focal_px)]
    trusted, detail = finest.survey()
    if detail < _LEAST_DETAIL + old.level_s / new.level_s:  # more than noise alone can give
        return guesses[-1]
    still_cost = finest.cost(STILL)
    if still_cost < trusted / 4:  # they match to well within the model's error
        guesses = [STILL]
    else:
        while min(levels[-1].pictures.shape[1:]) >= 2 * _SMALLEST_SIDE:
            levels.append(levels[-1].halved())

    poses = list(guesses)
    for level in levels[:0:-1]:
        poses = [level.refine(pose, 0.05) for pose in poses]
        if level is not levels[-1] and len(poses) > 1:
            poses = [min(poses, key=level.cost)]
    pose = finest.refine(poses[0], 0.02)
    moved_px = np.abs(pose / pose[2, 2] - STILL).max() * focal_px
    return pose if moved_px > _STILL_PX and finest.cost(pose) < still_cost - _SIGNIFICANT else STILL


def inverse(pose: Floats) -> Floats:
    return STILL if pose is STILL else np.linalg.inv(pose)
