"""Whose eyes are simulated."""

from dataclasses import dataclass

from othereyes.errors import InputError, checked_number

YOUNGEST_YEARS = 20
OLDEST_YEARS = 100


@dataclass(frozen=True)
class Observer:
    """A person with healthy eyes that are typical of their `age`, in years from 20 to 100."""

    age: float = YOUNGEST_YEARS

    def __post_init__(self) -> None:
        object.__setattr__(self, "age", checked_number("age", self.age, YOUNGEST_YEARS, OLDEST_YEARS))

    @staticmethod
    def preset(name: str) -> "Observer":
        """The observer with this name, such as "age-70"."""
        if name not in PRESETS:
            raise InputError(f"Unknown observer {name!r:.60}. Choose from {', '.join(PRESETS)}.")
        return PRESETS[name]

    @property
    def years_aged(self) -> float:
        """Years past 20, the age that every loss is measured from."""
        return self.age - YOUNGEST_YEARS

    @property
    def label(self) -> str:
        return f"Age {self.age:g}"


PRESETS = {f"age-{age}": Observer(age) for age in range(20, 100, 10)}
YOUNG = Observer()


def choose_observer(preset: str | None, age: float | None) -> Observer:
    """The observer that `--observer` and `--age` name together: the age replaces the preset's own."""
    observer = YOUNG if preset is None else Observer.preset(preset)
    return observer if age is None else Observer(age)
