"""The kernels of `rotations`, over arrays of quaternions (wxyz). NaN passes through."""

import numpy as np
from scipy.spatial.transform import Rotation

from kinefit.arrays import Array
from kinefit.compiled import kernel
from kinefit.kinematics.rotations import basis, conjugate, multiply, quaternion_row, rotate, set_row


def matrices(quaternions: Array) -> Array:
    """(..., 3, 3) rotations from (..., 4) unit quaternions."""
    found = np.empty((*quaternions.shape[:-1], 3, 3))
    _fill_matrices(np.array(quaternions, order="C").reshape(-1, 4), found.reshape(-1, 3))
    return found


def product(q: Array, u: Array) -> Array:
    """q * u for (4,) or (frames, 4) quaternions."""
    return np.array(multiply.py_func(q.T, u.T)).T  # type: ignore[attr-defined]


def as_rotations(quaternions: Array) -> Rotation:
    """scipy's rotations from (4,) or (frames, 4) quaternions, which here must have no NaN."""
    return Rotation.from_quat(np.array(quaternions), scalar_first=True)


@kernel
def _fill_matrices(quaternions: Array, rows: Array) -> None:
    for i in range(len(rows)):
        set_row(rows, i, rotate(conjugate(quaternion_row(quaternions, i // 3)), basis(i % 3)))
