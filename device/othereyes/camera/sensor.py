"""A simulated raw sensor: mosaic, black level, shot and read noise, clipping and quantisation."""

from functools import lru_cache

import numpy as np
from numpy import float32 as f32
from numpy.typing import NDArray

from othereyes.camera.exposure import FULL_SCALE, Exposure
from othereyes.camera.interface import Step
from othereyes.camera.profile import CameraProfile
from othereyes.jit import kernel, step

_NOISE_LENGTH = 1 << 17


@lru_cache(maxsize=1)
def _unit_noise() -> NDArray[np.float32]:
    """Each row of photosites takes a random stretch of this. Drawing afresh would cost more than the eye."""
    return np.random.default_rng(0).standard_normal(_NOISE_LENGTH, np.float32)


@step
def _photosite(light: f32, noise: f32, terms: tuple[f32, f32, f32, f32, f32]) -> np.uint16:
    counts_per_light, per_count, dark, black, code = terms
    counts = min(light * counts_per_light, f32(1e7)) if light > 0 else f32(0)
    counts += np.sqrt(per_count * counts + dark) * noise + black
    return np.uint16(np.int32(np.floor(min(max(counts / code + f32(0.5), f32(0)), FULL_SCALE / code)) * code))


@kernel
def _expose(
    rgb: NDArray[np.float32],
    channels: NDArray[np.uint64],
    terms: tuple[f32, f32, f32, f32, f32],
    noise: NDArray[np.float32],
    starts: NDArray[np.int64],
    raw: NDArray[np.uint16],
) -> None:
    width = rgb.shape[1] // 3
    light = np.empty((3, width), np.float32)
    for y in range(len(raw)):
        if y % 2 == 0:
            row = rgb[y // 2]
            for x in range(width):
                light[0, x], light[1, x], light[2, x] = row[3 * x], row[3 * x + 1], row[3 * x + 2]
        left, right = light[channels[y % 2, 0]], light[channels[y % 2, 1]]
        left_noise, right_noise, out = noise[starts[y, 0] :], noise[starts[y, 1] :], raw[y]
        for x in range(width):
            out[2 * x] = _photosite(left[x], left_noise[x], terms)
            out[2 * x + 1] = _photosite(right[x], right_noise[x], terms)


class VirtualSensor:
    """Does to light what `profile` undoes. Each pixel of a scene falls on one 2x2 cell of the mosaic."""

    def __init__(
        self,
        profile: CameraProfile,
        *,
        pattern: str = "BGGR",
        bits: int = 10,
        black: int = 4096,
        seed: int = 0,
    ) -> None:
        self.profile, self.pattern, self.black = profile, pattern, black
        self._code = 1 << (16 - bits)
        letters = "GGGG" if pattern == "MONO" else pattern
        self._channels = np.array(["RGB".index(letter) for letter in letters], np.uint64).reshape(2, 2)
        self._random = np.random.default_rng(seed)

    def expose(self, rgb: NDArray[np.float32], step: Step, time_s: float = 0.0) -> Exposure:
        """Photograph (H, W, 3) values in cd/m²."""
        profile = self.profile
        height, width, _ = rgb.shape
        if profile.colour is not None:
            rgb = rgb @ np.linalg.inv(profile.colour).T.astype(np.float32)
        if profile.shading is not None:
            rgb = rgb / profile.shading_gains(height, width)
        response = profile.response
        # With a response curve, expose linearly at full depth first, shrunk to fit the scale.
        shrink = 1.0 if response is None else (FULL_SCALE - self.black) / response.max()
        per_count, dark = profile.noise_variance(step.gain)
        terms = (
            f32(profile.sensitivity * step.level_s * shrink),
            f32(per_count * shrink),
            f32(dark * shrink**2),
            f32(self.black),
            f32(self._code if response is None else 1),
        )
        raw = np.empty((2 * height, 2 * width), np.uint16)
        starts = self._random.integers(0, _NOISE_LENGTH - width, (2 * height, 2))
        flat = np.ascontiguousarray(rgb, np.float32).reshape(height, -1)
        _expose(flat, self._channels, terms, _unit_noise(), starts, raw)
        if response is not None:
            self._bend(raw, shrink)
        return Exposure(raw, step.exposure_s, step.gain, time_s, self.pattern, self.black)

    def _bend(self, raw: NDArray[np.uint16], shrink: float) -> None:
        codes = np.arange(FULL_SCALE + 1)
        for (y, x), channel in np.ndenumerate(self._channels):
            bent = np.interp(
                (codes - self.black) / shrink, self.profile.linear_counts(self.black)[channel], codes
            )
            table = np.minimum(np.round(bent / self._code), FULL_SCALE // self._code) * self._code
            raw[y::2, x::2] = table.astype(np.uint16)[raw[y::2, x::2]]
