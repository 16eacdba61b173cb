"""The picture's encoding."""

import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import othereyes as oe
from othereyes.recording import codec
from tests import scenes
from tests.recording.making import distance, read, record

TOE = codec.LEAST_TOE_CD_M2


def through(scene, toe=TOE, finest=codec.FINEST_STEP):
    rgb = codec.decode(codec.encode(scene.rgb, toe, finest), scene.view.width, scene.view.height, toe)
    return oe.Scene(rgb, scene.fov_deg, projection=scene.projection, vertical_fov_deg=scene.vertical_fov_deg)


def block_means(scene):
    return scene.luminance.astype(float).reshape(scene.view.height // 8, 8, -1, 8).mean((1, 3))


@pytest.mark.parametrize("mean_cd_m2", [1e-4, 1, 1e7])
def test_starlight_is_as_exact_as_sunlight(mean_cd_m2):
    scene = scenes.patchwork(mean_cd_m2, 45, 81)
    assert np.median(np.abs(through(scene).luminance / scene.luminance - 1)) < 0.02


@pytest.mark.parametrize("finest", [codec.FINEST_STEP, codec.COARSEST_STEP])
def test_every_block_keeps_its_light_with_a_sun_of_one_pixel_or_noise_that_is_cut_off_at_zero(finest):
    rgb = np.random.default_rng(0).normal(0.01, 0.03, (48, 64, 1)).clip(0).repeat(3, 2)
    rgb[9, 20], rgb[30, 41] = 1.6e9, (2e5, 1e4, 0)
    scene = oe.Scene(rgb)
    back = through(scene, 0.02, finest)
    assert block_means(back) == pytest.approx(block_means(scene), rel=2e-3)
    assert back.rgb[9, 20] == pytest.approx(rgb[9, 20], rel=0.03)
    assert back.rgb[30, 41] == pytest.approx(rgb[30, 41], abs=0.05 * 2e5)


def test_a_real_scene_looks_the_same():
    scene = scenes.real("memorial")
    assert distance(oe.Simulator().step(through(scene)).srgb, oe.Simulator().step(scene).srgb) < 1.2


@given(st.integers(1, 40), st.integers(1, 40), st.integers(0, 2**32), st.sampled_from([TOE, 0.03]))
def test_any_size_and_any_bits_come_back_as_usable_light(width, height, seed, toe):
    rgb = np.frombuffer(np.random.default_rng(seed).bytes(12 * width * height), np.float32)
    back = through(oe.Scene(rgb.reshape(height, width, 3)), toe).rgb
    assert back.shape == (height, width, 3)
    assert ((back >= 0) & (back < 1e13)).all()


def test_black_stays_black_and_bad_pixels_are_no_light():
    for value in (0, -1, np.nan, np.inf):
        assert through(scenes.uniform(value)).rgb.max() < 1e-9


def test_noise_is_held_to_the_rate_and_a_clean_scene_gets_the_finest_step_back():
    noisy = np.random.default_rng(0).lognormal(0, 0.1, (72, 128, 3)).astype(np.float32)
    per_s, finest, rates = 33 * 1152 * 648 / (72 * 128), codec.FINEST_STEP, []
    for rgb in [noisy] * 15 + [np.ones_like(noisy)] * 25:
        rates.append(len(codec.encode(rgb, TOE, finest)) * per_s)
        finest = codec.step_for(rates[-1], finest)
    assert rates[0] > 18e6
    assert rates[14] == pytest.approx(12e6, rel=0.05)
    assert finest == codec.FINEST_STEP


def test_the_manuals_reader_gives_the_same_pictures(tmp_path):
    page = (Path(__file__).parents[2] / "docs/recording.md").read_text(encoding="utf-8")
    manual = {}
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], manual)
    dark = scenes.patchwork(1e-5, 37, 51, decades=6)
    dark.rgb[:9, :20], dark.rgb[20, 20] = 0, (5e4, 0, 0)
    path, _ = record(tmp_path, [(0, scenes.patchwork(300, 32, 48)), (0.1, dark)])
    for (header, rgb), (frame, scene) in zip(manual["frames"](path), read(path)[0], strict=True):
        assert header["time_s"] == frame.time_s
        assert (np.abs(rgb - scene.rgb) <= 1e-3 * scene.luminance[..., None] + 1e-10).all()
        assert [key for key in header if f"`{key}`" not in page] == []
