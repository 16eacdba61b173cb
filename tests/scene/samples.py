"""Small files made without the product's writers, and a way to read one along with its notes."""

import struct
import warnings

import numpy as np
import OpenEXR

from othereyes import InputWarning, read_scene

WEIGHTS = np.array([0.2126, 0.7152, 0.0722])


def read(path, **keywords):
    """The scene, and its notes as one text."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        scene = read_scene(path, **keywords)
    return scene, "\n".join(str(note.message) for note in caught if note.category is InputWarning)


def saved(folder, content, name="picture"):
    (folder / name).write_bytes(content)
    return folder / name


def light(height=12, width=16):
    """Moderate colours over six decades."""
    random = np.random.default_rng(1)
    colours = random.uniform(0.3, 1, (height, width, 3))
    return (colours * 10 ** random.uniform(-2, 4, (height, width, 1))).astype(np.float32)


def rgbe(height=6, width=10):
    """Valid pixels, with runs."""
    pixels = np.random.default_rng(2).integers(128, 140, (height, width, 4), np.uint8)
    pixels[:, 3:8] = pixels[:, 3:4]
    return pixels


def radiance(*header, pixels=None, axes="-Y {} +X {}", data=None):
    pixels = rgbe() if pixels is None else pixels
    lines = ["#?RADIANCE", *header, "", axes.format(*pixels.shape[:2]), ""]
    return "\n".join(lines).encode() + (pixels.tobytes() if data is None else data)


def pfm(values, scale=-1.0):
    header = f"{'PF' if values.ndim == 3 else 'Pf'}\n{values.shape[1]} {values.shape[0]}\n{scale}\n"
    return header.encode() + values[::-1].astype("<f4" if scale < 0 else ">f4").tobytes()


def exr(folder, channels, **header):
    path = folder / "made.exr"
    contiguous = {name: np.ascontiguousarray(values) for name, values in channels.items()}
    OpenEXR.File({"type": OpenEXR.scanlineimage, **header}, contiguous).write(str(path))
    return path


def tiff(samples, extra=None):
    """One uncompressed strip. In `extra`, whole numbers are shorts or longs, and floats are rationals."""
    samples = np.atleast_3d(samples)
    height, width, count = samples.shape
    tags = {
        256: [width],
        257: [height],
        258: [8 * samples.itemsize] * count,
        259: [1],
        273: [8],
        277: [count],
    }
    tags |= {262: [2 if count >= 3 else 1], 278: [height], 279: [samples.nbytes]}
    tags |= {339: [3 if samples.dtype.kind == "f" else 1] * count, **(extra or {})}
    body, entries = samples.tobytes(), b""
    for tag, values in sorted(tags.items()):
        if isinstance(values, bytes):
            kind, data = 7 if len(values) > 4 else 1, values
        elif isinstance(values[0], float):
            kind, data = 10, b"".join(struct.pack("<ii", round(value * 1e5), 10**5) for value in values)
        else:
            kind, code = (3, "H") if max(values) < 65536 else (4, "I")
            data = struct.pack(f"<{len(values)}{code}", *values)
        if len(data) > 4:
            body, data = body + data, struct.pack("<I", 8 + len(body))
        entries += struct.pack("<HHI4s", tag, kind, len(values), data)
    return (
        b"II*\0" + struct.pack("<I", 8 + len(body)) + body + struct.pack("<H", len(tags)) + entries + bytes(4)
    )


def dng(mosaic, extra=None):
    """A 12-bit RGGB sensor with a black level of 256."""
    tags = {254: [0], 262: [32803], 33421: [2, 2], 33422: bytes([0, 1, 1, 2]), 50706: bytes([1, 4, 0, 0])}
    return tiff(mosaic.astype(np.uint16), tags | {50714: [256], 50717: [4095]} | (extra or {}))
