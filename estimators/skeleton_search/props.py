"""A club, racket or stick in the hand: a long, rigid end of a limb that spoils a symmetry."""

import numpy as np

from estimators.skeleton_search.keyframes import Keyframes, keyframes
from estimators.skeleton_search.sampling import Sample
from estimators.skeleton_search.skeleton import Skeleton
from estimators.skeleton_search.symmetry import body_images
from estimators.skeleton_search.tuning import TUNING


def held_prop(skeleton: Skeleton, data: Keyframes, chosen: Sample) -> int | None:
    """The last segment of a limb without which a lopsided body is symmetric, if there is one."""
    distance = np.where(np.isfinite(data.distance), data.distance, 0.0)
    for segment, own in enumerate(
        skeleton.members if data.skin > 0.5 and skeleton.segments > 4 else ()
    ):
        long = distance[np.ix_(own, own)].max() > TUNING.prop_length * distance.max()
        rest = np.setdiff1d(np.arange(skeleton.markers), own)
        last = len(skeleton.neighbours[segment]) == 1 and 2 < len(own) < len(rest)
        last &= len(rest) >= TUNING.whole_body
        if long and last and (body_images(keyframes(chosen.only(rest))) >= 0).any():
            return segment
    return None


def beside(body: Skeleton, prop: Skeleton) -> Skeleton:
    """A skeleton with one more, free segment, whose markers come after its own."""
    at = [body.markers] * prop.markers
    return body.replace(
        owner=np.insert(body.owner, at, body.segments),
        local=np.insert(body.local, at, prop.local, axis=0),
        turn=np.insert(body.turn, at, prop.turn, axis=0),
        poses=np.concatenate([body.poses, prop.poses], axis=1),
    )
