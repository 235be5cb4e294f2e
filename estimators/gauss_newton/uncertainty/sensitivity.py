"""How a frame's angles and joint centres answer to wrong constants, to skin and to noise.

The best pose moves by H^-1 J' V^-1 d when the samples move by d, where J is their Jacobian, V their
noise and H = J' V^-1 J. A joint's limit is no measurement, so it has no part in H.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from estimators.gauss_newton.filtering.marginals import at_centres
from estimators.gauss_newton.filtering.measurement_noise import sensor_noise
from estimators.gauss_newton.skin.displacement import Displacement
from kinefit.arrays import Array
from kinefit.model import Model
from kinefit.parallel import spread
from kinefit.parts import unit_axis
from kinefit.solving.readings import Readings

_CHUNK = 8  # frames whose dense Jacobians stay in the processor's cache


class Frames(NamedTuple):
    """Those in which errors are wanted."""

    poses: Array  # (frames, coordinates) states
    angles: Array  # (frames, coordinates) as they are reported
    used: Array  # (frames, sensors) bool


class Responses(NamedTuple):
    """Errors of the series, which are the coordinates and then each centre's x, y and z."""

    noise: Array  # (frames, series) standard errors from one frame's noise
    constants: Array  # (frames, series, factors) loadings of the constants' error
    modes: Array  # (frames, series, clusters x 6) the answer to a unit of each mode of the skin


def responses(
    model: Model, covariance: Array | None, skin: Displacement | None, frames: Frames
) -> Responses:
    """Those of one calibrated model. Single precision serves for all but H."""
    parameters, (count, n) = model.parameters, frames.poses.shape
    constant = parameters.constant[: 0 if covariance is None else None]
    probes = [replace(probe, name=f"centre of {probe.name}") for probe in at_centres(model)]
    readings = Readings(model.replace(sensors=[*model.sensors, *probes]), constant)
    states = np.hstack([frames.poses, np.tile(parameters.value[constant], (count, 1))])
    root = np.zeros((0, 0)) if covariance is None else square_root(covariance)
    root, by_angle = root.astype(np.float32), _state_slopes(model, frames.angles)
    noise, rows = np.repeat(sensor_noise(model), 3), 3 * len(model.sensors)
    measured = (np.arange(3) < readings.sensors.rows[: len(model.sensors), None]).ravel()
    weights = np.repeat(frames.used, 3, axis=1) * (measured / noise**2)
    prior = np.diag(parameters.std[parameters.varying] ** -2.0)
    markers = np.repeat([sensor.kind == "position" for sensor in model.sensors], 3)
    rotations = skin.swings(frames.poses)[1] if skin else np.empty(count)
    shape, modes = (count, n + 3 * len(probes)), 6 * len(skin.clusters) if skin else 0
    shapes = shape, (*shape, len(root)), (*shape, modes)
    found = Responses(*(np.empty(own, dtype=np.float32) for own in shapes))

    def respond(start: int) -> None:
        own = slice(start, start + _CHUNK)
        slopes = readings.jacobian(states[own])
        slopes = slopes.reshape(len(slopes), -1, slopes.shape[3])
        of_pose, of_constants = slopes[..., :n] @ by_angle[own], slopes[..., n:].astype(np.float32)
        weighted = (of_pose[:, :rows] * weights[own, :, None]).swapaxes(1, 2)
        gain = np.empty((len(slopes), shape[1], rows), dtype=np.float32)
        gain[:, :n] = np.linalg.inv(weighted @ of_pose[:, :rows] + prior) @ weighted
        np.matmul(of_pose[:, rows:].astype(np.float32), gain[:, :n], out=gain[:, n:])
        found.noise[own] = np.sqrt(gain**2 @ (noise**2).astype(np.float32))
        moved = gain @ of_constants[:, :rows]
        moved[:, n:] -= of_constants[:, rows:]
        np.matmul(moved, root, out=found.constants[own])
        if skin:
            of_markers = gain if markers.all() else gain.compress(markers, axis=2)
            np.matmul(of_markers, skin.moves(rotations[own]), out=found.modes[own])

    list(spread(respond, range(0, count, _CHUNK)))
    return found


def _state_slopes(model: Model, angles: Array) -> Array:
    """(frames, states, coordinates) the slopes of the states on the reported angles."""
    slopes, turns = np.tile(np.eye(angles.shape[1]), (len(angles), 1, 1)), ball_turns(model, angles)
    for joint in (joint for joint in model.joints if joint.is_ball):
        own = slice(first := model.coordinates.index(joint.coordinates[0]), first + 3)
        slopes[:, own, own] = turns[:, own].swapaxes(1, 2)
    return slopes


def ball_turns(model: Model, angles: Array) -> Array:
    """(frames, coordinates, 3) how a ball turns, in its frame, with each of its Cardan angles."""
    balls = [joint for joint in model.joints if joint.is_ball]
    starts = np.array([model.coordinates.index(j.coordinates[0]) for j in balls], dtype=int)
    axes = [unit_axis(word, "sequence") for joint in balls for word in joint.sequence.split()]
    first, second, third = np.reshape(axes, (-1, 3, 3)).swapaxes(0, 1)
    b, c = angles[:, starts + 1, None], angles[:, starts + 2, None]
    hand = (np.cross(first, second) * third).sum(axis=1, keepdims=True)
    # Each axis, turned back by the angles that come after it.
    across = np.cos(c) * first - hand * np.sin(c) * second
    turns = np.zeros((*angles.shape, 3))
    turns[:, starts] = np.cos(b) * across + hand * np.sin(b) * third
    turns[:, starts + 1] = np.cos(c) * second + hand * np.sin(c) * first
    turns[:, starts + 2] = third
    return turns


def square_root(covariance: Array) -> Array:
    """Cholesky's, of the correlation, scaled back. It is unique, so all trials share it."""
    std = np.sqrt(covariance.diagonal()).clip(min=1e-150)
    correlation = covariance / np.outer(std, std)
    try:
        root = np.linalg.cholesky(correlation + 1e-9 * np.eye(len(std)))
    except np.linalg.LinAlgError:  # rounding has left it short of positive; this root is unique too
        sizes, axes = np.linalg.eigh(correlation)
        root = axes * np.sqrt(sizes.clip(min=0.0)) @ axes.T
    return np.asarray(std[:, None] * root)
