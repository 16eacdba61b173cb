"""Writing pictures and films."""

from collections.abc import Iterable
from fractions import Fraction
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from othereyes.atomic import replacing
from othereyes.errors import InputError

Picture = NDArray[np.uint8]

PICTURE_SUFFIXES = (".png", ".jpg", ".jpeg", ".tif", ".tiff", ".webp")
_BT709 = 1
_SRGB_TRANSFER = 13


def write_picture(path: Path, srgb: Picture) -> None:
    options = {"quality": 95} if path.suffix.lower() in (".jpg", ".jpeg", ".webp") else {}
    with replacing(path) as scratch:
        try:
            Image.fromarray(srgb).save(scratch, Image.registered_extensions()[path.suffix.lower()], **options)
        except ValueError as error:
            raise InputError(f"Cannot write {path}: {error}. Write a .png instead.") from None


def write_folder(folder: Path, names: Iterable[str], pictures: Iterable[Picture]) -> None:
    try:
        folder.mkdir(exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make the folder {folder}: {error.strerror}. Choose another.") from None
    for name, srgb in zip(names, pictures, strict=True):
        write_picture(folder / f"{name}.png", srgb)


def write_film(path: Path, names: Iterable[str], pictures: Iterable[Picture], fps: float) -> None:
    """H.264 in the form that every player takes, tagged so that players keep its greys as they are."""
    try:
        import av
    except ImportError:
        raise InputError(
            "Writing MP4 needs PyAV. Install it with `pip install av`, or give a folder as the output."
        ) from None
    with replacing(path) as scratch, av.open(str(scratch), "w", format="mp4") as film:
        stream = film.add_stream("libx264", Fraction(fps).limit_denominator(1001), options={"crf": "16"})
        stream.pix_fmt = "yuv420p"
        codec = stream.codec_context
        codec.colorspace, codec.color_primaries, codec.color_trc = _BT709, _BT709, _SRGB_TRANSFER
        shape = None
        for name, srgb in zip(names, pictures, strict=True):
            height, width, _ = srgb.shape
            if shape is None:
                shape, stream.width, stream.height = srgb.shape, width + width % 2, height + height % 2
            elif srgb.shape != shape:
                raise InputError(
                    f"Frame {name} is {width}x{height}, but those before it are {shape[1]}x{shape[0]}. "
                    "A film has one size: take the frame out, or give a folder as the output."
                )
            even = np.pad(srgb, ((0, height % 2), (0, width % 2), (0, 0)), mode="edge")
            frame = av.VideoFrame.from_ndarray(even, "rgb24").reformat(
                format="yuv420p", dst_colorspace="ITU709"
            )
            film.mux(stream.encode(frame))
        film.mux(stream.encode())
