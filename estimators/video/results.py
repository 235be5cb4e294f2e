"""From a fit to an `Estimate`."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from estimators.monocular.tuning import TUNING as MONOCULAR
from estimators.video.fitting import LEAST_POINTS, Fit
from estimators.video.inputs import Labels
from estimators.video.noise import misfit
from estimators.video.synchronisation import as_filmed
from estimators.video.tuning import TUNING
from estimators.video.uncertainty import Propagation, Variances, spread, total
from kinefit.arrays import Array, runs
from kinefit.errors import listed
from kinefit.estimate import Bone, Estimate
from kinefit.finding import Finding
from kinefit.kinematics.animate import Animator
from kinefit.kinematics.linearise import Linearisation
from kinefit.model import Model
from kinefit.parts import Sensor
from kinefit.recording import Recording
from kinefit.rig import VideoRig
from kinefit.uncertainty import ErrorSource, Part, by_name

METHOD = "video"
_BRIEF = 0.2  # seconds out of view that need no mention


def describe(
    fit: Fit,
    rig: VideoRig,
    recording: Recording,
    labels: Labels,
    lags: Array,
    findings: list[Finding],
) -> Estimate:
    """Joints, angles and lengths with their errors, and what each camera should see."""
    subject, footage, covariance = fit.subject, fit.footage, fit.calibration.covariance
    parameters, std = subject.model.parameters, subject.model.parameters.std.copy()
    std[parameters.constant] = np.sqrt(covariance.diagonal())
    model = subject.model.with_parameters(parameters.value, std).replace(calibrated=True)
    estimate = Animator(model)(footage.times, fit.states, METHOD)
    centres = [b for b in model.bodies if b.joint and b.joint not in model.markers]
    probes = [Sensor(str(body.joint), "position", body.frame) for body in centres]
    probed = subject.model.replace(sensors=[*model.sensors, *probes])
    points = subject.keypoints(fit.states)
    joints = dict(zip(model.markers, points.swapaxes(0, 1), strict=True)) | dict(estimate.joints)
    outliers = (misfit(footage, points) > MONOCULAR.gate) | fit.strays
    pixels, rejected, rms = {}, {}, {}
    for c, (camera, own) in enumerate(zip(rig.cameras, labels, strict=True)):
        for p, name in enumerate(model.markers):
            if label := own.get(name):
                pixels[label] = as_filmed(camera.project(points[:, p]), lags[c])
                rejected[label] = as_filmed(1.0 * outliers[:, c, p], lags[c]) > 0.5
                squares = np.sum((pixels[label] - recording.image_points[label]) ** 2, axis=1)
                if (
                    kept := (as_filmed(1.0 * footage.seen[:, c, p], lags[c]) > 0) & (squares >= 0)
                ).any():
                    rms[label] = float(np.sqrt(squares[kept].mean()))
    names, mirror = [camera.name for camera in rig.cameras], _mirror_probabilities(fit)
    diagnostics: dict[str, Any] = {
        "reprojection_rms": rms,
        "pixel_noise": {
            n: float(c.focal * np.median(footage.noise[:, i]))
            for i, (n, c) in enumerate(zip(names, rig.cameras, strict=True))
        },
        "keypoints": {label: name for own in labels for name, label in own.items()},
        "cameras_left_out": [n for n, used in zip(names, footage.in_use, strict=True) if not used],
        "lags": {name: round(np.median(lag)) for name, lag in zip(names, lags, strict=True)},
        "lag_by_frame": dict(zip(names, lags, strict=True)),
        "flipped": {
            name: as_filmed(fit.flipped[:, c].max(axis=1).astype(float), lags[c]) > 0
            for c, name in enumerate(names)
        },
        "findings": [*findings, *_out_of_view(fit)],
        "mirror_probability": mirror,
        "ambiguous": {name: p >= MONOCULAR.ambiguous for name, p in mirror.items()},
    }
    ends = [(link.child, link.parent, link.child) for link in rig.links]
    estimate = estimate.replace(
        joints=joints,
        joints_std={name: np.zeros(points.shape[::2]) for name in joints},
        angles={} if rig.links else estimate.angles,
        angles_std={} if rig.links else dict.fromkeys(estimate.angles, 0 * footage.times),
        constants_std=dict(zip(estimate.constants, std[parameters.constant].tolist(), strict=True)),
        bones=_bones(
            probed, ends or [(b.segment, b.start, b.end) for b in estimate.bones], covariance
        ),
        segments=tuple(replace(s, joint=s.joint or _start(rig, s.name)) for s in estimate.segments),
        predicted=Recording(footage.times, points, model.markers, image_points=pixels),
        rejected={label: mask for label, mask in rejected.items() if mask.any()},
        diagnostics=diagnostics,
        warnings=tuple(_warnings(fit, diagnostics["ambiguous"])),
    )
    estimate = estimate.with_errors(*_errors(fit, probed, estimate))
    return estimate.replace(
        predicted_std={name: estimate.joints_std[name] for name in model.markers}
    )


def _start(rig: VideoRig, segment: str) -> str | None:
    return next((link.parent for link in rig.links if link.child == segment), None)


def _errors(fit: Fit, probed: Model, estimate: Estimate) -> Iterator[ErrorSource]:
    """The causes of error in the estimate's angles, and in its joints: `probed`'s markers."""
    times, subject, propagation = fit.footage.times, fit.subject, Propagation(fit.subject, probed)
    order = [probed.markers.index(name) for name in estimate.joints]

    def source(
        name: str, part: Part, memory: float, own: Variances, share: float = 1.0
    ) -> ErrorSource:
        table = np.hstack(
            [own.angles[:, : len(estimate.angles)], own.points[:, order].reshape(len(times), -1)]
        )
        angles, joints = by_name(
            np.sqrt(share * table.clip(min=0.0)), estimate.angles, estimate.joints
        )
        return ErrorSource(name, part, angles=angles, joints=joints, memory=memory)

    if len(subject.mean):
        angles, points = propagation.inherited(fit.calibration, fit.states[fit.keyframes])
        parts = (
            angles[:, : len(estimate.angles)],
            points[:, order].reshape(len(points), -1, len(subject.mean)),
        )
        yield ErrorSource.from_loadings(
            "lengths", "zero", estimate, times[fit.keyframes], np.hstack(parts)
        )
    local = propagation.local(fit.footage, fit.states, fit.memory)
    yield source("detector", "noise", fit.memory, local)
    yield source("point of view", "zero", np.inf, local, TUNING.view_bias - 1)
    if subject.limbs:
        misplaced = dict.fromkeys(estimate.joints, TUNING.misplaced * subject.size)
        yield ErrorSource("keypoints' places", "zero", joints=misplaced)
        yield source("depth and gaps", "noise", 1 / TUNING.posture_rate, _guessed(fit, propagation))


def _guessed(fit: Fit, propagation: Propagation) -> Variances:
    """What the images leave open: limbs out of sight, and rival poses."""
    times, subject, parts = fit.footage.times, fit.subject, [propagation.unseen(fit.footage)]
    if fit.poses is not None:
        whole = propagation.rivals(fit.poses, subject.resampled(fit.poses.times, times, fit.states))
        limbs = [
            spread(times, own.times, propagation.rivals(own, _chosen(own.states, own.probability)))
            for own in fit.branches.values()
        ]
        whole = spread(times, fit.poses.times, whole)
        # The two overlap, since the body's rivals differ in their limbs too.
        parts.append(Variances(*map(np.maximum, whole, total(limbs))) if limbs else whole)
    return total(parts)


def _chosen(states: Array, probability: Array) -> Array:
    return states[np.arange(len(states)), probability.argmax(axis=1)]


def _mirror_probabilities(fit: Fit) -> dict[str, Array]:
    """For the joints of limbs that one camera alone sees: the chance of a distinct other place."""
    subject, found = fit.subject, {}
    for i, own in fit.branches.items():
        names = subject.limbs[i].keypoints
        places = [subject.model.markers.index(name) for name in names]
        points = subject.keypoints(own.states)[:, :, places]
        apart = np.linalg.norm(points - _chosen(points, own.probability)[:, None], axis=-1)
        chance = np.einsum("ka,kap->pk", own.probability, apart > TUNING.distinct * subject.size)
        for name, series in zip(names[1:], chance[1:], strict=True):
            found[name] = np.interp(fit.footage.times, own.times, series)
    return found


def _bones(probes: Model, ends: list[tuple[str, str, str]], covariance: Array) -> tuple[Bone, ...]:
    points, _, slopes = Linearisation(probes, probes.parameters.constant)(probes.parameters.value)
    slopes, bones = slopes[:, len(probes.coordinates) :].reshape(len(points), 3, -1), []
    for segment, start, end in ends:
        a, b = probes.markers.index(start), probes.markers.index(end)
        length = float(np.linalg.norm(along := points[a, :3] - points[b, :3]))
        slope = along / length @ (slopes[a] - slopes[b])
        std = float(np.sqrt(slope @ covariance @ slope))
        bones.append(Bone(segment, start, end, length, std if std > 1e-9 * length else None))
    return tuple(bones)


def _gone(fit: Fit) -> Array:
    """(frames,) whether too little is seen to place the subject."""
    return (fit.footage.views > 0).sum(axis=1) < (LEAST_POINTS if fit.subject.limbs else 1)


def _out_of_view(fit: Fit) -> Iterator[Finding]:
    times = fit.footage.times
    spans = [(float(times[r.start]), float(times[r.stop - 1])) for r in runs(_gone(fit))]
    if away := tuple((a, b) for a, b in spans if b - a >= _BRIEF):
        cause = "The subject is out of view, and the motion there is a guess."
        yield Finding("cameras", "fair", cause, "Leave those times out of any analysis.", (), away)


def _warnings(fit: Fit, ambiguous: dict[str, Array]) -> Iterator[str]:
    footage, limbs = fit.footage, fit.subject.limbs
    wanted = [name for limb in limbs for name in limb.keypoints] or footage.keypoints
    shares = dict(
        zip(footage.keypoints, (footage.views[~_gone(fit)] > 0).mean(axis=0), strict=True)
    )
    if hidden := [f"{name} ({shares[name]:.0%})" for name in wanted if shares[name] < 0.5]:
        yield f"Seldom seen, and elsewhere a guess: {listed(hidden, 12)}."
    lone = (footage.views == 1).mean(axis=0) > 0.3
    if not limbs and lone.any():
        names = listed([name for name, own in zip(footage.keypoints, lone, strict=True) if own])
        yield f"Often seen by one camera only, so the depth may be its mirror image: {names}."
    for c, camera in enumerate(footage.cameras):
        if count := int(fit.flipped[:, c].any(axis=1).sum()):
            yield f"{camera.name} exchanged left and right in {count} frame(s); that is undone."
    if unsure := [f"{n} {flag.mean():.0%}" for n, flag in ambiguous.items() if flag.mean() >= 0.1]:
        yield f"Depth is ambiguous, with a mirror solution about as likely: {listed(unsure)}."
