"""Rods and cones: from the light history to σ, and from σ to thresholds (Irawan 2005, sections 3.3, 3.4)."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from othereyes.scene.projection import Floats
from othereyes.vision import thresholds
from othereyes.vision.adaptation import CONE_FAST_S, ROD_FAST_S, SLOW_S, LightHistory, neural_level_cd_m2
from othereyes.vision.pigments import CONE_PIGMENT, Pigment

FIXATION_S = 1 / 3

_LOG_LEVELS = np.linspace(-8, 10, 901)


@dataclass(frozen=True, eq=False)
class ReceptorClass:
    """What everyone's rods, or everyone's cones, have in common."""

    criterion: float
    fast_s: float
    dark_sigma_cd_m2: float
    fast_log: Floats
    """By how many log units fast neural adaptation raises σ, at each of `_LOG_LEVELS`."""
    slow_log: Floats

    @classmethod
    def solve(
        cls,
        tvi_cd_m2: Callable[[Floats], Floats],
        weber_fraction: float,
        fast_s: float,
        fast_fit: tuple[float, float, float],
        slow_fit: tuple[float, float, float],
        highest_sigma_cd_m2: float = math.inf,
    ) -> "ReceptorClass":
        """Solve σ from the TVI (section 3.3.3) and divide out bleaching (Eqs. 8 and 9).

        Eqs. 10 to 13, each given as (height, exponent, midpoint), only share the rest between the fast and
        the slow mechanism. Taken as σ itself, they would put the dark cone threshold 1.1 log units too low.
        """
        levels = 10**_LOG_LEVELS
        criterion = thresholds.criterion_response(weber_fraction)
        sigma = thresholds.adapted_sigma_cd_m2(levels, tvi_cd_m2(levels), criterion)
        neural = np.minimum(sigma * (1 - CONE_PIGMENT.at_rest(levels, 1.0)), highest_sigma_cd_m2)
        # The root dips where the TVI meets the Weber line. More light never makes the eye more sensitive.
        total_log = np.log10(np.maximum.accumulate(neural) / neural[0])
        fast, slow = (height / (1 + (mid / levels) ** power) for height, power, mid in (fast_fit, slow_fit))
        share = fast / (fast + slow)
        return cls(criterion, fast_s, float(neural[0]), total_log * share, total_log * (1 - share))


CONES = ReceptorClass.solve(
    thresholds.cone_tvi_cd_m2,
    thresholds.CONE_WEBER_FRACTION,
    CONE_FAST_S,
    fast_fit=(2.027, 0.6406, 5.859),
    slow_fit=(1.929, 0.8471, 1048),
)
# An achromat's daylight scores are measured with their rods. So by day those get the cones' curve, which the
# scores are stated against, but stop adapting. Where they stop is our choice.
ACHROMAT_DAY_RODS = replace(
    CONES, fast_log=np.minimum(CONES.fast_log, 0.55), slow_log=np.minimum(CONES.slow_log, 0.1)
)
RODS = ReceptorClass.solve(
    thresholds.rod_tvi_cd_m2,
    thresholds.ROD_WEBER_FRACTION,
    ROD_FAST_S,
    fast_fit=(2.311, 0.3604, 0.008061),
    slow_fit=(1.735, 0.9524, 1.277),
    highest_sigma_cd_m2=15,  # where Eqs. 12 and 13 level off, so that rods saturate in daylight
)


@dataclass(frozen=True)
class Receptors:
    """One observer's rods, or their cones."""

    kind: ReceptorClass
    pigment: Pigment
    pace: float
    """Of pigment regeneration, against a 20-year-old's."""
    threshold_factor: float
    afterglow: Callable[[Floats], Floats] | None = None
    """What bleached pigment adds to σ as if it were light, in multiples of σ in the dark."""

    def sigma_cd_m2(self, history: LightHistory, fixated_cd_m2: Floats, fixation_s: float) -> Floats:
        """σ at the end of one fixation on each luminance, starting from the history (section 3.4.2)."""
        log_rise = np.zeros_like(fixated_cd_m2)
        for time_constant_s, table in ((self.kind.fast_s, self.kind.fast_log), (SLOW_S, self.kind.slow_log)):
            start_cd_m2 = history.levels_cd_m2[time_constant_s]
            level_cd_m2 = neural_level_cd_m2(start_cd_m2, fixated_cd_m2, time_constant_s, fixation_s)
            log_rise += np.interp(np.log10(level_cd_m2 + 1e-12), _LOG_LEVELS, table)
        earlier = history.bleach(self.pigment, self.pace)
        bleach = self.pigment.after(earlier, fixated_cd_m2, self.pace, fixation_s)
        rise = 10**log_rise / np.maximum(1 - bleach, 1e-9)
        return self.kind.dark_sigma_cd_m2 * (rise + self.afterglow(bleach) if self.afterglow else rise)

    def sense(self, history: LightHistory, fixated_cd_m2: Floats, fixation_s: float) -> tuple[Floats, Floats]:
        """The threshold in cd/m² and the response from 0 to 1, on each background."""
        sigma_cd_m2 = self.sigma_cd_m2(history, fixated_cd_m2, fixation_s)
        threshold_cd_m2 = thresholds.tvia_cd_m2(fixated_cd_m2, sigma_cd_m2, self.kind.criterion)
        return self.threshold_factor * threshold_cd_m2, thresholds.response(fixated_cd_m2, sigma_cd_m2)


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """How both kinds of receptor stand towards some backgrounds, now."""

    cone_threshold_cd_m2: Floats
    cone_response: Floats
    rod_threshold_cd_m2: Floats
    rod_response: Floats

    @property
    def threshold_cd_m2(self) -> Floats:
        return np.minimum(self.cone_threshold_cd_m2, self.rod_threshold_cd_m2)

    @property
    def brightness(self) -> Floats:
        """How bright each background looks, from 0 to 1. The rods' weight is chosen to keep night dim."""
        return self.cone_response + (1 - self.cone_response) * 0.35 * np.sqrt(self.rod_response)
