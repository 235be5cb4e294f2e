"""The error of an inertial sensor's tilt, and the filter to beat."""

import numpy as np
from scipy.spatial.transform import Rotation

from kinefit.arrays import Array

_OPENING = 20  # samples whose mean starts the complementary filter


def reference_up(optical: Rotation, force: Array) -> Array:
    """(frames, 3): up in the sensor's axes, by an optical reference whose world is not level.

    Over a trial that stays in one place, the mean specific force in that world is gravity.
    """
    up = optical.apply(np.array(force)).mean(axis=0)
    return optical.apply(up / np.linalg.norm(up), inverse=True)


def tilt_errors(estimated: Rotation, up: Array) -> Array:
    """(frames, 2) radians about the world's level axes, for true `up` in the sensor's axes."""
    seen = estimated.apply(up)
    across = np.linalg.norm(seen[:, :2], axis=1, keepdims=True)
    return seen[:, :2] * np.arctan2(across, seen[:, 2:]) / np.maximum(across, 1e-12)


def complementary_tilt(times: Array, rate: Array, force: Array, seconds: float) -> Array:
    """(frames, 3): up in the sensor's axes, carried by the gyroscope and drawn toward the
    accelerometer's direction with that time constant."""
    steps = np.diff(times)
    turns = Rotation.from_rotvec(-(rate[1:] + rate[:-1]) / 2 * steps[:, None]).as_matrix()
    measured = force / np.linalg.norm(force, axis=1, keepdims=True)
    ups = [force[:_OPENING].mean(axis=0) / np.linalg.norm(force[:_OPENING].mean(axis=0))]
    for turn, seen, share in zip(turns, measured[1:], steps / (steps + seconds), strict=True):
        up = (1 - share) * turn @ ups[-1] + share * seen
        ups.append(up / np.sqrt(up @ up))
    return np.array(ups)
