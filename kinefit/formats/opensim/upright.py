"""Which way is up, and the turn that makes it OpenSim's y."""

import numpy as np
from scipy.spatial.transform import Rotation

from kinefit.arrays import Array
from kinefit.kinematics.vertical import up_axis
from kinefit.parts import unit_axis


def find_up(positions: Array) -> Array:
    """The direction that a body stands along, from (frames, markers, 3)."""
    return np.array(unit_axis(up_axis(positions).removeprefix("+"), "up"))


def to_y_up(up: Array) -> Rotation:
    """The least turn that takes `up` to y: from z, it is OpenSim's usual -90 degrees about x."""
    if np.allclose(up / np.linalg.norm(up), [0.0, -1.0, 0.0]):
        return Rotation.from_rotvec([np.pi, 0.0, 0.0])
    return Rotation.align_vectors([[0.0, 1.0, 0.0]], [up])[0]
