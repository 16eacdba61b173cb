"""What viewers can change while the service runs."""

import threading
from collections.abc import Mapping
from dataclasses import dataclass, replace
from importlib.metadata import version
from typing import Any

from othereyes.errors import InputError, checked_number
from othereyes.service.layers import LAYERS
from othereyes.stream import wire
from othereyes.vision.observer import PRESETS, YOUNG, Observer
from othereyes.vision.operators import DEFAULT_OPERATOR, OPERATORS, operator_named
from othereyes.vision.pooling import BRIGHTEST_CD_M2

FASTEST = 120
_NAMES = ("age", "observer", "operator", "speed", "scene", "adapt_to")


@dataclass(frozen=True)
class Settings:
    observer: Observer = YOUNG
    operator: str = DEFAULT_OPERATOR
    speed: float = 1.0
    """Seconds of adaptation per second of the clock."""
    scene: str | None = None
    """What a virtual camera is pointed at."""
    adapt_to: float | None = None
    """The last luminance that the eye was told to adapt to; None for the scene."""
    adaptations: int = 0
    """How often it has been told, so that the frame loop can act on each once."""
    revision: int = 0

    def changed(self, changes: Mapping[str, Any], scenes: Mapping[str, str]) -> "Settings":
        """These settings after `changes` as they come over the wire, or InputError."""
        for name in changes:
            if name not in _NAMES:
                raise InputError(f"Unknown setting {name!r:.60}. Choose from {', '.join(_NAMES)}.")
        new: dict[str, Any] = {"revision": self.revision + 1, "observer": self.observer}
        if "observer" in changes:
            new["observer"] = _observer(changes["observer"])
        if "age" in changes:
            new["observer"] = replace(new["observer"], age=changes["age"])
        if "operator" in changes:
            operator_named(name := str(changes["operator"]))
            new["operator"] = name
        if "speed" in changes:
            new["speed"] = checked_number("speed", changes["speed"], 1, FASTEST)
        if "scene" in changes:
            new["scene"] = _scene(str(changes["scene"]), scenes)
        if "adapt_to" in changes:
            level = changes["adapt_to"]
            name = 'adapt_to, unless it is "scene",'
            new["adapt_to"] = None if level == "scene" else checked_number(name, level, 0, BRIGHTEST_CD_M2)
            new["adaptations"] = self.adaptations + 1
        return replace(self, **new)

    def on_the_wire(self) -> dict[str, Any]:
        preset = next((name for name, observer in PRESETS.items() if observer == self.observer), None)
        return {
            "age": self.observer.age,
            "observer": preset,
            "operator": self.operator,
            "speed": self.speed,
            "scene": self.scene,
        }


def _observer(value: object) -> Observer:
    """From a preset's name, or the fields of an Observer."""
    if isinstance(value, dict) and value.keys() <= {"age"}:
        return Observer(**value)
    return Observer.preset(str(value))


def _scene(name: str, scenes: Mapping[str, str]) -> str:
    if not scenes:
        raise InputError("Only a virtual camera has a choice of scenes. Serve with --source virtual:doorway.")
    if name not in scenes:
        raise InputError(f"Unknown scene {name!r:.60}. Choose from {', '.join(scenes)}.")
    return name


class Controls:
    """Holds the settings in force. Any thread may change them; the frame loop reads them once a frame."""

    def __init__(self, settings: Settings, source: str, scenes: Mapping[str, str]) -> None:
        self.settings = settings
        self._source, self._scenes = source, scenes
        self._software = f"othereyes {version('othereyes')}"
        self._lock = threading.Lock()

    def change(self, settings: Mapping[str, Any]) -> tuple[dict[str, Any], int]:
        with self._lock:
            self.settings = now = self.settings.changed(settings, self._scenes)
        return now.on_the_wire(), now.revision

    def describe(self) -> wire.Description:
        return wire.Description(
            software=self._software,
            source=self._source,
            settings=self.settings.on_the_wire(),
            layers=["view", *LAYERS],
            observers=[wire.Choice(name, observer.label) for name, observer in PRESETS.items()],
            operators=[wire.Choice(name, operator.summary) for name, operator in OPERATORS.items()],
            scenes=[wire.Choice(name, title) for name, title in self._scenes.items()],
        )
