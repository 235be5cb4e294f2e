"""The shape and motion of one rigid set of markers."""

import numpy as np

from estimators.horn.alignment import Alignment, align
from kinefit.arrays import Array, mean_seen

_ROUNDS = 3
_LEAST_WIDTH = 2.0  # times the noise: a thinner shape leaves its roll to chance


def fit_rigid(positions: Array) -> tuple[Array, Alignment]:
    """The mean shape of (frames, markers, 3), centred, and its pose in every frame.

    The shape has the world's axes in the first of the fullest frames. A marker that is never seen
    in a frame with a pose is NaN in it.
    """
    shape = positions[np.isfinite(positions[..., 0]).sum(axis=1).argmax()]
    for _ in range(_ROUNDS):
        shape = mean_seen(align(shape, positions).undo(positions))
        shape = shape - mean_seen(shape)
    return shape, align(shape, positions)


def is_thin(shape: Array, misfit: Array) -> bool:
    """Whether a centred shape is a line, to within its (frames, markers, 3) residuals."""
    known = shape[np.isfinite(shape[:, 0])]
    if len(known) < 3:
        return True
    width = np.linalg.svd(known, compute_uv=False)[1]
    return bool(width < _LEAST_WIDTH * np.sqrt(np.nanmean(misfit**2)))
