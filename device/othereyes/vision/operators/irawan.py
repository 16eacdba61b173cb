"""Irawan, Ferwerda and Marschner 2005, "Perceptually based tone mapping of high dynamic range image streams".

`survey` and `render` are the paper's Figure 6. The methods above them are what `measured` corrects.
"""

import numpy as np

from othereyes.scene.projection import Floats
from othereyes.vision import acuity, colour, glare, painting, thresholds, tone_curve
from othereyes.vision.adaptation import LightHistory
from othereyes.vision.display import Display, display_scale
from othereyes.vision.frame import Frame
from othereyes.vision.glance import Cells, Glance, luminance_cd_m2
from othereyes.vision.observer import Observer
from othereyes.vision.pigments import CONE_PIGMENT, ROD_PIGMENT, FirstOrderPigment
from othereyes.vision.receptors import CONES, FIXATION_S, RODS, Receptors, Sensitivity
from othereyes.vision.tone_curve import CENTRES_CD_M2, EDGES_CD_M2, Histogram, ToneCurve

CONE_SLOWING_S_PER_DECADE = 12.6
ROD_SLOWING_S_PER_DECADE = 20.4


def regeneration_pace(pigment: FirstOrderPigment, slowing_s_per_decade: float, observer: Observer) -> float:
    """Against a 20-year-old's, when each decade lengthens the time constant (Irawan 2005, section 4.3)."""
    return pigment.time_constant_s / (
        pigment.time_constant_s + slowing_s_per_decade * observer.years_aged / 10
    )


class Irawan:
    """The operator as published."""

    summary = "Irawan, Ferwerda and Marschner 2005, as published"
    holds_night = False

    def __init__(self, fixation_s: float = FIXATION_S) -> None:
        self.fixation_s = fixation_s

    def receptors(self, observer: Observer) -> tuple[Receptors, Receptors]:
        """Cones and rods. Eq. 17 says that age is in decades, but its slope is per year."""
        factor = 10 ** (0.0085 * observer.years_aged)
        cone_pace = regeneration_pace(CONE_PIGMENT, CONE_SLOWING_S_PER_DECADE, observer)
        rod_pace = regeneration_pace(ROD_PIGMENT, ROD_SLOWING_S_PER_DECADE, observer)
        return Receptors(CONES, CONE_PIGMENT, cone_pace, factor), Receptors(
            RODS, ROD_PIGMENT, rod_pace, factor
        )

    def scatter(self, observer: Observer) -> float:
        return glare.vos_scatter(observer.age)

    def retinal_light(self, glance: Glance, observer: Observer) -> float:
        """The share of a young eye's light that acuity and colour have to work with."""
        return 1.0

    @staticmethod
    def display_threshold_cd_m2(luminance_cd_m2: Floats) -> Floats:
        """The whole display is taken to lie in the Weber range (section 3.2.2)."""
        return thresholds.CONE_WEBER_FRACTION * luminance_cd_m2

    def histogram(self, glance: Glance, scatter: float, seen_cd_m2: Cells) -> Histogram:
        seen = glance.grid.seen
        return Histogram.of(seen_cd_m2[seen], glance.grid.solid_angle_sr[seen])

    def yardstick(
        self, glance: Glance, history: LightHistory, observer: Observer, display: Display
    ) -> ToneCurve | None:
        """The curve of the picture that this one will be judged against, if that is to matter."""
        return None

    def colour_kept(self, sensitivity: Sensitivity) -> Floats:
        """The share of its saturation that each bin keeps, apart from the mesopic loss."""
        return np.ones_like(CENTRES_CD_M2)

    def sensitivity(
        self, history: LightHistory, observer: Observer, backgrounds_cd_m2: Floats
    ) -> Sensitivity:
        cones, rods = self.receptors(observer)
        return Sensitivity(
            *cones.sense(history, backgrounds_cd_m2, self.fixation_s),
            *rods.sense(history, backgrounds_cd_m2, self.fixation_s),
        )

    def survey(
        self, glance: Glance, history: LightHistory, observer: Observer, display: Display
    ) -> tuple[Cells, Sensitivity, ToneCurve]:
        """The light that each cell gives the retina, in a young eye's cd/m², and what the eye makes of it."""
        scatter = self.scatter(observer)
        veiled_rgb = glance.veiled_rgb(scatter)
        retinal_cd_m2 = luminance_cd_m2(veiled_rgb) * self.retinal_light(glance, observer)
        seen_cd_m2 = colour.mesopic_luminance_cd_m2(veiled_rgb, colour.photopic_share(retinal_cd_m2))
        sensitivity = self.sensitivity(history, observer, CENTRES_CD_M2)
        curve = tone_curve.adjust(
            self.histogram(glance, scatter, seen_cd_m2),
            sensitivity.threshold_cd_m2,
            sensitivity.brightness,
            display_scale(display, self.display_threshold_cd_m2),
            hold_night=self.holds_night,
            beside=self.yardstick(glance, history, observer, display),
        )
        return retinal_cd_m2, sensitivity, curve

    def render(self, glance: Glance, history: LightHistory, observer: Observer, display: Display) -> Frame:
        retinal_cd_m2, sensitivity, curve = self.survey(glance, history, observer, display)
        scatter = self.scatter(observer)
        fields = np.empty((painting.FIELDS, *glance.grid.shape), np.float32)
        fields[painting.VEIL] = scatter * glance.scattered_rgb
        fields[painting.PHOTOPIC] = colour.photopic_share(retinal_cd_m2)
        fields[painting.BLUR] = acuity.blur_level(retinal_cd_m2, glance.grid.pixels_per_deg)

        relative = (curve.display_cd_m2 - display.black) / (display.peak - display.black)
        table = np.empty((len(painting.TABLE_CD_M2), 2), np.float32)
        table[:, 0] = np.interp(painting.TABLE_CD_M2, EDGES_CD_M2, relative)
        table[:, 1] = table[:, 0] * np.interp(
            painting.TABLE_CD_M2, CENTRES_CD_M2, self.colour_kept(sensitivity)
        )
        srgb = painting.paint(
            glance.scene.rgb, glance.quarter, glance.grid.layout, fields, 1 - scatter, table
        )
        return Frame(srgb, display, curve)
