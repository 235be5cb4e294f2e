"""How the skin's own motion, which no constant can absorb, moves the pose that is found.

A segment's markers shift and turn together. What they do besides shows in their residuals, and so
is in their noise already.
"""

from copy import deepcopy

import numpy as np

from estimators.gauss_newton.calibration.keyframes import Keyframes, kept_samples, shares
from estimators.gauss_newton.skin.linkage import Linkage, attitudes, linkage, swings
from estimators.gauss_newton.skin.prior import SkinPrior
from estimators.gauss_newton.tuning import TUNING
from kinefit.arrays import Array
from kinefit.kinematics.linearise import Linearisation
from kinefit.model import Model
from kinefit.parallel import spread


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
        self._model, self._prior = (
            model if len(markers) == len(model.sensors) else model.replace(sensors=markers),
            prior,
        )
        self._is_marker = [sensor.kind == "position" for sensor in model.sensors]
        self._weight = np.array([sensor.noise for sensor in markers], dtype=float) ** -2.0
        turns = [
            joint.kind in "HR"
            for joint in model.joints
            if joint.role == "varying"
            for _ in joint.coordinates
        ]
        self._body, self._linearise = linkage(model), Linearisation(self._model)
        self._units = np.where(turns, 1.0, self._body.reach.max(initial=1e-9))

    def __call__(self, keyframes: Keyframes) -> Array:
        """(frames, coordinates, coordinates)."""
        jacobian, _, weights, moves = self._linearised(keyframes)
        pulls = (weights[..., None] * jacobian).swapaxes(1, 2) @ moves
        return pulls @ pulls.swapaxes(1, 2)

    def steps(self, keyframes: Keyframes) -> Array:
        """(frames, coordinates) from the least-squares poses to those that allow for the skin."""
        return np.concatenate([*spread(self._steps, shares(keyframes))])

    def _steps(self, keyframes: Keyframes) -> Array:
        jacobian, residual, weights, moves = self._linearised(keyframes)
        both = np.concatenate([jacobian, moves], axis=2)
        weighted = (weights[..., None] * both).swapaxes(1, 2)
        firmness = np.append((TUNING.skin_turn * self._units) ** -2.0, np.ones(moves.shape[2]))
        steps = np.linalg.solve(weighted @ both + np.diag(firmness), weighted @ residual[..., None])
        return steps[:, : jacobian.shape[2], 0]

    def _linearised(self, keyframes: Keyframes) -> tuple[Array, Array, Array, Array]:
        """With a row for each marker's coordinate in each frame: the Jacobian of the pose, the
        residual, its weight, and the displacement by each unit of the clusters' motion."""
        model, body, poses = self._model, self._body, keyframes.poses
        values, shape = model.parameters.value.copy(), (len(poses), len(body.owner), 3)
        places, jacobian = np.empty(shape), np.empty((*shape, poses.shape[1]))
        linearise = deepcopy(self._linearise)  # threads call this
        for k, pose in enumerate(poses):
            values[model.parameters.varying] = pose
            predicted, _, slopes = linearise(values)
            places[k], jacobian[k] = predicted[:, :3], -slopes.reshape(jacobian.shape[1:])
        residual = kept_samples(keyframes)[:, self._is_marker] - places
        weights = self._weight[:, None] * np.isfinite(residual)
        turned = swings(body.sides, rotations := attitudes(model, poses))
        segments = np.intersect1d(body.sides, body.owner)
        moves = np.zeros((*shape, len(segments), 6))
        for i, segment in enumerate(segments):
            own, root = body.owner == segment, cluster_motion(body, segment, turned, self._prior)
            root[:, 3:] = rotations[:, segment] @ root[:, 3:]
            moves[..., i, :][:, own] = rigid_motion(places[:, own]) @ root[:, None]
        rows = (len(poses), 3 * len(body.owner))
        return (
            jacobian.reshape(*rows, -1),
            np.nan_to_num(residual).reshape(rows),
            weights.reshape(rows),
            moves.reshape(*rows, -1),
        )
