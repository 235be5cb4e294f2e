"""Standard errors of joints and angles: from the solution, the lengths and rival poses."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from estimators.video.factors import video_problem
from estimators.video.footage import Footage
from estimators.video.keyframes import Alternatives
from estimators.video.smoothing import blocks
from estimators.video.subject import Subject
from estimators.video.tuning import TUNING
from kinefit.arrays import Array
from kinefit.kinematics.animate import Animator
from kinefit.kinematics.cardan import Cardan
from kinefit.model import Model
from kinefit.solving.least_squares import Shared
from kinefit.solving.readings import Readings

_STEP = 1e-4  # standard errors, of a finite difference
_SEEN_LATELY = 0.5  # seconds after which an unseen link could be anywhere that is usual


class Variances(NamedTuple):
    points: Array  # (frames, points, 3)
    angles: Array  # (frames, coordinates)


class Propagation:
    """Carries errors of the states to the markers of `probes`, a copy of the subject's model."""

    def __init__(self, subject: Subject, probes: Model) -> None:
        self._subject, self._probes, self._animator = subject, probes, Animator(probes)
        self._readings = Readings(probes, probes.parameters.constant)

    def local(self, footage: Footage, states: Array, memory: float) -> Variances:
        """From the curvature of the cost about the solution."""
        parts = []
        for block, kept in blocks(states):
            problem = video_problem(self._subject, footage.select(block), memory)
            own = states[block][kept]
            slopes = self._slopes(own)[..., : own.shape[1]]
            parts.append(self._carry(own, slopes, problem.covariances(states[block])[kept]))
        return Variances(*map(np.concatenate, zip(*parts, strict=True)))

    def inherited(self, calibration: Shared, states: Array) -> tuple[Array, Array]:
        """Loadings of the constants' error on the angles and the points, in the calibration's
        keyframes: (frames, coordinates, factors) and (frames, points, 3, factors)."""
        sizes, axes = np.linalg.eigh(calibration.covariance)
        root, (frames, count) = axes * np.sqrt(sizes.clip(min=0.0)), states.shape
        moves, slopes = calibration.response @ root, self._slopes(states)
        points = slopes[..., :count] @ moves + slopes[..., count:] @ root
        steps = _STEP * np.pad(moves, [(0, 0), (0, 0), (1, 0)]).swapaxes(1, 2).reshape(-1, count)
        nudged = self._subject.moved(np.repeat(states, 1 + len(root), axis=0), steps)
        angles = self._turns(nudged.reshape(frames, -1, count)).swapaxes(1, 2) / _STEP
        return angles, points.reshape(frames, len(self._probes.markers), 3, len(root))

    def rivals(self, alternatives: Alternatives, states: Array) -> Variances:
        """From other poses that explain the same images, about `states` at their times."""
        poses = np.concatenate([states[:, None], alternatives.states], axis=1)
        flat = poses.reshape(-1, poses.shape[2])
        points = self._animator.evaluate(flat, [])[1].reshape(*poses.shape[:2], -1, 3)
        return Variances(
            np.einsum(
                "ka,kapi->kpi", alternatives.probability, (points[:, 1:] - points[:, :1]) ** 2
            ),
            np.einsum("ka,kai->ki", alternatives.probability, self._turns(poses) ** 2),
        )

    def unseen(self, footage: Footage) -> Variances:
        """Of a person's limbs in long gaps, where the prior's nearest mode is only one of many."""
        subject, times = self._subject, footage.times
        points = np.zeros((len(times), len(self._probes.markers), 3))
        angles = np.zeros((len(times), len(subject.wandering)))
        rest = subject.keypoints(
            self._probes.parameters.value[None, self._probes.parameters.varying]
        )
        for limb in subject.limbs:
            places = [footage.keypoints.index(name) for name in limb.keypoints]
            lengths = np.linalg.norm(np.diff(rest[0, places], axis=0), axis=1)
            seen = footage.views[:, places] > 0
            lost = [_lost(times, seen[:, 1]), _lost(times, seen[:, 2])]
            held = 1 - 0.7 * (1 - lost[1])  # a seen end leaves the middle joint only a circle
            middle = lost[0] * held * (TUNING.unseen_turn * lengths[0]) ** 2
            points[:, places[1]] = middle[:, None]
            points[:, places[2]] = (lost[1] * (middle + (TUNING.unseen_turn * lengths[1]) ** 2))[
                :, None
            ]
            angles[:, subject.columns(limb.ball)] = (lost[0] * held)[
                :, None
            ] * TUNING.unseen_turn**2
            angles[:, subject.columns(limb.hinge)] = lost[1][:, None] * TUNING.unseen_turn**2
        return Variances(points, angles)

    def _turns(self, poses: Array) -> Array:
        """For (frames, poses, coordinates): the angles of each later pose, less the first's."""
        angles = Cardan(self._probes).angles(poses.reshape(-1, poses.shape[2])).reshape(poses.shape)
        turns = angles[:, 1:] - angles[:, :1]
        turns[..., 3:] = (turns[..., 3:] + np.pi) % (2 * np.pi) - np.pi
        return turns

    def _slopes(self, states: Array) -> Array:
        """(frames, 3 points, coordinates + constants)."""
        constants = self._probes.parameters.value[self._probes.parameters.constant]
        slopes = self._readings.jacobian(np.hstack([states, np.tile(constants, (len(states), 1))]))
        return slopes.reshape(len(states), -1, slopes.shape[-1])

    def _carry(self, states: Array, slopes: Array, covariance: Array) -> Variances:
        points = np.sum(slopes @ covariance * slopes, axis=-1).reshape(len(states), -1, 3)
        rows, cardan = np.arange(states.shape[1])[:, None], Cardan(self._probes)
        band = covariance[:, rows, np.minimum(rows + np.arange(3), rows[-1])]
        return Variances(
            points, cardan.variances(cardan.angles(states), np.ascontiguousarray(band))
        )


def spread(times: Array, known: Array, variances: Variances) -> Variances:
    """Variances at other times, linear between the `known` ones."""
    place = np.interp(times, known, np.arange(len(known)))
    before, after = np.floor(place).astype(int), np.ceil(place).astype(int)
    return Variances(*(((v[after] - v[before]).T * (place % 1)).T + v[before] for v in variances))


def total(parts: Sequence[Variances]) -> Variances:
    return Variances(*(np.sum(own, axis=0) for own in zip(*parts, strict=True)))


def _lost(times: Array, seen: Array) -> Array:
    """(frames,) from 0 where a point is seen, to 1 far from any such frame."""
    last = np.maximum.accumulate(np.where(seen, times, -np.inf))
    following = np.minimum.accumulate(np.where(seen, times, np.inf)[::-1])[::-1]
    return 1 - np.exp(-((np.minimum(times - last, following - times) / _SEEN_LATELY) ** 2))
