"""Functions of one pixel that the compiler can vectorise, which it cannot do with the maths library's."""

from collections.abc import Callable

import numpy as np
from numpy import float32 as f32

from othereyes.jit import step


def _polynomial(
    function: Callable[[np.ndarray], np.ndarray], low: float, high: float, degree: int
) -> np.ndarray:
    nodes = (low + high) / 2 + (high - low) / 2 * np.cos(np.linspace(0, np.pi, 64))
    return np.polyfit(nodes, function(nodes), degree).astype(np.float32)


# The curved part of sRGB in the square root of its input, good to 0.1 code, with rounding folded in.
_SRGB = _polynomial(lambda root: 255 * (1.055 * root ** (2 / 2.4) - 0.055) + 0.5, 0.056, 1, 5)
_LOG2 = _polynomial(lambda above: np.log2(1 + above), 0, 1, 5)
_EXP2 = _polynomial(np.exp2, 0, 1, 5)


@step
def _quintic(c: np.ndarray, x: f32) -> f32:
    return ((((c[0] * x + c[1]) * x + c[2]) * x + c[3]) * x + c[4]) * x + c[5]


@step
def srgb_code(linear: f32) -> np.uint8:
    linear = min(linear, f32(1)) if linear > 0 else f32(0)
    curved = _quintic(_SRGB, np.sqrt(linear))
    return np.uint8(np.int32(curved if linear > f32(0.0031308) else f32(255 * 12.92) * linear + f32(0.5)))


@step
def log2(value: f32) -> f32:
    """Of a positive number, within 2e-5."""
    bits = f32(value).view(np.int32)
    above = f32(np.int32(bits & 0x7FFFFF)) * f32(2.0**-23)
    return f32(np.int32((bits >> 23) - 127)) + _quintic(_LOG2, above)


@step
def exp2(power: f32) -> f32:
    """Within a relative 3e-7, for powers held to ±100."""
    power = min(power, f32(100)) if power > f32(-100) else f32(-100)
    whole = np.floor(power)
    return np.int32((np.int32(whole) + 127) << 23).view(np.float32) * _quintic(_EXP2, power - whole)


@step
def encode_row(planes: np.ndarray, out: np.ndarray) -> None:
    """From linear planes to interleaved sRGB."""
    for x in range(planes.shape[1]):
        out[3 * x] = srgb_code(planes[0, x])
        out[3 * x + 1] = srgb_code(planes[1, x])
        out[3 * x + 2] = srgb_code(planes[2, x])
