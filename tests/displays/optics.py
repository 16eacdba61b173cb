"""Dots in known directions, and where a wearer would see them. This shares no code with the product."""

import cv2
import numpy as np

# As Google publishes them: k1, k2, and in mm the lens spacing and screen to lens.
CARDBOARD = {"cardboard-v1": (0.441, 0.156, 60, 42), "cardboard-v2": (0.34, 0.55, 64, 39)}
PHONE_MM, BEZEL_MM = 140, 3
TRAY_MM = 35  # from the tray to the lens centre, in both


def dots(width, height, places, sigma=2.0):
    y, x = np.mgrid[:height, :width] + 0.5
    grey = sum(np.exp(-((x - at_x) ** 2 + (y - at_y) ** 2) / (2 * sigma**2)) for at_x, at_y in places)
    return np.repeat((255 * grey).round().astype(np.uint8)[..., None], 3, axis=2)


def photographed(tangents, width=640, height=480, fov_deg=66):
    focal = width / 2 / np.tan(np.radians(fov_deg / 2))
    return dots(width, height, np.array(tangents) * focal + (width / 2, height / 2), width / 200)


def centres(picture):
    grey = picture[..., 1].astype(float)
    count, labels = cv2.connectedComponents((grey > 8).astype(np.uint8))
    y, x = np.mgrid[: grey.shape[0], : grey.shape[1]] + 0.5
    sums = [np.bincount(labels.ravel(), (grey * each).ravel(), count)[1:] for each in (x, y, 1)]
    return np.stack(sums[:2], axis=1) / sums[2][:, None]


def through_lens(screen, viewer, side):
    height, width = screen.shape[:2]
    mm = (centres(screen) - (width / 2, height)) * PHONE_MM / width
    return tangents_of(mm[(mm[:, 0] > 0) == (side == "right")], viewer, 1 if side == "right" else -1)


def tangents_of(mm, viewer, side):
    """Where the left (-1) or right (1) eye sees places, given from the middle of the screen's foot.

    This is the published formula, forwards.
    """
    k1, k2, spacing_mm, distance_mm = CARDBOARD[viewer]
    on_screen = (mm - (side * spacing_mm / 2, BEZEL_MM - TRAY_MM)) / distance_mm
    r = np.hypot(*on_screen.T)[:, None]
    return on_screen * (1 + k1 * r**2 + k2 * r**4)


def worst_deg(seen, wanted):
    """The furthest that any dot is seen from where it belongs."""
    assert len(seen) == len(wanted)
    seen, wanted = (np.c_[tangents, np.ones(len(tangents))] for tangents in (seen, wanted))
    seen, wanted = (rays / np.linalg.norm(rays, axis=1, keepdims=True) for rays in (seen, wanted))
    return np.degrees(np.linalg.norm(seen[:, None] - wanted, axis=2).min(axis=0).max())


# Rows and columns that are straight in the world.
GRID = np.tan(np.radians([(x, y) for x in range(-30, 31, 10) for y in range(-20, 21, 10)]))
