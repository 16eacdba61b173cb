"""Flat sketches at the right light levels, until the rendered scenes replace them."""

from collections.abc import Callable

import cv2
import numpy as np

from othereyes.scene.record import Scene


def _hall(mean_cd_m2: float, door: float) -> Scene:
    rgb = np.full((648, 1152, 3), (1.0, 0.9, 0.7), np.float32)
    rgb[460:] = (0.7, 0.35, 0.2)
    for step in range(10):
        rgb[480 - 36 * step : 500 - 36 * step, 60:360] = 0.15 + 0.05 * step
    rgb[110:460, 560:820] = (0.8 * door, door, 1.1 * door)
    rgb[200:260, 880:1040] = (0.05, 0.4, 0.15)
    letters = np.zeros((648, 1152), np.uint8)
    cv2.putText(letters, "EXIT", (895, 248), cv2.FONT_HERSHEY_SIMPLEX, 1.7, (255,), 4)
    rgb[letters > 127] = 1.5
    return Scene(rgb * (mean_cd_m2 / Scene(rgb).luminance.mean()))


def player(name: str) -> Callable[[float], Scene]:
    bright, dark = {
        "tunnel": ((5000, 2), (5, 30)),
        "night-street": ((1, 30), (0.5, 30)),
    }.get(name, ((280, 30), (0.2, 0.3)))
    first, second = _hall(*bright), _hall(*dark)
    first_s = {"doorway-open": 24, "doorway-shut": 0}.get(name, 8)
    return lambda time_s: first if time_s % 24 < first_s else second
