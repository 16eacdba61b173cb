"""From the bytes of a raw buffer to an upright mosaic on the 16-bit scale."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from othereyes.errors import CameraError
from othereyes.jit import kernel

_UNPACKED = re.compile(r"(?:S(?P<order>RGGB|GRBG|GBRG|BGGR)|R)(?P<bits>10|12|16)")
_TILE = 32


@kernel
def _copy_turned(turned: NDArray[np.uint16], shift: int, out: NDArray[np.uint16]) -> None:
    """Tile by tile, because a row of a turned picture takes one value from each row of the buffer."""
    height, width = out.shape
    for top in range(0, height, _TILE):
        for left in range(0, width, _TILE):
            for y in range(top, min(top + _TILE, height)):
                source, target = turned[y, left : left + _TILE], out[y, left : left + _TILE]
                for x in range(len(target)):
                    target[x] = source[x] << shift


def compile_turning() -> None:
    """Compile the kernel now, so that the first frame does not wait for it."""
    RawLayout(4, 4, 16, 10, "BGGR", 1).mosaic(np.zeros(64, np.uint8))


@dataclass(frozen=True)
class RawLayout:
    width: int
    height: int
    stride_bytes: int
    bits: int
    """Of the format. A Pi 4 keeps codes in the low 10 or 12; a Pi 5 moves them up to fill 16."""
    order: str
    turns: int
    """Quarter turns clockwise that make the picture upright."""

    @classmethod
    def granted(cls, stream: dict[str, Any], turns: int) -> "RawLayout":
        """Read a configured stream. libcamera changes the format that it was asked for without a word."""
        parts = _UNPACKED.fullmatch(stream["format"])
        if not parts:
            raise CameraError(
                f"The camera gives its frames as {stream['format']}, which is packed, compressed or too "
                "coarse to measure light by. Run `sudo apt update && sudo apt full-upgrade`."
            )
        width, height = (side // 2 * 2 for side in stream["size"])
        return cls(width, height, stream["stride"], int(parts["bits"]), parts["order"] or "MONO", turns % 4)

    @property
    def pattern(self) -> str:
        if self.order == "MONO":
            return self.order
        return "".join(np.rot90(np.reshape(list(self.order), (2, 2)), -self.turns).flat)

    def mosaic(self, buffer: NDArray[np.uint8]) -> NDArray[np.uint16]:
        """A copy, made in one pass that does not hold the GIL."""
        rows = buffer[: self.height * self.stride_bytes].view("<u2").reshape(self.height, -1)
        upright = np.rot90(rows[:, : self.width], -self.turns)
        out = np.empty(upright.shape, np.uint16)
        if self.turns:
            _copy_turned(upright, 16 - self.bits, out)
        else:
            np.multiply(upright, np.uint16(1 << 16 - self.bits), out=out)
        return out
