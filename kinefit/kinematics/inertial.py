"""Gyroscopes and accelerometers, with analytic derivatives.

A twist is (angular, linear) at the world's origin. Parameter i has the twist S_i, so a frame's
velocity is V = sum S_i v_i and its acceleration A = sum (S_i a_i + V x S_i v_i) over its
ancestors. Gravity enters as an upward acceleration of the world.
"""

from kinefit.arrays import Array
from kinefit.compiled import inner_kernel
from kinefit.kinematics.rotations import (
    ZERO,
    Vector,
    add,
    cross,
    row,
    scale,
    set_vector_at,
    vector_at,
)
from kinefit.kinematics.tree import HINGE, Frames, Tree

Twist = tuple[Vector, Vector]


@inner_kernel
def _twist(table: Array, j: int) -> Twist:
    return vector_at(table[j], 0), vector_at(table[j], 3)


@inner_kernel
def _store(table: Array, j: int, twist: Twist) -> None:
    set_vector_at(table[j], 0, twist[0])
    set_vector_at(table[j], 3, twist[1])


@inner_kernel
def _plus(a: Twist, s: float, b: Twist) -> Twist:
    return add(a[0], scale(s, b[0])), add(a[1], scale(s, b[1]))


@inner_kernel
def _bracket(a: Twist, b: Twist) -> Twist:
    return cross(a[0], b[0]), add(cross(a[0], b[1]), cross(a[1], b[0]))


@inner_kernel
def _at_point(twist: Twist, point: Vector) -> Vector:
    return add(twist[1], cross(twist[0], point))


@inner_kernel
def _parameter_twist(tree: Tree, frames: Frames, p: int) -> Twist:
    direction, j = row(frames.direction, p), tree.owner[p]
    if tree.kind[j] < HINGE:
        return ZERO, direction
    return direction, cross(row(frames.origin, j), direction)


@inner_kernel
def move_frames(tree: Tree, values: Array, gravity: Array, frames: Frames) -> None:
    """Fill in the velocity and acceleration of frames that are already placed."""
    joints = len(tree.parent)
    _store(frames.acceleration, joints, (ZERO, scale(-1.0, vector_at(gravity, 0))))
    for j in range(joints):
        own, acceleration = (ZERO, ZERO), _twist(frames.acceleration, tree.parent[j])
        for p in range(tree.first[j], tree.first[j + 1]):
            twist = _parameter_twist(tree, frames, p)
            own = _plus(own, values[1, p], twist)
            acceleration = _plus(acceleration, values[2, p], twist)
        velocity = _plus(_twist(frames.velocity, tree.parent[j]), 1.0, own)
        _store(frames.velocity, j, velocity)
        _store(frames.acceleration, j, _plus(acceleration, 1.0, _bracket(velocity, own)))


@inner_kernel
def inertial_reading(frames: Frames, j: int) -> tuple[Vector, Vector]:
    """Angular velocity and specific force of frame j, in the world's axes."""
    point, velocity = row(frames.origin, j), _twist(frames.velocity, j)
    carried = cross(velocity[0], _at_point(velocity, point))
    return velocity[0], add(_at_point(_twist(frames.acceleration, j), point), carried)


@inner_kernel
def inertial_derivative(tree: Tree, frames: Frames, j: int, p: int, level: int) -> Twist:
    """How one level of parameter p changes both readings of frame j, in the world's axes."""
    owner, twist = tree.owner[p], _parameter_twist(tree, frames, p)
    point, velocity = row(frames.origin, j), _twist(frames.velocity, j)
    base = _twist(frames.velocity, tree.parent[owner])
    relative = _plus(base, -1.0, velocity)
    if level == 0:
        d_velocity = _bracket(base, twist)
        inherited = _bracket(_twist(frames.acceleration, tree.parent[owner]), twist)
        d_acceleration = _plus(inherited, 1.0, _bracket(relative, d_velocity))
    elif level == 1:
        d_velocity = twist
        d_acceleration = _bracket(_plus(relative, 1.0, _twist(frames.velocity, owner)), twist)
    else:
        d_velocity, d_acceleration = (ZERO, ZERO), twist
    carried = add(
        cross(d_velocity[0], _at_point(velocity, point)),
        cross(velocity[0], _at_point(d_velocity, point)),
    )
    return d_velocity[0], add(_at_point(d_acceleration, point), carried)
