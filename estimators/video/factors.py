"""The cost of a motion: its image points, its postures, its joint limits and its smoothness.

A detector's error is a first-order autoregression, whose cost is a sum over its levels and its
changes. Each is given Student's tails on its own, so that a spike and a lasting mistake both count
for little. Velocities and accelerations are white, with heavy tails too.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from estimators.video.footage import Footage
from estimators.video.subject import Subject, image_sensors
from estimators.video.tuning import TUNING
from estimators.video.volume import Volume
from kinefit.arrays import Array
from kinefit.kinematics.batched import matrices
from kinefit.kinematics.steps import state_differences
from kinefit.parts import Sensor
from kinefit.solving.banded import differences
from kinefit.solving.factors import Factor, Prior, limit_factor
from kinefit.solving.least_squares import LeastSquares
from kinefit.solving.losses import student
from kinefit.solving.readings import Readings

detector_loss = student(TUNING.tails, 2)


def video_problem(
    subject: Subject, footage: Footage, memory: float | None = None, calibrate: bool = False
) -> LeastSquares:
    """The fit of a subject to some footage.

    Args:
        memory: the seconds for which a detector's error lasts; None for frames that stand alone.
        calibrate: whether a state ends in the model's uncertain constants.
    """
    cost = _Cost(subject, footage, memory, calibrate)
    return LeastSquares(cost.factors, subject.moved, subject.damping)


class _Cost:
    def __init__(
        self, subject: Subject, footage: Footage, memory: float | None, calibrate: bool
    ) -> None:
        model, frames = subject.model, len(footage.times)
        constants = model.parameters.constant if calibrate else ()
        trunks = [Sensor(f" {x.trunk}", "orientation", x.trunk) for x in subject.limbs[::2]]
        images = image_sensors(model, footage.cameras)
        self._images = Readings(model.replace(sensors=images), constants)
        self._body = Readings(model.replace(sensors=[*model.sensors, *trunks]), constants)
        self._subject, self._times, self._linked = subject, footage.times, memory is not None
        self._volume = Volume(subject, footage)
        self._observed = footage.points.reshape(frames, -1, 2)
        self._noise = footage.noise.reshape(frames, -1)
        self._kept = np.zeros(frames + 1)  # the correlation of each frame's error with the last's
        if memory is not None:
            self._kept[1:-1] = TUNING.slow_share * np.exp(-np.diff(footage.times) / memory)
        # What each frame is worth. Postures last as errors do, so it holds for the priors too.
        self._share = 1 / (1 + self._kept[:-1]) + 1 / (1 + self._kept[1:]) - 1

    def factors(self, states: Array) -> list[Factor | Prior]:
        seen = self._images.factor(states, self._observed, self._noise, detector_loss, self._share)
        found: list[Factor | Prior] = [seen, *self._near_rest(states)]
        if self._subject.limbs:
            found += self._postures(states)
        return [*found, *self._changes(states, seen)] if self._linked else found

    def _near_rest(self, states: Array) -> list[Factor]:
        subject, parameters = self._subject, self._subject.model.parameters
        pose = states[:, : len(parameters.varying)]
        offset = state_differences(subject.tree, pose, parameters.value[parameters.varying])
        # A ball's prior needs its exact Jacobian only if it differs by axis, as a person's does.
        slopes = (lambda: _by_turns(subject, offset, states.shape[1])) if subject.limbs else None
        stiffness = parameters.std[parameters.varying] ** -2.0
        return [
            Factor(offset[..., None], slopes, stiffness, share=self._share),
            limit_factor(pose, subject.limits[:, 0], subject.limits[:, 1], self._share, slopes),
        ]

    def _changes(self, states: Array, seen: Factor) -> list[Factor]:
        """Those of the detector's error, and of the pose."""
        subject, kept, path = self._subject, self._kept[1:-1, None], np.zeros((*states.shape, 1))
        path[1:, :, 0] = state_differences(subject.tree, states[1:], states[:-1]).cumsum(axis=0)
        precision, loss = np.asarray(seen.precision), student(TUNING.tails, 1)
        steadiness = kept / (1 - kept**2) * np.minimum(precision[1:], precision[:-1])
        change = np.tile([-1.0, 1.0], (len(kept), 1))
        return [
            Factor(seen.residual, seen.jacobian, steadiness, detector_loss, stencil=change),
            Factor(path, None, 1 / subject.wandering, loss, stencil=differences(self._times, 1)),
            Factor(path, None, 1 / subject.acceleration, loss, stencil=differences(self._times, 2)),
        ]

    def _postures(self, states: Array) -> list[Prior]:
        body, slopes = self._body(states), cache(lambda: self._body.jacobian(states))
        priors = [self._posture(pair, body, slopes) for pair in range(len(self._subject.postures))]
        return priors + self._volume.priors(body[..., :3], slopes, self._share)

    def _posture(self, pair: int, body: Array, slopes: Callable[[], Array]) -> Prior:
        """The directions of both legs' links in the pelvis, or of both arms' in the thorax."""
        subject, trunk = self._subject, len(self._subject.model.sensors) + pair
        places = subject.places[2 * pair : 2 * pair + 2]
        starts, ends = places[:, :2].ravel(), places[:, 1:].ravel()
        links, back = body[:, ends, :3] - body[:, starts, :3], matrices(body[:, trunk])
        back = back.swapaxes(1, 2)[:, None] / np.linalg.norm(links, axis=2)[..., None, None]

        def jacobian() -> Array:
            # Only the joints below the trunk turn a link within it; lengths do not.
            below = ~slopes()[0, trunk].any(axis=0)
            below[len(subject.wandering) :] = False
            moved = back @ (slopes()[:, ends] - slopes()[:, starts])
            return moved.reshape(len(body), -1, len(below)) * below

        return Prior(
            (back @ links[..., None])[..., 0], jacobian, subject.postures[pair], self._share
        )


def _by_turns(subject: Subject, offset: Array, size: int) -> Array:
    """The Jacobian of (frames, coordinates) rotation vectors by turns in each ball's own frame."""
    columns = subject.tree.column[subject.tree.balls][:, None] + np.arange(3)
    angle = np.linalg.norm(offset[:, columns], axis=2)[..., None, None] + 1e-4
    skew = np.cross(np.eye(3), offset[:, columns][:, :, None])
    bent = skew / 2 + (1 - angle / 2 / np.tan(angle / 2)) / angle**2 * skew @ skew
    jacobian = np.tile(np.eye(offset.shape[1], size), (len(offset), 1, 1))
    jacobian[:, columns[:, :, None], columns[:, None]] += bent
    return jacobian[:, :, None]
