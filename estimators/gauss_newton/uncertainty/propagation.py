"""The errors that a filter with fixed constants and white noise leaves out."""

from copy import deepcopy
from itertools import chain

import numpy as np

from estimators.gauss_newton.calibration.keyframes import Arrow, Assembler, Keyframes, shares
from estimators.gauss_newton.filtering.marginals import Marginaliser, Marginals, centre_probes
from estimators.gauss_newton.skin.displacement import Displacement
from estimators.gauss_newton.tuning import TUNING
from kinefit.arrays import Array
from kinefit.estimate import Bone
from kinefit.kinematics.cardan import Cardan
from kinefit.kinematics.linearise import Linearisation
from kinefit.model import Model
from kinefit.parallel import spread
from kinefit.recording import Recording


def persistence(observed: Recording, predicted: Recording) -> float:
    """The share of the markers' residual that outlasts a frame, which averaging cannot remove."""
    labels = [label for label in predicted.labels if label in observed.labels]
    lag = max(1, round(TUNING.persistence_lag * observed.rate)) if observed.frames > 1 else 1
    if not labels or observed.frames < 10 * lag:
        return 0.0
    frames = np.arange(0, observed.frames - lag, 1 + observed.frames // TUNING.persistence_pairs)
    ours, theirs = ([own.labels.index(label) for label in labels] for own in (observed, predicted))
    now, later = (
        observed.positions[rows].take(ours, 1) - predicted.positions[rows].take(theirs, 1)
        for rows in (frames, frames + lag)
    )
    both, apart = (now + later) ** 2 @ np.ones(3), (now - later) ** 2 @ np.ones(3)
    if not (both > 0).any():
        return 0.0
    both, apart = np.nanmedian(both), np.nanmedian(apart)  # medians, so that outliers do not count
    return float(max(0.0, (both - apart) / (both + apart)))


def slow_variances(
    model: Model, covariance: Array | None, keyframes: Keyframes, skin: Displacement | None
) -> tuple[Array, Array]:
    """Per keyframe, the variances of the coordinates and then of the joint centres.

    First, what the sensors' noise causes when it is not averaged over frames. Second, what the
    constants' uncertainty causes: a change dc of theirs moves the best pose by -H^-1 C dc.
    So does a displacement d of the skin, by H^-1 J' V^-1 d.
    A learned joint's zero is only the middle of its motion, so on skin, where it would swamp the
    rest, the constant part of an angle's error is left out.
    """
    constant = model.parameters.constant[: 0 if covariance is None else None]
    assemble, cardan = Assembler(model, constant), Cardan(model)
    values, n = model.parameters.value[constant], assemble.count
    of_pose = Marginaliser(model, assemble.poser.tree)
    of_whole = Marginaliser(model, assemble.whole.tree) if len(values) else of_pose

    def reported(poses: Array, variances: Marginals) -> Array:
        coordinates = cardan.variances(deepcopy(cardan).angles(poses), variances.band)
        return np.hstack([coordinates, variances.centres.reshape(len(poses), -1)])

    def invert(arrow: Arrow) -> Array:
        return np.linalg.inv(arrow.pose_hessian + np.diag(assemble.pose_prior))

    offset = np.zeros((n, len(values)))
    if skin and model.learned and covariance is not None:
        count = len(keyframes.times)
        few = keyframes.select(np.arange(0, count, 1 + count // TUNING.skin_keyframes))  # a copy
        responses = [-invert(arrow) @ arrow.coupling for _, arrow in assemble(few, values)]
        offset = np.median(np.concatenate(responses), axis=0) * ~model.places_root[:, None]

    def propagate(chunk: Keyframes, arrow: Arrow) -> tuple[Array, Array]:
        poses, inverse = chunk.poses, invert(arrow)
        noise = inverse - (inverse * assemble.pose_prior) @ inverse
        unaveraged = reported(poses, of_pose(poses, noise))
        pulls = skin(chunk) if skin else 0 * inverse
        shifted = inverse @ pulls @ inverse
        if covariance is None:
            return unaveraged, reported(poses, of_pose(poses, shifted))
        response = -inverse @ arrow.coupling
        cross = response @ covariance
        joint = np.zeros((len(poses), n + len(values), n + len(values)))
        joint[:, :n, :n] = cross @ response.transpose(0, 2, 1) + shifted
        joint[:, n:, :n], joint[:, n:, n:] = cross.transpose(0, 2, 1), covariance
        states = np.hstack([poses, np.tile(values, (len(poses), 1))])
        inherited = reported(poses, of_whole(states, joint))
        if offset.any():
            angles = (response - offset) @ covariance @ (response - offset).transpose(0, 2, 1)
            inherited[:, :n] = reported(poses, of_pose(poses, angles + shifted))[:, :n]
        return unaveraged, inherited

    def of_share(own: Keyframes) -> list[tuple[Array, Array]]:
        return [propagate(chunk, arrow) for chunk, arrow in assemble(own, values)]

    parts = spread(of_share, shares(keyframes))
    unaveraged, inherited = zip(*chain.from_iterable(parts), strict=True)
    return np.concatenate(unaveraged), np.concatenate(inherited)


def bones_with_errors(model: Model, bones: tuple[Bone, ...], covariance: Array) -> tuple[Bone, ...]:
    """The bones, with standard errors from the covariance of the model's uncertain constants."""
    if not bones:
        return bones
    probes = centre_probes(model)
    constant = model.parameters.constant
    of_joints = constant < len(probes.parameters.names)
    centres, _, jacobian = Linearisation(probes, constant[of_joints])(probes.parameters.value)
    slopes = jacobian[:, len(model.coordinates) :].reshape(len(centres), 3, -1)
    covariance, place = covariance[np.ix_(of_joints, of_joints)], probes.markers.index
    result = []
    for bone in bones:
        a, b = place(bone.start), place(bone.end)
        slope = (
            (centres[a, :3] - centres[b, :3]) / max(bone.length, 1e-12) @ (slopes[a] - slopes[b])
        )
        std = float(np.sqrt(max(slope @ covariance @ slope, 0.0)))
        result.append(Bone(bone.segment, bone.start, bone.end, bone.length, std))
    return tuple(result)
