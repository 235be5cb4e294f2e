"""The body as the labeller knows it: the distance between each two markers, and how it varies.

Two markers on one segment keep their distance, two across a joint nearly do, and the rest do not.
That holds for any creature, needs no skeleton, and can be learned from a second of tracks.
"""

from typing import NamedTuple

import numpy as np

from estimators.labelling.geometry import evenly, lengths
from estimators.labelling.tuning import TUNING
from kinefit.arrays import Array

_KEYFRAMES = 300  # from which a body is learned
_PAIRS_AT_ONCE = 1 << 18


class Spread(NamedTuple):
    """The means and variances of some lengths; NaN for one that was never seen."""

    mean: Array
    variance: Array

    @classmethod
    def of(cls, sums: Array) -> "Spread":
        """From what `moments` gives."""
        count = np.where(sums[0] > 0, sums[0], np.nan)
        mean = sums[1] / count
        return cls(mean, np.maximum(sums[2] / count - mean**2, 0.0))

    def at(self, *index: Array | int | slice | None) -> "Spread":
        """Some of the lengths."""
        return Spread(self.mean[index], self.variance[index])

    @property
    def looseness(self) -> Array:
        """Least for two markers that are near and keep their distance; infinite if unknown."""
        loose = np.sqrt(self.variance) + TUNING.reach * self.mean
        return np.where(np.isnan(loose), np.inf, loose)


def moments(values: Array) -> Array:
    """(3, ...) the count, sum and sum of squares along the first axis, without NaN."""
    seen = np.isfinite(values)
    known = np.where(seen, values, 0.0)
    return np.array([seen.sum(axis=0), known.sum(axis=0), (known * known).sum(axis=0)], dtype=float)


def distance_moments(tracks: Array) -> Array:
    """(3, markers, markers) the `moments` of the distances in (frames, markers, 3) tracks."""
    seen, count = np.isfinite(tracks[:, :, 0]), tracks.shape[1]
    shown = np.flatnonzero(seen.any(axis=1))
    frames = evenly(shown, _KEYFRAMES)
    for rare in np.flatnonzero(seen[frames].sum(axis=0) < TUNING.neighbours):
        frames = np.union1d(frames, evenly(np.flatnonzero(seen[:, rare]), TUNING.neighbours))
    sums = np.zeros((3, count, count))
    for block in np.array_split(frames, 1 + len(frames) * count**2 // _PAIRS_AT_ONCE):
        sums += moments(lengths(tracks[block, :, None] - tracks[block, None]))
    sums[:, np.arange(count), np.arange(count)] = 0.0
    return sums * len(shown) / max(len(frames), 1)


def agreement(first: Spread, second: Spread, spacing: float, slack: float = TUNING.slack) -> Array:
    """The evidence that two lengths are one, seen at different times; 0 where either is unknown.

    If they are, their difference follows Student's t with four degrees of freedom, but for a few
    outliers. If not, it is as wide again as the markers' spacing. So a length that varies much
    says little either way, and no single one can say much against.
    """
    variance = first.variance + second.variance + (slack * (np.abs(first.mean) + spacing)) ** 2
    misfit = 1 + (first.mean - second.mean) ** 2 / (4 * variance)
    ratio = np.sqrt((1 + spacing**2 / variance) / misfit) / (misfit * misfit)
    return np.where(np.isnan(ratio), 0.0, np.log(TUNING.outliers + (1 - TUNING.outliers) * ratio))


def evidence(point: Spread, body: Spread, spacing: float) -> Array:
    """(markers,) that a point is each marker, from its (markers,) distances to all of them."""
    loose = Spread(body.mean, body.variance + point.variance).looseness
    rows, near = np.arange(len(loose))[:, None], loose.argsort(axis=1)[:, : TUNING.neighbours]
    return agreement(body.at(rows, near), point.at(near), spacing).sum(axis=1)


def parts(body: Spread, spacing: float) -> list[Array]:
    """The groups of markers that hang together, largest first."""
    return connected(body.looseness < TUNING.attached * spacing)


def connected(linked: Array) -> list[Array]:
    """The connected groups of a symmetric (items, items) relation, largest first."""
    linked = linked | np.eye(len(linked), dtype=bool)
    group = np.arange(len(linked))
    while not np.array_equal(least := np.where(linked, group, len(group)).min(axis=1), group):
        group = least
    return sorted((np.flatnonzero(group == g) for g in np.unique(group)), key=len, reverse=True)
