"""Cardan angles, which report the rotation of a ball joint."""

import math

import numpy as np
from scipy.spatial.transform import Rotation

from kinefit.arrays import Array
from kinefit.compiled import kernel
from kinefit.kinematics.rotations import Vector, cross, dot, exp, row, scale, subtract, vector_at
from kinefit.model import Model
from kinefit.parts import Joint, unit_axis


@kernel
def _decompose(axes: Array, rotation: Vector) -> Vector:
    """(a, b, c) with R = R_first(a) R_second(b) R_third(c), and b within +-pi/2."""
    first, second, third = row(axes, 0), row(axes, 1), row(axes, 2)
    hand = dot(cross(first, second), third)
    along = (dot(rotation, first), dot(rotation, second), dot(rotation, third))
    w, x, y, z = exp(scale(hand, along))  # in a right-handed frame of the three axes
    total, gap = math.atan2(x + z, w + y), math.atan2(x - z, w - y)
    near, far = math.sqrt((w + y) ** 2 + (x + z) ** 2), math.sqrt((w - y) ** 2 + (x - z) ** 2)
    middle = 2 * math.atan(near / far) - math.pi / 2
    return scale(hand, (total + gap, middle, total - gap))


@kernel
def _fill_angles(
    motion: Array, starts: Array, axes: Array, counted: Array, last: Array, angles: Array
) -> None:
    for k in range(len(motion)):
        for ball, start in enumerate(starts):
            found = _decompose(axes[ball], vector_at(motion[k], start))
            for i in range(3):
                turns = math.floor((found[i] - last[ball, i]) / math.tau + 0.5)
                angles[k, start + i] = found[i] - math.tau * turns
                last[ball, i] = angles[k, start + i] if counted[ball] else 0.0


@kernel
def _fill_variances(
    angles: Array, band: Array, starts: Array, axes: Array, variances: Array
) -> None:
    for k in range(len(angles)):
        for ball, start in enumerate(starts):
            # In the rotated frame, the angles turn about cos(b) u + sine w, v and w.
            _, b, c = vector_at(angles[k], start)
            first, second, w = row(axes[ball], 0), row(axes[ball], 1), row(axes[ball], 2)
            hand = dot(cross(first, second), w)
            u = subtract(scale(math.cos(c), first), scale(hand * math.sin(c), second))
            cosine, sine = math.cos(b), hand * math.sin(b)
            duals = u, scale(cosine, cross(w, u)), subtract(scale(cosine, w), scale(sine, u))
            xx, xy, xz = row(band[k], start)
            yy, yz, zz = band[k, start + 1, 0], band[k, start + 1, 1], band[k, start + 2, 0]
            for i in range(3):
                x, y, z = duals[i]
                total = (
                    xx * x * x
                    + yy * y * y
                    + zz * z * z
                    + 2 * (xy * x * y + xz * x * z + yz * y * z)
                )
                variances[k, start + i] = total / max(cosine**2, 1e-18)


class Cardan:
    """Turns a model's states into its reported coordinates, in which balls are Cardan angles.

    A ball that places a root counts whole turns, from one call to the next too. The others stay
    within +-pi. The outer angles swing by pi where the middle one passes +-pi/2.
    """

    def __init__(self, model: Model) -> None:
        balls = [joint for joint in model.joints if joint.is_ball]
        firsts = [model.span(joint.name).start for joint in balls]
        self._starts = np.searchsorted(model.parameters.varying, firsts).astype(np.int64)
        axes = [unit_axis(word, "sequence") for joint in balls for word in joint.sequence.split()]
        self._axes = np.array(axes).reshape(-1, 3, 3)
        self._counted = model.places_root[self._starts]
        self._last = np.zeros((len(balls), 3))

    def angles(self, motion: Array) -> Array:
        """(frames, coordinates) from states of the same shape."""
        angles = np.array(motion, dtype=float, order="C")
        _fill_angles(angles, self._starts, self._axes, self._counted, self._last, angles)
        return angles

    def states(self, angles: Array) -> Array:
        """The inverse of `angles`."""
        motion = np.array(angles, dtype=float)
        for start, axes in zip(self._starts, self._axes, strict=True):
            a, b, c = (Rotation.from_rotvec(motion[:, [start + i]] * axes[i]) for i in range(3))
            motion[:, start : start + 3] = (a * b * c).as_rotvec()
        return motion

    def variances(self, angles: Array, band: Array) -> Array:
        """Their variances. `band[k, i, d]` is the covariance of states i and i + d in frame k."""
        variances = band[:, : angles.shape[1], 0].copy()
        _fill_variances(angles, band, self._starts, self._axes, variances)
        return np.maximum(variances, 0.0, out=variances)


def cardan_angles(rotation_vectors: Array, sequence: str) -> Array:
    """The angles, (frames, 3), of one rotation that may turn without limit."""
    return Cardan(Model([Joint("ball", "R", sequence=sequence)])).angles(rotation_vectors)


def cardan_rotation_vectors(angles: Array, sequence: str) -> Array:
    """The inverse of `cardan_angles`."""
    return Cardan(Model([Joint("ball", "R", sequence=sequence)])).states(angles)
