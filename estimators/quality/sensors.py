"""Do the inertial sensors and goniometers agree with each other, and with themselves over time?"""

from collections.abc import Iterator

import numpy as np
from scipy.ndimage import uniform_filter1d

from estimators.quality.body import articulations
from estimators.quality.evidence import Z95, Quality, typical
from estimators.quality.findings import Check, checked, merged
from estimators.quality.words import rounded
from kinefit.arrays import Array
from kinefit.finding import Finding
from kinefit.kinematics.animate import frame_poses, pose_rotations

_APART = (15.0, 30.0)  # degrees: what soft tissue and a model's locked joints explain, and twice it
_WINDOW = 2.0  # seconds: two strides or a turn, over which a segment's accelerations cancel
_OFTEN = 0.1  # of the frames; a model's locked joints strain a sensor in every turn of a walk
_DRIFT = 10.0  # degrees; a person's usual posture varies by less
_PIECES = (5, 20.0)  # of a trial of at least so many seconds, in which a drift is looked for

_CAUSES = {
    "orientation": (
        "{} is {}° from where the other sensors and the joints allow it to be.",
        "It may have slipped, be on another segment, or have a heading or a vertical of its own. "
        "Check that, the standing posture, and whether the model locks a joint that moves.",
    ),
    "accelerometer": (
        "The accelerometer of {} feels gravity {}° from where the gyroscope has turned it.",
        "The gyroscope's axes or its unit are wrong: it needs the accelerometer's axes, and a "
        "title that states rad/s or deg/s.",
    ),
    "goniometer": ("{} reads {}° off the fitted angle.", "Check its joint, its zero and its unit."),
}


def sensors(quality: Quality) -> Iterator[Check]:
    """How far each sensor's direction is from the model's."""
    misses = {("orientation", name): miss for name, miss in quality.turns.items()}
    misses |= dict(_other_misses(quality))
    if not misses:
        return
    found = []
    for (kind, name), miss in misses.items():
        degrees = np.degrees(miss)
        apart, far = (quality.lasting(degrees > limit, _WINDOW) for limit in _APART)
        if apart.mean() > _OFTEN or far.any():
            grade = "poor" if far.mean() > _OFTEN or apart.mean() > 0.5 else "fair"
            cause, remedy = _CAUSES[kind]
            cause = cause.format(name, rounded(typical(degrees[apart])))
            times = quality.stretches(apart)
            found.append(Finding("sensors", grade, cause, remedy, (name,), times))
    usual = rounded(np.degrees(typical([typical(miss) for miss in misses.values()])))
    evidence = f"In the median, a sensor is {usual}° from the model."
    yield checked("sensors", "Do the sensors agree?", f"{usual}°", evidence, merged(found))


def _other_misses(quality: Quality) -> Iterator[tuple[tuple[str, str], Array]]:
    estimate, recording = quality.estimate, quality.recording
    if (model := estimate.model) is None or estimate.predicted is None or estimate.motion is None:
        return
    for kind in ("accelerometer", "goniometer"):
        own, measured = [s for s in model.sensors if s.kind == kind], recording.channels(kind)
        for sensor, (name, predicted) in zip(own, estimate.predicted.channels(kind).items()):  # noqa: B905
            if name not in measured or not np.isfinite(measured[name]).any():
                continue
            if kind == "goniometer" and model.joint(sensor.joint).kind == "H":
                yield (kind, name), np.abs(measured[name] - predicted)
            elif kind == "accelerometer":
                axes = pose_rotations(frame_poses(model, estimate.motion, [sensor.joint])[:, 0])
                felt = np.nan_to_num(axes.apply(measured[name] - sensor.value))
                felt = uniform_filter1d(felt, quality.frames_in(_WINDOW), axis=0)
                up = -np.array(model.gravity)
                yield (
                    (kind, name),
                    np.arctan2(np.linalg.norm(np.cross(felt, up), axis=1), felt @ up),
                )


def drift(quality: Quality) -> Iterator[Check]:
    """Gravity does not fix a heading, so with no marker or camera the twists of joints creep."""
    estimate, joints = quality.estimate, articulations(quality)
    if not (quality.turns and joints) or quality.errors or estimate.diagnostics.get("keypoints"):
        return
    frames, found, largest = np.flatnonzero(quality.active), [], 0.0
    start, end = estimate.times[frames[[0, -1]]].tolist()
    if end - start < _PIECES[1]:
        return
    pieces = np.array_split(frames, _PIECES[0])
    for own in (own for own in joints if "arm" not in own.parts[1].kind):  # which twist at will
        steps = np.diff([typical(own.turn[2, piece]) for piece in pieces])
        change, steady = abs(steps.sum()), abs(np.sign(steps).sum()) == len(steps)
        largest = max(largest, change)
        if change > _DRIFT * (1 if steady else 2):
            errors = [estimate.angles_std[x][pieces[-1]] for x in own.angles if estimate.angles_std]
            half = np.degrees(Z95 * max(map(typical, errors), default=0.0))
            cause = f"The twist of {own.joint} drifts by {change:.0f}°, as a sensor's heading does."
            remedy = "Fit a shorter stretch after a fresh static trial, away from iron and magnets."
            grade = "poor" if steady and change > max(half, _APART[0]) else "fair"
            names = (own.joint, *own.angles)
            found.append(Finding("drift", grade, cause, remedy, names, ((start, end),)))
    evidence = "No joint's usual twist changes by more from the start of the trial to its end."
    yield checked("drift", "Do the headings hold?", f"{rounded(largest)}°", evidence, merged(found))
