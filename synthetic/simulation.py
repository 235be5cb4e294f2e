"""Recordings of any model, with their exact truth."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from kinefit.arrays import Array
from kinefit.errors import InputError, unknown
from kinefit.estimate import Estimate
from kinefit.kinematics.animate import animate, frame_poses
from kinefit.kinematics.sensors import NEAREST_DEPTH
from kinefit.model import Model
from kinefit.parts import INERTIAL_KINDS, Sensor
from kinefit.recording import NAMED_CHANNELS, Recording
from synthetic.inertial import inertial_readings
from synthetic.motions import Motion, interpolated_motion, random_motion


class Simulation(NamedTuple):
    """What the sensors gave, and what really happened; `truth.predicted` has no noise.

    Attributes:
        recording: the sensors' samples, with noise.
        truth: the exact poses, joint centres, angles, constants and bones.
    """

    recording: Recording
    truth: Estimate


def simulate(
    model: Model,
    duration: float = 10.0,
    rate: float = 120.0,
    *,
    seed: int = 0,
    motion: Motion | Array | None = None,
    times: Array | None = None,
    jitter: float = 0.0,
    noise: float | None = None,
    rates: Mapping[str, float] | None = None,
) -> Simulation:
    """Move a model, taking its constants as true, and read its sensors.

    Args:
        model: the body and its sensors.
        duration: in seconds.
        rate: frames a second.
        seed: of the motion and the noise.
        motion: a function of time, or one row of states per frame, which then sets the duration.
            By default `random_motion(model, seed)`.
        times: in place of `duration` and `rate`.
        jitter: moves each frame's time at random, by up to this share of half a step.
        noise: the markers' noise in metres per axis; 0 leaves every sensor exact. By default
            each sensor has the noise that the model gives it.
        rates: a sensor's name or kind -> its own, lower rate in Hz. It is NaN in between.

    Returns:
        The recording and its truth.
    """
    generator = np.random.default_rng([seed, 2])
    motion = random_motion(model, seed) if motion is None else motion
    if times is None:
        frames = round(duration * rate) if callable(motion) else len(motion)
        times = _times(frames, rate, jitter, generator)
    times = Recording(times).times
    truth = _truth(model, times, motion)
    return Simulation(_measure(model, truth, noise, rates or {}, generator), truth)


def _times(frames: int, rate: float, jitter: float, generator: np.random.Generator) -> Array:
    if frames < 1 or rate <= 0 or not 0 <= jitter < 1:
        raise InputError(
            "a simulation needs a frame or more, a rate above 0 and a jitter in [0, 1)"
        )
    shift = jitter * generator.uniform(-0.5, 0.5, frames)
    return (np.arange(frames) + shift - shift[0]) / rate


def _truth(model: Model, times: Array, motion: Motion | Array) -> Estimate:
    states = np.array(motion(times) if callable(motion) else motion, dtype=float)
    shape = (len(times), len(model.coordinates))
    if states.shape != shape or not np.isfinite(states).all():
        raise InputError(f"the motion must be finite and of shape {shape}; it has {states.shape}")
    truth = animate(model, times, states, method="truth")
    if not any(sensor.kind in INERTIAL_KINDS for sensor in model.sensors):
        return truth
    assert truth.predicted is not None
    continuous = motion if callable(motion) else interpolated_motion(model, times, states)
    readings = inertial_readings(model, times, continuous)
    return truth.replace(predicted=truth.predicted.replace(**readings))


def _measure(
    model: Model,
    truth: Estimate,
    noise: float | None,
    rates: Mapping[str, float],
    generator: np.random.Generator,
) -> Recording:
    assert truth.predicted is not None
    assert truth.motion is not None
    known = {word: None for sensor in model.sensors for word in (sensor.name, sensor.kind)}
    for word in rates.keys() - known.keys():
        raise unknown("sensor in rates:", word, known)
    exact = {kind: truth.predicted.channels(kind) for kind in ("position", *NAMED_CHANNELS)}
    positions = np.empty(truth.predicted.positions.shape)
    groups: dict[str, Any] = {group: {} for group, _ in NAMED_CHANNELS.values()}
    for sensor in model.sensors:
        values = exact[sensor.kind][sensor.name]
        values = values + _noise(sensor, noise) * generator.standard_normal(values.shape)
        rate = rates.get(sensor.name, rates.get(sensor.kind))
        if rate is not None:
            values[~_sampled(truth.times, rate)] = np.nan
        if sensor.kind == "image":
            depth = frame_poses(model, truth.motion, [sensor.joint])[:, 0, 2]
            values[depth < NEAREST_DEPTH] = np.nan
        if sensor.kind == "position":
            positions[:, model.markers.index(sensor.name)] = values
        else:
            groups[NAMED_CHANNELS[sensor.kind][0]][sensor.name] = values
    positions.flags.writeable = False
    return Recording(truth.times, positions, model.markers, **groups)


def _noise(sensor: Sensor, noise: float | None) -> float:
    """The standard deviation of each number of a sample."""
    if noise is not None and (noise == 0 or sensor.kind == "position"):
        return noise
    assert sensor.noise is not None
    return sensor.noise / 2 if sensor.kind == "orientation" else sensor.noise  # half angles


def _sampled(times: Array, rate: float) -> Array:
    """The first frame of each period of a slower sensor."""
    if not rate > 0:
        raise InputError(f"a sensor's rate must be above zero, not {rate}")
    period = np.floor((times - times[0]) * rate + 1e-6)
    return np.diff(period, prepend=-1) > 0
