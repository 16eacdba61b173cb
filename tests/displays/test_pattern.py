"""The pattern that sets a profile."""

import signal
from dataclasses import replace

import numpy as np
import pytest

from othereyes.displays import BUILT_IN, DisplayProfile, choose_display
from tests import needs
from tests.service.waiting import wait_until

pygame = needs.module("pygame")

from othereyes_host.display import charts  # noqa: E402
from othereyes_host.display.pattern import Pattern  # noqa: E402

NAMES = {"esc": "ESCAPE", "enter": "RETURN", ".": "PERIOD"}


def press(pattern, keys):
    for name in keys.split():
        pattern.press(getattr(pygame, f"K_{NAMES.get(name, name.upper() if len(name) > 1 else name)}"))
    return pattern.captions()[-1].text


def drawn(chart, profile, width=960, height=540):
    pygame.font.init()
    pixels = np.full((height, width, 4), 77, np.uint8)
    chart(profile, pixels)
    return pixels[..., 1]


def test_real_keys_set_and_save_a_profile(desk, tmp_path):
    path = tmp_path / "mine.toml"
    with desk.showing("--pattern", "--display", "cardboard-v2", "-o", path) as process:
        assert "Showing" in process.stderr.readline()
        wait_until(lambda: (desk.screenshot()[270:300, 250:270] == 255).all())
        desk.xdotool("key", "3", "1", "0", "Return", "Up", "Right", "0", "comma", "4", "Return")
        wait_until(lambda: not desk.screenshot()[270:300, 250:270].any())
        desk.xdotool(
            "key", *["Right"] * 3, "shift+Down", "Right", "Down", "Right", "Up", "Right", "Down", "s"
        )
        wait_until(path.exists)
        desk.xdotool("key", "Up", "s", "Up")
        wait_until(lambda: choose_display(path).lenses.k2 == 0.55)
        process.send_signal(signal.SIGINT)
        assert process.wait(20) == 0
    lenses = replace(BUILT_IN["cardboard-v2"].lenses, spacing_mm=63.5, k1=0.35)
    assert choose_display(path) == DisplayProfile("mine", 315, 0.4, "side-by-side", None, lenses, 135)
    assert list(tmp_path.iterdir()) == [path]


def test_the_field_of_view_is_set_and_unset_and_gives_a_distance(tmp_path):
    pattern = Pattern(DisplayProfile(screen_width_mm=600), tmp_path / "a.toml")
    press(pattern, "left up up")
    assert pattern.profile.fov_deg == 40.5
    assert "from 30 cm" in press(pattern, "9 0 enter")
    press(pattern, "0 enter")
    assert pattern.profile.fov_deg is None


def test_a_bad_figure_is_explained_and_changes_nothing(tmp_path):
    pattern = Pattern(DisplayProfile(), tmp_path / "a.toml")
    assert "Eyes cannot judge" in press(pattern, "")
    assert "not a number" in press(pattern, "1 . . 2 enter")
    assert "at most half" in press(pattern, "right 9 0 enter")
    press(pattern, "7 esc 8 backspace enter")
    assert pattern.profile == DisplayProfile() and not pattern.finished


def test_work_is_not_lost_to_one_key_or_a_failed_save(tmp_path):
    pattern = Pattern(DisplayProfile(), tmp_path / "gone" / "a.toml")
    assert "does not exist" in press(pattern, "up s")
    assert "Not saved" in press(pattern, "esc") and not pattern.finished
    (tmp_path / "gone").mkdir()
    press(pattern, "s esc")
    assert pattern.finished and choose_display(tmp_path / "gone" / "a.toml").peak_cd_m2 == 105


@pytest.mark.parametrize("name", ["screen", "cardboard-v2"])
def test_each_step_of_the_wedges_has_exactly_its_code(name):
    for chart, codes in ((charts.dark_steps, charts.NEAR_BLACK), (charts.light_steps, charts.NEAR_WHITE)):
        counts = np.bincount(drawn(chart, BUILT_IN[name]).ravel(), minlength=256)
        assert counts[list(codes)].min() > 600


def test_the_bar_has_its_length():
    row = drawn(charts.bar, DisplayProfile(screen_width_mm=480))[190]
    assert np.count_nonzero(row) * 480 / 960 == charts.bar_mm(DisplayProfile(screen_width_mm=480)) == 200


def test_the_grids_lines_are_seen_every_5_degrees():
    per_mm = 1920 / 140
    row = round(1080 - 32 * per_mm) + 4  # just under the horizon
    line = drawn(charts.grid, BUILT_IN["cardboard-v2"], 1920, 1080)[row, :940] > 40
    edges = np.flatnonzero(np.diff(line, prepend=False)).reshape(-1, 2)
    r = (edges.mean(axis=1) / per_mm - 38) / 39
    seen_deg = np.degrees(np.arctan(r * (1 + 0.34 * r**2 + 0.55 * r**4)))
    assert seen_deg[abs(seen_deg) < 47] == pytest.approx(range(-45, 46, 5), abs=0.15)


@pytest.mark.parametrize("size", [(2, 2), (321, 241)])
@pytest.mark.parametrize("name", BUILT_IN)
def test_every_page_fills_a_screen_of_any_size(name, size, tmp_path):
    pygame.font.init()
    pattern = Pattern(BUILT_IN[name], tmp_path / "a.toml")
    for _ in range(8):
        pixels = np.zeros((size[1], size[0], 4), np.uint8)
        pattern.paint(pixels)
        assert (pixels[..., 3] == 255).all()
        press(pattern, "right")
