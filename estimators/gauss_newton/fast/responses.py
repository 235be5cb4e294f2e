"""How the best pose answers to noise and to many displacements, by passes along the tree.

The pose's equations are factored once. Each displacement then costs one pass up and one down.
"""

from typing import NamedTuple

from estimators.gauss_newton.fast.articulated import (
    add_covariances,
    clear_covariances,
    eliminate,
    inner,
    place_bodies,
    plus_times,
    point,
    point_variance,
    six,
    times,
    weigh_markers,
)
from estimators.gauss_newton.fast.bundles import WRENCH, Bodies, Workspace
from estimators.gauss_newton.fast.poses import load_pose
from kinefit.arrays import Array
from kinefit.compiled import inner_kernel, kernel
from kinefit.kinematics.rotations import add, cross, quaternion_row, rotate, row, vector_at
from kinefit.kinematics.tree import BALL
from kinefit.lanes import WIDTH, Lanes, as_lanes, gather, scatter, splat

_NUDGE = 1e-4  # of the prior, for a finite difference; what is unseen keeps that share of its own


class Displacements(NamedTuple):
    """Independent errors of a model. The first are of its constants, and the rest of the skin."""

    joints: Array  # (errors, bodies, 6) the twist of each joint's seat, in its parent's frame
    markers: Array  # (errors, markers, 6) the wrench of each, when seen, in its body's frame
    centres: Array  # (errors, centres, 3) the shift of each, in its body's frame
    usual: Array  # (constants' errors, coordinates) what is taken off the answers to those
    slide: Array  # (frames, skin's errors) their variance that follows the pose
    wobble: Array  # (skin's errors,) and that which does not


class Answers(NamedTuple):
    """Where results go. The series are the coordinates, then each centre's x, y and z."""

    variances: Array  # (frames, 4 x series) by noise, constants, slide and wobble; or no rows
    loadings: Array  # (frames, errors x coordinates); or no rows
    series: Array  # (series, WIDTH) scratch for one answer
    sums: Array  # (4, series, WIDTH) and for the variances


@inner_kernel
def _factor(bodies: Bodies, work: Workspace, by_angle: Array, k: int, sums: Array) -> None:
    """Factor the equations of the reported angles, and find the variances that noise causes.

    Those are C - C P C, for the prior P and C = (H + P)^-1. The second term is a slope of C.
    """
    screw, prior, count = as_lanes(work.screw), as_lanes(work.prior), len(bodies.prior)
    for j in range(len(bodies.kind)):
        if bodies.kind[j] == BALL:
            i = bodies.first[j]
            x, y, z = six(screw[i]), six(screw[i + 1]), six(screw[i + 2])
            for angle in range(i, i + 3):
                a, b = gather(by_angle, k, 3 * angle), gather(by_angle, k, 3 * angle + 1)
                c = gather(by_angle, k, 3 * angle + 2)
                for n in range(6):
                    screw[angle, n] = a * x[n] + b * y[n] + c * z[n]
    clear_covariances(work)
    for raised, share in ((1.0 + _NUDGE, 1.0 / _NUDGE), (1.0, 1.0 - 1.0 / _NUDGE)):
        for i in range(count):
            prior[i, 0], prior[i, 1] = splat(raised * bodies.prior[i]), splat(0.0)
        eliminate(bodies, work)
        add_covariances(bodies, work, splat(share))
    for i in range(count):
        sums[i] = as_lanes(work.band)[i, 0]
    for c in range(len(bodies.carrier) - len(bodies.weight)):
        variance = point_variance(bodies, work, len(bodies.weight) + c)
        for a in range(3):
            sums[count + 3 * c + a] = variance[a]


@inner_kernel
def _in_world(work: Workspace, j: int, free: Lanes, bound: Lanes) -> Lanes:
    """A screw of body j's frame: its part that needs no origin, and the moment of that part."""
    q = quaternion_row(as_lanes(work.quaternion), j)
    free = rotate(q, free)
    return free, add(rotate(q, bound), cross(row(as_lanes(work.origin), j), free))


@inner_kernel
def _answer(bodies: Bodies, work: Workspace, errors: Displacements, e: int, series: Array) -> None:
    """Fill `series` with the answer to one error. The inertias are used, and left as they are."""
    screw, factor, twist = as_lanes(work.screw), as_lanes(work.factor), as_lanes(work.twist)
    inertia, seats = as_lanes(work.articulated), as_lanes(work.seats)
    own, residual, markers = as_lanes(work.own), as_lanes(work.residual), len(bodies.weight)
    for j in range(len(own)):
        for a in range(WRENCH, WRENCH + 6):
            own[j, a] = inertia[j, a] = splat(0.0)
    for s in range(markers):
        for a in range(6):
            own[bodies.carrier[s], WRENCH + a] += residual[s, 3] * errors.markers[e, s, a]
    for j in range(len(bodies.kind) - 1, -1, -1):
        local, parent = own[j, WRENCH:], bodies.parent[j]
        force, torque = _in_world(work, j, vector_at(local, 3), vector_at(local, 0))
        wrench = plus_times(six(inertia[j, WRENCH:]), 1.0, torque + force)
        for i in range(bodies.first[j + 1] - 1, bodies.first[j] - 1, -1):
            along = inner(six(screw[i]), wrench)
            wrench, series[i] = plus_times(wrench, -along, six(factor[i])), along * factor[i, 7]
        if e < len(errors.usual):
            seat = errors.joints[e, j]
            turn, shift = _in_world(work, parent, vector_at(seat, 0), vector_at(seat, 3))
            wrench = plus_times(wrench, -1.0, times(inertia[j], turn + shift))
            for a in range(3):
                seats[j, a], seats[j, 3 + a] = turn[a], shift[a]
        for a in range(6):
            inertia[parent, WRENCH + a] += wrench[a]
    for j in range(len(bodies.kind)):
        moved = six(twist[bodies.parent[j]])
        if e < len(errors.usual):
            moved = plus_times(moved, 1.0, six(seats[j]))
        for i in range(bodies.first[j], bodies.first[j + 1]):
            series[i] -= inner(six(factor[i]), moved)
            moved = plus_times(moved, series[i], six(screw[i]))
        for a in range(6):
            twist[j, a] = moved[a]
    for c in range(len(bodies.carrier) - markers):
        j, place = bodies.carrier[markers + c], as_lanes(work.points)[markers + c]
        shift = add(vector_at(twist[j], 3), cross(vector_at(twist[j], 0), vector_at(place, 0)))
        if e < len(errors.usual):
            q = quaternion_row(as_lanes(work.quaternion), j)
            shift = add(shift, rotate(q, row(errors.centres[e], c)))
        for a in range(3):
            series[len(screw) + 3 * c + a] = shift[a]


@kernel
def respond(
    bodies: Bodies,
    work: Workspace,
    positions: Array,
    poses: Array,
    by_angle: Array,
    errors: Displacements,
    out: Answers,
) -> None:
    """`positions` only says which markers are seen. `by_angle`, (frames, coordinates x 3), is the
    turn of a ball, in its own frame, with each of its angles."""
    series, sums, count = as_lanes(out.series), as_lanes(out.sums), len(bodies.prior)
    markers, constants = len(bodies.weight), len(errors.usual)
    for k in range(0, len(poses), WIDTH):
        load_pose(work, poses, k)
        place_bodies(bodies, work)
        weigh_markers(bodies, work, positions, k)
        _factor(bodies, work, by_angle, k, sums[0])
        for c in range(len(bodies.carrier) - markers):
            place = point(work, bodies.carrier[markers + c], row(bodies.place, markers + c))
            for a in range(3):
                as_lanes(work.points)[markers + c, a] = place[a]
        for i in range(len(series)):
            sums[1, i] = sums[2, i] = sums[3, i] = splat(0.0)
        for e in range(constants if len(out.loadings) else len(errors.markers)):
            _answer(bodies, work, errors, e, series)
            if len(out.loadings):
                for i in range(count):
                    scatter(out.loadings, k, e * count + i, series[i])
            elif e < constants:
                for i in range(count):
                    series[i] -= errors.usual[e, i]
                for i in range(len(series)):
                    sums[1, i] += series[i] * series[i]
            else:
                slide, wobble = gather(errors.slide, k, e - constants), errors.wobble[e - constants]
                for i in range(len(series)):
                    square = series[i] * series[i]
                    sums[2, i] += slide * square
                    sums[3, i] += wobble * square
        for cause in range(4 if len(out.variances) else 0):
            for i in range(len(series)):
                scatter(out.variances, k, cause * len(series) + i, sums[cause, i])
