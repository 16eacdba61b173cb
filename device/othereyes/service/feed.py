"""Where the frame loop gets its scenes."""

import time
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from othereyes.errors import InputError
from othereyes.scene.files import read_scene
from othereyes.scene.record import Scene


@dataclass(frozen=True)
class Capture:
    scene: Scene
    time_s: float
    """Of its newest exposure, on the `time.monotonic` clock."""
    calibration: str
    """How far its cd/m² can be trusted: "calibrated", "estimated", "virtual" or "file"."""
    notices: tuple[str, ...] = ()


class Feed(Protocol):
    scenes: Mapping[str, str]
    """The titles of the scenes that it can be pointed at, by name. The first is where it starts."""

    def next(self, scene: str | None) -> Capture | None:
        """Wait a moment for the next scene. None means not yet; CameraError says why there is none."""

    def close(self) -> None: ...


class FileFeed:
    """Pictures played in a loop as they are, one per frame."""

    def __init__(self, paths: list[Path], scale: float | None, fov_deg: float | None) -> None:
        self.scenes: Mapping[str, str] = {}
        self._paths, self._scale, self._fov_deg = paths, scale, fov_deg
        self._scene = read_scene(paths[0], scale, fov_deg)
        self._shown = 0

    def next(self, scene: str | None) -> Capture:
        notices: tuple[str, ...] = ()
        if len(self._paths) > 1 and self._shown:
            try:
                self._scene = read_scene(
                    self._paths[self._shown % len(self._paths)], self._scale, self._fov_deg
                )
            except InputError as error:  # one bad frame is no reason to stop a lesson
                notices = (f"A frame was skipped. {error}",)
        self._shown += 1
        return Capture(self._scene, time.monotonic(), "file", notices)

    def close(self) -> None:
        pass
