"""The simulated sensor and the virtual camera."""

import numpy as np
import pytest

import othereyes as oe
from othereyes.camera.interface import Bracket, Step, Tray
from othereyes.camera.sensor import VirtualSensor
from othereyes.camera.virtual import VirtualCamera, world_of
from othereyes.errors import CameraError
from othereyes.scene.projection import View
from othereyes.scene.reprojection import reproject, rotation
from tests import scenes

PROFILE = oe.CameraProfile(15400)


@pytest.mark.parametrize(("counts", "gain"), [(0, 1), (0, 8), (2000, 1), (30000, 1), (30000, 8)])
def test_the_sensor_has_shot_and_read_noise_on_a_black_level(counts, gain):
    rgb = scenes.uniform(counts / (15400 * 0.01 * gain), 100, 200).rgb
    sensor = VirtualSensor(PROFILE)
    first, second = (sensor.expose(rgb, Step(0.01, gain)).raw.astype(float) for _ in range(2))
    expected = np.sqrt(2.5**2 * gain * counts + 48**2 * gain + 64**2 / 12)
    assert first.mean() == pytest.approx(4096 + counts, abs=0.03 * expected)
    assert first.std() == pytest.approx(expected, rel=0.03)
    assert abs(np.corrcoef(first.ravel(), second.ravel())[0, 1]) < 0.02
    assert not (first % 64).any()


def test_the_sensor_clips_and_has_a_mosaic():
    raw = VirtualSensor(PROFILE, pattern="GRBG").expose(np.float32([[[1e9, np.nan, 100]]]), Step(0.01, 1)).raw
    np.testing.assert_allclose(raw, [[4096, 65472], [4096 + 15400, 4096]], rtol=0.06)
    assert raw[0, 1] == 65472


def test_controls_arrive_late_rounded_and_clamped():
    camera = VirtualCamera(lambda _: scenes.uniform(10), frame_s=0.01)
    try:
        camera.run(Bracket((Step(0.001, 0.5),), 0.01))
        (*_, first) = camera.capture(30)
        camera.run(Bracket((Step(1.0, 100),), 0.01))
        while (changed := camera.capture(30)[-1]).gain == first.gain:
            pass
    finally:
        camera.close()
    assert (first.exposure_s, first.gain) == (pytest.approx(37 * 26.72e-6), 1.123)
    assert (changed.exposure_s, changed.gain) == (pytest.approx(0.0093, abs=3e-5), 16)
    assert changed.time_s - first.time_s > 0.089


def test_the_tray_keeps_one_bracket_and_reports_silence():
    tray = Tray()
    for number in range(9):
        tray.put(number)
    assert tray.take(1) == [5, 6, 7, 8]
    with pytest.raises(CameraError, match="sent nothing"):
        tray.take(0.01)


def direction_picture(view):
    """Each pixel's colour is its own direction."""
    return 2 + view.directions(np.arange(view.width) + 0.5, np.arange(view.height)[:, None] + 0.5)


@pytest.mark.parametrize(
    ("projection", "fov_deg", "turn_deg"),
    [
        ("panorama", 360, 170),
        ("panorama", 360, -20),
        ("equidistant", 180, 30),
        ("hemispherical", 180, 20),
        ("stereographic", 180, 30),
    ],
)
def test_reprojection_looks_where_it_is_told(projection, fov_deg, turn_deg):
    wide = View.of(720 if fov_deg == 360 else 360, 360, fov_deg, projection)
    lens, pose = View.of(203, 117, 66), rotation(turn_deg, 15, 10)
    seen = reproject(oe.Scene(direction_picture(wide), fov_deg, projection=projection), lens, pose)
    np.testing.assert_allclose(seen.rgb - 2, (direction_picture(lens) - 2) @ pose.T, atol=2e-3)


def test_a_head_turns_right_and_looks_up():
    right, down, _ = rotation(turn_deg=30, nod_deg=10) @ [0, 0, 1]
    assert right > 0.4
    assert down < -0.1


def test_worlds():
    panorama = oe.Scene(direction_picture(View.of(64, 32, 360, "panorama")), 360, projection="panorama")
    assert world_of(panorama)(15).rgb[324, 576] - 2 == pytest.approx([1, 0, 0], abs=0.01)
    large = world_of(scenes.uniform(7, 1500, 2000))(0)
    assert large.rgb.size <= 3 * 1280 * 720
    assert (large.fov_deg, large.luminance.mean()) == (30, pytest.approx(7, rel=1e-3))
