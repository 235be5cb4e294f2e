"""Which joints are hinges, and where on its axis the centre of each is put."""

import numpy as np

from estimators.automatic import edits
from estimators.automatic.fitting import fit
from estimators.automatic.keyframes import Keyframes
from estimators.automatic.skeleton import Skeleton, matrices

_MOST_RISE = 1.7  # in cost, per coordinate that a hinge saves; noise alone brings 1
_SLANT = 0.2  # the usual angle, in radians, by which a bone is off square to its hinge


def with_hinges(skeleton: Skeleton, data: Keyframes) -> Skeleton:
    """Make a hinge of each ball joint that fits nearly as well so, the clearest cases first."""
    rises = np.array([_as_hinge(skeleton, data, joint)[0] for joint in range(len(skeleton.hinge))])
    for joint in np.argsort(rises, kind="stable")[: (rises < _MOST_RISE).sum()]:
        rise, hinged = _as_hinge(skeleton, data, joint)
        if rise < _MOST_RISE:
            skeleton = hinged
    return skeleton


def _as_hinge(skeleton: Skeleton, data: Keyframes, joint: int) -> tuple[float, Skeleton]:
    """The rise in cost per coordinate saved, and the fitted skeleton."""
    pair = skeleton.links[joint].tolist()
    saved = 2 if np.bincount(skeleton.owner)[pair].min() > 2 else 1  # two points have no twist
    to_beat = skeleton.cost + saved * _MOST_RISE
    hinged = fit(edits.hinged(skeleton, joint), data, pair, to_beat=to_beat)
    return (hinged.cost - skeleton.cost) / saved, hinged


def centred(skeleton: Skeleton, data: Keyframes) -> Skeleton:
    """Slide each hinge's centre, which no motion fixes, to where its two segments meet the axis.

    That is a robust mean: ball joints lie on the bones, and markers somewhat off them.
    """
    local = skeleton.local.copy()
    is_ball = np.append(np.zeros(skeleton.markers, dtype=bool), np.repeat(~skeleton.hinge, 2))
    width = data.spacing * np.where(is_ball, 0.1, 0.6)
    counted = is_ball | (np.arange(len(local)) < skeleton.markers)
    for joint in np.flatnonzero(skeleton.hinge):
        ends = list(skeleton.ends(joint))
        axes = matrices(skeleton.turn[ends])[:, :, 2]
        points = np.flatnonzero(counted & np.isin(skeleton.owner, skeleton.links[joint]))
        side = (skeleton.owner[points] == skeleton.links[joint, 1]).astype(int)
        arms = local[points] - local[ends][side]
        along = (arms * axes[side]).sum(axis=1)
        variance, shift = width[points] ** 2 + _SLANT**2 * (arms**2).sum(axis=1), 0.0
        for _ in range(5):
            shift = np.average(along, weights=variance / (variance + (along - shift) ** 2) ** 2)
        local[ends] += shift * axes
    return skeleton.replace(local=local)
