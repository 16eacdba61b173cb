"""Scenes for tests."""

import warnings
from functools import cache

import cv2
import numpy as np

import othereyes as oe
from tests import needs

RADIANCE_SCENES = [
    "atrium_night",
    "dim_mist",
    "dim_room_bright_window",
    "dim_room_hemispherical",
    "fisheye_office_calibrated",
    "memorial",
    "office_sun_glare_fisheye",
    "summer_cabin",
    "sunset_fisheye",
]


@cache
def real(name):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", oe.InputWarning)
        return oe.read_scene(needs.data(f"scenes/{name}.hdr"))


def uniform(luminance_cd_m2, height=24, width=32, fov_deg=30):
    return oe.Scene(np.full((height, width, 3), luminance_cd_m2, np.float32), fov_deg)


def patchwork(mean_cd_m2, height=90, width=160, fov_deg=50, decades=2.5, seed=0):
    """Coloured patches of many sizes, with a fine grain over them."""
    rng = np.random.default_rng(seed)
    log_light, tint = rng.normal(0, 0.03, (height, width)), np.zeros((height, width, 3))
    for columns in (3, 7, 17, 37):
        patches = rng.normal(0, 1, (max(columns * height // width, 2), columns, 4))
        patches = cv2.resize(patches, (width, height), interpolation=cv2.INTER_NEAREST)
        log_light += patches[..., 0] * decades / 5 / columns**0.4
        tint += 0.08 * patches[..., 1:]
    scene = oe.Scene(10 ** (log_light[..., None] + tint), fov_deg)
    return scaled(scene, mean_cd_m2)


def scaled(scene, mean_cd_m2):
    rgb = scene.rgb * np.float32(mean_cd_m2 / scene.luminance.mean())
    return oe.Scene(rgb, scene.fov_deg, projection=scene.projection, vertical_fov_deg=scene.vertical_fov_deg)
