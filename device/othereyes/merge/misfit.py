"""How far two thumbnails differ under a pose: the sums over pixels that alignment repeats."""

import numpy as np
from numpy import float32 as f32

from othereyes.jit import kernel
from othereyes.merge.binning import Plane
from othereyes.scene.projection import Floats


@kernel
def compare(template: Plane, edges: Plane, other: Plane, m: Floats, residuals: Plane, weights: Plane) -> None:
    """Both pictures are (h, w, 2): log light and trust. `m` takes the template's pixels to the other's."""
    height, width = edges.shape
    flat, one, two = other.ravel(), np.uint64(1), np.uint64(2)
    for y in range(height):
        for x in range(width):
            scale = 1 / (m[2, 0] * x + m[2, 1] * y + m[2, 2])
            u, v = (
                (m[0, 0] * x + m[0, 1] * y + m[0, 2]) * scale,
                (m[1, 0] * x + m[1, 1] * y + m[1, 2]) * scale,
            )
            residual = weight = f32(0)
            if 0 <= u < width - 1 and 0 <= v < height - 1:
                across, down = f32(u - int(u)), f32(v - int(v))
                a, c = (
                    np.uint64(2 * (int(v) * width + int(u))),
                    np.uint64(2 * ((int(v) + 1) * width + int(u))),
                )
                d_share = across * down
                b_share, c_share = across - d_share, down - d_share
                a_share = f32(1) - across - c_share
                light = (
                    a_share * flat[a] + b_share * flat[a + two] + c_share * flat[c] + d_share * flat[c + two]
                )
                a, c = a + one, c + one
                trust = (
                    a_share * flat[a] + b_share * flat[a + two] + c_share * flat[c] + d_share * flat[c + two]
                )
                residual, weight = light - template[y, x, 0], max(min(trust, template[y, x, 1]), f32(0))
            residuals[y, x], weights[y, x] = residual, weight / (f32(1) + weight * edges[y, x])


@kernel
def centre(residuals: Plane, weights: Plane) -> None:
    """Take off the median of those that have weight, which is found by halving the range of log light."""
    low, high = f32(-32), f32(32)
    for _ in range(15):
        middle, balance = f32(0.5) * (low + high), f32(0)
        for i in range(len(residuals)):
            balance += f32(weights[i] > 0) * (f32(1) if residuals[i] > middle else f32(-1))
        low, high = (middle, high) if balance > 0 else (low, middle)
    for i in range(len(residuals)):
        residuals[i] -= f32(0.5) * (low + high)


@kernel
def normal_equations(slopes: Plane, residuals: Plane, weights: Plane, weighted: Plane, out: Floats) -> None:
    """`out` is the matrix, with the gradient as its last column. `weights` and `weighted` are overwritten.

    Cauchy weights are as wide as the typical misfit, so that only what moved by itself drops out.
    """
    total = count = f32(0)
    for i in range(len(weights)):
        total += np.sqrt(weights[i]) * abs(residuals[i])
        count += f32(weights[i] > 0)
    typical = max(total / max(count, f32(1)), f32(1))
    for i in range(len(weights)):
        weights[i] /= typical * typical + f32(0.5) * weights[i] * residuals[i] * residuals[i]
    for row in range(len(slopes)):
        for i in range(len(weights)):
            weighted[i] = weights[i] * slopes[row, i]
        for column in range(row, len(slopes) + 1):
            factors, total = slopes[column] if column < len(slopes) else residuals, f32(0)
            for i in range(len(weights)):
                total += weighted[i] * factors[i]
            out[row, column] = total
        for column in range(row):
            out[row, column] = out[column, row]
