"""Which joints are hinges."""

import numpy as np

from estimators.skeleton_search import tree_edits
from estimators.skeleton_search.fitting import fit
from estimators.skeleton_search.keyframes import Keyframes
from estimators.skeleton_search.skeleton import Skeleton

_MOST_RISE = 1.7  # in cost, per coordinate that a hinge saves; noise alone brings 1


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
    hinged = fit(tree_edits.hinged(skeleton, joint), data, pair, to_beat=to_beat)
    return (hinged.cost - skeleton.cost) / saved, hinged
