"""A few well-spread, clean frames that stand for recordings of any length."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from estimators.horn.rigid import mean_seen
from estimators.skeleton_learning.clustering import distance_statistics
from kinefit.arrays import Array

_CANDIDATES = 1000
_WITNESSES = 3  # the steadiest partners of a marker, which vouch for its samples
_LEAST_SIGHTINGS = 6


@dataclass(frozen=True, eq=False)
class Keyframes:
    """Marker positions in a few frames, and the scale against which their errors are judged."""

    positions: Array  # (keyframes, markers, 3)
    distance: Array  # (markers, markers) the mean distance of each pair
    spread: Array  # (markers, markers) its standard deviation; infinite if never seen together
    noise: float  # per axis

    @cached_property
    def spacing(self) -> float:
        """The usual distance from a marker to its nearest neighbour."""
        return float(np.median(np.sort(self.distance, axis=1)[:, 1]))

    @cached_property
    def softness(self) -> Array:
        """(markers,) how much each may stray: flesh strains, so more where markers are far apart."""
        from estimators.automatic.tune import T
        near = np.sort(self.distance, axis=1)[:, 1 : 1 + int(T("nn", 3))].mean(axis=1)
        return np.clip(near / np.median(near), 0.4, T("clip", 1.3)) ** T("gamma", 1.0)

    @cached_property
    def remoteness(self) -> Array:
        """(markers, markers) how unlikely a pair is to be neighbours on a body, as a logarithm."""
        from estimators.automatic.tune import T
        travel = np.sqrt(mean_seen(((self.positions - mean_seen(self.positions)) ** 2).sum(axis=2)))
        stillness = np.log1p(self.spacing / (np.minimum.outer(travel, travel) + 0.02 * self.spacing))
        return np.log(np.minimum(self.distance / self.spacing, 1e3) + 0.5) + T("still", 0.7) * stillness

    @cached_property
    def looseness(self) -> Array:
        """(markers, markers) small for a pair that is both steady and close."""
        return self.spread + 0.02 * self.distance + 1e-9


def candidates(trials: Sequence[Array]) -> Array:
    """Frames spread evenly over all trials, and more where a marker would otherwise be missed."""
    share = max(1, _CANDIDATES // len(trials))
    chosen = []
    for positions in trials:
        frames = _evenly(np.arange(len(positions)), share)
        for own in np.isfinite(positions[:, :, 0]).T:
            if own[frames].sum() < _LEAST_SIGHTINGS:
                frames = np.union1d(frames, _evenly(np.flatnonzero(own), _LEAST_SIGHTINGS))
        chosen.append(positions[frames])
    return np.concatenate(chosen)


def _evenly(items: Array, count: int) -> Array:
    return items[np.linspace(0, len(items) - 1, min(count, len(items))).round().astype(int)]


def without_outliers(positions: Array) -> Array:
    """Blank the samples whose distances to most of their steadiest partners are far off."""
    cleaned = positions.copy()
    for marker in range(positions.shape[1] if positions.shape[1] > _WITNESSES else 0):
        distances = np.linalg.norm(positions - positions[:, marker, None], axis=2)
        usual = _quantile(distances, 0.5)
        excess = np.abs(distances - usual)
        spread = _quantile(excess, 0.8)
        spread[marker] = np.nan
        partners = np.argsort(spread)[:_WITNESSES]
        limit = np.maximum(5 * spread, 0.25 * usual[partners].min())[partners]
        against = (excess[:, partners] > limit).sum(axis=1)
        cleaned[2 * against > np.isfinite(excess[:, partners]).sum(axis=1), marker] = np.nan
    return cleaned


def _quantile(values: Array, share: float) -> Array:
    """Of each column's numbers; NaN where it has none."""
    place = (share * np.maximum(np.isfinite(values).sum(axis=0) - 1, 0)).round().astype(int)
    return np.sort(values, axis=0)[place, np.arange(values.shape[1])]


def most_varied(positions: Array, count: int) -> Array:
    """Frames in the order that covers the postures fastest: each is furthest from those before.

    A posture is the distances between markers, so that travel and turning count for nothing.
    """
    seen = np.isfinite(positions[:, :, 0])
    postures = _postures(positions)
    squares = (postures**2).sum(axis=1)
    fullness = seen.mean(axis=1) ** 2
    gap, chosen = squares + 1e-12, np.zeros(len(positions), dtype=bool)
    order: list[int] = []
    while len(order) < min(count, len(positions)):
        rare = seen[chosen].sum(axis=0) < min(_LEAST_SIGHTINGS, len(order) // 4)
        wanted = seen[:, rare].sum(axis=1) * ~chosen
        frame = int(np.where(~chosen & (wanted == wanted.max()), gap * fullness, -1).argmax())
        order.append(frame)
        chosen[frame] = True
        apart = squares + squares[frame] - 2 * postures @ postures[frame]
        gap = np.minimum(gap if len(order) > 1 else np.inf, np.maximum(apart, 0) + 1e-12)
    return np.array(order)


def _postures(positions: Array) -> Array:
    """(frames, features): near markers' distances, less their means, scaled to like spreads."""
    features = []
    for marker in range(positions.shape[1]):
        distances = np.linalg.norm(positions - positions[:, marker, None], axis=2)
        near = distances[:, np.argsort(mean_seen(distances))[1:13]]
        change = np.nan_to_num(near - mean_seen(near))
        features.append(change / np.sqrt(change.std(axis=0) + 1e-12))
    return np.hstack(features)


def keyframes(positions: Array) -> Keyframes:
    """Describe the given frames. The noise is a first guess, from the steadiest pairs."""
    distance, spread = distance_statistics(positions)
    seen = np.isfinite(positions[:, :, 0]).astype(float)
    unknown = (seen.T @ seen < 3) & ~np.eye(len(spread), dtype=bool)
    distance[np.isnan(distance)], spread[unknown] = np.inf, np.inf
    steadiest = np.sort(spread, axis=1)[:, 1]
    return Keyframes(np.array(positions), distance, spread, float(np.median(steadiest)) / 2**0.5)
