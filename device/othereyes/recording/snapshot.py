"""A snapshot: an ordinary OpenEXR picture that also says when it was taken and how far to trust it."""

import dataclasses
import io
import json
import time
from pathlib import Path

import OpenEXR

from othereyes.scene.formats import exr
from othereyes.scene.record import Scene


def write_snapshot(path: Path, scene: Scene, captured_s: float, calibration: str) -> None:
    """Write in place, so that a file made private beforehand stays so. `captured_s` is Unix time."""
    exr.write(path, scene)
    picture = OpenEXR.File(io.BytesIO(path.read_bytes()))
    local = time.localtime(captured_s)
    header = picture.header()
    header["capDate"] = time.strftime("%Y:%m:%d %H:%M:%S", local)
    header["utcOffset"] = -float(local.tm_gmtoff)  # OpenEXR's sign: UTC is local time plus this
    header["calibration"] = calibration
    if scene.coverage:
        header["coverage"] = json.dumps(dataclasses.asdict(scene.coverage), default=float)
    content = io.BytesIO()  # so that a full disk is Python's to report
    picture.write(content)
    path.write_bytes(content.getbuffer())
