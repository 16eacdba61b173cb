"""Resampling a binned exposure from inside a kernel."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy import float32 as f32
from numpy.typing import NDArray

from othereyes.jit import step
from othereyes.jit.lanes import LANES, Lanes, lane_numbers, shuffled, truncated
from othereyes.jit.memory import Place, joined, store
from othereyes.merge.binning import Plane
from othereyes.scene.projection import Floats

Words = NDArray[np.int32]

_WHOLE = 1 << 16  # one pixel, in the fixed point that positions are worked out in
LONGEST_SIDE_PX = 2**31 // _WHOLE
_GROUP = 4


def warp_terms(matrix: Floats, width: int, height: int) -> Plane:
    """For `find_sources`: a matrix between pixel indices, and the last position with a pixel beyond it."""
    terms = np.empty((4, 3), np.float32)
    terms[:3] = np.fmax(np.fmin(matrix, 1e6), -1e6) * [[_WHOLE], [_WHOLE], [1]]  # no NaN gets through
    terms[3] = np.array([width - 1, height - 1, 0]) * (_WHOLE * (1 - 2e-7))
    return terms


@step
def transformed(m: Floats, row: int, x: Lanes, y: Lanes) -> Lanes:
    """One row of a 3x3 matrix, times (x, y, 1)."""
    return m[row, 0] * x + (m[row, 1] * y + m[row, 2])


@step
def find_sources(m: Plane, x: int, y: int, width: int, words: Words) -> None:
    """For the pixels from (x, y) on: the older pixel that each has passed, and how far across and down.

    Beyond the old picture its edge is repeated: a fair guess, which must still agree with the newest.
    """
    columns = lane_numbers() + x
    scale = 1 / max(transformed(m, 2, columns, f32(y)), 1e-3)
    u = truncated(min(max(transformed(m, 0, columns, f32(y)) * scale, 0), m[3, 0]))
    v = truncated(min(max(transformed(m, 1, columns, f32(y)) * scale, 0), m[3, 1]))
    store(words, (0, 0), (v >> 16) * width + (u >> 16))
    store(words, (1, 0), (u & 0xFFFF) | (v << 16))


@intrinsic
def interpolate(_: Any, pictures: Any, start: Any, words: Any) -> Any:
    """Turn the `words` of `find_sources` into red with green, and blue with the mark, from `start` on.

    A pixel's channels stay side by side in 16 bits until the end. Channel by channel, this would be sixteen
    gathers.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        place = Place(context, builder, signature, arguments)

        def part_of(vector: Any, share: Any) -> Any:
            wide = ir.VectorType(ir.IntType(32), vector.type.count)
            product = builder.mul(builder.zext(vector, wide), builder.zext(share, wide))
            return builder.trunc(builder.lshr(product, wide([16] * wide.count)), vector.type)

        def between(first: Any, second: Any, share: Any) -> Any:
            return builder.add(builder.sub(first, part_of(first, share)), part_of(second, share))

        data = context.make_array(words)(context, builder, arguments[2]).data
        rows = [builder.gep(data, [ir.IntType(32)(row * LANES)]) for row in (0, 1)]
        pixels = (builder.load(builder.gep(data, [ir.IntType(32)(lane)])) for lane in range(LANES))
        starts = [builder.shl(builder.zext(pixel, ir.IntType(64)), ir.IntType(64)(2)) for pixel in pixels]
        halves = builder.load(
            builder.bitcast(rows[1], ir.VectorType(ir.IntType(16), 2 * LANES).as_pointer()), align=4
        )
        groups = []
        for first in range(0, LANES, _GROUP):
            upper, lower = (
                joined(
                    builder,
                    [
                        builder.load(place.pointer(8, builder.add(start, down)), align=2)
                        for start in starts[first : first + _GROUP]
                    ],
                )
                for down in (place.left_in_row.type(0), place.left_in_row)
            )
            downs = [2 * (first + lane // 8) + 1 for lane in range(8 * _GROUP)]
            groups.append(between(upper, lower, shuffled(builder, halves, downs)))
        pairs, lanes = joined(builder, groups), range(4 * LANES)
        left, right = (
            shuffled(builder, pairs, [i // 4 * 8 + i % 4 + side for i in lanes]) for side in (0, 4)
        )
        result = between(left, right, shuffled(builder, halves, [i // 4 * 2 for i in lanes]))
        both = builder.bitcast(result, ir.VectorType(ir.IntType(32), 2 * LANES))
        for index, row in enumerate(rows):
            part = shuffled(builder, both, range(index, 2 * LANES, 2))
            builder.store(part, builder.bitcast(row, part.type.as_pointer()), align=4)

    return types.void(pictures, start, words), generate
