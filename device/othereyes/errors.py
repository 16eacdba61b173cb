"""What othereyes raises and warns about. The command line prints these as one line, with no traceback."""

import difflib
import math
from collections.abc import Sequence
from contextlib import suppress
from numbers import Real


class InputError(ValueError):
    """Something the user gave cannot be used. The message names the cause and the remedy."""


class CameraError(RuntimeError):
    """The camera is missing, busy or has stopped. The message names the cause and the remedy."""


class InputWarning(UserWarning):
    """Something the user gave was used after an assumption or a repair that they should know of."""


def suggestion(name: str, known: Sequence[str]) -> str:
    """The remedy for an unknown name: the nearest known one, or all of them."""
    close = difflib.get_close_matches(name, known, 1)
    return f"Did you mean {close[0]}?" if close else f"Choose from {', '.join(known)}."


def checked_number(
    name: str, value: object, low: float, high: float = math.inf, *, above: bool = False
) -> float:
    """Return `value` as a float if it is finite and in `low`..`high`; `above` leaves out `low` itself."""
    if isinstance(value, Real) and not isinstance(value, bool):
        with suppress(OverflowError):
            number = float(value)
            if math.isfinite(number) and low <= number <= high and not (above and number == low):
                return number
    if high == math.inf:
        allowed = f"above {low:g}" if above else f"of {low:g} or more"
    else:
        allowed = f"above {low:g} and at most {high:g}" if above else f"from {low:g} to {high:g}"
    given = str(value) if isinstance(value, Real) else repr(value)
    raise InputError(f"{name} must be a number {allowed}, not {given:.60}.")
