"""Scenes and measures that several groups share."""

import math

import numpy as np

from othereyes.scene.projection import Floats
from othereyes.scene.record import Scene
from othereyes.vision.observer import Observer
from othereyes.vision.simulator import Simulator

AGEING_OPERATORS = ("irawan", "measured")


def grey(luminance_cd_m2: Floats, fov_deg: float) -> Scene:
    return Scene(np.repeat(luminance_cd_m2[..., None], 3, axis=2).astype(np.float32), fov_deg)


def uniform(luminance_cd_m2: float) -> Scene:
    return grey(np.full((1, 1), luminance_cd_m2), 30)


def fov_deg(width_px: int, pixels_per_deg: float) -> float:
    """Of a perspective view that has this resolution at its centre."""
    return 2 * math.degrees(math.atan(math.radians(width_px / pixels_per_deg / 2)))


def adapted_eye(
    level_cd_m2: float, operator: str = "measured", age: float = 20, **options: object
) -> Simulator:
    eye = Simulator(Observer(age), operator, options=options)
    eye.adapt_to(level_cd_m2)
    return eye


def adapted_threshold_cd_m2(level_cd_m2: float, operator: str = "measured", age: float = 20) -> float:
    eye = Simulator(operator=operator) if operator == "ward" else adapted_eye(level_cd_m2, operator, age)
    return eye.threshold(level_cd_m2)


def thresholds_in_the_dark_cd_m2(eye: Simulator, minutes: Floats) -> Floats:
    """At each of these times after the light goes out."""
    dark, thresholds_cd_m2 = uniform(0), []
    for step_min in np.diff(minutes, prepend=0):
        eye.step(dark, 60 * step_min)
        thresholds_cd_m2.append(eye.threshold(0))
    return np.array(thresholds_cd_m2)
