"""Whether a gyroscope agrees with its accelerometer, and which axes and unit would make it.

A gyroscope says how the sensor turns. Turned back by that, the accelerometer's readings are gravity
plus the sensor's own acceleration, which averages to almost nothing over a few seconds. With the
wrong axes, signs or unit, the average is not gravity: it is too short, or its direction wanders.
"""

from itertools import permutations, product

import numpy as np

from kinefit.arrays import Array

GRAVITY = 9.80665

_WINDOW, _STEPS = 4.0, 100  # seconds that are integrated at a time, and in how many steps
_AVERAGED = 75  # steps; 3 s, which averages out the strides of a walk
_MOST_WINDOWS = 12
_LONGEST_GAP = 0.1  # seconds, in a window that is used
_TELLING = GRAVITY * np.radians(2)  # m/s^2: a smaller misfit may be the sensor's bias or motion
_CLEARLY = 2.0  # one misfit is clearly larger than another at this ratio

# Every way to exchange and reverse three axes; the first changes nothing.
_AXES = np.array(
    [
        np.eye(3)[list(order)] * np.array(signs)[:, None]
        for order in permutations(range(3))
        for signs in product((1, -1), repeat=3)
    ]
)


def corrections(times: Array, rate: Array, force: Array) -> list[tuple[float, Array]]:
    """The scales and (3, 3) changes of axes that suit a gyroscope clearly better.

    The best comes first, and then those that the motion does not tell from it. The list is empty
    if the gyroscope agrees as it is, or if the motion does not tell.

    Args:
        times: (frames,) seconds.
        rate: (frames, 3) angular velocity, supposedly in rad/s.
        force: (frames, 3) specific force in m/s^2.
    """
    turns, kicks, step = _increments(times, rate, force)
    if not len(turns):
        return []
    as_given, unturned = _misfit(turns, kicks, step, np.array([np.eye(3), np.zeros((3, 3))]))
    if not as_given > _TELLING:
        return []
    choices = list(product((1.0, np.pi / 180, 180 / np.pi), _AXES))
    misfits = _misfit(turns, kicks, step, np.array([scale * axes for scale, axes in choices]))
    # In a banked turn the accelerometer sees no change, so any reading that all but silences the
    # gyroscope suits it. Unless gravity is lost altogether, that must beat no turning at all.
    if as_given < GRAVITY / 2:
        misfits[[scale < 1 for scale, _ in choices] & ~(_CLEARLY * misfits < unturned)] = np.inf
    if not _CLEARLY * misfits.min() < as_given:
        return []
    return [choices[i] for i in np.argsort(misfits) if misfits[i] <= _CLEARLY * misfits.min()]


def _increments(times: Array, rate: Array, force: Array) -> tuple[Array, Array, float]:
    """The integrals of both over each step, (windows, steps, 3), and a step's length."""
    both = np.hstack([rate, force])
    seen = np.isfinite(both).all(axis=1) & force.any(axis=1)
    times, both = times[seen], both[seen]
    if len(times) < 3 or times[-1] - times[0] < _WINDOW:
        return np.empty(0), np.empty(0), 0.0
    steps = np.diff(times)
    areas = np.vstack([np.zeros(6), np.cumsum((both[1:] + both[:-1]) / 2 * steps[:, None], axis=0)])
    count = int(min(2 * (times[-1] - times[0]) / _WINDOW, len(times)))
    edges = np.linspace(times[0], times[-1] - _WINDOW, count)[:, None]
    edges = edges + np.linspace(0, _WINDOW, _STEPS + 1)
    lost = np.interp(edges[:, [0, -1]], times, np.cumsum([0, *(steps > 1.01 * _LONGEST_GAP)]))
    edges = edges[lost[:, 0] == lost[:, 1]]
    parts = np.diff(np.stack([np.interp(edges, times, area) for area in areas.T], axis=2), axis=1)
    liveliest = np.argsort(-parts[..., :3].std(axis=1).sum(axis=1))[:_MOST_WINDOWS]
    return parts[liveliest, :, :3], parts[liveliest, :, 3:], _WINDOW / _STEPS


def _misfit(turns: Array, kicks: Array, step: float, readings: Array) -> Array:
    """How far the averages are from gravity, as an RMS in m/s^2, for each (3, 3) correction."""
    from scipy.spatial.transform import Rotation  # slow to import, and seldom needed

    shape = (len(readings), len(turns))
    attitude = np.broadcast_to(np.eye(3), (*shape, 3, 3))
    gained = np.empty((_STEPS, *shape, 3))
    for k in range(_STEPS):
        half = np.einsum("cij,wj->cwi", readings, turns[:, k] / 2).reshape(-1, 3)
        turn = Rotation.from_rotvec(np.nan_to_num(half).clip(-1e3, 1e3)).as_matrix()
        attitude = attitude @ turn.reshape(*shape, 3, 3)
        gained[k] = np.einsum("cwij,wj->cwi", attitude, kicks[:, k])
        attitude = attitude @ turn.reshape(*shape, 3, 3)
    weights = np.hanning(_AVERAGED)
    spans = np.lib.stride_tricks.sliding_window_view(gained, _AVERAGED, axis=0)[::5]
    averages = spans @ weights / (weights.sum() * step)
    up = averages.mean(axis=0)
    up /= np.linalg.norm(up, axis=2, keepdims=True)
    return np.sqrt(((averages - GRAVITY * up) ** 2).sum(axis=3).mean(axis=(0, 2)))
