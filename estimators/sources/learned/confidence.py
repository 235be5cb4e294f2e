"""How sure the structure is: the skeletons that nearly won, and signs that the winner is wrong."""

from dataclasses import dataclass
from itertools import chain

import numpy as np

from estimators.sources.learned import proposals
from estimators.sources.learned.postures import Postures
from estimators.sources.learned.search import Search
from estimators.sources.learned.skeleton import Skeleton
from estimators.sources.learned.symmetry import twin_joints
from estimators.sources.learned.tuning import TUNING
from kinefit.arrays import Array


@dataclass(frozen=True)
class Confidence:
    """For each joint.

    Attributes:
        joint: the weight, from 0 to 1, of its being a joint rather than skin.
        parent: that of its joining these two segments rather than others.
        centre_variance: per axis, by which the rivals disagree on its centre.
        angle_variance: per angle, in squared radians.
    """

    joint: Array
    parent: Array
    centre_variance: Array
    angle_variance: Array


def weigh_rivals(search: Search) -> Confidence:
    """After the search has run. A rival that loses by m has the weight exp(-m / 2)."""
    best, data = search.best, search.data
    count = len(best.hinge)
    welds, rehangings = np.zeros(count), [dict[frozenset[int], Array]() for _ in range(count)]
    for proposal, rival in search.rivals(proposals.merges):
        a, b = proposal.before
        if b in best.neighbours[a]:
            joint = best.joint_between(a, b)
            welds[joint] = max(welds[joint], _weight(rival.margin))
    for _, rival in chain(*map(search.rivals, (proposals.rehangings, proposals.exchanges))):
        new = rival.skeleton.links[-1].tolist()
        links = best.links.tolist()
        joint = next(j for j, (a, b) in enumerate(links) if b not in rival.skeleton.neighbours[a])
        centres = [
            s.world(np.array(s.ends(j)))[:, 0]
            for s, j in ((best, joint), (rival.skeleton, count - 1))
        ]
        moved = ((centres[0] - centres[1]) ** 2).mean()
        others = sorted({*new} ^ {*links[joint]})
        turned = _turning(best, *(others if len(others) == 2 else links[joint]))
        rehangings[joint][frozenset(new)] = _weight(rival.margin) * np.array([1, moved, turned])
    sums = np.reshape([sum(own.values(), np.zeros(3)) for own in rehangings], (-1, 3)).T
    variances = sums[1:] / (1 + sums[0])
    likely = _plausibility(best, data, search.image)
    return with_doubts(best, data, 1 / (1 + welds), likely, 1 / (1 + sums[0]), variances)


def with_doubts(
    skeleton: Skeleton,
    data: Postures,
    joint: Array,
    likely: Array,
    unrivalled: Array | float = 1.0,
    variances: Array | float = 0.0,
) -> Confidence:
    """Add what doubt costs where there is no rival to compare with.

    A false joint's centre is anywhere nearby, and its turning belongs to its neighbours.
    """
    doubt = 1 - joint * likely
    turning = np.array([_turning(skeleton, a, b) for a, b in skeleton.links])
    beside = (skeleton.links[:, None, :, None] == skeleton.links[:, None]).any(axis=(2, 3))
    spill = np.maximum((beside * (1 - joint) * turning).max(axis=1, initial=0.0), doubt * turning)
    centre, angle = np.array([doubt * (TUNING.stray_centre * data.size) ** 2, spill]) + variances
    return Confidence(joint, likely * unrivalled, centre, angle)


def _weight(margin: float) -> float:
    return float(np.exp(-max(margin, 0.0) / 2))


def _turning(skeleton: Skeleton, a: int, b: int) -> float:
    """The variance per axis, in squared radians, of one segment's attitude on another."""
    return float(skeleton.relative(a, b).var(axis=0).sum() / 6)


def _plausibility(skeleton: Skeleton, data: Postures, image: Array) -> Array:
    """(joints,) 1, or less where skin leaves room for a wrong tree and there are signs of one.

    A link passes other markers by; a limb has no twin, or holds a marker of the midline; or the
    markers stray so far from any skeleton that their motion tells little.
    """
    members, likely = skeleton.members, np.ones(len(skeleton.hinge))
    twinned = {j for *pair, _ in twin_joints(skeleton, image) for j in pair}
    sided = (image >= 0) & (image != np.arange(len(image)))
    for joint, (a, b) in enumerate(skeleton.links.tolist()):
        detour = data.detour[np.ix_(members[a], members[b])].min()
        likely[joint] = np.exp(-((detour / TUNING.suspect_detour) ** 2))
        sides = [[m for s in skeleton.walk(*pair) for m in members[s]] for pair in ((a, b), (b, a))]
        own = [marker for marker in min(sides, key=len) if sided[marker]]
        lopsided = joint not in twinned and np.isin(image[own], own, invert=True).sum() > 1
        if lopsided or (joint in twinned and _holds_midline(data, image, min(sides, key=len), own)):
            likely[joint] *= 0.5
    likely /= 1 + (data.noise / (TUNING.loosest_skin * data.size)) ** 8
    return 1 - data.skin * (1 - likely)


def _holds_midline(data: Postures, image: Array, limb: list[int], sided: list[int]) -> bool:
    """Whether a limb has a marker that is its own image, and as far from the limb's twin."""
    middle = [marker for marker in limb if image[marker] == marker]
    distance = np.minimum(data.distance[middle] / data.size, 1e3)
    lean = np.abs(distance[:, sided] - distance[:, image[sided]]).mean(axis=1)
    return bool((lean < 2 * TUNING.placement).any())
