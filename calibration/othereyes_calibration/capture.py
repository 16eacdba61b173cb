"""A stack from the attached camera: every exposure that it can make, a stop apart, each averaged a few times."""

import math
import time
from dataclasses import replace
from functools import partial

import numpy as np

from othereyes.camera.exposure import Exposure
from othereyes.camera.interface import MOST_STEPS, Bracket, Camera, Limits, Step
from othereyes.errors import CameraError
from othereyes_calibration.stack import Pixels, Shot, Stack, Track, by_level, cells, untracked

_REPEATS = 4
_NEAR = 1.4  # a sensor rounds to whole lines, so it grants a step only roughly
_STALL_S, _PATIENCE_S = 5.0, 30.0


def ladder(limits: Limits, with_gain: bool) -> list[Step]:
    """Gain reaches into the dark as the live camera does, but is not exact enough to measure linearity."""
    longest_s = limits.frame_s - limits.margin_s
    count = max(math.floor(math.log2(longest_s / limits.shortest_s)) + 1, 2)
    steps = [
        Step(float(time_s), limits.least_gain) for time_s in np.geomspace(limits.shortest_s, longest_s, count)
    ]
    if with_gain and limits.most_gain >= 4 * limits.least_gain:
        steps += [
            Step(longest_s, float(gain)) for gain in np.geomspace(limits.least_gain, limits.most_gain, 3)[1:]
        ]
    return steps


def capture_stack(camera: Camera, with_gain: bool = True, track: Track = untracked) -> Stack:
    steps, shots = ladder(camera.limits, with_gain), []
    for start in track(range(0, len(steps), MOST_STEPS), "Photographing"):
        for repeats in _exposures(camera, steps[start : start + MOST_STEPS]):
            shots.append(_shot(repeats, camera.profile.clip))
    height, width = (side // 2 for side in repeats[0].raw.shape)
    black = repeats[0].black if camera.profile.black is None else camera.profile.black
    return Stack(by_level(shots), (width, height), True, replace(camera.profile, black=black))


def _exposures(camera: Camera, steps: list[Step]) -> list[list[Exposure]]:
    """Settings land late, so frames are told apart by what they report, never by their order."""
    camera.run(Bracket(tuple(steps), camera.limits.frame_s))
    taken: list[list[Exposure]] = [[] for _ in steps]
    deadline_s = time.monotonic() + _PATIENCE_S
    while missing := [step for step, repeats in zip(steps, taken, strict=True) if len(repeats) < _REPEATS]:
        if time.monotonic() > deadline_s:
            raise CameraError(
                f"The camera did not deliver an exposure of {1000 * missing[0].exposure_s:.3g} ms at gain "
                f"{missing[0].gain:.3g} within {_PATIENCE_S:g} s. Stop other programs that use it."
            )
        for exposure in camera.capture(_STALL_S):
            misses = [abs(math.log(exposure.level_s / step.level_s)) for step in steps]
            repeats = taken[misses.index(min(misses))]
            if min(misses) < math.log(_NEAR) and len(repeats) < _REPEATS:
                repeats.append(exposure)
    return taken


def _shot(repeats: list[Exposure], clip: float) -> Shot:
    first = repeats[0]
    mean, highest = np.zeros(first.raw.shape, np.float32), first.raw
    for exposure in repeats:
        mean += exposure.raw / np.float32(len(repeats))
        highest = np.maximum(highest, exposure.raw)
    codes = cells(np.where(highest >= clip, highest, mean), first.pattern)
    level_s = float(np.mean([exposure.level_s for exposure in repeats]))
    name = f"the exposure of {1000 * first.exposure_s:.3g} ms at gain {first.gain:.3g}"
    return Shot(name, level_s, first.gain, Pixels(codes).preview(codes.shape[1::-1]), partial(Pixels, codes))
