"""Smoothing in time by a Wiener filter whose spectrum is learned from the poses.

A frame's own pose is the motion plus white noise of covariance H^-1. Whittaker smoothers, which are
those of minimum jerk, split the poses into octaves. In each, a coordinate's power beyond its noise
is the motion's. With those powers as a diagonal prior P, the part d of a pose in that octave
shrinks to (H + P^-1)^-1 H d, by one pass along the tree. The lowest band is kept whole.
"""

import functools
import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import cholesky_banded
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from estimators.gauss_newton.fast import articulated
from estimators.gauss_newton.fast.articulated import place_bodies, weigh_markers
from estimators.gauss_newton.fast.bundles import (
    START_PRIOR,
    WRENCH,
    Bodies,
    Workspace,
    new_workspace,
)
from estimators.gauss_newton.fast.poses import add_limits, load_pose, store_pose
from estimators.gauss_newton.tuning import TUNING
from kinefit.arrays import Array
from kinefit.compiled import kernel
from kinefit.kinematics.rotations import conjugate, multiply
from kinefit.kinematics.tree import BALL
from kinefit.lanes import WIDTH, as_lanes, gather, scatter, splat

_JERK = (-1.0, 3.0, -3.0, 1.0)
_NARROWEST = 0.012  # radians a frame; rounding spoils a smoother with a lower cutoff
_CELL = 8  # frames that share a prior; a multiple of `WIDTH`


class Smoothed(NamedTuple):
    """Where results go: views of `Track`'s arrays, each with its last axes flattened."""

    band: Array
    centres: Array
    markers: Array


class Stretch(NamedTuple):
    """Evenly spaced frames, each with a pose of its own."""

    positions: Array  # (frames, 3 channels)
    poses: Array  # (frames, slots)
    noise: Array  # (frames, coordinates) the poses' variances
    bridged: Array  # (frames or 1, coordinates) the information of a bridge over each gap; else 0
    white: float  # the share of the markers' noise that is white; smoothing cannot remove the rest
    rate: float  # frames a second

    def select(self, frames: slice) -> "Stretch":
        """Some of the frames, which share their arrays with these."""
        bridged = self.bridged[frames] if len(self.bridged) > 1 else self.bridged
        own = self.positions[frames], self.poses[frames], self.noise[frames], bridged
        return Stretch(*own, self.white, self.rate)


class _Prior(NamedTuple):
    details: Array  # (bands, frames, coordinates) the part of each pose in each band
    information: Array  # (bands, cells, coordinates) P^-1, on the scale of H
    bridged: Array  # as in `Stretch`
    shares: Array  # (frames, bands + 1) of the noise
    first: int  # the frame of the first pose


class _Bank(NamedTuple):
    cutoffs: Array  # (bands,) in radians a frame, falling; each band lies above its own
    power: Array  # (bands,) the share of white noise's variance in each
    independent: Array  # (bands,) independent samples a frame
    passed: Array  # (bands,) the share of that variance that each cutoff's smoother leaves


def suits(rate: float) -> bool:
    """Whether frames at this rate show the highest band, and rounding spares the lowest."""
    lowest = 2 * np.pi * TUNING.wiener_cutoff / 2 ** (TUNING.wiener_bands - 1)
    return bool(2 * TUNING.wiener_cutoff <= rate < lowest / _NARROWEST)


@functools.lru_cache(16)
def _bank(rate: float, bands: int) -> _Bank:
    top = min(TUNING.wiener_cutoff, rate / 4)
    octaves = np.arange(max(0, int(np.log2(rate / 8 / top))), -bands, -1)
    cutoffs = 2 * np.pi * top / rate * 2.0**octaves
    cutoffs = cutoffs[cutoffs > _NARROWEST]
    frequency = np.linspace(0, np.pi, int(40 / cutoffs[-1]))
    low = 1 / (1 + (np.sin(frequency / 2) / np.sin(cutoffs[:, None] / 2)) ** 6)
    squared = np.diff(low, axis=0, prepend=1.0) ** 2
    power = squared.mean(axis=1)
    return _Bank(cutoffs, power, power**2 / (squared**2).mean(axis=1), (low**2).mean(axis=1))


def _whittaker(frames: int, cutoff: float) -> Array:
    """The Cholesky factor of I + D' D / scale, for third differences D, as (4, frames) bands."""
    matrix = np.zeros((4, frames))
    for lag in range(4):
        for a in range(4 - lag):
            matrix[lag, a : frames - 3 + a] += _JERK[a] * _JERK[a + lag]
    matrix /= (2 * np.sin(cutoff / 2)) ** 6
    matrix[0] += 1.0
    return np.ascontiguousarray(cholesky_banded(matrix, lower=True, check_finite=False))


@kernel
def _low_pass(factor: Array, values: Array, low: Array) -> None:
    """Solve L L' low = values, for all columns at once. `low` has three spare rows at each end."""
    count = len(values)
    for k in range(count):
        a, b, c = factor[1, k - 1], factor[2, k - 2], factor[3, k - 3]  # zero before the start
        out, x, y, z, scale = low[k + 3], low[k + 2], low[k + 1], low[k], 1.0 / factor[0, k]
        for s in range(len(out)):
            out[s] = scale * (values[k, s] - a * x[s] - b * y[s] - c * z[s])
    for k in range(count - 1, -1, -1):
        a, b, c = factor[1, k], factor[2, k], factor[3, k]
        out, x, y, z, scale = low[k + 3], low[k + 4], low[k + 5], low[k + 6], 1.0 / factor[0, k]
        for s in range(len(out)):
            out[s] = scale * (out[s] - a * x[s] - b * y[s] - c * z[s])


@kernel
def tangent(bodies: Bodies, poses: Array, upper: Array, lower: Array, detail: Array) -> None:
    """upper - lower, as a step from each pose."""
    for k in range(len(poses)):
        for j in range(len(bodies.kind)):
            i, s = np.uint64(bodies.first[j]), np.uint64(bodies.slot[j])
            if bodies.kind[j] == BALL:
                q, a, b, step = poses[k, s:], upper[k, s:], lower[k, s:], detail[k, i:]
                change = a[0] - b[0], a[1] - b[1], a[2] - b[2], a[3] - b[3]
                _, x, y, z = multiply(conjugate((q[0], q[1], q[2], q[3])), change)
                step[0], step[1], step[2] = 2.0 * x, 2.0 * y, 2.0 * z
            else:
                for n in range(np.uint64(bodies.first[j + 1]) - i):
                    detail[k, i + n] = upper[k, s + n] - lower[k, s + n]


@kernel
def _shrink(
    bodies: Bodies, work: Workspace, positions: Array, poses: Array, bands: _Prior, out: Smoothed
) -> None:
    """Shrink the poses; or, if `out` has rows, give their variances, each by a prior of its own."""
    prior, own, band = as_lanes(work.prior), as_lanes(work.own), as_lanes(work.band)
    markers, moving = len(bodies.weight), len(out.band) == 0
    for k in range(0, len(poses), WIDTH):
        load_pose(work, poses, k)
        place_bodies(bodies, work)
        weigh_markers(bodies, work, positions, k)
        for j in range(len(own)):  # each pose is at its own minimum
            for a in range(WRENCH, WRENCH + 6):
                own[j, a] = splat(0.0)
        if not moving:
            articulated.clear_covariances(work)
        for b in range(len(bands.details) + (not moving)):  # the lowest band last
            frame = bands.first + k
            for i in range(len(prior)):
                if moving:
                    held = bands.information[b, frame // _CELL, i]
                    prior[i, 0] = START_PRIOR + held + gather(bands.bridged, frame, i)
                    prior[i, 1] = -held * gather(bands.details[b], frame, i)
                else:
                    prior[i, 0], prior[i, 1] = gather(bands.information[b], k, i), splat(0.0)
            if moving:  # a limit holds the pose, and says nothing of its variance
                add_limits(bodies, work, 0.0)
            articulated.eliminate(bodies, work)
            if moving:
                articulated.substitute(bodies, work)
            else:
                articulated.add_covariances(bodies, work, gather(bands.shares, k, b))
        if moving:
            articulated.take_step(bodies, work)
            store_pose(work, poses, k)
            continue
        for i in range(len(band)):
            for a in range(3):
                scatter(out.band, k, 3 * i + a, band[i, a])
        for i in range(len(bodies.carrier)):
            table, at = (out.markers, 3 * i) if i < markers else (out.centres, 3 * (i - markers))
            variance = articulated.point_variance(bodies, work, i)
            for a in range(3):
                scatter(table, k, at + a, variance[a])


@kernel
def _interpolate(rows: Array, known: Array, table: Array) -> None:
    """Fill a table on straight lines between the known rows, which include its first and last."""
    for n in range(len(rows)):
        last = max(n - 1, 0)
        before, after, span = known[last], known[n], max(rows[n] - rows[last], 1)
        for k in range(rows[n] - span + 1, rows[n] + 1):
            out, back = table[k], (rows[n] - k) / span
            for i in range(len(out)):
                out[i] = after[i] + back * (before[i] - after[i])


def smooth(bodies: Bodies, stretch: Stretch, kept: slice, out: Smoothed) -> None:
    """Smooth the `kept` poses of a stretch in place, and put their variances in `out`."""
    positions, poses, noise, bridged, white, rate = stretch
    bands = TUNING.wiener_bands if white > 0.5 else TUNING.wiener_skin_bands
    bank, count = _bank(rate, bands), len(poses)
    details = np.empty((len(bank.cutoffs), *noise.shape))
    lows, upper = np.zeros((2, count + 6, poses.shape[1])), poses
    for b, cutoff in enumerate(bank.cutoffs):
        _low_pass(_whittaker(count, cutoff), poses, lows[b % 2])
        tangent(bodies, poses, upper, lows[b % 2, 3:], details[b])
        upper = lows[b % 2, 3:]
    level = _cells(noise, np.broadcast_to(1.0, noise.shape))
    information, work = np.empty((len(details), *level.shape)), new_workspace(bodies)
    walk = _walk(bodies, stretch, level.mean(axis=0))
    for b, detail in enumerate(details):
        density = _cells(detail, detail) / bank.power[b]
        learned = white / np.maximum(_motion_power(bank, b, density, white * level), 1e-30)
        # Skin wobbles too, which is no white noise: smooth no less than the random walk would.
        loosest = walk / (2 * np.sin(bank.cutoffs[b] / np.sqrt(2))) ** 2
        information[b] = np.maximum(
            learned, 1 / np.maximum(loosest, _bursts(bank, b, density, level))
        )
    if len(bridged) > 1:  # a bridge meets the motion with a kink, which must not spread
        gaps = np.logical_or.reduceat(bridged > 0, np.arange(0, count, _CELL))
        for own, cutoff in zip(information, bank.cutoffs, strict=True):
            near = maximum_filter1d(gaps, 1 + 2 * math.ceil(3 / cutoff / _CELL), axis=0)
            own[: len(near)][near] = 0.0
    rows = _variance_frames(stretch, kept)
    some, few = positions[rows], Smoothed(*(np.empty((len(rows), x.shape[1])) for x in out))
    some.flags.writeable = False
    shares, bridges = _shares(bank, count, rows), bridged.take(rows, 0, mode="clip")
    # What no marker ever shows has the error of its prior, all of which is in the lowest band.
    lowest = np.where(bridges > 0, bridges, shares[:, -1:] * bodies.prior)
    above = information.take(rows // _CELL, 1) + np.where(bridges > 0, bridges, START_PRIOR)
    prior = _Prior(details, np.concatenate([above, lowest[None]]), bridged, shares, 0)
    _shrink(bodies, work, some, poses[rows], prior, few)
    for known, table in zip(few, out, strict=True):
        _interpolate(rows - kept.start, known, table)
    prior = prior._replace(information=information, first=kept.start)
    _shrink(bodies, work, positions[kept], poses[kept], prior, Smoothed(*(x[:0] for x in out)))


def _variance_frames(stretch: Stretch, kept: slice) -> Array:
    """The frames at which variances are found: regular ones, and wherever they change quickly."""
    stride, hidden = (
        max(1, int(stretch.rate / TUNING.error_rate)),
        np.isnan(stretch.positions[:, ::3]),
    )
    chosen = np.convolve((hidden[1:] != hidden[:-1]).any(axis=1), np.ones(2)) > 0
    chosen[::stride] = chosen[: 2 * stride] = chosen[-2 * stride :] = True
    chosen[[kept.start, kept.stop - 1]] = True
    return kept.start + np.flatnonzero(chosen[kept])


def _cells(a: Array, b: Array) -> Array:
    """The mean of a b over each cell. The last, which may be partial, copies its neighbour."""
    whole = len(a) // _CELL
    a, b = (x[: whole * _CELL].reshape(whole, _CELL, -1) for x in (a, b))
    means = np.einsum("cki,cki->ci", a, b) / _CELL
    return np.concatenate([means, means[-1:]])


def _motion_power(bank: _Bank, b: int, density: Array, noise: Array) -> Array:
    """(cells, coordinates) the motion's spectral density in one band, in the units of the noise's.

    It is that of the whole stretch, with a part of its sampling error added so that it is never
    taken for none. It rises wherever a few cells hold more than chance allows.
    """
    excess, samples = density - noise, _CELL * bank.independent[b]
    level = np.maximum(excess.mean(axis=0), 0.0)
    level += TUNING.wiener_floor * noise.mean(axis=0) * np.sqrt(2 / (len(excess) * samples))
    return np.maximum(level, _bursts(bank, b, density, noise))


def _bursts(bank: _Bank, b: int, density: Array, noise: Array) -> Array:
    """The density over a few cells, less what noise may have by chance."""
    window = 2 * round(TUNING.wiener_window / (_CELL * bank.independent[b]) / 2) + 1
    return uniform_filter1d(density - (1 + TUNING.wiener_burst) * noise, window, axis=0)


def _walk(bodies: Bodies, stretch: Stretch, noise: Array) -> Array:
    """(coordinates,) the variance in a frame of the random walk that the filter would learn."""
    lag = int(np.clip(stretch.rate / TUNING.coarse_rate, 1, len(stretch.poses) // 4))
    poses = stretch.poses[::lag].copy()
    steps = np.empty((len(poses) - 1, len(noise)))
    tangent(bodies, poses[:-1], poses[1:], poses[:-1], steps)
    return TUNING.step_margin * (np.square(steps).mean(axis=0) + noise) / lag**2


def _shares(bank: _Bank, count: int, frames: Array) -> Array:
    """(frames, bands + 1) the share of white noise in each band, in a stretch of `count` frames.

    Near the ends a smoother has one side to go by, and its variance rises to a causal filter's.
    """
    inside = np.minimum(frames, count - 1 - frames)[:, None]
    causal = -np.expm1(-2 * bank.cutoffs)
    passed = bank.passed + (causal - bank.passed) * np.exp(
        -np.minimum(3 * bank.cutoffs * inside, 30)
    )
    return -np.diff(passed, axis=1, prepend=1.0, append=0.0)
