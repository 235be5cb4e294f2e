"""The tangent bundle of the sphere with the Sasaki metric (Leonardos et al., section V).

A point is `axes`, (3, 3), and `velocity`, (2,). Row 0 of `axes` is the direction x; rows 1 and 2
are an orthonormal basis of its tangent plane, in which all vectors are written. The basis is
parallel-transported whenever x moves, so transport on the sphere leaves coordinates unchanged.
A tangent to the bundle has four coordinates: horizontal zeta, then vertical eta.
"""

import math

from kinefit.arrays import Array
from kinefit.compiled import kernel
from kinefit.kinematics import rotations
from kinefit.kinematics.rotations import Vector, add, basis, cross, dot, row, scale, set_row

Pair = tuple[float, float]


@kernel
def unit(v: Vector) -> Vector:
    return scale(1.0 / math.sqrt(dot(v, v)), v)


@kernel
def point_along(axes: Array, direction: Vector) -> None:
    """Set the direction, with some basis of its tangent plane."""
    x = unit(direction)
    first = unit(cross(x, basis(0 if abs(x[0]) < 0.6 else 1)))
    set_row(axes, 0, x)
    set_row(axes, 1, first)
    set_row(axes, 2, cross(x, first))


@kernel
def embed(axes: Array, tangent: Pair) -> Vector:
    """The vector in space with these coordinates."""
    return add(scale(tangent[0], row(axes, 1)), scale(tangent[1], row(axes, 2)))


@kernel
def coordinates(axes: Array, v: Vector) -> Pair:
    """The part of a vector that lies in the tangent plane."""
    return dot(row(axes, 1), v), dot(row(axes, 2), v)


@kernel
def travel(axes: Array, tangent: Pair) -> None:
    """The sphere's exponential: follow a great circle, and carry the basis along."""
    turn = rotations.exp(cross(row(axes, 0), embed(axes, tangent)))
    x = unit(rotations.rotate(turn, row(axes, 0)))
    second = unit(cross(x, rotations.rotate(turn, row(axes, 1))))
    set_row(axes, 0, x)
    set_row(axes, 1, cross(second, x))
    set_row(axes, 2, second)


@kernel
def sphere_log(axes: Array, target: Vector) -> Pair:
    """The tangent that `travel` follows to a unit vector; any of them at the antipode."""
    a, b = coordinates(axes, target)
    sine = math.hypot(a, b)
    angle = math.atan2(sine, dot(row(axes, 0), target))
    return (a * angle / sine, b * angle / sine) if sine > 1e-12 else (angle, 0.0)


@kernel
def curvature(x: Pair, y: Pair, z: Pair) -> Pair:
    """R(X, Y) Z = <Y, Z> X - <X, Z> Y."""
    area = x[0] * y[1] - x[1] * y[0]
    return area * z[1], -area * z[0]


@kernel
def sasaki_exp(axes: Array, velocity: Array, tangent: Array, steps: int, transport: Array) -> None:
    """Move along a Sasaki geodesic by Euler steps (eq. 9-14).

    `transport`, (4, 4), becomes the parallel transport along it.
    """
    epsilon = 1.0 / steps
    zeta, eta = (tangent[0], tangent[1]), (tangent[2], tangent[3])
    for i in range(4):
        for j in range(4):
            transport[i, j] = i == j
    for _ in range(steps):
        xi = (velocity[0], velocity[1])
        for j in range(4):
            mu, nu = (transport[0, j], transport[1, j]), (transport[2, j], transport[3, j])
            first, second = curvature(xi, nu, zeta), curvature(xi, eta, mu)
            third = curvature(zeta, mu, xi)
            for a in range(2):
                transport[a, j] -= 0.5 * epsilon * (first[a] + second[a])
                transport[2 + a, j] += 0.5 * epsilon * third[a]
        travel(axes, (epsilon * zeta[0], epsilon * zeta[1]))
        velocity[0] += epsilon * eta[0]
        velocity[1] += epsilon * eta[1]
        bend = curvature(xi, eta, zeta)
        zeta = (zeta[0] - epsilon * bend[0], zeta[1] - epsilon * bend[1])


@kernel
def stable_steps(velocity: Array, tangent: Array) -> int:
    """Enough Euler steps that the geodesic's turning inflates no vector by more than 1%."""
    vertical = math.hypot(tangent[2], tangent[3])
    speed = math.hypot(velocity[0], velocity[1]) + vertical
    turn = speed * (vertical + math.hypot(tangent[0], tangent[1]))
    return int(50.0 * turn**2) if turn < 10.0 else 5000


@kernel
def flow(axes: Array, velocity: Array, duration: float, differential: Array) -> None:
    """The noiseless dynamics (eq. 3): coast along a great circle.

    `differential`, (4, 4), becomes Df (eq. 31). It is a Jacobi field: linear along the
    velocity, and oscillating across it.
    """
    speed = math.hypot(velocity[0], velocity[1])
    along = (velocity[0] / speed, velocity[1] / speed) if speed > 1e-12 else (1.0, 0.0)
    sine, cosine = math.sin(speed * duration), math.cos(speed * duration)
    reach = sine / speed if speed > 1e-12 else duration
    for a in range(2):
        for b in range(2):
            parallel = along[a] * along[b]
            across = (a == b) - parallel
            differential[a, b] = differential[2 + a, 2 + b] = parallel + cosine * across
            differential[a, 2 + b] = duration * parallel + reach * across
            differential[2 + a, b] = -speed * sine * across
    travel(axes, (duration * velocity[0], duration * velocity[1]))
