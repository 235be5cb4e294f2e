"""Cutting a recording into fragments: runs of samples that surely belong to one point."""

from dataclasses import dataclass

import numpy as np

from estimators.labelling.geometry import carried, lengths
from estimators.labelling.tuning import TUNING
from kinefit.arrays import Array
from kinefit.recording import Recording

_OUTLYING = 5.0  # times the usual break in velocity, which noise does not reach
_CLEAR = 0.5  # the nearest point is taken if it is within this share of the next one's distance
_AT_ONCE = 4096  # breaks that are examined together


@dataclass(frozen=True)
class Fragments:
    """Every sample of a recording, by fragment and then by time. A fragment may have gaps.

    Attributes:
        points: (samples, 3).
        frames, columns: (samples,) where each stands in the recording.
        bounds: (fragments + 1,) each fragment's first sample, and then the number of samples.
        times: the recording's.
        spacing: the median distance from a point to its nearest neighbour.
    """

    points: Array
    frames: Array
    columns: Array
    bounds: Array
    times: Array
    spacing: float

    def __len__(self) -> int:
        return len(self.bounds) - 1

    def samples(self, fragment: int) -> slice:
        """Those of one fragment."""
        return slice(self.bounds[fragment], self.bounds[fragment + 1])


def is_shuffled(positions: Array) -> bool:
    """Whether the points come in a new order in every frame, so that columns mean nothing."""
    own = total = 0
    for k in np.unique(np.linspace(0, len(positions) - 2, 20).astype(int))[: len(positions) - 1]:
        before, after = (np.flatnonzero(np.isfinite(positions[t, :, 0])) for t in (k, k + 1))
        if len(before) > 2 and len(after) > 2:
            first, second = positions[k, before], positions[k + 1, after]
            apart = lengths((first - first.mean(axis=0))[:, None] - (second - second.mean(axis=0)))
            own, total = own + (after[apart.argmin(axis=1)] == before).sum(), total + len(before)
    return 3 * own < total


def is_smooth(positions: Array, spacing: float) -> bool:
    """A quick sign that no track can have passed to another marker: none has a gap or a jump."""
    for start in range(0, len(positions), _AT_ONCE // 16):
        bends = np.diff(positions[max(start - 2, 0) : start + _AT_ONCE // 16], 2, axis=0)
        if not np.abs(bends).max(initial=0.0) < TUNING.jump * spacing / np.sqrt(3):
            return False
    return True


def split(recording: Recording, named: Array, shuffled: bool, spacing: float) -> Fragments:
    """The recording's fragments.

    Args:
        named: (columns,) which are meant to hold one marker each. Points in the others are
            followed from column to column.
        shuffled: whether those others say nothing at all about which point is which.
    """
    columns, frames = np.nonzero(np.isfinite(recording.positions[:, :, 0]).T)
    points, tracks = recording.positions[frames, columns], columns
    if not named.all():
        tracks = _followed(points, frames, columns, named[columns], shuffled, spacing)
        order = np.lexsort((frames, tracks))
        points, frames, columns, tracks = (x[order] for x in (points, frames, columns, tracks))
    starts = _cuts(points, frames, tracks, named[columns], spacing)
    bounds = np.append(np.flatnonzero(starts), len(points))
    return Fragments(points, frames, columns, bounds, recording.times, spacing)


def _jumps(points: Array, frames: Array, tracks: Array) -> tuple[Array, Array]:
    """For each sample: whether its track has one in the frame before, and how far the step from
    that one differs from both the step before and the step after."""
    follows = np.append(False, (np.diff(frames) == 1) & (np.diff(tracks) == 0))
    steps = np.diff(points, axis=0, prepend=points[:1])
    change = np.where(follows[1:] & follows[:-1], lengths(np.diff(steps, axis=0)), np.inf)
    jumps = np.minimum(np.append(np.inf, change), np.append(change, np.inf))
    alone = follows & np.isinf(jumps)
    jumps[alone] = lengths(steps[alone])
    return follows, np.where(follows, jumps, 0.0)


def _limit(jumps: Array, spacing: float) -> float:
    """The largest jump that passes unexamined."""
    usual = np.median(jumps[:: 1 + len(jumps) // _AT_ONCE]) if len(jumps) else 0.0
    return float(np.clip(_OUTLYING * usual, TUNING.jump * spacing, _CLEAR * spacing))


def _followed(
    points: Array, frames: Array, columns: Array, named: Array, shuffled: bool, spacing: float
) -> Array:
    """(samples,) a track for each. Where a column breaks off, its point is sought in the others."""
    follows, jumps = _jumps(points, frames, columns)
    own = np.arange(len(points))
    in_column = np.append(False, np.diff(columns) == 0) & (not shuffled)
    smooth = follows & (jumps < _CLEAR * spacing)
    previous = np.where(in_column & (smooth | named), own - 1, own)
    is_end = ~named & np.append(previous[1:] == own[1:], True)
    ends, starts = (_by_frame(mask, frames) for mask in (is_end, ~named & (previous == own)))
    for frame in sorted(starts.keys() & {frame + 1 for frame in ends}):
        old, new = ends[frame - 1], starts[frame]
        known = previous[old] != old
        steps = points[old] - points[previous[old]]
        if known.any() and not known.all():  # a point that has just appeared moves as its neighbour
            apart = lengths(points[old[~known], None] - points[old[known]])
            steps[~known] = steps[known][apart.argmin(axis=1)]
        rows, taken = _clear_pairs(points[old] + steps, points[new], spacing, _CLEAR)
        for _ in range(2):
            rows, taken = _with_neighbours(points[old], points[new], rows, taken, spacing)
        previous[new[taken]], is_end[old[rows]] = old[rows], False
    previous -= in_column & (previous == own) & np.append(False, is_end[:-1])
    while not np.array_equal(earlier := previous[previous], previous):
        previous = earlier
    return previous


def _by_frame(chosen: Array, frames: Array) -> dict[int, Array]:
    """Frame -> the chosen samples in it."""
    samples = np.flatnonzero(chosen)
    samples = samples[np.argsort(frames[samples], kind="stable")]
    found, first = np.unique(frames[samples], return_index=True)
    return dict(zip(found.tolist(), np.split(samples, first[1:]), strict=False))


def _clear_pairs(
    expected: Array, found: Array, spacing: float, clear: float
) -> tuple[Array, Array]:
    """The rows of each that are far nearer to each other than either is to anything else."""
    apart = lengths(expected[:, None] - found)
    rows, nearest = np.arange(len(expected)), apart.argmin(axis=1)
    least = apart[rows, nearest]
    rivals = (apart * clear <= least[:, None]).sum(axis=1)
    rivals += (apart[:, nearest] * clear <= least).sum(axis=0)
    taken = (rivals == 2) & (least < spacing)  # each pair counts itself twice
    return rows[taken], nearest[taken]


def _with_neighbours(
    old: Array, new: Array, rows: Array, taken: Array, spacing: float
) -> tuple[Array, Array]:
    """More pairs of old and new points, where those that are paired show how the others move."""
    if len(rows) < 3 or len(rows) == min(len(old), len(new)):
        return rows, taken
    left, free = np.delete(np.arange(len(old)), rows), np.delete(np.arange(len(new)), taken)
    weights = 1 / (lengths(old[left, None] - old[rows]) + TUNING.jump * spacing) ** 6
    moved = carried(old[left], old[rows], new[taken], weights)
    more, theirs = _clear_pairs(moved, new[free], spacing / 2, np.sqrt(_CLEAR))
    return np.append(rows, left[more]), np.append(taken, free[theirs])


def _cuts(points: Array, frames: Array, tracks: Array, named: Array, spacing: float) -> Array:
    """(samples,) which start a fragment.

    A track may pass to another marker at a gap or a jump. It is not cut there if the points around
    it carry it across, unless the jump is abrupt, for they may have jumped with it. A slight jump
    is cut only if they carry it nearer to another point than to its own.
    """
    follows, jumps = _jumps(points, frames, tracks)
    limit = _limit(jumps, spacing)
    starts = ~follows | (jumps > TUNING.jump * spacing / np.where(named, 1, 2))
    breaks = np.flatnonzero(starts[1:] & (np.diff(tracks) == 0)) + 1
    if not len(breaks):
        return starts
    around = np.maximum(jumps[breaks - 2], jumps[np.minimum(breaks + 2, len(jumps) - 1)])
    abrupt = np.zeros(len(points), dtype=bool)
    abrupt[breaks] = jumps[breaks] > np.maximum(_OUTLYING * around, limit)
    runs, table = np.cumsum(~follows | abrupt), _frame_table(frames)
    for after in np.array_split(breaks, 1 + len(breaks) // _AT_ONCE):
        others = table[frames[after - 1]]
        apart = lengths(points[others] - points[after - 1, None])
        apart[(others < 0) | (others == after[:, None] - 1)] = np.inf
        # A marker that takes another's place moves by about their distance.
        reaches = jumps[after] > _CLEAR * np.minimum(apart.min(axis=1), spacing)
        wide = ~follows[after] | ((jumps[after] > limit) & (reaches | ~named[after]))
        starts[after] = False
        examined = wide | (reaches & ~named[after])
        after, others, apart, wide = (x[examined] for x in (after, others, apart, wide))

        later = np.minimum(others + (frames[after] - frames[after - 1])[:, None], len(points) - 1)
        apart[runs[others] != runs[later]] = np.inf
        near = np.arange(len(after))[:, None], apart.argsort(axis=1)[:, : TUNING.neighbours]
        weights = 1 / (apart[near] + TUNING.jump * spacing) ** 2
        moved = carried(points[after - 1], points[others[near]], points[later[near]], weights)
        miss = lengths(moved - points[after])
        holds = ((weights > 0).sum(axis=1) >= 3) & (miss < limit) & ~abrupt[after]
        rivals = table[frames[after]]
        nearer = (
            (lengths(points[rivals] - moved[:, None]) < miss[:, None])
            & (rivals >= 0)
            & (rivals != after[:, None])
        )
        starts[after] = (wide & ~holds) | nearer.any(axis=1)
    return starts


def _frame_table(frames: Array) -> Array:
    """(frames, most points in one) the samples of each frame, and then -1."""
    order, counts = np.argsort(frames, kind="stable"), np.bincount(frames)
    table = np.full((len(counts), counts.max()), -1)
    table[np.arange(counts.max()) < counts[:, None]] = order
    return table
