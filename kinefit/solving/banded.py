"""Derivatives along a trajectory, and covariances from the banded equations that they give."""

from math import factorial

import numpy as np

from kinefit.arrays import Array
from kinefit.compiled import kernel


def differences(clock: Array, order: int) -> Array:
    """(frames - order, order + 1) weights that take a derivative at uneven times.

    Their squares sum to the integral of the squared derivative.
    """
    if len(clock) <= order:
        return np.zeros((0, order + 1))
    times = np.lib.stride_tricks.sliding_window_view(clock, order + 1)
    gaps = times[:, :, None] - times[:, None, :] + np.eye(order + 1)
    return factorial(order) / gaps.prod(axis=2) * np.sqrt(np.ptp(times, axis=1) / order)[:, None]


def derivative(stencil: Array, values: Array) -> Array:
    """`differences` applied along the first axis."""
    rows, shape = len(stencil), (-1,) + (1,) * (values.ndim - 1)
    return np.sum([w.reshape(shape) * values[i : i + rows] for i, w in enumerate(stencil.T)], 0)


def roughness(stencil: Array, weight: Array, frames: int) -> Array:
    """D^T diag(weight) D in LAPACK's lower band form: entry (d, k) joins frames k + d and k."""
    rows, width = stencil.shape
    band = np.zeros((width, frames, *weight.shape[1:]))
    for i in range(width):
        for j in range(i, width):
            band[j - i, i : i + rows] += (weight.T * stencil[:, i] * stencil[:, j]).T
    return band


def covariance_blocks(factor: Array, size: int) -> Array:
    """The diagonal blocks, (blocks, size, size), of (L L')^-1.

    Args:
        factor: L in LAPACK's lower band form, at least `size` wide.
    """
    inverse = np.zeros(factor.T.shape)
    _invert(np.ascontiguousarray(factor.T), inverse)
    i, j = np.indices((size, size))
    return inverse.reshape(-1, size, len(factor))[:, np.minimum(i, j), np.abs(i - j)]


@kernel
def _invert(factor: Array, inverse: Array) -> None:
    """The entries of the inverse that lie within the band, by Takahashi's recurrence."""
    size, width = factor.shape
    for p in range(size - 1, -1, -1):
        reach, column, found = min(width, size - p), factor[p], inverse[p]
        for e in range(1, reach):
            below, ahead, rest = inverse[p + e, 1:], column[e + 1 : reach], found[e + 1 : reach]
            weight = column[e]
            total = weight * inverse[p + e, 0]
            for d in range(len(ahead)):
                total += ahead[d] * below[d]
                rest[d] -= weight * below[d]
            found[e] -= total
        total = 1.0 / column[0]
        for e in range(1, reach):
            found[e] /= column[0]
            total -= column[e] * found[e]
        found[0] = total / column[0]
