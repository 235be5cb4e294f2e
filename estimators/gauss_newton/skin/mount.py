"""Skin or a rigid mount?

On skin, what a rigid model leaves over follows the pose. A brief trial may not show that, so a
living body is on skin unless its residuals are no more than the cameras' white noise.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np
from scipy.special import fdtrc

from estimators.gauss_newton.calibration.keyframes import Keyframes, kept_samples
from estimators.gauss_newton.filtering.measurement_noise import MEDIAN_MISFIT
from estimators.gauss_newton.skin.linkage import Linkage, attitudes, linkage, swings
from estimators.gauss_newton.tuning import TUNING
from kinefit.arrays import Array
from kinefit.kinematics.animate import Animator, pose_rotations
from kinefit.model import Model
from kinefit.recording import Recording

_ORDER = 8  # of differences in time, which leave the white noise and none of the motion


def is_living(model: Model) -> bool:
    """Whether the model is known to be a body's. A learned one may be a machine's."""
    return model.name == "human" or model.opensim is not None


def deforms(model: Model, trials: Sequence[Keyframes]) -> bool:
    """Whether distances within segments follow the pose. That needs no calibrated constants."""
    body, (seen, poses) = linkage(model), _samples(model, trials)

    def distances() -> Iterator[tuple[int, Array]]:
        for segment in np.unique(body.sides):
            own = np.flatnonzero(body.owner == segment)[: TUNING.compared_markers]
            for a, b in combinations(own, 2):
                yield a, np.linalg.norm(seen[:, a] - seen[:, b], axis=1, keepdims=True) / 2**0.5

    return _follow_pose(model, body, poses, distances())


def is_rigid(model: Model, trials: Sequence[Keyframes], recordings: Sequence[Recording]) -> bool:
    """Whether a calibrated model's residuals show a rigid mount.

    They follow the pose when even a rigid plate is strapped to flesh. Those of a learned skeleton
    must also be white, unless they are too small for skin's.
    """
    body, (seen, poses) = linkage(model), _samples(model, trials)
    segments, predicted, _ = Animator(model).evaluate(poses, [b.frame for b in model.bodies])
    if is_living(model) or model.learned:
        small = 0.0 if is_living(model) else TUNING.least_slide * body.reach.max(initial=0.0)
        if _variance(seen - predicted) > max(2 * _white_variance(recordings), small**2):
            return False
    residuals = (
        (m, pose_rotations(segments[:, own]).apply(seen[:, m] - predicted[:, m], inverse=True))
        for m, own in enumerate(body.owner)
        if own in body.sides
    )
    return not _follow_pose(model, body, poses, residuals)


def _white_variance(recordings: Sequence[Recording]) -> float:
    """Of the markers' samples, on one axis."""
    scale, differences = math.comb(2 * _ORDER, _ORDER), [np.empty((0, 3))]
    for recording in recordings:
        starts = np.arange(
            0, recording.frames - _ORDER, 1 + recording.frames // TUNING.coarse_frames
        )
        windows = recording.positions[starts + np.arange(_ORDER + 1)[:, None]]
        differences.append(np.diff(windows, _ORDER, axis=0).reshape(-1, 3))
    return _variance(np.concatenate(differences)) / scale


def _variance(vectors: Array) -> float:
    """On one axis, from the median length of those that are known; 0 if none is."""
    squares = (vectors**2).sum(axis=-1)
    squares = squares[np.isfinite(squares)]
    return float(np.median(squares)) / MEDIAN_MISFIT if len(squares) else 0.0


def _samples(model: Model, trials: Sequence[Keyframes]) -> tuple[Array, Array]:
    """The markers' samples that were kept, under their right labels, and the poses."""
    every = Keyframes(*map(np.concatenate, zip(*trials, strict=True)))
    return kept_samples(every)[:, [s.kind == "position" for s in model.sensors]], every.poses


def _follow_pose(
    model: Model, body: Linkage, poses: Array, series: Iterator[tuple[int, Array]]
) -> bool:
    """Whether the typical marker's series is explained, beyond chance, by the joints beside it."""
    turned, beside, reach = (
        swings(body.sides, attitudes(Animator(model), poses)),
        body.beside,
        body.marker_reach,
    )
    found = []
    for marker, values in series:
        known = np.isfinite(values[:, 0])
        if known.sum() < 2 * TUNING.pose_regressors + 2:
            continue
        angles, values = turned[known][:, beside[marker]].reshape(known.sum(), -1), values[known]
        basis = np.linalg.svd(angles - angles.mean(axis=0), full_matrices=False)[0]
        basis, values = basis[:, : TUNING.pose_regressors], values - values.mean(axis=0)
        explained, count = ((basis.T @ values) ** 2).sum(), basis.shape[1]
        chance = ((values**2).sum() - explained) * count / (len(values) - count - 1)
        size = (explained - chance) / values.size / reach[marker] ** 2
        freedom = np.array([count, len(values) - count - 1]) * values.shape[1]
        luck = fdtrc(*freedom, explained / max(chance, 1e-300))
        found.append(size > TUNING.least_slide**2 and luck < TUNING.by_chance)
    return bool(found) and bool(np.mean(found) >= 0.5)
