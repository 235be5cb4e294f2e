"""Cardan angles, which report the rotation of a ball joint."""

import numpy as np

from kinefit.arrays import Array
from kinefit.parts import unit_axis


def _axes(sequence: str) -> Array:
    return np.array([unit_axis(word, "sequence") for word in sequence.split()])


def _turn(axis: Array, angles: Array, vectors: Array) -> Array:
    """Rotate (frames, 3) vectors, or one, about a unit axis (Rodrigues)."""
    cosine, sine = np.cos(angles)[:, None], np.sin(angles)[:, None]
    along = (vectors @ axis)[..., None] * axis
    return along + cosine * (vectors - along) + sine * np.cross(axis, vectors)


def cardan_angles(rotation_vectors: Array, sequence: str) -> Array:
    """Angles (a, b, c), (frames, 3), with R = R_first(a) R_second(b) R_third(c).

    The middle angle stays within +-pi/2. The outer two are unwrapped, so that they count whole
    turns without a jump; they swing by pi where the middle one passes through +-pi/2.
    """
    axes = _axes(sequence)
    hand = np.linalg.det(axes)
    x, y, z = (hand * rotation_vectors @ axes.T).T  # in a right-handed frame of the three axes
    angle = np.sqrt(x * x + y * y + z * z)
    w, ratio = np.cos(angle / 2), 0.5 * np.sinc(angle / (2 * np.pi))
    x, y, z = ratio * x, ratio * y, ratio * z
    total, gap = np.arctan2(x + z, w + y), np.arctan2(x - z, w - y)
    middle = 2 * np.arctan2(np.hypot(w + y, x + z), np.hypot(w - y, x - z)) - np.pi / 2
    angles = hand * np.stack([total + gap, middle, total - gap], axis=1)
    angles = np.unwrap((angles + np.pi) % (2 * np.pi) - np.pi, axis=0)
    # Take off the whole turns that would leave most of a joint's motion outside +-pi.
    if len(angles):
        turns = np.round(np.median(angles, axis=0) / (2 * np.pi))
        angles -= 2 * np.pi * turns * (np.ptp(angles, axis=0) < 2 * np.pi)
    return angles


def cardan_rotation_vectors(angles: Array, sequence: str) -> Array:
    """The inverse of `cardan_angles`."""
    from scipy.spatial.transform import Rotation

    a, b, c = (Rotation.from_rotvec(np.outer(angles[:, i], _axes(sequence)[i])) for i in range(3))
    return (a * b * c).as_rotvec()


def cardan_std(angles: Array, sequence: str, covariance: Array) -> Array:
    """Standard errors of the angles, from (frames, 3, 3) covariances of a local turn."""
    first, second, third = _axes(sequence)
    # In the rotated frame, the three angles turn about these axes.
    u = _turn(third, -angles[:, 2], _turn(second, -angles[:, 1], first))
    v = _turn(third, -angles[:, 2], second)
    volume = np.maximum(np.abs(np.cos(angles[:, 1])), 1e-9)[:, None, None]
    dual = np.stack([np.cross(v, third), np.cross(third, u), np.cross(u, v)], axis=1) / volume
    return np.sqrt(np.maximum(((dual @ covariance) * dual).sum(axis=2), 0.0))
