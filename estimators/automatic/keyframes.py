"""The frames that a skeleton is fitted to, and the scales that make its cost free of units."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from estimators.automatic.sampling import Sample
from estimators.skeleton_learning.clustering import distance_statistics
from kinefit.arrays import Array

LEAST_NOISE = 0.004  # in spacings; finer motion than this makes no joint


@dataclass(frozen=True, eq=False)
class Keyframes:
    """Marker positions in a few frames, and the scales against which their errors are judged."""

    positions: Array  # (keyframes, markers, 3)
    distance: Array  # (markers, markers) the mean distance of each pair
    spread: Array  # (markers, markers) its standard deviation; infinite if hardly seen together
    softness: Array  # (markers,) each one's share of the noise, about 1
    spacing: float  # the usual distance from a marker to its nearest neighbour
    noise: float  # per axis
    skin: float  # the share of the noise's variance that outlasts a frame

    @cached_property
    def looseness(self) -> Array:
        """(markers, markers) small for a pair that is both steady and close."""
        return self.spread + 0.02 * self.distance + 1e-9 * self.spacing

    def only(self, markers: Array) -> Keyframes:
        """Some of the markers, judged by the same scales."""
        pairs = np.ix_(markers, markers)
        return replace(
            self,
            positions=self.positions.take(markers, axis=1),
            distance=self.distance[pairs],
            spread=self.spread[pairs],
            softness=self.softness[markers],
        )


def keyframes(sample: Sample) -> Keyframes:
    """Describe the frames. The noise is a first guess, from each marker's steadiest pair."""
    positions = np.array(sample.positions, order="C")
    distance, spread = distance_statistics(positions)
    seen = np.isfinite(positions[:, :, 0]).astype(float)
    distance[np.isnan(distance)], spread[seen.T @ seen < 3] = np.inf, np.inf
    apart = np.where(distance > 0, distance, np.inf)  # a marker may be stored twice
    nearest = np.sort(apart, axis=1)[:, :3]
    spacing = float(np.median(nearest[:, 0]))
    steadiness = np.where(distance > 0, spread, np.inf)
    noise = max(float(np.median(steadiness.min(axis=1))) / 2**0.5, LEAST_NOISE * spacing)
    white = _white_noise(sample.runs, steadiness.argmin(axis=1))
    skin = max(0.0, 1.0 - (white / noise) ** 2)
    # Flesh strains, so markers on it stray more where they are far apart.
    room = np.where(np.isfinite(nearest), nearest, spacing).mean(axis=1)
    softness = np.clip(room / np.median(room), 0.4, 1.3) ** (0.65 * skin)
    return Keyframes(positions, distance, spread, softness, spacing, noise, skin)


def _white_noise(runs: Array, partners: Array) -> float:
    """Per axis, from how the distance to a steady partner bends over three frames."""
    before, now, after = np.linalg.norm(runs - runs[:, :, partners], axis=3)
    bends = np.abs(before - 2 * now + after)
    bends = bends[np.isfinite(bends)]
    return float(np.median(bends)) / (0.6745 * 12**0.5) if bends.size else 0.0
