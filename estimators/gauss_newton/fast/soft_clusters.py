"""The least-squares step of a pose whose markers may shift and turn together on each body."""

from typing import NamedTuple

from estimators.gauss_newton.fast.articulated import (
    eliminate,
    loosen,
    place_bodies,
    substitute,
    weigh_markers,
)
from estimators.gauss_newton.fast.bundles import Bodies, Workspace
from estimators.gauss_newton.fast.poses import load_pose
from kinefit.arrays import Array
from kinefit.compiled import kernel
from kinefit.kinematics.rotations import add, cross, quaternion_row, rotate, row, scale, vector_at
from kinefit.lanes import WIDTH, as_lanes, gather, scatter, splat


class SoftClusters(NamedTuple):
    """Six independent modes of each body's markers."""

    screws: Array  # (bodies, 6, 6) the twist of each mode, in the body's own frame
    sizes: Array  # (frames, bodies x 6) their standard deviations
    firmness: Array  # (coordinates,) the information of a prior on the step


@kernel
def soft_steps(
    bodies: Bodies, work: Workspace, positions: Array, poses: Array, soft: SoftClusters, out: Array
) -> None:
    """Fill `out`, (frames, coordinates), with the step from each pose."""
    own, prior, step = as_lanes(work.own), as_lanes(work.prior), as_lanes(work.step)
    for k in range(0, len(poses), WIDTH):
        load_pose(work, poses, k)
        place_bodies(bodies, work)
        weigh_markers(bodies, work, positions, k)
        for j in range(len(bodies.kind)):
            q, origin = quaternion_row(as_lanes(work.quaternion), j), row(as_lanes(work.origin), j)
            for mode in range(6):
                size, screw = gather(soft.sizes, k, 6 * j + mode), soft.screws[j, mode]
                turn = scale(size, rotate(q, vector_at(screw, 0)))
                shift = add(scale(size, rotate(q, vector_at(screw, 3))), cross(origin, turn))
                loosen(own[j], turn + shift)
        for i in range(len(step)):
            prior[i, 0], prior[i, 1], step[i] = splat(soft.firmness[i]), splat(0.0), splat(0.0)
        eliminate(bodies, work)
        substitute(bodies, work)
        for i in range(len(step)):
            scatter(out, k, i, step[i])
