"""The stair hall. The doors are rendered at each step of their swing, and the room at a few of them."""

from collections.abc import Callable

import cv2
import numpy as np

from othereyes.scene.builtin import pictures
from othereyes.scene.record import Scene

LOOP_S, OPEN_S, SWING_S = 24.0, 7.0, 1.0


def held(state: str) -> Callable[[float], Scene]:
    """The hall with its doors "open" or "shut" for good."""
    scene = Scene(pictures.read("doorway")[state].pixels(), pictures.FOV_DEG)
    return lambda time_s: scene


class Doorway:
    def __init__(self) -> None:
        stored = sorted(pictures.read("doorway").values(), key=lambda picture: picture.facts["gap"])
        self._gaps = [picture.facts["gap"] for picture in stored]
        self._doors = {step: picture for step, picture in enumerate(stored) if "corner" in picture.facts}
        self._rooms = {
            step: picture.pixels() for step, picture in enumerate(stored) if step not in self._doors
        }
        self._latest = (0, self._compose(0))

    def __call__(self, time_s: float) -> Scene:
        time_s %= LOOP_S
        swing = float(np.interp(time_s, (OPEN_S, OPEN_S + SWING_S, LOOP_S - SWING_S, LOOP_S), (1, 0, 0, 1)))
        step, latest = round(swing * (len(self._gaps) - 1)), self._latest
        if step != latest[0]:
            latest = self._latest = (step, self._compose(step))
        return latest[1]

    def _compose(self, step: int) -> Scene:
        if step in self._rooms:
            return Scene(self._rooms[step], pictures.FOV_DEG)
        before = max(key for key in self._rooms if key < step)
        after = min(key for key in self._rooms if key > step)
        # The daylight in the room grows with the gap between the doors.
        share = (self._gaps[step] - self._gaps[before]) / (self._gaps[after] - self._gaps[before])
        rgb = cv2.addWeighted(self._rooms[before], 1 - share, self._rooms[after], share, 0)
        doors = self._doors[step].pixels()
        left, top = self._doors[step].facts["corner"]
        rgb[top : top + doors.shape[0], left : left + doors.shape[1]] = doors
        return Scene(np.asarray(rgb, np.float32), pictures.FOV_DEG)
