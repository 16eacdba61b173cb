"""The eye tracker, with no browser."""

import math
from contextlib import closing

import pytest

from othereyes.errors import InputError
from othereyes_host import commands, pupil
from tests.host.pupil_capture import PupilCapture
from tests.service.waiting import wait_until


def test_it_follows_a_tracker_that_starts_late_falters_and_restarts(device, monkeypatch):
    monkeypatch.setattr(pupil, "SILENCE_S", 0.2)
    with (
        closing(PupilCapture(running=False)) as capture,
        closing(pupil.Tracker(capture.address, device.address)) as tracker,
    ):

        def expect(state, gaze):
            wait_until(lambda: (tracker.tracking.state, device.settings.gaze) == (state, gaze))

        expect("absent", (0.5, 0.5))
        assert f"does not answer at {capture.address}. Start it" in tracker.tracking.message
        capture.running = True
        expect("silent", (0.5, 0.5))
        assert device.settings.revision == 0

        capture.sample = {"norm_pos": [0.125, 0.75], "confidence": 0.6}
        expect("following", (0.125, 0.25))
        capture.sample = {"norm_pos": [-0.2, -3], "confidence": 1}
        expect("following", (0, 1))
        capture.sample = {"norm_pos": [0.8, 0.8], "confidence": 0.59}
        expect("unsure", (0.5, 0.5))

        device.controls.change({"gaze": [0.3, 0.3]})  # which it now leaves to others
        for junk in ([b""], [b"\xc1"], {"confidence": 1}, {"norm_pos": [math.nan, 0], "confidence": 1}):
            capture.sample, sent = junk, capture.sent
            wait_until(lambda sent=sent: capture.sent > sent + 6)
        assert device.settings.gaze == (0.3, 0.3)

        capture.running = False
        expect("absent", (0.3, 0.3))
        capture.sample, capture.running = {"norm_pos": [1, 1], "confidence": 1}, True
        expect("following", (1, 0))


def test_addresses_as_people_type_them():
    for command in (commands.view, commands.demo):  # parsed, not run
        assert command.make_context("", ["--pupil", "--no-browser"]).params["pupil"] == "127.0.0.1:50020"
        assert command.make_context("", []).params["pupil"] is None
    assert pupil.remote_address(" localhost ") == "tcp://127.0.0.1:50020"
    assert pupil.remote_address("tcp://[::1]:7") == "tcp://[::1]:7"
    for text in ("", "50020", "a b", "*:7", "127.0.0.1:99999", "ipc://x"):
        with pytest.raises(InputError, match="is not an address"):
            pupil.remote_address(text)
