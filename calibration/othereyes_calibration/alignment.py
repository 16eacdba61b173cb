"""How a hand-held camera moved between the shots of a stack.

Neighbours are made to look alike by their ranks, which no response curve changes. Corners are followed from
one to the other (Lucas and Kanade 1981), and RANSAC finds the motion of the majority, whoever walks by.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from othereyes.camera.exposure import FULL_SCALE
from othereyes_calibration.stack import Floats, Image, Pixels, Shot, Stack, brightest

_STILL_PX = 0.25  # of a preview; less is as likely to be bloom as motion
_LEAST_CORNERS = 12
_WINDOW = (21, 21)


@dataclass(frozen=True, eq=False)
class Motion:
    poses: tuple[Floats, ...]
    """For each shot, from the reference's preview pixels to its own."""
    shifts_px: tuple[float, ...]
    """How far each moved, in preview pixels."""
    lost: tuple[str, ...]
    """Shots that have enough detail to follow, and yet could not be followed."""


def best_exposed(stack: Stack) -> int:
    """The shot with the most pixels well inside the range. Where things moved, the merge shows this one."""
    black = stack.profile.black or 0
    height, width, _ = stack.shots[0].preview[::4, ::4].shape
    central = np.outer(np.hanning(height + 2)[1:-1], np.hanning(width + 2)[1:-1])

    def merit(shot: Shot) -> float:
        share = (brightest(shot.preview[::4, ::4]) - black) / (stack.profile.clip - black)
        lightness = np.sqrt(np.abs(share)) if stack.raw else share
        return float(np.nansum(central * np.clip(np.minimum(lightness / 0.3, (1 - lightness) / 0.1), 0, 1)))

    return int(np.argmax([merit(shot) for shot in stack.shots]))


def find_motion(stack: Stack, reference: int) -> Motion:
    poses, lost = [np.eye(3)] * len(stack.shots), []
    for outwards in (range(reference, len(poses)), range(reference, -1, -1)):
        for near, far in pairwise(outwards):
            step = _step(stack.shots[near].preview, stack.shots[far].preview, stack)
            poses[far] = poses[near] if step is None else step @ poses[near]
            lost += [stack.shots[far].name] if step is None else []
    height, width, _ = stack.shots[0].preview.shape
    points = np.array([[(x * width, y * height) for x in (0.2, 0.8) for y in (0.2, 0.8)]])
    shifts_px = [
        np.linalg.norm(cv2.perspectiveTransform(points, pose) - points, axis=2).max() for pose in poses
    ]
    return Motion(tuple(poses), tuple(map(float, shifts_px)), tuple(lost))


def aligned(stack: Stack, motion: Motion) -> Stack:
    shots = []
    for shot, pose, shift_px in zip(stack.shots, motion.poses, motion.shifts_px, strict=True):
        if shift_px > 1e-6:
            x, y = np.divide(stack.size, shot.preview.shape[1::-1])
            to_full = np.array([[x, 0, (x - 1) / 2], [0, y, (y - 1) / 2], [0, 0, 1]])
            load = partial(_load_warped, shot, to_full @ pose @ np.linalg.inv(to_full), stack.profile.clip)
            preview = _warp(shot.preview, pose)
            preview[_warp(np.ones(preview.shape[:2], np.uint8), pose, cv2.INTER_NEAREST) == 0] = np.nan
            shot = replace(shot, preview=preview, load=load)
        shots.append(shot)
    return replace(stack, shots=tuple(shots))


def _warp(image: NDArray[Any], pose: Floats, kind: int = cv2.INTER_LINEAR) -> NDArray[Any]:
    border = cv2.BORDER_CONSTANT if kind == cv2.INTER_NEAREST else cv2.BORDER_REPLICATE
    size = image.shape[1], image.shape[0]
    return cv2.warpPerspective(image, pose, size, flags=kind | cv2.WARP_INVERSE_MAP, borderMode=border)


def _load_warped(shot: Shot, pose: Floats, clip: float) -> Pixels:
    pixels = shot.load()
    top = np.iinfo(pixels.codes.dtype).max
    codes = _warp(pixels.codes, pose)
    # Blending would pass off the rim of a clipped lamp as a true value.
    clipped = (brightest(pixels.codes) >= clip * top / FULL_SCALE).astype(np.uint8) * np.uint8(255)
    rim = np.nonzero((_warp(clipped, pose) > 16) & (brightest(codes) < clip * top / FULL_SCALE))
    codes[(*rim, codes[rim].argmax(axis=1))] = top
    valid = np.ones(codes.shape[:2], np.uint8)
    if pixels.valid is not None:
        valid = np.asarray(cv2.erode(pixels.valid.view(np.uint8), np.ones((3, 3), np.uint8)))
    return Pixels(codes, _warp(valid, pose, cv2.INTER_NEAREST).view(bool))


def _alike(previews: Sequence[Image], stack: Stack) -> list[NDArray[np.uint8]] | None:
    """Both pictures in the tones of the darker, and cut to the range that both hold."""
    greens = [cv2.GaussianBlur(np.ascontiguousarray(image[..., 1]), (0, 0), 0.8) for image in previews]
    both = np.isfinite(greens[0] + greens[1])
    if both.sum() < 1000:
        return None
    ranked = [np.sort(green[both][:: 1 + both.size // 200_000]) for green in greens]
    darker, lighter = sorted(ranked, key=lambda codes: float(codes.mean()))
    clear_of_noise = darker[len(darker) // 100] + FULL_SCALE * (0.001 if stack.raw else 0.008)
    first, last = (
        np.searchsorted(darker, clear_of_noise),
        np.searchsorted(lighter, 0.96 * stack.profile.clip) - 1,
    )
    if last - first < 50:
        return None
    ranks = np.linspace(first, last, 256).astype(int)
    tones = np.log(darker[ranks] - darker[0] + FULL_SCALE * (0.002 if stack.raw else 0.02))
    tones = (tones - tones[0]) * 255 / max(tones[-1] - tones[0], 0.7)
    return [
        np.where(both, np.interp(np.nan_to_num(green), codes[ranks], tones), 0).astype(np.uint8)
        for green, codes in zip(greens, ranked, strict=True)
    ]


def _step(near: Image, far: Image, stack: Stack) -> Floats | None:
    """From one preview's pixels to the other's. With too little to go by, the camera is taken as still."""
    pictures = _alike((near, far), stack) if min(near.shape[:2]) >= 48 else None
    if pictures is None:
        return np.eye(3)
    usable = cv2.erode(np.isfinite(near[..., 1] + far[..., 1]).view(np.uint8), np.ones((31, 31), np.uint8))
    corners = cv2.goodFeaturesToTrack(pictures[0], 600, 0.02, max(near.shape) / 100, mask=usable, blockSize=5)
    if corners is None or len(corners) < _LEAST_CORNERS:
        return np.eye(3)
    start, end = _followed(pictures, corners, np.zeros(2))
    if len(start) < len(corners) / 2:  # perhaps a jump too large for the pyramid
        jump = cv2.phaseCorrelate(*(picture.astype(np.float32) for picture in pictures))[0]
        start, end = max((start, end), _followed(pictures, corners, np.array(jump)), key=lambda p: len(p[0]))
    pose = _majority(start, end, near.shape[0] * near.shape[1]) if len(start) >= _LEAST_CORNERS else None
    if pose is None and len(corners) < 100:
        return np.eye(3)
    return pose


def _followed(
    pictures: list[NDArray[np.uint8]], corners: NDArray[Any], jump: Floats
) -> tuple[Floats, Floats]:
    """The corners that lead back to where they started, in each picture."""

    def follow(source: int, points: NDArray[Any], shift: Floats) -> tuple[NDArray[Any], ...]:
        guess = (points + shift).astype(np.float32)
        flags = cv2.OPTFLOW_USE_INITIAL_FLOW
        return cv2.calcOpticalFlowPyrLK(
            pictures[source], pictures[1 - source], points, guess, winSize=_WINDOW, maxLevel=4, flags=flags
        )

    there, found, _ = follow(0, corners, jump)
    back, returned, _ = follow(1, there, -jump)
    good = (found & returned).ravel().astype(bool) & (np.linalg.norm(back - corners, axis=-1).ravel() < 0.5)
    return corners[good].reshape(-1, 2).astype(float), there[good].reshape(-1, 2).astype(float)


def _majority(start: Floats, end: Floats, area_px: int) -> Floats | None:
    """The simplest motion that the corners support. A few in a cluster cannot tell a turn from a shift."""
    similarity, agree = cv2.estimateAffinePartial2D(start, end, ransacReprojThreshold=1.5)
    if similarity is None or agree.sum() < max(_LEAST_CORNERS, len(start) / 4):
        return None
    agree = agree.ravel().astype(bool)
    moves = (end - start)[agree]
    scatter_px = np.median(
        np.linalg.norm(start[agree] @ similarity[:, :2].T + similarity[:, 2] - end[agree], axis=1)
    )
    if np.median(np.linalg.norm(moves, axis=1)) < _STILL_PX + scatter_px:
        return np.eye(3)
    spread = cv2.contourArea(cv2.convexHull(start[agree].astype(np.float32))) / area_px
    if spread > 0.25 and agree.sum() >= 50:
        homography = cv2.findHomography(start, end, cv2.RANSAC, 1.0)[0]
        if homography is not None:
            return np.asarray(homography, float)
    if spread < 0.03:
        similarity = np.column_stack([np.eye(2), np.median(moves, axis=0)])
    return np.vstack([similarity, [0, 0, 1]])
