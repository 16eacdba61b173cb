"""The offset between clocks, and the choice of quality."""

import math
import time

import pytest
from hypothesis import given
from hypothesis import strategies as st

import othereyes as oe
from othereyes.stream import layers, quality
from othereyes.stream.clock import Clock
from tests.stream.stand_in import PICTURE, StandIn, dealer, reply, request

TRIPS_S = st.floats(0, 3)


@given(
    st.floats(-1e7, 1e7), st.floats(-1.9e-4, 1.9e-4), st.lists(st.tuples(TRIPS_S, TRIPS_S, st.floats(0, 600)))
)
def test_the_true_offset_is_always_within_the_error(start_s, drift, exchanges):
    clock, now_s = Clock(), 0.0
    for there_s, back_s, pause_s in exchanges:
        clock.note(now_s, start_s + (now_s + there_s) * (1 + drift), now_s + there_s + back_s)
        now_s += there_s + back_s + pause_s
        offset_s, error_s = clock.offset(now_s)
        assert abs(offset_s - (start_s + now_s * drift)) <= error_s + 1e-6


def test_the_quickest_trip_each_way_wins_and_a_jump_starts_afresh():
    clock = Clock()
    assert clock.offset(0) == (0, math.inf)
    clock.note(0, 100.001, 0.9)
    clock.note(1, 101.9, 1.901)
    clock.note(2, math.nan, 2.1)
    assert clock.offset(2) == pytest.approx((100, 0.001), abs=4e-4)
    clock.note(3, 8.01, 3.02)
    assert clock.offset(3.02) == pytest.approx((5, 0.01), abs=1e-4)


def test_a_jump_of_the_wall_clock_does_not_change_a_shots_age(monkeypatch):
    with StandIn() as pi, oe.connect(pi.address) as device:
        shot = device.receive(10)
    monkeypatch.setattr(time, "time", lambda: 0.0)
    before_s, age_s, after_s = time.monotonic(), shot.age_s(), time.monotonic()
    true_s = [now_s - shot.header.captured_clock_s for now_s in (before_s, after_s)]
    assert true_s[0] - shot.age_error_s <= age_s <= true_s[1] + shot.age_error_s < math.inf


def test_each_rung_is_lighter_than_the_last():
    sizes = [len(layers.encode("view", PICTURE, rung or "full")[1]) for rung in quality.LADDER]
    assert sizes == sorted(set(sizes), reverse=True)


def test_a_frame_is_fitted_to_the_size_asked_for_and_says_so():
    with StandIn() as pi, dealer(pi.address) as caller:
        for most_bytes in (40_000, 5_000):
            caller.send(request("frame", most_bytes=most_bytes, layers=["left", "luminance"]))
            assert most_bytes / 4 < sum(map(len, caller.recv_multipart()[1:])) <= most_bytes
        caller.send(request("frame", most_bytes=0))
        header = reply(caller)
        assert (header["lowered"], header["layers"][0]["width"]) == ({"jpeg_quality": 40, "reduction": 8}, 96)
        assert header["notices"] == [quality.NOTICE]
        caller.send(request("frame"))
        header = reply(caller)
        assert (header["lowered"], header["notices"], header["layers"][0]["width"]) == (None, [], 768)


def test_a_slow_reader_on_a_fast_link_keeps_full_quality():
    with StandIn() as pi, oe.connect(pi.address) as device:
        device.receive(10)
        shots = []
        while len(shots) < 4:  # each frame lies in the socket for a long time
            try:
                shots.append(device.receive(0))
            except TimeoutError:
                time.sleep(0.25)
    assert not any(shot.header.lowered for shot in shots)


def test_a_few_late_frames_do_not_lower_the_quality():
    throughput = quality.Throughput()
    for crossing_s in (0.002, 0.2, 0.2):
        throughput.note(100_000, crossing_s, False, 0)
        assert throughput.most_bytes(0) is None
    throughput.note(100_000, 0.2, False, 0)
    assert throughput.most_bytes(0) == 50_000
    assert throughput.most_bytes(5) is None
