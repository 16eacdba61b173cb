"""Binning and blending as plain, slow numpy in float64."""

import numpy as np

from othereyes.merge import blend as fast
from othereyes.merge.binning import PEDESTAL, SHADING_UNIT


def binned_light(exposure, profile):
    """(H, W, 3) in the camera's own colour, and where it clipped."""
    height, width = (side // 2 for side in exposure.raw.shape)
    sites = [exposure.raw[y::2, x::2] for y in (0, 1) for x in (0, 1)]
    linear = profile.linear_counts(exposure.black)
    mono = exposure.pattern == "MONO"
    planes = [
        np.mean(
            [
                linear[1 if mono else c][s]
                for s, name in zip(sites, exposure.pattern, strict=True)
                if mono or name == colour
            ],
            0,
        )
        for c, colour in enumerate("RGB")
    ]
    light = (
        np.dstack(planes) * profile.shading_gains(height, width) / (profile.sensitivity * exposure.level_s)
    )
    return light, np.max(sites, axis=0) >= profile.clip


def warped(codes, matrix):
    height, width, _ = codes.shape
    y, x = np.indices((height, width))
    u, v, w = np.tensordot(matrix, np.array([x, y, np.ones_like(x)]), 1)
    u, v = np.clip(u / w, 0, width - 1), np.clip(v / w, 0, height - 1)
    left, top = np.minimum(u.astype(int), width - 2), np.minimum(v.astype(int), height - 2)
    across, down = (u - left)[..., None], (v - top)[..., None]
    upper, lower = ((1 - across) * codes[row, left] + across * codes[row, left + 1] for row in (top, top + 1))
    return (1 - down) * upper + down * lower


def light(rgb):
    return rgb @ [0.25, 0.5, 0.25]


def unpacked(binned, matrix):
    codes = binned.pixels.astype(float) if matrix is None else warped(binned.pixels.astype(float), matrix)
    codes = np.pad(codes, ((0, -len(codes) % fast.STRIP), (0, 0), (0, 0)), mode="edge")
    rgb, gain = (codes[..., :3] - PEDESTAL) * binned.light_per_code, codes[..., 3] / SHADING_UNIT
    level = np.maximum(light(rgb), 0)
    variance = gain * binned.variance_per_light * level + gain**2 * binned.dark_variance
    return rgb, variance + (binned.flicker * level / 2) ** 2, codes[..., 3] >= fast.CLIP_MARK


def window_mean(plane, mode):
    strips = np.pad(plane.reshape(-1, fast.STRIP, plane.shape[1]).mean(axis=1), ((0, 0), (2, 2)), mode=mode)
    return (
        np.lib.stride_tricks.sliding_window_view(strips, fast.WINDOW, axis=1)
        .mean(axis=-1)
        .repeat(fast.STRIP, 0)
    )


def blended(exposures):
    """The estimate, its variance and where it is a lower bound, from (Binned, matrix), newest first."""
    rgb, variance, bounded = unpacked(*exposures[0])
    lost, slack = np.zeros_like(bounded), fast.flicker_slack([binned for binned, _ in exposures])
    for binned, matrix in exposures[1:]:
        older, its_variance, blind = unpacked(binned, matrix)
        change = older - rgb
        rise, lower = light(change), np.maximum(np.minimum(light(rgb), light(older)), 0)
        noise, both = np.sqrt(variance * ~bounded + its_variance * ~blind), ~bounded & ~blind

        evidence = both * rise / (fast.WINDOW_SIGMAS * noise + (fast.WINDOW_SHARE + slack) * lower + 1e-30)
        suspect = (
            np.abs(window_mean(np.clip(evidence, -fast.MOST_EVIDENCE, fast.MOST_EVIDENCE), "constant")) > 1
        )
        tint = np.maximum(np.abs(change @ [1, 0, -1]) / 3, np.abs(change @ [-0.25, 0.5, -0.25]))
        gap = np.select([bounded, blind], [-rise, rise], np.maximum(np.abs(rise), tint))
        agrees = (gap <= fast.PIXEL_SIGMAS * noise + (fast.PIXEL_SHARE + slack) * lower) & ~(both & suspect)

        replaces = bounded & agrees & (~blind | (rise > 0))
        weight = np.where(both & agrees, variance / (variance + its_variance), replaces)
        lost |= ~agrees & (blind | bounded | (4 * its_variance <= variance))
        rgb = rgb + weight[..., None] * change
        variance = np.where((both & agrees) | replaces, weight * its_variance, variance)
        bounded = np.where(replaces, blind, bounded)

    near = np.dstack([window_mean(rgb[..., c], "edge") for c in range(3)])
    amount = (lost & ~bounded) * variance / (variance + (fast.SMOOTH_ABOVE * light(near)) ** 2)
    height = len(exposures[0][0].pixels)
    return (rgb + amount[..., None] * (near - rgb))[:height], variance[:height], bounded[:height]
