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
    """The median distance from a point to its nearest neighbour; NaN if no two are ever seen."""
    seen, nearest = np.isfinite(positions[:, :, 0]), []
    counts = seen.sum(axis=1)
    for frame in evenly(np.flatnonzero(counts >= max(2, counts.max() / 2)), 10):
        points = positions[frame, seen[frame]]
        apart = lengths(points[:, None] - points)
        nearest.append(np.where(apart > 0, apart, np.inf).min(axis=1))
    return float(np.median(np.concatenate(nearest))) if nearest else np.nan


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
