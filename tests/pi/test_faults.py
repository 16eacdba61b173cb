"""Each fault ends in a message with a remedy, and leaves the process fit to try again or says it is not."""

import gc
import os
import sys
import threading
from dataclasses import replace
from pathlib import Path

import pytest

from othereyes.camera.pi import CameraBusy, RestartNeeded, capture, stack
from othereyes.errors import CameraError
from tests.pi.bench import BOARDS, THREE_STEPS, need_picamera2

pytestmark = pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")


def works(open_camera):
    camera = open_camera()
    count = len(camera.frames(3, THREE_STEPS))
    camera.close()
    return count == 3


def resources():
    gc.collect()
    return len(list(Path("/proc/self/fd").iterdir())), threading.active_count()


@pytest.mark.parametrize(
    ("fault", "board", "words"),
    [
        ("absent", "pisp", "No camera was found.*ribbon cable"),
        ("start fails", "pisp", "could not be started.*Remote I/O error"),
        ("no memory", "vc4", "could not be set up.*Cannot allocate memory"),
        ("compressed", "pisp", "BGGR_PISP_COMP1"),
        ("compressed", "vc4", "SBGGR10_CSI2P"),
    ],
)
def test_a_camera_that_will_not_open_does_when_the_cause_is_gone(plug, open_camera, fault, board, words):
    cause = plug(board=board).folder / fault
    cause.touch()
    with pytest.raises(CameraError, match=words):
        works(open_camera)
    cause.unlink()
    assert works(open_camera)


def test_waiting_for_a_busy_camera_leaks_nothing(plug, open_camera):
    plug()
    holder, counts = open_camera(), []
    for _ in range(12):
        with pytest.raises(CameraBusy, match="Another program"):
            open_camera()
        counts.append(resources() if len(counts) in (0, 11) else None)
    assert all(after <= before for before, after in zip(counts[0], counts[-1], strict=True))
    assert list(need_picamera2().Picamera2._cm.cameras.values()) == [holder._device]
    holder.close()
    assert works(open_camera)


def test_opening_again_and_again_leaks_nothing(plug, open_camera):
    plug()
    assert works(open_camera)
    files, threads = resources()
    assert all(works(open_camera) for _ in range(3))
    files_now, threads_now = resources()
    assert (files_now <= files, threads_now <= threads) == (True, True)


def test_a_number_with_no_camera_lists_the_others(plug, open_camera):
    plug()
    with pytest.raises(CameraError, match=r"no camera 1.*picamera:0 \(imx708\)"):
        open_camera(1)


def test_a_usb_camera_is_refused(plug, open_camera):
    plug(usb=True)
    with pytest.raises(CameraError, match="USB"):
        open_camera()


def test_on_sensor_hdr_left_on_is_refused(plug, open_camera):
    rig = plug("imx708_wide")
    rig.sensors = [replace(rig.sensors[0], modes=rig.sensors[0].modes[1:2])]
    with pytest.raises(CameraError, match="HDR mode on"):
        open_camera()


def test_an_old_picamera2_is_refused(plug, open_camera, monkeypatch):
    plug()
    monkeypatch.setattr(stack.metadata, "version", lambda _: "0.3.26")
    with pytest.raises(CameraError, match=r"0\.3\.26 is too old"):
        open_camera()


def test_a_computer_without_the_camera_stack_is_told_what_to_try(open_camera, monkeypatch):
    monkeypatch.setattr(stack, "_import_faults", {})
    monkeypatch.setitem(sys.modules, "libcamera", None)
    with pytest.raises(CameraError, match=r"no libcamera.*othereyes demo"):
        open_camera()


@pytest.mark.parametrize("board", BOARDS)
def test_a_silent_stall_times_out_and_the_camera_opens_again(plug, open_camera, board):
    stall = plug(board=board).folder / "stall"
    camera = open_camera()
    camera.frames(5, THREE_STEPS)
    stall.touch()
    camera.let_pass(1)
    with pytest.raises(CameraError, match="sent nothing"):
        camera.waiting(0.05)
    camera.close()
    camera.close()
    stall.unlink()
    assert works(open_camera)


def test_an_unplugged_camera_is_reported_at_once(plug, open_camera):
    unplugged = plug().folder / "unplugged"
    camera = open_camera()
    camera.frames(5, THREE_STEPS)
    camera.stream.wait_for_buffers()
    unplugged.touch()
    camera.stream.tick()
    with pytest.raises(CameraError, match=r"has failed.*No such device"):
        camera.waiting()


@pytest.mark.filterwarnings("ignore::pytest.PytestUnhandledThreadExceptionWarning")
def test_a_camera_closes_after_a_fault_has_killed_the_event_thread(plug, open_camera):
    unplugged = plug().folder / "unplugged"
    camera = open_camera()
    camera.frames(5, THREE_STEPS)
    del camera._device.process_requests  # our guard against just this
    events = camera._device._preview.thread
    camera.stream.wait_for_buffers()
    unplugged.touch()
    camera.stream.tick()
    events.join(30)
    assert not events.is_alive()
    camera.close()
    unplugged.unlink()
    assert works(open_camera)


def test_a_fault_in_the_capture_thread_reaches_the_reader_and_frees_the_buffer(
    plug, open_camera, monkeypatch
):
    plug()
    camera = open_camera()
    camera.frames(1, THREE_STEPS)
    monkeypatch.setattr(capture, "labelled", lambda *_: os.close(-1))
    with pytest.raises(CameraError, match="Bad file descriptor"):
        camera.capture()
    camera.stream.wait_for_buffers()


@pytest.mark.parametrize("key", ["ExposureTime", "AnalogueGain"])
def test_frames_without_their_exposure_are_skipped_and_then_reported(plug, open_camera, key):
    missing = plug().folder / f"no {key}"
    camera = open_camera()
    camera.frames(1, THREE_STEPS)
    missing.touch()
    camera.let_pass(capture.MOST_UNLABELLED - 1)
    missing.unlink()
    assert len(camera.capture()) == 1
    missing.touch()
    camera.let_pass(capture.MOST_UNLABELLED)
    with pytest.raises(CameraError, match="does not report its exposure"):
        camera.waiting()


@pytest.mark.parametrize(
    ("fault", "words"), [("stop raises", "No such device"), ("stop blocks", "not answer")]
)
def test_a_camera_that_will_not_close_calls_for_a_new_process(plug, open_camera, monkeypatch, fault, words):
    (plug().folder / fault).touch()
    monkeypatch.setattr(stack, "CLOSE_S", 1.0 if fault == "stop blocks" else 30)
    assert works(open_camera)
    with pytest.raises(RestartNeeded, match=words):
        open_camera()


def test_a_camera_that_half_opens_calls_for_a_new_process(plug, open_camera, monkeypatch):
    monkeypatch.setattr(sys, "unraisablehook", lambda _: None)  # picamera2's half-made allocator complains
    (plug().folder / "no heap").touch()
    with pytest.raises(RestartNeeded, match=r"could not be opened.*/dev/dma_heap"):
        open_camera()
    gc.collect()


def test_a_closed_camera_says_so(plug, open_camera):
    plug()
    camera = open_camera()
    camera.close()
    with pytest.raises(CameraError, match="closed"):
        camera.run(THREE_STEPS)
    with pytest.raises(CameraError, match="closed"):
        camera.waiting()
