"""When the warning takes the picture's place."""

import itertools
from importlib.resources import files

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from othereyes.stream.wire import RENEW_S
from othereyes_host.display.freshness import STALE_S, STEADY_S, Freshness


def watch(frames, until_ms):
    """`frames` maps each arrival to the frame's age, in ms. Returns whether it is live, each 10 ms."""
    freshness, live = Freshness(), []
    for now_ms in range(0, until_ms, 10):
        if now_ms in frames:
            freshness.arrive(now_ms / 1000, frames[now_ms] / 1000)
        live.append(freshness.is_live(now_ms / 1000))
    return np.array(live)


def changes_ms(live):
    return list(10 * np.flatnonzero(np.diff(live, prepend=False)))


def steady(start_ms, end_ms, age_ms=40):
    return dict.fromkeys(range(start_ms, end_ms + 1, 50), age_ms)


def test_the_first_frame_shows_at_once_and_the_last_for_250_ms():
    assert changes_ms(watch(steady(500, 1000), 3000)) == [500, 1260]


def test_old_frames_are_not_shown_however_often_they_come():
    assert changes_ms(watch(steady(0, 450, 240) | steady(500, 3000, 260), 3000)) == [0, 500]


def test_the_picture_returns_after_a_steady_second():
    assert changes_ms(watch(steady(0, 500) | steady(2000, 4000), 4000)) == [0, 760, 3000]


def test_a_stutter_holds_the_warning():
    frames = {at_ms: 40 for at_ms in steady(0, 9000) if at_ms % 700 < 400}
    assert changes_ms(watch(frames, 9000)) == [0, 610]


@given(
    st.lists(
        st.tuples(st.integers(1, 40), st.integers(1, 30), st.sampled_from([20, 240, 260])),
        min_size=1,
        max_size=8,
    )
)
def test_no_stream_shows_a_stale_picture_or_flickers(bursts):
    gaps = [(10 * gap, age_ms) for gap, count, age_ms in bursts for _ in range(count)]
    frames = dict(zip(itertools.accumulate(gap for gap, _ in gaps), (age for _, age in gaps), strict=True))
    live = watch(frames, max(frames) + 500)
    arrivals = np.array(list(frames))
    for now_ms in 10 * np.flatnonzero(live):
        last_ms = arrivals[np.searchsorted(arrivals, now_ms, "right") - 1]
        assert now_ms - last_ms <= 250 and frames[last_ms] <= 250
    changes = changes_ms(live)
    assert all(back - gone >= 1000 for gone, back in zip(changes[1::2], changes[2::2], strict=False))


def test_the_pages_keep_the_same_times():
    page = files("othereyes_host.viewer") / "page"
    scripts = (page / "headset/freshness.js").read_text("utf-8") + (page / "hold.js").read_text("utf-8")
    for name, time_s in (("STALE", STALE_S), ("STEADY", STEADY_S), ("RENEW", RENEW_S)):
        assert f"const {name}_MS = {1000 * time_s:.0f};" in scripts
