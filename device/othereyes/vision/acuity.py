"""Loss of fine detail in dim light (Ward Larson, Rushmeier and Piatko 1997, section 5.3)."""

import numpy as np
from numpy.typing import ArrayLike, NDArray


def acuity_cpd(adaptation_cd_m2: ArrayLike) -> NDArray[np.floating]:
    """The finest visible grating in cycles/degree (Ward 1997, Eq. 15, fitted to Shlaer 1937).

    The fit heads below zero in the dark, so it is held at 1e-4 cd/m².
    """
    return 17.25 * np.arctan(1.4 * np.log10(np.maximum(adaptation_cd_m2, 1e-4)) + 0.35) + 25.72


def blur_level(
    adaptation_cd_m2: NDArray[np.floating], pixels_per_deg: NDArray[np.floating]
) -> NDArray[np.floating]:
    """The mip-map level whose box spans one cycle of the finest visible grating, and so wipes it out."""
    return np.maximum(np.log2(pixels_per_deg / acuity_cpd(adaptation_cd_m2)), 0)
