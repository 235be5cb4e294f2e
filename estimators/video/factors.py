"""The cost of each frame's pose, and its derivatives: image points, posture and joint limits.

A cost is minus the log of a density. A detector's error is a first-order autoregression, whose
cost is a sum over its levels and its changes. Each is given Student's tails on its own, so that a
spike and a lasting mistake both count for little.
"""

from typing import NamedTuple

import numpy as np

from estimators.video.footage import Footage
from estimators.video.kernels import (
    Normal,
    Room,
    Slopes,
    Weights,
    accumulate,
    observe,
    pull_on_turns,
)
from estimators.video.subject import Subject, image_sensors
from estimators.video.tuning import TUNING
from estimators.video.volume import Volume
from kinefit.arrays import Array
from kinefit.kinematics.steps import state_differences
from kinefit.kinematics.tree import build_sensors, build_tree, new_frames, rest_values


class Scored(NamedTuple):
    """States, with what their evaluation found."""

    states: Array  # (frames, states)
    cost: Array  # (frames,)
    residual: Array  # (frames, images, 2) of x / z and y / z; meaningless where unseen
    points: Array  # (frames, joints, 3) for the volume
    postures: Array  # (frames, links, 3)


class Factors:
    """The cost of states on some footage.

    Args:
        correlation: (frames - 1,) of each frame's error with the next; None for frames that
            stand alone.
        calibrate: whether a state ends in the model's uncertain constants.
    """

    def __init__(
        self,
        subject: Subject,
        footage: Footage,
        correlation: Array | None = None,
        calibrate: bool = False,
    ) -> None:
        self._subject, self._volume, frames = subject, Volume(subject, footage), len(footage.times)
        self._room = _new_room(subject, footage, self._volume, calibrate)
        self._observed = np.nan_to_num(footage.points.reshape(frames, -1, 2))
        self._precision = (footage.seen / footage.noise**2).reshape(frames, -1)
        kept = np.zeros(frames + 1)
        kept[1:-1] = 0.0 if correlation is None else correlation
        # What each frame is worth. Postures last as errors do, so it holds for the priors too.
        self._share = 1 / (1 + kept[:-1]) + 1 / (1 + kept[1:]) - 1
        self._steadiness = None
        if correlation is not None:
            weaker = np.minimum(self._precision[1:], self._precision[:-1])
            self._steadiness = (correlation / (1 - correlation**2))[:, None] * weaker
        parameters = subject.model.parameters
        self._rest = parameters.value[parameters.varying]
        self._stiffness = parameters.std[parameters.varying] ** -2.0

    def score(self, states: Array) -> Scored:
        """Evaluate (frames, states)."""
        states, images = np.ascontiguousarray(states), self._observed.shape[1]
        readings = np.empty((len(states), len(self._room.predicted), 3))
        postures = np.empty((len(states), len(self._room.links), 3))
        observe(self._room, states, readings, postures)
        residual, points = readings[:, :images, :2] - self._observed, readings[:, images:]
        offset, excess = self._offsets(states)
        cost = student(residual, self._precision) + 0.5 * offset**2 @ self._stiffness
        cost += 0.5 * np.sum(excess**2, axis=1) / TUNING.limit_softness**2
        for i, mixture in enumerate(self._subject.postures):
            cost += mixture.cost(postures[:, 4 * i : 4 * i + 4])
        if points.size:
            cost += self._volume.cost(points)
        cost *= self._share
        if self._steadiness is not None:
            cost[1:] += student(np.diff(residual, axis=0), self._steadiness)
        return Scored(states, cost, residual, points, postures)

    def linearise(self, scored: Scored) -> Normal:
        """The exact gradient, and the Hessian of iteratively reweighted least squares."""
        (frames, size), residual, points = scored.states.shape, scored.residual, scored.points
        own = self._share[:, None] * _reweighted(residual, self._precision)
        rays = self._volume.rays(points) if points.size else np.empty(points.shape)
        weights, linked = Weights(own[..., None] * residual, own, np.zeros(own.shape), rays), 0
        if self._steadiness is not None:
            change, linked = np.diff(residual, axis=0), frames - 1
            weight = _reweighted(change, self._steadiness)
            weights.coupled[1:] = -weight
            for side, sign in ((slice(1, None), 1), (slice(-1), -1)):
                weights.own[side] += weight
                weights.pull[side] += sign * weight[..., None] * change
        normal = Normal(
            *map(np.zeros, [(frames, size), (frames, size, size), (linked, size, size)])
        )
        links = np.zeros((frames, len(self._room.links), size, 3))
        slopes = Slopes(links, np.zeros((frames, points.shape[1], size)))
        accumulate(self._room, scored.states, weights, normal, slopes)
        self._add_limits(scored.states, normal)
        for i, mixture in enumerate(self._subject.postures):
            pair = slice(4 * i, 4 * i + 4)
            turning = links[:, pair].swapaxes(2, 3).reshape(frames, -1, size)
            self._add(turning, *mixture.derivatives(scored.postures[:, pair]), normal)
        if points.size:
            self._add(slopes.distances, *self._volume.derivatives(points), normal)
        return normal

    def _offsets(self, states: Array) -> tuple[Array, Array]:
        """From the rest pose, and beyond the limits."""
        pose = states[:, : len(self._rest)]
        excess = pose - np.clip(pose, *self._subject.limits.T)
        return state_differences(self._subject.tree, pose, self._rest), excess

    def _add_limits(self, states: Array, normal: Normal) -> None:
        tree, own, share = self._subject.tree, np.arange(len(self._rest)), self._share[:, None]
        (offset, excess), firmness = self._offsets(states), TUNING.limit_softness**-2
        pull = share * (self._stiffness * offset + firmness * excess)
        pull_on_turns(tree.column[tree.balls], offset, pull)
        normal.gradient[:, own] += pull
        normal.hessian[:, own, own] += share * (self._stiffness + firmness * (excess != 0))

    def _add(self, slopes: Array, gradient: Array, hessian: Array, normal: Normal) -> None:
        """A cost on quantities whose Jacobians are `slopes`, (frames, quantities, states)."""
        weighted = self._share[:, None, None] * slopes.swapaxes(1, 2)
        normal.gradient[:] += (weighted @ gradient[..., None])[..., 0]
        normal.hessian[:] += weighted @ hessian @ slopes


def student(residual: Array, precision: Array | float) -> Array:
    """The cost of (..., sensors, 2) residuals, summed over the sensors."""
    squares = precision * np.einsum("...a,...a->...", residual, residual)
    return (TUNING.tails + 2) / 2 * np.log1p(squares / TUNING.tails).sum(axis=-1)


def _reweighted(residual: Array, precision: Array) -> Array:
    """The precision of the Gaussian that pulls as hard as `student` does."""
    squares = precision * np.einsum("ksa,ksa->ks", residual, residual)
    return precision * (TUNING.tails + 2) / (TUNING.tails + squares)


def _new_room(subject: Subject, footage: Footage, volume: Volume, calibrate: bool) -> Room:
    markers = subject.model.sensors
    images = image_sensors(subject.model, footage.cameras)
    model = subject.model.replace(sensors=[*images, *(markers[i] for i in volume.joints)])
    tree = build_tree(model, model.parameters.constant if calibrate else ())
    sensors, ends = build_sensors(model, tree), {s.name: model.index[s.joint] for s in markers}
    links = [
        (model.index[limb.trunk], ends[limb.keypoints[i]], ends[limb.keypoints[i + 1]])
        for limb in subject.limbs
        for i in range(2)
    ]
    pose = rest_values(tree), new_frames(tree), np.zeros((len(sensors.kind), 4))
    jacobian = np.zeros((2, len(sensors.state), 3))
    return Room(tree, sensors, *pose, jacobian, np.array(links, dtype=np.int64).reshape(-1, 3))
