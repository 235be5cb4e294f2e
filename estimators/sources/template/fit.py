"""Poses and proportions of a template that best explain a few frames.

Bony landmarks have narrow priors and wands wide ones, so the landmarks set the segments' frames
and the other markers are placed in them. The model has markers only, and its free root comes first.
"""

from collections.abc import Sequence

import numpy as np
from scipy.spatial.transform import Rotation

from estimators.horn import align
from estimators.sources.template.proportions import placement, rest_places
from estimators.sources.template.tuning import TUNING
from kinefit.arrays import Array
from kinefit.model import Model
from kinefit.solving.factors import Factor, Factors, limit_factor
from kinefit.solving.least_squares import LeastSquares
from kinefit.solving.losses import cauchy
from kinefit.solving.readings import Readings


def find_poses(model: Model, points: Array) -> Array:
    """(frames, coordinates), from the rest pose with its root on the markers nearest to that."""
    poses = np.tile(model.parameters.value[model.parameters.varying], (len(points), 1))
    chains = [model.chain(sensor.joint) for sensor in model.sensors]
    depth = np.array([sum(j.size for j in chain if j.role == "varying") for chain in chains])
    moved = align(rest_places(model), points, 0.3 ** (depth - depth.min()))
    poses[moved.determined, :3] = moved.translation[moved.determined]
    poses[moved.determined, 3:6] = Rotation.from_matrix(moved.matrix[moved.determined]).as_rotvec()
    return _problem(model, points, (), 1.0).solve_frames(poses, iterations=25, damping=10.0)[0]


def fit_constants(model: Model, points: Array, poses: Array, prior: Array) -> tuple[Model, Array]:
    """The model with its constants' posterior, and its poses. `prior` is their covariance."""
    value, constant = model.parameters.value.copy(), model.parameters.constant
    share = min(1.0, TUNING.effective_frames / len(points))
    mean, information = value[constant], np.linalg.inv(prior) / share
    for doubt in (0.5, 0.0):  # a marker that starts far from its place is not yet an outlier
        problem = _problem(model, points, constant, doubt)
        found = problem.solve_shared(poses, value[constant], mean, information, iterations=6)
        poses, value[constant] = found.poses, found.constants
    return model.with_parameters(value).with_covariance(found.covariance / share), poses


def _problem(
    model: Model, points: Array, constants: Sequence[int] | Array, doubt: float
) -> LeastSquares:
    """Samples, the pose's prior and its limits. `doubt` of a marker's prior adds to its noise."""
    readings, varying = Readings(model, constants, additive=True), model.parameters.varying
    noise = np.hypot(np.array([own.noise for own in model.sensors]), doubt * placement(model))
    rest, precision = model.parameters.value[varying], model.parameters.std[varying] ** -2.0
    if len(constants):  # a posture that is held counts once, or it would bend the constants
        precision /= min(len(points), TUNING.effective_frames)
    precision[:6] *= 1e-6  # a laboratory's origin may be anywhere
    joints = [j for j in model.joints if j.role == "varying" for _ in range(j.size)]
    low, high = np.array([joint.limits or (-np.inf, np.inf) for joint in joints]).T

    def factors(states: Array) -> Factors:
        poses = states[:, : len(varying)]
        return [
            readings.factor(states, points, noise, cauchy(4.0)),
            Factor((poses - rest)[..., None], None, precision),
            limit_factor(poses, low, high),
        ]

    return LeastSquares(factors)
