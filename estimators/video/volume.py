"""How many poses look the same to one camera: the volume that the most probable pose ignores.

A pixel spans more of a far joint's places than of a near one's, and a link that lies across the
view keeps its image over many depths. Laplace's approximation puts both into the cost. Without
them a fit stands too near the camera, with its limbs too far out of the image's plane.
"""

import numpy as np

from estimators.video.footage import Footage
from estimators.video.subject import Subject
from estimators.video.tuning import TUNING
from kinefit.arrays import Array
from kinefit.kinematics.animate import rest_motion

_CONCAVE = 0.3  # of the curvature of its quadratic bound, which a mostly concave cost is given


class Volume:
    """A cost on the distances from the camera of the joints that only it sees.

    Attributes:
        joints: their places among the keypoints; none if every joint has other views, or none.
    """

    def __init__(self, subject: Subject, footage: Footage) -> None:
        limbs = [[footage.keypoints.index(n) for n in limb.keypoints] for limb in subject.limbs]
        pairs = np.array([*subject.spans, *(places[::2] for places in limbs)], dtype=int)
        ends, spans = np.unique(pairs, return_inverse=True)
        seen, (a, b) = footage.seen[:, :, ends], spans.reshape(-1, 2).T
        self._alone, camera = seen.sum(axis=1) == 1, seen.argmax(axis=1)
        self.joints = ends[: len(ends) * self._alone.any()]
        self._centres = np.array([camera.centre for camera in footage.cameras])[camera]
        self._spanned = self._alone[:, a] & self._alone[:, b] & (camera[:, a] == camera[:, b])
        # A limb whose middle joint is hidden counts as one link.
        self._spanned[:, len(subject.spans) :] &= footage.views[:, [own[1] for own in limbs]] == 0
        rest, each = subject.keypoints(rest_motion(subject.model))[0, ends], np.eye(len(ends))
        self._cosines = (each[b] - each[a]).T / np.linalg.norm(rest[b] - rest[a], axis=1)

    def cost(self, points: Array) -> Array:
        """(frames,) for the joints at (frames, joints, 3)."""
        distances = np.linalg.norm(points - self._centres, axis=2)
        tilts = self._spanned * (distances @ self._cosines / TUNING.tangent) ** 2
        far = TUNING.far_weight * np.sum(self._alone * np.log(distances), axis=1)
        return TUNING.flat_weight / 2 * np.log1p(tilts).sum(axis=1) - far

    def rays(self, points: Array) -> Array:
        """(frames, joints, 3) unit vectors from the camera, along which distances grow."""
        offsets = points - self._centres
        return offsets / np.linalg.norm(offsets, axis=2, keepdims=True)

    def derivatives(self, points: Array) -> tuple[Array, Array]:
        """The cost's gradient and Hessian by the distances."""
        distances = np.linalg.norm(points - self._centres, axis=2)
        cosines = distances @ self._cosines
        weight = TUNING.flat_weight * self._spanned / (TUNING.tangent**2 + cosines**2)
        gradient = (
            weight * cosines
        ) @ self._cosines.T - TUNING.far_weight * self._alone / distances
        return gradient, _CONCAVE * (self._cosines * weight[:, None]) @ self._cosines.T
