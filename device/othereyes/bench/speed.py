"""What `othereyes bench` times."""

import itertools
import math
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from othereyes.bench import peers
from othereyes.bench.timing import median_times_s, one_core
from othereyes.camera.exposure import Exposure
from othereyes.camera.interface import FRAME_S, Step
from othereyes.camera.profile import CameraProfile
from othereyes.camera.sensor import VirtualSensor
from othereyes.merge.merger import Merger
from othereyes.scene.projection import View
from othereyes.scene.record import Scene
from othereyes.scene.reprojection import reproject, rotation
from othereyes.service.layers import VISIBILITY_PIXELS
from othereyes.stream.layers import encode
from othereyes.vision.observer import YOUNG, Observer
from othereyes.vision.operators import DEFAULT_OPERATOR, OPERATORS
from othereyes.vision.presets import PRESETS
from othereyes.vision.simulator import Simulator

VIEW = View.of(1280, 720, 66.0)
LIVE_VIEW = View.of(1152, 648, 66.0)
DUSK_CD_M2 = 1.0
DAYLIT_CD_M2 = 80.0

COPY = "a copy of one frame"
STEP = "Simulator.step at dusk, age 70"
PIPELINE = "raw to picture, camera still"
TURNING_PIPELINE = "raw to picture, camera turning"
PCOND = "pcond -h, with its files"
OPENCV = "MergeDebevec and TonemapReinhard"
PATTANAIK = "pfstmo_pattanaik00, with its files"

_PROFILE = CameraProfile(15400)
_BRACKET_S = (0.03, 0.002, 0.000125)
_SWEEP_FRAMES, _SWEEP_DEG = 18, 4.0  # to and fro, at up to 46°/s


@dataclass(frozen=True)
class Comparison:
    ours: str
    peer: str
    target: float
    """How many times as fast as the peer."""


_CONDITIONS = [name for name, preset in PRESETS.items() if not preset.observer.is_healthy]


def _live(operator: str) -> str:
    return f"{operator} at {LIVE_VIEW.width}x{LIVE_VIEW.height}"


COMPARISONS = (
    Comparison(STEP, PCOND, 15),
    Comparison(PIPELINE, OPENCV, 3),
    Comparison(TURNING_PIPELINE, OPENCV, 3),
    Comparison(_live("artusi"), PATTANAIK, 5),
    *(
        Comparison(_live(name), _live(DEFAULT_OPERATOR), 1 / 4)
        for name in OPERATORS
        if name != DEFAULT_OPERATOR
    ),
    *(Comparison(_live(name), _live(DEFAULT_OPERATOR), 1 / 3) for name in _CONDITIONS),
)


def _backdrop(scene: Scene, log_mean_cd_m2: float) -> Scene:
    """The scene at this level. An ordinary picture is taken to be wide enough to look around in."""
    luminance = reproject(scene, VIEW, rotation()).luminance
    rgb = scene.rgb * np.float32(log_mean_cd_m2 / np.exp(np.log(luminance[luminance > 0]).mean()))
    if scene.projection == "perspective":
        return Scene(rgb, 80, vertical_fov_deg=50)
    return Scene(rgb, scene.fov_deg, projection=scene.projection, vertical_fov_deg=scene.vertical_fov_deg)


def _sweep(backdrop: Scene, reach_deg: float) -> list[Exposure]:
    sensor, exposures = VirtualSensor(_PROFILE), []
    for index in range(_SWEEP_FRAMES):
        turn_deg = reach_deg * math.sin(2 * math.pi * index / _SWEEP_FRAMES)
        rgb = reproject(backdrop, VIEW, rotation(turn_deg)).rgb
        exposures.append(sensor.expose(rgb, Step(_BRACKET_S[index % 3], 1.0), index * FRAME_S))
    return exposures


def _merging(exposures: list[Exposure]) -> Callable[[], Scene]:
    merger, endless = Merger(_PROFILE), itertools.cycle(exposures)
    return lambda: merger.add(next(endless))


def _seeing(exposures: list[Exposure]) -> Callable[[], object]:
    merged, eye = _merging(exposures), Simulator(Observer(70))
    return lambda: eye.step(merged(), FRAME_S)


def measure(scene: Scene, rounds: int) -> dict[str, float]:
    """Seconds for each job on one core, at 1280x720 unless it says. A missing peer is left out."""
    dusk = reproject(_backdrop(scene, DUSK_CD_M2), VIEW, rotation())
    daylit = _backdrop(scene, DAYLIT_CD_M2)
    still, turning, eye = _sweep(daylit, 0), _sweep(daylit, _SWEEP_DEG), Simulator(Observer(70))
    picture, spare = eye.step(dusk).srgb, np.empty_like(dusk.rgb)
    jobs: dict[str, tuple[Callable[[], object], int]] = {
        COPY: (lambda: np.copyto(spare, dusk.rgb), 20),
        STEP: (lambda: eye.step(dusk, FRAME_S), 10),
        PIPELINE: (_seeing(still), _SWEEP_FRAMES),
        TURNING_PIPELINE: (_seeing(turning), _SWEEP_FRAMES),
        "Merger.add, camera turning": (_merging(turning), _SWEEP_FRAMES),
        "Merger.add, camera still": (_merging(still), 6),
        "a 20-year-old's view as well": (lambda: eye.seen_by(YOUNG), 10),
        "the visibility map as well": (lambda: eye.visibility(most_pixels=VISIBILITY_PIXELS).overlay(), 3),
        "JPEG of one view": (lambda: encode("view", picture), 10),
        OPENCV: (peers.opencv_job(turning[:3]), 2),
    }
    live = reproject(_backdrop(scene, DUSK_CD_M2), LIVE_VIEW, rotation())
    for name in OPERATORS:
        jobs[_live(name)] = (partial(Simulator(operator=name).step, live, FRAME_S), 5)
    jobs[f"{_live(DEFAULT_OPERATOR)}, with flare"] = (
        partial(Simulator(options={"flare": True}).step, live, FRAME_S),
        3,
    )
    for name in _CONDITIONS:
        jobs[_live(name)] = (partial(Simulator(Observer.preset(name)).step, live, FRAME_S), 5)
    with tempfile.TemporaryDirectory() as folder, one_core():
        if pcond := peers.pcond_job(dusk, Path(folder)):
            jobs[PCOND] = (pcond, 1)
        if pattanaik := peers.pattanaik_job(live, Path(folder)):
            jobs[PATTANAIK] = (pattanaik, 1)
        return median_times_s(jobs, rounds)
