"""The arrays that the kernels work on, and the arithmetic of twists."""

import math
from typing import NamedTuple

from kinefit.arrays import Array
from kinefit.compiled import inner_kernel
from kinefit.kinematics.rotations import Quaternion

Twist = tuple[float, float, float, float, float, float]


class Layout(NamedTuple):
    """A skeleton hung from chosen roots. Its points are the markers, then the joints' ends."""

    order: Array  # (segments,) parents first
    parent: Array  # (segments,) -1 at a root
    outer: Array  # (segments,) the point where its joint lies on the parent
    inner: Array  # (segments,) the point where its joint lies on itself
    freedoms: Array  # (segments,) 1 at a hinge, 3 at a ball, 6 at a root
    owner: Array  # (points,) the segment of each
    column: Array  # (points,) where a free point's constants start, or -1
    span: Array  # (segments, 2) the columns of all constants on a segment and beyond it


class Shape(NamedTuple):
    """The constants."""

    local: Array  # (points, 3) in the owner's frame
    turn: Array  # (points, 4) a joint's frame on the owner; a hinge turns about its z


class Work(NamedTuple):
    """Room for one frame."""

    quadratic: Array  # (segments, 7, 6) the Hessian of a segment's twist, then the gradient
    axes: Array  # (segments, 6, 6) the twist of each freedom
    gains: Array  # (segments, 6, 7) its step is gains[6] - gains[:6] . the twist before it
    twist: Array  # (segments, 6)
    before: Array  # (segments, 7)


class Normal(NamedTuple):
    """The constants' normal equations are direct - removed' removed; the gradient comes last."""

    direct: Array  # (columns + 1, columns + 1) the upper triangle
    removed: Array  # (frames, rows, columns + 1)
    coupling: Array  # (columns, 6) with the twist of the segment in hand


@inner_kernel
def twist_at(table: Array, i: int) -> Twist:
    """Row i of a table."""
    return table[i, 0], table[i, 1], table[i, 2], table[i, 3], table[i, 4], table[i, 5]


@inner_kernel
def set_twist(table: Array, i: int, t: Twist) -> None:
    """Overwrite row i."""
    table[i, 0], table[i, 1], table[i, 2], table[i, 3], table[i, 4], table[i, 5] = t


@inner_kernel
def add_twist(table: Array, i: int, s: float, t: Twist) -> None:
    """Add s t to row i."""
    for a in range(6):
        table[i, a] += s * t[a]


@inner_kernel
def inner(a: Twist, b: Twist) -> float:
    """The dot product."""
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2] + a[3] * b[3] + a[4] * b[4] + a[5] * b[5]


@inner_kernel
def times(h: Array, t: Twist) -> Twist:
    """The first six rows of h, times t."""
    return (
        inner(twist_at(h, 0), t),
        inner(twist_at(h, 1), t),
        inner(twist_at(h, 2), t),
        inner(twist_at(h, 3), t),
        inner(twist_at(h, 4), t),
        inner(twist_at(h, 5), t),
    )


@inner_kernel
def attitude(poses: Array, s: int) -> Quaternion:
    """A segment's quaternion."""
    return poses[s, 3], poses[s, 4], poses[s, 5], poses[s, 6]


@inner_kernel
def set_attitude(poses: Array, s: int, q: Quaternion) -> None:
    """Store a segment's quaternion, normalised."""
    k = 1.0 / math.sqrt(q[0] * q[0] + q[1] * q[1] + q[2] * q[2] + q[3] * q[3])
    poses[s, 3], poses[s, 4], poses[s, 5], poses[s, 6] = k * q[0], k * q[1], k * q[2], k * q[3]
