"""Where each shot shows something that the others do not.

A code confines a pixel's light to an interval, which is open above if it is clipped. Going outwards from the
reference, a shot is kept wherever its interval meets what the shots kept so far allow.
"""

import cv2
import numpy as np
from numpy.typing import NDArray

from othereyes.camera.exposure import FULL_SCALE
from othereyes.camera.profile import CameraProfile
from othereyes_calibration.stack import Image, Mask, Shot, Stack, brightest

_SLACK = {True: 1.07, False: 1.15}  # raw or not: the factor by which a still pixel may be off
_CODE_SLACK = {True: 0.002 * FULL_SCALE, False: 0.016 * FULL_SCALE}
_CERTAIN = 1.25  # a patch is a ghost only if part of it is off by this much more
_VAGUE = 4.0  # an interval wider than this is too poor to stand in for a shot


def keep_masks(stack: Stack, profile: CameraProfile, reference: int) -> list[NDArray[np.uint8] | None]:
    """For each shot, 255 where it may be used and 0 where not, at preview size. None keeps all."""
    linear = profile.linear_counts(profile.black or 0).astype(np.float32)
    reach = max(round(max(stack.shots[0].preview.shape) / 200), 2)
    low, high = _interval(stack.shots[reference], profile, linear, stack.raw)
    masks: list[NDArray[np.uint8] | None] = [None] * len(stack.shots)
    for index in sorted(range(len(masks)), key=lambda index: (abs(index - reference), -index))[1:]:
        own_low, own_high = _interval(stack.shots[index], profile, linear, stack.raw)
        miss = brightest(np.maximum(own_low / high, low / own_high))
        ghost = _patches(miss > 1, miss > _CERTAIN)
        keep = np.ones(miss.shape, bool)
        if ghost.any():
            # A margin hides the ghost's faint edge, but must not cost a lamp or a shadow its only good shot.
            known = brightest(high) < _VAGUE * brightest(low)
            margin = cv2.dilate(ghost.view(np.uint8), _disc(reach)).view(bool)
            keep = ~(ghost | (margin & (known | (miss > 1))))
            soft = cv2.GaussianBlur(keep.astype(np.float32), (0, 0), reach / 2) ** 4
            masks[index] = np.rint(255 * keep * np.where(known, soft, 1)).astype(np.uint8)
        agrees = (keep & (miss <= 1))[..., None]
        np.maximum(low, own_low, out=low, where=agrees)
        np.minimum(high, own_high, out=high, where=agrees)
    return masks


def moved_share(masks: list[NDArray[np.uint8] | None]) -> float:
    """The share of the picture where some shot is left out."""
    dropped = [mask == 0 for mask in masks if mask is not None]
    return float(np.any(dropped, axis=0).mean()) if dropped else 0.0


def _interval(shot: Shot, profile: CameraProfile, linear: Image, raw: bool) -> tuple[Image, Image]:
    """Taken over each pixel's neighbours too, because edges never line up exactly."""
    valid = np.isfinite(shot.preview)
    near = np.ones((3, 3), np.uint8)
    slack = _CODE_SLACK[raw] * (np.sqrt(shot.gain) if raw else 1)
    codes = np.arange(FULL_SCALE + 1)
    least = linear[:, np.clip(np.minimum(codes, profile.clip) - slack, 0, FULL_SCALE).astype(int)]
    most = linear[:, np.clip(codes + slack, 0, FULL_SCALE).astype(int)]
    tiny = np.float32(max(linear[:, int((profile.black or 0) + slack)].max(), 1))
    least = np.maximum(least, 0) / np.float32(shot.level_s * _SLACK[raw])
    most = np.maximum(most, tiny) * np.float32(_SLACK[raw] / shot.level_s)
    most[:, codes + slack >= 0.95 * profile.clip] = np.inf
    lowest = cv2.erode(np.where(valid, shot.preview, 0).astype(np.uint16), near)
    highest = cv2.dilate(np.where(valid, shot.preview, FULL_SCALE).astype(np.uint16), near)
    low, high = (
        np.stack([table[channel][picture[..., channel]] for channel in range(3)], axis=-1)
        for table, picture in ((least, lowest), (most, highest))
    )
    if not raw:
        # A camera's colour processing mixes the channels, so a weak one is only as sure as the strongest.
        doubt = 0.06 * brightest(low)[..., None]
        low, high = np.maximum(low - doubt, 0), high + doubt
        high[np.isinf(brightest(high))] = np.inf
    return low, high


def _patches(likely: Mask, certain: Mask) -> Mask:
    """The connected patches of `likely` that hold more than a speck of `certain`."""
    seeds = cv2.erode(certain.view(np.uint8), np.ones((2, 2), np.uint8)).view(bool)
    count, labels = cv2.connectedComponents(
        cv2.morphologyEx(likely.view(np.uint8), cv2.MORPH_CLOSE, _disc(2))
    )
    chosen = np.zeros(count, bool)
    chosen[labels[seeds]] = True
    chosen[0] = False
    return chosen[labels]


def _disc(radius: int) -> NDArray[np.uint8]:
    return np.asarray(cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (2 * radius + 1,) * 2), np.uint8)
