"""Additions to a model: calibration postures and soft-tissue terms."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from estimators.gauss_newton.tuning import TUNING
from kinefit.errors import InputError
from kinefit.kinematics.animate import Animator, rest_motion
from kinefit.model import Model
from kinefit.parts import Sensor
from kinefit.recording import Recording


def hold_posture(
    model: Model,
    recording: Recording,
    time: float,
    angles: Mapping[str, float],
    noise: float = 0.03,
) -> tuple[Model, Recording]:
    """State that at `time` the subject held hinges at known `angles`, within `noise` radians.

    Each angle becomes one sample of a virtual goniometer (Todorov, section III).

    Args:
        model: the model that has those hinges.
        recording: the trial in which the posture is held.
        time: in seconds, on the recording's clock.
        angles: hinge -> radians.
        noise: a standard deviation in radians.

    Returns:
        The model and the recording, with those goniometers added.
    """
    if not recording.times[0] <= time <= recording.times[-1]:
        raise InputError(f"the posture's time, {time} s, lies outside the recording")
    frame = int(np.abs(recording.times - time).argmin())
    sensors, channels = list(model.sensors), dict(recording.angles)
    joints = {name: joint.name for joint in model.joints for name in joint.coordinates}
    for coordinate, angle in angles.items():
        name = f"{coordinate} posture"
        if all(sensor.name != name for sensor in sensors):
            joint = model.joint(joints.get(coordinate, coordinate)).name
            sensors.append(Sensor(name, "goniometer", joint, noise=noise))
        channels[name] = np.array(channels.get(name, np.full(recording.frames, np.nan)))
        channels[name][frame] = angle
    return model.replace(sensors=sensors), recording.replace(angles=channels)


def with_soft_tissue(model: Model) -> Model:
    """Let each marker slide with the joints at the ends of its segment, unless it has terms."""
    frames = {body.name: body.frame for body in model.bodies}
    own: dict[str, list[str]] = {}  # the varying joints between each segment and its parent
    for segment in (segment for segment in model.segments if segment.parent):
        chain = model.chain(frames[segment.name])[: -len(model.chain(frames[segment.parent or ""]))]
        own[segment.name] = [j.name for j in chain if j.role == "varying" and j.kind in "HR"]
    drivers = {
        marker: [
            joint
            for other in model.segments
            if segment.name in (other.name, other.parent)
            for joint in own.get(other.name, [])
        ]
        for segment in model.segments
        for marker in segment.markers
    }
    markers = Animator(model).evaluate(rest_motion(model), [])[1][0]
    std = TUNING.slide * float(np.linalg.norm(np.ptp(markers, axis=0))) if len(markers) else 0.0
    sensors = []
    for sensor in model.sensors:
        if sensor.kind == "position" and not sensor.soft_tissue and drivers.get(sensor.name):
            terms = [0.0] * 3 * sum(model.joint(name).size for name in drivers[sensor.name])
            sensor = replace(sensor, soft_tissue=drivers[sensor.name], value=terms, std=std)
        sensors.append(sensor)
    return model.replace(sensors=sensors)
