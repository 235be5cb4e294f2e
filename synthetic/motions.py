"""Continuous motions: functions from times (frames,) to states (frames, coordinates)."""

from collections.abc import Callable

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.spatial.transform import Rotation, RotationSpline

from kinefit.arrays import Array
from kinefit.errors import InputError
from kinefit.model import Model

Motion = Callable[[Array], Array]

_WAVES = 8
# The most that each kind of joint strays from rest, as a root mean square in metres or radians.
_REACH = {"S": 0.05, "T": 0.2, "H": 0.6, "R": 0.4}


def random_waves(count: int, frequency: float, generator: np.random.Generator) -> Motion:
    """Independent smooth signals of unit root mean square, up to `frequency` Hz."""
    bands = (np.arange(_WAVES) + generator.random((count, _WAVES))) / _WAVES
    speeds = 2 * np.pi * frequency * (0.1 + 0.9 * bands)
    phases = generator.uniform(0, 2 * np.pi, (count, _WAVES))

    def waves(times: Array) -> Array:
        total = np.zeros((len(times), count))
        for speed, phase in zip(speeds.T, phases.T, strict=True):
            total += np.sin(np.outer(times, speed) + phase)
        return total * np.sqrt(2 / _WAVES)

    return waves


def random_motion(
    model: Model, seed: int = 0, *, amplitude: float = 1.0, frequency: float = 1.0
) -> Motion:
    """A smooth motion of every coordinate about its rest, within its limits.

    A coordinate strays by `amplitude` times its prior `std`, or times a lifelike reach if that
    is smaller (0.6 rad for a hinge). `frequency` is the highest in the motion, in Hz.

    Args:
        model: the body to move.
        seed: of the random numbers.
        amplitude: scales how far each coordinate strays.
        frequency: in Hz.

    Returns:
        A function from (frames,) seconds to (frames, coordinates) states.
    """
    joints = [j for j in model.joints if j.role == "varying" for _ in range(j.size)]
    parameters = model.parameters
    rest = parameters.value[parameters.varying]
    reach = np.minimum(parameters.std[parameters.varying], [_REACH[j.kind] for j in joints])
    waves = random_waves(len(joints), frequency, np.random.default_rng([seed, 1]))

    def motion(times: Array) -> Array:
        stray = amplitude * reach * waves(np.asarray(times, dtype=float))
        states = rest + stray
        for i, joint in enumerate(joints):
            if joint.limits:
                middle, half = np.mean(joint.limits), np.ptp(joint.limits) / 2
                centre = np.arctanh(np.clip((rest[i] - middle) / half, -0.5, 0.5))
                states[:, i] = middle + half * np.tanh(centre + stray[:, i] / half)
        return states

    return motion


def interpolated_motion(model: Model, times: Array, states: Array) -> Motion:
    """The cubic spline through sampled states; rotations are splined as rotations."""
    if len(times) < 2:
        raise InputError("inertial sensors need a motion of at least two frames")
    spline = CubicSpline(times, states)
    first = [model.coordinates.index(j.coordinates[0]) for j in model.joints if j.is_ball]
    turns = {i: RotationSpline(times, Rotation.from_rotvec(states[:, i : i + 3])) for i in first}

    def motion(at: Array) -> Array:
        values = spline(at)
        for i, turn in turns.items():
            values[:, i : i + 3] = turn(at).as_rotvec()
        return values

    return motion
