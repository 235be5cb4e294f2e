"""Gauss-Newton steps for a jointed body in many independent frames, in time linear in its size.

A small motion is a twist (turn, shift), which moves the point x by turn x x + shift. Each segment
gathers the quadratic that its markers and children make of its twist, eliminates its joint's
freedoms one at a time, and hands the rest to its parent (Featherstone's articulated-body
recursion). Carrying a column for each free constant along gives their Schur complement.
"""

import math

from estimators.sources.learned.bundles import (
    Layout,
    Normal,
    Shape,
    Work,
    add_twist,
    attitude,
    inner,
    set_attitude,
    set_twist,
    times,
    twist_at,
)
from estimators.sources.learned.tuning import TUNING
from kinefit.arrays import Array
from kinefit.compiled import inner_kernel, kernel
from kinefit.kinematics.rotations import (
    ZERO,
    Quaternion,
    Vector,
    add,
    basis,
    conjugate,
    cross,
    dot,
    multiply,
    quaternion_row,
    rotate,
    row,
    scale,
    set_row,
    subtract,
    vector_at,
)


@inner_kernel
def _world(shape: Shape, poses: Array, s: int, point: int) -> Vector:
    return add(row(poses, s), rotate(attitude(poses, s), row(shape.local, point)))


@inner_kernel
def _joint(layout: Layout, shape: Shape, poses: Array, s: int) -> tuple[Quaternion, Quaternion]:
    """The joint's frame on the parent, in the world, and the turn from it to that on the child."""
    base = multiply(attitude(poses, layout.parent[s]), quaternion_row(shape.turn, layout.outer[s]))
    own = multiply(attitude(poses, s), quaternion_row(shape.turn, layout.inner[s]))
    return base, multiply(conjugate(base), own)


@inner_kernel
def _assemble(layout: Layout, shape: Shape, seen: Array, weight: Array, poses: Array) -> float:
    """Close the joints, keeping each segment's attitude, and return the frame's cost."""
    cost = 0.0
    for s in layout.order:
        if layout.parent[s] < 0:
            continue
        base, bend = _joint(layout, shape, poses, s)
        if layout.freedoms[s] == 1:
            back = conjugate(quaternion_row(shape.turn, layout.inner[s]))
            set_attitude(poses, s, multiply(multiply(base, (bend[0], 0.0, 0.0, bend[3])), back))
        cost += 8.0 * TUNING.stiffness * (1.0 - abs(bend[0]))
        arm = rotate(attitude(poses, s), row(shape.local, layout.inner[s]))
        set_row(poses, s, subtract(_world(shape, poses, layout.parent[s], layout.outer[s]), arm))
    product = 1.0
    for m in range(len(seen)):
        if not math.isnan(seen[m, 0]):
            error = subtract(row(seen, m), _world(shape, poses, layout.owner[m], m))
            product *= 1.0 + weight[m] * dot(error, error) / TUNING.outlier
            if product > 1e100:
                cost, product = cost + TUNING.outlier * math.log(product), 1.0
    return cost + TUNING.outlier * math.log(product)


@inner_kernel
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
            w = weight[m] / (1.0 + weight[m] * dot(error, error) / TUNING.outlier)
        h = work.quadratic[s]
        a, b, c = x
        add_twist(h, 0, w, (b * b + c * c, -a * b, -a * c, 0.0, -c, b))
        add_twist(h, 1, w, (-a * b, a * a + c * c, -b * c, c, 0.0, -a))
        add_twist(h, 2, w, (-a * c, -b * c, a * a + b * b, -b, a, 0.0))
        add_twist(h, 3, w, (0.0, c, -b, 1.0, 0.0, 0.0))
        add_twist(h, 4, w, (-c, 0.0, a, 0.0, 1.0, 0.0))
        add_twist(h, 5, w, (b, -a, 0.0, 0.0, 0.0, 1.0))
        add_twist(h, 6, w, cross(x, error) + error)
        if constants and layout.column[m] >= 0:
            for k in range(3):
                column, push = layout.column[m] + k, scale(w, rotate(attitude(poses, s), basis(k)))
                set_twist(normal.coupling, column, cross(x, push) + push)
                normal.direct[column, column] += w
                normal.direct[column, -1] += dot(push, error)


@inner_kernel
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
        centre, base, bend = row(poses, s), attitude(poses, s), (1.0, 0.0, 0.0, 0.0)
        if parent >= 0:
            centre = _world(shape, poses, s, layout.inner[s])
            base, bend = _joint(layout, shape, poses, s)
        start, stop = layout.span[s, 0], layout.span[s, 1]
        for k in range(layout.freedoms[s]):
            along = rotate(base, basis(2 - k % 3))
            axis = along + cross(centre, along) if k < 3 else ZERO + along
            pull = -2.0 * TUNING.stiffness * math.copysign(1.0, bend[0]) * bend[3 - k % 3]
            u = times(h, axis)
            inverse = 1.0 / (inner(u, axis) + TUNING.stiffness + TUNING.damping)
            step = inverse * (inner(twist_at(h, 6), axis) + pull)
            for a in range(6):
                add_twist(h, a, -inverse * u[a], u)
                work.axes[s, k, a], work.gains[s, k, a] = axis[a], inverse * u[a]
            add_twist(h, 6, -step, u)
            work.gains[s, k, 6] = step
            if frame >= 0 and stop > start:
                root = math.sqrt(inverse)
                for column in range(start, stop):
                    share = inner(twist_at(normal.coupling, column), axis)
                    add_twist(normal.coupling, column, -inverse * share, u)
                    normal.removed[frame, used, column] = root * share
                normal.removed[frame, used, -1] = step / root
                used += 1
        if parent >= 0:
            if frame >= 0 and layout.column[layout.outer[s]] >= 0:
                _shift_joint(layout, s, attitude(poses, parent), base, centre, h, normal)
            for a in range(7):
                add_twist(work.quadratic[parent], a, 1.0, twist_at(h, a))


@inner_kernel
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
        set_twist(normal.coupling, first + k, times(h, motion))
        for column in range(first + k, layout.span[s, 1]):
            normal.direct[first + k, column] += inner(twist_at(normal.coupling, column), motion)
        normal.direct[first + k, -1] += inner(twist_at(h, 6), motion)


@inner_kernel
def _advance(layout: Layout, work: Work, length: float, poses: Array) -> None:
    """From the roots to the leaves, take a share of the step from the poses in `work.before`."""
    for s in layout.order:
        parent = layout.parent[s]
        set_twist(work.twist, s, twist_at(work.twist, parent) if parent >= 0 else ZERO + ZERO)
        for k in range(layout.freedoms[s] - 1, -1, -1):
            own = work.gains[s]
            step = own[k, 6] - inner(twist_at(own, k), twist_at(work.twist, s))
            add_twist(work.twist, s, step, twist_at(work.axes[s], k))
        turn, origin = row(work.twist, s), row(work.before, s)
        shift = add(vector_at(work.twist[s], 3), cross(turn, origin))
        set_row(poses, s, add(origin, scale(length, shift)))
        turn = scale(0.5 * length, turn)
        set_attitude(poses, s, multiply((1.0, *turn), attitude(work.before, s)))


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
            for halving in range(TUNING.halvings + 1):
                _advance(layout, work, 0.4**halving * (halving < TUNING.halvings), own)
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
