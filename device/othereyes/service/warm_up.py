"""Compiling every kernel of the live path before the first frame, so that none stalls the picture later."""

from collections.abc import Callable, Iterable

import numpy as np

from othereyes.camera.interface import Step
from othereyes.camera.profile import CameraProfile
from othereyes.camera.reduction import reduce_mosaic
from othereyes.camera.sensor import VirtualSensor
from othereyes.merge.merger import Merger
from othereyes.recording import codec
from othereyes.scene.record import Scene
from othereyes.service import flash
from othereyes.vision.eye import Eye
from othereyes.vision.observer import Observer
from othereyes.vision.operators import OPERATORS
from othereyes.vision.simulator import Simulator
from othereyes.vision.visual_field import VisualField


def warm_up(
    camera: bool = True,
    progress: Callable[[str], None] = lambda _: None,
    operators: Iterable[str] = OPERATORS,
    conditions: bool = True,
) -> None:
    """`progress` is told what is being got ready."""
    rgb = np.random.default_rng(0).random((96, 128, 3), np.float32)
    progress("the model of the eye")
    for name in operators:
        eye = Simulator(operator=name)
        eye.step(Scene(rgb, fov_deg=66))
        eye.step(Scene(rgb * 1e-4, fov_deg=4))  # dark and narrow enough to need every level of blur
    if conditions:
        Simulator(Observer(both=Eye(logmar=0.3, colour="protan", field=VisualField(((0, 0, -15),))))).step(
            Scene(rgb)
        )
    progress("the flash guard and the recorder")
    flash.warm_up()
    codec.warm_up()
    if camera:
        progress("the merge")
        profile = CameraProfile(15400)
        sensor, merger = VirtualSensor(profile), Merger(profile)
        squares = np.kron(rgb[:12, :16], np.ones((8, 8, 1), np.float32))  # enough detail to be aligned
        for exposure_s in (0.02, 0.005):
            merger.add(reduce_mosaic(sensor.expose(squares * 100, Step(exposure_s, 1.0)), 2, profile.clip))
