"""From a body's model and worn orientation sensors to a model that carries them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from estimators.inertial.alone import held
from estimators.sources.worn.assignment import assign
from estimators.sources.worn.heading import find_headings, knees_among, stated_heading, tipping
from estimators.sources.worn.tuning import TUNING
from estimators.sources.worn.wearer import Wearer
from estimators.sources.worn.world import drifts, felt_vertical, moved_vertical, turned
from kinefit.anatomy import part_named
from kinefit.errors import InputError, listed
from kinefit.finding import Finding
from kinefit.formats.common.files import naming
from kinefit.formats.marker_map import MarkerMap, checked_map
from kinefit.formats.opensim.importing import FLOOR
from kinefit.formats.opensim.upright import to_y_up
from kinefit.kinematics.animate import frame_poses, joints_between, pose_rotations, rest_motion
from kinefit.kinematics.batched import as_rotations
from kinefit.kinematics.vertical import direction
from kinefit.labels import match_labels
from kinefit.model import Model
from kinefit.parts import Joint, Sensor
from kinefit.recording import Recording

_UP = np.array([0.0, 0.0, 1.0])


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
        recordings: trials of one subject.
        static: the subject standing in the model's default pose; by default the start of the
            first trial.
        markers: sensor -> segment or None, which overrules its name and its motion.
        up: the vertical of the sensors' world, such as "+y". By default accelerometers show it,
            or it is z unless the motion rules that out.
        heading: the way that the standing subject faces: a sensor's axis, as in "pelvis:+z", or
            degrees about the vertical. By default the motion shows it.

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
        samples, findings = _samples(standing, recordings), list[Finding]()
        level = _level(up or felt_vertical(recordings), standing, samples, pinned, findings)
        standing = {label: level * own for label, own in standing.items()}
        tips = {label: tipping(standing[label], level * own) for label, own in samples.items()}
        assignments = assign(model, tips, pinned, warnings, findings)
        on = {label: segment for label, segment, *_ in assignments if segment}
        parts = {label: part_named(segment) for label, segment in on.items()}
        headings = (
            find_headings(tips, parts, standing)
            if heading is None
            else stated_heading(heading, standing)
        )
    if headings.doubt:
        cause = f"{headings.doubt}. If the heading is wrong, flexion and adduction are mixed up."
        findings.append(Finding("sensors", "fair", cause, "State it with --heading.", tuple(on)))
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
    order = [segment.name for segment in worn.segments]
    root, trials, crept = min(on, key=lambda label: order.index(on[label])), [], []
    for recording in recordings:
        trial = turned(turned(recording, dict.fromkeys(recording.orientations, level)), turns)
        found = drifts(trial, {label: standing[label] for label in on}, root)
        back = {label: Rotation.from_rotvec(np.outer(-own, _UP)) for label, own in found.items()}
        trials.append(turned(trial, back))
        crept.append((trial.times, {on[label]: own for label, own in found.items()}))
    return Wearer(worn, assignments, warnings, trials, findings, crept)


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
            standing[label] = as_rotations(seen).mean()
            if (
                np.quantile((as_rotations(seen) * standing[label].inv()).magnitude(), 0.8)
                > TUNING.still
            ):
                what = "the static trial" if static else "the start of the trial"
                raise InputError(f"{name} moves during {what}; give a standing one as --static")
    if not standing:
        raise InputError(f"the standing pose shows none of {listed(list(first.orientations))}")
    if absent := [label for label in first.orientations if label not in standing]:
        warnings.append(f"These sensors are not in the standing pose, so unused: {listed(absent)}.")
    return standing


def _level(
    up: str | None,
    standing: Mapping[str, Rotation],
    samples: Mapping[str, Rotation],
    pinned: MarkerMap,
    findings: list[Finding],
) -> Rotation:
    """The turn from the sensors' world to one with z up."""
    knees = knees_among({label: part_named(pinned.get(label, label) or "") for label in samples})
    moves = {x: own[:: 1 + len(own) // 5000] * standing[x].inv() for x, own in samples.items()}
    stated, up = up, up or moved_vertical(moves, knees)
    if not stated and up != "+z":
        cause = (
            f"The motion rules out z as the vertical of the sensors' world, so {up} is taken. "
            "If that points down, adduction and rotation have the wrong sign."
        )
        findings.append(Finding("vertical", "fair", cause, "State it with --up."))
    return Rotation.align_vectors(_UP, direction(up))[0]


def _samples(
    standing: Mapping[str, Rotation], recordings: Sequence[Recording]
) -> dict[str, Rotation]:
    """Each sensor's orientations, over the frames that show them all."""
    whole = [r for r in recordings if standing.keys() <= r.orientations.keys()]
    samples = np.hstack([[r.orientations[label] for label in standing] for r in whole])
    samples = samples[:, np.isfinite(samples).all(axis=(0, 2))]
    if not samples.size:
        raise InputError("no frame shows all the sensors at once")
    return dict(zip(standing, map(as_rotations, samples), strict=True))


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
