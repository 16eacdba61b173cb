"""A Raspberry Pi camera, driven through picamera2, which is imported only when one is opened."""

from othereyes.camera.pi.camera import PiCamera
from othereyes.camera.pi.faults import CameraBusy, RestartNeeded

__all__ = ["CameraBusy", "PiCamera", "RestartNeeded"]
