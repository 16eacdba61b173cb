"""Irawan's operator, corrected where its equations disagree with measurements of people.

docs/model.md gives the reason for each correction.
"""

import numpy as np

from othereyes.scene.projection import Floats
from othereyes.vision import flare, glare, optics, thresholds
from othereyes.vision.adaptation import LightHistory
from othereyes.vision.display import Display
from othereyes.vision.glance import Cells, Glance, luminance_cd_m2
from othereyes.vision.observer import YOUNG, Observer
from othereyes.vision.operators.base import FLARE, Rendering
from othereyes.vision.operators.irawan import ROD_SLOWING_S_PER_DECADE, Irawan, regeneration_pace
from othereyes.vision.pigments import CONE_PIGMENT, RATE_LIMITED_ROD_PIGMENT, ROD_PIGMENT
from othereyes.vision.receptors import CONES, RODS, Receptors, Sensitivity
from othereyes.vision.tone_curve import CENTRES_CD_M2, Histogram, ToneCurve

# Jackson and Owsley 2000
CONE_LOSS_LOG_PER_YEAR = 0.004
ROD_LOSS_LOG_PER_YEAR = 0.008
# Gaffney, Binns and Margrain 2012
CONE_SLOWING_S_PER_DECADE = 16.4
# Fitted, not measured: least squares on the recovery curve of Pugh 1975. A test repeats the fit.
CONE_AFTERGLOW_LOG = 1.64
ROD_AFTERGLOW = 1010.0
ROD_AFTERGLOW_POWER = 1.86

_BEST_CONE_THRESHOLDS_CD_M2 = thresholds.cone_tvi_cd_m2(CENTRES_CD_M2)


class Measured(Irawan):
    """The default operator."""

    name = "measured"
    offers = (*Irawan.offers, FLARE)
    summary = "Irawan's operator, corrected by measurements of people"
    holds_night = True

    def receptors(self, observer: Observer) -> tuple[Receptors, Receptors]:
        """Bleaching raises thresholds far more than it dims the signal, so it also acts as a background."""
        cones = Receptors(
            CONES,
            CONE_PIGMENT,
            regeneration_pace(CONE_PIGMENT, CONE_SLOWING_S_PER_DECADE, observer),
            10 ** (CONE_LOSS_LOG_PER_YEAR * observer.years_aged),
            afterglow=lambda bleach: 10 ** (CONE_AFTERGLOW_LOG * bleach) - 1,
        )
        rods = Receptors(
            RODS,
            RATE_LIMITED_ROD_PIGMENT,
            regeneration_pace(ROD_PIGMENT, ROD_SLOWING_S_PER_DECADE, observer),
            10 ** (ROD_LOSS_LOG_PER_YEAR * observer.years_aged),
            afterglow=lambda bleach: ROD_AFTERGLOW * bleach**ROD_AFTERGLOW_POWER,
        )
        return cones, rods

    def scatter(self, observer: Observer) -> float:
        return glare.straylight_scatter(observer.age)

    def retinal_light(self, glance: Glance, observer: Observer) -> float:
        """Only acuity and colour use this. The measured loss of sensitivity includes it already."""
        return optics.retinal_light(glance.mean_cd_m2, observer.age)

    @staticmethod
    def display_threshold_cd_m2(luminance_cd_m2: Floats) -> Floats:
        """A display is too dim for Weber's law: the threshold at 5 cd/m² is 16 %, not 5.6 %."""
        return thresholds.tvi_cd_m2(luminance_cd_m2)

    def histogram(self, glance: Glance, scatter: float, seen_cd_m2: Cells) -> Histogram:
        """Single pixels count too, as in Radiance's pcond, or thin dark edges would be clipped to black."""
        veil_cd_m2 = scatter * luminance_cd_m2(glance.scattered_rgb) + np.float32(1e-12)
        cells_cd_m2 = (1 - scatter) * luminance_cd_m2(glance.foveal_rgb) + veil_cd_m2
        spots_cd_m2 = ((1 - scatter) * glance.spots_cd_m2 + veil_cd_m2) * (seen_cd_m2 / cells_cd_m2)
        return glance.histogram(seen_cd_m2, spots_cd_m2)

    def yardstick(
        self, glance: Glance, history: LightHistory, observer: Observer, display: Display
    ) -> ToneCurve | None:
        """A 20-year-old's. Alone, an older eye's smaller range would be stretched until it looked young."""
        return None if observer == YOUNG else self.survey(glance, history, YOUNG, display)[2]

    def colour_kept(self, sensitivity: Sensitivity) -> Floats:
        """Colour fades as the cones' thresholds rise, so that what is not seen leaves no coloured ghost."""
        return np.minimum(_BEST_CONE_THRESHOLDS_CD_M2 / sensitivity.cone_threshold_cd_m2, 1)

    def render(
        self, glance: Glance, history: LightHistory, observer: Observer, display: Display
    ) -> Rendering:
        if self.options["flare"]:
            glance = Glance.at(flare.flared(glance.scene, glance.mean_cd_m2, observer.age, veiled=True))
        return super().render(glance, history, observer, display)
