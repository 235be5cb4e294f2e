"""Which way is up in a recording.

A laboratory's vertical is one of its axes. Each of the six directions collects evidence, in units
of log odds. The weights are rounded judgements, and are not fitted to any recording.
"""

import numpy as np

from kinefit.arrays import Array, median_seen
from kinefit.errors import unknown
from kinefit.estimate import Estimate
from kinefit.model import Model

DIRECTIONS = ("+z", "+y", "+x", "-z", "-y", "-x")
DECISIVE = np.log(3.0)  # a smaller lead over the next direction leaves the vertical in doubt

_CUSTOM = np.array([2.0, 2.0, 0.0, 0.0, 0.0, 0.0])  # laboratories mostly point z or y up
_UPRIGHT = 3.0  # for the direction that the body stands along
STRONG = 4.0  # for a floor, twice for a flight, and against a journey
_FLOOR = (-0.05, 0.1)  # of the body's size: the height of its lowest marker while it is on a floor
_STEADY = (0.003, 0.05)  # of its size: that marker's wander, from skin's noise to a step's
_FLIGHT = 0.1  # seconds; a runner is in the air for about this long
_WINDOWS = 2400  # of half that length: two minutes, so that a long trial costs no more
_GRAVITY = 9.81  # m/s^2


def direction(name: str) -> Array:
    """The unit vector of "+z", "-y" and so on. The plus may be left out."""
    signed = str(name).strip().lower()
    signed = f"+{signed}" if len(signed) == 1 else signed
    if signed not in DIRECTIONS:
        raise unknown("vertical", name, DIRECTIONS)
    return float(f"{signed[0]}1") * np.array([axis == signed[1] for axis in "xyz"]) + 0.0


def nearest_direction(vector: Array) -> str:
    """The one of `DIRECTIONS` that a vector points most along."""
    return max(DIRECTIONS, key=lambda name: direction(name) @ vector)


def up_axis(points: Array) -> str:
    """The likeliest of `DIRECTIONS` for (frames, points, 3) metres, with NaN for gaps."""
    return DIRECTIONS[int(up_evidence(points).argmax())]


def up_of(estimate: Estimate) -> str:
    """The vertical that a fit was given or found, or else the likeliest for its body."""
    if "up" in estimate.diagnostics:
        return nearest_direction(direction(estimate.diagnostics["up"]))
    model, predicted = estimate.model, estimate.predicted
    stated = model and (model.name == "human" or model.opensim or model.gravity != Model.gravity)
    if model and stated and any(model.gravity):
        return nearest_direction(-np.array(model.gravity))
    if predicted is not None and len(predicted.labels) > 2:
        return DIRECTIONS[int(up_evidence(predicted.positions, predicted.times).argmax())]
    places = [*estimate.joints.values(), *(pose[:, :3] for pose in estimate.poses.values())]
    return up_axis(np.stack(places, axis=1)) if len(places) > 1 else DIRECTIONS[0]


def up_evidence(points: Array, times: Array | None = None, posture: Array | None = None) -> Array:
    """The log odds, less a constant, that each of `DIRECTIONS` is up.

    Along the vertical, the lowest marker keeps to a floor near zero, the body does not travel far,
    it falls at g when it is in the air, and it mostly stands upright.

    Args:
        points: (frames, points, 3) metres, with NaN for gaps.
        times: (frames,) seconds. Without them, no flight is looked for.
        posture: the direction from the pelvis to the head. By default, the longest either way.
    """
    axes, counts = np.array([direction(d) for d in DIRECTIONS]), np.isfinite(points[..., 0]).sum(1)
    whole = np.flatnonzero(counts >= max(0.8 * counts.max(initial=0), 1))
    heights = points[whole[:: 1 + len(whole) // 500]] @ axes.T
    if not len(heights):
        return _CUSTOM
    lowest = np.nanmin(heights, axis=1)
    extent = np.median(np.nanmax(heights, axis=1) - lowest, axis=0)
    size = float(np.linalg.norm(extent[:3])) or 1.0
    lowest /= size
    on_floor = ((lowest > _FLOOR[0]) & (lowest < _FLOOR[1])).mean(axis=0)
    on_floor *= (lowest > -_FLOOR[1]).mean(axis=0)  # nothing sinks far below it
    wander = np.median(np.abs(lowest - np.median(lowest, axis=0)), axis=0)
    travel = np.ptp(np.nanmean(heights, axis=1), axis=0) / size
    upright = (extent / size) ** 2 if posture is None else axes @ posture
    flight = 0.0 if times is None else _flights(points, times, axes)
    return np.asarray(
        _CUSTOM
        + _UPRIGHT * upright
        + STRONG * (np.minimum(2 * on_floor, 1) + 2 * flight - np.clip(travel - 1, 0, 1))
        - np.log(np.clip(wander, *_STEADY))
    )


def _flights(points: Array, times: Array, axes: Array) -> Array:
    """For each direction, up to 1 if the markers fall against it at g for several windows."""
    step = np.median(np.diff(times)) if len(times) > 1 else 1.0
    apart = max(1, round(_FLIGHT / 2 / step))
    points, times = points[::apart][:_WINDOWS], times[::apart][:_WINDOWS]
    if len(times) < 3:
        return np.zeros(len(axes))
    speeds = np.diff(points, axis=0) / np.diff(times)[:, None, None]
    pulls = np.diff(speeds, axis=0) / (times[2:] - times[:-2])[:, None, None] * 2
    pull = median_seen(pulls.swapaxes(0, 1).reshape(points.shape[1], -1)).reshape(-1, 1, 3)
    falling = np.linalg.norm(pull + _GRAVITY * axes, axis=2) < 0.2 * _GRAVITY
    falls = (falling[1:] & falling[:-1]).sum(axis=0)  # a push may pass through g, but not stay
    return np.asarray(falls / (falls.sum() + 2))
