"""How the skin's own motion, which no constant can absorb, moves the pose that is found.

A segment's markers shift and turn together. What they do besides shows in their residuals, and so
is in their noise already.
"""

import numpy as np

from estimators.gauss_newton.calibration.keyframes import Keyframes, kept_samples, shares
from estimators.gauss_newton.skin.linkage import Linkage, attitudes, linkage, swings
from estimators.gauss_newton.skin.prior import SkinPrior
from estimators.gauss_newton.tuning import TUNING
from kinefit.arrays import Array
from kinefit.kinematics.animate import Animator
from kinefit.kinematics.linearise import Linearisation
from kinefit.model import Model
from kinefit.parallel import spread

# The motion of a point by a unit shift or turn, as a linear function of (1, x, y, z).
_SCREWS = np.zeros((4, 3, 6))
_SCREWS[0, :, :3] = np.eye(3)
_SCREWS[1:, :, 3:] = np.cross(np.eye(3), np.eye(3)[:, None]).swapaxes(1, 2)


class ClusterMotion:
    """How one segment's markers shift and turn. They turn more, the nearer to a swinging joint."""

    def __init__(self, body: Linkage, segment: int, prior: SkinPrior) -> None:
        self._joined = (body.sides == segment).any(axis=1)
        centres, reach = body.centres[self._joined], body.reach[self._joined]
        markers = body.markers[body.owner == segment]
        # Of the markers themselves: the middle of a ring round the pelvis is near no marker.
        distances = np.sqrt(((markers[:, None] - centres) ** 2).sum(axis=2).mean(axis=0)) / reach
        turns = prior.turn_slide * np.maximum(distances, TUNING.nearest_cluster) ** -prior.falloff
        self._sizes, self._wobble = np.array([prior.shift, prior.turn, prior.twist]), prior.wobble
        self._slides = np.array([[prior.shift_slide, turn, prior.twist_slide] for turn in turns])
        points = np.vstack([centres, markers.mean(axis=0)])
        bone = np.linalg.svd(points - points.mean(axis=0))[2][0]
        self._kinds = np.zeros((3, 6, 6))  # a shift, a turn across the bone, a twist about it
        self._kinds[0, :3, :3] = reach.mean() * np.eye(3)
        self._kinds[1:, 3:, 3:] = np.eye(3) - np.outer(bone, bone), np.outer(bone, bone)

    def __call__(self, turned: Array) -> Array:
        """(frames, 6, 6) a root of the covariance, in the axes at rest, from the joints' swings."""
        squares = (turned[:, self._joined] ** 2).sum(axis=2)
        return np.tensordot(np.sqrt(self._sizes**2 + squares @ self._slides**2), self._kinds, 1)

    def wobble(self) -> Array:
        """(6, 6) the same for the part that does not follow the pose."""
        return np.tensordot(self._wobble**0.5 * self._sizes, self._kinds, 1)

    def slide(self, turned: Array) -> Array:
        """(frames, 6, factors) the part that does.

        It is a random multiple of each joint's swing, and a wave of random phase in the swings'
        size, which stands for all that is not linear: half a period spans a radian.
        """
        roots = np.tensordot(self._slides, self._kinds, 1)
        motion = np.einsum("kja,jde->kdjae", turned[:, self._joined], roots)
        phase = np.pi * np.sqrt((turned[:, self._joined] ** 2).sum(axis=(1, 2)))[:, None, None]
        root = np.tensordot((1 - self._wobble) ** 0.5 * self._sizes, self._kinds, 1)
        parts = [motion.reshape(len(turned), 6, -1), np.cos(phase) * root, np.sin(phase) * root]
        return np.concatenate(parts, axis=2)


def rigid_motion(markers: Array) -> Array:
    """(..., markers, 3, 6) how markers move as their middle shifts and they turn about it."""
    arms = markers - markers.mean(axis=-2, keepdims=True)
    return _SCREWS[0] + (arms @ _SCREWS[1:].reshape(3, -1)).reshape(*arms.shape, 6)


class Displacement:
    """The skin's motion on one model: the errors that it causes, and poses that allow for it."""

    def __init__(self, model: Model, prior: SkinPrior) -> None:
        markers = [sensor for sensor in model.sensors if sensor.kind == "position"]
        only = len(markers) == len(model.sensors)
        self._model = model if only else model.replace(sensors=markers)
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
        self._animator = Animator(self._model)
        segments = np.intersect1d(self._body.sides, self._body.owner).tolist()
        self._clusters = {s: ClusterMotion(self._body, s, prior) for s in segments}

    def effects(self, poses: Array, places: Array, gain: Array) -> tuple[Array, Array]:
        """The (frames, series, factors) loadings of the wobble and of the slide.

        `places` are the markers in those poses, and `gain` is (frames, series, markers x 3): how
        the series answer to a displacement of each marker.
        """
        turned, moves = self._moves(poses, places)
        units = (gain @ moves.transpose(2, 0, 1, 3)).astype(np.float32)
        parts = list(zip(units, self._clusters.values(), strict=True))
        empty = np.zeros((*gain.shape[:2], 0), dtype=np.float32)
        wobble = [unit @ cluster.wobble() for unit, cluster in parts]
        slide = [unit @ cluster.slide(turned).astype(np.float32) for unit, cluster in parts]
        return np.concatenate([empty, *wobble], axis=2), np.concatenate([empty, *slide], axis=2)

    def steps(self, keyframes: Keyframes) -> Array:
        """(frames, coordinates) from the least-squares poses to those that allow for the skin."""
        return np.concatenate([*spread(self._steps, shares(keyframes))])

    def _steps(self, keyframes: Keyframes) -> Array:
        jacobian, residual, weights, moves = self._linearised(keyframes)
        both = np.concatenate([jacobian, moves], axis=2)
        weighted = (weights[..., None] * both).swapaxes(1, 2)
        firmness = np.append((TUNING.linear_step * self._units) ** -2.0, np.ones(moves.shape[2]))
        steps = np.linalg.solve(weighted @ both + np.diag(firmness), weighted @ residual[..., None])
        return steps[:, : jacobian.shape[2], 0]

    def _linearised(self, keyframes: Keyframes) -> tuple[Array, Array, Array, Array]:
        """With a row for each marker's coordinate in each frame: the Jacobian of the pose, the
        residual, its weight, and the displacement by each unit of the clusters' motion."""
        model, body, poses = self._model, self._body, keyframes.poses
        values, shape = model.parameters.value.copy(), (len(poses), len(body.owner), 3)
        places, jacobian = np.empty(shape), np.empty((*shape, poses.shape[1]))
        for k, pose in enumerate(poses):
            values[model.parameters.varying] = pose
            predicted, _, slopes = self._linearise(values)
            places[k], jacobian[k] = predicted[:, :3], -slopes.reshape(jacobian.shape[1:])
        residual = kept_samples(keyframes)[:, self._is_marker] - places
        weights = self._weight[:, None] * np.isfinite(residual)
        turned, moves = self._moves(poses, places)
        for i, cluster in enumerate(self._clusters.values()):
            moves[:, :, i] = moves[:, :, i] @ cluster(turned)
        rows = (len(poses), 3 * len(body.owner))
        return (
            jacobian.reshape(*rows, -1),
            np.nan_to_num(residual).reshape(rows),
            weights.reshape(rows),
            moves.reshape(*rows, -1),
        )

    def _moves(self, poses: Array, places: Array) -> tuple[Array, Array]:
        """The joints' swings, and (frames, markers x 3, clusters, 6): how the markers move by a
        unit shift or turn of each cluster, in its axes at rest."""
        body, rotations = self._body, attitudes(self._animator, poses)
        moves = np.zeros((*places.shape, len(self._clusters), 6))
        for i, segment in enumerate(self._clusters):
            own, axes = body.owner == segment, np.zeros((len(poses), 1, 6, 6))
            axes[:, 0, :3, :3] = axes[:, 0, 3:, 3:] = rotations[:, segment]
            moves[..., i, :][:, own] = rigid_motion(places[:, own]) @ axes
        shape = (len(poses), 3 * len(body.owner), len(self._clusters), 6)
        return swings(body.sides, rotations), moves.reshape(shape)
