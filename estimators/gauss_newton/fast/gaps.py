"""Priors that carry a joint across the frames in which its markers are hidden.

Each coordinate is taken for a random walk that relaxes to its mean pose, as in the exact filter.
Given its last and next sure values, that is a Gaussian in each frame between them. Only the joints
that a gap leaves open get such a prior, so the rest of the body does not notice it.
"""

from typing import NamedTuple

import numpy as np

from estimators.gauss_newton.fast.bundles import START_PRIOR, Bodies
from estimators.gauss_newton.fast.poses import Fitted, Hold, refit
from estimators.gauss_newton.fast.wiener import tangent
from estimators.gauss_newton.tuning import TUNING
from kinefit.arrays import Array


class Bridges(NamedTuple):
    """The priors of the frames that have a gap."""

    frames: Array
    means: Array  # (those frames, slots)
    information: Array  # (those frames, coordinates) 0 for a coordinate that needs none


def is_weak(variance: Array, white: float) -> Array:
    """Whether a frame alone leaves a coordinate too uncertain, given the noise's `white` share."""
    # Beyond the first, the prior about the start would have a quarter of the say.
    return ~(variance < min(0.25 / START_PRIOR, TUNING.fast_noisy**2 / max(white, 1e-9)))


def find_gaps(variance: Array, seen: Array, white: float) -> Array:
    """(frames, coordinates) where hidden markers leave a coordinate weak that is otherwise sure."""
    gaps, rows = np.zeros(variance.shape, dtype=bool), (seen != seen.any(axis=0)).any(axis=1)
    if rows.any():
        sure = np.quantile(variance[:: 1 + len(variance) // 256], 0.1, axis=0)
        gaps[rows] = is_weak(variance[rows], white) & (variance[rows] > 4 * sure)
    return gaps


def bridge(bodies: Bodies, poses: Array, variance: Array, gaps: Array, rate: float) -> Bridges:
    """The priors within the gaps, from the poses outside them. `variance` is that of the poses."""
    frames = np.flatnonzero(gaps.any(axis=1))
    found = Bridges(frames, poses[frames], np.zeros((len(frames), gaps.shape[1])))
    for j in range(len(bodies.kind)):
        own, slots = slice(*bodies.first[j : j + 2]), slice(*bodies.slot[j : j + 2])
        hidden = gaps[:, own].any(axis=1)
        rows, sure = np.flatnonzero(hidden), np.flatnonzero(~hidden)
        if not len(rows) or len(sure) < 2:
            continue
        centre = poses[sure, slots].mean(axis=0)
        away = poses[:, slots] - centre
        turned = np.empty((len(sure), own.stop - own.start))
        tangent(_alone(bodies, j), poses[sure, slots], away[sure], 0 * away[sure], turned)
        noise = np.median(variance[sure, own], axis=0)
        lasting = 2.0 * (np.square(turned).mean(axis=0) + noise)  # the motion seen is only a sample
        lag = min(round(TUNING.horizon * rate), len(sure) // 2)
        moves = np.square(turned[lag:] - turned[:-lag]).mean(axis=0) + noise
        relaxing = moves.sum() / lag / (2 * lasting.sum())  # in one frame
        after = np.searchsorted(sure, rows)
        last, next_ = sure[np.maximum(after - 1, 0)], sure[np.minimum(after, len(sure) - 1)]
        a = np.exp(-relaxing * np.abs(rows - last)) * (last < rows)
        b = np.exp(-relaxing * np.abs(next_ - rows)) * (next_ > rows)
        weights = np.array([a * (1 - b**2), b * (1 - a**2)]) / (1 - (a * b) ** 2)
        left = np.outer(1 - a * weights[0] - b * weights[1], lasting)
        left += weights[0, :, None] * variance[last, own]
        left += weights[1, :, None] * variance[next_, own]
        at = np.searchsorted(frames, rows)
        found.means[at, slots] = centre + np.einsum("ek,eks->ks", weights, away[[last, next_],])
        found.information[at, own] = 1 / left
    return found


def _alone(bodies: Bodies, j: int) -> Bodies:
    """As much of the bodies as `tangent` needs, for one joint."""
    first, slot = (own[j : j + 2] - own[j] for own in (bodies.first, bodies.slot))
    return bodies._replace(kind=bodies.kind[j : j + 1], first=first, slot=slot)


def refit_across(bodies: Bodies, positions: Array, poses: Array, bridges: Bridges) -> Fitted:
    """Fit the frames with a gap again, in place, under their bridges."""
    some, moved = positions[bridges.frames], poses[bridges.frames]
    some.flags.writeable = False
    held = bridges.information > 0
    hold = Hold(np.where(held, bridges.information, START_PRIOR), np.empty(held.shape))
    for _ in range(2):  # a long turn is not its own tangent
        tangent(bodies, moved, moved, bridges.means, hold.offset)
        hold.offset[~held] = 0.0
        fitted = refit(bodies, some, moved, hold)
    poses[bridges.frames] = moved
    return fitted
