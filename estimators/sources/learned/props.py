"""A club, racket or stick in the hand: a long, rigid end of a limb that spoils a symmetry."""

import numpy as np

from estimators.sources.learned.postures import Postures, describe_postures
from estimators.sources.learned.sampling import Sample
from estimators.sources.learned.skeleton import Skeleton
from estimators.sources.learned.symmetry import body_images
from estimators.sources.learned.tuning import TUNING
from kinefit.arrays import Array


def held_prop(skeleton: Skeleton, data: Postures, chosen: Sample) -> Array | None:
    """The markers at the end of a limb without which a lopsided body is most symmetric, if any.

    The hand that holds a prop may have been welded to it, so its nearest markers are tried too.
    """
    distance = np.where(np.isfinite(data.distance), data.distance, 0.0)
    most, prop = 0, None
    for segment, own in enumerate(skeleton.members):
        long = distance[np.ix_(own, own)].max() > TUNING.prop_length * distance.max()
        if not (long and len(skeleton.neighbours[segment]) == 1 and data.skin > 0.5):
            continue
        (arm,) = skeleton.neighbours[segment]
        outward = np.array(own)[distance[skeleton.members[arm]][:, own].mean(axis=0).argsort()]
        for held in (outward[first:] for first in range(min(3, len(own) - 2))):
            rest = np.setdiff1d(np.arange(skeleton.markers), held)
            if len(rest) >= max(TUNING.whole_body, len(held)):
                paired = int((body_images(describe_postures(chosen.only(rest))) >= 0).sum())
                most, prop = (paired, held) if paired > most else (most, prop)
    return prop


def beside(body: Skeleton, whole: Skeleton, held: Array) -> Skeleton:
    """The body with one more, free segment: some markers of `whole`, after its own."""
    at = [body.markers] * len(held)
    return body.replace(
        owner=np.insert(body.owner, at, body.segments),
        local=np.insert(body.local, at, whole.local[held], axis=0),
        turn=np.insert(body.turn, at, whole.turn[held], axis=0),
        poses=np.concatenate([body.poses, whole.poses[:, whole.owner[held[:1]]]], axis=1),
    )
