"""The exact smoother on the frames that the fast passes leave."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d

from estimators.gauss_newton.filtering.filter import Filter
from estimators.gauss_newton.filtering.observations import Observations
from estimators.gauss_newton.filtering.tracking import Track, track
from estimators.gauss_newton.tuning import TUNING
from kinefit.arrays import Array, runs
from kinefit.kinematics.steps import state_differences
from kinefit.model import Model
from kinefit.parallel import spread
from kinefit.progress import show_progress

# Gives a new filter for the trial, and its process noise at any times.
NewFilter = Callable[[], tuple[Filter, Callable[[Array], Array] | None]]


class _Piece(NamedTuple):
    """Frames for one smoother, and those of them that are kept. It settles in the others."""

    frames: slice
    kept: slice


def track_left_frames(
    model: Model,
    trial: Observations,
    result: Track,
    left: Array,
    cuts: Array,
    margin: int,
    new_filter: NewFilter,
    advance: Callable[[int], object],
) -> None:
    """Fill in the frames that are left. The smoother starts and ends among the rest.

    A long stretch is cut at `cuts`, frames whose states are given, so that cores can share it.
    On either side of a cut, a piece has `margin` frames to settle in.
    Where a piece ends at another pose than the next, or still gates a sample, it goes on.
    """
    engine, motion = new_filter()
    drivers = {joint.driver for joint in model.followers}
    free = {
        j.coordinates[0]
        for j in model.joints
        if j.kind == "H" and not j.limits and j.name not in drivers
    }
    winding = np.array([name in free for name in model.coordinates])

    def smoothed(piece: _Piece) -> Track:
        own, first = engine.fork(), piece.frames.start
        if first:
            own.start_at(result.states[first], trial.seen[first])
        with show_progress(False):
            frames = result.frames[piece.frames]
            return track(model, own, trial, frames=frames, smoothed=True, motion=motion)

    def agrees(part: Track, k: int) -> bool:
        own = [k - part.frames[0]]
        gap = state_differences(engine.tree, part.states[own], result.states[k])
        # A hinge that is barely seen may have gone round. The later frames then count on from it.
        turns = math.tau * np.round(gap[0] / math.tau) * winding
        if turns.any():
            result.states[k:] += turns
            gap -= turns
        variance = part.band[own, :, 0] + result.band[k, :, 0]
        near = np.abs(gap) < np.sqrt(TUNING.explained * variance) + TUNING.fast_settled
        return bool(near.all() and (part.source[own] == result.source[k]).all())

    uncounted = left.copy()
    while left.any():
        # Last first: each is then compared with what follows it, and overwrites no start in use.
        pieces = [*_pieces(left, cuts, margin)][::-1]
        left, cuts = np.zeros_like(left), cuts[:0]
        for (frames, kept), part in zip(pieces, spread(smoothed, pieces), strict=True):
            if kept.stop < len(left) and not agrees(part, kept.stop):
                left[kept.stop - 1 : frames.stop + 2 * len(part.frames)] = True
            own = slice(kept.start - frames.start, kept.stop - frames.start)
            for target, found in zip(result, part, strict=True):
                if len(target):
                    target[kept] = found[own]
            advance(int(uncounted[kept].sum()))
            uncounted[kept] = False


def _pieces(left: Array, cuts: Array, margin: int) -> Iterator[_Piece]:
    overlap = TUNING.overlap
    for run in runs(maximum_filter1d(left, 4 * overlap + 1)):
        first, kept = run.start, run.start + overlap * (run.start > 0)
        for cut in cuts[(cuts > run.start) & (cuts < run.stop)].tolist():
            yield _Piece(slice(first, cut + 2 * margin), slice(kept, cut + margin))
            first, kept = cut, cut + margin
        stop = run.stop - overlap * (run.stop < len(left))
        yield _Piece(slice(first, run.stop), slice(kept, stop))
