"""Gauss-Newton steps for a jointed body in many independent frames, in time linear in its size.

A small motion is a twist (turn, shift), which moves the point x by turn x x + shift. Each segment
gathers the quadratic that its markers and children make of its twist, eliminates its joint's
freedoms one at a time, and hands the rest to its parent (Featherstone's articulated-body
recursion). Carrying a column for each free constant along gives their Schur complement.
"""

import math
from typing import NamedTuple

from kinefit.arrays import Array
from kinefit.compiled import kernel
from kinefit.kinematics.rotations import (
    ZERO,
    Quaternion,
    Vector,
    add,
    basis,
    conjugate,
    cross,
    dot,
    exp,
    multiply,
    quaternion_row,
    rotate,
    row,
    scale,
    set_row,
    subtract,
    vector_at,
)

Twist = tuple[float, float, float, float, float, float]

OUTLIER = 25.0  # the squared error, in units of noise, at which a sample's weight is halved
STIFFNESS = 0.5  # of a joint about its rest, per squared radian; it holds what markers leave free
_DAMPING = 0.5  # added to that in the step alone
_HALVINGS = 3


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
    stiffness: float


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


@kernel
def _twist_at(table: Array, i: int) -> Twist:
    return table[i, 0], table[i, 1], table[i, 2], table[i, 3], table[i, 4], table[i, 5]


@kernel
def _set_twist(table: Array, i: int, t: Twist) -> None:
    table[i, 0], table[i, 1], table[i, 2], table[i, 3], table[i, 4], table[i, 5] = t


@kernel
def _add_twist(table: Array, i: int, s: float, t: Twist) -> None:
    for a in range(6):
        table[i, a] += s * t[a]


@kernel
def _inner(a: Twist, b: Twist) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2] + a[3] * b[3] + a[4] * b[4] + a[5] * b[5]


@kernel
def _times(h: Array, t: Twist) -> Twist:
    return (
        _inner(_twist_at(h, 0), t),
        _inner(_twist_at(h, 1), t),
        _inner(_twist_at(h, 2), t),
        _inner(_twist_at(h, 3), t),
        _inner(_twist_at(h, 4), t),
        _inner(_twist_at(h, 5), t),
    )


@kernel
def _attitude(poses: Array, s: int) -> Quaternion:
    return poses[s, 3], poses[s, 4], poses[s, 5], poses[s, 6]


@kernel
def _set_attitude(poses: Array, s: int, q: Quaternion) -> None:
    k = 1.0 / math.sqrt(q[0] * q[0] + q[1] * q[1] + q[2] * q[2] + q[3] * q[3])
    poses[s, 3], poses[s, 4], poses[s, 5], poses[s, 6] = k * q[0], k * q[1], k * q[2], k * q[3]


@kernel
def _world(shape: Shape, poses: Array, s: int, point: int) -> Vector:
    return add(row(poses, s), rotate(_attitude(poses, s), row(shape.local, point)))


@kernel
def _joint(layout: Layout, shape: Shape, poses: Array, s: int) -> tuple[Quaternion, Quaternion]:
    """The joint's frame on the parent, in the world, and the turn from it to that on the child."""
    base = multiply(_attitude(poses, layout.parent[s]), quaternion_row(shape.turn, layout.outer[s]))
    own = multiply(_attitude(poses, s), quaternion_row(shape.turn, layout.inner[s]))
    return base, multiply(conjugate(base), own)


@kernel
def _assemble(layout: Layout, shape: Shape, seen: Array, weight: Array, poses: Array) -> float:
    """Close the joints, keeping each segment's attitude, and return the frame's cost."""
    cost = 0.0
    for s in layout.order:
        if layout.parent[s] < 0:
            continue
        base, bend = _joint(layout, shape, poses, s)
        if layout.freedoms[s] == 1:
            back = conjugate(quaternion_row(shape.turn, layout.inner[s]))
            _set_attitude(poses, s, multiply(multiply(base, (bend[0], 0.0, 0.0, bend[3])), back))
        cost += 8.0 * layout.stiffness * (1.0 - abs(bend[0]))
        arm = rotate(_attitude(poses, s), row(shape.local, layout.inner[s]))
        set_row(poses, s, subtract(_world(shape, poses, layout.parent[s], layout.outer[s]), arm))
    product = 1.0
    for m in range(len(seen)):
        if not math.isnan(seen[m, 0]):
            error = subtract(row(seen, m), _world(shape, poses, layout.owner[m], m))
            product *= 1.0 + weight[m] * dot(error, error) / OUTLIER
            if product > 1e100:
                cost, product = cost + OUTLIER * math.log(product), 1.0
    return cost + OUTLIER * math.log(product)


@kernel
def _gather(
    layout: Layout,
    shape: Shape,
    seen: Array,
    weight: Array,
    poses: Array,
    work: Work,
    normal: Normal,
    constants: bool,
) -> None:
    """Start each segment's quadratic from its markers."""
    for i in range(work.quadratic.size):
        work.quadratic.flat[i] = 0.0
    for m in range(len(seen)):
        s = layout.owner[m]
        x, w, error = _world(shape, poses, s, m), 0.0, ZERO
        if not math.isnan(seen[m, 0]):
            error = subtract(row(seen, m), x)
            w = weight[m] / (1.0 + weight[m] * dot(error, error) / OUTLIER)
        h = work.quadratic[s]
        a, b, c = x
        _add_twist(h, 0, w, (b * b + c * c, -a * b, -a * c, 0.0, -c, b))
        _add_twist(h, 1, w, (-a * b, a * a + c * c, -b * c, c, 0.0, -a))
        _add_twist(h, 2, w, (-a * c, -b * c, a * a + b * b, -b, a, 0.0))
        _add_twist(h, 3, w, (0.0, c, -b, 1.0, 0.0, 0.0))
        _add_twist(h, 4, w, (-c, 0.0, a, 0.0, 1.0, 0.0))
        _add_twist(h, 5, w, (b, -a, 0.0, 0.0, 0.0, 1.0))
        _add_twist(h, 6, w, cross(x, error) + error)
        if constants and layout.column[m] >= 0:
            for k in range(3):
                column, push = layout.column[m] + k, scale(w, rotate(_attitude(poses, s), basis(k)))
                _set_twist(normal.coupling, column, cross(x, push) + push)
                normal.direct[column, column] += w
                normal.direct[column, -1] += dot(push, error)


@kernel
def _eliminate(
    layout: Layout, shape: Shape, poses: Array, work: Work, normal: Normal, frame: int
) -> None:
    """From the leaves to the roots, solve each freedom in terms of those before it.

    The constants come along if `frame` is not negative.
    """
    used = 0
    for i in range(len(layout.order) - 1, -1, -1):
        s = layout.order[i]
        h, parent = work.quadratic[s], layout.parent[s]
        centre, base, bend = row(poses, s), _attitude(poses, s), (1.0, 0.0, 0.0, 0.0)
        if parent >= 0:
            centre = _world(shape, poses, s, layout.inner[s])
            base, bend = _joint(layout, shape, poses, s)
        start, stop = layout.span[s, 0], layout.span[s, 1]
        for k in range(layout.freedoms[s]):
            along = rotate(base, basis(2 - k % 3))
            axis = along + cross(centre, along) if k < 3 else ZERO + along
            pull = -2.0 * layout.stiffness * math.copysign(1.0, bend[0]) * bend[3 - k % 3]
            u = _times(h, axis)
            inverse = 1.0 / (_inner(u, axis) + layout.stiffness + _DAMPING)
            step = inverse * (_inner(_twist_at(h, 6), axis) + pull)
            for a in range(6):
                _add_twist(h, a, -inverse * u[a], u)
                work.axes[s, k, a], work.gains[s, k, a] = axis[a], inverse * u[a]
            _add_twist(h, 6, -step, u)
            work.gains[s, k, 6] = step
            if frame >= 0 and stop > start:
                root = math.sqrt(inverse)
                for column in range(start, stop):
                    share = _inner(_twist_at(normal.coupling, column), axis)
                    _add_twist(normal.coupling, column, -inverse * share, u)
                    normal.removed[frame, used, column] = root * share
                normal.removed[frame, used, -1] = step / root
                used += 1
        if parent >= 0:
            if frame >= 0 and layout.column[layout.outer[s]] >= 0:
                _shift_joint(layout, s, _attitude(poses, parent), base, centre, h, normal)
            for a in range(7):
                _add_twist(work.quadratic[parent], a, 1.0, _twist_at(h, a))


@kernel
def _shift_joint(
    layout: Layout,
    s: int,
    parent: Quaternion,
    base: Quaternion,
    centre: Vector,
    h: Array,
    normal: Normal,
) -> None:
    """The constants that carry all beyond a joint: its place, and the tilt of a hinge's axis."""
    first = layout.column[layout.outer[s]]
    for k in range(layout.span[s, 0] - first - 1, -1, -1):
        along = rotate(parent if k < 3 else base, basis(k % 3))
        motion = ZERO + along if k < 3 else along + cross(centre, along)
        _set_twist(normal.coupling, first + k, _times(h, motion))
        for column in range(first + k, layout.span[s, 1]):
            normal.direct[first + k, column] += _inner(_twist_at(normal.coupling, column), motion)
        normal.direct[first + k, -1] += _inner(_twist_at(h, 6), motion)


@kernel
def _advance(layout: Layout, work: Work, length: float, poses: Array) -> None:
    """From the roots to the leaves, take a share of the step from the poses in `work.before`."""
    for s in layout.order:
        parent = layout.parent[s]
        _set_twist(work.twist, s, _twist_at(work.twist, parent) if parent >= 0 else ZERO + ZERO)
        for k in range(layout.freedoms[s] - 1, -1, -1):
            own = work.gains[s]
            step = own[k, 6] - _inner(_twist_at(own, k), _twist_at(work.twist, s))
            _add_twist(work.twist, s, step, _twist_at(work.axes[s], k))
        turn, origin = row(work.twist, s), row(work.before, s)
        shift = add(vector_at(work.twist[s], 3), cross(turn, origin))
        set_row(poses, s, add(origin, scale(length, shift)))
        turn = scale(0.5 * length, turn)
        _set_attitude(poses, s, multiply((1.0, *turn), _attitude(work.before, s)))


@kernel
def settle(
    layout: Layout,
    shape: Shape,
    seen: Array,
    weight: Array,
    poses: Array,
    work: Work,
    normal: Normal,
    steps: int,
) -> float:
    """Improve every frame's (segments, 7) poses in place, and return the mean cost."""
    total = 0.0
    for f in range(len(seen)):
        own = poses[f]
        cost = _assemble(layout, shape, seen[f], weight, own)
        for _ in range(steps):
            _gather(layout, shape, seen[f], weight, own, work, normal, steps < 0)
            _eliminate(layout, shape, own, work, normal, -steps)
            for i in range(own.size):
                work.before.flat[i] = own.flat[i]
            before = cost
            for halving in range(_HALVINGS + 1):
                _advance(layout, work, 0.4**halving * (halving < _HALVINGS), own)
                cost = _assemble(layout, shape, seen[f], weight, own)
                if cost <= before:
                    break
            if cost > 0.9 * before:
                break
        total += cost
    return total / len(seen)


@kernel
def reduce(
    layout: Layout,
    shape: Shape,
    seen: Array,
    weight: Array,
    poses: Array,
    work: Work,
    normal: Normal,
) -> None:
    """Add every frame's share of the constants' normal equations, with the poses eliminated."""
    for f in range(len(seen)):
        _gather(layout, shape, seen[f], weight, poses[f], work, normal, f >= 0)
        _eliminate(layout, shape, poses[f], work, normal, f)
