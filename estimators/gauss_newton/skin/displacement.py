"""How the skin's own motion, which no constant can absorb, moves the pose that is found.

A segment's markers shift and turn together. What they do besides shows in their residuals, and so
is in their noise already.
"""

from functools import cached_property, lru_cache

import numpy as np

from estimators.gauss_newton.skin.linkage import Linkage, attitudes, linkage, swings
from estimators.gauss_newton.skin.prior import SkinPrior
from estimators.gauss_newton.tuning import TUNING
from kinefit.arrays import Array
from kinefit.kinematics.animate import Animator
from kinefit.model import Model

# The motion of a point by a unit shift or turn, as a linear function of (1, x, y, z).
_SCREWS = np.zeros((4, 3, 6))
_SCREWS[0, :, :3] = np.eye(3)
_SCREWS[1:, :, 3:] = np.cross(np.eye(3), np.eye(3)[:, None]).swapaxes(1, 2)


class ClusterMotion:
    """How one segment's markers shift and turn. They turn more, the nearer to a swinging joint.

    Attributes:
        axes: (6, 6) whose columns are its independent modes, in the world's axes at rest: three
            shifts, two turns across the bone, and a twist about it.
        wobbles: (6,) each mode's standard deviation, for the part that does not follow the pose.
    """

    def __init__(self, body: Linkage, segment: int, prior: SkinPrior) -> None:
        self._joined = (body.sides == segment).any(axis=1)
        centres, reach = body.centres[self._joined], body.reach[self._joined]
        markers = body.markers[body.owner == segment]
        # From the cluster's middle, unless that is nearer than any marker, as in a ring of them.
        nearest = np.linalg.norm(markers[:, None] - centres, axis=2).min(axis=0)
        distances = (
            np.maximum(np.linalg.norm(markers.mean(axis=0) - centres, axis=1), nearest) / reach
        )
        turns = prior.turn_slide * np.maximum(distances, TUNING.nearest_cluster) ** -prior.falloff
        shift, modes = reach.mean(), [0, 0, 0, 1, 1, 2]
        sizes = np.array([shift * prior.shift, prior.turn, prior.twist])[modes]
        self.wobbles, self._waves = prior.wobble**0.5 * sizes, (1 - prior.wobble) ** 0.5 * sizes
        slides = [[shift * prior.shift_slide, turn, prior.twist_slide] for turn in turns]
        self._slides = np.array(slides)[:, modes]
        points = np.vstack([centres, markers.mean(axis=0)])
        self.axes = np.eye(6)
        self.axes[3:, 3:] = np.linalg.svd(points - points.mean(axis=0))[2][::-1].T

    def __call__(self, turned: Array) -> Array:
        """(frames, 6, 6) a root of the covariance, in the axes at rest, from the joints' swings."""
        return np.asarray(self.axes * self.sizes(turned)[:, None] @ self.axes.T)

    def wobble(self) -> Array:
        """(6, 6) the same for the part that does not follow the pose."""
        return np.asarray(self.axes * self.wobbles @ self.axes.T)

    def sizes(self, turned: Array) -> Array:
        """(frames, 6) each mode's whole standard deviation."""
        squares = (turned[:, self._joined] ** 2).sum(axis=2)
        return np.sqrt(self.wobbles**2 + self._waves**2 + squares @ self._slides**2)

    def slide(self, turned: Array) -> Array:
        """(frames, terms, 6) the part that follows the pose: each entry times a random number.

        It is a random multiple of each joint's swing, and a wave of random phase in the swings'
        size, which stands for all that is not linear: half a period spans a radian.
        """
        own = turned[:, self._joined]
        linear = (own[..., None] * self._slides[:, None]).reshape(len(turned), -1, 6)
        phase = np.pi * np.sqrt((own**2).sum(axis=(1, 2)))[:, None, None]
        return np.hstack([linear, np.cos(phase) * self._waves, np.sin(phase) * self._waves])


def rigid_motion(markers: Array) -> Array:
    """(..., markers, 3, 6) how markers move as their middle shifts and they turn about it."""
    arms = markers - markers.mean(axis=-2, keepdims=True)
    return _SCREWS[0] + (arms @ _SCREWS[1:].reshape(3, -1)).reshape(*arms.shape, 6)


class Displacement:
    """The skin's motion on one model.

    Attributes:
        clusters: segment -> the motion of its markers.
        wobbles: (clusters x 6,) theirs, in a row.
    """

    def __init__(self, model: Model, prior: SkinPrior) -> None:
        self.body, self._animator = linkage(model), Animator(model)
        segments = np.intersect1d(self.body.sides, self.body.owner).tolist()
        self.clusters = {s: ClusterMotion(self.body, s, prior) for s in segments}
        self.wobbles = np.ravel([cluster.wobbles for cluster in self.clusters.values()])

    def swings(self, poses: Array) -> tuple[Array, Array]:
        """The joints' swings, and the segments' `attitudes`."""
        rotations = attitudes(self._animator, poses)
        return swings(self.body.sides, rotations), rotations

    def slide_variances(self, poses: Array) -> Array:
        """(frames, clusters x 6) of the part of each mode that follows the pose."""
        turned = self.swings(poses)[0]
        sizes = [cluster.sizes(turned) for cluster in self.clusters.values()]
        return np.hstack([np.empty((len(poses), 0)), *sizes]) ** 2 - self.wobbles**2

    def moves(self, rotations: Array) -> Array:
        """(frames, markers x 3, clusters x 6) how the markers move by a unit of each mode."""
        body, frames = self.body, len(rotations)
        moves = np.zeros((frames, len(body.owner), 3, len(self.clusters), 6), dtype=np.float32)
        markers, clusters, at_rest = self._at_rest
        turned = rotations[:, body.owner[markers]] @ at_rest
        moves[:, markers, :, clusters] = turned.swapaxes(0, 1)
        return moves.reshape(frames, 3 * len(body.owner), 6 * len(self.clusters))

    @cached_property
    def _at_rest(self) -> tuple[Array, Array, Array]:
        """The markers that are in clusters, the cluster of each, and its (3, 6) motion."""
        body, segments = self.body, np.array([*self.clusters], dtype=int)
        markers, clusters = np.nonzero(body.owner[:, None] == segments)
        motion = np.empty((len(markers), 3, 6))
        for i, (segment, cluster) in enumerate(self.clusters.items()):
            motion[clusters == i] = rigid_motion(body.markers[body.owner == segment]) @ cluster.axes
        return markers, clusters, motion


@lru_cache(maxsize=1)
def displacement(model: Model, prior: SkinPrior) -> Displacement:
    """That of a model. A fit asks for the same one for its poses and errors, in every trial."""
    return Displacement(model, prior)
