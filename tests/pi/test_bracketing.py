"""What is asked of libcamera, and what is made of its answers."""

import itertools
import logging
import os
import time
from dataclasses import replace

import numpy as np
import pytest

from othereyes.camera.interface import Bracket, Step
from othereyes.camera.pi import cadence, labels
from othereyes.errors import CameraError
from tests.pi.bench import BOARDS, THREE_STEPS, sensors


def steps_of(exposures, bracket=THREE_STEPS):
    wanted = np.log([step.exposure_s for step in bracket.steps])
    return [int(np.abs(wanted - np.log(exposure.exposure_s)).argmin()) for exposure in exposures]


def goes_round(steps, count=3):
    return all((a + 1) % count == b for a, b in itertools.pairwise(steps))


@pytest.mark.parametrize("board", BOARDS)
def test_every_frame_carries_the_next_step(plug, open_camera, board):
    plug("imx708", board)
    exposures = open_camera().frames(45, THREE_STEPS)
    assert steps_of(exposures[:1]) == [0]  # not what automatic exposure would have chosen
    assert goes_round(steps_of(exposures[8:]))
    assert 1 / np.diff([exposure.time_s for exposure in exposures]) == pytest.approx(32.8, abs=0.05)


def test_controls_keep_to_the_portable_rule(plug, open_camera):
    plug()
    camera = open_camera()
    camera.frames(16, Bracket((Step(1.0, 900), Step(0.0, 0.0)), frame_s=0.01))
    first, *later = camera.stream.asked
    assert (first["AfMode"], first["LensPosition"]) == (0, 0.5)
    assert "ColourGains" in first
    assert len(later) >= 10
    for asked in (first, *later):
        assert type(asked["ExposureTime"]) is int
        assert (asked["ExposureTime"], asked["AnalogueGain"]) in {(29800, 16.0), (54, 1.123)}
        assert asked["FrameDurationLimits"] == (30500, 30500)
        assert "AeEnable" not in asked
    assert "LIBCAMERA_RPI_TUNING_FILE" not in os.environ


def test_a_new_bracket_arrives_within_ten_frames_and_sets_the_frame_length(plug, open_camera):
    plug()
    camera = open_camera()
    camera.frames(10, THREE_STEPS)
    under_flicker = Bracket((Step(0.03, 4.0), Step(0.01, 2.0)), frame_s=0.04)
    exposures = camera.frames(20, under_flicker)
    assert max(exposure.exposure_s for exposure in exposures[:7]) < 0.021
    assert goes_round(steps_of(exposures[10:], under_flicker), 2)
    assert np.diff([exposure.time_s for exposure in exposures[10:]]) == pytest.approx(0.04, abs=2e-5)


def test_labels_stay_true_when_frames_are_lost(plug, open_camera):
    plug()
    camera, exposures = open_camera(), []
    camera.run(THREE_STEPS)
    for lost in np.random.default_rng(1).random(60) < 0.25:
        exposures += camera.capture()
        if lost:
            camera.stream.tick(lost=True)
    assert not goes_round(steps_of(exposures[10:]))
    reported = np.array([(exposure.exposure_s, exposure.gain) for exposure in exposures])
    assert reported == pytest.approx(np.array(camera.stream.used), abs=0.51e-6)


@pytest.mark.parametrize("batch", [2, 3])
def test_frames_that_arrive_together_lose_no_step(plug, open_camera, batch):
    plug()
    camera = open_camera()
    camera.frames(3, THREE_STEPS)
    # Hold picamera2's event thread back after each hand-over, as a busy GIL does.
    device = camera._device
    hand_over = device.post_callback
    device.post_callback = lambda request: (hand_over(request), time.sleep(0.01))
    camera.let_pass(10, batch)
    camera.stream.wait_for_buffers()
    asked = [controls["ExposureTime"] for controls in camera.stream.asked]
    assert len(asked) > 10 * batch - 6
    assert goes_round([(20000, 2000, 200).index(exposure_us) for exposure_us in asked])


def test_a_reader_that_is_away_holds_no_buffer_and_gets_the_newest(plug, open_camera):
    plug()
    camera = open_camera()
    kept = camera.frames(1, THREE_STEPS)[0]
    copy = kept.raw.copy()
    camera.let_pass(30)
    camera.stream.wait_for_buffers()
    exposures = camera.waiting()
    assert len(exposures) == 4
    assert camera.stream.time_s - exposures[-1].time_s < 0.035
    assert np.array_equal(kept.raw, copy)


def test_a_bracket_that_collapses_is_slowed_until_it_does_not(plug, open_camera, caplog):
    plug().controller_us = 31000  # every second frame is passed over, as at 56 frames a second
    two_steps = Bracket(THREE_STEPS.steps[:2])
    with caplog.at_level(logging.WARNING, "othereyes"):
        steps = steps_of(open_camera().frames(80, two_steps), two_steps)
    assert len(set(steps[15:35])) == 1
    assert goes_round(steps[-15:], 2)
    assert "half speed" in caplog.text


def test_a_camera_that_ignores_manual_exposure_is_found_out(plug, open_camera):
    (plug().folder / "automatic").touch()
    with pytest.raises(CameraError, match="does not take the exposures"):
        open_camera().frames(2 * cadence.PATIENCE_FRAMES + 1, THREE_STEPS)


def test_limits_that_are_wrong_and_unknown_do_not_pass_for_a_fault(plug, open_camera):
    plug("imx708", model="imx999", gains=(1.0, 8.0, 251.0), least_lines=8)
    camera = open_camera()
    limits = camera.limits
    bracket = Bracket((Step(0.03, limits.most_gain), Step(limits.shortest_s, 1)))
    exposures = camera.frames(cadence.PATIENCE_FRAMES + 15, bracket)
    assert exposures[-1].time_s - exposures[-2].time_s < 0.031


@pytest.mark.parametrize(
    ("name", "shortest_us", "most_gain"), [("imx708", 53.5, 16), ("imx296", 29, 15.7), ("imx477", 60, 22.26)]
)
def test_limits_are_those_of_the_mode_and_can_be_reached(plug, open_camera, name, shortest_us, most_gain):
    plug(name)
    camera = open_camera()
    limits = camera.limits
    assert (limits.shortest_s * 1e6, limits.most_gain) == pytest.approx((shortest_us, most_gain))
    steps = (
        Step(limits.frame_s - limits.margin_s, limits.most_gain),
        Step(limits.shortest_s, limits.least_gain),
    )
    levels_s = sorted(exposure.level_s for exposure in camera.frames(12, Bracket(steps))[-2:])
    assert levels_s == pytest.approx([steps[1].level_s, steps[0].level_s], rel=0.03)


def test_a_slow_mode_sets_the_pace(plug, open_camera):
    plug("imx219", modes=sensors.SENSORS["imx219"].shrunk(40).modes[-1:], array=(82, 60))
    assert open_camera().limits.frame_s == pytest.approx(1 / 21.2, rel=1e-3)


def test_the_second_camera_can_be_chosen(plug, open_camera):
    rig = plug("imx219")
    rig.sensors = [replace(rig.sensors[0], usb=True), sensors.SENSORS["imx708"].shrunk(20), rig.sensors[0]]
    assert open_camera(1).profile.sensor == "imx219"  # picamera2 lists USB cameras last


def test_time_is_on_the_monotonic_clock_after_a_suspend(plug, open_camera, monkeypatch):
    rig = plug()
    monkeypatch.setattr(labels.time, "clock_gettime", lambda _: time.monotonic() + 5000)
    camera = open_camera()
    for rig.clock_offset_s in (5000, 0):
        assert camera.frames(1, THREE_STEPS)[0].time_s == pytest.approx(camera.stream.time_s, abs=0.5)


def test_a_frame_with_no_timestamp_is_timed_on_arrival(plug, open_camera):
    (plug().folder / "no SensorTimestamp").touch()
    camera, before_s = open_camera(), time.monotonic()
    assert before_s <= camera.frames(1, THREE_STEPS)[0].time_s <= time.monotonic()
