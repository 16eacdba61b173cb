"""How much less light reaches an older retina, through a smaller pupil and a denser lens."""

import numpy as np
from numpy.typing import ArrayLike

from othereyes.scene.projection import Floats

_FIELD_DEG2 = np.pi * 30**2
# Pokorny, Smith and Lutze 1987: transmission of daylight against age 20, by the lens's growth factor.
_LENS_GROWTH = (0.76, 1.36, 2.227, 2.894)
_LENS_TRANSMISSION = (1.0, 0.885, 0.750, 0.664)


def pupil_mm(luminance_cd_m2: ArrayLike, age_years: float) -> Floats:
    """The pupil's diameter in a 60° field (Watson and Yellott 2012), whose data end at age 83."""
    flux = (np.asarray(luminance_cd_m2, float) * _FIELD_DEG2 / 846) ** 0.41
    reference_mm = 7.75 - 5.75 * flux / (flux + 2)
    return reference_mm + (min(age_years, 83) - 28.58) * (0.02132 - 0.009562 * reference_mm)


def lens_transmission(age_years: float) -> float:
    """Against a 20-year-old's lens (Pokorny, Smith and Lutze 1987), held from age 80 on."""
    growth = 1 + 0.02 * (age_years - 32) if age_years <= 60 else 1.56 + 0.0667 * (age_years - 60)
    return float(np.interp(growth, _LENS_GROWTH, _LENS_TRANSMISSION))


def retinal_light(luminance_cd_m2: float, age_years: float) -> float:
    """The light on this retina as a share of that on a 20-year-old's, in a field of this luminance."""
    pupils = pupil_mm(luminance_cd_m2, age_years) / pupil_mm(luminance_cd_m2, 20)
    return float(pupils**2) * lens_transmission(age_years)
