"""The foveal image: the scene in cells of 1° (Ward Larson, Rushmeier and Piatko 1997, section 4.2)."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from othereyes.scene.projection import Floats, View
from othereyes.vision import pixels

_DEGREE = math.radians(1)
_MOST_CELLS = 360  # along a side; only a perspective view over 144° wide asks for more


def grid_shape(view: View) -> tuple[int, int]:
    """Rows and columns of cells that are 1° wide at the centre of the view (Ward 1997, Eq. 1)."""
    rows, columns = (
        min(max(round(2 * half / _DEGREE), 1), size, _MOST_CELLS)
        for half, size in ((view.half_height, view.height), (view.half_width, view.width))
    )
    return rows, columns


def _axis(pixel_count: int, cell_count: int) -> pixels.Axis:
    position = np.clip((np.arange(pixel_count) + 0.5) * cell_count / pixel_count - 0.5, 0, cell_count - 1)
    before = position.astype(np.uint32)
    return pixels.Axis(before, (position - before).astype(np.float32))


def _spots(view: View, layout: pixels.Layout, rows: int, columns: int) -> NDArray[np.intp]:
    jitter = np.random.default_rng(0).random((2, 2, rows, columns))
    y = ((np.arange(rows)[:, None] + jitter[0]) * view.height / rows).astype(np.intp)
    x = ((np.arange(columns) + jitter[1]) * view.width / columns).astype(np.intp)
    return y * view.width + np.maximum(np.minimum(x, layout.spans[y, 1] - 1), layout.spans[y, 0])


@dataclass(frozen=True, eq=False)
class FovealGrid:
    """The cells of one view, and how its pixels lie between them.

    A pixel is shared among the four nearest cells, not given to one as in the paper, so that the glare of a
    lamp follows it smoothly as the camera turns.
    """

    view: View
    layout: pixels.Layout
    pixels_per_cell: NDArray[np.float32]
    """(rows, columns), counting only what is inside a fisheye's circle."""
    solid_angle_sr: Floats
    seen: NDArray[np.bool_]
    """The cells that hold enough of the picture to be looked at."""
    pixels_per_deg: NDArray[np.float32]
    spots: NDArray[np.intp]
    """(2, rows, columns): flat indices of pixels scattered over each cell, the same on every frame."""

    @property
    def shape(self) -> tuple[int, int]:
        rows, columns = self.seen.shape
        return rows, columns

    def directions(self, column: Floats, row: Floats) -> Floats:
        """The directions of positions counted in cells."""
        rows, columns = self.shape
        return self.view.directions(column * self.view.width / columns, row * self.view.height / rows)

    def average(self, rgb: NDArray[np.float32]) -> NDArray[np.float32]:
        """The foveal image, (3, rows, columns), with unusable pixel values taken as black."""
        return pixels.pool(rgb, self.layout, self.shape) / np.maximum(self.pixels_per_cell, np.float32(1e-6))


@lru_cache(maxsize=4)
def foveal_grid(view: View) -> FovealGrid:
    rows, columns = grid_shape(view)
    layout = pixels.Layout(_axis(view.height, rows), _axis(view.width, columns), view.row_spans())
    counts = pixels.pool(np.ones((view.height, view.width, 3), np.float32), layout, (rows, columns))[0]
    full_count = view.width * view.height / (rows * columns)

    # Solid angles come from a small patch at each centre, so that they hold for cells of any size.
    x = (np.arange(columns) + 0.5) * view.width / columns
    y = (np.arange(rows)[:, None] + 0.5) * view.height / rows
    across = view.directions(x + 0.05, y) - view.directions(x - 0.05, y)
    down = view.directions(x, y + 0.05) - view.directions(x, y - 0.05)
    pixel_sr = np.maximum(np.linalg.norm(np.cross(across, down), axis=-1) * 100, 1e-20)
    centre_sr = 4 * view.half_width * view.half_height / (view.width * view.height)
    pixel_sr = np.minimum(pixel_sr, 8 * centre_sr)  # it has a pole at the rim of a hemispherical view
    # Pixels are drawn out where they shrink, at a panorama's poles, so they resolve little more there.
    pixels_per_deg = _DEGREE / np.sqrt(np.maximum(pixel_sr, centre_sr / 4))
    seen = counts >= min(full_count / 4, counts.max())
    solid_angle_sr = pixel_sr * counts + 1e-30
    spots = _spots(view, layout, rows, columns)
    return FovealGrid(view, layout, counts, solid_angle_sr, seen, pixels_per_deg.astype(np.float32), spots)
