"""What viewers can change while the service runs."""

import threading
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from importlib.metadata import version
from typing import Any

from othereyes.errors import InputError, checked_number
from othereyes.service.layers import LAYERS
from othereyes.stream import wire
from othereyes.vision.observer import YOUNG, Observer
from othereyes.vision.operators import DEFAULT_OPERATOR, OPERATORS, operator_named
from othereyes.vision.operators.base import CENTRE, Gaze, Operator, remarks_on
from othereyes.vision.pooling import BRIGHTEST_CD_M2
from othereyes.vision.presets import PRESETS, preset_named
from othereyes.vision.simulator import checked_gaze

FASTEST = 120
_NAMES = ("age", "observer", "operator", "options", "gaze", "speed", "scene", "adapt_to")


@dataclass(frozen=True)
class Settings:
    observer: Observer = YOUNG
    operator: str = DEFAULT_OPERATOR
    options: Mapping[str, Any] = field(default_factory=dict)
    """Of the operator, as far as they have been set."""
    gaze: Gaze = CENTRE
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
            new["observer"] = _observer(changes["observer"], self.observer.age)
        if "age" in changes:
            new["observer"] = replace(new["observer"], age=changes["age"])
        if "operator" in changes:
            new["operator"] = operator_named(changes["operator"]).name
        operator = operator_named(new.get("operator", self.operator))
        new["options"] = self.options if operator.name == self.operator else {}
        if "options" in changes:
            checked = operator.checked_options(changes["options"])
            new["options"] = {**new["options"], **{name: checked[name] for name in changes["options"]}}
        if "gaze" in changes:
            new["gaze"] = checked_gaze(changes["gaze"])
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

    def needs_other_kernels_than(self, other: "Settings") -> bool:
        mine, theirs = ((s.operator, s.scene, s.observer.is_healthy) for s in (self, other))
        return mine != theirs

    def remarks(self) -> list[str]:
        """A sentence for each setting that the operator cannot use."""
        timed = self.speed != 1 or self.adapt_to is not None
        return remarks_on(operator_named(self.operator), self.observer, self.gaze, timed)

    def on_the_wire(self) -> dict[str, Any]:
        name = self.observer.name
        ageless = replace(self.observer, age=YOUNG.age) if name else self.observer
        preset = next(
            (
                key
                for key, known in PRESETS.items()
                if known.observer.name == name and known.observer == ageless
            ),
            None,
        )
        return {
            "age": self.observer.age,
            "observer": preset,
            "operator": self.operator,
            "options": operator_named(self.operator).checked_options(self.options),
            "gaze": list(self.gaze),
            "speed": self.speed,
            "scene": self.scene,
        }


def _observer(value: object, age: float) -> Observer:
    """From the map of an Observer, or from a preset's name. A condition keeps the present age."""
    if isinstance(value, dict):
        return Observer.from_map(value)
    observer = preset_named(value).observer
    return observer if observer.is_healthy else replace(observer, age=age)


def _scene(name: str, scenes: Mapping[str, str]) -> str:
    if not scenes:
        raise InputError("Only a virtual camera has a choice of scenes. Serve with --source virtual:doorway.")
    if name not in scenes:
        raise InputError(f"Unknown scene {name!r:.60}. Choose from {', '.join(scenes)}.")
    return name


def _described(operator: type[Operator]) -> wire.OperatorChoice:
    options = [asdict(option) for option in operator.offers]
    return wire.OperatorChoice(operator.name, operator.summary, sorted(operator.uses), options)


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
            observers=[
                wire.ObserverChoice(key, p.observer.name or p.observer.label, p.description, p.source)
                for key, p in PRESETS.items()
            ],
            observer=self.settings.observer.as_map(),
            operators=[_described(operator) for operator in OPERATORS.values()],
            scenes=[wire.Choice(name, title) for name, title in self._scenes.items()],
        )
