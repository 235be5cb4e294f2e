"""Which way is up, and the turn that makes it OpenSim's y."""

import numpy as np
from scipy.spatial.transform import Rotation

from kinefit.arrays import Array
from kinefit.formats.opensim.tuning import TUNING

_UPS = np.array([[0, 0, 1], [0, 1, 0], [1, 0, 0], [0, 0, -1], [0, -1, 0], [-1, 0, 0]], dtype=float)
_MOST_FRAMES = 2000


def find_up(positions: Array) -> Array:
    """The axis that a body stands along, from (frames, markers, 3) with no gaps.

    Its lowest markers keep to one height, which laboratories make zero. Where that does not
    settle it, up is the one of y and z along which the body is longer.
    """
    heights = positions[:: 1 + len(positions) // _MOST_FRAMES] @ _UPS.T
    extent = np.median(np.ptp(heights, axis=1), axis=0)
    low, high = np.percentile(heights.min(axis=1), [10, 70], axis=0) / max(extent.max(), 1e-9)
    steady = high - low < TUNING.steady
    floored = steady & (np.abs(low) < TUNING.floor)
    usual = np.arange(len(_UPS)) < 2
    candidates = next(c for c in (floored & usual, floored, steady & usual, usual) if c.any())
    return _UPS[np.argmax(extent * candidates)]


def to_y_up(up: Array) -> Rotation:
    """The least turn that takes `up` to y: from z, it is OpenSim's usual -90 degrees about x."""
    if np.allclose(up / np.linalg.norm(up), [0.0, -1.0, 0.0]):
        return Rotation.from_rotvec([np.pi, 0.0, 0.0])
    return Rotation.align_vectors([[0.0, 1.0, 0.0]], [up])[0]
