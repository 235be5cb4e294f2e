"""The size of a body, by which errors are scaled."""

import numpy as np

from kinefit.arrays import Array
from kinefit.recording import Recording


def extents(recording: Recording) -> Array:
    """The markers' extent along each axis, in the frames where it is nearly greatest."""
    seen = recording.positions[np.isfinite(recording.positions).any(axis=(1, 2))]
    return np.percentile(np.nanmax(seen, axis=1) - np.nanmin(seen, axis=1), 90, axis=0)


def height(recording: Recording) -> float:
    """The greatest of the extents, in metres."""
    return float(extents(recording).max())
