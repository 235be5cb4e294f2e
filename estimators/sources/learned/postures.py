"""The frames that a skeleton is fitted to, and the scales that make its cost free of units."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.cluster.hierarchy import cophenet, linkage
from scipy.spatial.distance import squareform

from estimators.clustering import distance_statistics
from estimators.sources.learned.sampling import Sample
from estimators.sources.learned.tuning import TUNING
from kinefit.arrays import Array, mean_seen


@dataclass(frozen=True, eq=False)
class Postures:
    """Marker positions in a few frames, and the scales against which their errors are judged."""

    positions: Array  # (keyframes, markers, 3)
    distance: Array  # (markers, markers) the mean distance of each pair
    spread: Array  # (markers, markers) its standard deviation; infinite if hardly seen together
    remoteness: Array  # (markers, markers) minus the log prior that a pair are neighbours
    grounding: Array  # (markers, markers) added to that if they are on a jointed body
    detour: Array  # (markers, markers) the logarithm by which a link is longer than it need be
    isolation: Array  # (markers,) the distance to its neighbours, over the usual
    spacing: float  # the usual distance from a marker to its nearest neighbour
    size: float  # what the spacing would be if the same bones had few markers each
    noise: float  # per axis
    white: float  # the part of the noise that is new in every frame

    @property
    def skin(self) -> float:
        """The share of the noise's variance that outlasts a frame."""
        return max(0.0, 1.0 - (self.white / self.noise) ** 2)

    @cached_property
    def softness(self) -> Array:
        """(markers,) times the noise: flesh strains, so markers far apart stray more."""
        return np.clip(self.isolation, 0.4, 1.3) ** (0.65 * self.skin)

    @cached_property
    def looseness(self) -> Array:
        """(markers, markers) small for a pair that is both steady and close."""
        return self.spread + 0.02 * self.distance + 1e-9 * self.spacing

    def only(self, markers: Array) -> Postures:
        """Some of the markers, judged by the same scales."""
        pairs = np.ix_(markers, markers)
        return replace(
            self,
            positions=self.positions.take(markers, axis=1),
            distance=self.distance[pairs],
            spread=self.spread[pairs],
            remoteness=self.remoteness[pairs],
            grounding=self.grounding[pairs],
            detour=self.detour[pairs],
            isolation=self.isolation[markers],
        )


def describe_postures(sample: Sample) -> Postures:
    """Describe the frames. The noise is a first guess, from each marker's steadiest pair."""
    positions = np.array(sample.positions, order="C")
    distance, spread = distance_statistics(positions)
    seen = np.isfinite(positions[:, :, 0]).astype(float)
    distance[np.isnan(distance)], spread[seen.T @ seen < 3] = np.inf, np.inf
    apart = np.where(distance > 0, distance, np.inf)  # a marker may be stored twice
    nearest = np.sort(apart, axis=1)[:, :3]
    spacing = float(np.median(nearest[:, 0]))
    steadiness = np.where(distance > 0, spread, np.inf)
    white = _white_noise(sample.runs, steadiness.argmin(axis=1))
    noise = max(float(np.median(steadiness.min(axis=1))) / 2**0.5, TUNING.least_noise * spacing)
    isolation = np.where(np.isfinite(nearest), nearest, spacing).mean(axis=1)
    reach = np.minimum((distance + 2 * spread) / spacing, 1e3)
    crowd = np.median(((reach < 2.5) & (distance > 0)).sum(axis=1))
    size = spacing * max(1.0, crowd / TUNING.crowd) ** 0.5
    priors = _priors(positions / size, np.minimum(distance / size, 1e3))
    remoteness = priors[0] + TUNING.detour * _detours(reach)
    scales = (isolation / np.median(isolation), spacing, size, noise, white)
    return Postures(positions, distance, spread, remoteness, priors[1], _detours(reach), *scales)


def _detours(reach: Array) -> Array:
    """By what logarithm each pair is further apart than the longest step on its best path.

    Markers follow one another along a body, so a link that passes others by is unlikely.
    """
    bottleneck = squareform(cophenet(linkage(squareform(reach, checks=False), "single")))
    return np.maximum(np.log((reach + 0.5) / (bottleneck + 0.5)) - TUNING.free_detour, 0.0)


def _priors(positions: Array, distance: Array) -> tuple[Array, Array]:
    """The remoteness and the grounding, from lengths in spacings.

    Whatever is at rest keeps its distance to all else at rest, which is no sign of a bond: least
    of all for a pair that rests while the body moves, such as two feet on the ground.
    """
    travel = np.sqrt(mean_seen(((positions - mean_seen(positions)) ** 2).sum(axis=2))) + 0.02
    stillness = np.log1p(1.0 / np.minimum.outer(travel, travel))
    livelier = np.maximum.outer(travel, travel)
    resting = 1.0 / (1.0 + (livelier / TUNING.rest) ** 4)
    remoteness = np.log(distance + 0.5) + 0.7 * stillness + resting * np.maximum(distance - 3, 0.0)
    lag = np.maximum(np.log(min(np.quantile(travel, 0.75), 1.0) / livelier), 0.0)
    return remoteness, 3.0 * resting * lag * np.clip(distance - 1.8, 0.0, 1.0)


def _white_noise(runs: Array, partners: Array) -> float:
    """Per axis, from how the distance to a steady partner bends over three frames."""
    before, now, after = np.linalg.norm(runs - runs[:, :, partners], axis=3)
    bends = np.abs(before - 2 * now + after)
    bends = bends[np.isfinite(bends)]
    return float(np.median(bends)) / (0.6745 * 12**0.5) if bends.size else 0.0
