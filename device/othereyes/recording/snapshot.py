"""A snapshot: an ordinary OpenEXR picture that also says when it was taken and how far to trust it."""

import dataclasses
import io
import json
import time
from pathlib import Path

import OpenEXR

from othereyes.atomic import replacing
from othereyes.scene.files import write_scene
from othereyes.scene.formats import exr
from othereyes.scene.record import Scene


def write_snapshot(path: Path, scene: Scene, captured_s: float | None, calibration: str) -> None:
    """Write in place, so that a file made private beforehand stays so. `captured_s` is Unix time."""
    exr.write(path, scene)
    picture = OpenEXR.File(io.BytesIO(path.read_bytes()))
    header = picture.header()
    if captured_s is not None:
        local = time.localtime(captured_s)
        header["capDate"] = time.strftime("%Y:%m:%d %H:%M:%S", local)
        header["utcOffset"] = -float(local.tm_gmtoff)  # OpenEXR's sign: UTC is local time plus this
    header["calibration"] = calibration
    if scene.coverage:
        header["coverage"] = json.dumps(dataclasses.asdict(scene.coverage), default=float)
    content = io.BytesIO()  # so that a full disk is Python's to report
    picture.write(content)
    path.write_bytes(content.getbuffer())


def save_snapshot(path: Path, scene: Scene, captured_s: float | None, calibration: str) -> None:
    """Under a name that the user chose. A Radiance picture keeps only the units and the view."""
    if path.suffix.lower() != ".exr":
        return write_scene(path, scene)
    with replacing(path) as scratch:
        write_snapshot(scratch, scene, captured_s, calibration)
