"""How many poses look the same to one camera: the volume that the most probable pose ignores.

A pixel spans more of a far joint's places than of a near one's, and a link that lies across the
view keeps its image over many depths. Laplace's approximation puts both into the cost. Without
them a fit stands too near the camera, with its limbs too far out of the image's plane.
"""

from collections.abc import Callable

import numpy as np

from estimators.video.footage import Footage
from estimators.video.subject import Subject
from estimators.video.tuning import TUNING
from kinefit.arrays import Array
from kinefit.kinematics.animate import rest_motion
from kinefit.solving.factors import Prior

_CONCAVE = 0.3  # of the curvature of its quadratic bound, which a mostly concave cost is given


class Volume:
    """A cost on the distances from the camera of the joints that only it sees."""

    def __init__(self, subject: Subject, footage: Footage) -> None:
        limbs = subject.places.reshape(-1, 3)
        ends, spans = np.unique(
            np.array([*subject.spans, *limbs[:, ::2]], int), return_inverse=True
        )
        seen, (a, b) = footage.seen[:, :, ends], spans.reshape(-1, 2).T
        self._alone, camera = seen.sum(axis=1) == 1, seen.argmax(axis=1)
        self._joints = ends
        self._centres = np.array([camera.centre for camera in footage.cameras])[camera]
        self._spanned = self._alone[:, a] & self._alone[:, b] & (camera[:, a] == camera[:, b])
        # A limb whose middle joint is hidden counts as one link.
        self._spanned[:, len(subject.spans) :] &= footage.views[:, limbs[:, 1]] == 0
        rest, each = subject.keypoints(rest_motion(subject.model))[0, ends], np.eye(len(ends))
        self._cosines = (each[b] - each[a]).T / np.linalg.norm(rest[b] - rest[a], axis=1)

    def priors(self, points: Array, slopes: Callable[[], Array], share: Array) -> list[Prior]:
        """The factor, if any joint needs it, for (frames, keypoints, 3) and their Jacobian."""
        offsets = points[:, self._joints] - self._centres
        distances = np.linalg.norm(offsets, axis=2)

        def jacobian() -> Array:
            rays = offsets / distances[..., None]
            return np.einsum("kja,kjas->kjs", rays, slopes()[:, self._joints])

        return [Prior(distances, jacobian, self, share)] if self._alone.any() else []

    def cost(self, distances: Array) -> Array:
        tilts = self._spanned * (distances @ self._cosines / TUNING.tangent) ** 2
        far = TUNING.volume_weight * np.sum(self._alone * np.log(distances), axis=1)
        return TUNING.volume_weight / 2 * np.log1p(tilts).sum(axis=1) - far

    def derivatives(self, distances: Array) -> tuple[Array, Array]:
        cosines = distances @ self._cosines
        weight = TUNING.volume_weight * self._spanned / (TUNING.tangent**2 + cosines**2)
        far = TUNING.volume_weight * self._alone / distances
        gradient = (weight * cosines) @ self._cosines.T - far
        return gradient, _CONCAVE * (self._cosines * weight[:, None]) @ self._cosines.T
