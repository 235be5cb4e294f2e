"""The test of local weak observability (Leonardos et al., Theorem 6.1)."""

import numpy as np

from estimators.monocular.scene import unit
from kinefit.arrays import Array


def observability(start: Array, end: Array) -> Array:
    """(frames,) the cosine between a link and the camera's ray to its far end, from 0 to 1.

    It is proportional to the determinant of O_1 (eq. 24). At zero the ray is tangent to the
    link's sphere: the two solutions meet, and the image says nothing of the velocity in depth.
    """
    return np.abs(np.sum(unit(end - start) * unit(end), axis=-1))


def observable(start: Array, end: Array, noise: Array) -> Array:
    """(frames,) whether the ray enters the sphere by more than its own error.

    `noise` is the standard error of the ray, in radians; infinite where the end is unseen.
    """
    length = np.linalg.norm(end - start, axis=-1)
    entered = length * (1 - np.sqrt(np.maximum(1 - observability(start, end) ** 2, 0.0)))
    return entered > noise * np.linalg.norm(end, axis=-1)
