"""The map of lost edges."""

import numpy as np
import pytest

import othereyes as oe
from othereyes.camera.interface import Step
from othereyes.camera.sensor import VirtualSensor
from tests import scenes


def step(background_cd_m2, height_cd_m2, angle_deg=0):
    y, x = np.indices((120, 160)) - np.array([59.5, 79.5])[:, None, None]
    side = np.clip(x * np.cos(np.radians(angle_deg)) + y * np.sin(np.radians(angle_deg)), -0.5, 0.5)
    return oe.Scene(np.repeat((background_cd_m2 + height_cd_m2 * side)[..., None], 3, axis=2), 12)


def visibility(scene, observer, adapted_cd_m2=None, after_s=0):
    eye = oe.Simulator(observer)
    eye.adapt_to(adapted_cd_m2)
    eye.step(scene, after_s)
    return eye.visibility()


def threshold_cd_m2(observer, background_cd_m2):
    eye = oe.Simulator(observer)
    eye.adapt_to(background_cd_m2)
    return eye.threshold(background_cd_m2)


@pytest.mark.parametrize("angle_deg", [0, 30, 90])
@pytest.mark.parametrize(
    ("observer", "background_cd_m2"),
    [
        (oe.Observer(80), 200),
        (oe.Observer(80), 5),
        (oe.Observer(60), 0.1),
        (oe.Observer.preset("cataract"), 200),
    ],
)
def test_a_step_is_lost_just_when_it_is_under_the_threshold(observer, background_cd_m2, angle_deg):
    young, own = (threshold_cd_m2(who, background_cd_m2) for who in (oe.Observer(), observer))
    unseen, faint, under, over = (
        visibility(step(background_cd_m2, height, angle_deg), observer)
        for height in (0.85 * young, 1.15 * young, 0.88 * own, 1.15 * own)
    )
    assert not unseen.edges.any()
    assert min(faint.edges.sum(), over.edges.sum()) >= 110
    assert min(faint.edges_lost_fraction, under.edges_lost_fraction) == 1
    assert over.edges_lost_fraction < 0.05


def test_a_dazzled_young_eye_loses_edges_and_gets_them_back():
    scene = step(3, 1.5)
    lost = [visibility(scene, oe.Observer(), 15000, after_s).edges_lost_fraction for after_s in (1, 900)]
    assert lost == [1, 0]


def test_glare_hides_an_edge():
    scene = step(100, 13)
    assert visibility(scene, oe.Observer(70)).edges_lost_fraction == 0
    scene.rgb[58:62, 10:14] = 1e6
    assert visibility(oe.Scene(scene.rgb, 12), oe.Observer(70)).lost[:, 78:82].sum() > 30


def test_poor_acuity_loses_fine_bars_and_keeps_coarse_ones():
    widths_px = np.repeat([4, 40], 200)
    bars = 100 + 90 * (-1.0) ** (np.arange(400) // widths_px)
    scene = oe.Scene(np.broadcast_to(bars[None, :, None], (100, 400, 3)), 20)
    found = visibility(scene, oe.Observer(both=oe.Eye(logmar=1.0, pelli_robson=1.6)))
    assert found.lost[:, 30:170].sum() == found.edges[:, 30:170].sum() > 0
    assert found.lost[:, 230:].sum() == 0 < found.edges[:, 230:].sum()


def test_a_field_loss_hides_only_the_edges_in_it():
    field = [(x, y, -30 * (y > 0)) for x in range(-9, 10, 2) for y in range(-9, 10, 2)]
    found = visibility(step(200, 100), oe.Observer(both=oe.Eye(field=field)))
    assert found.lost[:45].sum() >= 45
    assert not found.lost[75:].any()


def test_camera_noise_is_no_edge_and_its_limits_are_unknown():
    rgb = scenes.uniform(3, 180, 320).rgb
    rgb[:40], rgb[-40:] = 1e-3, 200
    profile = oe.CameraProfile(15400, 20)
    scene = oe.Merger(profile).add(VirtualSensor(profile).expose(rgb, Step(0.03, 1)))
    found = visibility(scene, oe.Observer(90))
    assert found.unknown[:35].all()
    assert found.unknown[-40:].all()
    assert not found.unknown[50:130].any()
    assert found.edges[50:130].mean() < 0.002
    assert len(np.unique(found.overlay()[[10, 90], 100], axis=0)) == 2


@pytest.mark.parametrize("name", ["atrium_night", "fisheye_office_calibrated", "memorial", "summer_cabin"])
def test_in_real_scenes_the_old_and_the_ill_lose_more(name):
    eye = oe.Simulator()
    eye.step(scenes.real(name))
    observers = [oe.Observer(20), oe.Observer(50), oe.Observer(80), oe.Observer.preset("cataract", 80)]
    young, middle, old, ill = (eye.visibility(observer).edges_lost_fraction for observer in observers)
    assert young == 0 < middle < old < ill < 0.95


@pytest.mark.parametrize("noise", [0.05, 0.1, 0.3])
@pytest.mark.parametrize("octaves", [0, 8])
def test_grain_in_a_file_is_no_edge_even_on_a_slope(noise, octaves):
    grain = 1 + noise * np.random.default_rng(0).standard_normal((180, 320, 1))
    rgb = 100 * grain * 2 ** np.linspace(0, octaves, 180)[:, None, None] * np.ones(3)
    assert visibility(oe.Scene(rgb, 20), oe.Observer(80)).edges.mean() < 0.001
    rgb[:, 160:] *= 3
    assert visibility(oe.Scene(rgb, 20), oe.Observer(80)).edges[:, 157:163].any(axis=1).mean() > 0.9
