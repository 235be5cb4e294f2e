"""How the skin's own motion, which no constant can absorb, moves the pose that is found.

A segment's markers shift and turn together. What they do besides shows in their residuals, and so
is in their noise already.
"""

from copy import deepcopy

import numpy as np

from estimators.gauss_newton.calibration.keyframes import Keyframes
from estimators.gauss_newton.skin.linkage import Linkage, attitudes, linkage, swings
from estimators.gauss_newton.skin.prior import SkinPrior
from estimators.gauss_newton.tuning import TUNING
from kinefit.arrays import Array
from kinefit.kinematics.linearise import Linearisation
from kinefit.model import Model


def cluster_motion(body: Linkage, segment: int, turned: Array, prior: SkinPrior) -> Array:
    """(frames, 6, 6) a root of the covariance of a cluster's shift and turn, in `body`'s axes.

    `turned` is the joints' swings. A cluster turns more the nearer it is to a joint that swings.
    """
    joined = (body.sides == segment).any(axis=1)
    centres, reach = body.centres[joined], body.reach[joined]
    middle, squares = (
        body.markers[body.owner == segment].mean(axis=0),
        (turned[:, joined] ** 2).sum(axis=2),
    )
    distances = np.maximum(np.linalg.norm(centres - middle, axis=1) / reach, TUNING.nearest_cluster)
    shift = reach.mean() * np.sqrt(prior.shift**2 + prior.shift_slide**2 * squares.sum(axis=1))
    turn = np.sqrt(
        prior.turn**2 + prior.turn_slide**2 * squares @ distances ** (-2 * prior.falloff)
    )
    points = np.vstack([centres, middle])
    bone = np.linalg.svd(points - points.mean(axis=0))[2][0]
    root = np.zeros((len(turned), 6, 6))
    root[:, :3, :3] = shift[:, None, None] * np.eye(3)
    root[:, 3:, 3:] = turn[:, None, None] * (np.eye(3) - np.outer(bone, bone))
    twist = np.sqrt(prior.twist**2 + prior.twist_slide**2 * squares.sum(axis=1))
    root[:, 3:, 3:] += twist[:, None, None] * np.outer(bone, bone)
    return root


def rigid_motion(markers: Array) -> Array:
    """(..., markers, 3, 6) how markers move as their middle shifts and they turn about it."""
    arms = (markers - markers.mean(axis=-2, keepdims=True))[..., None, :]
    return np.concatenate([np.eye(3) + 0 * arms, np.cross(np.eye(3), arms)], axis=-2).swapaxes(
        -1, -2
    )


class Displacement:
    """The covariance of J' V^-1 d, for the skin's displacement d in some frames."""

    def __init__(self, model: Model, prior: SkinPrior) -> None:
        markers = [sensor for sensor in model.sensors if sensor.kind == "position"]
        self._model, self._prior = model.replace(sensors=markers), prior
        self._is_marker = [sensor.kind == "position" for sensor in model.sensors]
        self._weight = np.array([sensor.noise for sensor in markers], dtype=float) ** -2.0
        self._body, self._linearise = linkage(model), Linearisation(self._model)

    def __call__(self, keyframes: Keyframes) -> Array:
        """(frames, coordinates, coordinates)."""
        model, body, poses = self._model, self._body, keyframes.poses
        values, count = model.parameters.value.copy(), poses.shape[1]
        places, pulls = (np.empty((len(poses), len(body.owner), 3, *n)) for n in ((), (count,)))
        linearise = deepcopy(self._linearise)  # threads call this
        for k, pose in enumerate(poses):
            values[model.parameters.varying] = pose
            predicted, _, jacobian = linearise(values)
            places[k], pulls[k] = predicted[:, :3], jacobian.reshape(-1, 3, count)
        pulls *= (self._weight * (keyframes.source[:, self._is_marker] >= 0))[..., None, None]
        turned = swings(body.sides, rotations := attitudes(model, poses))
        roots = [np.zeros((len(poses), count, 0))]
        for segment in np.intersect1d(body.sides, body.owner):
            own, root = body.owner == segment, cluster_motion(body, segment, turned, self._prior)
            root[:, 3:] = rotations[:, segment] @ root[:, 3:]
            moves = rigid_motion(places[:, own]).reshape(len(poses), -1, 6)
            roots.append(pulls[:, own].reshape(len(poses), -1, count).swapaxes(1, 2) @ moves @ root)
        whole = np.concatenate(roots, axis=2)
        return whole @ whole.swapaxes(1, 2)
