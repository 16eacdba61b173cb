"""libcamera's value types and control names."""

from dataclasses import dataclass
from enum import Enum, IntEnum
from types import SimpleNamespace

ControlType = Enum("ControlType", "Number Rectangle Size")
StreamRole = Enum("StreamRole", "Raw StillCapture VideoRecording Viewfinder")
Orientation = Enum(
    "Orientation",
    "Rotate0 Rotate0Mirror Rotate180 Rotate180Mirror Rotate90Mirror Rotate270 Rotate270Mirror Rotate90",
)
PixelFormat = str


@dataclass
class Size:
    width: int
    height: int


@dataclass
class Rectangle:
    x: int
    y: int
    width: int
    height: int


class SensorConfiguration:
    bit_depth = output_size = None


class Transform:
    def __init__(self, other=None, *, hflip=0, vflip=0, transpose=0):
        flags = (other.hflip, other.vflip, other.transpose) if other else (hflip, vflip, transpose)
        self.hflip, self.vflip, self.transpose = map(bool, flags)

    def __str__(self):
        return f"Transform({self.hflip}, {self.vflip}, {self.transpose})"


class ColorSpace:
    YcbcrEncoding = Enum("YcbcrEncoding", "Null Rec601")
    Range = Enum("Range", "Full Limited")

    def __init__(self, name):
        self.primaries = self.transferFunction = getattr(name, "primaries", name)
        self.ycbcrEncoding, self.range = self.YcbcrEncoding.Rec601, self.Range.Full

    def __str__(self):
        return self.primaries


for _name in ("Raw", "Sycc", "Smpte170m", "Rec709"):
    setattr(ColorSpace, _name, staticmethod(lambda name=_name: ColorSpace(name)))


@dataclass(frozen=True)
class ControlId:
    name: str

    @property
    def type(self):
        return ControlType.Rectangle if self.name.startswith("ScalerCrop") else ControlType.Number


@dataclass
class ControlInfo:
    min: object
    max: object
    default: object = None


controls = SimpleNamespace(
    **{n: ControlId(n) for n in ("ExposureTime", "ExposureTimeMode", "AnalogueGain", "AnalogueGainMode")},
    draft=SimpleNamespace(
        NoiseReductionModeEnum=IntEnum("NoiseReductionModeEnum", "Off Fast HighQuality Minimal", start=0)
    ),
)
