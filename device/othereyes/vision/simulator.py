"""The Simulator: an eye that is shown one scene after another."""

from typing import overload

import numpy as np
from numpy.typing import NDArray

from othereyes.errors import InputError, checked_number
from othereyes.scene.projection import Floats
from othereyes.scene.record import Scene
from othereyes.vision.adaptation import LightHistory
from othereyes.vision.display import Display
from othereyes.vision.frame import Frame
from othereyes.vision.glance import Glance, luminance_cd_m2
from othereyes.vision.observer import YOUNG, Observer
from othereyes.vision.operators import DEFAULT_OPERATOR, operator_named
from othereyes.vision.pooling import BRIGHTEST_CD_M2


class Simulator:
    """Shows scenes as `observer` sees them, given all the light that came before.

    `observer`, `operator` and `display` can be set at any time. The light history stays, so a new observer
    is in the state that the same light would have left them in.
    """

    def __init__(
        self,
        observer: Observer | None = None,
        operator: str = DEFAULT_OPERATOR,
        display: Display | None = None,
    ) -> None:
        self.observer = observer or YOUNG
        self.operator = operator
        self.display = display or Display()
        self._history: LightHistory | None = None
        self._glance: Glance | None = None

    @property
    def observer(self) -> Observer:
        return self._observer

    @observer.setter
    def observer(self, observer: Observer) -> None:
        if not isinstance(observer, Observer):
            raise InputError(
                f"{observer!r:.60} is not an observer. Use Observer(age=...) or Observer.preset(...)."
            )
        self._observer = observer

    @property
    def operator(self) -> str:
        return self._operator_name

    @operator.setter
    def operator(self, name: str) -> None:
        self._operator, self._operator_name = operator_named(name), name

    def adapt_to(self, level_cd_m2: float | None) -> None:
        """Forget the light so far, and be fully adapted to this luminance, or with None to the next scene."""
        if level_cd_m2 is None:
            self._history = None
        else:
            level_cd_m2 = checked_number("The luminance to adapt to", level_cd_m2, 0, BRIGHTEST_CD_M2)
            self._history = LightHistory.adapted_to(level_cd_m2)

    def step(self, scene: Scene, dt_s: float = 1 / 30) -> Frame:
        """Look at `scene` for `dt_s`, and return it as it then appears.

        An eye with no history starts fully adapted to its first scene.
        """
        if not isinstance(scene, Scene):
            raise InputError(f"step takes a Scene, not {type(scene).__name__}. Use Scene(rgb, fov_deg=...).")
        dt_s = checked_number("dt_s", dt_s, 0)
        self._glance = glance = Glance.at(scene)
        if not glance.is_void:
            history = self._history or LightHistory.adapted_to(glance.mean_cd_m2)
            self._history = history.after(glance.mean_cd_m2, dt_s)
        return self.seen_by(self.observer)

    def seen_by(self, observer: Observer) -> Frame:
        """The last scene as it appears to someone else who has stood in the same light. No time passes."""
        return self._operator.render(self._last_glance(), self._state(), observer, self.display)

    @overload
    def threshold(self, background_cd_m2: float, observer: Observer | None = None) -> float: ...
    @overload
    def threshold(self, background_cd_m2: NDArray, observer: Observer | None = None) -> Floats: ...
    def threshold(
        self, background_cd_m2: float | NDArray, observer: Observer | None = None
    ) -> float | Floats:
        """The smallest increment in cd/m² that is visible now, after one fixation on this background.

        Takes a number or an array. An eye with no history counts as dark-adapted.
        """
        backgrounds_cd_m2 = np.array(background_cd_m2, float, ndmin=1)
        for extreme in (backgrounds_cd_m2.min(initial=0), backgrounds_cd_m2.max(initial=0)):
            checked_number("The background", extreme, 0, BRIGHTEST_CD_M2)
        sensitivity = self._operator.sensitivity(self._state(), observer or self.observer, backgrounds_cd_m2)
        return (
            sensitivity.threshold_cd_m2
            if np.ndim(background_cd_m2)
            else float(sensitivity.threshold_cd_m2[0])
        )

    def contrast_needed(self, observer: Observer | None = None) -> float:
        """The Weber contrast that a detail needs now in a typical part of the last scene, glare included."""
        glance, observer = self._last_glance(), observer or self.observer
        scatter = self._operator.scatter(observer)
        light_cd_m2, veiled_cd_m2 = (
            luminance_cd_m2(rgb)[glance.grid.seen][::7]
            for rgb in (glance.foveal_rgb, glance.veiled_rgb(scatter))
        )
        threshold_cd_m2 = self.threshold(np.minimum(veiled_cd_m2, BRIGHTEST_CD_M2), observer)
        return float(np.median(threshold_cd_m2 / ((1 - scatter) * np.maximum(light_cd_m2, 1e-6))))

    def _last_glance(self) -> Glance:
        if self._glance is None:
            raise InputError("There is no scene to look at yet. Call step first.")
        return self._glance

    def _state(self) -> LightHistory:
        return self._history or LightHistory.adapted_to(0.0)
