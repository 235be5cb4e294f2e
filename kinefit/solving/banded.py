"""Covariances from banded normal equations, as those of a trajectory are."""

import numpy as np

from kinefit.arrays import Array
from kinefit.compiled import kernel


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
