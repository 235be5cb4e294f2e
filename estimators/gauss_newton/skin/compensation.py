"""Poses that allow for the skin.

Least squares closes the gap that skin opens at a joint by turning the segments, though it is as
often their markers that have shifted. The better pose differs by a step that follows the joints'
swings, so that step is found in a few frames and carried to the rest by regression. In a brief
trial those frames are close enough to carry the rest of it too.
"""

import numpy as np
from scipy.spatial.transform import Rotation

from estimators.gauss_newton.calibration.keyframes import Keyframes, kept_samples
from estimators.gauss_newton.fast.bundles import build_bodies, new_workspace, supports
from estimators.gauss_newton.fast.poses import to_poses
from estimators.gauss_newton.fast.soft_clusters import SoftClusters, soft_steps
from estimators.gauss_newton.filtering.bundles import joint_limits
from estimators.gauss_newton.skin.displacement import displacement
from estimators.gauss_newton.skin.prior import SkinPrior
from estimators.gauss_newton.tuning import TUNING
from kinefit.arrays import Array
from kinefit.kinematics.animate import frame_poses, rest_motion
from kinefit.kinematics.batched import matrices
from kinefit.kinematics.steps import moved_states
from kinefit.kinematics.tree import build_tree
from kinefit.model import Model


def is_compensated(model: Model) -> bool:
    """Learned models are, and those named "human", if all their sensors are markers on skin."""
    own = model.learned or (model.name == "human" and model.opensim is None)
    return own and model.mount == "skin" and bool(model.markers) and supports(model)


def skin_steps(model: Model, keyframes: Keyframes, prior: SkinPrior) -> Array:
    """(frames, coordinates) from the least-squares poses to those that allow for the skin."""
    skin, bodies = displacement(model, prior), build_bodies(model, np.arange(len(model.sensors)))
    turned, frames = skin.swings(keyframes.poses)[0], len(keyframes.times)
    joints = [model.joints[j] for j in bodies.joint]
    rest = matrices(frame_poses(model, rest_motion(model), [j.name for j in joints])[0, :, 3:])
    screws, sizes = np.zeros((len(joints), 6, 6)), np.zeros((frames, len(joints), 6))
    for segment, cluster in skin.clusters.items():
        own = skin.body.owner == segment
        if (j := bodies.carrier[own.argmax()]) < len(joints):  # else it is fixed in the world
            shifts, turns = cluster.axes[:3].T @ rest[j], cluster.axes[3:].T @ rest[j]
            middle = bodies.place[: len(own)][own].mean(axis=0)
            screws[j] = np.hstack([turns, shifts + np.cross(middle, turns)])
            sizes[:, j] = cluster.sizes(turned)
    turning = np.repeat([joint.kind in "HR" for joint in joints], np.diff(bodies.first))
    units = np.where(turning, 1.0, skin.body.reach.max(initial=1e-9))
    soft = SoftClusters(screws, sizes.reshape(frames, -1), (TUNING.linear_step * units) ** -2.0)
    positions, steps = kept_samples(keyframes).reshape(frames, -1), np.empty(keyframes.poses.shape)
    poses = to_poses(bodies, keyframes.poses)
    soft_steps(bodies, new_workspace(bodies), positions, poses, soft, steps)
    return steps


def compensate(
    model: Model, keyframes: Keyframes, times: Array, motion: Array, prior: SkinPrior
) -> None:
    """Move, in place, a model's (frames, coordinates) motion, of which these are frames."""
    shown = (keyframes.source >= 0).sum(axis=1)
    keyframes = keyframes.select(2 * shown >= shown.max())
    steps, joints = skin_steps(model, keyframes, prior), ~model.places_root
    column = {name: i for i, name in enumerate(model.coordinates)}
    balls = [column[j.coordinates[0]] + np.arange(3) for j in model.joints if j.is_ball]
    # A root's shift follows the pose only in the root's own axes.
    roots = [(own - 3, own) for own in balls if model.places_root[own[0]]]
    for shift, turn in roots:
        steps[:, shift] = Rotation.from_rotvec(-keyframes.poses[:, turn]).apply(steps[:, shift])
    angles = keyframes.poses[:, joints]
    middle, low, high = angles.mean(axis=0), angles.min(axis=0), angles.max(axis=0)
    ridge = len(angles) * TUNING.still**2 * np.eye(len(middle))
    slopes = np.linalg.solve(
        (angles - middle).T @ (angles - middle) + ridge, (angles - middle).T @ steps
    )
    usual = steps.mean(axis=0)
    left = steps - usual - (angles - middle) @ slopes
    steps = usual + (motion[:, joints].clip(low, high) - middle) @ slopes
    if len(angles) > 1 and np.median(np.diff(keyframes.times)) < 1 / TUNING.error_rate:
        steps += np.column_stack([np.interp(times, keyframes.times, own) for own in left.T])
    for shift, turn in roots:
        steps[:, shift] = Rotation.from_rotvec(motion[:, turn]).apply(steps[:, shift])
    tree = build_tree(model)
    low, high = joint_limits(model, tree).T[:2]
    steps = steps.clip(np.minimum(low - motion, 0.0), np.maximum(high - motion, 0.0))
    motion[:] = moved_states(tree, motion, steps)
