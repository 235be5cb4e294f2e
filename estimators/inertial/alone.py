"""Bodies that each carry one gyroscope and accelerometer, and that nothing else measures."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from estimators.inertial.attitude import find_attitude
from kinefit.errors import InputError
from kinefit.estimate import Estimate
from kinefit.formats.opensim.upright import to_y_up
from kinefit.kinematics.animate import Animator, pose_rotations, rest_motion
from kinefit.labels import match_labels
from kinefit.model import Model
from kinefit.parts import INERTIAL_KINDS, Body, Joint, Sensor
from kinefit.recording import Recording

_UNMEASURED = (
    "Gravity fixes each sensor's tilt, but not its heading, which starts at zero and drifts, "
    "nor its place."
)


def free_sensors(recording: Recording) -> Model:
    """A body for each of a recording's inertial sensors, with its heading, pitch and roll."""
    names = [name for name in recording.gyroscopes if name in recording.accelerometers]
    angles = ("heading", "pitch", "roll")
    return Model(
        [Joint(n, "R", sequence="z y x", coordinates=[f"{n}_{a}" for a in angles]) for n in names],
        [Sensor(name, kind, name) for name in names for kind in INERTIAL_KINDS],
        [Body(name, name) for name in names],
        name="inertial sensors",
    )


def stand_alone(model: Model) -> bool:
    """Whether every body turns freely in the world, under one sensor of each inertial kind."""
    balls = [joint.name for joint in model.joints if joint.is_ball]
    carried = sorted((_turning(model, s), s.kind) for s in model.sensors)
    others = [j for j in model.joints if j.role == "varying" and j.kind == "H"]
    wanted = sorted(([ball], kind) for ball in balls for kind in INERTIAL_KINDS)
    return bool(balls) and not others and carried == wanted and any(model.gravity)


def held(model: Model, names: Collection[str]) -> Model:
    """The model with these joints known, at their rest."""
    joints = [replace(j, role="known", limits=None) if j.name in names else j for j in model.joints]
    return model.replace(joints=joints)


def track_alone(model: Model, recording: Recording, method: str) -> Estimate:
    """The orientations of a model that `stand_alone`. Its translations stay at rest."""
    model = held(model, [j.name for j in model.joints if j.role == "varying" and not j.is_ball])
    labels = [_label(sensor, recording) for sensor in model.sensors]
    animator, count = Animator(model, labels), len(model.coordinates)
    motion, band = np.zeros((recording.frames, 3 * count)), np.zeros((recording.frames, count, 3))
    world = to_y_up(-np.array(model.gravity)).inv() * to_y_up(np.array([0.0, 0.0, 1.0]))
    value, std, tilts = model.parameters.value.copy(), model.parameters.std.copy(), {}
    for ball in (joint for joint in model.joints if joint.is_ball):
        own = {s.kind: i for i, s in enumerate(model.sensors) if _turning(model, s) == [ball.name]}
        rate, force = (recording.channels(kind)[labels[own[kind]]] for kind in INERTIAL_KINDS)
        frames = [ball.name, *(model.sensors[own[kind]].joint for kind in INERTIAL_KINDS)]
        body, gyroscope, accelerometer = pose_rotations(
            animator.evaluate(rest_motion(model), frames)[0][0]
        )
        parent = body * Rotation.from_rotvec(ball.value).inv()
        mounts = body.inv() * gyroscope, body.inv() * accelerometer
        readings = [
            (values - model.sensors[own[kind]].value) @ mount.as_matrix().T
            for kind, values, mount in zip(INERTIAL_KINDS, (rate, force), mounts, strict=True)
        ]
        found = find_attitude(recording.times, *readings)
        for kind, mount, (bias, covariance) in zip(
            INERTIAL_KINDS, mounts, found.biases, strict=True
        ):
            at = model.parameters.first[len(model.joints) + own[kind]] + np.arange(3)
            back, free = mount.inv().as_matrix(), std[at] > 0
            value[at] += free * (back @ bias)
            std[at] = free * np.sqrt((back @ covariance @ back.T).diagonal())
        first = model.coordinates.index(ball.coordinates[0])
        motion[:, first : first + 3] = (parent.inv() * world * found.rotation).as_rotvec()
        spin = np.nan_to_num(readings[0] - found.biases[0][0])
        motion[:, count + first : count + first + 3] = spin
        axes = found.rotation.as_matrix()
        covariance = np.einsum("kai,ka,kaj->kij", axes, found.std**2, axes)
        for i, j in zip(*np.triu_indices(3), strict=True):
            band[:, first + i, j - i] = covariance[:, i, j]
        tilts[labels[own["gyroscope"]]] = np.sqrt(np.mean(found.std[:, :2] ** 2, axis=1))
    animator = Animator(model.with_parameters(value, std), labels)
    estimate = animator(recording.times, motion, method)
    variances = animator.cardan.variances(np.column_stack([*estimate.angles.values()]), band)
    return estimate.replace(
        angles_std=dict(zip(estimate.angles, np.sqrt(variances).T, strict=True)),
        constants_std=dict(
            zip(estimate.constants, std[model.parameters.constant].tolist(), strict=True)
        ),
        warnings=(_UNMEASURED,),
        diagnostics={"tilt_std": tilts, "swapped": [], "restarts": []},
    )


def _turning(model: Model, sensor: Sensor) -> list[str]:
    return [joint.name for joint in model.chain(sensor.joint) if joint.is_ball]


def _label(sensor: Sensor, recording: Recording) -> str:
    channels = recording.channels(sensor.kind)
    label = match_labels([sensor.name], channels).get(sensor.name)
    where = recording.source or "the recording"
    if label is None:
        raise InputError(
            f"{where} has no {sensor.kind} {sensor.name!r}; it has {', '.join(channels) or 'none'}"
        )
    if np.isfinite(channels[label][:, 0]).sum() < 2:
        raise InputError(f"{where}: the {sensor.kind} {label!r} needs two samples or more")
    return label
