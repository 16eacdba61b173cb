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

from othereyes.merge import misfit
from othereyes.merge.binning import Binned, Plane
from othereyes.scene.projection import Floats

STILL: Floats = np.eye(3)
_SMALLEST_SIDE = 8
_MOST_STEPS = 8
_MODEL_ERROR = 0.015  # in log light: what interpolation gets wrong even with no noise
_SIGNIFICANT = 40.0  # the fall in cost that noise alone does not give
_STILL_PX = 0.1
_LEAST_DETAIL = 0.02
_ALIASING_PX = 0.1  # by how much a thumbnail can misplace an edge

_UNITS = np.eye(9).reshape(9, 3, 3)
_TURNS = [_UNITS[2] - _UNITS[6], _UNITS[5] - _UNITS[7], _UNITS[3] - _UNITS[1]]
_STRAINS = [_UNITS[2] + _UNITS[6], _UNITS[5] + _UNITS[7], _UNITS[3] + _UNITS[1], _UNITS[0], _UNITS[4]]
_GENERATORS = np.array(_TURNS + _STRAINS)


def pixel_matrix(pose: Floats, focal_px: float, width: float, height: float) -> Floats:
    """The same pose as a map between pixel indices."""
    x, y = (width - 1) / 2, (height - 1) / 2
    to_pixels = np.array([[focal_px, 0, x], [0, focal_px, y], [0, 0, 1]])
    from_pixels = np.array([[1, 0, -x], [0, 1, -y], [0, 0, focal_px]]) / focal_px
    return to_pixels @ pose @ from_pixels


def _pose_of(amounts: Floats) -> Floats:
    generator = (amounts @ _GENERATORS.reshape(8, 9)).reshape(3, 3)
    return STILL + generator + generator @ generator / 2


def _strain(pose: Floats) -> Floats:
    """How far a pose is from a pure rotation, as amounts of `_STRAINS`."""
    square = pose.T @ pose
    s = (square / square[2, 2] - STILL) / 2
    return np.array([s[0, 2], s[1, 2], s[0, 1], s[0, 0], s[1, 1]])


@lru_cache(maxsize=16)
def _flows(shape: tuple[int, ...], focal_px: float, width: float, height: float) -> Plane:
    """(2, 8, pixels): how many pixels each generator moves each pixel, across and down."""
    y, x = np.indices(shape).reshape(2, -1)
    points = np.stack([(x - (width - 1) / 2) / focal_px, (y - (height - 1) / 2) / focal_px, np.ones(x.size)])
    moved = _GENERATORS @ points
    return (focal_px * np.stack([moved[:, i] - points[i] * moved[:, 2] for i in (0, 1)])).astype(np.float32)


class _Level:
    """One size of the pair. Each picture is (h, w, 2): log light, and how far it can be trusted."""

    def __init__(
        self, template: Plane, other: Plane, geometry: tuple[float, float, float], banded: bool
    ) -> None:
        self._banded = banded
        self._template, self._other, self._geometry, self._shape = (
            template,
            other,
            geometry,
            template.shape[:2],
        )
        light = np.ascontiguousarray(template[..., 0])
        self._trust = template[..., 1].ravel()
        across, down = (
            cv2.Sobel(light, -1, *order, ksize=1, scale=0.5).ravel() for order in ((1, 0), (0, 1))
        )
        flows = _flows(self._shape, *geometry)
        self._slopes = np.ones((9, light.size), np.float32)  # the last is for a change in the light itself
        np.add(flows[0] * across, flows[1] * down, out=self._slopes[:8])
        self._edges = np.asarray(_ALIASING_PX**2 * (across**2 + down**2), np.float32)

    def detail(self) -> float:
        """The mean square of the template's slopes, in units of the pair's noise."""
        return float(self._trust @ self._edges) / _ALIASING_PX**2 / max(int(np.count_nonzero(self._trust)), 1)

    def _residuals(self, pose: Floats) -> tuple[Plane, Plane]:
        residuals, weights = np.empty((2, *self._shape), np.float32)
        matrix = pixel_matrix(pose, *self._geometry)
        misfit.compare(
            self._template, self._edges.reshape(self._shape), self._other, matrix, residuals, weights
        )
        # Flicker under a rolling shutter lays bands along the sensor's rows, however it is held.
        for axis in (0, 1) if self._banded else ():
            total = weights.sum(axis, keepdims=True) + 1e-9
            residuals -= (residuals * weights).sum(axis, keepdims=True) / total
        misfit.centre(residuals.ravel(), weights.ravel())
        return residuals.ravel(), weights.ravel()

    def cost(self, pose: Floats) -> float:
        """Robust χ², scaled as if all of the picture overlapped."""
        residuals, weights = self._residuals(pose)
        overlap = np.count_nonzero(weights)
        if overlap < 16:
            return np.inf
        return 4 * float(np.log1p(weights * residuals**2 / 4).sum()) * np.count_nonzero(self._trust) / overlap

    def refine(self, pose: Floats, enough_px: float) -> Floats:
        equations, spare = np.empty((9, 10)), np.empty_like(self._edges)
        normal, gradient = equations[:, :9], equations[:, 9]
        for _ in range(_MOST_STEPS):
            misfit.normal_equations(self._slopes, *self._residuals(pose), spare, equations)
            allowed_strain = 0.001 + 0.02 * float(np.abs(pose - STILL).max())
            stiffness = np.array([100, 100, 100, *[allowed_strain**-2] * 5, 1])
            gradient[3:8] += stiffness[3:8] * _strain(pose)
            amounts = np.linalg.solve(normal + np.diag(stiffness), gradient)[:8].clip(-0.2, 0.2)
            pose = pose @ _pose_of(-amounts)
            if np.abs(amounts).max() * self._geometry[0] < enough_px:
                break
        return pose


def _comparable(binned: Binned, floor: float, ceiling: float) -> Plane:
    """Log light between two limits. Blocks that clipped, and the picture's edge, are not to be trusted."""
    light, clipped = binned.thumbnail
    log_light = cv2.GaussianBlur(np.log(np.clip(light, 0, float(ceiling)) + np.float32(floor)), (3, 3), 0)
    trust = (cv2.dilate(clipped, np.ones((3, 3), np.uint8)) == 0).astype(np.float32)
    trust[[0, -1]] = trust[:, [0, -1]] = 0
    return np.asarray(cv2.merge([log_light, trust]), np.float32)


def _halved(picture: Plane) -> Plane:
    height, width, _ = picture.shape
    even = cv2.GaussianBlur(picture[: height // 2 * 2, : width // 2 * 2], (3, 3), 0)
    return np.asarray(cv2.resize(even, (width // 2, height // 2), interpolation=cv2.INTER_AREA), np.float32)


def _pair(longer: Binned, shorter: Binned) -> tuple[Plane, Plane]:
    """Both thumbnails in the range that they share, trusted by the inverse of their variance."""
    floor = 4 * np.sqrt(shorter.dark_variance)
    template, other = (_comparable(binned, floor, longer.ceiling) for binned in (longer, shorter))
    for picture in (template, other):
        light = np.exp(picture[..., 0])
        variance = (shorter.variance_per_light * light + shorter.dark_variance) / (
            2 * shorter.block * light
        ) ** 2
        picture[..., 1] /= variance + _MODEL_ERROR**2
    return template, other


def align(new: Binned, old: Binned, focal_px: float, guesses: Sequence[Floats]) -> Floats:
    """The pose from `new` to `old`, refined from the best of `guesses`. It is `STILL` unless they differ.

    If they share too little detail to tell, it is the last guess.
    """
    if min(new.thumbnail.shape[1:]) < 2 * _SMALLEST_SIDE:
        return STILL
    if new.level_s < old.level_s:  # gradients come from the one with less noise
        pose = align(old, new, focal_px, [np.linalg.inv(guess) for guess in guesses])
        return pose if pose is STILL else np.linalg.inv(pose)

    template, other = _pair(new, old)
    height, width, _ = new.pixels.shape
    geometry = np.array([focal_px, width, height]) / new.block
    banded = max(new.flicker, old.flicker) > _MODEL_ERROR
    finest = _Level(template, other, tuple(geometry), banded)
    if finest.detail() < _LEAST_DETAIL + old.level_s / new.level_s:  # more than noise alone can give
        return guesses[-1]
    still_cost = finest.cost(STILL)
    if still_cost < np.count_nonzero(template[..., 1]) / 4:  # they match to well within the model's error
        guesses, coarse = [STILL], []
    else:
        coarse = _coarser(template, other, geometry, banded)

    poses = list(guesses)
    for level in coarse:
        poses = [level.refine(pose, 0.05) for pose in poses]
        if level is not coarse[0]:
            poses = [min(poses, key=level.cost)] if len(poses) > 1 else poses
    pose = finest.refine(poses[0], 0.02)
    moved_px = np.abs(pose / pose[2, 2] - STILL).max() * focal_px
    return pose if moved_px > _STILL_PX and finest.cost(pose) < still_cost - _SIGNIFICANT else STILL


def _coarser(template: Plane, other: Plane, geometry: Floats, banded: bool) -> list[_Level]:
    """The smaller sizes, smallest first. At these the outline of what clipped is a feature like any other."""
    template, other = template.copy(), other.copy()
    template[..., 1] = other[..., 1] = 0.05**-2
    levels = []
    while min(template.shape[:2]) >= 2 * _SMALLEST_SIDE:
        template, other, geometry = _halved(template), _halved(other), geometry / 2
        framed = other.copy()
        framed[[0, -1], :, 1] = framed[:, [0, -1], 1] = 0
        levels.append(_Level(template, framed, tuple(geometry), banded))
    return levels[::-1]
