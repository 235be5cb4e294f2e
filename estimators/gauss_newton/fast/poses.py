"""Each frame's own least-squares pose, and whether it can be trusted."""

import math
from typing import NamedTuple

import numpy as np

from estimators.gauss_newton.fast import articulated
from estimators.gauss_newton.fast.articulated import place_bodies, weigh_markers
from estimators.gauss_newton.fast.bundles import (
    START_PRIOR,
    Bodies,
    Workspace,
    convert,
    new_workspace,
)
from estimators.gauss_newton.tuning import TUNING
from kinefit.arrays import Array, runs
from kinefit.compiled import inner_kernel, kernel
from kinefit.lanes import (
    WIDTH,
    Lanes,
    above,
    as_lanes,
    at_least,
    gather,
    lane_numbers,
    ln,
    scatter,
    splat,
    total,
)

AHEAD = 4  # frames that are followed at once; a straight line predicts brisk motion no further


class Fitted(NamedTuple):
    """How frames fit. `variance` and `redundancy` have no rows where they are not wanted."""

    unsettled: Array  # (frames, 1) above 0 if the iteration did not converge
    scores: Array  # (frames, 2) as in `Trace`
    misfit: Array  # (frames, markers) 0 where unseen
    variance: Array  # (frames, coordinates)
    redundancy: Array  # (frames, markers)


class Hold(NamedTuple):
    """A prior on each frame's pose. Both are (frames, coordinates), or one row for all frames."""

    information: Array
    offset: Array  # the step from its mean to the starting pose


@inner_kernel
def load_pose(work: Workspace, poses: Array, k: int) -> None:
    pose = as_lanes(work.pose)
    for s in range(len(pose)):
        pose[s] = gather(poses, k, s)


@inner_kernel
def store_pose(work: Workspace, poses: Array, k: int) -> None:
    pose = as_lanes(work.pose)
    for s in range(len(pose)):
        scatter(poses, k, s, pose[s])


@inner_kernel
def add_limits(bodies: Bodies, work: Workspace, pull: float) -> None:
    """Add the limits that the pose is beyond, and a share of their pull, to the prior."""
    pose, prior = as_lanes(work.pose), as_lanes(work.prior)
    for j in range(len(bodies.kind)):
        i = bodies.first[j]
        if bodies.ties[j, 0] < 0 and bodies.limits[i, 2] > 0.0:
            value = pose[bodies.slot[j]]
            back = at_least(bodies.limits[i, 0] - value, 0.0)
            back -= at_least(value - bodies.limits[i, 1], 0.0)
            prior[i, 0] += bodies.limits[i, 2] * above(abs(back), 0.0)
            prior[i, 1] += pull * bodies.limits[i, 2] * back


@inner_kernel
def _iterate(
    bodies: Bodies,
    work: Workspace,
    positions: Array,
    hold: Hold,
    k: int,
    damping: float,
    far: float,
) -> Lanes:
    """One damped Gauss-Newton step. Returns how many coordinates it moved far, or lost."""
    prior, step, travel = as_lanes(work.prior), as_lanes(work.step), as_lanes(work.travel)
    place_bodies(bodies, work)
    weigh_markers(bodies, work, positions, k)
    for i in range(len(step)):
        information = gather(hold.information, k, i)
        prior[i, 0], prior[i, 1] = information + damping, -information * travel[i]
    add_limits(bodies, work, 1.0)
    articulated.eliminate(bodies, work)
    articulated.substitute(bodies, work)
    moving = splat(0.0)
    for i in range(len(step)):
        moving += 1.0 - above(far, abs(step[i]))
        travel[i] += step[i]
    articulated.take_step(bodies, work)
    return moving


@inner_kernel
def _assess(bodies: Bodies, work: Workspace, k: int, fitted: Fitted) -> None:
    """Record the residuals that the last step leaves, to first order, and the variances."""
    residual, band, factor = as_lanes(work.residual), as_lanes(work.band), as_lanes(work.factor)
    prior, held = as_lanes(work.prior), 0.0
    for i in range(len(band)):
        held += total(abs(prior[i, 0] - START_PRIOR))
        prior[i, 0] = splat(START_PRIOR)
    if held > 0.0:  # limits and holds are no measurements, so must not lower a variance
        articulated.eliminate(bodies, work)
    articulated.clear_covariances(work)
    articulated.add_covariances(bodies, work, splat(1.0))
    cost, deviance, shrinkage = splat(0.0), splat(0.0), splat(1.0)
    for i in range(len(band)):
        scatter(fitted.variance, k, i, band[i, 0])
        shrinkage *= factor[i, 7] * START_PRIOR
        if i % 8 == 7 or i == len(band) - 1:  # few logarithms, and no underflow
            deviance, shrinkage = deviance - ln(shrinkage), splat(1.0)
    for s in range(len(residual)):
        left = articulated.misfit_left(bodies, work, s)
        scatter(fitted.misfit, k, s, left)
        cost += left
        deviance += residual[s, 3] * (3.0 * math.log(math.tau / bodies.weight[s]))
        if len(fitted.redundancy):
            x, y, z = articulated.point_variance(bodies, work, s)
            free = 3.0 - bodies.weight[s] * (x + y + z)
            scatter(fitted.redundancy, k, s, residual[s, 3] * free)
    scatter(fitted.scores, k, 0, cost)
    scatter(fitted.scores, k, 1, -0.5 * (cost + deviance))


@kernel
def _fit(
    bodies: Bodies, work: Workspace, positions: Array, hold: Hold, poses: Array, fitted: Fitted
) -> None:
    pose, following = as_lanes(work.pose), len(fitted.variance) == 0
    far = TUNING.linear_step if following else TUNING.fast_settled
    lead = (lane_numbers() + 1.0) / AHEAD  # of each lane on the last frame
    stride = AHEAD if following else WIDTH
    counted = above(float(stride), lane_numbers())
    for k in range(AHEAD + 1 if following else 0, len(poses), stride):
        if following:
            for s in range(len(pose)):
                last = poses[k - 1, s]
                pose[s] = last + (last - poses[k - 1 - AHEAD, s]) * lead
        else:
            load_pose(work, poses, k)
        for i in range(len(work.travel)):
            as_lanes(work.travel)[i] = gather(hold.offset, k, i)
        moving, damping = splat(0.0), 0.0
        for done in range(TUNING.rounds):
            moving = counted * _iterate(bodies, work, positions, hold, k, damping, far)
            if total(moving) == 0.0:
                break
            if done:  # where skin leaves large residuals, a weakly seen turn swings to and fro
                damping = 3.0 * damping + 3.0 * START_PRIOR
        store_pose(work, poses, k)
        scatter(fitted.unsettled, k, 0, moving)
        if not following:
            _assess(bodies, work, k, fitted)
        elif total(moving) > 0.0:
            return


@kernel
def find_bends(poses: Array, far: Array) -> None:
    """Fill `far`, (frames - 2,), with whether a pose is far off its neighbours' line."""
    for k in range(len(far)):
        near = 0
        for s in range(poses.shape[1]):
            near += abs(poses[k, s] - 2.0 * poses[k + 1, s] + poses[k + 2, s]) < TUNING.fast_jump
        far[k] = near < poses.shape[1]


def follow(bodies: Bodies, positions: Array, poses: Array) -> bool:
    """Fill in the poses after the first `AHEAD + 1`, each from where those before it lead.

    Returns:
        Whether every frame converged; if not, the later poses are left unfilled.
    """
    none = np.empty((0, 0))
    fitted = Fitted(np.zeros((len(poses), 1)), none, none, none, none)
    _fit(bodies, new_workspace(bodies), positions, near_start(bodies), poses, fitted)
    return not fitted.unsettled.any()


def to_poses(bodies: Bodies, states: Array) -> Array:
    """(frames, slots) from (frames, coordinates)."""
    poses = np.empty((len(states), bodies.slot[-1]))
    convert(bodies, np.ascontiguousarray(states), poses, True)
    return poses


def near_start(bodies: Bodies, information: Array | float = START_PRIOR) -> Hold:
    """A prior about the starting poses."""
    zeros = np.zeros((1, bodies.first[-1]))
    return Hold(zeros + information, zeros)


def refit(
    bodies: Bodies,
    positions: Array,
    poses: Array,
    hold: Hold | None = None,
    redundancy: bool = False,
) -> Fitted:
    """Take each of the poses, in place, to the nearest minimum of its own frame's cost."""
    count, markers = len(poses), len(bodies.weight)
    shapes = [(count, 1), (count, 2), (count, markers), (count, bodies.first[-1])]
    fitted = Fitted(*map(np.empty, [*shapes, (count * redundancy, markers)]))
    _fit(bodies, new_workspace(bodies), positions, hold or near_start(bodies), poses, fitted)
    return fitted


def faulty_markers(misfit: Array, gate: float, jumps: Array) -> Array:
    """(frames,) whether a marker is beyond the gate through a fault.

    As in the filter, the gate widens where the typical misfit shows the noise to be set too low,
    and a fault begins abruptly: with one of the `jumps` of the samples, or with one of its
    residual. A residual that grows little by little is the model's own shortcoming.
    """
    some = misfit[:: 1 + len(misfit) // 64]
    level = max(math.exp(np.log(0.1 + some[some > 0] / 3).mean()), 1.0) if (some > 0).any() else 1.0
    beyond, faulty = ~(misfit < gate**2 * level), np.zeros(len(misfit), dtype=bool)
    for s in np.flatnonzero(beyond.any(axis=0)):
        change = np.diff(np.sqrt(misfit[:, s] / level), prepend=0.0)
        abrupt = jumps | ~(change**2 < TUNING.abrupt * gate**2)
        for run in runs(beyond[:, s]):
            faulty[run] |= abrupt[run.start : run.stop + 1].any()
    return faulty
