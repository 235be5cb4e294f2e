"""How the skin's own motion, which no constant can absorb, moves the pose that is found."""

import numpy as np

from estimators.gauss_newton.calibration.keyframes import Keyframes
from estimators.gauss_newton.skin.linkage import Linkage, linkage, swings
from estimators.gauss_newton.skin.prior import SkinPrior
from kinefit.arrays import Array
from kinefit.kinematics.linearise import Linearisation
from kinefit.model import Model


def correlation(body: Linkage, patch: float) -> Array:
    """(markers, markers) of their displacements: a segment's skin moves in patches."""
    apart = np.linalg.norm(body.markers[:, None] - body.markers, axis=2)
    together = body.owner[:, None] == body.owner
    return together * np.exp(-apart / (patch * body.marker_reach + 1e-12))


def amplitudes(body: Linkage, turned: Array, prior: SkinPrior) -> Array:
    """(frames, markers) each displacement's standard deviation, given the joints' swings."""
    squares = (turned**2).sum(axis=2) @ body.beside.T
    return body.marker_reach * np.sqrt(prior.wobble**2 + prior.slide**2 * squares)


class Displacement:
    """The covariance of J' V^-1 d, for the skin's displacement d in some frames."""

    def __init__(self, model: Model, prior: SkinPrior) -> None:
        markers = [sensor for sensor in model.sensors if sensor.kind == "position"]
        self._model, self._prior = model.replace(sensors=markers), prior
        self._is_marker = [sensor.kind == "position" for sensor in model.sensors]
        self._weight = np.array([sensor.noise for sensor in markers], dtype=float) ** -2.0
        self._body, self._linearise = linkage(model), Linearisation(self._model)
        self._correlation = correlation(self._body, prior.patch)

    def __call__(self, keyframes: Keyframes) -> Array:
        """(frames, coordinates, coordinates)."""
        model, body, poses = self._model, self._body, keyframes.poses
        sizes = amplitudes(body, swings(model, body.sides, poses), self._prior)
        sizes *= self._weight * (keyframes.source[:, self._is_marker] >= 0)
        values, result = model.parameters.value.copy(), []
        for pose, size in zip(poses, sizes, strict=True):
            values[model.parameters.varying] = pose
            pulls = size[:, None] * self._linearise(values)[2].reshape(len(size), -1)
            spread = (self._correlation @ pulls).reshape(-1, len(pose))
            result.append(pulls.reshape(-1, len(pose)).T @ spread)
        return np.array(result)
