"""Which joints are hinges, and where on its axis each has its centre, which no motion shows."""

from itertools import product

import numpy as np
from scipy.special import logsumexp, softmax

from estimators.sources.learned import tree_edits as edits
from estimators.sources.learned.fitting import fit
from estimators.sources.learned.postures import Postures
from estimators.sources.learned.skeleton import Skeleton
from estimators.sources.learned.tuning import TUNING
from kinefit.arrays import Array
from kinefit.kinematics.batched import matrices


def with_hinges(skeleton: Skeleton, data: Postures, twins: list[tuple[int, int, int]]) -> Skeleton:
    """Make a hinge of each ball joint that fits nearly as well so, the clearest cases first.

    Under skin, mirror twins are judged together. Rigid mounts show each joint's kind by itself.
    """
    pairs = [(j, k) for j, k, _ in twins] if data.skin > 0.5 else []
    groups = [*pairs, *((j,) for j in range(len(skeleton.hinge)) if not np.isin(j, pairs))]
    rises = np.array([_as_hinges(skeleton, data, group)[0] for group in groups])
    for place in np.argsort(rises, kind="stable")[: (rises < 1).sum()]:
        rise, hinged = _as_hinges(skeleton, data, groups[place])
        if rise < 1:
            skeleton = hinged
    return skeleton


def _as_hinges(
    skeleton: Skeleton, data: Postures, joints: tuple[int, ...]
) -> tuple[float, Skeleton]:
    """The rise in cost over what the coordinates saved allow, and the fitted skeleton."""
    pairs, hinged = skeleton.links[list(joints)], skeleton
    saved = (1 + (np.bincount(skeleton.owner)[pairs].min(axis=1) > 2)).sum()  # 2 points: no twist
    for joint in joints:
        hinged = edits.hinged(hinged, joint)
    thin = all(
        skeleton.size(pair) <= 4 and all(len(skeleton.neighbours[s]) == 2 for s in pair)
        for pair in pairs
    )
    allowed = saved * max(TUNING.hinge_rise, thin * data.skin * TUNING.thin_rise)
    to_beat = skeleton.cost + allowed
    hinged = fit(hinged, data, np.unique(pairs).tolist(), to_beat=to_beat)
    return (hinged.cost - skeleton.cost) / allowed, hinged


def centred(skeleton: Skeleton, data: Postures) -> Skeleton:
    """Slide each hinge's centre to where its two bones most likely meet the axis."""
    local = skeleton.local.copy()
    for joint in np.flatnonzero(skeleton.hinge):
        ends = list(skeleton.ends(joint))
        local[ends] += slide(skeleton, data, joint)[0] * matrices(skeleton.turn[ends])[:, :, 2]
    return skeleton.replace(local=local)


def slide(skeleton: Skeleton, data: Postures, joint: int) -> tuple[float, float]:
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
    for girth, slant, tip in product(TUNING.girths, TUNING.slants, [-1, *np.flatnonzero(balls)]):
        widths = np.where(np.arange(len(arms)) == tip, TUNING.tip, girth)
        covariance = np.diag(widths**2) + slant**2 * shared
        squares = (misses * np.linalg.solve(covariance, misses.T).T).sum(axis=1)
        cases.append(-0.5 * (squares + np.linalg.slogdet(covariance)[1]))
    return logsumexp(cases, axis=0)
