"""What is known of a scene before any one observer looks at it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.typing import NDArray

from othereyes.scene.record import LUMINANCE_WEIGHTS, Scene
from othereyes.vision import pooling
from othereyes.vision.fovea import FovealGrid, foveal_grid
from othereyes.vision.glare import scatter_on

Cells = NDArray[np.float32]


def luminance_cd_m2(planes: Cells) -> Cells:
    """Of cells shaped (3, rows, columns)."""
    return np.einsum("c,c...", np.array(LUMINANCE_WEIGHTS, np.float32), planes)


@dataclass(frozen=True, eq=False)
class Glance:
    """A scene with its foveal image. Every observer of one frame shares it."""

    scene: Scene
    grid: FovealGrid
    foveal_rgb: Cells
    mean_cd_m2: float
    quarter: Callable[[], Cells]
    """The scene at a quarter of its width and height, made when first asked for."""

    @classmethod
    def at(cls, scene: Scene) -> "Glance":
        grid = foveal_grid(scene.view)
        quarter = cache(lambda: pooling.quarter(scene.rgb))
        foveal_rgb = grid.average(quarter() if grid.from_quarter else scene.rgb)
        mean_cd_m2 = (luminance_cd_m2(foveal_rgb) * grid.solid_angle_sr).sum() / grid.solid_angle_sr.sum()
        return cls(scene, grid, foveal_rgb, float(mean_cd_m2), quarter)

    @property
    def is_void(self) -> bool:
        """Whether the scene is dark only because its values are unusable, which says nothing of the light."""
        return self.mean_cd_m2 == 0 and bool(self.scene.rgb.any())

    @cached_property
    def scattered_rgb(self) -> Cells:
        """The veil of an eye that scatters all of the light."""
        return scatter_on(self.grid)(self.foveal_rgb)

    @cached_property
    def spots_cd_m2(self) -> Cells:
        """The luminance of the grid's sample pixels, which tell how much detail the cells average away."""
        spots = self.grid.spots
        return pooling.spot_luminances(self.scene.rgb.reshape(-1, 3), spots.ravel()).reshape(spots.shape)

    def veiled_rgb(self, scatter: float) -> Cells:
        """The foveal image in an eye that scatters this share of the light (Ward 1997, Eq. 12)."""
        return (1 - scatter) * self.foveal_rgb + scatter * self.scattered_rgb
