"""What a group wants drawn. Figures hold only our own scenes and curves, so they are free to publish."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray


@dataclass(frozen=True)
class Panel:
    """Curves over one `x`. The one named by `reference` is dashed."""

    title: str
    x: ArrayLike
    curves: Mapping[str, ArrayLike]
    reference: str = ""


@dataclass(frozen=True)
class Chart:
    """Panels side by side that share their axes. The vertical one is logarithmic."""

    name: str
    x_label: str
    y_label: str
    panels: Sequence[Panel]
    log_x: bool = False


@dataclass(frozen=True)
class Sheet:
    """sRGB pictures in labelled rows and columns."""

    name: str
    columns: Sequence[str]
    rows: Mapping[str, Sequence[NDArray[np.uint8]]]
    row_in: float = 1.2
    """The most height of a row, in inches."""


Figure = Chart | Sheet
