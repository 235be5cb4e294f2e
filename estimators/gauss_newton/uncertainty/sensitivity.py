"""How a frame's angles and joint centres answer to wrong constants, to skin and to noise.

The best pose moves by H^-1 J' V^-1 d when the samples move by d, where J is their Jacobian, V their
noise and H = J' V^-1 J. A joint's limit is no measurement, so it has no part in H.
"""

from typing import NamedTuple

import numpy as np

from estimators.gauss_newton.filtering.marginals import centre_probes
from estimators.gauss_newton.filtering.measurement_noise import sensor_noise
from estimators.gauss_newton.skin.displacement import Displacement
from kinefit.arrays import Array
from kinefit.kinematics.cardan import Cardan
from kinefit.kinematics.linearise import Linearisation
from kinefit.kinematics.steps import state_differences
from kinefit.kinematics.tree import build_tree
from kinefit.model import Model

_STEP = 1e-6  # rad, of a finite difference


class Responses(NamedTuple):
    """Errors of the series, which are the coordinates and then each centre's x, y and z."""

    noise: Array  # (frames, series) standard errors from one frame's noise
    wobble: Array  # (frames, series) the same from skin's motion that does not follow the pose
    constants: Array  # (frames, series, factors) loadings of the constants' error
    slide: Array  # (frames, series, factors) loadings of skin's motion that follows the pose


class Sensitivity:
    """Finds the responses of one calibrated model."""

    def __init__(self, model: Model, covariance: Array | None, skin: Displacement | None) -> None:
        parameters = model.parameters
        constant = parameters.constant[: 0 if covariance is None else None]
        self._model, self._tree, self._skin = model, build_tree(model), skin
        self._sensors = Linearisation(model, constant)
        probes = centre_probes(model)
        self._of_joints = constant < len(probes.parameters.names)
        self._centres = Linearisation(probes, constant[self._of_joints])
        self._root = np.zeros((0, 0)) if covariance is None else _square_root(covariance)
        rows = self._sensors.sensors.rows
        self._row_sensor = np.repeat(np.arange(len(rows)), rows)
        self._is_marker = np.array([sensor.kind == "position" for sensor in model.sensors])

    def __call__(self, poses: Array, angles: Array, used: Array) -> Responses:
        """From (frames, coordinates) states and reported angles, and the sensors that were used."""
        model, n = self._model, poses.shape[1]
        values = np.tile(model.parameters.value, (len(poses), 1))
        values[:, model.parameters.varying] = poses
        predicted, _, sensors = map(np.array, zip(*map(self._sensors, values), strict=True))
        shared = values[:, : model.parameters.first[len(model.joints)]]
        centres = -np.array([self._centres(own)[2] for own in shared])
        by_angle = self._state_slopes(angles)
        jacobian = -sensors[..., :n] @ by_angle
        weights = (used / sensor_noise(model) ** 2)[:, self._row_sensor]
        weighted = jacobian.swapaxes(1, 2) * weights[:, None]
        prior = np.diag(model.parameters.std[model.parameters.varying] ** -2.0)
        gain = np.linalg.inv(weighted @ jacobian + prior) @ weighted
        gain = np.concatenate([gain, centres[..., :n] @ by_angle @ gain], axis=1)
        noise = np.sqrt(gain**2 @ sensor_noise(model)[self._row_sensor] ** 2)
        constants = gain @ sensors[..., n:]
        constants[:, n:, self._of_joints] += centres[..., n:]
        wobble = slide = np.zeros((*noise.shape, 0))
        if self._skin:
            of_markers = gain[..., self._is_marker[self._row_sensor]]
            wobble, slide = self._skin.effects(poses, predicted[:, self._is_marker, :3], of_markers)
        constants = constants.astype(np.float32) @ self._root.astype(np.float32)
        return Responses(noise, np.linalg.norm(wobble, axis=2), constants, slide)

    def _state_slopes(self, angles: Array) -> Array:
        """(frames, states, coordinates) how a ball turns, in its frame, with each Cardan angle."""
        model, (frames, n) = self._model, angles.shape
        slopes, cardan = np.tile(np.eye(n), (frames, 1, 1)), Cardan(model)
        balls = [model.coordinates.index(j.coordinates[0]) for j in model.joints if j.is_ball]
        starts, moved = np.array(balls, dtype=int), np.tile(angles, (4, 1, 1))
        for axis in range(3):
            moved[axis][:, starts + axis] += _STEP
        *turned, here = cardan.states(moved.reshape(-1, n)).reshape(4, frames, n)
        for axis in range(3):
            turn = state_differences(self._tree, turned[axis], here)
            for row in range(3):
                slopes[:, starts + row, starts + axis] = turn[:, starts + row] / _STEP
        return slopes


def _square_root(covariance: Array) -> Array:
    """The symmetric root of the correlation, scaled back. It is unique, so all trials share it."""
    std = np.sqrt(covariance.diagonal()).clip(min=1e-150)
    sizes, axes = np.linalg.eigh(covariance / np.outer(std, std))
    return np.asarray(std[:, None] * (axes * np.sqrt(sizes.clip(min=0.0)) @ axes.T))
