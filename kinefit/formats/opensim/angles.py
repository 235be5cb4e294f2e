"""Three angles for a ball joint that never jump."""

import warnings

import numpy as np
from scipy.spatial.transform import Rotation

from kinefit.arrays import Array
from kinefit.formats.opensim.tuning import TUNING

_DIRECTIONS = 120  # tried for the first axis, and for the last
_MOST_FRAMES = 4000  # on which they are tried
_ALIGNED = 0.9  # the cosine beyond which two axes are too alike; OpenSim refuses parallel ones


def jumps(angles: Array, rotations: Rotation) -> bool:
    """Whether (frames, 3) unwrapped angles ever move much further than the rotation does."""
    steps = np.abs(np.diff(angles, axis=0)).max(axis=1, initial=0.0)
    return bool((steps > np.maximum(TUNING.jump, TUNING.amplified * _turns(rotations))).any())


def smoothest_angles(rotations: Rotation) -> tuple[Array, Array]:
    """The axes (3, 3) that keep furthest from gimbal lock, and the angles (frames, 3) about them.

    Davenport's angles lock where the rotation carries the last axis onto the first, so those two
    are chosen among directions spread over a hemisphere.
    """
    height = (np.arange(_DIRECTIONS) + 0.5) / _DIRECTIONS
    around = np.pi * (3 - np.sqrt(5)) * np.arange(_DIRECTIONS)
    ring = np.sqrt(1 - height**2)
    directions = np.column_stack([ring * np.cos(around), ring * np.sin(around), height])
    matrices = rotations.as_matrix()[:: 1 + len(rotations) // _MOST_FRAMES]
    nearest = np.array([np.abs(matrices @ last @ directions.T).max(axis=0) for last in directions])
    nearest[np.abs(directions @ directions.T) > _ALIGNED] = 1.0
    last, first = directions[list(np.unravel_index(nearest.argmin(), nearest.shape))]
    middle = np.cross(last, first)
    axes = np.array([first, middle / np.linalg.norm(middle), last])
    return axes, np.unwrap(angles_about(axes, rotations), axis=0)


def angles_about(axes: Array, rotations: Rotation) -> Array:
    """The turns about three axes, each carried by those before it, that make each rotation."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Gimbal lock")  # the angles still give the rotation
        return rotations.as_davenport(axes, "intrinsic")


def _turns(rotations: Rotation) -> Array:
    return (rotations[:-1].inv() * rotations[1:]).magnitude() if len(rotations) > 1 else np.empty(0)
