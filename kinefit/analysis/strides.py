"""The length, the duration, the speed, the cadence and the share of stance of each stride."""

import zlib
from collections.abc import Iterator, Sequence

import numpy as np

from kinefit.analysis.contacts import at_times
from kinefit.analysis.cycles import DRAWS, Series, over_draws
from kinefit.analysis.feet import Feet
from kinefit.analysis.results import Cycle, Event
from kinefit.arrays import Array
from kinefit.estimate import Estimate

# Seconds of standard error in a strike and in an off, against 20 N on a force plate. Those of the
# file and the motion are the RMS errors in `kinefit run experiment=gait_events`, rounded up.
TIMING = {
    "file": {"strike": 0.008, "off": 0.016},
    "plates": {"strike": 0.003, "off": 0.005},
    "motion": {"strike": 0.012, "off": 0.015},
}
_FILMED = 3.0  # times as much, for a motion from cameras: a judgement, from keypoints 15 mm off
_BELT = 0.15  # metres a second; a standing foot's markers seem to creep more slowly than this
_BELT_ERROR = 0.02  # of a belt's speed, when it is taken from the standing foot
_ODOMETRY_ERROR = 0.1  # of a stride, when it rests on the lengths of legs that nothing measured


def stride_series(
    estimate: Estimate, feet: Feet, cycles: Sequence[Cycle], events: Sequence[Event]
) -> Iterator[Series]:
    """One foot's measures. In the arrays below, row 0 is the value and the rest are draws."""
    side = cycles[0].side
    drawn = _drawn_times([event for event in events if event.side == side], estimate)
    unknown = np.full(1 + DRAWS, np.nan)
    start, stop, off = (
        np.column_stack([unknown if time is None else drawn[time] for time in times])
        for times in zip(*((cycle.start, cycle.stop, cycle.off) for cycle in cycles), strict=True)
    )
    length, duration = _lengths(estimate, feet, cycles, start, stop), stop - start
    for name, unit, rows in (
        ("stride_length", "m", length),
        ("stride_time", "s", duration),
        ("speed", "m/s", length / duration),
        ("cadence", "steps/min", 120 / duration),
        ("stance_share", "%", 100 * (off - start) / duration),
    ):
        yield Series(name, unit, rows[0], rows[1:])


def _drawn_times(events: Sequence[Event], estimate: Estimate) -> dict[float, Array]:
    """An event's time -> that time, then its draws.

    A source is early or late in a way that goes with how a person walks. So half of the variance
    is common to a trial's events of one kind and source, and does not shrink in a mean.
    """
    generator = _generator(next(iter(estimate.angles.values())).tobytes(), events[0].side.encode())
    common = {(s, k): _normal(generator) for s, kinds in TIMING.items() for k in kinds}
    filmed = bool(estimate.predicted and estimate.predicted.image_points)
    scale = dict.fromkeys(TIMING, 1.0) | {"motion": _FILMED if filmed else 1.0}
    return {
        time: time
        + scale[source]
        * TIMING[source][kind]
        * (common[source, kind] + _normal(generator))
        / 2**0.5
        for time, _, kind, source in events
    }


def _lengths(
    estimate: Estimate, feet: Feet, cycles: Sequence[Cycle], start: Array, stop: Array
) -> Array:
    """How far the ankle moves over the ground from strike to strike, which may be a belt."""
    times, foot = feet.times, feet.sides[cycles[0].side]
    ankle = estimate.joints[foot.ankle]

    def path(when: Array, points: Array) -> Array:
        return at_times(when.ravel(), times, points).reshape(*when.shape, 3)

    step = path(stop, ankle) - path(start, ankle)
    if foot.ankle in estimate.joints_std:
        first, last = (np.searchsorted(times, ends[0]) for ends in (start, stop))
        errors = over_draws(estimate.draw_joints, foot.ankle, lambda d: d[:, last] - d[:, first])
        step[1:] += errors - (ankle[last] - ankle[first])
    error = _normal(_generator(b"the ground"))[:, None, None]  # the same in a subject's trials
    unplaced = estimate.model is not None and not estimate.model.markers
    runs = np.median([_stance(c) / (c.stop - c.start) for c in cycles]) < 0.5
    belt = _belt(feet, cycles)
    if unplaced and not runs:
        ground = _ground_path(feet)
        step -= path(stop, ground) - path(start, ground)
    elif np.linalg.norm(np.median(belt, axis=0)) > _BELT:
        step -= belt * (stop - start)[..., None] * (1 + _BELT_ERROR * error)
    step *= 1 + unplaced * _ODOMETRY_ERROR * error
    return np.asarray(np.linalg.norm(step - np.multiply.outer(step @ feet.up, feet.up), axis=2))


def _stance(cycle: Cycle) -> float:
    """Its seconds on the ground; with no off, half of the stride."""
    return (cycle.stop - cycle.start) / 2 if cycle.off is None else cycle.off - cycle.start


def _belt(feet: Feet, cycles: Sequence[Cycle]) -> Array:
    """(cycles, 3) the velocity of the ball of the foot around the middle of each stance."""
    start = np.array([cycle.start for cycle in cycles])
    stance = np.array([_stance(cycle) for cycle in cycles])
    ball = feet.sides[cycles[0].side].ball
    early, late = (at_times(start + share * stance, feet.times, ball) for share in (0.35, 0.65))
    return np.asarray((late - early) / (0.3 * stance[:, None]))


def _ground_path(feet: Feet) -> Array:
    """(frames, 3) the way that the ground goes, under a pelvis whose place no sensor tells.

    No point of a sole moves backward over the ground, so the one that falls back fastest stands.
    That fails in a run's flight, but a runner's pelvis is steady enough to count as on a belt.
    """
    points = [point for foot in feet.sides.values() for point in (foot.heel, foot.ball)]
    steps = np.diff(points, axis=1, prepend=np.array(points)[:, :1])
    standing = np.sum(steps * feet.forward, axis=2).argmin(axis=0)
    return np.cumsum(steps[standing, np.arange(len(standing))], axis=0)


def _generator(*keys: bytes) -> np.random.Generator:
    return np.random.default_rng([zlib.crc32(key) for key in keys])


def _normal(generator: np.random.Generator) -> Array:
    """Zero, then standard normal draws."""
    return np.append(0.0, generator.standard_normal(DRAWS))
