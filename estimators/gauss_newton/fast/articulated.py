"""Least squares of a pose along the tree, by the articulated-body recursion (Featherstone).

A body's markers give a quadratic cost of its twist, whose matrix has the form of an inertia.
Eliminating the joints from the leaves up, and substituting back, solves
(J' W J + diagonal prior) step = J' W r + the prior's pull without forming that matrix.
Every number here is `Lanes`: several frames at once.
"""

from estimators.gauss_newton.fast.bundles import WRENCH, Bodies, Workspace
from kinefit.arrays import Array
from kinefit.compiled import inner_kernel
from kinefit.kinematics.coupling import curve_at
from kinefit.kinematics.rotations import (
    add,
    basis,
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
from kinefit.kinematics.tree import BALL, HINGE, SLIDE
from kinefit.lanes import WIDTH, Lanes, above, as_lanes, at_least, cos, gather, sin, splat, sqrt

_BEYOND = -1e150  # below any position


@inner_kernel
def six(v: Array) -> Lanes:
    """The first six entries."""
    return v[0], v[1], v[2], v[3], v[4], v[5]


@inner_kernel
def inner(a: Lanes, b: Lanes) -> Lanes:
    """The dot product of six numbers."""
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2] + (a[3] * b[3] + a[4] * b[4] + a[5] * b[5])


@inner_kernel
def times(m: Array, v: Lanes) -> Lanes:
    """A symmetric 6 x 6 matrix times six numbers."""
    return (
        inner((m[0], m[1], m[3], m[6], m[10], m[15]), v),
        inner((m[1], m[2], m[4], m[7], m[11], m[16]), v),
        inner((m[3], m[4], m[5], m[8], m[12], m[17]), v),
        inner((m[6], m[7], m[8], m[9], m[13], m[18]), v),
        inner((m[10], m[11], m[12], m[13], m[14], m[19]), v),
        inner((m[15], m[16], m[17], m[18], m[19], m[20]), v),
    )


@inner_kernel
def plus_times(a: Lanes, s: Lanes, b: Lanes) -> Lanes:
    """a + s b, of six numbers."""
    first = a[0] + s * b[0], a[1] + s * b[1], a[2] + s * b[2]
    return first + (a[3] + s * b[3], a[4] + s * b[4], a[5] + s * b[5])  # noqa: RUF005


@inner_kernel
def _add_outer(m: Array, a: Lanes, b: Lanes) -> None:
    """Add the lower triangle of a b'."""
    for i in range(6):
        for j in range(6):
            if j <= i:
                m[i * (i + 1) // 2 + j] += a[i] * b[j]


@inner_kernel
def unit_quaternion(pose: Array, s: int) -> Lanes:
    """Scale the quaternion at `s` to unit length, in place, and return it."""
    w, x, y, z = pose[s], pose[s + 1], pose[s + 2], pose[s + 3]
    size = 1.0 / sqrt(w * w + x * x + y * y + z * z)
    pose[s], pose[s + 1], pose[s + 2], pose[s + 3] = w * size, x * size, y * size, z * size
    return w * size, x * size, y * size, z * size


@inner_kernel
def _follow(bodies: Bodies, work: Workspace) -> None:
    for j in bodies.followers:
        driver, first, last = bodies.ties[j, 0], bodies.ties[j, 1], bodies.ties[j, 2]
        for lane in range(WIDTH):
            driving, rate = work.followed[driver, 0, lane], work.followed[driver, 1, lane]
            if bodies.ties[driver, 0] < 0:
                driving, rate = work.pose[bodies.slot[driver], lane], 1.0
            value, slope = curve_at(bodies.pieces, first, last, driving)
            work.followed[j, 0, lane], work.followed[j, 1, lane] = value, rate * slope


@inner_kernel
def place_bodies(bodies: Bodies, work: Workspace) -> None:
    """Forward kinematics of the workspace's pose, and the screw of each coordinate."""
    pose, screw = as_lanes(work.pose), as_lanes(work.screw)
    origin, quaternion = as_lanes(work.origin), as_lanes(work.quaternion)
    _follow(bodies, work)
    for i in range(len(screw)):
        for a in range(6):
            screw[i, a] = splat(0.0)
    for j in range(len(bodies.kind)):
        kind, first, s, axis = bodies.kind[j], bodies.first[j], bodies.slot[j], row(bodies.axis, j)
        p = point(work, bodies.parent[j], row(bodies.offset, j))
        q = multiply(quaternion_row(quaternion, bodies.parent[j]), quaternion_row(bodies.turn, j))
        values, size, slope = pose, bodies.first[j + 1] - first, splat(1.0)
        if bodies.ties[j, 0] >= 0:
            values, first, s, size = as_lanes(work.followed)[j], bodies.shares[j], 0, 1
            slope = values[1]
        if kind == BALL:
            q = multiply(q, unit_quaternion(pose, s))
        elif kind == HINGE:
            x, y, z = scale(sin(0.5 * values[s]), axis)
            q = multiply(q, (cos(0.5 * values[s]), x, y, z))
        for i in range(size):
            along = rotate(q, axis if kind == SLIDE or kind == HINGE else basis(i))  # noqa: SIM109
            if kind >= HINGE:
                angular, linear = along, cross(p, along)
            else:
                angular, linear = scale(0.0, along), along
                p = add(p, scale(values[s + i], along))
            for a in range(3 if first >= 0 else 0):
                screw[first + i, a] += slope * angular[a]
                screw[first + i, 3 + a] += slope * linear[a]
        set_row(origin, j, p)
        for a in range(4):
            quaternion[j, a] = q[a]


@inner_kernel
def point(work: Workspace, body: int, place: Lanes) -> Lanes:
    """Where a point of a body is in the world."""
    q = quaternion_row(as_lanes(work.quaternion), body)
    return add(row(as_lanes(work.origin), body), rotate(q, place))


@inner_kernel
def weigh_markers(bodies: Bodies, work: Workspace, positions: Array, k: int) -> None:
    """Each body's own normal equations, from the frames of (frames, 3 channels) that start at k."""
    own, residual, points = as_lanes(work.own), as_lanes(work.residual), as_lanes(work.points)
    for j in range(len(own)):
        for a in range(27):
            own[j, a] = splat(0.0)
    for s in range(len(bodies.weight)):
        c, m = 3 * bodies.channel[s], own[bodies.carrier[s]]
        if c < 0:
            continue
        sample = gather(positions, k, c), gather(positions, k, c + 1), gather(positions, k, c + 2)
        seen = above(sample[0], _BEYOND)
        x, y, z = at_least(sample[0], _BEYOND), at_least(sample[1], _BEYOND), sample[2]
        p, w = point(work, bodies.carrier[s], row(bodies.place, s)), seen * bodies.weight[s]
        r = subtract((x, y, at_least(z, _BEYOND)), p)
        force = scale(w, r)
        set_row(residual, s, scale(seen, r))
        set_row(points, s, p)
        residual[s, 3] = seen
        x, y, z = scale(w, p)
        xx, yy, zz = x * p[0], y * p[1], z * p[2]
        m[0], m[2], m[5] = m[0] + yy + zz, m[2] + xx + zz, m[5] + xx + yy
        m[1], m[3], m[4] = m[1] - x * p[1], m[3] - x * p[2], m[4] - y * p[2]
        m[7], m[8], m[10] = m[7] + z, m[8] - y, m[10] - z
        m[12], m[15], m[16] = m[12] + x, m[15] + y, m[16] - x
        m[9] = m[14] = m[20] = m[9] + w
        torque = cross(p, force)
        for a in range(3):
            m[WRENCH + a] += torque[a]
            m[WRENCH + 3 + a] += force[a]


@inner_kernel
def eliminate(bodies: Bodies, work: Workspace) -> None:
    """Factor the markers' equations with the workspace's prior, from the leaves to the root."""
    own, articulated = as_lanes(work.own), as_lanes(work.articulated)
    screw, prior, factor = as_lanes(work.screw), as_lanes(work.prior), as_lanes(work.factor)
    for j in range(len(own)):
        for a in range(27):
            articulated[j, a] = own[j, a]
    for j in range(len(bodies.kind) - 1, -1, -1):
        m, parent = articulated[j], articulated[bodies.parent[j]]
        for i in range(bodies.first[j + 1] - 1, bodies.first[j] - 1, -1):
            s, f = six(screw[i]), factor[i]
            u = times(m, s)
            variance = 1.0 / (at_least(inner(s, u), 0.0) + prior[i, 0])
            free = variance * (inner(s, six(m[WRENCH:])) + prior[i, 1])
            for a in range(6):
                f[a] = variance * u[a]
                m[WRENCH + a] -= free * u[a]
            f[6], f[7] = free, variance
            _add_outer(m, (-u[0], -u[1], -u[2], -u[3], -u[4], -u[5]), six(f))
        for a in range(27):
            parent[a] += m[a]


@inner_kernel
def loosen(m: Array, s: Lanes) -> None:
    """Let a body's markers move together on it, by a standard normal multiple of a screw."""
    u = times(m, s)
    variance = 1.0 / (inner(s, u) + 1.0)
    free = variance * inner(s, six(m[WRENCH:]))
    for a in range(6):
        m[WRENCH + a] -= free * u[a]
    _add_outer(m, u, plus_times(u, -1.0 - variance, u))


@inner_kernel
def substitute(bodies: Bodies, work: Workspace) -> None:
    """Add the solution of the factored equations to the workspace's step."""
    screw, factor = as_lanes(work.screw), as_lanes(work.factor)
    twist, step = as_lanes(work.twist), as_lanes(work.step)
    for j in range(len(bodies.kind)):
        moved = six(twist[bodies.parent[j]])
        for i in range(bodies.first[j], bodies.first[j + 1]):
            change = factor[i, 6] - inner(six(factor[i]), moved)
            moved = plus_times(moved, change, six(screw[i]))
            step[i] += change
        for a in range(6):
            twist[j, a] = moved[a]


@inner_kernel
def misfit_left(bodies: Bodies, work: Workspace, s: int) -> Lanes:
    """A marker's misfit after the step that was last solved for, to first order."""
    twist, residual = as_lanes(work.twist)[bodies.carrier[s]], as_lanes(work.residual)
    moved = add(vector_at(twist, 3), cross(vector_at(twist, 0), row(as_lanes(work.points), s)))
    left = subtract(row(residual, s), moved)
    return residual[s, 3] * bodies.weight[s] * dot(left, left)


@inner_kernel
def take_step(bodies: Bodies, work: Workspace) -> None:
    """Move the pose by the step, a ball in its own frame, and clear the step."""
    pose, step = as_lanes(work.pose), as_lanes(work.step)
    for j in range(len(bodies.kind)):
        first, s = bodies.first[j], bodies.slot[j]
        if bodies.kind[j] == BALL:
            x, y, z = scale(0.5, vector_at(step, first))
            q = multiply((pose[s], pose[s + 1], pose[s + 2], pose[s + 3]), (splat(1.0), x, y, z))
            pose[s], pose[s + 1], pose[s + 2], pose[s + 3] = q
            unit_quaternion(pose, s)
        for i in range(first, bodies.first[j + 1]):
            if bodies.kind[j] != BALL:
                pose[s + i - first] += step[i]
            step[i] = splat(0.0)


@inner_kernel
def add_covariances(bodies: Bodies, work: Workspace, share: Lanes) -> None:
    """Add a share of the factored equations' inverse to the workspace's `band` and `spread`."""
    screw, factor, band = as_lanes(work.screw), as_lanes(work.factor), as_lanes(work.band)
    covariance, spread = as_lanes(work.covariance), as_lanes(work.spread)
    for j in range(len(bodies.kind)):
        m, first = covariance[j], bodies.first[j]
        for a in range(21):
            m[a] = covariance[bodies.parent[j], a]
        last = earlier = six(m)  # the twist's covariance with the joint's last two coordinates
        for i in range(first, bodies.first[j + 1]):
            s, gain = six(screw[i]), six(factor[i])
            c = times(m, gain)
            variance = factor[i, 7] + inner(gain, c)
            band[i, 0] += share * variance
            if i > first + 1:
                band[i - 2, 2] -= share * inner(gain, earlier)
            if i > first:
                shared = -inner(gain, last)
                band[i - 1, 1] += share * shared
                earlier = plus_times(last, shared, s)
            c = -c[0], -c[1], -c[2], -c[3], -c[4], -c[5]
            last = plus_times(c, variance, s)
            _add_outer(m, last, s)
            _add_outer(m, s, c)
        for a in range(21):
            spread[j, a] += share * m[a]


@inner_kernel
def clear_covariances(work: Workspace) -> None:
    band, spread = as_lanes(work.band), as_lanes(work.spread)
    for i in range(len(band)):
        band[i, 0] = band[i, 1] = band[i, 2] = splat(0.0)
    for j in range(len(spread)):
        for a in range(21):
            spread[j, a] = splat(0.0)


@inner_kernel
def point_variance(bodies: Bodies, work: Workspace, i: int) -> Lanes:
    """The variances along the world's axes of point i, from its body's `spread`."""
    m = as_lanes(work.spread)[bodies.carrier[i]]
    x, y, z = point(work, bodies.carrier[i], row(bodies.place, i))
    return (
        m[9] + z * z * m[2] + y * y * m[5] + 2.0 * (z * m[7] - y * m[8] - y * z * m[4]),
        m[14] + x * x * m[5] + z * z * m[0] + 2.0 * (x * m[12] - z * m[10] - x * z * m[3]),
        m[20] + y * y * m[0] + x * x * m[2] + 2.0 * (y * m[15] - x * m[16] - x * y * m[1]),
    )
