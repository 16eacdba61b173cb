"""Operators compose the mechanisms into a picture, one module per paper."""

from othereyes.errors import InputError
from othereyes.vision.operators.irawan import Irawan
from othereyes.vision.operators.measured import Measured

OPERATORS: dict[str, type[Irawan]] = {"measured": Measured, "irawan": Irawan}
DEFAULT_OPERATOR = "measured"


def operator_named(name: str) -> Irawan:
    if name not in OPERATORS:
        raise InputError(f"Unknown operator {name!r:.60}. Choose from {', '.join(OPERATORS)}.")
    return OPERATORS[name]()
