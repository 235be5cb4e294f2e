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
_SLACKS = np.array([0.2, 1.0, 3.0])[:, None, None]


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


def agreement(
    first: Spread, second: Spread, spacing: float, slack: Array | float, astray: float = 0.0
) -> Array:
    """The evidence that two lengths are one, seen at different times; 0 where either is unknown.

    If they are, their difference follows Student's t with four degrees of freedom, but for some
    outliers. A long distance has more of those, since it may span a joint that only happened to
    rest. If they are not, the difference is as wide again as the markers' spacing. So a length that
    varies much says little either way, and no single one can say much against.

    Args:
        slack: the share of a length, plus a spacing, by which it may change unseen.
        astray: the share of a length by which a wrong one differs more, if it may be anywhere.
    """
    length = np.abs(first.mean)
    variance = first.variance + second.variance + (slack * (length + spacing)) ** 2
    misfit = 1 + (first.mean - second.mean) ** 2 / (4 * variance)
    ratio = np.sqrt((1 + (spacing + astray * length) ** 2 / variance) / misfit) / (misfit * misfit)
    trust = (1 - TUNING.outliers) / (1 + (length / (TUNING.segment * spacing)) ** 2)
    return np.where(np.isnan(ratio), 0.0, np.log(1 + trust * (ratio - 1)))


def heights(poses: Array, planes: Array, spacing: float) -> Spread:
    """(planes, markers) signed heights, in (frames, markers, 3) poses, above the planes through
    (planes, 3) markers. They fade to 0 where the three are nearly in line, and so fix no plane."""
    first, second, third = (poses[:, planes[:, k]] for k in range(3))
    normals = np.cross(second - first, third - first)
    normals /= (lengths(normals) + TUNING.jump * spacing * lengths(third - first) + 1e-12)[
        ..., None
    ]
    found = normals @ poses.swapaxes(1, 2) - (normals * first).sum(axis=-1, keepdims=True)
    return Spread.of(moments(found))


def same_side(first: Array, second: Array, planes: Array, spacing: float) -> float:
    """The evidence that marker 0 of two sets of poses has the same heights, and not their mirror
    image. That is all that heights add to the distances."""
    ours, theirs = (heights(x, planes, spacing).at(slice(None), 0) for x in (first, second))
    same, mirrored = (
        agreement(ours, theirs._replace(mean=way * theirs.mean), spacing, TUNING.tilt)
        for way in (1, -1)
    )
    return float(np.log(2) - np.logaddexp(0, (mirrored - same).sum()))


def evidence(
    point: Spread, body: Spread, spacing: float, slack: float = TUNING.slack, astray: float = 0.0
) -> Array:
    """(markers,) that a point is each marker, from its (markers,) distances to all of them.

    It is averaged over how much the markers may slip: hardly at all on a robot, much on a belly.
    `slack` and `astray` are as for `agreement`.
    """
    loose = Spread(body.mean, body.variance + point.variance).looseness
    rows, near = np.arange(len(loose))[:, None], loose.argsort(axis=1)[:, : TUNING.neighbours]
    found = agreement(body.at(rows, near), point.at(near), spacing, slack * _SLACKS, astray)
    return np.logaddexp.reduce(found.sum(axis=2), axis=0) - np.log(len(found))


def parts(body: Spread, spacing: float) -> list[Array]:
    """The groups of markers that are held together by steady distances, largest first."""
    return connected(body.looseness < TUNING.attached * spacing)


def bodies(tracks: Array, body: Spread, spacing: float, fewest: int = 1) -> list[Array]:
    """The groups of (frames, markers, 3) tracks that go about together, largest first.

    No distance is steady between clusters on two segments. So parts of at least `fewest` markers
    also join if they stay near each other, and both move: furniture does not.
    """
    free, moving = np.zeros(tracks.shape[1], dtype=bool), moves(tracks, spacing)
    for part in parts(body, spacing):
        free[part] = len(part) >= fewest and moving[part].any()
    deviation = np.sqrt(body.variance)
    near = np.maximum(body.mean + 2 * deviation, 5 * deviation) < TUNING.near * spacing
    return connected((body.looseness < TUNING.attached * spacing) | (near & free & free[:, None]))


def moves(tracks: Array, spacing: float) -> Array:
    """(markers,) which tracks do not stay in one place."""
    return (
        np.sqrt(Spread.of(moments(evenly(tracks, _KEYFRAMES))).variance.sum(axis=1))
        > TUNING.jump * spacing / 2
    )


def connected(linked: Array) -> list[Array]:
    """The connected groups of a symmetric (items, items) relation, largest first."""
    linked = linked | np.eye(len(linked), dtype=bool)
    group = np.arange(len(linked))
    while not np.array_equal(least := np.where(linked, group, len(group)).min(axis=1), group):
        group = least
    return sorted((np.flatnonzero(group == g) for g in np.unique(group)), key=len, reverse=True)
