"""One sensor's orientation from its gyroscope and accelerometer.

The gyroscope is integrated, and the specific force with it. Left alone, the frame so found drifts,
and gravity leaks into a velocity that grows without bound, which no body's does. An error-state
Kalman smoother over knots finds the drift, with the biases and gains that explain it. Averaging
over a knot first keeps impacts out of the linearisation; they defeat a filter that runs sample
by sample.
"""

from typing import NamedTuple

import numpy as np
from scipy import constants
from scipy.ndimage import uniform_filter1d
from scipy.spatial.transform import Rotation

from estimators.inertial.tuning import TUNING
from kinefit.arrays import Array
from kinefit.kinematics.batched import product

# The state: the frame's error, horizontal velocity, the gyroscope's bias and gains, and the
# accelerometer's bias.
_TURN, _VELOCITY, _GYROSCOPE, _FORCE = slice(0, 3), slice(3, 5), slice(5, 17), slice(17, 20)


class Attitude(NamedTuple):
    """A sensor's orientation in a world with z up, whose heading is that of its first sample."""

    rotation: Rotation
    std: Array  # (frames, 3) radians, about the world's axes
    biases: list[tuple[Array, Array]]  # the gyroscope's, then the other's, each with its covariance


class _Knots(NamedTuple):
    """Integrals from each knot to the next, in the drifting frame."""

    steps: Array  # (knots,) seconds
    force: Array  # (knots, 3)
    axes: Array  # (knots, 3, 3) what a bias adds
    drift: Array  # (knots, 3, 12) what the gyroscope's bias and gains add
    noise: Array  # (knots,) the variance that the turn gains
    sway: Array  # (knots,) the variance of the velocity's prior


def find_attitude(times: Array, rate: Array, force: Array) -> Attitude:
    """Smooth one sensor's readings.

    Args:
        times: (frames,) seconds, two or more.
        rate, force: (frames, 3) rad/s and m/s^2 in its own axes; NaN where missing, but not all.
    """
    seen = times[np.isfinite(rate[:, 0])]
    gaps = np.diff(seen, prepend=times[0], append=times[-1])[np.searchsorted(seen, times[1:])]
    rate, force = _bridged(times, rate), _bridged(times, force)
    drifting = _integrated(0.5 * (rate[1:] + rate[:-1]) * np.diff(times)[:, None])
    starts = np.unique(np.searchsorted(times[:-1], np.arange(times[0], times[-1], TUNING.knot)))
    starts = starts[starts < len(times) - 1]
    knots = _gather(times, starts, drifting, rate, force, gaps)
    frames, variance, biases = _smooth(knots)
    ticks = np.append(times[starts], times[-1])
    quaternions = frames.as_quat()
    quaternions[1:] *= np.cumprod(np.sign(np.sum(quaternions[1:] * quaternions[:-1], 1)))[:, None]
    dense, variance = (
        np.column_stack([np.interp(times, ticks, column) for column in table.T])
        for table in (quaternions, variance)
    )
    std = np.sqrt(variance + TUNING.housing**2)
    return Attitude(Rotation.from_quat(dense) * drifting, std, biases)


def _bridged(times: Array, values: Array) -> Array:
    seen = np.isfinite(values[:, 0])
    return np.column_stack([np.interp(times, times[seen], column) for column in values[seen].T])


def _blurred(values: Array, deviation: float) -> Array:
    """The running mean over a triangle with that standard deviation, in rows."""
    size = 2 * min(round(deviation * np.sqrt(6) / 2), len(values)) + 1
    return uniform_filter1d(uniform_filter1d(values, size, axis=0), size, axis=0)


def _integrated(turns: Array) -> Rotation:
    """The running product of small turns, from the identity, by doubling."""
    total = Rotation.from_rotvec(np.vstack([np.zeros(3), turns])).as_quat(scalar_first=True)
    for reach in 2 ** np.arange(len(turns).bit_length()):
        total[reach:] = product(total[:-reach], total[reach:])
    return Rotation.from_quat(total, scalar_first=True)


def _gather(
    times: Array, starts: Array, drifting: Rotation, rate: Array, force: Array, gaps: Array
) -> _Knots:
    dt, axes = np.diff(times), drifting.as_matrix()

    def integral(values: Array) -> Array:
        halves = (values[1:] + values[:-1]).T * (dt / 2)
        return np.add.reduceat(halves.T, starts)

    felt, steps = np.einsum("kij,kj->ki", axes, force), np.add.reduceat(dt, starts)
    gains = [integral(axes * rate[:, i, None, None]) for i in range(3)]
    width = TUNING.sway / np.mean(dt)
    moving = felt - _blurred(felt, width)
    velocity = np.cumsum(moving * np.append(0.0, dt)[:, None], axis=0)
    velocity -= _blurred(velocity, width)
    power = integral(np.sum(velocity**2, axis=1)) / steps
    sway = _blurred(power, TUNING.sway / TUNING.knot).clip(min=0.0) + TUNING.slowest**2
    unseen = np.add.reduceat(dt * gaps * (gaps > TUNING.knot), starts) * TUNING.unseen_rate**2
    # The accelerometer's own noise is nothing beside the movement that it feels.
    noise = TUNING.rate_noise**2 * steps + TUNING.rate_share**2 * integral(np.sum(rate**2, 1))
    drift = np.concatenate([integral(axes), *gains], axis=2)
    prior = sway * TUNING.lasting / steps
    return _Knots(steps, integral(felt), drift[:, :, :3], drift, noise + unseen, prior)


def _smooth(knots: _Knots) -> tuple[Rotation, Array, list[tuple[Array, Array]]]:
    """From the drifting frame to the world, at each knot and the end; its variances; biases."""
    opening = knots.force[: round(1 / TUNING.knot)].sum(axis=0)
    frame = Rotation.align_vectors([0, 0, 1], opening if opening.any() else [0, 0, 1])[0]
    spreads = [0.3, 0.3, 0.0, 1.0, 1.0, *[TUNING.rate_bias] * 3, *[TUNING.gain] * 9]
    covariance = np.diag(np.square([*spreads, *[TUNING.force_bias] * 3]) + 1e-12)
    state, history = np.zeros(len(covariance)), []
    for step, force, axes, drift, noise, sway in zip(*knots, strict=True):
        matrix, transition = frame.as_matrix(), np.eye(len(state))
        transition[_TURN, _GYROSCOPE] = -matrix @ drift
        transition[_VELOCITY, _FORCE] = -(matrix @ axes)[:2]
        # Gravity alone tilts the velocity, so that movement cannot seem to show the heading.
        transition[3, 1], transition[4, 0] = constants.g * step, -constants.g * step
        transition[_VELOCITY, _GYROSCOPE] = transition[_VELOCITY, _TURN] @ -matrix @ drift / 2
        state = transition @ state
        state[_VELOCITY] += (matrix @ force)[:2]
        added = [*[noise] * 3, 0.0, 0.0, *[TUNING.bias_drift**2 * step] * 3, *[0.0] * 12]
        ahead = transition @ covariance @ transition.T + np.diag(added)
        back = np.linalg.solve(ahead, transition @ covariance).T
        gain = np.linalg.solve(ahead[_VELOCITY, _VELOCITY] + sway * np.eye(2), ahead[_VELOCITY]).T
        update = -gain @ state[_VELOCITY]
        history.append((frame, covariance, back, ahead, update))
        state, covariance = state + update, ahead - gain @ ahead[_VELOCITY]
        covariance = (covariance + covariance.T) / 2
        frame, state[_TURN] = Rotation.from_rotvec(state[_TURN]) * frame, 0.0
    biases = [(state[own], covariance[own, own]) for own in (slice(5, 8), _FORCE)]
    change, changes, variances = np.zeros(len(state)), [np.zeros(3)], [covariance.diagonal()[_TURN]]
    for _, filtered, back, ahead, update in reversed(history):
        change = back @ (change + update)
        covariance = filtered + back @ (covariance - ahead) @ back.T
        changes.append(change[_TURN])
        variances.append(covariance.diagonal()[_TURN])
    frames = Rotation.concatenate([*(entry[0] for entry in history), frame])
    return (
        Rotation.from_rotvec(changes[::-1]) * frames,
        np.array(variances[::-1]).clip(min=0.0),
        biases,
    )
