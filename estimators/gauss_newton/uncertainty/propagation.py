"""The errors that a filter with fixed constants and white noise leaves out."""

from functools import partial

import numpy as np

from estimators.gauss_newton.filtering.bundles import joint_limits
from estimators.gauss_newton.filtering.marginals import centre_probes
from estimators.gauss_newton.skin.displacement import Displacement
from estimators.gauss_newton.skin.prior import SkinPrior
from estimators.gauss_newton.tuning import TUNING
from estimators.gauss_newton.uncertainty.interpolation import PoseInterpolation
from estimators.gauss_newton.uncertainty.sensitivity import Responses, Sensitivity
from kinefit.arrays import Array, runs
from kinefit.estimate import Bone, Estimate
from kinefit.kinematics.linearise import Linearisation
from kinefit.kinematics.tree import build_tree
from kinefit.model import Model
from kinefit.parallel import spread
from kinefit.recording import Recording
from kinefit.solving.keyframes import spread_frames
from kinefit.uncertainty import SLOW, ErrorSource, Part, by_name

_CHUNK = 32  # frames whose dense Jacobians are held at once


def persistence(observed: Recording, predicted: Recording) -> float:
    """The share of the markers' residual that outlasts a frame, which averaging cannot remove."""
    labels = [label for label in predicted.labels if label in observed.labels]
    lag = max(1, round(TUNING.persistence_lag * observed.rate)) if observed.frames > 1 else 1
    if not labels or observed.frames < 10 * lag:
        return 0.0
    frames = np.arange(0, observed.frames - lag, 1 + observed.frames // TUNING.coarse_frames)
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


def lasting_errors(
    estimate: Estimate, used: Array, covariance: Array | None, skin: SkinPrior | None, share: float
) -> list[ErrorSource]:
    """The lasting `share` of the sensors' noise, then the errors of constants, skin and limits.

    `used` is (frames, sensors) bool. A learned joint's zero is only the middle of its motion, so on
    skin, where it would swamp the rest, the constant part of an angle's error is left out.
    """
    model, motion = estimate.model, estimate.motion
    assert model is not None
    assert motion is not None
    frames = spread_frames(used, max(40, round(np.ptp(estimate.times) * TUNING.error_rate)))
    angles = np.column_stack([estimate.angles[name][frames] for name in model.coordinates])
    carry = PoseInterpolation(model, angles, used[frames])
    respond = Sensitivity(model, covariance, Displacement(model, skin) if skin else None)
    chunks = np.array_split(carry.keys, -(-len(carry.keys) // _CHUNK))
    parts = spread(lambda k: respond(motion[frames[k]], angles[k], used[frames[k]]), chunks)
    found = Responses(*map(np.concatenate, zip(*parts, strict=True)))
    if skin and model.learned:
        own = np.flatnonzero(~model.places_root)
        found.constants[:, own] -= np.median(found.constants[carry.typical][:, own], axis=0)

    def source(name: str, part: Part, errors: Array, memory: float | None = None) -> ErrorSource:
        sizes = errors if memory else np.sqrt(np.einsum("ksf,ksf->ks", errors, errors))
        of_angles, of_joints = by_name(carry.sizes(sizes), model.coordinates, estimate.joints)
        basis, loadings = (None, None) if memory else carry.loadings(errors)
        sized = partial(ErrorSource, angles=of_angles, joints=of_joints, memory=memory)
        return sized(name, part, times=estimate.times[frames], basis=basis, loadings=loadings)

    sources = [source("residuals", "skin" if skin else "noise", share**0.5 * found.noise, SLOW)]
    if found.constants.size:
        sources.append(source("constants", "zero", found.constants))
    if found.slide.size:
        sources.append(source("skin's slide", "skin", found.slide))
        sources.append(source("skin's wobble", "skin", found.wobble, SLOW))
    if held := _held_back(model, angles, carry.sizes(found.noise)):
        times = estimate.times[frames]
        sources.append(ErrorSource("joint limits", "noise", angles=held, times=times, memory=SLOW))
    return sources


def _held_back(model: Model, angles: Array, noise: Array) -> dict[str, Array]:
    """Coordinate -> (frames,) how far its limit keeps it from where the samples would put it.

    The limit's spring balances their pull, which is that distance over one frame's variance. The
    pull fades again as a joint goes on round, so its greatest holds for the whole stretch.
    """
    low, high, stiffness = joint_limits(model, build_tree(model)).T
    distance = stiffness * np.abs(angles - angles.clip(low, high)) * noise[:, : len(low)] ** 2
    held = {}
    for i in np.flatnonzero(distance.any(axis=0)):
        own = held[model.coordinates[i]] = distance[:, i].clip(max=TUNING.longest_turn)
        for run in runs(own > 0):
            own[run] = own[run].max()
    return held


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
