"""Vectors and unit quaternions (wxyz) as tuples, for use inside kernels."""

import math

from kinefit.arrays import Array
from kinefit.compiled import kernel

Vector = tuple[float, float, float]
Quaternion = tuple[float, float, float, float]

ZERO: Vector = (0.0, 0.0, 0.0)
IDENTITY: Quaternion = (1.0, 0.0, 0.0, 0.0)
_SMALL_SQUARED = 1e-6  # below this squared angle, series replace ratios of small numbers


@kernel
def vector_at(values: Array, start: int) -> Vector:
    """Three consecutive entries of a flat array."""
    return values[start], values[start + 1], values[start + 2]


@kernel
def set_vector_at(values: Array, start: int, v: Vector) -> None:
    values[start], values[start + 1], values[start + 2] = v


@kernel
def row(table: Array, i: int) -> Vector:
    return table[i, 0], table[i, 1], table[i, 2]


@kernel
def set_row(table: Array, i: int, v: Vector) -> None:
    table[i, 0], table[i, 1], table[i, 2] = v


@kernel
def quaternion_row(table: Array, i: int) -> Quaternion:
    return table[i, 0], table[i, 1], table[i, 2], table[i, 3]


@kernel
def basis(i: int) -> Vector:
    """The unit vector along axis i."""
    return 1.0 * (i == 0), 1.0 * (i == 1), 1.0 * (i == 2)


@kernel
def add(a: Vector, b: Vector) -> Vector:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2]


@kernel
def subtract(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@kernel
def scale(s: float, a: Vector) -> Vector:
    return s * a[0], s * a[1], s * a[2]


@kernel
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@kernel
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@kernel
def conjugate(q: Quaternion) -> Quaternion:
    return q[0], -q[1], -q[2], -q[3]


@kernel
def multiply(q: Quaternion, u: Quaternion) -> Quaternion:
    """The product q * u (Todorov, eq. 33)."""
    return (
        q[0] * u[0] - q[1] * u[1] - q[2] * u[2] - q[3] * u[3],
        q[0] * u[1] + q[1] * u[0] + q[2] * u[3] - q[3] * u[2],
        q[0] * u[2] - q[1] * u[3] + q[2] * u[0] + q[3] * u[1],
        q[0] * u[3] + q[1] * u[2] - q[2] * u[1] + q[3] * u[0],
    )


@kernel
def rotate(q: Quaternion, v: Vector) -> Vector:
    """The vector part of q * v * conj(q) (eq. 35)."""
    axis = (q[1], q[2], q[3])
    twice = scale(2.0, cross(axis, v))
    return add(add(v, scale(q[0], twice)), cross(axis, twice))


@kernel
def exp(v: Vector) -> Quaternion:
    """The quaternion of a rotation vector (eq. 52-55)."""
    squared = dot(v, v)
    angle = math.sqrt(squared)
    s = 0.5 - squared / 48.0 if squared < _SMALL_SQUARED else math.sin(0.5 * angle) / angle
    return math.cos(0.5 * angle), s * v[0], s * v[1], s * v[2]


@kernel
def log(q: Quaternion) -> Vector:
    """The rotation vector, at most pi long, of q or -q."""
    axis = (q[1], q[2], q[3])
    sine = math.sqrt(dot(axis, axis))
    ratio = 2.0 * math.atan2(sine, abs(q[0])) / sine if sine > 1e-12 else 2.0
    return scale(ratio if q[0] >= 0.0 else -ratio, axis)


@kernel
def right_jacobian(v: Vector, change: Vector) -> Vector:
    """The local turn w with exp(v + change) = exp(v) exp(w), to first order."""
    squared = dot(v, v)
    if squared < _SMALL_SQUARED:
        a, b = 0.5 - squared / 24.0, 1.0 / 6.0 - squared / 120.0
    else:
        angle = math.sqrt(squared)
        a, b = (1.0 - math.cos(angle)) / squared, (angle - math.sin(angle)) / (squared * angle)
    once = cross(v, change)
    return add(subtract(change, scale(a, once)), scale(b, cross(v, once)))


@kernel
def inverse_right_jacobian(v: Vector, turn: Vector) -> Vector:
    """The change of v that a small local turn causes: the inverse of `right_jacobian`."""
    squared = dot(v, v)
    half = 0.5 * math.sqrt(squared)
    b = 1.0 / 12.0 if squared < _SMALL_SQUARED else (1.0 - half / math.tan(half)) / squared
    once = cross(v, turn)
    return add(add(turn, scale(0.5, once)), scale(b, cross(v, once)))
