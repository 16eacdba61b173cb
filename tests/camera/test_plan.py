"""The bracket plan, closed over a simulated sensor whose controls arrive ten frames late."""

from collections import deque

import numpy as np
import pytest

import othereyes as oe
from othereyes.camera.flicker import Flicker
from othereyes.camera.interface import Limits
from othereyes.camera.plan import BracketPlan, brightest_pair
from othereyes.camera.sensor import VirtualSensor
from tests import scenes

PROFILE = oe.CameraProfile(15400, 50)
LIMITS = Limits(53e-6, 1.123, 16)
ROOM = scenes.patchwork(1, 48, 64, decades=3)


class Rig:
    def __init__(self, **plan_options):
        self.plan = BracketPlan(PROFILE, LIMITS, **plan_options)
        self.sensor, self.merger = VirtualSensor(PROFILE), oe.Merger(PROFILE)
        self.time_s, self.frame, self.changes = 0.0, 0, 0
        self.on_the_way = deque(self._next_control() for _ in range(10))

    def _next_control(self):
        self.frame += 1
        bracket = self.plan.bracket
        return bracket.steps[self.frame % len(bracket.steps)], bracket.frame_s

    def run(self, duration_s, light):
        """`light` gives cd/m² from the end and the length of an exposure. Returns every merged scene."""
        merged, until_s = [], self.time_s + duration_s
        while self.time_s < until_s:
            self.on_the_way.append(self._next_control())
            step, frame_s = self.on_the_way.popleft()
            self.time_s += frame_s
            before = self.plan.bracket
            exposure = self.sensor.expose(light(self.time_s, step.exposure_s), step, self.time_s)
            merged.append(self.merger.add(self.plan.observe(exposure)))
            self.changes += self.plan.bracket != before
        return merged


def steady(rgb):
    return lambda *_: rgb


def median_error(scene, rgb):
    return np.median(np.abs(scene.luminance / oe.Scene(rgb).luminance - 1))


@pytest.mark.parametrize(("before", "after"), [(3, 3000), (3000, 3), (10, 10000), (0.02, 20), (5000, 5)])
def test_it_follows_a_thousandfold_change_within_2_s(before, after):
    rig, rgb = Rig(), ROOM.rgb * np.float32(after)
    rig.run(3, steady(ROOM.rgb * np.float32(before)))
    assert median_error(rig.run(2, steady(rgb))[-1], rgb) < 0.04


@pytest.mark.parametrize("mean_cd_m2", np.geomspace(0.003, 30000, 15))
@pytest.mark.parametrize("decades", [0.5, 5])
def test_it_settles_from_moonlight_to_sunlight_and_then_rests(mean_cd_m2, decades):
    rig, rgb = Rig(), scenes.patchwork(mean_cd_m2, 48, 64, decades=decades).rgb
    rig.run(2.5, steady(rgb))
    rig.changes = 0
    last = rig.run(3, lambda time_s, _: rgb * np.float32(1 + 0.1 * np.sin(3 * time_s)))[-1]
    assert rig.changes <= 1
    assert rig.plan.flicker is None
    assert last.coverage.clipped_fraction <= (rgb.max(axis=-1) > 55000).mean()
    assert last.coverage.noisy_fraction <= (rgb.mean(axis=-1) < 0.1).mean() + 0.02


@pytest.mark.parametrize(("lamp_cd_m2", "steps"), [(20, 1), (2000, 2), (40000, 3)])
def test_it_takes_no_more_steps_than_the_scene_needs(lamp_cd_m2, steps):
    rig, rgb = Rig(), scenes.uniform(20, 48, 64).rgb
    rgb[5:8, 5:8] = lamp_cd_m2
    rig.run(3, steady(rgb))
    assert len(rig.plan.bracket.steps) == steps


def test_a_hot_pixel_costs_no_step():
    plan, sensor = BracketPlan(PROFILE, LIMITS), VirtualSensor(PROFILE)
    for frame in range(60):
        step = plan.bracket.steps[frame % len(plan.bracket.steps)]
        exposure = sensor.expose(scenes.uniform(20, 48, 64).rgb, step, frame * 0.0305)
        exposure.raw[10, 11] = 65535
        plan.observe(exposure)
    assert len(plan.bracket.steps) == 1


def lamplit(rgb, mains_hz, depth=0.4):
    """Under a rolling shutter that takes 17 ms."""
    rate = 4 * np.pi * mains_hz

    def light(time_s, exposure_s):
        end_s = time_s + np.linspace(0, 0.017, len(rgb))[:, None, None]
        swing = (np.sin(rate * end_s) - np.sin(rate * (end_s - exposure_s))) / (rate * exposure_s)
        return (rgb * (1 + depth * swing)).astype(np.float32)

    return light


def shimmer(merged):
    """How much a typical row varies from frame to frame."""
    rows = np.array([np.median(scene.luminance, axis=1) for scene in merged])
    return np.median(np.ptp(rows, axis=0) / rows.mean(axis=0))


@pytest.mark.parametrize("mains_hz", [50, 60])
@pytest.mark.parametrize("mean_cd_m2", [60, 250])
def test_flickering_lamps_are_found_and_kept_out_of_the_picture(mains_hz, mean_cd_m2):
    rgb = scenes.patchwork(mean_cd_m2, 96, 64, decades=2).rgb
    rgb[:3, :3] = 5000
    light, rig, unaware = lamplit(rgb, mains_hz), Rig(), Rig(watch_flicker=False)
    for each in (rig, unaware):
        each.run(5, light)
    assert rig.plan.flicker.mains_hz == mains_hz
    assert rig.plan.flicker.depth == pytest.approx(0.4, abs=0.1)
    merged = rig.run(1, light)
    assert shimmer(merged) < 0.05 < 0.2 < shimmer(unaware.run(1, light))
    assert max(median_error(scene, rgb) for scene in merged) < 0.04


@pytest.mark.parametrize("mains_hz", [50, 60])
def test_known_mains_gives_whole_periods_from_the_start(mains_hz):
    bracket = BracketPlan(PROFILE, LIMITS, Flicker(mains_hz)).bracket
    for time_s in (bracket.frame_s, bracket.steps[0].exposure_s):
        assert time_s * 2 * mains_hz == pytest.approx(round(time_s * 2 * mains_hz))
    assert bracket.frame_s >= 0.0305


@pytest.mark.parametrize("shape", [(4, 2), (6, 70), (40, 258)])
def test_the_brightest_pair_matches_numpy(shape):
    raw = np.random.default_rng(0).integers(0, 65536, shape, np.uint16)
    assert brightest_pair(raw) == np.minimum(raw[:-2], raw[2:]).max()
