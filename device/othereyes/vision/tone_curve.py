"""Histogram adjustment that is continuous in time (Irawan 2005, section 3.2.2).

The work is done in just noticeable differences (JNDs). Eq. 1 then says that a bin may take no more JNDs of
the display than the observer can see in that bin of the world, and nothing needs to iterate.
The bins are fixed, so that they do not slide about as the scene changes.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from othereyes.jit import kernel
from othereyes.scene.projection import Floats
from othereyes.vision.display import DisplayScale

LOWEST_OCTAVE, HIGHEST_OCTAVE = -20, 34
_BINS_PER_OCTAVE = 8
_BINS = np.arange((HIGHEST_OCTAVE - LOWEST_OCTAVE) * _BINS_PER_OCTAVE)
EDGES_CD_M2 = 2.0 ** (LOWEST_OCTAVE + np.arange(len(_BINS) + 1) / _BINS_PER_OCTAVE)
CENTRES_CD_M2 = np.sqrt(EDGES_CD_M2[1:] * EDGES_CD_M2[:-1])
_WIDTHS_CD_M2 = np.diff(EDGES_CD_M2)
# Counted as spread evenly over the scene's range, so that trimmings reach empty bins gradually.
_EVEN_SHARE = 0.1
_TAIL_SHARE = 0.004
_NIGHT_TO_DAY = (0.22, 0.38)  # in brightness: a uniform field of about 0.1 and of about 15 cd/m²


def _positions(luminance_cd_m2: NDArray[np.floating]) -> NDArray[np.float32]:
    """Counted in bins from the lowest edge."""
    octaves = np.log2(np.maximum(luminance_cd_m2, 1e-30), dtype=np.float32)
    return (octaves - LOWEST_OCTAVE) * _BINS_PER_OCTAVE


@kernel
def _shares(positions: NDArray[np.float32], weights: Floats) -> Floats:
    """Each sample is shared between two bins, so that the counts change smoothly. `weights` repeat."""
    counts, total = np.zeros(len(_BINS)), 0.0
    for i, position in enumerate(positions):
        centred = min(position - 0.5, len(_BINS) - 2.0) if position > 0.5 else 0.0
        before, weight = int(centred), weights[np.uint32(i) % np.uint32(len(weights))]
        counts[before] += weight * (before + 1 - centred)
        counts[before + 1] += weight * (centred - before)
        total += weight
    for i in range(len(counts)):
        counts[i] /= total
    return counts


@dataclass(frozen=True, eq=False)
class Histogram:
    """A foveal image's luminances over the bins."""

    shares: Floats
    """Of the view, summing to 1."""
    below: Floats
    """How much of each bin lies under the darkest cell."""
    above: Floats
    """How much of each bin lies over the brightest cell."""

    @classmethod
    def of(
        cls, cells_cd_m2: NDArray[np.floating], weights: Floats, spots_cd_m2: NDArray | None = None
    ) -> "Histogram":
        """`spots_cd_m2` is (n, cells): single pixels, which then get half of the weight."""
        positions = _positions(cells_cd_m2)
        shares, lowest, highest = _shares(positions, weights), float(positions.min()), float(positions.max())
        if spots_cd_m2 is not None:
            spots = _positions(spots_cd_m2).ravel()
            shares = (shares + _shares(spots, weights)) / 2
            tail = int(_TAIL_SHARE * len(spots)) + 1  # a single extreme would be noisy
            spots.sort()
            lowest, highest = (
                min(lowest, float(spots[:tail].mean())),
                max(highest, float(spots[-tail:].mean())),
            )
        return cls(shares, np.clip(max(lowest, 0) - _BINS, 0, 1), np.clip(_BINS + 1 - max(highest, 0), 0, 1))

    @property
    def inside(self) -> Floats:
        return np.maximum(1 - self.below - self.above, 0)

    def mean(self, at_edges: Floats) -> float:
        return float(self.shares @ (at_edges[1:] + at_edges[:-1])) / 2


@dataclass(frozen=True, eq=False)
class ToneCurve:
    """The luminance shown for each luminance in the world, and what it was made from."""

    histogram: Histogram
    display_cd_m2: Floats
    """At `EDGES_CD_M2`."""
    shrink: float = 1.0
    """The display JNDs that the scene's range takes for each JND in it; 1 if it fits."""
    mean_jnds: float = 0.0
    """How far above the display's black the picture lies."""


def share_out(total: float, counts: Floats, ceilings: Floats) -> Floats:
    """Divide `total` in proportion to `counts`, passing on whatever would rise above a ceiling."""
    live = np.flatnonzero((counts > 0) & (ceilings > 0))
    if not len(live):
        return np.zeros_like(counts)
    live = live[np.argsort(ceilings[live] / counts[live])]
    # With the first k bins full, the others share what is left. The true rate is the highest over all k.
    left = total - (np.cumsum(ceilings[live]) - ceilings[live])
    rate = np.max(left / np.cumsum(counts[live][::-1])[::-1])
    return np.minimum(rate * counts, ceilings)


def adjust(
    histogram: Histogram,
    threshold_cd_m2: Floats,
    brightness: Floats,
    scale: DisplayScale,
    *,
    hold_night: bool = False,
    beside: ToneCurve | None = None,
) -> ToneCurve:
    """Fit a scene on the display.

    If the observer sees fewer JNDs than the display has (the low-range case, Eq. 3), the picture is placed so
    that its mean lies at the mean `brightness`, as far as there is room. With `hold_night`, room is made for
    a dim picture, so that a few lamps cannot push all the rest down to black. A picture to be compared with
    the one made by `beside` shrinks as much as that did and is no brighter.
    """
    jnds = _WIDTHS_CD_M2 / threshold_cd_m2
    inside, room = histogram.inside, scale.total_jnds
    ceilings = inside * jnds
    visible = float(ceilings.sum()) + 1e-12
    used = min(visible * (beside.shrink if beside else 1), room)
    counts = histogram.shares * inside + _EVEN_SHARE * inside / max(inside.sum(), 1)
    steps = share_out(used, counts, ceilings)

    level = float(histogram.shares @ brightness)
    mean = min(level * room, beside.mean_jnds if beside else room)
    if hold_night and (shortage := mean - histogram.mean(_running(steps)) - (room - used)) > 0:
        used -= shortage * float(np.interp(level, _NIGHT_TO_DAY, (1, 0)))
        steps = share_out(used, counts, ceilings)
    shrink, spare = used / visible, room - used
    lowest = min(max(mean - histogram.mean(_running(steps)), 0), spare)

    # Highlights that were squeezed may spread into the range left over above, so that glare stays bright.
    squeezed = (ceilings - steps) * np.cumsum(histogram.shares) ** 8
    steps += squeezed * min((spare - lowest) / max(squeezed.sum(), 1e-9), 1)
    # Fine detail can lie outside the histogram. It gets whatever range is left, not a clip.
    steps += shrink * jnds * (1 - inside)
    levels = np.clip(_running(steps) + lowest - shrink * float(histogram.below @ jnds), 0, room)

    display_cd_m2 = np.interp(levels, scale.jnds, scale.luminance_cd_m2)
    return ToneCurve(histogram, display_cd_m2, shrink, histogram.mean(levels))


def _running(steps: Floats) -> Floats:
    return np.concatenate([[0.0], np.cumsum(steps)])
