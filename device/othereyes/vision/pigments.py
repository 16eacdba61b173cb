"""How light bleaches photopigment and how it comes back.

`bleach` is the bleached fraction, 1 - p. `pace` is the speed of regeneration against a 20-year-old's.
Arguments broadcast, and every step is stable however long it is.
"""

import math
from dataclasses import dataclass

import numpy as np

from othereyes.scene.projection import Floats

Values = Floats | float


@dataclass(frozen=True)
class FirstOrderPigment:
    """Regeneration in proportion to the bleach (Irawan 2005, Eqs. 9 and 14)."""

    time_constant_s: float
    half_bleach_cd_m2: float = 1e4

    def at_rest(self, luminance_cd_m2: Values, pace: Values) -> Floats:
        return luminance_cd_m2 / (self.half_bleach_cd_m2 + luminance_cd_m2) * np.ones_like(pace)

    def after(self, bleach: Values, luminance_cd_m2: Values, pace: Values, dt_s: float) -> Floats:
        rate_per_s = pace * (1 + luminance_cd_m2 / self.half_bleach_cd_m2) / self.time_constant_s
        return bleach - (self.at_rest(luminance_cd_m2, pace) - bleach) * np.expm1(-rate_per_s * dt_s)


@dataclass(frozen=True)
class RateLimitedPigment:
    """Regeneration limited by the supply of retinal (Lamb and Pugh 2004):

    dB/dt = k L (1 - B) - v (1 + Km) B / (B + Km)
    """

    v_per_s: float
    km: float
    half_bleach_cd_m2: float

    def _rates_per_s(self, luminance_cd_m2: Values, pace: Values) -> tuple[Values, Values]:
        """k L and v (1 + Km), with k set by the level that leaves a young eye half bleached."""
        supply = self.v_per_s * (1 + self.km)
        return supply / (0.5 + self.km) * luminance_cd_m2 / self.half_bleach_cd_m2, supply * pace

    def at_rest(self, luminance_cd_m2: Values, pace: Values) -> Floats:
        light, supply = self._rates_per_s(luminance_cd_m2, pace)
        linear = supply - light * (1 - self.km)
        return 2 * light * self.km / (linear + np.sqrt(linear**2 + 4 * light**2 * self.km))

    def after(self, bleach: Values, luminance_cd_m2: Values, pace: Values, dt_s: float) -> Floats:
        light, supply = self._rates_per_s(luminance_cd_m2, pace)

        def relax(start: Values, frozen: Values, time_s: float) -> Floats:
            rate_per_s = light + supply / (frozen + self.km)
            return start - (light / rate_per_s - start) * np.expm1(-rate_per_s * time_s)

        steps = min(max(math.ceil(dt_s / 5), 1), 720)
        for _ in range(steps):  # the midpoint rule, in a form that cannot overshoot
            bleach = relax(bleach, relax(bleach, bleach, dt_s / steps / 2), dt_s / steps)
        return np.asarray(bleach)


Pigment = FirstOrderPigment | RateLimitedPigment

CONE_PIGMENT = FirstOrderPigment(time_constant_s=110)
ROD_PIGMENT = FirstOrderPigment(time_constant_s=400)
# v and Km are Lamb and Pugh's. One recovery curve cannot fix the half-bleach level, so that is our choice.
RATE_LIMITED_ROD_PIGMENT = RateLimitedPigment(v_per_s=0.085 / 60, km=0.2, half_bleach_cd_m2=600)
