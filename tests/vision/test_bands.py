"""The pyramid and the band filter against plain numpy."""

import math

import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import othereyes as oe
from othereyes.vision import bands, pyramid
from othereyes.vision.contrast_sensitivity import ContrastSensitivity
from tests import scenes
from tests.vision import reference

SHAPES = st.tuples(st.integers(1, 50), st.integers(1, 50))


@given(shape=SHAPES, sigma_px=st.floats(0.5, 2.5), halved=st.booleans())
def test_blurring_and_halving(shape, sigma_px, halved):
    plane, stride = np.random.default_rng(0).random(shape, np.float32), 1 + halved

    def matrix(size):
        places = np.arange(-10, size + 11)
        weights = np.exp(
            -((stride * np.arange(math.ceil(size / stride))[:, None] + halved / 2 - places) ** 2)
            / (2 * sigma_px**2)
        )
        return (weights / weights.sum(axis=1, keepdims=True)) @ (
            np.clip(places, 0, size - 1)[:, None] == np.arange(size)
        )

    expected = matrix(shape[0]) @ plane @ matrix(shape[1]).T
    np.testing.assert_allclose(pyramid.blurred(plane, sigma_px, halved), expected, atol=0.006)


@given(shape=SHAPES, logmar=st.floats(0, 1.2), pelli_robson=st.floats(0.3, 1.5))
def test_the_band_filter(shape, logmar, pelli_robson):
    scene = oe.Scene(scenes.patchwork(100, 50, 50, decades=1).rgb[: shape[0], : shape[1]], shape[1] / 17)
    conditions = bands.Conditions(np.full((1, 1), 7, np.float32), 0.9, np.ones((1, 1)), None)
    fast = bands._Bands(scene.view, ContrastSensitivity(logmar, pelli_robson), conditions)
    planes = [plane.astype(float) for plane in bands._pyramid(scene.luminance, 1, fast.levels)]

    seen = planes[-1]
    for index in reversed(range(len(planes) - 1)):
        sharp, ratio = planes[index], fast.levels[index + 1].pitch_px // fast.levels[index].pitch_px
        rough, so_far = (reference.stretch(plane, *sharp.shape, ratio) for plane in (planes[index + 1], seen))
        band = np.pad(np.abs(sharp - rough), [(2, 2 + side % 2) for side in sharp.shape])
        amplitude = np.lib.stride_tricks.sliding_window_view(band, (6, 6))[::2, ::2].max(axis=(2, 3))
        strength = amplitude / (
            fast.thresholds[index] * (0.9 * reference.stretch(seen, *amplitude.shape) + 7)
        )
        kept = reference.stretch(np.clip((strength - 1) / (2 * bands.RAMP) + 0.5, 0, 1), *sharp.shape, 2)
        seen = so_far * (1 + kept * (sharp / rough - 1))
    np.testing.assert_allclose(fast.visible_luminance(scene.luminance.copy(), conditions), seen, rtol=2e-3)


def filled_plainly(picture, known):
    if known.size == 1:
        return picture
    taps = np.exp(-((np.arange(6) - 2.5) ** 2) / 4.5)
    total, weight = (
        cv2.sepFilter2D(part, -1, *[taps / taps.sum()] * 2, anchor=(2, 2), borderType=cv2.BORDER_REPLICATE)[
            ::2, ::2
        ]
        for part in (picture * (known + 1e-6), known + 1e-6)
    )
    around = cv2.resize(filled_plainly(total / weight, np.minimum(2 * weight, 1)), None, fx=2, fy=2)
    around = around[: len(known), : known.shape[1]]
    return around + known * (picture - around)


@pytest.mark.parametrize("shape", [(1, 1), (1, 9), (14, 23), (32, 17)])
def test_filling_in(shape):
    rng = np.random.default_rng(0)
    picture, known = rng.random((*shape, 4), np.float32), np.clip(rng.normal(0, 1, shape), 0, 1)
    known[:, : shape[1] // 2] = 0
    expected = np.dstack([filled_plainly(picture[..., c].astype(float), known) for c in range(4)])
    np.testing.assert_allclose(pyramid.filled_in(picture, known.astype(np.float32)), expected, atol=0.005)
