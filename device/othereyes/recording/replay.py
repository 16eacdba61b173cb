"""What an eye must be told, frame by frame, to live through a recording again."""

from collections.abc import Callable, Generator
from dataclasses import dataclass

from othereyes.recording.reader import Recording
from othereyes.recording.records import LONGEST_STEP_S, Frame
from othereyes.scene.record import Scene
from othereyes.vision.adaptation import LightHistory
from othereyes.vision.glance import Glance
from othereyes.vision.pooling import BRIGHTEST_CD_M2
from othereyes.vision.simulator import Simulator

_LONGEST_GAP_S = 0.25  # over which one frame can stand in for the light of those that are missing


@dataclass(frozen=True)
class Step:
    frame: Frame
    scene: Scene
    time_s: float
    """Since the first step. It never goes back, and leaves out what a pause has over 10 s."""
    dt_s: float
    """How long the eye looks at the scene, before any speed-up."""
    start: LightHistory | float | None
    """What the eye starts from: a history, full adaptation to a luminance, or None to go on as it is."""
    after_gap: bool
    """Whether `start` only makes up for missing frames, which an eye with a past of its own has no use for."""
    share: float
    """Of the file, so far."""

    def prepare(self, eye: Simulator) -> None:
        if isinstance(self.start, LightHistory):
            eye.history = self.start
        elif self.start is not None:
            eye.adapt_to(self.start)


def steps(recording: Recording, wanted: Callable[[float], bool] = lambda _: True) -> Generator[Step]:
    """The frames whose time is `wanted`, which is asked just before each would be decoded."""
    if recording.scale != 1:
        recording.note(
            "With --scale, the light before the recording is unknown: the eye starts adapted to the first frame."
        )
    stamp_s: float | None = None
    time_s, shown_s, restart, first = 0.0, 0.0, True, True
    for entry in recording:
        frame = entry.frame
        if stamp_s is not None:
            if frame.time_s < stamp_s:
                recording.note(f"Time goes backwards in {recording.path.name}. It is taken to stand still.")
            time_s += min(max(frame.time_s - stamp_s, 0), LONGEST_STEP_S)
        stamp_s, restart = frame.time_s, restart or frame.restart
        if not (first or wanted(time_s)) or not (scene := entry.scene()):
            continue
        if first:
            time_s = 0.0
        dt_s, own_s = min(time_s - shown_s, LONGEST_STEP_S), min(frame.step_s, LONGEST_STEP_S)
        after_gap = not restart and dt_s - own_s > _LONGEST_GAP_S and recording.scale == 1
        start = _start(frame, scene, recording.scale) if restart or after_gap else None
        yield Step(frame, scene, time_s, dt_s if start is None else own_s, start, after_gap, entry.share)
        shown_s, restart, first = time_s, False, False


def _start(frame: Frame, scene: Scene, scale: float) -> LightHistory | float:
    if frame.adapted_to_cd_m2 is not None:
        return min(frame.adapted_to_cd_m2, BRIGHTEST_CD_M2)
    if frame.history and scale == 1:
        return frame.history.restored()
    return LightHistory.adapted_to(Glance.at(scene).mean_cd_m2)
