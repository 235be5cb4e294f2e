"""From a body's model and worn orientation sensors to a model that carries them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from estimators.inertial.alone import held
from estimators.sources.subject import Subject
from estimators.sources.worn.assignment import assign
from estimators.sources.worn.heading import Headings, find_headings, tipping
from estimators.sources.worn.tuning import TUNING
from kinefit.anatomy import Part, part_named
from kinefit.arrays import Array
from kinefit.errors import InputError, listed
from kinefit.estimate import Estimate
from kinefit.formats.common.files import naming
from kinefit.formats.marker_map import MarkerMap, checked_map
from kinefit.formats.opensim.importing import FLOOR
from kinefit.formats.opensim.upright import to_y_up
from kinefit.kinematics.animate import frame_poses, joints_between, pose_rotations, rest_motion
from kinefit.labels import match_labels
from kinefit.model import Model
from kinefit.parts import Joint, Sensor
from kinefit.recording import Recording

_UP = np.array([0.0, 0.0, 1.0])


@dataclass(frozen=True)
class Wearer(Subject):
    """A model with the sensors on it, and the trials to track, in which any sensor that had a
    heading of its own is turned to the rest's."""

    def annotate(self, estimate: Estimate, **more: Any) -> Estimate:
        """The estimate with the warnings, the `assignments`, and the errors that no sensor shows:
        those of the standing posture, of the heading, and of the model's proportions."""
        angles_std: dict[str, Array] = {}
        for joint in (joint for joint in self.model.joints if joint.role == "varying"):
            largest = np.abs([estimate.angles[name] for name in joint.coordinates]).max(axis=0)
            is_root = self.model.places_root[self.model.coordinates.index(joint.coordinates[0])]
            spread = np.hypot(TUNING.posture, TUNING.crosstalk * largest * (not is_root))
            angles_std |= {n: np.hypot(estimate.angles_std[n], spread) for n in joint.coordinates}
        root, share = (
            next(iter(estimate.poses.values())),
            np.hypot(TUNING.posture, TUNING.proportion),
        )
        reach = {n: np.linalg.norm(at - root[:, :3], axis=1) for n, at in estimate.joints.items()}
        estimate = estimate.replace(
            angles_std=angles_std,
            bones=(),
            model=_with_doubted_mounts(estimate.model or self.model),
            joints_std={
                n: np.hypot(s, share * reach[n][:, None]) for n, s in estimate.joints_std.items()
            },
        )
        return super().annotate(estimate, **more)


def _with_doubted_mounts(model: Model) -> Model:
    """The model to save: a later trial that is tracked with it inherits the posture's error."""
    mounts, each = {sensor.joint for sensor in model.sensors}, TUNING.posture / np.sqrt(2)
    doubted = [
        replace(j, role="constant", std=each) if j.name in mounts else j for j in model.joints
    ]
    return model.replace(joints=doubted).with_covariance(each**2 * np.eye(3 * len(mounts)))


def wear(
    model: Model,
    recordings: Sequence[Recording],
    *,
    static: Recording | None = None,
    markers: MarkerMap | None = None,
    up: str | None = None,
    heading: float | str | None = None,
) -> Wearer:
    """Find each orientation sensor's segment, mounting and heading.

    Args:
        model: the human template or an OpenSim model, which faces along x.
        recordings: trials of one subject, in a world with z up.
        static: the subject standing in the model's default pose; by default the start of the
            first trial.
        markers: sensor -> segment or None, which overrules its name and its motion.

    Returns:
        What `GaussNewtonEKF(wearer.model, calibrate=False)` then tracks.
    """
    pinned = checked_map(markers or {}, model, [*recordings, *([static] if static else ())])
    warnings = [
        "Orientations measure neither the body's place nor its size: joint centres are those of "
        "the model's own proportions, about a root that is held still."
    ]
    with naming((static or recordings[0]).source or "the recording"):
        standing = _standing(recordings, static, warnings)
    with naming(recordings[0].source or "the recording"):
        tips = _tips(standing, recordings)
        assignments = assign(model, tips, pinned, warnings)
        on = {label: segment for label, segment, *_ in assignments if segment}
        parts = {label: part_named(segment) for label, segment in on.items()}
        headings = find_headings(tips, parts) or _by_convention(standing, parts, warnings)
    turns = {
        x: Rotation.from_rotvec((headings.common - own) * _UP) for x, own in headings.own.items()
    }
    if turns:
        apart = [f"{x} ({np.degrees(turn.magnitude()):.0f} degrees)" for x, turn in turns.items()]
        warnings.append(
            f"These sensors have a heading of their own, which was taken out: {listed(apart)}. "
            "Check their segments. The saved model does not hold this; fit each trial as this one."
        )
    standing |= {label: turn * standing[label] for label, turn in turns.items()}
    worn = _with_sensors(_stood(model, set(on.values()), headings.common), on, standing)
    return Wearer(worn, assignments, warnings, [_turned(r, turns) for r in recordings])


def _rotations(quaternions: Array) -> Rotation:
    return Rotation.from_quat(np.array(quaternions), scalar_first=True)


def _standing(
    recordings: Sequence[Recording], static: Recording | None, warnings: list[str]
) -> dict[str, Rotation]:
    """Each sensor's mean orientation while the subject stands."""
    first = recordings[0]
    if not all(recording.orientations for recording in recordings):
        raise InputError(
            "raw gyroscopes and accelerometers share no heading, which a body needs. Give the "
            "sensors' orientations, or leave out --model for each sensor's tilt"
        )
    if static is None:
        warnings.append(
            "With no --static, the subject is taken to stand upright as the trial starts."
        )
    pose = static or first.select(first.times <= first.times[0] + TUNING.opening)
    names, standing = match_labels(first.orientations, pose.orientations), {}
    for label, name in names.items():
        seen = pose.orientations[name][np.isfinite(pose.orientations[name][:, 0])]
        if len(seen):
            standing[label] = _rotations(seen).mean()
            if (
                np.quantile((_rotations(seen) * standing[label].inv()).magnitude(), 0.8)
                > TUNING.still
            ):
                what = "the static trial" if static else "the start of the trial"
                raise InputError(f"{name} moves during {what}; give a standing one as --static")
    if not standing:
        raise InputError(f"the standing pose shows none of {listed(list(first.orientations))}")
    if absent := [label for label in first.orientations if label not in standing]:
        warnings.append(f"These sensors are not in the standing pose, so unused: {listed(absent)}.")
    return standing


def _tips(standing: Mapping[str, Rotation], recordings: Sequence[Recording]) -> dict[str, Array]:
    """Each sensor's `tipping`, over the frames that show them all."""
    whole = [r for r in recordings if standing.keys() <= r.orientations.keys()]
    samples = np.hstack([[r.orientations[label] for label in standing] for r in whole])
    samples = samples[:, np.isfinite(samples).all(axis=(0, 2))]
    if not samples.size:
        raise InputError("no frame shows all the sensors at once")
    return {x: tipping(standing[x], _rotations(q)) for x, q in zip(standing, samples, strict=True)}


def _by_convention(
    standing: Mapping[str, Rotation], parts: Mapping[str, Part | None], warnings: list[str]
) -> Headings:
    label = next((label for label, part in parts.items() if part == Part("pelvis")), None)
    x, y, z = _UP if label is None else standing[label].apply(_UP)
    if abs(z) > np.hypot(x, y):
        raise InputError("no limb swings enough to show which way the subject faces; add a walk")
    warnings.append(
        f"No limb swings enough to show which way the subject faces. The z axis of {label} is "
        "taken to point forward; if it does not, flexion and adduction are mixed up."
    )
    return Headings(float(np.arctan2(y, x)), {})


def _stood(model: Model, carrying: set[str], heading: float) -> Model:
    """The model with no sensors, standing in the sensors' world. What they cannot move is held,
    and the segments beyond the last of them are left out."""
    kept = set(carrying)
    for segment in reversed(model.segments):
        kept |= {segment.parent or ""} if segment.name in kept else set()
    moved = {j.name for s in model.segments if s.name in kept for j in joints_between(model, s)}
    moved |= {joint.driver for joint in model.followers if joint.name in moved and joint.driver}
    free = {j.name for j in model.joints if j.role == "varying" and j.kind in "HR"} & moved
    needed = {joint.name for body in model.bodies for joint in model.chain(body.frame)}
    unseen = {joint.name for s in model.sensors for joint in model.chain(s.joint)} - needed
    up = -np.array(model.gravity)
    floor = Rotation.from_rotvec(heading * _UP) * to_y_up(_UP).inv() * to_y_up(up)
    joints = [Joint(FLOOR, "R", role="known", value=floor.as_rotvec())]
    for joint in (joint for joint in model.joints if joint.name not in {FLOOR, *unseen}):
        if model.template and "flexion" in joint.coordinates[0]:  # which rests bent
            joint = replace(joint, value=0.0)
        joints.append(replace(joint, parent=joint.parent or FLOOR))
    stood = model.replace(
        joints=joints, sensors=(), template=False, gravity=-np.linalg.norm(up) * _UP + 0.0
    )
    if model.template:
        lowest = frame_poses(stood, rest_motion(stood), [b.frame for b in model.bodies])[
            0, :, 2
        ].min()
        joints[1] = replace(joints[1], value=(TUNING.ankle_height - lowest) * _UP)
    stood = stood.replace(
        joints=joints, bodies=[body for body in model.bodies if body.name in kept]
    )
    return held(stood, {joint.name for joint in joints} - free)


def _with_sensors(model: Model, on: Mapping[str, str], standing: Mapping[str, Rotation]) -> Model:
    frame = {body.name: body.frame for body in model.bodies}
    poses = frame_poses(model, rest_motion(model), [frame[body] for body in on.values()])[0]
    joints, sensors = list(model.joints), []
    for (label, body), pose in zip(on.items(), poses, strict=True):
        mount = (pose_rotations(pose).inv() * standing[label]).as_rotvec()
        joints.append(Joint(f"{label}/mount", "R", frame[body], "known", value=mount))
        sensors.append(Sensor(label, "orientation", f"{label}/mount", noise=TUNING.noise))
    return model.replace(joints=joints, sensors=sensors, calibrated=True)


def _turned(recording: Recording, turns: Mapping[str, Rotation]) -> Recording:
    orientations = dict(recording.orientations)
    for label in turns.keys() & orientations.keys():
        own = orientations[label] = orientations[label].copy()
        seen = np.isfinite(own[:, 0])
        own[seen] = (turns[label] * _rotations(own[seen])).as_quat(scalar_first=True)
    return recording.replace(orientations=orientations)
