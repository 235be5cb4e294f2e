"""What a trial's samples say before any pose is fitted: their white noise, and their faults."""

import functools
import math
from typing import NamedTuple

import numpy as np

from estimators.gauss_newton.fast.bundles import Bodies
from estimators.gauss_newton.filtering.measurement_noise import MEDIAN_MISFIT
from estimators.gauss_newton.filtering.observations import Observations
from estimators.gauss_newton.tuning import TUNING
from kinefit.arrays import Array, median_seen, runs
from kinefit.compiled import kernel
from kinefit.kinematics.rotations import dot, vector_at

# Orders of differences: a fault must stay within few frames; for noise, no motion may be left.
_FAULTS, _NOISE = 5, 15
_BURST = 3  # frames; over more, a smooth path no longer says where a marker should be
_SAMPLED = 120  # frames, for medians


def channels(trial: Observations) -> Array:
    """(sensors,) each one's place among the recording's markers, or -1 if it is never seen."""
    places = {label: i for i, label in enumerate(trial.recording.labels)}
    pairs = zip(trial.labels, trial.shown, strict=True)
    return np.array([places[label] if shown else -1 for label, shown in pairs])


def flat_positions(trial: Observations, frames: slice | Array) -> Array:
    """(frames, 3 channels), always read-only and in C order, so that kernels compile once."""
    positions = np.ascontiguousarray(trial.recording.positions[frames])
    positions = positions.reshape(len(positions), -1)
    positions.flags.writeable = False
    return positions


@kernel
def _filter_squares(
    positions: Array, channel: Array, taps: Array, stride: int, row: Array, squares: Array
) -> None:
    for k in range(len(squares)):
        for i in range(len(row)):
            row[i] = 0.0
        for lag in range(len(taps)):
            sample, tap = positions[k * stride + lag], taps[lag]
            for i in range(len(row)):
                row[i] += tap * sample[i]
        for s in range(len(channel)):
            v = vector_at(row, 3 * max(channel[s], 0))
            squares[k, s] = dot(v, v) if channel[s] >= 0 else np.nan


def _roughness(bodies: Bodies, positions: Array, order: int, stride: int) -> Array:
    """Each marker's squared difference in time, scaled to keep white noise; NaN near a gap."""
    taps = np.array([(-1.0) ** lag * math.comb(order, lag) for lag in range(order + 1)])
    squares = np.empty((1 + (len(positions) - order - 1) // stride, len(bodies.channel)))
    row = np.empty(positions.shape[1])
    _filter_squares(positions, bodies.channel, taps / np.linalg.norm(taps), stride, row, squares)
    return squares


class Screening(NamedTuple):
    """What some frames' samples show."""

    faulty: Array  # (frames,) around a marker's jump, or an uneven step of time
    spikes: Array  # (spikes, 2) the frame and the marker of each sample that is plainly an outlier
    white: float  # the share of the markers' noise that is white


def screen(bodies: Bodies, positions: Array, times: Array, gate: float) -> Screening:
    """Find the samples' faults, and how white their noise is.

    A frame's own pose can absorb a spike and leave no residual; its neighbours in time show it.
    """
    squares, stride = _roughness(bodies, positions, _FAULTS, 1), 1 + len(times) // _SAMPLED
    rough = median_seen(squares[::stride]) / MEDIAN_MISFIT
    white = median_seen(_roughness(bodies, positions, _NOISE, stride)) / MEDIAN_MISFIT
    white = np.where(np.isnan(white), rough, white)
    limit = gate**2 * np.fmax(rough, 1 / bodies.weight)
    jumping = squares > limit
    jumps, spikes = jumping.any(axis=1), []
    for run in runs(np.convolve(jumps, np.ones(3), "same") > 0):
        marker, *others = np.flatnonzero(jumping[run].any(axis=0))
        if not others:  # two that jump together may have changed labels
            samples = positions[:, 3 * bodies.channel[marker] :][:, :3]
            if found := _spike(samples, (run.start + run.stop + _FAULTS) // 2, limit[marker]):
                spikes += [(frame, marker) for frame in found]
                jumps[max(found.start - _FAULTS, 0) : found.stop] = False
    steps = np.diff(times)
    uneven = np.abs(steps / np.median(steps) - 1) > TUNING.fast_jitter
    faulty = (np.convolve(jumps, np.ones(_FAULTS + 1)) + np.convolve(uneven, np.ones(2))) > 0
    shares = (white * bodies.weight)[np.isfinite(white)]
    share = float(min(np.median(shares), 1.0)) if len(shares) else 1.0
    return Screening(faulty, np.array(spikes, dtype=int).reshape(-1, 2), share)


def _spike(samples: Array, near: int, limit: float) -> range:
    """The fewest frames in a row without which a marker's path is smooth, if any will do."""
    first = near - _BURST - _FAULTS
    path = samples[max(first, 0) : near + _BURST + _FAULTS + 1]
    if len(path) <= 2 * (_BURST + _FAULTS) or np.isnan(path).any():
        return range(0)
    for length in range(1, _BURST + 1):
        left = np.square(_unexplained(length) @ path).sum(axis=2)
        best = int(left.sum(axis=1).argmin())
        if left[best].max() < TUNING.abrupt * limit:
            return range(first + _FAULTS + best, first + _FAULTS + best + length)
    return range(0)


@functools.cache
def _unexplained(length: int) -> Array:
    """(starts, differences, frames) the roughness left when `length` samples may take any value."""
    differences = np.diff(np.eye(2 * (_BURST + _FAULTS) + 1), _FAULTS, axis=0)
    differences /= np.linalg.norm(differences[0])
    starts = range(_FAULTS, differences.shape[1] - _FAULTS - length + 1)
    free = np.array([differences[:, start : start + length] for start in starts])
    return np.asarray(differences - free @ np.linalg.pinv(free) @ differences)
