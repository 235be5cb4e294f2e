"""The turn that makes the vertical OpenSim's y."""

import numpy as np
from scipy.spatial.transform import Rotation

from kinefit.arrays import Array


def to_y_up(up: Array) -> Rotation:
    """The least turn that takes `up` to y: from z, it is OpenSim's usual -90 degrees about x."""
    if np.allclose(up / np.linalg.norm(up), [0.0, -1.0, 0.0]):
        return Rotation.from_rotvec([np.pi, 0.0, 0.0])
    return Rotation.align_vectors([[0.0, 1.0, 0.0]], [up])[0]
