"""The pixel passes and the veil as plain, slow numpy in float64, straight from Ward's equations."""

import numpy as np

from othereyes.vision import acuity, colour, glare
from othereyes.vision.tone_curve import CENTRES_CD_M2, EDGES_CD_M2

TO_XYZ = np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]])


def cleaned(rgb):
    return np.clip(np.where(np.isfinite(rgb), rgb, 0), 0, 2e9).astype(float)


def tents(centres, count):
    """(len(centres), count): bilinear weights of positions counted in cells."""
    return np.maximum(1 - np.abs(np.clip(centres - 0.5, 0, count - 1)[:, None] - np.arange(count)), 0)


def stretch(cells, height, width, ratio=None):
    """Bilinear enlargement, by `ratio` or to fit."""
    rows, columns = cells.shape[:2]
    down = tents((np.arange(height) + 0.5) / (ratio or height / rows), rows)
    across = tents((np.arange(width) + 0.5) / (ratio or width / columns), columns)
    return np.einsum("yr,rc...,xc->yx...", down, cells, across, optimize=True)


def block_means(rgb, size):
    padded = np.pad(rgb, [(0, -side % size) for side in rgb.shape[:2]] + [(0, 0)], mode="edge")
    return padded.reshape(len(padded) // size, size, -1, size, 3).mean(axis=(1, 3))


def foveal_image(scene, grid, inside):
    block = 4 if grid.from_quarter else 1
    rgb, inside = block_means(cleaned(scene.rgb), block), inside[::block, ::block]
    down, across = (
        tents((np.arange(blocks) + 0.5) * block * cells / pixels, cells)
        for blocks, cells, pixels in zip(rgb.shape[:2], grid.shape, scene.rgb.shape[:2], strict=True)
    )
    sums = np.einsum("yr,yxk,xc->rck", down, rgb * inside[..., None], across, optimize=True)
    return sums / np.maximum(down.T @ inside @ across, 1e-6)[..., None]


def scattered(foveal, grid):
    """Eq. 9: every cell against every other."""
    rows, columns = grid.shape
    directions = grid.directions(np.arange(columns) + 0.5, np.arange(rows)[:, None] + 0.5).reshape(-1, 3)
    weights = glare.spread(directions @ directions.T) * grid.solid_angle_sr.ravel()
    return (weights @ foveal.reshape(-1, 3) / weights.sum(axis=1, keepdims=True)).reshape(foveal.shape)


def mip_blur(rgb, levels):
    pyramid = [rgb, block_means(rgb, 2), block_means(rgb, 4)]
    while len(pyramid) <= np.ceil(levels.max()):
        pyramid.append(block_means(pyramid[-1], 2))
    blurred = pyramid.pop()
    for level, sharp in reversed(list(enumerate(pyramid))):
        amount = np.clip(stretch(levels, *sharp.shape[:2]) - level, 0, 1)[..., None]
        blurred = (1 - amount) * sharp + amount * stretch(blurred, *sharp.shape[:2], ratio=2)
    return blurred


def scotopic(rgb):
    """Eq. 13, over its value for white."""

    def equation(rgb):
        x, y, z = np.moveaxis(rgb @ TO_XYZ.T, -1, 0)
        return y * (1.33 * (1 + (y + z) / np.maximum(x, 1e-30)) - 1.68)

    return equation(rgb) / equation(np.ones(3))


def picture(scene, grid, inside, scatter, retinal_light, curve, colour_kept, display):
    height, width, _ = scene.rgb.shape
    foveal = foveal_image(scene, grid, inside)
    veil = scatter * scattered(foveal, grid)
    retinal = ((1 - scatter) * foveal + veil) @ TO_XYZ[1] * retinal_light

    rgb = mip_blur(cleaned(scene.rgb), acuity.blur_level(retinal, grid.pixels_per_deg))
    rgb = (1 - scatter) * rgb + stretch(veil, height, width)
    photopic = stretch(colour.photopic_share(retinal), height, width)[..., None]
    rgb = photopic * rgb + (1 - photopic) * scotopic(rgb)[..., None]

    luminance = (rgb @ TO_XYZ[1])[..., None] + 1e-20
    shown = (np.interp(luminance, EDGES_CD_M2, curve.display_cd_m2) - display.black) / (
        display.peak - display.black
    )
    tint = shown * np.interp(luminance, CENTRES_CD_M2, colour_kept) * (rgb / luminance - 1)
    tint *= np.minimum((1 - shown) / np.maximum(tint.max(axis=-1, keepdims=True), 1e-20), 1)
    linear = np.clip(shown + tint, 0, 1) * inside[..., None]
    return np.round(255 * np.where(linear <= 0.0031308, 12.92 * linear, 1.055 * linear ** (1 / 2.4) - 0.055))
