"""How well gaps are filled, and the two fills that labs use, to compare with."""

import numpy as np
from scipy.interpolate import CubicSpline

from estimators.horn import align
from kinefit.arrays import Array, runs
from kinefit.recording import Recording

_MARGIN = 0.1  # seconds that a marker is seen on either side of a gap that is cut


def cut_gaps(recording: Recording, duration: float, count: int, seed: int = 0) -> Recording:
    """Hide up to `count` stretches of `duration` seconds, each of a random marker.

    A marker's gaps are at least their own length apart, and at most two markers are hidden at once.
    """
    generator, positions = np.random.default_rng([seed, 32]), recording.positions.copy()
    length, margin = (max(1, round(x * recording.rate)) for x in (duration, _MARGIN))
    free, hidden = np.isfinite(positions[:, :, 0]), np.zeros(recording.frames, dtype=int)
    starts = np.arange(margin, recording.frames - length - margin)
    for start in generator.choice(starts, 20 * count) if len(starts) else ():
        marker, gap = generator.integers(free.shape[1]), slice(start, start + length)
        if (
            count
            and free[start - margin : gap.stop + margin, marker].all()
            and hidden[gap].max() < 2
        ):
            positions[gap, marker], count = np.nan, count - 1
            free[max(start - length, 0) : gap.stop + length, marker] = False
            hidden[gap] += 1
    return recording.replace(positions=positions)


def fill_errors(filled: Array, gappy: Recording, truth: Recording) -> Array:
    """For each gap that was cut, the mean distance in metres of its fill from the measured samples.

    It is infinite for a gap that was not wholly filled.
    """
    cut = np.isnan(gappy.positions[:, :, 0]) & np.isfinite(truth.positions[:, :, 0])
    errors = np.nan_to_num(np.linalg.norm(filled - truth.positions, axis=2), nan=np.inf)
    return np.array([errors[gap, m].mean() for m, own in enumerate(cut.T) for gap in runs(own)])


def spline_fill(recording: Recording) -> Array:
    """The positions, with each gap bridged by a cubic spline through its marker's samples."""
    filled, times = recording.positions.copy(), recording.times
    for track in filled.swapaxes(0, 1):
        if 1 < (seen := np.isfinite(track[:, 0])).sum() < len(seen):
            track[~seen] = CubicSpline(times[seen], track[seen], extrapolate=False)(times[~seen])
    return filled


def rigid_fill(recording: Recording) -> Array:
    """The positions, with each gap's marker carried by three others.

    They are those whose distance from it varies least over the trial, of those seen throughout the
    gap. It is carried from both edges, and the two are blended, so that it joins the track.
    """
    positions = recording.positions
    filled, seen = positions.copy(), np.isfinite(positions[:, :, 0])
    for marker in np.flatnonzero(seen.any(axis=0) & ~seen.all(axis=0)):
        apart = np.ma.masked_invalid(np.linalg.norm(positions - positions[:, [marker]], axis=2))
        order = apart.std(axis=0).filled(np.inf).argsort()
        for gap in runs(~seen[:, marker]):
            edges = [gap.start - 1, gap.stop]
            three = order[seen[max(edges[0], 0) : edges[1] + 1, order].all(axis=0)][:3]
            if edges[0] < 0 or edges[1] == len(seen) or len(three) < 3:
                continue
            first, last = (
                align(positions[k, three], positions[gap][:, three]).apply(positions[k, [marker]])
                for k in edges
            )
            share = np.linspace(0, 1, len(first) + 2)[1:-1, None]
            filled[gap, marker] = (1 - share) * first[:, 0] + share * last[:, 0]
    return filled
