"""Where on its axis a hinge's centre is put. No motion fixes that, so the segments' shapes do."""

from itertools import product

import numpy as np
from scipy.special import logsumexp, softmax

from estimators.skeleton_search.keyframes import Keyframes
from estimators.skeleton_search.skeleton import Skeleton, matrices
from kinefit.arrays import Array

_GIRTHS = (0.6, 1.2)  # in spacings, how far from a bone its markers may lie
_ON = 0.1  # and the ball joint at its other end
_SLANTS = (0.05, 0.3, 1.0, 3.0)  # a bone's slope to the hinge's plane, from lying in it to steep


def centred(skeleton: Skeleton, data: Keyframes) -> Skeleton:
    """Slide each hinge's centre to where its two bones most likely meet the axis."""
    local = skeleton.local.copy()
    for joint in np.flatnonzero(skeleton.hinge):
        ends = list(skeleton.ends(joint))
        local[ends] += slide(skeleton, data, joint)[0] * matrices(skeleton.turn[ends])[:, :, 2]
    return skeleton.replace(local=local)


def slide(skeleton: Skeleton, data: Keyframes, joint: int) -> tuple[float, float]:
    """The posterior mean and standard deviation of the centre's shift along the axis."""
    is_marker = np.arange(len(skeleton.local)) < skeleton.markers
    is_ball = np.append(np.zeros(skeleton.markers, dtype=bool), np.repeat(~skeleton.hinge, 2))
    sides = []
    for end in skeleton.ends(joint):
        points = (is_marker | is_ball) & (skeleton.owner == skeleton.owner[end])
        arms = (skeleton.local[points] - skeleton.local[end]) @ matrices(skeleton.turn[end])
        sides.append((arms / data.spacing, is_ball[points]))
    along = np.concatenate([arms[:, 2] for arms, _ in sides])
    shifts = np.linspace(along.min() - 3, along.max() + 3, 500)
    weights = softmax(sum(_log_likelihood(arms, balls, shifts) for arms, balls in sides))
    mean = weights @ shifts
    return data.spacing * mean, data.spacing * np.sqrt(weights @ (shifts - mean) ** 2)


def _log_likelihood(arms: Array, balls: Array, shifts: Array) -> Array:
    """Of a straight bone from each shift through a segment's points, given in the hinge's frame.

    Girth and slope are integrated out. The bone ends in one of the segment's ball joints, or none.
    """
    misses, shared = arms[:, 2] - shifts[:, None], arms[:, :2] @ arms[:, :2].T
    cases = []
    for girth, slant, tip in product(_GIRTHS, _SLANTS, [-1, *np.flatnonzero(balls)]):
        widths = np.where(np.arange(len(arms)) == tip, _ON, girth)
        covariance = np.diag(widths**2) + slant**2 * shared
        squares = (misses * np.linalg.solve(covariance, misses.T).T).sum(axis=1)
        cases.append(-0.5 * (squares + np.linalg.slogdet(covariance)[1]))
    return logsumexp(cases, axis=0)
