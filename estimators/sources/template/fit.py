"""Poses and proportions of a template that best explain a few frames.

Bony landmarks have narrow priors and wands wide ones, so the landmarks set the segments' frames
and the other markers are placed in them.
"""

import numpy as np
from scipy.spatial.transform import Rotation

from estimators.horn import align
from kinefit.arrays import Array
from kinefit.kinematics.animate import frame_poses, rest_motion
from kinefit.kinematics.linearise import Linearisation
from kinefit.model import Model
from kinefit.solving.levenberg_marquardt import Problem, Schedule, minimise

_LIMIT_STD = 0.02  # radians past a limit that cost as much as one standard deviation
_OUTLIER = 4.0  # standard deviations at which a sample's weight halves
_RESTARTS = 3
_ROOT = slice(6)  # a template has one free root, whose coordinates come first


class TemplateFit:
    """Damped Gauss-Newton over `points`, (frames, markers, 3), for a model of markers only."""

    def __init__(self, model: Model, points: Array) -> None:
        self.model, self.points = model, points
        parameters = model.parameters
        self.value, self.covariance = parameters.value.copy(), model.covariance
        self.count = len(parameters.varying)
        self.rest = parameters.value[parameters.varying]
        self.stiffness = parameters.std[parameters.varying] ** -2.0
        joints = [j for j in model.joints if j.role == "varying" for _ in range(j.size)]
        self.low, self.high = np.array([j.limits or (-np.inf, np.inf) for j in joints]).T
        self.stiffness[_ROOT] *= 1e-6  # a laboratory's origin may be anywhere
        self.noise = np.array([sensor.noise for sensor in model.sensors])
        self.evaluate = Linearisation(model, parameters.constant, additive=True)

    def find_poses(self) -> Array:
        """(frames, coordinates), with each marker trusted as far as its placement is."""
        spread = np.hypot(self.noise, placement(self.model))
        starts = np.array([self._rigid_start(points) for points in self.points])
        poses, costs = self._descend(starts, self.points, spread)
        for donor in np.argsort(costs)[: 2 * _RESTARTS : 2]:  # other frames' angles, as new starts
            poor = np.flatnonzero(costs > np.median(costs))
            starts = np.tile(poses[donor], (len(poor), 1))
            starts[:, _ROOT] = poses[poor, _ROOT]
            again, new_costs = self._descend(starts, self.points[poor], spread)
            better = new_costs < costs[poor]
            poses[poor[better]], costs[poor[better]] = again[better], new_costs[better]
        return poses

    def find_constants(self, poses: Array, covariance: Array, weight: float) -> Array:
        """Move `value` and `covariance` to the constants' posterior, and return its poses.

        `covariance` is the constants' prior, and each frame counts as `weight` of a sample.
        """
        constant, n = self.model.parameters.constant, self.count
        precision, mean = np.linalg.inv(covariance) / weight, self.value[constant].copy()
        for trust in (1.0, 1.0, 0.5, 0.5, 0.25, 0.25, 0.1, 0.1, 0.0, 0.0, 0.0, 0.0):
            spread = np.hypot(self.noise, trust * placement(self.model))
            hessian, gradient, _ = self._normal(poses, self.points, spread, len(constant))
            coupling = np.linalg.solve(hessian[:, :n, :n], hessian[:, :n, n:])
            reduced = (hessian[:, n:, n:] - hessian[:, n:, :n] @ coupling).sum(axis=0)
            slope = gradient[:, n:].sum(axis=0) - np.einsum("fpc,fp->c", coupling, gradient[:, :n])
            slope += precision @ (self.value[constant] - mean)
            step = -np.linalg.solve(reduced + precision, slope)
            self.value[constant] += step
            poses = self._descend(poses - coupling @ step, self.points, spread, iterations=3)[0]
        self.covariance = np.linalg.inv(reduced + precision) / weight
        return poses

    def _rigid_start(self, points: Array) -> Array:
        """The rest pose, with the root moved onto the markers nearest to it in the tree."""
        model, pose = self.model, self.rest.copy()
        seen = np.isfinite(points[:, 0])
        rest = frame_poses(model, rest_motion(model), [s.joint for s in model.sensors])[0, seen, :3]
        depth = np.array([_freedom(model, sensor.joint) for sensor in model.sensors])[seen]
        moved = align(rest, points[seen], 0.3 ** (depth - depth.min()))
        if moved.determined:
            pose[_ROOT] = [*moved.translation, *Rotation.from_matrix(moved.matrix).as_rotvec()]
        return pose

    def _descend(
        self, poses: Array, points: Array, spread: Array, iterations: int = 25
    ) -> tuple[Array, Array]:
        """Each frame's best pose, and its cost."""
        found = [
            self._pose(*frame, spread, iterations) for frame in zip(poses, points, strict=True)
        ]
        return np.reshape([at[0] for at in found], poses.shape), np.array([at[3] for at in found])

    def _pose(
        self, start: Array, points: Array, spread: Array, iterations: int
    ) -> tuple[Array, ...]:
        def at(pose: Array) -> tuple[Array, ...]:
            return pose, *(part[0] for part in self._normal(pose[None], points[None], spread))

        def step(here: tuple[Array, ...], damping: float) -> tuple[Array, float]:
            found = -np.linalg.solve(here[1] + damping * np.eye(self.count), here[2])
            return found, -found @ here[2]

        problem = Problem[tuple[Array, ...]](
            lambda here: float(here[3]),
            step,
            lambda here, by: at(here[0] + by),
            lambda *_: (1e-4, 0.01),
        )
        return minimise(problem, at(start), 10.0, Schedule(easing=1 / 0.3), iterations)[0]

    def _normal(
        self, poses: Array, points: Array, spread: Array, constants: int = 0
    ) -> tuple[Array, Array, Array]:
        """Each frame's Hessian, gradient and cost, under a Cauchy loss and the pose's prior."""
        size, values = self.count + constants, self.value.copy()
        errors, jacobians = np.empty(points.shape), np.empty((*points.shape, size))
        for k, pose in enumerate(poses):
            values[self.model.parameters.varying] = pose
            predicted, _, jacobian = self.evaluate(values)
            errors[k] = (points[k] - predicted[:, :3]) / spread[:, None]
            jacobians[k] = jacobian[:, :size].reshape(-1, 3, size)
        seen, errors = np.isfinite(errors[..., :1]), np.nan_to_num(errors)
        squares = (errors**2).sum(axis=2, keepdims=True) / _OUTLIER**2
        root = seen / np.sqrt(1 + squares)
        rows = (len(poses), 3 * len(spread))
        whitened = (jacobians * (root / spread[:, None])[..., None]).reshape(*rows, size)
        hessian = whitened.transpose(0, 2, 1) @ whitened
        gradient = np.einsum("frs,fr->fs", whitened, (root * errors).reshape(rows))
        stray = poses - self.rest
        excess = (poses - np.clip(poses, self.low, self.high)) / _LIMIT_STD
        own = np.arange(self.count)
        hessian[:, own, own] += self.stiffness + (excess != 0) / _LIMIT_STD**2
        gradient[:, own] += self.stiffness * stray + excess / _LIMIT_STD
        cost = _OUTLIER**2 * np.log1p(squares).sum(axis=(1, 2))
        return hessian, gradient, cost + (self.stiffness * stray**2 + excess**2).sum(axis=1)


def placement(model: Model) -> Array:
    """(markers,) how uncertain each marker's place on its segment is."""
    std, frames = model.parameters.std, [model.joint(sensor.joint) for sensor in model.sensors]
    return np.array([std[model.span(j.name)].mean() * (j.role == "constant") for j in frames])


def _freedom(model: Model, frame: str) -> int:
    return sum(joint.size for joint in model.chain(frame) if joint.role == "varying")
