"""Where a picture lands on the screen."""

import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from othereyes.displays import BUILT_IN, DisplayProfile
from othereyes.scene.projection import View
from othereyes_host.display.placing import Placement
from othereyes_host.display.ports import ports_of
from tests.displays import optics
from tests.displays.optics import GRID


def shown(profile, picture, size=(960, 540), fov_deg=66, projection="perspective"):
    screen = np.full((size[1], size[0], 4), 77, np.uint8)
    view = View.of(picture.shape[1], picture.shape[0], fov_deg, projection)
    for port in ports_of(profile, *size):
        Placement(port, view).draw(picture, screen)
    assert (screen[..., 3] == 255).all(), "a pixel was left as it was"
    return screen[..., 2::-1]


def white(width, height):
    return np.full((height, width, 3), 255, np.uint8)


@pytest.mark.parametrize("viewer", optics.CARDBOARD)
def test_through_the_lens_a_grid_is_straight_and_true_to_size(viewer):
    screen = shown(BUILT_IN[viewer], optics.photographed(GRID))
    for side in ("left", "right"):
        assert optics.worst_deg(optics.through_lens(screen, viewer, side), GRID) < 0.05


def test_that_check_notices_the_wrong_lens():
    screen = shown(BUILT_IN["cardboard-v1"], optics.photographed(GRID))
    assert optics.worst_deg(optics.through_lens(screen, "cardboard-v2", "left"), GRID) > 2


def test_the_fast_warp_matches_the_formula_at_every_pixel():
    profile, size = BUILT_IN["cardboard-v2"], (642, 361)
    noise = np.random.default_rng(1).integers(0, 256, (18, 32, 3), np.uint8)
    picture = cv2.resize(noise, (256, 144), interpolation=cv2.INTER_CUBIC)
    y_mm, x_mm = (np.mgrid[: size[1], : size[0] // 2] + 0.5) * 140 / size[0]
    axis_mm = profile.lenses.centre_mm("left", 140, size[1] * 140 / size[0])
    across, down = profile.lenses.seen_at(x_mm - axis_mm[0], y_mm - axis_mm[1])
    focal = 128 / np.tan(np.radians(33))
    x, y = (across * focal + 127.5).astype(np.float32), (down * focal + 71.5).astype(np.float32)
    plain = cv2.remap(picture, x, y, cv2.INTER_LINEAR)
    difference = abs(shown(profile, picture, size)[:, : size[0] // 2].astype(int) - plain)
    assert difference.max() <= 16  # a 16th of a pixel, at the picture's hard edge
    assert difference[plain > 0].mean() < 0.3


def test_nothing_is_lit_beyond_the_lenses_field():
    screen = shown(BUILT_IN["cardboard-v1"], white(64, 64), fov_deg=150)
    row = screen[round(540 - 32 * 960 / 140), :480, 0]
    r = (38 + 2 - np.flatnonzero(row)[0] * 140 / 960) / 42
    assert np.degrees(np.arctan(r * (1 + 0.441 * r**2 + 0.156 * r**4))) == pytest.approx(40, abs=0.3)


@pytest.mark.parametrize(("fov_deg", "most_deg"), [(100, 30), (44, 20), (25, 10)])
def test_a_field_of_view_gives_true_size_cropped_or_with_black_around(fov_deg, most_deg):
    screen = shown(DisplayProfile(fov_deg=fov_deg), optics.photographed(GRID), (800, 800))
    seen = (optics.centres(screen) - 400) / 400 * np.tan(np.radians(fov_deg / 2))
    wanted = GRID[abs(GRID).max(axis=1) < np.tan(np.radians(most_deg + 1))]
    pixel_deg = np.degrees(np.tan(np.radians(fov_deg / 2)) / 400)
    assert optics.worst_deg(seen, wanted) < 0.75 * pixel_deg  # its edges are on whole pixels


def test_squeezed_goggles_get_a_picture_half_as_wide():
    profile = DisplayProfile(layout="side-by-side", fov_deg=90, squeezed=True)
    left = shown(profile, optics.photographed(GRID))[:, :480]
    assert optics.worst_deg((optics.centres(left) - (240, 270)) / (240, 480), GRID) < 0.1


@pytest.mark.parametrize(
    ("projection", "fov_deg", "height"), [("equidistant", 180, 720), ("panorama", 360, 360)]
)
def test_a_wide_scene_is_seen_straight_ahead_at_true_size(projection, fov_deg, height):
    across, down = GRID.T
    if projection == "panorama":
        angles = np.c_[np.arctan(across), np.arctan(down / np.hypot(across, 1))]
    else:
        radius = np.maximum(np.hypot(across, down), 1e-9)
        angles = GRID * (np.arctan(radius) / radius)[:, None]
    picture = optics.dots(720, height, angles / np.radians(fov_deg) * 720 + (360, height / 2), 1.5)
    screen = shown(BUILT_IN["cardboard-v2"], picture, fov_deg=fov_deg, projection=projection)
    assert optics.worst_deg(optics.through_lens(screen, "cardboard-v2", "right"), GRID) < 0.1


@pytest.mark.parametrize(
    ("size", "projection", "lit"),
    [((160, 120), "perspective", (720, 540)), ((200, 100), "panorama", (960, 480))],
)
def test_with_no_field_of_view_the_whole_picture_is_fitted(size, projection, lit):
    screen = shown(DisplayProfile(), white(*size), fov_deg=170, projection=projection)
    width, height = lit
    assert cv2.boundingRect(screen[..., 0].copy()) == ((960 - width) // 2, (540 - height) // 2, width, height)


def test_a_thin_line_survives_shrinking_wherever_it_is():
    for column in range(400, 408):
        picture = np.zeros((400, 800, 3), np.uint8)
        picture[:, column] = 255
        assert shown(DisplayProfile(), picture, (150, 75))[37, :, 0].sum() > 20


@given(
    st.sampled_from([*BUILT_IN.values(), DisplayProfile(fov_deg=5), DisplayProfile(fov_deg=150)]),
    st.tuples(st.integers(1, 60), st.integers(1, 60)),
    st.tuples(st.integers(1, 100).map(lambda half: 2 * half), st.integers(1, 200)),
    st.floats(0.01, 179),
    st.sampled_from(
        ["perspective", "equidistant", "hemispherical", "stereographic", "cylindrical", "panorama"]
    ),
)
def test_any_geometry_fills_the_screen_with_the_picture_or_black(
    profile, size, screen_size, fov_deg, projection
):
    screen = shown(profile, white(*size) * np.uint8([1, 0, 1]), screen_size, fov_deg, projection)
    assert not screen[..., 1].any()
