"""A stand-in for libcamera's Python bindings on a Raspberry Pi: enough for the real picamera2 to run on.

It is written from libcamera's source and public reports, not from a camera. `rig` holds the board, the
modules, the light and the faults.
"""

import sys

from .pipeline import CameraConfiguration, CameraManager, FrameBuffer, FrameMetadata, Request  # noqa: F401
from .values import *  # noqa: F403

_libcamera = sys.modules[__name__]
