"""Flashing light, as pictures."""

import cv2
import numpy as np

import othereyes as oe
from othereyes.service.flash import FlashGuard
from othereyes.vision.display import linear_from_srgb

HEIGHT, WIDTH = 54, 96
FRAME_S = 0.0305
BLACK, WHITE, RED = (0, 0, 0), (1, 1, 1), (1, 0, 0)
AS_BRIGHT_AS_RED = (0, 0.27, 0.27)
WAVES = {
    "square": lambda phase, duty: float(phase < duty),
    "sine": lambda phase, duty: 0.5 + 0.5 * np.sin(2 * np.pi * phase),
    "saw": lambda phase, duty: phase,
    "triangle": lambda phase, duty: np.interp(phase, [0, duty, 1], [0, 1, 0]),
}
_LINEAR = linear_from_srgb(np.arange(256) / 255).astype(np.float32)


def srgb(linear):
    linear = np.clip(np.broadcast_to(linear, np.broadcast_shapes(np.shape(linear), (1, 1, 3))), 0, 1)
    signal = np.where(linear <= 0.0031308, 12.92 * linear, 1.055 * linear ** (1 / 2.4) - 0.055)
    return np.round(255 * signal).astype(np.uint8)


def flat(colour):
    return np.full((HEIGHT, WIDTH, 3), colour, np.float32)


def room(seed=0, width=WIDTH, height=HEIGHT):
    """Linear reflectances: rectangles of all sizes, as in a cluttered room."""
    rng = np.random.default_rng(seed)
    picture = np.full((height, width, 3), 0.3, np.float32)
    for size in np.geomspace(0.5, 0.04, 150 * width // (2 * height) + 20) * height:
        top, left = rng.integers(height), rng.integers(width)
        tall, wide = (size * rng.uniform(0.5, 1.5, 2) + 1).astype(int)
        picture[top : top + tall, left : left + wide] = rng.uniform(0.15, 0.95) ** 2 * rng.uniform(0.8, 1, 3)
    return cv2.GaussianBlur(picture, (3, 3), 0.6)


def strobe(dark, light, hz, times_s, wave="square", duty=0.5, phase=0.0):
    shares = [WAVES[wave]((hz * time_s + phase) % 1, duty) for time_s in times_s]
    return [srgb(dark + share * (light - dark)) for share in shares]


def guarded(pictures, times_s, fov_deg=66.0):
    """What the guard shows of them, where each picture is also the scene."""
    guard = FlashGuard()
    return [
        guard.limited({"view": picture}, oe.Scene(_LINEAR[picture] + 0.003, fov_deg), time_s)["view"]
        for picture, time_s in zip(pictures, times_s, strict=True)
    ]


def random_strobe(seed):
    """Pictures and their times: any rate, wave, colours, shape and timing, in bursts or without end."""
    rng = np.random.default_rng(seed)
    fps = rng.choice([10, 15, 24, 33, 33, 60])
    times_s = 1e5 + np.cumsum(rng.uniform(0.7, 1.3, int(3.2 * fps))) / fps
    ground = room(seed) if rng.random() < 0.7 else flat(rng.uniform(0, 0.7))
    dark, light = [
        (ground * rng.uniform(0, 0.6), ground * rng.uniform(0.8, 1.5)),
        (ground, ground + rng.uniform(0.08, 0.5)),
        (flat(rng.random(3) ** 2), flat(rng.random(3) ** 2)),
        (ground * AS_BRIGHT_AS_RED, ground * RED),
        (ground, flat(RED) * rng.uniform(0.05, 1)),
    ][rng.integers(5)]
    y, x = np.indices((HEIGHT, WIDTH))
    cell = rng.integers(1, 48)
    swapped = [x < 0, x < 0, x // cell % 2 == 0, (x // cell + y // cell) % 2 == 0][rng.integers(4)][..., None]
    dark, light = np.where(swapped, light, dark), np.where(swapped, dark, light)
    if rng.random() < 0.6:
        part = np.hypot(x - rng.uniform(0, WIDTH), y - rng.uniform(0, HEIGHT)) < rng.uniform(3, 30)
        dark, light = (np.where(part[..., None], state, ground) for state in (dark, light))
    lit_s = times_s
    if rng.random() < 0.4:  # it rests for long enough that the guard lets go
        lit_s = times_s - np.clip(times_s - times_s[0] - 0.7, 0, rng.uniform(0.8, 2))
    wave, duty = rng.choice(list(WAVES)), rng.uniform(0.1, 0.9)
    return strobe(dark, light, rng.uniform(3, 25), lit_s, wave, duty, rng.random()), times_s
