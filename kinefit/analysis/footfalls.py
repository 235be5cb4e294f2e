"""Foot strikes and foot offs, from the motion alone.

A swing is a spell in which a foot gains on its hip and advances by a real step. Its ends are only
near the events, so each is then refined:

- The foot strikes when its middle sinks fastest from the hip, since the floor stops it from then
  on (after O'Connor et al. 2007).
- It leaves when its ball has gathered speed over the ground (after Ghoussayni et al. 2004).

Speeds are along the way that the pelvis faces, and against the ground's own, so the same rules
serve a straight walk, a turn, a treadmill, and sensors that know no position. A step sideways or
backward, or a pivot on the spot, is not found.
"""

from collections.abc import Iterator

import numpy as np
from scipy.ndimage import gaussian_filter1d

from kinefit.analysis.contacts import at_times
from kinefit.analysis.feet import Feet, Foot
from kinefit.arrays import Array, runs
from kinefit.errors import InputError

# `kinefit run experiment=gait_events` measures what these give. Its tuning labs chose them.
_SLOWEST = 10  # frames a second, which leaves four to a swing
_STEP = 0.002  # seconds between the samples that events are looked for in
_FINE, _COARSE = 0.012, 0.04  # seconds of Gaussian smoothing, to time an event and to find a swing
_LEAST_STEP = 0.15  # legs that a foot advances in a swing; a shift of weight moves it less
_LANDING = 0.12  # seconds after the end of a swing within which the foot strikes
_LIFT = 0.25  # the ball's speed as it leaves, as a share of its top speed in that swing
_FASTEST_LIFT = 1.0  # but in metres a second no more than this, which running reaches


def find_footfalls(feet: Feet, side: str) -> Iterator[tuple[float, str]]:
    """The time of each "off" and "strike" of one foot, in order."""
    if len(feet.times) - 1 < _SLOWEST * np.ptp(feet.times):
        raise InputError(f"gait needs {_SLOWEST} frames a second or more, over the whole trial")
    times = np.arange(feet.times[0], feet.times[-1], _STEP)
    if len(times) * _STEP < _LANDING:
        return
    foot, forward = feet.sides[side], at_times(times, feet.times, feet.forward)

    def velocity(points: Array, smoothing: float) -> Array:
        between = (feet.times[1:] + feet.times[:-1]) / 2
        steps = at_times(times, between, np.diff(points, axis=0) / np.diff(feet.times)[:, None])
        return gaussian_filter1d(steps, smoothing / _STEP, axis=0, mode="nearest")

    middle = (foot.heel + foot.ball) / 2 - foot.hip
    gain = np.sum(velocity(middle, _COARSE) * forward, axis=1)
    speed = np.sum(velocity(foot.ball, _FINE) * forward, axis=1)
    sinking = -velocity(middle, _FINE) @ feet.up
    for swing in runs(gain > 0):
        if not _is_step(foot, speed[swing], swing.start == 0 or swing.stop == len(times)):
            continue
        fastest = swing.start + int(np.argmax(speed[swing]))
        second = round(1 / _STEP)
        near = slice(max(fastest - second, 0), fastest + second)
        over_ground = speed[near] - np.percentile(speed[near], 10)  # a belt's, while it stands
        top = fastest - near.start
        slow = near.start + np.flatnonzero(
            over_ground < min(_LIFT * over_ground[top], _FASTEST_LIFT)
        )
        if len(before := slow[slow < fastest]):
            yield float(times[before[-1]] + _STEP / 2), "off"
        end = min([swing.stop, *slow[slow > fastest][:1]])
        landing = sinking[end : end + round(_LANDING / _STEP)]
        if (
            len(landing)
            and end + (strike := int(np.argmax(landing))) < len(times) - 2 * _FINE / _STEP
        ):
            yield float(times[end + strike]), "strike"


def _is_step(foot: Foot, speed: Array, cut_short: bool) -> bool:
    """Whether the foot advances far enough, or as fast as that takes, if the swing is cut short."""
    return bool(
        speed.sum() * _STEP > _LEAST_STEP * foot.leg or (cut_short and speed.max() > _FASTEST_LIFT)
    )
