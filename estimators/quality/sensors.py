"""Do the inertial sensors and goniometers agree with each other, and with themselves over time?"""

from collections.abc import Iterator

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.spatial.transform import Rotation

from estimators.quality.body import articulations
from estimators.quality.evidence import Z95, Quality, typical
from estimators.quality.findings import Check, checked, merged
from estimators.quality.words import rounded
from kinefit.arrays import Array
from kinefit.finding import Finding
from kinefit.kinematics.anatomical import product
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
    slips = merged([finding for name in quality.turns for finding in _slips(quality, name)])
    usual = rounded(np.degrees(typical([typical(miss) for miss in misses.values()])))
    evidence = f"In the median, a sensor is {usual}° from the model."
    yield checked(
        "sensors", "Do the sensors agree?", f"{usual}°", evidence, [*merged(found), *slips]
    )


def _slips(quality: Quality, name: str) -> Iterator[Finding]:
    """A sensor that turns at once, where the steps before and after say that its segment did not.

    The fit rounds such a step off, and a ball joint then takes it up with no residual.
    """
    seen = quality.seen[name]
    quaternions, steps = (
        quality.recording.orientations[name][seen],
        np.diff(quality.recording.times[seen]),
    )
    if len(steps) < 3:
        return
    turns = product(quaternions[:-1] * [1, -1, -1, -1], quaternions[1:])
    speeds = Rotation.from_quat(turns, scalar_first=True).as_rotvec(degrees=True) / steps[:, None]
    sudden = np.linalg.norm(speeds[1:-1] - (speeds[:-2] + speeds[2:]) / 2, axis=1) * steps[1:-1]
    even = np.max([steps[:-2], steps[1:-1], steps[2:]], axis=0) < 1.5 * np.median(steps)
    slipped = np.zeros(len(seen), dtype=bool)
    # At a low rate, ordinary motion is sudden too.
    limit = max(_APART[0], 3 * np.quantile(sudden, 1 - _OFTEN / 2))
    slipped[np.flatnonzero(seen)[2:-1]] = even & (sudden > limit)
    if slipped.any():
        cause = f"{name} turns by {sudden[even].max():.0f}° at once, as no segment does."
        remedy = "It slipped, or its heading was reset. Fit the times on either side apart."
        yield Finding("sensors", "fair", cause, remedy, (name,), quality.stretches(slipped))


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
