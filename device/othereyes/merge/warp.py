"""Resampling a binned exposure, one row at a time, from inside a kernel."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy import float32 as f32
from numpy.typing import NDArray

from othereyes.jit import prefetch, step
from othereyes.merge.binning import Codes, Plane

GROUP = 4
"""Pixels are interpolated so many at a time, so a row's buffers must hold a multiple of it."""


@intrinsic
def _bilinear(_: Any, codes: Any, stride: Any, indices: Any, shares: Any, out: Any, x: Any) -> Any:
    """Interpolate the pixels at `indices[x:x + GROUP]` of `codes`, all channels in one vector of 16 bits.

    numba cannot vectorise across channels by itself, and across pixels this would be sixteen gathers.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        def data(which: int) -> Any:
            return context.make_array(signature.args[which])(context, builder, arguments[which]).data

        def at(array: Any, offset: Any, lanes: int) -> Any:
            return builder.bitcast(
                builder.gep(array, [offset]), ir.VectorType(ir.IntType(16), lanes).as_pointer()
            )

        def pick(first: Any, lanes: Sequence[int], second: Any = None) -> Any:
            mask = ir.Constant(ir.VectorType(ir.IntType(32), len(lanes)), list(lanes))
            return builder.shuffle_vector(first, second or first, mask)

        def joined(parts: list[Any]) -> Any:
            if len(parts) == 1:
                return parts[0]
            first, second = joined(parts[: len(parts) // 2]), joined(parts[len(parts) // 2 :])
            return pick(first, range(2 * first.type.count), second)

        def part_of(vector: Any, share: Any) -> Any:
            wide = ir.VectorType(ir.IntType(32), vector.type.count)
            product = builder.mul(builder.zext(vector, wide), builder.zext(share, wide))
            return builder.trunc(builder.lshr(product, ir.Constant(wide, [16] * wide.count)), vector.type)

        def between(first: Any, second: Any, share: Any) -> Any:
            return builder.add(builder.sub(first, part_of(first, share)), part_of(second, share))

        stride, x = arguments[1], arguments[5]
        starts = [
            builder.sext(builder.load(builder.gep(data(2), [builder.add(x, x.type(i))])), x.type)
            for i in range(GROUP)
        ]
        upper, lower = (
            joined([builder.load(at(data(0), builder.add(start, below), 8), align=2) for start in starts])
            for below in (x.type(0), stride)
        )
        both = builder.load(at(data(3), builder.mul(x, x.type(2)), 2 * GROUP), align=2)
        pairs = between(upper, lower, pick(both, [lane // 8 * 2 + 1 for lane in range(8 * GROUP)]))
        lanes = range(4 * GROUP)
        left, right = (pick(pairs, [lane // 4 * 8 + lane % 4 + side for lane in lanes]) for side in (0, 4))
        pixels = between(left, right, pick(both, [lane // 4 * 2 for lane in lanes]))
        builder.store(pixels, at(data(4), builder.mul(x, x.type(4)), 4 * GROUP), align=2)

    return types.void(codes, types.intp, indices, shares, out, types.intp), generate


@step
def warp_row(codes: Codes, m: Plane, y: int, shares: Codes, indices: NDArray[np.int32], out: Codes) -> None:
    """Beyond the old picture its edge is repeated: a fair guess, which must still agree with the newest."""
    height, stride = codes.shape
    last_x, last_y = f32(stride // 4 - 1), f32(height - 1)
    u0, v0, w0 = m[0, 1] * f32(y) + m[0, 2], m[1, 1] * f32(y) + m[1, 2], m[2, 1] * f32(y) + m[2, 2]
    du, dv, dw = m[0, 0], m[1, 0], m[2, 0]
    for x in range(len(indices)):
        column = f32(np.int32(x))
        scale = f32(1) / max(w0 + dw * column, f32(1e-3))
        u, v = (u0 + du * column) * scale, (v0 + dv * column) * scale
        u, v = (
            min(u, last_x) if u > 0 else f32(0),
            min(v, last_y) if v > 0 else f32(0),
        )  # NaN too stays inside
        left, top = min(np.floor(u), last_x - f32(1)), min(np.floor(v), last_y - f32(1))
        indices[x] = np.int32(top) * np.int32(stride) + 4 * np.int32(left)
        shares[2 * x], shares[2 * x + 1] = np.int32((u - left) * f32(65535)), np.int32((v - top) * f32(65535))
    for x in range(0, len(indices), GROUP):
        prefetch(codes, indices[np.uint64(x)] + 3 * stride)
        _bilinear(codes, stride, indices, shares, out, x)
