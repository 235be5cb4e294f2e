"""Lengths, spacing and rigid motion of points that may be missing."""

import numpy as np

from kinefit.arrays import Array


def lengths(vectors: Array) -> Array:
    """Those of (..., 3) vectors."""
    return np.sqrt(np.einsum("...i,...i->...", vectors, vectors))


def evenly(items: Array, count: int) -> Array:
    """At most `count` of the items, from the first to the last."""
    if len(items) <= count:
        return items
    return items[np.arange(count) * (len(items) - 1) // (count - 1)]


def spacing_of(positions: Array) -> float:
    """How far apart the points stand: the median distance to the nearest, or half that to the third
    nearest, which is more for markers in small clusters. NaN if no two are ever seen."""
    seen, nearest = np.isfinite(positions[:, :, 0]), []
    counts = seen.sum(axis=1)
    for frame in evenly(np.flatnonzero(counts >= max(2, counts.max() / 2)), 10):
        points = np.unique(positions[frame, seen[frame]], axis=0)
        apart = np.sort(lengths(points[:, None] - points), axis=1)
        nearest.append(apart[:, np.minimum([1, 3], len(points) - 1)])
    found = (np.median(np.vstack(nearest), axis=0) * [1, 0.5]).max() if nearest else 0.0
    return float(found or np.nan)


def rigid_motion(before: Array, after: Array, weights: Array) -> tuple[Array, Array, Array]:
    """The (..., 3, 3) rotations that best take (..., points, 3) to others, and both centroids."""
    shares = (weights / np.maximum(weights.sum(axis=-1, keepdims=True), 1e-300))[..., None]
    start, end = ((shares * x).sum(axis=-2, keepdims=True) for x in (before, after))
    left, _, right = np.linalg.svd((shares * (after - end)).swapaxes(-1, -2) @ (before - start))
    left[..., 2] *= np.linalg.det(left @ right)[..., None]
    return left @ right, start[..., 0, :], end[..., 0, :]


def carried(point: Array, before: Array, after: Array, weights: Array) -> Array:
    """Where (..., 3) points go, if they move rigidly with (..., points, 3) others."""
    rotation, start, end = rigid_motion(before, after, weights)
    return end + np.einsum("...ij,...j->...i", rotation, point - start)
