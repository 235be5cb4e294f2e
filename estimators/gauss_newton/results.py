"""From a track to an `Estimate`."""

from typing import Any

import numpy as np

from estimators.gauss_newton.calibration.keyframes import choose_keyframes
from estimators.gauss_newton.calibration.passes import Calibration, frames_stand_alone
from estimators.gauss_newton.filtering.bundles import REJECTED
from estimators.gauss_newton.filtering.measurement_noise import sensor_noise
from estimators.gauss_newton.filtering.observations import Observations
from estimators.gauss_newton.filtering.tracking import Track
from estimators.gauss_newton.skin.mount import is_living, is_rigid
from estimators.gauss_newton.skin.prior import SkinPrior
from estimators.gauss_newton.tuning import TUNING
from estimators.gauss_newton.uncertainty.propagation import (
    add_lasting_errors,
    bones_with_errors,
    persistence,
)
from kinefit.arrays import Array, runs
from kinefit.estimate import Estimate
from kinefit.kinematics.animate import Animator
from kinefit.model import Model
from kinefit.uncertainty import GROUPS, ErrorSource

METHOD = "gauss_newton"


def describe(animator: Animator, trial: Observations, tracked: Track, order: int) -> Estimate:
    """What one pass shows. Constants that were states follow their history frame by frame.

    The track's variances of points become the estimate's errors, in place, to spare memory.
    """
    model, labels = animator.model, trial.labels
    count = len(model.coordinates)
    motion, history = np.split(tracked.states, [order * count], axis=1)
    estimate = animator(trial.times, motion, METHOD, history if history.size else None)
    std = _root(animator.cardan.variances(np.stack([*estimate.angles.values()], 1), tracked.band))
    centres = _root(tracked.centres)
    history_std = np.sqrt(tracked.band[:, order * count :, 0])
    names = list(estimate.constants) if history.size else []
    rejected: dict[str, Array] = {}
    for s in np.flatnonzero((tracked.source == REJECTED).any(axis=0)):
        rejected[labels[s]] = rejected.get(labels[s], False) | (tracked.source[:, s] == REJECTED)
    diagnostics = {
        "swapped": _swaps(tracked.source, labels),
        "restarts": [k for k in np.flatnonzero(tracked.restarted).tolist() if trial.seen[:k].any()],
        "mahalanobis": np.sqrt(np.maximum(tracked.scores[:, 0], 0.0)),
        "log_likelihood": tracked.scores[:, 1],
    }
    return estimate.replace(
        angles_std=dict(zip(estimate.angles, std.T, strict=True)),
        joints_std=dict(zip(estimate.joints, centres.swapaxes(0, 1), strict=True)),
        history=dict(zip(names, history.T, strict=True)),
        history_std=dict(zip(names, history_std.T, strict=True)),
        predicted_std=_marker_errors(animator.model, trial, tracked),
        rejected=rejected,
        diagnostics=diagnostics,
    )


def _marker_errors(model: Model, trial: Observations, tracked: Track) -> dict[str, Array]:
    """How far a measurement may be from the prediction: by the pose, and by the marker's noise."""
    markers = [s for s, sensor in enumerate(model.sensors) if sensor.kind == "position"]
    markers, shown = markers[: tracked.markers.shape[1]], trial.shown
    own = sensor_noise(model)[markers] ** 2
    for m, s in enumerate(markers):
        mount = model.joint(model.sensors[s].joint)
        if mount.role == "constant" and mount.kind == "T" and not shown[s]:
            own[m] += np.mean(model.parameters.std[model.span(mount.name)] ** 2)  # unproven place
    errors = _root(tracked.markers, np.repeat(own[:, None], 3, axis=1))
    return {trial.labels[s]: errors[:, m] for m, s in enumerate(markers)}


def _root(variances: Array, more: Array | None = None) -> Array:
    """Standard errors, in place."""
    np.maximum(variances, 0.0, out=variances)
    if more is not None:
        variances += more
    return np.sqrt(variances, out=variances)


def _swaps(source: Array, labels: list[str]) -> list[dict[str, Any]]:
    """Runs of frames in which two markers bore each other's labels, even if one was rejected."""
    frames, sensors = np.nonzero((source >= 0) & (source != np.arange(len(labels))))
    if not len(frames):
        return []
    pairs = np.sort([sensors, source[frames, sensors]], axis=0)
    return [
        {"labels": [labels[a], labels[b]], "first": run.start, "last": run.stop - 1}
        for a, b in np.unique(pairs, axis=1).T
        for run in runs((source[:, a] == b) | (source[:, b] == a))
    ]


def add_constants(estimate: Estimate, calibration: Calibration) -> Estimate:
    """Give the estimate the calibrated model, with the errors of its constants and bones."""
    model, covariance = calibration.model, calibration.errors
    if covariance is None and not model.calibrated:
        return estimate
    std = model.parameters.std[model.parameters.constant].tolist()
    estimate = estimate.replace(constants_std=dict(zip(estimate.constants, std, strict=True)))
    if covariance is None:  # the model has its constants' errors, but not how they go together
        return estimate
    values = model.parameters.value[model.parameters.constant].tolist()
    bones = estimate.bones if model is estimate.model else Animator(model).bones
    return estimate.replace(
        model=model,
        constants=dict(zip(estimate.constants, values, strict=True)),
        bones=bones_with_errors(model, bones, covariance),
    )


def with_lasting_errors(
    estimate: Estimate,
    calibration: Calibration,
    trial: Observations,
    tracked: Track,
    prior: SkinPrior,
) -> Estimate:
    """Add the errors from uncertain constants, lasting residuals and skin, and name the mount.

    The standard errors are widened in place, to spare memory.
    """
    model, covariance = calibration.model, calibration.errors
    share = persistence(trial.recording, estimate.predicted or trial.recording)
    mount, lasting = model.mount, share >= TUNING.negligible_persistence
    alone = frames_stand_alone(model, [trial])
    if mount is None and model.markers and ((lasting and alone) or is_living(model)):
        few = [choose_keyframes(model, trial, tracked, TUNING.skin_keyframes)]
        mount = "rigid" if alone and is_rigid(model, few, [trial.recording]) else "skin"
    sources = []
    if mount == "skin" or (alone and (covariance is not None or lasting)):
        skin = prior if mount == "skin" and model.markers else None
        sources = add_lasting_errors(estimate, tracked.source >= 0, covariance, skin, share)
    elif alone:  # a source of no size, which says that the whole error is new in each frame
        angles, joints = (dict.fromkeys(getattr(estimate, group), 0.0) for group in GROUPS)
        sources = [ErrorSource("constants", "zero", angles=angles, joints=joints)]
    diagnostics = {**estimate.diagnostics, "mount": mount or "rigid"}
    return estimate.replace(errors=tuple(sources), diagnostics=diagnostics)
